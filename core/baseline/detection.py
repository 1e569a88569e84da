"""Tells whether a panel needs a baseline. Every fit asks, so it looks at a few series only."""

import numpy as np

from sparse_apca.core.baseline.calendar import DAY, WEEK, YEAR, Dates, Rhythm
from sparse_apca.core.baseline.smoothing import window_means
from sparse_apca.core.numerics import lazy_scipy as scipy
from sparse_apca.core.numerics.arrays import Floats, Ints, divide, medians, zero_filled

N_SERIES = 15
_ROWS = 1100
_CHANCE = 1e-4
_LEAST_SHARE = 0.12  # of the variance of the changes
_LEAST_PATTERN = 0.003  # of the level; a bond fund gains three days' interest each Monday
_LEAST_NOISE = 0.01  # of the level; a pegged price is noisy too, but by far less
_LAG = 12


def find_patterns(values: Floats, times: Ints, rhythm: Rhythm) -> list[str]:
    """The patterns of the calendar that most of these series follow, such as "weekday".

    The test is on changes, so that the swings of a random walk are not taken for seasons.
    """
    if rhythm.frequency == "other":
        return []
    is_positive = not (values < 0).any()
    with np.errstate(all="ignore"):
        if is_positive:
            values = np.log(values + 0.05 * divide(zero_filled(values).sum(0), (values >= 0).sum(0)))
            values[np.isinf(values)] = np.nan
        least, found = _LEAST_PATTERN * is_positive, []
        recent = slice(-max(_ROWS, 6 * WEEK // rhythm.step), None)
        cycles = rhythm.cycles(times[recent]) if rhythm.frequency != "monthly" else []
        changes = np.diff(values[recent], axis=0)
        for cycle in cycles:
            is_clear, left = _test(changes, cycle.slots[1:], least)
            if is_clear:
                found.append(cycle.name)
                changes = left
        if times[-1] - times[0] > 1.8 * YEAR:
            months = Dates.of(times // DAY).month
            firsts = np.flatnonzero(np.diff(months, prepend=-1))
            means = window_means(values, firsts, np.r_[firsts[1:], len(times)])
            if _test(np.diff(means, axis=0), months[firsts[1:]], least)[0]:
                found.append("time of year")
    return found


def is_noisy_level(values: Floats) -> bool:
    """Whether most series are positive amounts that scatter around a level, as counts do.

    A price strays further in twelve periods than in one, by √12. Such an amount hardly does.
    """
    values = values[-_ROWS:]
    if len(values) < 3 * _LAG or (values < 0).any():
        return False
    with np.errstate(all="ignore"):
        level = medians(values)
        near, far = (_clipped(np.abs(values[lag:] - values[:-lag])) for lag in (1, _LAG))
        near, far = (divide(zero_filled(one).sum(0), (one >= 0).sum(0)) for one in (near, far))
    are_growth_factors = (np.abs(level - 1) < 0.03) & (near < 0.2)
    is_noisy = (far < 1.6 * near) & (near > _LEAST_NOISE * level) & ~are_growth_factors
    return bool(2 * is_noisy.sum() > np.count_nonzero(far))


def _clipped(changes: Floats) -> Floats:
    sizes = np.abs(changes[:: 1 + len(changes) // 200 * 2])
    limit = 4 * medians(np.where(sizes > 0, sizes, np.nan))
    return np.asarray(changes.clip(-zero_filled(limit), zero_filled(limit)))


def _test(changes: Floats, slots: Ints, least: float) -> tuple[bool, Floats]:
    """Whether the slots explain the changes, by an analysis of variance; and the changes less their slots' means."""
    if len(changes) < 8:
        return False, changes
    seen, clipped = ~np.isnan(changes), zero_filled(_clipped(changes))
    cells = (slots[:, None] * changes.shape[1] + np.arange(changes.shape[1])).ravel()

    def by_slot(weights: np.ndarray) -> Floats:
        size = (slots.max() + 1) * changes.shape[1]
        return np.asarray(np.bincount(cells, weights.ravel(), size), float).reshape(-1, changes.shape[1])

    counts, sums = by_slot(seen), by_slot(clipped)
    n, n_slots = counts.sum(0), np.count_nonzero(counts, axis=0)
    overall = sums.sum(0) ** 2 / n
    total, between = (clipped**2).sum(0) - overall, divide(sums**2, counts).sum(0) - overall
    noise = np.maximum(total - between, 1e-12 * total) / (n - n_slots)
    chance = scipy.special.fdtrc(n_slots - 1, n - n_slots, between / (n_slots - 1) / noise)
    explained = between - (n_slots - 1) * noise
    # A slower series, repeated to fill the panel, moves on the same few slots and has no pattern.
    moves_often = 4 * np.count_nonzero(clipped, axis=0) > n
    is_clear = (chance < _CHANCE) & (explained > np.maximum(_LEAST_SHARE * total, least**2 * n)) & moves_often
    if 2 * is_clear.sum() < max(np.count_nonzero(total > 0), 1):
        return False, changes
    return True, changes - divide(by_slot(zero_filled(changes)), counts)[slots]
