"""Which periods hold too few series to speak for the panel."""

import numpy as np

from sparse_apca.core.diagnostics.warnings import THIN_PERIOD_SERIES
from sparse_apca.core.numerics.arrays import Bools, Ints, first_marked, tally
from sparse_apca.panel.periods import weekdays
from sparse_apca.panel.spacing import ONE_DAY, Spacing, Times, low_quantile

ALWAYS_ENOUGH_SERIES = 30
MOSTLY_EMPTY = 0.9
"""The share of empty cells above which a panel is said to be mostly empty."""
_OTHER_FREQUENCY = 2.2  # above 2, as months differ in length


def typical_step(spacing: Spacing) -> int:
    """The panel's frequency, which is that of its median series."""
    return int(low_quantile(spacing.step, 0.5))


def is_slower(spacing: Spacing) -> Bools:
    """Which series are of a lower frequency than the panel."""
    return spacing.step > _OTHER_FREQUENCY * typical_step(spacing)


def is_faster(spacing: Spacing) -> Bools:
    """Which series are of a higher frequency than the panel."""
    return spacing.step * _OTHER_FREQUENCY < typical_step(spacing)


def too_few(n_observed: Ints, n_expected: Ints | int, is_weekend: Bools | bool = False) -> Bools:
    """Whether so few series cannot stand for so many: under 30, and a quarter or less, or one of three.

    A weekend comes every week, so there any minority of under 30 series is too few.
    """
    is_few = (4 * n_observed <= n_expected) | ((n_observed == 1) & (n_expected >= 3))
    is_few |= is_weekend & (2 * n_observed < n_expected)
    return np.asarray(is_few & (n_observed < ALWAYS_ENOUGH_SERIES))


def thin_periods(seen: Bools, times: Times, spacing: Spacing) -> Bools:
    """The periods on which only a few series have a value, such as the weekends of one coin among stocks.

    Series that have not begun, have ended or are of a lower frequency are not expected, so an unbalanced panel
    keeps its early years for as long as they have five series. Nor are more expected than the typical series ever
    has beside it. Where a few values are scattered over many series, their count is chance, and no period is thin.
    """
    counts, lengths = tally(seen, 1), tally(seen, 0)
    regular = (lengths > 0) & ~is_slower(spacing)
    if not regular.any():
        return np.zeros(len(seen), dtype=bool)
    is_full = counts == seen.shape[1]
    company = counts[is_full].sum() + np.einsum("t,ti->i", counts[~is_full], seen[~is_full])
    usual = min(round(np.median(company[regular] / lengths[regular])), int(regular.sum()))
    begins = np.sort((times[first_marked(seen)] - spacing.reach)[regular])
    ends = np.sort((times[-1 - first_marked(seen[::-1])] + spacing.reach)[regular])
    running = np.searchsorted(begins, times, "right") - np.searchsorted(ends, times)
    expected = np.where(counts < THIN_PERIOD_SERIES, usual, np.minimum(running, usual))
    is_scattered = (10 * usual <= running) & (usual < ALWAYS_ENOUGH_SERIES)
    n_regular = counts - np.count_nonzero(seen[:, ~regular], axis=1)
    is_weekend = (weekdays(times.astype("M8[us]")) >= 5) & (typical_step(spacing) <= ONE_DAY)
    return too_few(n_regular, expected, is_weekend) & (counts > 0) & ~is_scattered
