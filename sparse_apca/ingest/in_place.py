"""Lets a large panel take over the memory of its grid, where a copy would double it."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sparse_apca.ingest.structure.grid import Flags, Floats, Ints

_LARGE = 2**19
_STEP = 2**16


def large_view(cells: NDArray[Any], rows: Ints, columns: Ints) -> NDArray[Any] | None:
    """A view of these rows and columns, if they are many and lie together. Writing to it changes the grid."""
    if len(rows) * len(columns) < _LARGE or (np.diff(rows) != 1).any() or (np.diff(columns) != 1).any():
        return None
    return cells[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]


def by_rows(judge: Callable[[NDArray[Any]], NDArray[Any]], cells: NDArray[Any]) -> NDArray[Any]:
    """Apply a function to a few rows at a time, so that its masks stay small."""
    step = _LARGE // max(cells.shape[1], 1) + 1
    return np.concatenate(
        [judge(cells[start : start + step]) for start in range(0, max(len(cells), 1), step)]
    )


def reordered(values: Floats, rows: Ints) -> Floats:
    """Give these rows. A view of most of a grid is turned round in place, if they run from its last to its first."""
    if _grid_of(values) is None or not np.array_equal(rows, np.arange(len(values))[::-1]):
        return values[rows]
    half = len(values) // 2
    top, bottom = values[:half], values[::-1][:half]
    for start in range(0, half, step := _STEP // values.shape[1] + 1):
        part = slice(start, start + step)
        top[part], bottom[part] = bottom[part].copy(), top[part].copy()
    return values


def contiguous(values: Floats, rows: Flags | None = None, columns: Flags | None = None) -> Floats:
    """Give the values in one run of memory. A view of most of a grid overwrites the grid, which is then spent."""
    kept = np.arange(len(values)) if rows is None else np.flatnonzero(rows)
    across = slice(None) if columns is None or columns.all() else columns
    if (grid := _grid_of(values)) is None:
        return np.ascontiguousarray((values if len(kept) == len(values) else values[kept])[:, across])
    width = len(values[0, across])
    moved = grid.reshape(-1)[: len(kept) * width].reshape(-1, width)
    # Each row moves towards the start, so none is overwritten before its turn.
    for start in range(0, len(kept), step := _STEP // width + 1):
        moved[start : start + step] = values[kept[start : start + step]][:, across]
    return moved


def _grid_of(values: Floats) -> Floats | None:
    grid = values.base
    if not isinstance(grid, np.ndarray) or not grid.flags.owndata or grid.strides != values.strides:
        return None
    return grid if grid.flags.c_contiguous and values.size >= max(_LARGE, 0.8 * grid.size) else None
