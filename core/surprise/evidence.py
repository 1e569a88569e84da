"""From a period's scores to its surprises, and from those to one number: the evidence of a shock."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sparse_apca.core.numerics import lazy_scipy as scipy
from sparse_apca.core.numerics.arrays import Bools, Floats, Ints, divide
from sparse_apca.core.surprise.expectation import Expectation, burn_in
from sparse_apca.core.surprise.volatility import MEAN_SIZE_TO_SD

PRIOR = 0.3
"""The prior weight of a shock in the first factor; of one among the others; and of one among the groups."""
MAX_TAIL_RATIO = 1.35
BREADTH_POWER = 0.05
"""A factor with ten times the variance of another needs a surprise about 10% smaller to count as much."""
SMALL_GROUP = 4
"""Two firms often have news on one day, so a pair needs a surprise 40% larger, and a group of five 8%."""
_CURVATURE = 4 / 9
_MIN_SEEN = 0.3
_LARGEST_LEARNT = 30.0


class Measures(NamedTuple):
    """Periods × columns: the factors' scores, then the groups' moves, then the mean absolute residual."""

    values: Floats
    seen: Floats
    """The share of each column's series that was observed."""
    visible: Floats
    """The share of each value that shows in its own series' moves. It is low for series that only stood still
    while the first factor moved."""

    @property
    def informative(self) -> Bools:
        return self.seen > _MIN_SEEN

    @property
    def sizes(self) -> Floats:
        return np.minimum(np.abs(self.values), _LARGEST_LEARNT)


@dataclass(frozen=True, eq=False)
class Evidence:
    """Σ_j log(1 − π_j + π_j/3 · exp(4u_j²/9)): the log odds that some surprise u_j had thrice its usual spread.

    Parameters
    ----------
    expectation : Forecasts the size of each measure.
    spread : The mean and standard deviation of the log of the residuals' size over its forecast.
    tail_ratios : What each surprise is divided by, so that a kind with heavy tails does not take every place.
    priors : Each column's π.
    """

    expectation: Expectation
    spread: Floats
    tail_ratios: Floats
    priors: Floats

    @classmethod
    def fit(
        cls,
        measures: Measures,
        slots: Ints,
        variances: Floats,
        group_sizes: Ints,
        prior_periods: int,
        of_sums: bool = False,
    ) -> "Evidence":
        """Learn from the fitted periods' measures, the variance that each factor explains, and each group's size.

        `of_sums`: it will weigh sums of clipped surprises, whose tails are alike in every column.
        """
        informative, n_factors = measures.informative, len(variances)
        expectation = Expectation.fit(measures.sizes, informative, slots, prior_periods)
        ratios = (
            measures.values / expectation.forecast(measures.sizes, informative, slots, expectation.start)[0]
        )
        logs = _logs(ratios[informative[:, -1], -1])
        spread = np.array([logs.mean(), max(logs.std(), 0.02)]) if len(logs) else np.array([0.0, 1.0])

        n_groups = len(group_sizes)
        priors = np.full(ratios.shape[1], PRIOR / n_factors)
        priors[0], priors[n_factors:-1] = PRIOR, PRIOR / max(n_groups, n_factors)
        judged, tails = slice(burn_in(len(ratios)), None), np.ones(len(priors))
        if not of_sums:
            tails = _tail_ratios(np.abs(ratios[judged]) / MEAN_SIZE_TO_SD, informative[judged])
            tails[:n_factors] /= (variances / np.median(variances)) ** BREADTH_POWER
        tails[n_factors:-1] *= np.sqrt(1 + SMALL_GROUP / group_sizes**2)
        tails[-1] = 1
        return cls(expectation, spread, tails, priors)

    def surprises(self, measures: Measures, slots: Ints, memory: Floats) -> tuple[Floats, Floats]:
        """Each measure over its expected volatility, and the memory after these periods.

        The last column is how far the residuals' size was above its forecast, in standard deviations.
        """
        expected, memory = self.expectation.forecast(measures.sizes, measures.informative, slots, memory)
        ratios = divide(measures.values, expected)
        surprises = ratios / MEAN_SIZE_TO_SD
        excess = (_logs(ratios[:, -1]) - self.spread[0]) / self.spread[1]
        surprises[:, -1] = excess.clip(0) * np.sqrt(measures.seen[:, -1])
        return surprises, memory

    def log_odds(self, surprises: Floats) -> Floats:
        """For each column, the log odds that it holds a shock. Above zero, it more likely does than not."""
        return (
            np.log(self.priors / (1 - self.priors))
            - np.log(3)
            + _CURVATURE * (surprises / self.tail_ratios) ** 2
        )

    def total(self, surprises: Floats) -> Floats:
        """Each period's evidence, less a constant."""
        return _log_one_plus_exp(self.log_odds(surprises)).sum(1)

    def thresholds(self, surprises: Floats, bar: float) -> Floats:
        """The least size at which each surprise is active in a period that reaches `bar`, given the others."""
        odds = self.log_odds(surprises)
        parts = _log_one_plus_exp(odds)
        missing = np.maximum(bar - (parts.sum(1, keepdims=True) - parts), 1e-300)
        second, first = np.sort(odds)[:, -2:].T[..., None]
        to_be_active = np.minimum(np.where(odds == first, second, first), 0)
        needed = np.maximum(missing + np.log(-np.expm1(-missing)), to_be_active)
        return self.tail_ratios * np.sqrt((needed - self.log_odds(np.zeros(1))).clip(0) / _CURVATURE)


def _log_one_plus_exp(odds: Floats) -> Floats:
    """`np.logaddexp(0, odds)`, which is several times slower."""
    return odds.clip(0, np.inf) + np.log1p(np.exp(-np.abs(odds).clip(0, 700)))


def _logs(ratios: Floats) -> Floats:
    return np.log(np.maximum(ratios, 0.05))


def _tail_ratios(sizes: Floats, informative: Bools) -> Floats:
    """Each column's 99th percentile over a normal law's; nearer to one where the sample is short."""
    counts = informative.sum(0)
    ordered = np.sort(np.where(informative, sizes, np.inf), axis=0)
    top = np.take_along_axis(ordered, (0.99 * counts).astype(np.intp)[None], 0)[0]
    ratios = (top / scipy.special.ndtri(0.995)).clip(1, MAX_TAIL_RATIO)
    return 1 + (ratios - 1) * counts / (counts + 300)
