"""What was seen beside what the baseline expected, on the periods around one."""

from typing import NamedTuple

import numpy as np

from sparse_apca.analysis.describing import ShownMoves
from sparse_apca.core.numerics.arrays import Floats, Ints

MOST_SHOCKS = 100
MOST_POINTS = 40_000
"""Over all shocks together, so that a wide panel cannot make a report large."""
TOTAL = -1


class Around(NamedTuple):
    """The periods around one."""

    row: int
    rows: range
    lines: dict[int, Floats]
    """By column, or `TOTAL`: a row of what was seen, and one of what was expected."""
    n_left_out: int
    """How many more series had an expected value on that period."""


def around(shown: ShownMoves | None, index: list[str], row: int, columns: Ints) -> Around | None:
    """Seen and expected on the 14 periods to either side of a `row` (36 if intraday). None with no baseline.

    The total is of the series that have both numbers on a period, so a gap lowers both lines alike.
    """
    if shown is None or shown.values is None or shown.expected is None:
        return None
    reach = 36 if "T" in index[row] else 14
    rows = range(max(row - reach, 0), min(row + reach + 1, len(index)))
    both = np.array([shown.values[rows], shown.expected[rows]])
    is_unknown = np.isnan(both).any(0)
    both[:, is_unknown] = np.nan
    lines = {column: both[..., column] for column in columns.tolist() if not is_unknown[:, column].all()}
    n_left_out = np.count_nonzero(np.delete(~is_unknown[row - rows.start], columns))
    total = np.where(is_unknown.all(1), np.nan, np.nansum(both, axis=2))
    return Around(row, rows, lines | {TOTAL: total}, int(n_left_out))


def around_shocks(shown: ShownMoves | None, index: list[str], rows: Ints, sizes: Floats) -> list[Around]:
    """The first shocks, each with as many of its series as there is room for: those with the largest `sizes`."""
    found, room = [], MOST_POINTS
    for row, own in zip(rows[:MOST_SHOCKS].tolist(), sizes, strict=False):
        # A shock may take about half of the room that is left.
        columns = np.argsort(-np.nan_to_num(np.abs(own)), kind="stable")[: max(room // 80, 3)]
        if not (one := around(shown, index, row, columns)):
            break
        found.append(one)
        room -= len(one.lines) * len(one.rows)
    return found
