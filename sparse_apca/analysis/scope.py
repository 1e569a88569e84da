"""Did the whole system move, a group of series, or a single one?

Write z for a series' standardized move, and λ for its loading on the factor that led. The series' pull is λz, so
that it counts only if the factor covers it and it did move. The first rule that holds decides:

1. `system` if most series moved unusually, or most moved clearly and the same way.
2. `single` if one series has over half of the squared pulls, and no company: see `_has_company`. A method whose
   shocks are `joint` skips this rule.
3. `system` if the median series went with the factor, a third as far as the series that made the shock.
   Unless the factor is broad, it must also have moved clearly.
4. Otherwise `group`.

These rules count series, so that one wild series cannot hide a move of the others. But a group that holds half
of the panel would pass for the system by its size alone, and `is_confined` finds that case. Whatever the groups,
a period on which the median series moved unusually is the system's.
"""

from typing import NamedTuple

import numpy as np

from sparse_apca.analysis.grouping import Grouping
from sparse_apca.core.numerics.arrays import (
    Bools,
    Floats,
    Ints,
    divide,
    medians,
    tally,
    zero_filled,
    zero_gaps,
)
from sparse_apca.core.surprise.kinds import cap_largest

UNUSUAL = 2.0
"""A standardized move of at least this size is unusual. About one in twenty normal draws is as large."""
CLEAR = 1.5
"""Many series have clearly moved together if most of their standardized moves are at least this."""
FOLLOWING = 1 / 3
"""A series follows a shock if it moves at least this share as far as the series that made it."""
BROAD = 0.55
"""A factor is broad if it is spread over at least this share of the series."""
LARGE_GROUP = 0.4
"""A group with this share of the observed series can decide their median alone."""
_BY_CHANCE = 0.05
_LARGEST = 1e100  # keeps squares finite


class Judgement(NamedTuple):
    """The scope of k periods of N series. A period that is neither the system's nor a single series' is a group's."""

    is_system: Bools
    is_single: Bools
    hardest: Ints
    """The series with the hardest pull, which is the one that moved if the period is a single series'."""


def spread_of(loadings: Floats) -> Floats:
    """Return over how many series a factor is spread, in effect: (Σ|λ|)² / Σλ²."""
    return divide(np.abs(loadings).sum(-1) ** 2, np.vecdot(loadings, loadings))


def without_wildest(z: Floats) -> Floats:
    """The moves with each period's largest cut down to its second largest, so that it cannot outvote the rest."""
    return cap_largest(z) if z.shape[1] > 1 else z


def judge(
    standardized: Floats, loadings: Floats, grouping: Grouping | None = None, *, joint: bool = False
) -> Judgement:
    """Apply this module's rules to k × N moves, with NaN for a gap. A row of zero loadings means no factor led."""
    observed = ~np.isnan(standardized)
    z = zero_filled(standardized).clip(-_LARGEST, _LARGEST)
    sizes, n_observed = np.abs(z), tally(observed, 1)
    n_up, n_down = tally(z >= CLEAR, 1), tally(z <= -CLEAR, 1)
    most = np.max([tally(sizes >= UNUSUAL, 1), n_up, n_down], axis=0)
    is_broad = 2 * most > np.maximum(n_observed, 2)
    # If no factor led, or most series moved and it covers few of them, every series counts alike.
    n_covered = tally(loadings * z != 0, 1)
    has_factor = 2 * n_covered > n_observed * is_broad
    loadings = np.where(has_factor[:, None], loadings, np.sign(z)) * observed
    loadings = divide(loadings, np.abs(loadings).max(1, keepdims=True))

    squares = (loadings * z) ** 2
    top = squares.argmax(1)
    dominates = 2 * _at(squares, top) > squares.sum(1)
    is_single = dominates & ~is_broad & (not joint)
    if is_single.any():
        is_single[is_single] = ~_has_company(z[is_single], loadings[is_single])

    others = observed.astype(np.float64)  # all observed series, but for one that dominates
    others[np.flatnonzero(dominates), top[dominates]] = 0
    is_system = is_broad.copy()
    if (rest := ~is_broad & ~is_single).any():
        is_system[rest] = _is_followed(z[rest], loadings[rest], others[rest], has_factor[rest])
    if grouping:
        is_system &= ~is_confined(z * others, others, grouping)
    is_system |= (np.abs(row_medians(standardized)) > UNUSUAL) & (n_observed > 2)
    return Judgement(is_system, is_single & ~is_system, top)


def row_medians(values: Floats) -> Floats:
    """Each row's median without its NaN, or zero if it has nothing else."""
    return zero_gaps(medians(values, 1))


def is_confined(z: Floats, counted: Floats, grouping: Grouping) -> Bools:
    """Return the periods on which a large group moved, and the rest of the panel neither followed nor stirred.

    `counted` is one for each series that counts, and `z` is zero for the others.
    """
    n_all = counted.sum(1, keepdims=True)
    n_inside, total_inside = grouping.sums(counted), grouping.sums(np.abs(z))
    inside = divide(total_inside, n_inside)
    outside = divide(np.abs(z).sum(1, keepdims=True) - total_inside, n_all - n_inside)
    is_large = (n_inside >= LARGE_GROUP * n_all) & (n_all - n_inside >= np.maximum(2, n_all / 5))
    return np.asarray((is_large & (outside < np.minimum(FOLLOWING * inside, CLEAR))).any(1))


def _is_followed(z: Floats, loadings: Floats, counted: Floats, has_factor: Bools) -> Bools:
    """Rule 3, among the series for which `counted` is one."""
    pulls = loadings * z
    way = np.where(np.vecdot(pulls, counted) < 0, -1.0, 1.0)[:, None]
    with_factor = _Ranked(z * np.sign(loadings) * way)
    makers = with_factor.median((pulls * way).clip(0) ** 2 * counted)
    is_narrow = ~has_factor | (spread_of(loadings * counted) < BROAD * counted.sum(1))
    return with_factor.median(counted) >= np.maximum(FOLLOWING * makers, CLEAR * is_narrow)


def _has_company(z: Floats, loadings: Floats) -> Bools:
    """Whether the series with the hardest pull had company, in any of four ways."""
    top = np.abs(loadings * z).argmax(1)
    own_z, own_pull = np.abs(_at(z, top))[:, None], _at(loadings * z, top)[:, None]
    weights = np.abs(loadings)
    weights[np.arange(len(z)), top] = 0
    along = z * np.sign(loadings)
    # Another unusual move pulled nearly as hard.
    rivals = (np.abs(z) >= UNUSUAL) & (weights * np.abs(z) >= FOLLOWING * np.abs(own_pull))
    # One of the factor's next series moved nearly as far. Its pull is small if the first dwarfs all other loadings.
    is_next = weights > FOLLOWING * weights.max(1, keepdims=True)
    nearly_as_far = np.maximum(own_z / 2, 2 * CLEAR)
    peers = is_next & (along * np.sign(own_pull) >= nearly_as_far)
    # More series of any kind moved nearly as far than do by chance.
    is_crowded = (np.abs(z) >= nearly_as_far).sum(1) > np.maximum(2, _BY_CHANCE * z.shape[1])
    # The factor's other series would have made a shock without it.
    joint = np.vecdot(weights, along)[:, None]
    are_many = 2 * np.abs(joint) >= np.abs(own_pull)
    return (
        is_crowded
        | (rivals | peers).any(1)
        | (are_many[:, 0] & (_Ranked(along * np.sign(joint)).median(weights) >= CLEAR))
    )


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
