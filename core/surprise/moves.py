"""From each series' values to its unexpected moves, in units of the volatility expected the period before."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sparse_apca.core.numerics import lazy_scipy as scipy
from sparse_apca.core.numerics.arrays import Bools, Floats, Ints, blocks, divide, fill, tally
from sparse_apca.core.surprise.expectation import Expectation
from sparse_apca.core.surprise.volatility import MEAN_SIZE_TO_SD

CLEAR_AUTOCORRELATION = 0.15
WILD = 15
"""A value this many spans from the median (38 standard deviations of a normal law) is learnt from as if there."""
LARGEST_MOVE = 1e4
LEVEL = 0.25
"""A series whose mean is so many spans from zero is a level. Changes are centred on zero."""
LONGEST_HOLIDAY = 3
"""If nothing moves for more periods than this, the feed was stuck, and its next move covers them all."""
CONSTANT_AFTER = 30
BREAK = 100.0
"""The standardized size of a move that ends a constancy, for which no volatility is known."""


class StandardizedMoves(NamedTuple):
    """Periods × series. `standardized` is zero where a series is not `observed`."""

    standardized: Floats
    observed: Bools


class SeriesMemory(NamedTuple):
    """What the next period's forecasts need from the past."""

    last: Floats
    sizes: Floats
    wild: Floats = np.empty(0)
    """The sizes of each series' last two moves. It is empty unless one of them was wild."""
    unmoved_for: Floats = np.empty(0)
    """How many zeros each series has had if it has had nothing else, and otherwise NaN. It may be empty."""
    stuck_for: int = 0
    """In how many of the last periods nothing moved."""


@dataclass(frozen=True, eq=False)
class Trend:
    """The expected part of each series: its mean, and its first autocorrelation where that is clear.

    Parameters
    ----------
    center : Each series' mean, with wild values capped.
    span : The distance between its 10th and 90th percentiles, which is the unit of every deviation here.
    persistence : The first autocorrelation, or zero.
    stale_share : In a period with a larger share of exact zeros among changes, those are prices carried over a holiday.
    """

    center: Floats
    span: Floats
    persistence: Floats
    stale_share: float

    @classmethod
    def fit(cls, values: Floats) -> "Trend":
        """Learn from periods × series, with NaN for gaps. Every series must vary."""
        parts = [_describe(values[:, part]) for part in blocks(values.shape[1], len(values))]
        counts = values.shape[1] - tally(np.isnan(values), 1)
        zero_share = np.median(divide(tally(values == 0, 1), counts)[counts > 0])
        center, span, persistence = np.hstack(parts)
        return cls(center, span, persistence, float(0.25 + 2 * zero_share))

    def remove(self, values: Floats, last: Floats) -> tuple[StandardizedMoves, Bools, Floats]:
        """The unexpected moves in spans; which of them tell of volatility; and the last period's deviation.

        A change of exactly zero tells nothing: a stale or pegged price would look ever calmer, and then make a
        shock. In a level, zero is a value like any other.
        """
        zero, observed = values == 0, ~np.isnan(values)
        zero[:, np.abs(self.center) > LEVEL * self.span] = False
        informative = observed & ~zero
        # One unchanged series is no holiday, even among three.
        is_holiday = tally(zero, 1) > np.maximum(self.stale_share * tally(observed, 1), 1)
        observed[is_holiday] = informative[is_holiday]
        with np.errstate(over="ignore"):
            deviations = values - self.center
            deviations /= self.span
        fill(deviations, ~observed, 0)
        following = deviations[-1].clip(-WILD, WILD)
        if len(slow := np.flatnonzero(self.persistence)):
            earlier = np.vstack([last[slow], deviations[:-1, slow].clip(-WILD, WILD)])
            deviations[:, slow] -= self.persistence[slow] * earlier * informative[:, slow]
        return StandardizedMoves(deviations, observed), informative, following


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
        zeros = np.zeros(len(self.trend.center))
        return SeriesMemory(zeros, self.expectation.start, unmoved_for=zeros)

    def apply(
        self, values: Floats, slots: Ints, memory: SeriesMemory
    ) -> tuple[StandardizedMoves, Floats, SeriesMemory]:
        """The moves; their expected volatilities, in the panel's units; and the memory after these periods."""
        (moves, observed), informative, last = self.trend.remove(values, memory.last)
        covered, stuck_for = _periods_covered(values, informative, memory.stuck_for)
        if (covered > 1).any():
            moves /= np.sqrt(covered)[:, None]
        sizes, wild = _learnt_sizes(np.abs(moves), memory.wild)
        expected, remembered = self.expectation.forecast(sizes, informative, slots, memory.sizes)
        expected *= MEAN_SIZE_TO_SD
        moves /= expected
        unmoved_for = memory.unmoved_for
        if len(unmoved_for):
            breaks, unmoved_for = _breaks(values, unmoved_for)
            moves[breaks] = np.copysign(np.maximum(np.abs(moves[breaks]), BREAK), moves[breaks])
        expected *= self.trend.span
        return (
            StandardizedMoves(moves.clip(-LARGEST_MOVE, LARGEST_MOVE, out=moves), observed),
            expected,
            SeriesMemory(last, remembered, wild, unmoved_for, stuck_for),
        )

    def next_volatility(self, memory: SeriesMemory) -> Floats:
        """Each series' expected volatility in the coming period, in the panel's units."""
        return self.expectation.next(memory.sizes) * MEAN_SIZE_TO_SD * self.trend.span

    @property
    def usual_volatility(self) -> Floats:
        """Each series' volatility in an average period, in the panel's units."""
        return self.expectation.usual[-1] * MEAN_SIZE_TO_SD * self.trend.span


