"""Shocks of four kinds and slides, planted in a real panel, and the share of each that a detector finds."""

import numpy as np

KINDS = "market", "sector", "rotation", "lone"
PER_KIND, APART, LOOK_BACK, SLIDE = 15, 20, 60, 5


def plant(values, sectors, seed):
    """A copy with the shocks in it, their periods, and their kinds. Sizes are in the volatility of the days before."""
    rng, planted = np.random.default_rng(seed), values.copy()
    count, names = PER_KIND * len(KINDS), sorted(set(sectors) - {""})
    periods = _spread_periods(rng, len(values), count)
    kinds = rng.permutation(np.repeat(KINDS, PER_KIND))
    for period, kind in zip(periods, kinds, strict=True):
        one, other = (sectors == name for name in rng.choice(names, 2, replace=False))
        lone = np.arange(len(sectors)) == rng.integers(len(sectors))
        pattern = {"market": 3, "sector": 3 * one, "rotation": 2 * one - 2 * other, "lone": 40 * lone}[kind]
        planted[period] += rng.choice([-1, 1]) * pattern * _volatility(values, period)
    return planted, periods, kinds


def shares_found(statistic, periods, kinds):
    """Per kind, the share of planted periods above the level that 1% of the other periods pass."""
    statistic = np.nan_to_num(statistic)
    is_found = statistic[periods] > np.quantile(np.delete(statistic, periods), 0.99)
    return [is_found[kinds == kind].mean() for kind in KINDS]


def plant_slides(values, sectors, seed):
    """A copy with 12 slides of the market and 12 of a sector of ten or more; their first periods; which are which."""
    rng, planted = np.random.default_rng(seed), values.copy()
    names = [name for name in sorted(set(sectors) - {""}) if (sectors == name).sum() >= 10]
    is_market = rng.permutation(np.repeat([True, False], 12))
    starts = _spread_periods(rng, len(values) - 2 * SLIDE, len(is_market))
    for start, everyone in zip(starts, is_market, strict=True):
        pattern = 1.2 * (everyone | (sectors == rng.choice(names)))
        planted[start : start + SLIDE] += rng.choice([-1, 1]) * pattern * _volatility(values, start)
    return planted, starts, is_market


def slides_found(statistic, starts, is_market):
    """The shares of the market's and the sectors' slides with a day, or the day after, above the 1% level."""
    statistic, days = np.nan_to_num(statistic), starts[:, None] + np.arange(SLIDE + 1)
    touched = starts[:, None] + np.arange(2 * SLIDE - 1)
    is_found = statistic[days].max(1) > np.quantile(np.delete(statistic, touched), 0.99)
    return is_found[is_market].mean(), is_found[~is_market].mean()


def _spread_periods(rng, n_periods, count):
    room = n_periods - LOOK_BACK - APART * (count - 1)
    return LOOK_BACK + np.sort(rng.choice(room, count, replace=False)) + APART * np.arange(count)


def _volatility(values, period):
    return values[period - LOOK_BACK : period].std(0)
