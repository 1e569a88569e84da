"""From each series' values to its unexpected moves, in units of the volatility expected the period before."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sparse_apca.core.numerics.arrays import Bools, Floats, Ints, blocks, divide
from sparse_apca.core.surprise.expectation import Expectation
from sparse_apca.core.surprise.volatility import MEAN_SIZE_TO_SD

CLEAR_AUTOCORRELATION = 0.15
WILD = 15
"""A value this many spans from the median (38 standard deviations of a normal law) is learnt from as if there."""
LARGEST_MOVE = 1e4


class Moves(NamedTuple):
    """Periods × series. `standardized` is zero where a series is not `observed`."""

    standardized: Floats
    observed: Bools


class SeriesMemory(NamedTuple):
    """What the next period's forecasts need from the past."""

    last: Floats
    sizes: Floats


@dataclass(frozen=True, eq=False)
class Trend:
    """The expected part of each series: its mean, and its first autocorrelation where that is clear.

    Parameters
    ----------
    center : Each series' mean, with wild values capped.
    span : The distance between its 10th and 90th percentiles, which is the unit of every deviation here.
    persistence : The first autocorrelation, or zero.
    stale_share : In a period with a larger share of exact zeros, the zeros are prices carried over a holiday.
    """

    center: Floats
    span: Floats
    persistence: Floats
    stale_share: float

    @classmethod
    def fit(cls, values: Floats) -> "Trend":
        """Learn from periods × series, with NaN for gaps. Every series must vary."""
        parts = [_describe(values[:, part]) for part in blocks(values.shape[1], len(values))]
        counts = values.shape[1] - np.isnan(values).sum(1)
        zero_share = np.median(divide((values == 0).sum(1), counts)[counts > 0])
        center, span, persistence = np.hstack(parts)
        return cls(center, span, persistence, float(0.25 + 2 * zero_share))

    def remove(self, values: Floats, last: Floats) -> tuple[Moves, Bools, Floats]:
        """The unexpected moves in spans; which of them tell of volatility; and the last period's deviation.

        An exact zero tells nothing: a stale or pegged price would look ever calmer, and then make a shock.
        """
        zero, observed = values == 0, ~np.isnan(values)
        informative = observed & ~zero
        is_holiday = zero.sum(1) > self.stale_share * observed.sum(1)
        observed[is_holiday] = informative[is_holiday]
        with np.errstate(over="ignore"):
            deviations = (values - self.center) / self.span
        deviations[~observed] = 0
        following = deviations[-1].clip(-WILD, WILD)
        if len(slow := np.flatnonzero(self.persistence)):
            earlier = np.vstack([last[slow], deviations[:-1, slow].clip(-WILD, WILD)])
            deviations[:, slow] -= self.persistence[slow] * earlier * informative[:, slow]
        return Moves(deviations, observed), informative, following


@dataclass(frozen=True, eq=False)
class Standardizer:
    """z_t = (x_t − μ − ρ·(x_{t−1} − μ)) / σ_t, where σ_t is forecast from earlier periods only."""

    trend: Trend
    expectation: Expectation

    @classmethod
    def fit(cls, values: Floats, slots: Ints, prior_periods: int) -> "Standardizer":
        """Learn from periods × series, with NaN for gaps, and each period's time of day."""
        trend = Trend.fit(values)
        (deviations, _), informative, _ = trend.remove(values, np.zeros(values.shape[1]))
        sizes = np.minimum(np.abs(deviations, out=deviations), WILD, out=deviations)
        return cls(trend, Expectation.fit(sizes, informative, slots, prior_periods))

    @property
    def start(self) -> SeriesMemory:
        """The memory before the first fitted period."""
        return SeriesMemory(np.zeros(len(self.trend.center)), self.expectation.start)

    def apply(self, values: Floats, slots: Ints, memory: SeriesMemory) -> tuple[Moves, Floats, SeriesMemory]:
        """The moves; their expected volatilities, in the panel's units; and the memory after these periods."""
        (moves, observed), informative, last = self.trend.remove(values, memory.last)
        sizes = np.minimum(np.abs(moves), WILD)
        expected, remembered = self.expectation.forecast(sizes, informative, slots, memory.sizes)
        expected *= MEAN_SIZE_TO_SD
        moves /= expected
        expected *= self.trend.span
        return (
            Moves(moves.clip(-LARGEST_MOVE, LARGEST_MOVE, out=moves), observed),
            expected,
            SeriesMemory(last, remembered),
        )

    def next_volatility(self, memory: SeriesMemory) -> Floats:
        """Each series' expected volatility in the coming period, in the panel's units."""
        return self.expectation.next(memory.sizes) * MEAN_SIZE_TO_SD * self.trend.span

    @property
    def usual_volatility(self) -> Floats:
        """Each series' volatility in an average period, in the panel's units."""
        return self.expectation.usual[-1] * MEAN_SIZE_TO_SD * self.trend.span


def _describe(values: Floats) -> Floats:
    """The mean, span and persistence of some series, none of which one wild value can sway."""
    rows = np.ascontiguousarray(values.T)
    seen = ~np.isnan(rows)
    ordered = np.sort(np.where(rows == 0, np.nan, rows))
    counts = np.count_nonzero(seen & (rows != 0), axis=1)
    places = np.rint(np.outer(counts - 1, [0.1, 0.5, 0.9])).astype(np.intp)
    low, median, high = np.take_along_axis(ordered, places, 1).T
    # A series that moves in equal steps, or hardly ever, has no spread among its non-zero values.
    span = np.where(high - low > 1e-9 * np.abs(median), high - low, np.abs(median))
    deviations = ((rows - median[:, None]) / span[:, None]).clip(-WILD, WILD)
    deviations[~seen] = 0
    mean = deviations.sum(1) / seen.sum(1)
    deviations -= mean[:, None]
    deviations *= seen
    deviations.clip(-2, 2, out=deviations)
    pairs = np.count_nonzero(seen[:, 1:] & seen[:, :-1], axis=1)
    variance = np.vecdot(deviations, deviations) / seen.sum(1)
    persistence = divide(np.vecdot(deviations[:, 1:], deviations[:, :-1]), pairs * variance).clip(-0.99, 0.99)
    is_clear = np.abs(persistence) > np.maximum(CLEAR_AUTOCORRELATION, 3 / np.sqrt(pairs + 1))
    return np.array([median + mean * span, span, persistence * is_clear])
