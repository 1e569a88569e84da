"""Fits on random halves of the series: their error on the other half, and the dates they agree on."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sparse_apca.core.estimators.principal_components import DenseFit
from sparse_apca.core.estimators.table import pipeline_named
from sparse_apca.core.estimators.truncated_power import UncutScores
from sparse_apca.core.numerics import lazy_scipy as scipy
from sparse_apca.core.numerics.arrays import Floats, Ints, blocks
from sparse_apca.core.numerics.cells import Cells, over_periods
from sparse_apca.core.numerics.regression import regress_periods, regress_series
from sparse_apca.core.numerics.spectrum import Spectra
from sparse_apca.core.options import Options
from sparse_apca.core.selection.approximation import explained_along

MIN_BATCH_CELLS = 2**22
MIN_HALVES_AT_A_TIME = 10
FEW_PERIODS = 250
"""Working on so many more periods costs less than another batch does."""
KEPT_GROUPS = 2
"""The halves are prepared in groups. So many groups stay in memory; the others are prepared again when needed."""


def draw_halves(cells: Cells, names: Sequence[str] | None, splits: int, seed: int) -> Ints:
    """Random halves of the series, one per row. The order of the caller's columns does not affect them.

    `names`: the series' names. Without them, the series are ordered by their values.
    """
    if names is None:
        order = np.argsort(np.abs(np.sin(np.arange(1.0, cells.n_periods + 1)) @ cells.values), kind="stable")
    else:
        order = np.array(sorted(range(len(names)), key=names.__getitem__))
    rng = np.random.default_rng(seed)
    return np.sort([order[rng.permutation(len(order))[: len(order) // 2]] for _ in range(splits)])


class TrainingHalves(NamedTuple):
    """What an estimator is given in order to fit halves of the series.

    Parameters
    ----------
    spectra : The principal components of each training half.
    noise_variance : What the whole panel's dense factors leave, per cell.
    """

    cells: Cells
    spectra: Spectra
    n_factors: int
    noise_variance: float

    def dense_factors(self) -> tuple[Floats, Floats]:
        """Each half's dense factors (halves × r × T), and the information that it has on each period."""
        factors = self.spectra.dense(self.n_factors)
        if not self.cells.has_gaps:
            return factors, np.ones_like(factors[..., :1])
        # The filled gaps know the test half, so score the periods again from observed training cells.
        loadings = over_periods(factors, self.spectra.gram.values) * self.spectra.membership[:, None]
        factors = regress_periods(self.cells, loadings, ridge=self.noise_variance * self.cells.n_periods)
        return factors, self.cells.by_period(loadings**2)


class HalfFitter(NamedTuple):
    """An estimator's way to fit halves of the series.

    Parameters
    ----------
    fit : From m halves' numbers and their sparsities (m × r), gives the factors (m × r × T).
    uncut : For a single factor, each half's scores before they are cut. They speed up the search.
    """

    fit: Callable[[Ints, Ints], Floats]
    uncut: UncutScores | None = None


