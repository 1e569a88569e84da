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
    divide,
    down_to,
    largest,
    nth_largest,
    project_out,
    unit,
)
from sparse_apca.core.numerics.cells import FEW_ROWS, WIDE, Cells, over_periods, over_series
from sparse_apca.core.numerics.coverage import least_coverage, still_steering
from sparse_apca.core.numerics.regression import regress_series
from sparse_apca.core.numerics.shortlist import PeriodValues, Shortlist, strength_ceilings
from sparse_apca.core.numerics.spectrum import Spectra

TOLERANCE = 1e-3


class UncutScores(NamedTuple):
    """A batch of factors before they are cut to their sparsities.

    `strength`: in proportion to the fall in squared error that each period would bring. It ranks the periods.
    """

    values: Floats
    strength: Floats

    @classmethod
    def of(cls, values: Floats) -> "UncutScores":
        """Scores that are all equally precise."""
        return cls(values, values**2)

    def take(self, rows: np.ndarray) -> "UncutScores":
        """Some of the batch."""
        return UncutScores(self.values[rows], self.strength[rows])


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
    """X − F'Λ on each row's own series, and on the shortlisted periods. It is applied, never formed.

    The list has all the periods of the earlier `factors`, which `basis` spans. A step takes a series out of its
    row's `membership` once the series no longer covers the factor.
    """

    shortlist: Shortlist
    sets: Ints
    membership: Floats
    loadings: Floats
    factors: Floats
    basis: Floats

    def take(self, rows: Ints) -> "_Residual":
        parts = self.membership, self.loadings, self.factors, self.basis
        return _Residual(self.shortlist, self.sets[rows], *(part[rows] for part in parts))

    def on(self, longer: Shortlist) -> "_Residual":
        factors, basis = (self.shortlist.spread(part, longer) for part in (self.factors, self.basis))
        return _Residual(longer, self.sets, self.membership, self.loadings, factors, basis)

    def direction(self, factor: Floats) -> Floats:
        return unit(project_out(factor, self.basis))

    def regress_series(self, cut: Floats, dense: Floats | None = None) -> Floats:
        """The loadings on a factor, scaled to length one. `dense` is all of it, if it goes on beyond the list."""
        panel, cells = self.shortlist.panel, self.shortlist.cells
        touched, factor = (cells, cut) if dense is None else (panel, dense)
        if dense is None and panel.n_series >= WIDE and len(cut) > FEW_ROWS:
            # Copying the selected periods then costs less than multiplying by the others' zeros.
            touched, periods = cells.touched_by(cut)
            factor = cut[:, periods]
        cross = over_periods(factor, touched.values)
        if self.factors.size:
            cross -= (self.loadings * cells.by_series(cut[:, None] * self.factors)).sum(1)
        if panel.has_gaps:
            seen = touched.by_series(factor**2)
            covering = seen >= least_coverage(panel) * np.vecdot(factor, factor)[:, None]
            if not covering.all():
                self.membership[:] = still_steering(self.membership > 0, covering)
            cross = divide(cross, seen)
        return unit(cross * self.membership)

    def regress_periods(self, loadings: Floats) -> UncutScores:
        """The listed periods' scores, on loadings of length one."""
        cells = self.shortlist.cells
        cross = over_series(loadings, cells.values)
        for k in range(self.factors.shape[1]):
            cross -= self.factors[:, k] * cells.by_period(loadings * self.loadings[:, k])
        if not cells.has_gaps:
            return UncutScores.of(cross)
        # In place, since these arrays are the bulk of the work. Where there is no information, cross is zero.
        information = cells.by_period(loadings**2)
        information += 1e-300
        values = np.divide(cross, information, out=information)
        return UncutScores(values, np.multiply(cross, values, out=cross))


