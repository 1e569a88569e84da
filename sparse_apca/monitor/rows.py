"""Lines up, joins and holds the rows of a feed, whose series may differ from one call to the next."""

from bisect import bisect_right
from collections.abc import Callable, Sequence

import numpy as np

from sparse_apca.core.numerics.arrays import Floats
from sparse_apca.panel.panel import Panel

Rows = Callable[[range], Panel]
"""Gives a monitor's periods at some positions, counted from its first."""


def columns_of(rows: Panel, series: list[str]) -> Floats:
    """The values of the named series, in that order, with NaN for those that the rows lack."""
    if rows.series == series:
        return rows.values
    positions = {name: position for position, name in enumerate(rows.series)}
    places = np.array([positions.get(name, -1) for name in series], dtype=np.intp)
    if not rows.series:
        return np.full((len(rows.index), len(series)), np.nan)
    values = rows.values.take(places, axis=1, mode="clip")  # "clip" skips a slow check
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


def rows_of(history: Panel) -> Rows:
    """The periods of a history that is held in one panel. Its series are sorted once, or each refit would do it."""
    series = sorted(history.series)
    history = Panel(history.index, series, columns_of(history, series))
    return lambda positions: take(history, slice(positions.start, positions.stop))


class History:
    """A monitor's accepted rows, in memory. Adding a row does not copy the earlier ones."""

    def __init__(self, first: Panel):
        self._parts = [Panel(first.index, first.series, first.values.copy())]
        self._starts = [0]
        self._positions = {label: at for at, label in enumerate(first.index)}

    def __len__(self) -> int:
        return len(self._positions)

    def followed_by(self, rows: Panel) -> "History":
        """A longer history. This one stays as it is."""
        longer = History(rows)
        longer._parts, longer._starts = self._parts + longer._parts, [*self._starts, len(self)]
        longer._positions = self._positions | {label: at for at, label in enumerate(rows.index, len(self))}
        return longer

    def at(self, positions: range) -> Panel:
        """The periods at consecutive `positions`."""
        first, stop = (
            bisect_right(self._starts, positions.start) - 1,
            bisect_right(self._starts, positions.stop - 1),
        )
        parts = [
            take(part, slice(max(positions.start - start, 0), positions.stop - start))
            for part, start in zip(self._parts[first:stop], self._starts[first:stop], strict=True)
        ]
        return parts[0] if len(parts) == 1 else joined(parts)

    def position(self, label: str) -> int:
        """Where the period `label` is, counted from the first."""
        return self._positions[label]

    def known(self, labels: list[str]) -> Panel:
        """The periods of those `labels` that it holds."""
        places = [self._positions[label] for label in labels if label in self._positions]
        return (
            joined([self.at(range(at, at + 1)) for at in places])
            if places
            else Panel([], [], np.empty((0, 0)))
        )
