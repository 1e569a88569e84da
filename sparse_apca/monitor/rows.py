"""Lines up and joins panels whose series differ, as the rows of a feed do."""

from collections.abc import Sequence

import numpy as np

from sparse_apca.core.numerics.arrays import Floats
from sparse_apca.panel.panel import Panel


def columns_of(rows: Panel, series: list[str]) -> Floats:
    """The values of the named series, in that order, with NaN for those that the rows lack."""
    if rows.series == series:
        return rows.values
    positions = {name: position for position, name in enumerate(rows.series)}
    places = np.array([positions.get(name, -1) for name in series], dtype=np.intp)
    values = rows.values.take(places, axis=1) if rows.series else np.empty((len(rows.index), len(series)))
    values[:, places < 0] = np.nan
    return values


def joined(parts: Sequence[Panel]) -> Panel:
    """The periods of one or more panels, in the order given, with every series that any of them has."""
    series = list(dict.fromkeys(name for part in parts for name in part.series))
    index = [label for part in parts for label in part.index]
    return Panel(index, series, np.vstack([columns_of(part, series) for part in parts]))


def take(rows: Panel, positions: slice | Sequence[int]) -> Panel:
    """The periods at some positions."""
    if isinstance(positions, slice):
        return Panel(rows.index[positions], rows.series, rows.values[positions])
    return Panel([rows.index[at] for at in positions], rows.series, rows.values[list(positions)])
