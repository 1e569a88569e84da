"""Factors and loadings at a known sparsity, by any estimator of the shared pipeline."""

from dataclasses import dataclass, replace

import numpy as np

from sparse_apca.core.estimators.noise import Noise
from sparse_apca.core.estimators.principal_components import DenseFit
from sparse_apca.core.estimators.table import pipeline_named
from sparse_apca.core.numerics.arrays import Bools, Floats, Ints
from sparse_apca.core.numerics.cells import Cells
from sparse_apca.core.numerics.coverage import steering_coefficients
from sparse_apca.core.numerics.regression import regress_series, with_intercept
from sparse_apca.core.options import Options


@dataclass(frozen=True, eq=False)
class Estimate:
    """Factors and loadings of the scaled panel.

    Parameters
    ----------
    factors : r × T, each with f'f/T = 1.
    coefficients : The loadings (r × N); then a row of intercepts, if there is a noise model.
    noise : Each series' noise model, if the method has one.
    set_aside : The series that gaps kept from steering each factor (r × N), if the method records them.
    """

    factors: Floats
    coefficients: Floats
    iterations: tuple[int, ...]
    converged: tuple[bool, ...]
    noise: Noise | None = None
    set_aside: Bools | None = None

    @classmethod
    def from_factors(cls, cells: Cells, factors: Floats) -> "Estimate":
        """For factors that took no iterations: the loadings are each series' regression on them."""
        return cls(
            factors, regress_series(cells, factors).loadings, (0,) * len(factors), (True,) * len(factors)
        )

    @property
    def loadings(self) -> Floats:
        """The coefficients without the intercepts, r × N."""
        return self.coefficients[: len(self.factors)]

    def design(self, factors: Floats) -> Floats:
        """What this method regresses a series on: the factors, and perhaps a row of ones."""
        return factors if self.noise is None else with_intercept(factors)


def estimate(cells: Cells, dense: DenseFit, sparsities: Ints, options: Options) -> Estimate:
    """Factors and loadings at known sparsities, by the method that the options name."""
    return with_signs(cells, pipeline_named(options.method).estimate(cells, dense, sparsities, options))


def with_signs(cells: Cells, found: Estimate) -> Estimate:
    """Sign each factor so that its loadings sum to zero or more, which makes a crash negative.

    If the loadings cancel, the largest is made positive.
    """
    loadings = steering_coefficients(cells, found.factors, found.loadings)
    sums, sizes = loadings.sum(1), np.abs(loadings)
    first_largest = (sizes >= sizes.max(1, keepdims=True) * (1 - 1e-9)).argmax(1)
    deciding = np.where(
        np.abs(sums) > 1e-9 * sizes.sum(1), sums, loadings[np.arange(len(sums)), first_largest]
    )
    signs = np.where(deciding < 0, -1.0, 1.0)[:, None]
    coefficients = np.vstack([found.loadings * signs, found.coefficients[len(signs) :]])
    return replace(found, factors=found.factors * signs + 0.0, coefficients=coefficients)  # + 0.0 clears −0.0
