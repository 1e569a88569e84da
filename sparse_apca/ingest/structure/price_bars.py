"""Knows price bars by their numbers, whatever the columns are called: a high and a low enclose two prices."""

import numpy as np

from sparse_apca.ingest.structure.grid import Floats, Ints
from sparse_apca.ingest.structure.table import Table
from sparse_apca.ingest.structure.vocabulary import preferred_value

_SAMPLE, _FEWEST_ROWS, _MOST_FIELDS = 500, 5, 30
_WIDEST_RANGE = 0.2
# Where the open, high, low and close stand among four columns, and whether that order settles which is the close.
_ORDERS = {(0, 1, 2, 3): True, (2, 0, 1, 3): True, (1, 2, 3, 0): False}


def best_field(table: Table, columns: list[int] | Ints, names: list[str]) -> int | None:
    """Which of a series' fields to read: the one that its name marks out, or else the close of a price bar."""
    if (named := preferred_value(names)) is not None:
        return named
    return next((close for close, is_sure in _closes(table, columns) if is_sure), None)


def are_bars(table: Table, columns: list[int] | Ints) -> bool:
    """Whether these columns hold one series' open, high, low and close, and so are not several series."""
    return bool(_closes(table, columns))


def _closes(table: Table, columns: list[int] | Ints) -> list[tuple[int, bool]]:
    if not 4 <= len(columns) <= _MOST_FIELDS:
        return []
    numbers = _sample(table, columns)
    return [
        (first + order[3], is_sure)
        for first in range(len(columns) - 3)
        for order, is_sure in _ORDERS.items()
        if _enclose(numbers[:, first + np.array(order)])
    ]


def _sample(table: Table, columns: list[int] | Ints) -> Floats:
    """Numbers of rows from all over the table. A decimal comma has not been read yet, so it is read here."""
    rows = table.body[:: len(table.body) // _SAMPLE + 1]
    text = table.grid.text(rows[:, None], np.asarray(columns)).str.replace(",", ".", literal=True)
    return text.cast(float, strict=False).to_numpy().reshape(len(rows), -1)


def _enclose(bars: Floats) -> bool:
    opens, highs, lows, closes = bars[(bars > 0).all(axis=1)].T
    if len(opens) < _FEWEST_ROWS or not 0 < np.median(highs / lows - 1) < _WIDEST_RANGE:
        return False
    inside = (lows <= np.minimum(opens, closes)) & (np.maximum(opens, closes) <= highs)
    # Four levels can keep one order for years, but a bar closes now above its open and now below.
    return bool(inside.mean() > 0.95 and np.diff(closes > opens).mean() > 0.2)
