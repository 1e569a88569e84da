"""Chooses the sparsity by cross-sectional cross-validation."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sparse_apca.core.estimators.principal_components import DenseFit
from sparse_apca.core.numerics.arrays import Bools, Floats, Ints
from sparse_apca.core.options import Options
from sparse_apca.core.selection.approximation import in_sample_errors
from sparse_apca.core.selection.cross_validation import Halves
from sparse_apca.core.selection.factor_count import rate
from sparse_apca.core.selection.search import VALLEY_DEPTH, search

MAX_SWEEPS = 6
RISEN = 0.075
"""A curve this far above its minimum does not come back: each further date explains less, for the same penalty."""
ALWAYS_SCREENED = 500
"""So many sparsities cost too little to be worth leaving out."""


@dataclass(frozen=True, eq=False)
class Curve:
    """The criterion of cross-validation along a range of sparsities.

    Parameters
    ----------
    criterion : Its value at each.
    exact : Where it was evaluated. Elsewhere it is approximated or interpolated.
    best : The sparsity with the lowest value.
    plausible : The ends of the sparsities that are within 0.001 of the minimum (for PC, within 0.1%).
    """

    grid: Ints
    criterion: Floats
    exact: Bools
    best: int
    plausible: tuple[int, int]


@dataclass(frozen=True, eq=False)
class SparsityChoice:
    """How the sparsity was chosen.

    Parameters
    ----------
    common : The curve for one sparsity that all factors share.
    per_factor : Each factor's curve with the others held at their choice, if `per_factor` was asked for.
    train_sets : The positions of each training half's series.
    """

    common: Curve
    per_factor: tuple[Curve, ...]
    train_sets: Ints

    @property
    def deciding(self) -> tuple[Curve, ...]:
        """The curves whose minima were used."""
        return self.per_factor or (self.common,)


class _Criterion:
    """IC(s) = ln R + penalty, or the logarithm of PC(s) = R + penalty · the dense residual variance."""

    def __init__(self, halves: Halves, options: Options, dense: DenseFit, report: Callable[[float], None]):
        n_periods = halves.cells.n_periods
        self._halves, self._options, self._dense = halves, options, dense
        self._per_date = np.log(n_periods) / n_periods * rate(np.sqrt(halves.train_sets.shape[1]), n_periods)
        if options.grid is None:
            self._grid = np.arange(1, max(n_periods // 2, 1) + 1)
        else:
            self._grid = np.unique(options.grid)
        self._known: dict[tuple[int, ...], float] = {}
        self._report, self._calls = report, 0

    def curve(self, varied: Bools, held: Ints) -> Curve:
        """Along the grid for the `varied` factors, with the others as `held`."""
        grid = self._grid
        candidates = np.where(varied, grid[:, None], held)
        if self._options.grid is not None:
            values, exact = self._exact(candidates), np.ones(len(grid), dtype=bool)
        else:
            values, exact = search(
                lambda at: self._exact(candidates[at]), len(grid), *self._leads(candidates, varied, held)
            )
        close = grid[values <= values.min() + VALLEY_DEPTH]
        criterion = values if self._options.criterion == "ic" else np.exp(values)
        return Curve(grid, criterion, exact, int(grid[values.argmin()]), (int(close[0]), int(close[-1])))

    def _leads(
        self, candidates: Ints, varied: Bools, held: Ints
    ) -> tuple[Floats | None, list[int], Floats | None]:
        """What `search` can go by: an approximate curve, positions that it must try, and a floor."""
        if not varied.all():
            return None, (held[varied] - 1).tolist(), None  # so that a step of the descent never goes uphill
        hint = self._penalise(in_sample_errors(self._dense, len(candidates)), candidates)
        if (screened := self._screened(candidates, hint)) is not None:
            return screened, [], None
        floor = self._penalise(np.full(len(candidates), self._halves.least_error()), candidates)
        # With little noise the minimum is a narrow pit, which coarse points would step over.
        return None, [int(hint.argmin())], floor

    def _screened(self, candidates: Ints, hint: Floats) -> Floats | None:
        """The approximate curve. Once it and the hint have both risen well above their minima, it follows the hint."""
        risen = max(np.flatnonzero(hint <= hint.min() + 2 * RISEN)[-1] + 1, ALWAYS_SCREENED)
        for count in sorted({min(int(risen), len(hint)), len(hint)}):
            if (errors := self._halves.screened_errors(count)) is None:
                return None
            if (screened := self._penalise(errors, candidates[:count]))[-1] > screened.min() + RISEN:
                break
        return np.append(screened, hint[count:] - hint[count - 1] + screened[-1])

    def _exact(self, candidates: Ints) -> Floats:
        keys = [tuple(row) for row in candidates.tolist()]
        if new := [key for key in keys if key not in self._known]:
            rows = np.array(new)
            values = self._penalise(self._halves.test_errors(rows, self._advance), rows)
            self._known.update(zip(new, values.tolist(), strict=True))
            self._calls += 1
        return np.array([self._known[key] for key in keys])

    def _advance(self, fraction: float) -> None:
        # The number of rounds is not known beforehand, so each covers a share of what is left.
        self._report(1 - 0.7 ** (self._calls + fraction))

    def _penalise(self, errors: Floats, candidates: Ints) -> Floats:
        penalty = candidates.sum(1) * self._per_date
        if self._options.criterion == "ic":
            return np.log(errors) + penalty
        return np.log(errors + penalty * self._dense.residual_variance)


def choose_sparsity(
    halves: Halves, options: Options, dense: DenseFit, report: Callable[[float], None]
) -> SparsityChoice:
    """Minimise IC(s) = log R(s) + (Σs/T)·log T·g, where R is the error on the series that were held out.

    References
    ----------
    Gao, arXiv 2407.09738.
    """
    criterion = _Criterion(halves, options, dense, report)
    n_factors = halves.n_factors
    common = criterion.curve(np.ones(n_factors, dtype=bool), np.ones(n_factors, dtype=np.intp))
    curves: list[Curve] = []
    if options.per_factor and n_factors > 1:
        chosen = np.full(n_factors, common.best)
        for _ in range(MAX_SWEEPS):
            before, curves = chosen.copy(), []
            for j, varied in enumerate(np.eye(n_factors, dtype=bool)):
                curves.append(criterion.curve(varied, chosen))
                chosen[j] = curves[j].best
            if (chosen == before).all():
                break
    return SparsityChoice(common, tuple(curves), halves.train_sets)