class PowerMethod:
    """Repeats f ← the s largest entries of XX'f, normalised, for one factor after another.

    `spectra`: the principal components of each set of series, where the iterations start.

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
    def _ceilings(self) -> PeriodValues:
        return strength_ceilings(self._cells, self._spectra.membership)

    @cached_property
    def _first_strengths(self) -> PeriodValues:
        return PeriodValues(self.first_scores.strength)

    @cached_property
    def first_scores(self) -> UncutScores:
        """Each set's first factor before any cut. All sparsities share it."""
        if not self._cells.has_gaps:  # an eigenvector is its own next step, unless it came from filled gaps
            return UncutScores.of(self._dense * np.sqrt(self._spectra.eigenvalues[:, :1]))
        residual = self._undeflated(np.arange(len(self._dense)))
        residual = residual.on(residual.shortlist.including(np.ones((1, self._cells.n_periods), dtype=bool)))
        return residual.regress_periods(residual.regress_series(self._dense, self._dense))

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
        factors = np.zeros((*sparsities.shape, self._cells.n_periods))
        found = SparseFactors(factors, np.zeros_like(sparsities), np.zeros(sparsities.shape, dtype=bool))
        residual = self._undeflated(sets)
        for j in range(sparsities.shape[1]):
            if j:
                residual = self._deflated(residual, factors[:, :j])
            column = SparseFactors(*(part[:, j] for part in found))  # type: ignore[arg-type]
            self._iterate(residual, sparsities[:, j], column, None if steering is None else steering[:, j])
        return found

    def _undeflated(self, sets: Ints) -> _Residual:
        """The residual before any factor is known."""
        shortlist = Shortlist.empty(self._cells, len(self._spectra.membership))
        loadings, nothing = np.empty((len(sets), 0, self._cells.n_series)), np.empty((len(sets), 0, 0))
        return _Residual(shortlist, sets, self._spectra.membership[sets], loadings, nothing, nothing)

    def _deflated(self, earlier: _Residual, factors: Floats) -> _Residual:
        """The residual once the last of the factors is removed too."""
        shortlist = earlier.shortlist.including(factors[:, -1] != 0)
        factors, basis = shortlist.pick(factors), earlier.shortlist.spread(earlier.basis, shortlist)
        basis = np.concatenate([basis, unit(project_out(factors[:, -1], basis))[:, None]], axis=1)
        loadings = regress_series(shortlist.cells, factors).loadings
        return _Residual(
            shortlist, earlier.sets, self._spectra.membership[earlier.sets], loadings, factors, basis
        )

    def _start(self, residual: _Residual, sparsity: Ints) -> tuple[_Residual, Floats, Floats]:
        """The first cut, and the dense factor that it was made from."""
        sets, shortlist = residual.sets, residual.shortlist
        # The list needs room for this factor beside the earlier ones.
        room = self._ceilings.at(sets, residual.factors.any(1).sum(1) + sparsity)
        if not residual.basis.size:
            cutoffs = self._first_strengths.at(sets, sparsity)
            longer = shortlist.covering(self._ceilings, sets, np.minimum(cutoffs, room))
            values, strength = (longer.pick(part)[sets] for part in self.first_scores)
            return residual.on(longer), values * down_to(strength, sparsity, cutoffs), self._dense[sets]
        dense = self._spectra.leading_after(sets, residual.basis, shortlist.periods)
        longer = shortlist.covering(self._ceilings, sets, room)
        if self._cells.has_gaps:
            loadings = residual.regress_series(shortlist.pick(dense), dense)
            return *self._cut(residual.on(longer), loadings, sparsity), dense
        kept = largest(dense**2, sparsity)
        longer = longer.including(kept)
        return residual.on(longer), longer.pick(dense) * longer.pick(kept), dense

    def _cut(self, residual: _Residual, loadings: Floats, sparsity: Ints) -> tuple[_Residual, Floats]:
        """The strongest periods' scores. While a period that is not listed could be one of them, the list grows."""
        while True:
            scores, shortlist = residual.regress_periods(loadings), residual.shortlist
            # No strength is negative, so their bits rank alike as integers, which is faster.
            cutoffs = nth_largest(scores.strength.view(np.int64), sparsity).view(np.float64)
            if shortlist.covers(residual.sets, cutoffs):
                kept = down_to(scores.strength, sparsity, cutoffs)
                return residual, np.multiply(scores.values, kept, out=scores.values)
            # Cutoffs on a list that is far too short are far too low, so it grows in steps.
            floors = self._ceilings.at(residual.sets, 3 * len(shortlist.periods) + 1)
            residual = residual.on(
                shortlist.covering(self._ceilings, residual.sets, np.maximum(cutoffs, floors))
            )

    def _iterate(
        self, residual: _Residual, sparsity: Ints, out: SparseFactors, steering: Bools | None
    ) -> None:
        residual, cut, moved = self._start(residual, sparsity)
        rows, direction = np.arange(len(sparsity)), residual.direction(cut)
        moved[:, residual.shortlist.periods] -= direction
        for iteration in range(1, self._max_iterations + 1):
            shortlist, is_still = residual.shortlist, np.abs(moved, out=moved).max(1) <= TOLERANCE
            done = is_still | (iteration == self._max_iterations)
            if done.any():
                finished = rows[done]
                out.factors[finished[:, None], shortlist.periods] = (
                    unit(cut[done]) * self._cells.n_periods**0.5
                )
                out.iterations[finished], out.converged[finished] = iteration, is_still[done]
                if steering is not None:
                    steering[finished] = residual.membership[done] > 0
                if done.all():
                    return
                left = np.flatnonzero(~done)
                rows, cut, direction, residual = rows[left], cut[left], direction[left], residual.take(left)
            residual, cut = self._cut(residual, residual.regress_series(cut), sparsity[rows])
            moved, direction = shortlist.spread(direction, residual.shortlist), residual.direction(cut)
            moved -= direction
