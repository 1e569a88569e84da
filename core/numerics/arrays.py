"""Array types, and the row-wise operations that every estimator shares.

Inside the core, a factor is a row of T values and its loadings are a row of N. Leading axes are batches.
"""

from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]

ROUND_OFF = 1e-12
"""Relative differences below this are ties."""


def divide(numerator: Floats, denominator: Floats) -> Floats:
    """The quotient, and zero where the denominator is not positive.

    Parameters
    ----------
    numerator, denominator : Arrays that broadcast together.
    """
    return numerator / np.where(denominator > 0, denominator, np.inf)


def unit(rows: Floats) -> Floats:
    """Rows scaled to length one. A row of zeros stays as it is.

    Parameters
    ----------
    rows : Vectors along the last axis.
    """
    return divide(rows, np.sqrt(np.vecdot(rows, rows))[..., None])


def as_factors(rows: Floats) -> Floats:
    """Rows scaled to f'f/T = 1.

    Parameters
    ----------
    rows : Vectors of T values along the last axis.
    """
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


def largest(sizes: Floats, counts: Ints, guess: Bools | None = None) -> Bools:
    """Mark the largest entries of each row. In a tie the earlier period wins.

    Parameters
    ----------
    sizes : Rows along the last axis.
    counts : How many to mark in each row.
    guess : Marks of as many entries. It only saves time, since nothing below its smallest need be ranked.
    """
    counts = np.asarray(counts)[..., None]
    cutoff = np.empty(counts.shape)
    for row in np.ndindex(counts.shape[:-1]):
        pool, rank = sizes[row], -counts[row][0]
        pool = pool.copy() if guess is None else pool[pool >= pool[guess[row]].min()]
        pool.partition(rank)
        cutoff[row] = pool[rank]
    kept = sizes >= cutoff * (1 - ROUND_OFF)
    if np.count_nonzero(kept) == counts.sum():
        return kept
    clear = sizes > cutoff * (1 + ROUND_OFF)
    tied = kept & ~clear
    return clear | (tied & (tied.cumsum(-1) <= counts - clear.sum(-1, keepdims=True)))


def blocks(n_items: int, cells_per_item: int, budget: int = 2**17) -> list[slice]:
    """Even slices of some items, so that temporary arrays stay small.

    Parameters
    ----------
    n_items : How many items there are.
    cells_per_item : How many cells one item takes.
    budget : The most cells in a slice. A slice always has at least one item.
    """
    n_blocks = -(-n_items // max(1, budget // cells_per_item))
    edges = np.linspace(0, n_items, n_blocks + 1).round().astype(int)
    return [slice(*pair) for pair in pairwise(edges)]
