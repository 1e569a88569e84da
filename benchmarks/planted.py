"""Shocks of four kinds, planted in a real panel, and the share of each that a detector finds."""

import numpy as np

KINDS = "market", "sector", "rotation", "lone"
PER_KIND, APART, LOOK_BACK = 15, 20, 60


def plant(values, sectors, seed):
    """A copy with the shocks in it, their periods, and their kinds. Sizes are in the volatility of the days before."""
    rng, planted = np.random.default_rng(seed), values.copy()
    count, names = PER_KIND * len(KINDS), sorted(set(sectors) - {""})
    room = len(values) - LOOK_BACK - APART * (count - 1)
    periods = LOOK_BACK + np.sort(rng.choice(room, count, replace=False)) + APART * np.arange(count)
    kinds = rng.permutation(np.repeat(KINDS, PER_KIND))
    for period, kind in zip(periods, kinds, strict=True):
        one, other = (sectors == name for name in rng.choice(names, 2, replace=False))
        lone = np.arange(len(sectors)) == rng.integers(len(sectors))
        pattern = {"market": 3, "sector": 3 * one, "rotation": 2 * one - 2 * other, "lone": 40 * lone}[kind]
        planted[period] += rng.choice([-1, 1]) * pattern * values[period - LOOK_BACK : period].std(0)
    return planted, periods, kinds


def shares_found(statistic, periods, kinds):
    """Per kind, the share of planted periods above the level that 1% of the other periods pass."""
    statistic = np.nan_to_num(statistic)
    is_found = statistic[periods] > np.quantile(np.delete(statistic, periods), 0.99)
    return [is_found[kinds == kind].mean() for kind in KINDS]
