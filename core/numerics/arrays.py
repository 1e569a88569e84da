"""Array types, and the row-wise operations that every estimator shares.

Inside the core, a factor is a row of T values and its loadings are a row of N: r factors are r × T. Leading axes are
batches. `values` is a T × N panel with NaN for gaps, `cells` that panel scaled, and `dense` its principal components.
"""

from itertools import groupby, pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]

ROUND_OFF = 1e-12
"""Relative differences below this are ties."""


def divide(numerator: Floats | Ints | float, denominator: Floats | Ints) -> Floats:
    """The quotient, and zero where the denominator is not positive."""
    return numerator / np.where(denominator > 0, denominator, np.inf)


def zero_filled(values: Floats) -> Floats:
    """A copy with zero for NaN, in the same precision."""
    return zero_gaps(np.array(values))


def zero_gaps(values: Floats) -> Floats:
    """Put zero for NaN, in place."""
    return fill(values, np.isnan(values), 0)


def fill(values: Floats, marks: Bools, value: float) -> Floats:
    """`values[marks] = value`. Positions are faster than a mask, most of all where the marks are scattered."""
    if values.flags.c_contiguous:
        values.reshape(-1)[np.flatnonzero(marks)] = value
    else:
        values[marks] = value
    return values


def tally(marks: Bools, axis: int) -> Ints:
    """`marks.sum(axis)`, three times as fast, since it adds in the smallest type that holds the sum."""
    kind = np.uint16 if marks.shape[axis] < 2**16 else np.intp
    return np.asarray(marks.view(np.uint8).sum(axis, dtype=kind), dtype=np.intp)


def first_marked(marks: Bools) -> Ints:
    """`marks.argmax(0)`, which would turn the whole panel around although most columns have a mark near the top."""
    top = marks[:16]
    found, is_late = top.argmax(0), ~top.any(0)
    found[is_late] = marks[:, is_late].argmax(0)
    return np.asarray(found)


def run_starts(rows: NDArray[Any]) -> Bools:
    """Which rows differ from the one before. The first does."""
    starts = np.ones(len(rows), dtype=bool)
    starts[1:] = (rows[1:] != rows[:-1]).any(tuple(range(1, rows.ndim)))
    return starts


def medians(values: Floats, axis: int = 0) -> Floats:
    """As `np.nanmedian`, but faster, and silent where all are NaN."""
    ordered = np.sort(values, axis=axis)
    counts = np.expand_dims(tally(~np.isnan(ordered), axis), axis)
    low, high = (np.take_along_axis(ordered, at, axis) for at in ((counts - 1) // 2, counts // 2))
    return np.asarray((low / 2 + high / 2).squeeze(axis))  # halved first, so that the sum cannot overflow


def unit(rows: Floats) -> Floats:
    """Rows scaled to length one. A row of zeros stays as it is."""
    # Multiplying by the reciprocal is faster, but a row with one entry must come out as exactly ±1.
    return divide(rows, np.sqrt(np.vecdot(rows, rows))[..., None])


def as_factors(rows: Floats) -> Floats:
    """Rows scaled to f'f/T = 1."""
    return unit(rows) * np.sqrt(rows.shape[-1])


def project_out(rows: Floats, basis: Floats) -> Floats:
    """Each row, less its part in the span of its own basis.

    Parameters
    ----------
    rows : m × T.
    basis : k orthonormal vectors for each row, m × k × T.
    """
    if basis.shape[1] == 0:
        return rows
    return rows - np.vecmat(np.matvec(basis, rows), basis)


def nth_largest(sizes: NDArray[Any], counts: Ints) -> NDArray[Any]:
    """Each row's entry at a given place, counted from the largest.

    `counts`: each row's place, from one.
    """
    rows, found, start = sizes.reshape(counts.size, sizes.shape[-1]), np.empty(counts.size, sizes.dtype), 0
    # Neighbours often share a place, and one call serves them all.
    for place, alike in groupby(counts.ravel().tolist()):
        part = slice(start, start := start + len(list(alike)))
        found[part] = np.partition(rows[part], -place)[:, -place]
    return found.reshape(counts.shape)


def largest(sizes: Floats, counts: Ints, guess: Bools | None = None) -> Bools:
    """Mark the largest entries of each row. In a tie the earlier period wins.

    Parameters
    ----------
    counts : How many to mark in each row.
    guess : Has no effect. Released callers may give it.
    """
    counts = np.asarray(counts)
    return down_to(sizes, counts, nth_largest(sizes, counts))


def down_to(sizes: Floats, counts: Ints, cutoffs: Floats) -> Bools:
    """`largest`, when each row's `nth_largest` is known.

    `cutoffs`: the smallest entry to mark in each row.
    """
    cutoff, counts = cutoffs[..., None], counts[..., None]
    kept = sizes >= cutoff * (1 - ROUND_OFF)
    if np.count_nonzero(kept) == counts.sum():
        return kept
    crowded = kept.sum(-1, dtype=np.int32) > counts[..., 0]
    clear = sizes[crowded] > cutoff[crowded] * (1 + ROUND_OFF)
    tied = kept[crowded] & ~clear
    kept[crowded] = clear | (tied & (tied.cumsum(-1) <= counts[crowded] - clear.sum(-1, keepdims=True)))
    return kept


def blocks(n_items: int, cells_per_item: int, budget: int = 2**17) -> list[slice]:
    """Even slices of some items, so that temporary arrays stay small.

    `budget`: the most cells in a slice. A slice always has at least one item.
    """
    n_blocks = -(-n_items // max(1, budget // cells_per_item))
    step = n_items / max(n_blocks, 1)
    return [slice(*pair) for pair in pairwise(round(at * step) for at in range(n_blocks + 1))]
