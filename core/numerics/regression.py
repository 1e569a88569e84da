"""Least squares on the observed cells, for all series or all periods at once."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sparse_apca.core.numerics.arrays import Floats, run_starts
from sparse_apca.core.numerics.cells import Cells, over_periods, over_series


class Regression(NamedTuple):
    """Each series' least-squares fit.

    Parameters
    ----------
    loadings : k × N.
    explained : Each series' fall in squared error.
    """

    loadings: Floats
    explained: Floats


def pair_products(left: Floats, right: Floats) -> Floats:
    """Every row of one times every row of the other: k × k × length."""
    return left[..., :, None, :] * right[..., None, :, :]


def invert(grams: Floats) -> Floats:
    """Inverses of Gram matrices. A ridge at the size of round-off lets singular ones through.

    `grams`: k × k × n.
    """
    return for_each_gram(_inverses, grams)


def for_each_gram(function: Callable[[Floats], Floats], grams: Floats) -> Floats:
    """A function of stacked matrices, applied to k × k × n `grams`. Equal neighbours share one result."""
    stacked = np.moveaxis(grams, -1, -3)
    if grams.ndim > 3 or len(grams) == 1:
        return np.moveaxis(function(stacked), -3, -1)
    is_new = run_starts(stacked)
    return np.moveaxis(function(stacked[is_new])[is_new.cumsum() - 1], -3, -1)


def _inverses(stacked: Floats) -> Floats:
    ridge = 1e-14 * np.einsum("...kk->...", stacked) + 1e-200
    padded = stacked + ridge[..., None, None] * np.eye(stacked.shape[-1])
    return 1 / padded if stacked.shape[-1] == 1 else np.linalg.inv(padded)


def solve(grams: Floats, crosses: Floats) -> Floats:
    """The k × n coefficients of n sets of normal equations.

    Parameters
    ----------
    grams : Their left sides, k × k × n, or k × k × 1 if they share one.
    crosses : Their right sides, k × n.
    """
    inverses = invert(grams)
    if grams.shape[-1] == 1:
        return inverses[..., 0] @ crosses
    return np.einsum("...abn,...bn->...an", inverses, crosses)


def regress_series(cells: Cells, factors: Floats) -> Regression:
    """Regress each series on all the factors together: λ = (F'MF)⁻¹F'Mx, where M marks its periods."""
    touched, periods = cells.touched_by(factors)
    factors = factors[..., periods]
    crosses = over_periods(factors, touched.values)
    loadings = solve(_grams(factors, touched.by_series if cells.has_gaps else None, cells.n_series), crosses)
    return Regression(loadings, (loadings * crosses).sum(-2))


def regress_periods(cells: Cells, loadings: Floats, ridge: float = 0.0) -> Floats:
    """Regress each period on all the loadings together: f = (Λ'MΛ + ridge·I)⁻¹Λ'Mx, as r × T.

    `ridge`: shrinks the periods that have few series.
    """
    grams = _grams(loadings, cells.by_period if cells.has_gaps else None, cells.n_periods)
    grams += ridge * np.eye(loadings.shape[-2])[..., None]
    return solve(grams, over_series(loadings, cells.values))


def _grams(rows: Floats, sum_observed: Callable[[Floats], Floats] | None, n_sums: int) -> Floats:
    if sum_observed is None:
        return (rows @ rows.mT)[..., None]
    # Row by row, and only one triangle: all the products at once would take k times the rows' memory.
    k = rows.shape[-2]
    grams = np.empty((*rows.shape[:-1], k, n_sums))
    for j in range(k):
        grams[..., j, j:, :] = grams[..., j:, j, :] = sum_observed(rows[..., j : j + 1, :] * rows[..., j:, :])
    return grams


def with_intercept(factors: Floats) -> Floats:
    """The factors, and then a row of ones."""
    return np.vstack([factors, np.ones(factors.shape[1])])
