"""Lets a large panel take over the memory of its grid, where a copy would double it."""

import numpy as np

from sparse_apca.ingest.structure.grid import Floats, Ints

_LARGE = 2**19
_STEP = 2**16


def large_view(numbers: Floats, rows: Ints, columns: Ints) -> Floats | None:
    """Give these rows and columns without a copy, if they are many and lie together. Otherwise give None.

    Parameters
    ----------
    numbers : a grid's numbers. Writing to the view changes them.
    rows, columns : the positions of the values.
    """
    if len(rows) * len(columns) < _LARGE or (np.diff(rows) != 1).any() or (np.diff(columns) != 1).any():
        return None
    return numbers[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]


def contiguous(values: Floats) -> Floats:
    """Give the values in one run of memory. A view of most of a grid overwrites the grid, which is then spent.

    Parameters
    ----------
    values : a panel's final values.
    """
    grid = values.base
    is_view = isinstance(grid, np.ndarray) and grid.flags.owndata and grid.strides == values.strides
    if (
        grid is None
        or not is_view
        or not grid.flags.c_contiguous
        or values.size < max(_LARGE, 0.8 * grid.size)
    ):
        return np.ascontiguousarray(values)
    moved = grid.reshape(-1)[: values.size].reshape(values.shape)
    # Each row moves towards the start, so none is overwritten before its turn.
    for start in range(0, len(values), step := _STEP // values.shape[1] + 1):
        moved[start : start + step] = values[start : start + step]
    return moved
