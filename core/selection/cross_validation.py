"""Fits on random halves of the series: their error on the other half, and the dates they agree on."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from sparse_apca.core.estimators.principal_components import DenseFit
from sparse_apca.core.estimators.table import pipeline_named
from sparse_apca.core.estimators.truncated_power import Scores
from sparse_apca.core.numerics.arrays import Floats, Ints, blocks
from sparse_apca.core.numerics.cells import Cells, over_periods
from sparse_apca.core.numerics.regression import regress_periods, regress_series
from sparse_apca.core.numerics.spectrum import Spectra
from sparse_apca.core.options import Options
from sparse_apca.core.selection.approximation import explained_along

MIN_BATCH_CELLS = 2**22


def draw_halves(cells: Cells, names: Sequence[str] | None, splits: int, seed: int) -> Ints:
    """Training halves, drawn over the series in an order that the caller's column order does not affect."""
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
    cells : The whole scaled panel.
    spectra : The principal components of each training half.
    n_factors : How many factors to fit.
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
    uncut: Scores | None = None


class Halves:
    def __init__(self, cells: Cells, dense: DenseFit, train_sets: Ints, options: Options, unit: float = 1.0):
        self.cells = cells
        self.train_sets = train_sets
        self.n_factors = len(dense.factors)
        spectra = Spectra(dense.spectra.gram, train_sets, leading_only=self.n_factors == 1)
        self._tested = 1 - spectra.membership
        self._to_error = unit**2 / (self._tested @ cells.counts) / len(train_sets)
        training = TrainingHalves(cells, spectra, self.n_factors, dense.residual_variance / unit**2)
        self._estimate, self._uncut = pipeline_named(options.method).on_halves(training, options)

    def test_errors(self, candidates: Ints, report: Callable[[float], None]) -> Floats:
        """R(s), averaged over the splits, for each row of sparsities (m × r)."""
        n_splits = len(self.train_sets)
        sets, sparsities = np.tile(np.arange(n_splits), len(candidates)), candidates.repeat(n_splits, axis=0)
        explained = np.empty(len(sets))
        for part, factors in self._fits(sets, sparsities):
            explained[part] = np.vecdot(
                regress_series(self.cells, factors).explained, self._tested[sets[part]]
            )
            report(part.stop / len(sets))
        return self._mean_error(explained.reshape(-1, n_splits))

    def screened_errors(self, max_sparsity: int) -> Floats | None:
        """R(s) of the dense factor cut to s, for every s from 1, in one pass. It needs a single factor."""
        if self._uncut is None:
            return None
        splits = zip(self._uncut.values, self._uncut.strength, self._tested, strict=True)
        explained = [
            explained_along(self.cells, np.argsort(-strength)[:max_sparsity], values, np.flatnonzero(tested))
            for values, strength, tested in splits
        ]
        return self._mean_error(np.transpose(explained))

    def stability(self, factors: Floats, sparsities: Ints) -> Floats:
        """For each factor and period, the share of the halves whose matching factor selects that period."""
        sets = np.arange(len(self.train_sets))
        picks = np.zeros(factors.shape)
        for _, batch in self._fits(sets, np.tile(sparsities, (len(sets), 1))):
            for half in batch:  # a half may find the same factors in another order
                picks += half[linear_sum_assignment(np.abs(factors @ half.T), maximize=True)[1]] != 0
        return picks / len(sets)

    def _fits(self, sets: Ints, sparsities: Ints) -> Iterator[tuple[slice, Floats]]:
        """In batches whose working arrays together take about as much memory as the panel."""
        n_arrays = 5 + 3 * self.n_factors + self.cells.has_gaps * self.n_factors**2
        budget = max(self.cells.values.size, MIN_BATCH_CELLS)
        for part in blocks(len(sets), n_arrays * max(self.cells.values.shape), budget):
            yield part, self._estimate(sets[part], sparsities[part])

    def _mean_error(self, explained: Floats) -> Floats:
        totals = self._tested @ self.cells.sums_of_squares
        return (
            np.maximum(totals - explained, 1e-13 * totals) @ self._to_error
        )  # an exact fit has no logarithm
