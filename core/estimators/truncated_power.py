"""The paper's estimator: truncated power iterations with deflation (Algorithms 1 to 3).

One step regresses each series on the factor, then each period on those loadings, both on the residual of the
factors found so far. On a full panel that is the printed product B·S·B·x; with gaps it needs no change.
Each row of a batch is its own problem, with its own set of series and its own sparsities.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sparse_apca.core.numerics.arrays import (
    Bools,
    Floats,
    Ints,
    as_factors,
    divide,
    largest,
    project_out,
    unit,
)
from sparse_apca.core.numerics.cells import Cells, over_periods, over_series
from sparse_apca.core.numerics.coverage import least_coverage, still_steering
from sparse_apca.core.numerics.regression import regress_series
from sparse_apca.core.numerics.spectrum import Spectra

TOLERANCE = 1e-3


class Scores(NamedTuple):
    """A batch of factors before they are cut to their sparsities.

    Parameters
    ----------
    values : m × T.
    strength : The root of the fall in squared error that each period would bring. Periods are ranked by it.
    """

    values: Floats
    strength: Floats

    def take(self, rows: np.ndarray) -> "Scores":
        """Some of the batch.

        Parameters
        ----------
        rows : Their positions.
        """
        return Scores(self.values[rows], self.strength[rows])


class SparseFactors(NamedTuple):
    """The answers to m problems.

    Parameters
    ----------
    factors : m × r × T.
    iterations, converged : How each factor's iterations went, m × r.
    """

    factors: Floats
    iterations: Ints
    converged: Bools


@dataclass(frozen=True, eq=False)
class _Residual:
    """X − F'Λ on each row's own series. It is applied, never formed.

    A step takes a series out of its row's `membership` once the series no longer covers the factor.
    """

    cells: Cells
    membership: Floats
    factors: Floats
    loadings: Floats
    basis: Floats

    def take(self, rows: Bools) -> "_Residual":
        parts = self.membership, self.factors, self.loadings, self.basis
        return _Residual(self.cells, *(part[rows] for part in parts))

    def step(self, factor: Floats) -> Scores:
        cells, earlier = self.cells, range(self.factors.shape[1])
        touched, periods = cells.touched_by(factor)
        factor = factor[:, periods]
        cross = over_periods(factor, touched.values)
        for k in earlier:
            cross -= self.loadings[:, k] * touched.by_series(factor * self.factors[:, k, periods])
        seen = touched.by_series(factor**2)
        if cells.has_gaps:
            covering = seen >= least_coverage(cells) * np.vecdot(factor, factor)[:, None]
            self.membership[:] = still_steering(self.membership > 0, covering)
        loadings = divide(cross, seen) * self.membership

        cross = over_series(loadings, cells.values)
        for k in earlier:
            cross -= self.factors[:, k] * cells.by_period(loadings * self.loadings[:, k])
        information = cells.by_period(loadings**2)
        values = divide(cross, information)
        strength = np.abs(values)
        return Scores(values, strength * np.sqrt(information) if cells.has_gaps else strength)

    def from_dense(self, dense: Floats) -> Scores:
        """An eigenvector is its own next step, unless it came from filled gaps."""
        return self.step(dense) if self.cells.has_gaps else Scores(dense, np.abs(dense))


class PowerMethod:
    """Repeats f ← the s largest entries of XX'f, normalised, for one factor after another.

    Parameters
    ----------
    cells : The scaled panel.
    spectra : The principal components of each set of series, where the iterations start.
    max_iterations : The most steps for one factor.

    References
    ----------
    Gao, arXiv 2407.09738, Algorithms 1 to 3.
    """

    def __init__(self, cells: Cells, spectra: Spectra, max_iterations: int):
        self._cells = cells
        self._spectra = spectra
        self._max_iterations = max_iterations

    @cached_property
    def _dense(self) -> Floats:
        return self._spectra.dense(1)[:, 0]

    @cached_property
    def first_scores(self) -> Scores:
        """Each set's first factor before any cut. All sparsities share it."""
        nothing = np.empty((len(self._dense), 0, self._cells.n_periods))
        return self._residual(np.arange(len(nothing)), nothing, nothing).from_dense(self._dense)

    def __call__(self, sets: Ints, sparsities: Ints) -> Floats:
        return self.run(sets, sparsities).factors

    def run(self, sets: Ints, sparsities: Ints, steering: Bools | None = None) -> SparseFactors:
        """Fit m problems at once.

        Parameters
        ----------
        sets : The number of each problem's set of series (m).
        sparsities : Each problem's sparsities (m × r).
        steering : If given (m × r × N), it is filled with the series that steered each factor to the end.
        """
        factors = np.empty((*sparsities.shape, self._cells.n_periods))
        basis = np.empty_like(factors[:, :-1])
        found = SparseFactors(factors, np.zeros_like(sparsities), np.zeros(sparsities.shape, dtype=bool))
        for j in range(sparsities.shape[1]):
            if j:
                basis[:, j - 1] = unit(project_out(factors[:, j - 1], basis[:, : j - 1]))
            residual = self._residual(sets, factors[:, :j], basis[:, :j])
            column = SparseFactors(*(part[:, j] for part in found))  # type: ignore[arg-type]
            self._iterate(
                sets, residual, sparsities[:, j], column, None if steering is None else steering[:, j]
            )
        return found

    def _residual(self, sets: Ints, factors: Floats, basis: Floats) -> _Residual:
        loadings = regress_series(self._cells, factors).loadings if factors.size else factors
        return _Residual(self._cells, self._spectra.membership[sets], factors, loadings, basis)

    def _start(self, sets: Ints, residual: _Residual) -> tuple[Floats, Scores]:
        if not residual.basis.size:
            return self._dense[sets], self.first_scores.take(sets)
        dense = self._spectra.leading_after(sets, residual.basis)
        return dense.copy(), residual.from_dense(dense)  # both are overwritten

    def _iterate(
        self, sets: Ints, residual: _Residual, sparsity: Ints, out: SparseFactors, steering: Bools | None
    ) -> None:
        direction, scores = self._start(sets, residual)
        rows, kept = np.arange(len(sparsity)), None
        for iteration in range(1, self._max_iterations + 1):
            kept = largest(scores.strength, sparsity[rows], guess=kept)
            # In place, since each of these arrays is as long as the panel.
            cut = np.multiply(scores.values, kept, out=scores.values)
            change, direction = direction, unit(project_out(cut, residual.basis))
            change -= direction
            is_still = np.abs(change, out=change).max(1) <= TOLERANCE
            done = is_still | (iteration == self._max_iterations)
            if done.any():
                out.factors[rows[done]] = as_factors(cut[done])
                out.iterations[rows[done]] = iteration
                out.converged[rows[done]] = is_still[done]
                if steering is not None:
                    steering[rows[done]] = residual.membership[done] > 0
                if done.all():
                    return
                rows, kept, cut, direction = rows[~done], kept[~done], cut[~done], direction[~done]
                residual = residual.take(~done)
            scores = residual.step(cut)
