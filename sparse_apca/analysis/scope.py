"""Did the whole system move, a group of series, or a single one?

Write z for a series' standardized move, and λ for its loading on the factor that led. The series' pull is λz, so
that it counts only if the factor covers it and it did move. The first rule that holds decides:

1. `system` if most series moved unusually, or if the median series clearly went with the factor.
2. `single` if one series has over half of the squared pulls, no other unusual move pulled a third as hard, and
   the factor's other series did not clearly move and together pull half as hard.
3. `system` if the median series went with the factor, a third as far as the series that made the shock.
4. Otherwise `group`.

Typical moves are medians, so that one wild series cannot hide a move of the others.
"""

from typing import NamedTuple

import numpy as np

from sparse_apca.core.numerics.arrays import Bools, Floats, Ints, divide

UNUSUAL = 2.0
"""A standardized move of at least this size is unusual. One in twenty normal draws is as large."""
CLEAR = 1.5
"""Many series have clearly moved together if their median standardized move is at least this."""
FOLLOWING = 1 / 3
"""A series follows a shock if it moves at least this share as far as the series that made it."""
ONE_SIDED = 0.75
"""A factor moves the series one way if at least this share of its loadings have one sign."""
LARGEST = 1e100  # keeps squares finite


class Judgement(NamedTuple):
    """The scope of k periods of N series."""

    is_system: Bools
    is_single: Bools
    is_up: Bools
    """Whether the factor's leading series rose. For a single series, whether that one did."""
    leads: Floats
    """k × N numbers that rank the series as leaders. They are negative for one that went against the factor."""


def leading_side(loadings: Floats) -> Floats:
    """Return the sign that the loadings of a factor's leading series have.

    It is the sign of most loadings if the factor is one-sided, and otherwise that of the largest.

    Parameters
    ----------
    loadings : One row of N loadings per factor.
    """
    signs = np.sign(loadings)
    balance = divide(signs.sum(1), np.abs(signs).sum(1))
    largest = _at(signs, np.abs(loadings).argmax(1))
    return np.where(np.abs(balance) >= 2 * ONE_SIDED - 1, np.sign(balance), largest)


def judge(standardized: Floats, loadings: Floats) -> Judgement:
    """Apply this module's rules to k periods.

    Parameters
    ----------
    standardized : k × N moves, as multiples of each series' usual move, with NaN for a gap.
    loadings : k × N loadings on the factor that led each period. A row of zeros means that none did.
    """
    observed = ~np.isnan(standardized)
    z = np.where(observed, standardized, 0).clip(-LARGEST, LARGEST)
    # Where no factor accounts for a period, every series counts alike, whichever way it went.
    has_factor = (loadings * z).any(1)
    side = np.where(has_factor, leading_side(loadings), 0)
    loadings = np.where(has_factor[:, None], loadings, np.sign(z)) * observed
    loadings = divide(loadings, np.abs(loadings).max(1, keepdims=True))

    pulls = loadings * z
    sizes, unusual = np.abs(pulls), np.abs(z) >= UNUSUAL
    top, hardest = sizes.argmax(1), sizes.max(1)
    dominates = 2 * hardest**2 > np.vecdot(pulls, pulls)
    others = observed.astype(np.float64)  # all observed series, but for one that dominates
    others[np.flatnonzero(dominates), top[dominates]] = 0
    joint = np.vecdot(pulls, others)
    way = np.where(joint < 0, -1.0, 1.0)[:, None]
    with_factor = _Ranked(z * np.sign(loadings) * way)
    typical = with_factor.median(others)

    n_moved = unusual.sum(1)
    is_broad = (2 * n_moved > np.maximum(observed.sum(1), 2)) | (typical >= CLEAR)
    has_rival = (sizes * others * unusual).max(1) >= FOLLOWING * hardest
    has_group = (with_factor.median(np.abs(loadings) * others) >= CLEAR) & (2 * np.abs(joint) >= hardest)
    is_single = dominates & ~(is_broad | has_rival | has_group)
    makers = with_factor.median((pulls * way).clip(0) ** 2 * others)
    is_system = is_broad | (~is_single & (typical >= FOLLOWING * makers))

    leads = np.where(is_single[:, None], sizes**2, pulls * way * np.abs(z))
    is_up = np.where(is_single | ~has_factor, _at(z, leads.argmax(1)), side * way[:, 0]) > 0
    return Judgement(is_system, is_single, is_up, leads)


class _Ranked:
    """Rows of values, sorted once for several weighted medians."""

    def __init__(self, values: Floats) -> None:
        self._values, self._order = values, values.argsort(1)

    def median(self, weights: Floats) -> Floats:
        totals = np.take_along_axis(weights, self._order, 1).cumsum(1)
        middle = (2 * totals >= totals[:, -1:]).argmax(1)
        return np.where(totals[:, -1] > 0, _at(self._values, _at(self._order, middle)), 0)


def _at(rows: np.ndarray, columns: Ints) -> np.ndarray:
    return rows[np.arange(len(rows)), columns]
