"""Follows each series' level once its patterns are out, and says how much of a gap carries into the next period.

Everything here rests on earlier rows, except that after an odd period the row itself says whether it went on or back.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sparse_apca.core.baseline.calendar import YEAR, Cycle, Rhythm
from sparse_apca.core.baseline.smoothing import (
    BySlot,
    decayed_sum,
    fading_mean,
    lagged,
    median_of_five,
    median_of_three,
    running_median,
    window_means,
)
from sparse_apca.core.numerics.arrays import Bools, Floats, Ints, divide, medians, zero_filled

ODD = 1.8
"""A period is odd if its median series is this many usual sizes from what was expected."""
_ODD_ALONE = 3.0
_ODD_WEIGHT = 0.15
_CLIP = 3.0
_DRIFT_RATE = 0.2
_LEVEL_RATE = 0.15
_CARRY_RATES = 0.3, 0.05
_POOLED_PERIODS = 30
_SIZE_NOISE = 0.25  # the variance of one period's mean size, over its square
_CELLS_LEARNT = 40_000
_NEVER_STRAYED = 1000  # times the least gap that counts
_DOUBT = 0.13  # of the part of a shock that goes on
_MEAN_SIZE_TO_SD = 1.3  # with the largest gaps clipped


def drift(values: Floats, cycle: Cycle, by_slot: BySlot, width: int) -> Floats:
    """How far each period's slot has lately stood from the `width` periods around it: the pattern's slow change."""
    previous = by_slot.previous
    starts = previous - width // 2
    around = window_means(values, starts, np.minimum(starts + width, np.arange(len(values))))
    contrasts = zero_filled(values.take(previous, 0) - around)
    contrasts[previous < 0] = 0
    grid = by_slot.spread(contrasts, fill=0)
    padded = np.concatenate([np.zeros((4, *grid.shape[1:]), grid.dtype), grid])
    latest = [padded[4 - lag : len(padded) - lag] for lag in range(5)]
    # Holidays can take the same weekday twice running. A month comes too seldom to wait for three.
    typical = median_of_three(*latest[:3]) if cycle.length == YEAR else median_of_five(*latest)
    return by_slot.gather(decayed_sum(typical, _DRIFT_RATE))


def normal_level(values: Floats, rhythm: Rhythm) -> Floats:
    """Each period's level from the ones before. A change moves it only after some days, or two months."""
    depth = 1 if rhythm.frequency == "monthly" else 2
    if rhythm.frequency == "intraday":
        depth = max(round(np.log(3 * rhythm.per_day) / np.log(3)), 2)
    return lagged(fading_mean(running_median(values, depth), _LEVEL_RATE / 3 ** max(depth - 2, 0)))


