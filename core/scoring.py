"""Scores periods with a finished fit, by the rule that chose the fit's own support."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sparse_apca.core.errors import FitError
from sparse_apca.core.estimators.noise import Noise, Weighted, conditional_scores
from sparse_apca.core.numerics.arrays import Bools, Floats, divide
from sparse_apca.core.numerics.cells import Cells
from sparse_apca.core.numerics.regression import regress_periods, with_intercept
from sparse_apca.core.numerics.scaling import SAFE_MAGNITUDE, Scaling, as_panel
from sparse_apca.core.options import Method

MAX_SWEEPS = 50

Decide = Callable[[int, Floats, Floats], Bools]
"""From a factor's number, scores and information per period: where it is active."""


class PeriodScores(NamedTuple):
    """Each is T × r."""

    scores: Floats
    thresholds: Floats
    active: Bools
    scored: Bools
    """False where a period holds too little to give a score."""


@dataclass(frozen=True, eq=False)
class Scorer:
    method: Method
    scaling: Scaling
    coefficients: Floats
    """The loadings that score a period (the dense ones, for the Lasso); then intercepts, for `refined`."""
    factor_gram: Floats
    noise: Noise
    cutoffs: Floats
    """The least |score|·√information that made each support."""
    information_range: Floats
    """The least and most information that a fitted period had (2 × r)."""

    @property
    def thresholds(self) -> Floats:
        """The least size of an active score, in a period with as many series as the fit ever saw."""
        return divide(self.cutoffs, np.sqrt(self.information_range[1]))

    def score(self, values: ArrayLike) -> PeriodScores:
        """Score consecutive periods of the fitted series, with NaN for what is missing."""
        panel = as_panel(values)
        if panel.shape[1] != len(self.scaling.used) or (np.abs(panel) > SAFE_MAGNITUDE).any():
            raise FitError(
                "invalid_panel",
                f"Scoring needs the fit's {len(self.scaling.used)} series, with no value beyond ±{SAFE_MAGNITUDE:.0e}.",
            )
        cells = self.scaling.apply(panel)
        if self.method == "refined":
            scores, information = self._together(cells)
        else:
            scores, information = self._in_turn(
                cells, lambda j, f, weight: np.abs(f) >= self._bars(weight)[j]
            )
        bars = self._bars(information)
        scored = (information > 0) & (cells.by_period(np.ones((1, cells.n_series))) >= len(scores))
        return PeriodScores(scores.T, bars.T, ((np.abs(scores) >= bars) & scored).T, scored.T)

    def calibrated(self, cells: Cells, factors: Floats) -> "Scorer":
        """With the cutoffs at which the fitted panel has the fit's sparsities."""
        supports = factors != 0
        if self.method == "refined":
            equations = Weighted(cells, self.noise).factor_equations(self.coefficients, len(factors))
            information = equations.information
            cutoffs = np.sqrt(equations.assignment(with_intercept(factors)).clear(supports.sum(1))[1])
        else:
            scores, information = self._in_turn(cells, lambda j, *_: supports[j])
            ranked = -np.sort(-np.abs(scores) * np.sqrt(information))
            cutoffs = ranked[np.arange(len(ranked)), supports.sum(1) - 1] * (1 - 1e-9)
        least = information.min(1, where=information > 0, initial=information.max())
        return replace(
            self, cutoffs=cutoffs * ~supports.all(1), information_range=np.array([least, information.max(1)])
        )

    def _bars(self, information: Floats) -> Floats:
        """Missing series raise the threshold as they did in the fit, but never further than they did there."""
        return divide(self.cutoffs[:, None], np.sqrt(information.clip(*self.information_range[..., None])))

    def _in_turn(self, cells: Cells, decide: Decide) -> tuple[Floats, Floats]:
        """Each factor is scored on what the active earlier ones leave, as deflation does."""
        gram, loadings = self.factor_gram, self.coefficients
        if self.method != "paper":  # dense factors are orthogonal, and are not deflated
            scores = regress_periods(cells, loadings)
            return scores, np.broadcast_to(cells.by_period(loadings**2), scores.shape)
        scores, information, sparse = np.zeros((3, len(gram), cells.n_periods))
        for j in range(len(gram)):
            # The loadings as they stood when only the earlier factors were known follow from the final ones.
            mixing = np.linalg.lstsq(gram[:j, :j], gram[:j])[0]
            earlier, own = mixing @ loadings, (gram[j] - gram[j, :j] @ mixing) @ loadings / gram[j, j]
            cross = cells.values @ own
            if j:
                cross -= (sparse[:j] * cells.by_period(earlier * own)).sum(0)
            information[j] = cells.by_period(own**2)
            scores[j] = divide(cross, information[j])
            sparse[j] = scores[j] * decide(j, scores[j], information[j])
        return scores, information

    def _together(self, cells: Cells) -> tuple[Floats, Floats]:
        """The refined estimator's factor steps, repeated with the loadings held."""
        n_factors = len(self.factor_gram)
        equations = Weighted(cells, self.noise).factor_equations(self.coefficients, n_factors)
        information = equations.information
        bars = self._bars(information)
        scores = np.zeros_like(information)
        design = with_intercept(scores)
        for _ in range(MAX_SWEEPS):
            before, assignment = design.copy(), equations.assignment(design)
            design[:-1] = assignment.values(assignment.at(bars**2 * information))
            for j in range(n_factors):
                matrix, target = equations.of(j, design)
                scores[j] = conditional_scores(matrix, target, design[j])
                design[j] = matrix.solve_on(np.abs(scores[j]) >= bars[j], target)
            if np.abs(design - before).max() <= 1e-7:
                break
        return scores, information