class Halves:
    """Fits on each training half of the series, in memory that does not grow with the number of halves.

    Parameters
    ----------
    train_sets : The positions of each training half's series, one half per row.
    options : What was asked. Its method fits the halves.
    unit : What the cells were divided by. Errors are given in the caller's units.
    """

    def __init__(self, cells: Cells, dense: DenseFit, train_sets: Ints, options: Options, unit: float = 1.0):
        self.cells = cells
        self.train_sets = train_sets
        self.n_factors = len(dense.factors)
        self._dense, self._options, self._unit = dense, options, unit
        self._budget = max(cells.values.size, MIN_BATCH_CELLS)
        eigenvectors = min(cells.n_periods, train_sets.shape[1]) ** 2 if self.n_factors > 1 else 0
        per_half = eigenvectors + (6 + cells.has_gaps * self.n_factors) * self.n_factors * max(
            cells.values.shape
        )
        size = max(self._budget // per_half, MIN_HALVES_AT_A_TIME)
        self._group_sets = np.split(train_sets, range(size, len(train_sets), size))
        self._kept: dict[int, _Group] = {}

    def test_errors(self, candidates: Ints, report: Callable[[float], None]) -> Floats:
        """R(s): the mean squared error of the other series' regression on a half's factors, averaged over halves.

        `candidates`: one row of r sparsities for each error that is wanted.
        """
        errors, done = np.zeros(len(candidates)), 0
        for group in self._groups():
            n_halves = len(group.tested)
            sets = np.tile(np.arange(n_halves), len(candidates))
            explained = np.empty(len(sets))
            for part, factors in self._fits(group, sets, candidates.repeat(n_halves, axis=0)):
                explained[part] = np.vecdot(
                    regress_series(self.cells, factors).explained, group.tested[sets[part]]
                )
                done += len(factors)
                report(done / (len(candidates) * len(self.train_sets)))
            errors += self._share_of_error(group, explained.reshape(-1, n_halves))
        return errors

    def least_error(self) -> float:
        """R for the whole panel's dense factors. They have seen the tested series, so no R(s) is far lower."""
        explained = regress_series(self.cells, self._dense.factors).explained
        return float(sum(self._share_of_error(group, group.tested @ explained) for group in self._groups()))

    def screened_errors(self, max_sparsity: int) -> Floats | None:
        """An approximate R(s) for every s at once, from the dense factor cut to s. None if the method has none.

        `max_sparsity`: the errors run from a sparsity of 1 to this one.
        """
        errors = np.zeros(max_sparsity)
        for group in self._groups():
            if (uncut := group.fitter.uncut) is None:
                return None
            explained = [
                explained_along(
                    self.cells, np.argsort(-strength)[:max_sparsity], values, np.flatnonzero(tested)
                )
                for values, strength, tested in zip(uncut.values, uncut.strength, group.tested, strict=True)
            ]
            errors += self._share_of_error(group, np.transpose(explained))
        return errors

    def stability(self, factors: Floats, sparsities: Ints) -> Floats:
        """For each factor and period, the share of the halves whose matching factor selects that period.

        `factors`: the whole panel's factors, r × T.
        """
        picks = np.zeros(factors.shape)
        for group in self._groups():
            sets = np.arange(len(group.tested))
            for _, batch in self._fits(group, sets, np.tile(sparsities, (len(sets), 1))):
                for half in batch:  # a half may find the same factors in another order
                    picks += (
                        half[scipy.optimize.linear_sum_assignment(np.abs(factors @ half.T), maximize=True)[1]]
                        != 0
                    )
        return picks / len(self.train_sets)

    def _groups(self) -> Iterator["_Group"]:
        for number, train_sets in enumerate(self._group_sets):
            group = self._kept.get(number) or self._prepare(train_sets)
            if number < KEPT_GROUPS:
                self._kept[number] = group
            yield group

    def _prepare(self, train_sets: Ints) -> "_Group":
        whole = self._dense.spectra
        spectra = Spectra(whole.gram, train_sets, leading_only=self.n_factors == 1, whole=whole)
        halves = TrainingHalves(
            self.cells, spectra, self.n_factors, self._dense.residual_variance / self._unit**2
        )
        return _Group(
            pipeline_named(self._options.method).on_halves(halves, self._options), 1 - spectra.membership
        )

    def _fits(self, group: "_Group", sets: Ints, sparsities: Ints) -> Iterator[tuple[slice, Floats]]:
        """In batches whose working arrays together take about as much memory as the panel."""
        n_arrays = 5 + 3 * self.n_factors
        for alike in _alike(sparsities.sum(1)):
            for block in blocks(
                alike.stop - alike.start, n_arrays * max(self.cells.values.shape), self._budget
            ):
                part = slice(alike.start + block.start, alike.start + block.stop)
                yield part, group.fitter.fit(sets[part], sparsities[part])

    def _share_of_error(self, group: "_Group", explained: Floats) -> Floats:
        totals = group.tested @ self.cells.sums_of_squares
        errors = np.maximum(totals - explained, 1e-13 * totals)  # an exact fit would have no logarithm
        return errors @ (self._unit**2 / (group.tested @ self.cells.counts) / len(self.train_sets))


def _alike(selected: Ints) -> Iterator[slice]:
    """Runs of problems that select similar numbers of periods, as a batch works on all that any of them needs."""
    start = 0
    while start < len(selected):
        limit = 2 * selected[start] + FEW_PERIODS
        length = int(np.append(selected[start:] > limit, True).argmax())
        yield slice(start, start + length)
        start += length


class _Group(NamedTuple):
    fitter: HalfFitter
    tested: Floats
    """Halves × N, with one for each series that a half is tested on."""