def usual_sizes(gaps: Floats, by_slot: BySlot, n_slots: int, least: Floats) -> Floats:
    """Slots × series: a robust standard deviation. A series borrows the slots' pattern from the others."""
    sizes = np.abs(gaps)
    some = sizes[np.linspace(0, len(sizes) - 1, min(len(sizes), 401)).astype(np.intp)]
    # A series that hardly ever strays must not learn its usual size from the one time that it did.
    trust = np.minimum(4 * divide((some > least).sum(0), (some >= 0).sum(0)), 1)
    overall = medians(np.where(some > least, some, np.nan)) * trust
    overall = np.where(trust > 0, overall, _NEVER_STRAYED * least)
    grid = by_slot.spread(sizes / overall.astype(sizes.dtype))
    counts = np.count_nonzero(~np.isnan(grid), axis=0)
    typical = medians(grid[:: 1 + len(grid) // 30].swapaxes(0, 1).reshape(len(counts), -1), 1)
    sums = np.fmax(np.minimum(grid, 4 * np.fmax(typical, 1)[:, None]), 0).sum(0)
    pooled = _steadied(divide(sums.sum(1), counts.sum(1)), counts.max(1))[:, None]
    table = np.full((n_slots, gaps.shape[1]), pooled.mean())
    table[by_slot.slots] = (sums + _POOLED_PERIODS * pooled) / (counts + _POOLED_PERIODS)
    return np.asarray(table.clip(0.3) * overall * _MEAN_SIZE_TO_SD, gaps.dtype)


def _steadied(sizes: Floats, visits: Ints) -> Floats:
    """The slots' sizes, drawn to their mean as far as chance explains how they differ."""
    mean = np.average(sizes, weights=visits + 1e-9) or 1.0
    chance = _SIZE_NOISE * mean**2 / np.maximum(visits, 1e-9)
    real = max(np.average((sizes - mean) ** 2 - chance, weights=visits + 1e-18), 0) + (0.05 * mean) ** 2
    return np.asarray(mean + (sizes - mean) * real / (real + chance))


def is_odd(gaps: Floats, sizes: Floats) -> Bools:
    """Whether most of each period's series are far from what was expected."""
    n_far = np.count_nonzero(np.abs(gaps) > ODD * sizes, axis=1)
    return np.asarray(2 * n_far > np.count_nonzero(~np.isnan(gaps), axis=1))


@dataclass(frozen=True, eq=False)
class Recent:
    """What the gaps from the level, up to the period before, say of each period's."""

    signs: Floats
    """The last gap, a fast and a slow mean of the gaps, and the panel's last gap; by periods × series."""
    clipped: Floats
    is_odd: Bools

    @classmethod
    def of(cls, gaps: Floats, sizes: Floats, table: Floats) -> "Recent":
        """`sizes` are the rows of `table` for these periods."""
        odd, limit, least = is_odd(gaps, sizes), _CLIP * sizes, table.min(0)
        clipped = zero_filled(gaps.clip(-limit, limit))
        # A noisy slot says less about the level.
        last = clipped[:-1] / sizes[:-1]
        calm = last * np.where(odd[:-1], _ODD_WEIGHT, 1).astype(gaps.dtype)[:, None]
        signs = np.zeros((4, *gaps.shape), gaps.dtype)
        signs[0, 1:], signs[3, 1:] = last, last.mean(1, keepdims=True)
        signs[1, 1:], signs[2, 1:] = (decayed_sum(calm, rate) for rate in _CARRY_RATES)
        signs *= least
        return cls(signs, clipped, odd)

    def learn(self, gaps: Floats, sizes: Floats) -> Floats:
        """Each series' weights of the signs, by least squares on ordinary periods, drawn towards the panel's."""
        is_ordinary = ~(self.is_odd | np.r_[True, self.is_odd[:-1]])
        rows = np.flatnonzero(is_ordinary)
        rows = rows[
            np.linspace(0, len(rows) - 1, min(len(rows), max(_CELLS_LEARNT // gaps.shape[1], 400))).astype(
                np.intp
            )
        ]
        weights = ~np.isnan(gaps[rows]) / sizes[rows]
        design = np.ascontiguousarray((self.signs[:, rows] * weights).transpose(2, 0, 1))
        grams, crosses = design @ design.mT, design @ (self.clipped[rows] * weights).T[..., None]
        ridge = np.eye(len(self.signs))
        pooled = np.linalg.solve(grams.mean(0) + ridge, crosses.mean(0))
        return np.ascontiguousarray(
            np.linalg.solve(grams + 20 * ridge, crosses + 20 * pooled)[..., 0].T, gaps.dtype
        )

    def carried(self, weights: Floats) -> Floats:
        """The part of each period's gap that was to be expected."""
        return np.asarray(np.einsum("kti,ki->ti", self.signs, weights))


class Errors(NamedTuple):
    """Periods × series: each value less what was expected, and the usual size of that."""

    errors: Floats
    sizes: Floats


def on_or_back(values: Floats, forecast: Floats, sizes: Floats, was_far: Bools) -> Errors:
    """After an odd period it is ordinary to go on, to go back to where the odd ones began, or to be between.

    So a recovery is no shock, and a lasting change is one at its start only. `was_far` marks the periods that were
    odd for their level, however well they were forecast.
    """
    found = Errors(values - forecast, sizes)
    odd = was_far | is_odd(*found)
    # The level lags, and may first give way when a spell is over.
    odd[:-1] |= is_odd(forecast[1:] - forecast[:-1], sizes[1:])
    # A day on which all is closed does not end a spell.
    latest = np.maximum.accumulate(np.where(np.isnan(np.fmax.reduce(values, axis=1)), 0, np.arange(len(odd))))
    odd = odd[latest]
    rows = np.flatnonzero(odd[:-1]) + 1
    last = values[latest[rows - 1]]
    np.copyto(last, values[latest[(latest[rows - 1] - 1).clip(0)]], where=np.isnan(last))
    begins = odd & ~np.r_[False, odd[:-1]]
    began = np.maximum.accumulate(np.where(begins, np.arange(len(odd)), 0))[rows - 1]
    back, on = (np.where(np.isnan(one), forecast[rows], one) for one in (forecast[began], last))
    _allow_between(found, values, rows, back, on)
    return found


def allow_new_habits(found: Errors, values: Floats, level: Floats, was_far: Bools, previous: Ints) -> None:
    """A slot that was odd on its last two visits, as Sundays are after a new timetable, may be so again."""
    is_habit = was_far[previous] & (previous >= 0)
    rows = np.flatnonzero(is_habit & is_habit[previous])
    back = values[rows] - found.errors[rows]
    on = level[rows] + values[previous[rows]] - level[previous[rows]]
    _allow_between(found, values, rows, back, np.where(np.isnan(on), back, on))


def _allow_between(found: Errors, values: Floats, rows: Ints, back: Floats, on: Floats) -> None:
    """Expect these rows at the point from `back` to `on` that fits all their series, where that fits better."""
    errors, sizes = found
    whole, taken = (on - back) / sizes[rows], (values[rows] - back) / sizes[rows]
    weights = whole.clip(-3, 3) * ~np.isnan(taken)
    share = divide(zero_filled(taken * weights).sum(1), zero_filled(whole * weights).sum(1))
    gone_on = share.clip(0, 1)[:, None] * whole
    left = taken - gone_on
    is_better = zero_filled(np.abs(left)).sum(1) < zero_filled(np.abs(errors[rows]) / sizes[rows]).sum(1)
    rows = rows[is_better]
    errors[rows] = left[is_better] * sizes[rows]
    sizes[rows] *= np.hypot(1, _DOUBT * zero_filled(gone_on[is_better]))


def allow_lone_steps(errors: Floats, values: Floats, gaps: Floats, sizes: Floats) -> None:
    """A series that was far from its level by itself may also stay where it was."""
    steps = values[1:] - values[:-1]
    stays = (np.abs(gaps[:-1]) > _ODD_ALONE * sizes[:-1]) & (np.abs(steps) < np.abs(errors[1:]))
    np.copyto(errors[1:], steps, where=stays)
