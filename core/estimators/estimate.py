"""Factors and loadings at a known sparsity, by any of the four methods."""

from dataclasses import dataclass, replace

import numpy as np

from sparse_apca.core.estimators.dense import DenseFit
from sparse_apca.core.estimators.noise import Noise
from sparse_apca.core.estimators.refined import refine
from sparse_apca.core.estimators.thresholding import hard_cut, lasso, quartimax
from sparse_apca.core.estimators.truncated_power import PowerMethod
from sparse_apca.core.numerics.arrays import Floats, Ints
from sparse_apca.core.numerics.cells import Cells
from sparse_apca.core.numerics.regression import regress_series, with_intercept
from sparse_apca.core.options import Options


@dataclass(frozen=True, eq=False)
class Estimate:
    factors: Floats
    coefficients: Floats
    """The loadings; then a row of intercepts, if there is a noise model."""
    iterations: tuple[int, ...]
    converged: tuple[bool, ...]
    noise: Noise | None = None

    @property
    def loadings(self) -> Floats:
        return self.coefficients[: len(self.factors)]

    def design(self, factors: Floats) -> Floats:
        """What this method regresses a series on."""
        return factors if self.noise is None else with_intercept(factors)


def estimate(cells: Cells, dense: DenseFit, sparsities: Ints, options: Options) -> Estimate:
    n_factors = len(sparsities)
    if options.method in ("dense", "lasso"):
        factors = dense.factors
        if options.method == "lasso":
            factors = lasso(
                factors, sparsities, cells.by_period(regress_series(cells, factors).loadings ** 2)
            )
        loadings = regress_series(cells, factors).loadings
        return _signed(Estimate(factors, loadings, (0,) * n_factors, (True,) * n_factors))

    power = PowerMethod(cells, dense.spectra, options.max_iterations)
    factors, iterations, converged = (part[0] for part in power.run(np.zeros(1, np.intp), sparsities[None]))
    if options.method == "paper":
        loadings = regress_series(cells, factors).loadings
        return _signed(Estimate(factors, loadings, tuple(iterations.tolist()), tuple(converged.tolist())))

    rotated = hard_cut(quartimax(dense.factors, dense.spectra.eigenvalues[0]), sparsities)
    refined, noise = refine(cells, [factors, rotated], sparsities, options.max_iterations)
    order = _by_explained_variance(cells, refined.factors, sparsities)
    progress = (refined.iterations,) * n_factors, (refined.converged,) * n_factors
    return _signed(Estimate(refined.factors[order], refined.coefficients[[*order, -1]], *progress, noise))


def _by_explained_variance(cells: Cells, factors: Floats, sparsities: Ints) -> list[int]:
    """Each place goes to the factor that adds most, among those with the sparsity asked for that place."""
    order: list[int] = []
    for sparsity in sparsities:
        rest = [j for j in range(len(factors)) if j not in order and sparsities[j] == sparsity]
        gains = [regress_series(cells, with_intercept(factors[[*order, j]])).explained.sum() for j in rest]
        order.append(rest[int(np.argmax(gains))])
    return order


def _signed(found: Estimate) -> Estimate:
    """Loadings sum to zero or more, so a crash reads negative. If they cancel, the largest is positive."""
    loadings = found.loadings
    sums, sizes = loadings.sum(1), np.abs(loadings)
    first_largest = (sizes >= sizes.max(1, keepdims=True) * (1 - 1e-9)).argmax(1)
    deciding = np.where(
        np.abs(sums) > 1e-9 * sizes.sum(1), sums, loadings[np.arange(len(sums)), first_largest]
    )
    signs = np.where(deciding < 0, -1.0, 1.0)[:, None]
    coefficients = np.vstack([loadings * signs, found.coefficients[len(signs) :]])
    return replace(found, factors=found.factors * signs + 0.0, coefficients=coefficients)  # + 0.0 clears −0.0