def break_rarity(n_broken: int, n_constant: int, n_periods: int) -> float:
    """How rare it is that so many of the series that were constant for `n_periods` move in one period.

    It had not happened in those periods. But among very many constant series, a few will move together by chance,
    at a rate of up to once in `n_periods` each. One series alone makes no shock.
    """
    if n_broken < 2:
        return 1.0
    return max(float(scipy.special.pdtrc(n_broken - 1, n_constant / n_periods)), 1 / (n_periods + 1))


def first_moves(values: Floats, unmoved_for: Floats) -> Iterator[tuple[int, Ints, int, float]]:
    """Each row in which series move after many zeros and nothing else: those series, the zeros and the rarity."""
    columns = np.flatnonzero(~np.isnan(unmoved_for))
    own = values[:, columns]
    has_moved = np.abs(own) > 0
    firsts = np.where(has_moved.any(0), has_moved.argmax(0), len(own))
    counts = unmoved_for[columns] + ((own == 0) & (np.arange(len(own))[:, None] < firsts)).sum(0)
    ended = (firsts < len(own)) & (counts >= CONSTANT_AFTER)
    for row in np.unique(firsts[ended]).tolist():
        broken = ended & (firsts == row)
        n_zeros = int(counts[broken].min())
        yield (
            row,
            columns[broken],
            n_zeros,
            break_rarity(int(broken.sum()), int((firsts >= row).sum()), n_zeros),
        )


def _breaks(values: Floats, unmoved_for: Floats) -> tuple[Bools, Floats]:
    """The cells in which several constant series first move, against all chance; and the memory after."""
    breaks = np.zeros(values.shape, dtype=bool)
    for row, columns, n_zeros, rarity in first_moves(values, unmoved_for):
        breaks[row, columns] = rarity <= 1 / n_zeros
    after = np.where((np.abs(values) > 0).any(0), np.nan, unmoved_for + (values == 0).sum(0))
    return breaks, after[:0] if np.isnan(after).all() else after


def _periods_covered(values: Floats, informative: Bools, stuck_for: int) -> tuple[Ints, int]:
    """How many periods each row's move covers, and for how many nothing has moved by the end."""
    is_stuck, rows = np.asarray(~informative.any(1)), np.arange(1, len(values) + 1)
    if not (stuck_for or is_stuck.any()):
        return np.ones_like(rows), 0
    is_stuck[is_stuck] = (values[is_stuck] == 0).any(1)
    runs = np.r_[stuck_for, rows - np.maximum.accumulate(np.where(is_stuck, -stuck_for, rows))]
    return 1 + runs[:-1] * (runs[:-1] > LONGEST_HOLIDAY), int(runs[-1])


def _learnt_sizes(sizes: Floats, wild: Floats) -> tuple[Floats, Floats]:
    """The sizes to learn from, and the memory of wild ones.

    A wrong value gives one or two wild moves, which are capped. From the third in a row the series has changed its
    ways, as a currency does when it floats, and a cap would make each later period a shock.
    """
    if not len(wild) and sizes.max() <= WILD:
        return sizes, wild
    both = np.vstack([wild if len(wild) else np.zeros((2, sizes.shape[1])), sizes.clip(max=1e12)])
    earlier = both[:-2], both[1:-1]
    caps = np.where(np.minimum(*earlier) > WILD, 4 * np.maximum(*earlier), WILD)
    return np.minimum(sizes, caps), both[-2:].copy() if both[-2:].max() > WILD else np.empty(0)


def _describe(values: Floats) -> Floats:
    """The mean, span and persistence of some series, none of which one wild value can sway."""
    rows = np.ascontiguousarray(values.T)
    gaps, zeros = np.isnan(rows), rows == 0
    counts, ordered = rows.shape[1] - tally(gaps, 1), fill(rows.copy(), zeros, np.nan)
    ordered.sort()
    places = np.rint(np.outer(counts - tally(zeros, 1) - 1, [0.1, 0.5, 0.9])).astype(np.intp)
    low, median, high = np.take_along_axis(ordered, places, 1).T
    # A series that moves in equal steps, or hardly ever, has no spread among its non-zero values.
    span = np.where(high - low > 1e-9 * np.abs(median), high - low, np.abs(median))
    deviations = np.subtract(rows, median[:, None], out=ordered)
    deviations /= span[:, None]
    mean = fill(deviations.clip(-WILD, WILD, out=deviations), gaps, 0).sum(1) / counts
    deviations -= mean[:, None]
    fill(deviations.clip(-2, 2, out=deviations), gaps, 0)
    pairs = tally(~(gaps[:, 1:] | gaps[:, :-1]), 1)
    variance = np.vecdot(deviations, deviations) / counts
    persistence = divide(np.vecdot(deviations[:, 1:], deviations[:, :-1]), pairs * variance).clip(-0.99, 0.99)
    is_clear = np.abs(persistence) > np.maximum(CLEAR_AUTOCORRELATION, 3 / np.sqrt(pairs + 1))
    return np.array([median + mean * span, span, persistence * is_clear])
