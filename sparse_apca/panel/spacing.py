"""Each series' own calendar: how often it has a value, and how long a pause a change may cross."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sparse_apca.core.numerics.arrays import Bools
from sparse_apca.panel.periods import Calendar, week_times

Times = NDArray[np.int64]
"""Microseconds since 1970, or row numbers where the labels are not dates."""

ONE_DAY = 86_400_000_000
LONGEST_DAILY_PAUSE = 14 * ONE_DAY  # Taiwan's New Year closes its market for up to 13 days
LONGEST_WEEKLY_PAUSE = 11 * ONE_DAY  # from a Monday to the next week's Friday
_SLOWER_THAN_DAILY = 5 * ONE_DAY
_REGULAR_SHARE = 0.7
_NAMES = {5: "daily", 10: "weekly", 20: "fortnightly", 45: "monthly", 135: "quarterly"}


class Spacing(NamedTuple):
    """One number per series in each field, in the units of `Times`."""

    step: Times
    """The usual time between two of its values."""
    reach: Times
    """The longest time that a change may cover."""
    reach_in_a_day: Times
    """The same, between two values of one date."""


def times_of(index: list[str], *, may_be_dates: bool = True, any_year: bool = False) -> tuple[Times, bool]:
    """When each period starts, and whether the labels are dates.

    Part of a panel cannot tell: if it is numbered, `may_be_dates` is false, and 1999 is no year. If it is known to be
    dated, `any_year` is true, and 2200 is one.
    """
    calendar = Calendar.of(index, any_year=any_year) if may_be_dates else None
    if calendar is None:
        return np.arange(len(index)), False
    starts = calendar.starts if calendar.iso_starts is None else week_times(index)
    return starts.astype(np.int64), True


def spacing_of(times: Times, seen: Bools, dated: bool) -> Spacing:
    """Judge each series by its own values alone. One with under three values is taken to be like the rest."""
    found = np.zeros((seen.shape[1], 3), dtype=np.int64)
    is_full = seen.all(0)
    if len(times) > 2 and is_full.any():
        found[is_full] = _of_one_series(times, dated)
    known: dict[bytes, tuple[int, int, int]] = {}
    for column in np.flatnonzero(~is_full & (seen.sum(0) > 2) if not is_full.all() else []):
        rows = np.ascontiguousarray(seen[:, column])
        if (pattern := np.packbits(rows).tobytes()) not in known:
            known[pattern] = _of_one_series(times[rows], dated)
        found[column] = known[pattern]
    if (unknown := found[:, 0] == 0).all():
        found[:] = _of_one_series(times, dated)
    else:
        found[unknown] = low_quantile(found[~unknown], 0.5)
    return Spacing(*np.ascontiguousarray(found.T))


def low_quantile(numbers: Times, share: float) -> Times:
    """A quantile of each column that is one of its numbers, the lower of two that tie for it."""
    rank = int((len(numbers) - 1) * share)
    return np.asarray(np.partition(numbers, rank, axis=0)[rank])


def frequency_name(step: int, dated: bool) -> str:
    """A word for a `Spacing.step`, such as "quarterly"."""
    if not dated:
        return "every period" if step == 1 else f"every {step} periods"
    slower = "yearly" if 300 < step / ONE_DAY < 400 else f"every {step // ONE_DAY} days"
    if step < 0.8 * ONE_DAY:
        return f"every {step / 60e6:g} min"
    return next((name for days, name in _NAMES.items() if step < days * ONE_DAY), slower)


def _of_one_series(times: Times, dated: bool) -> tuple[int, int, int]:
    steps = np.diff(times)
    # The lower quartile is still the true step when over half of the values are missing.
    step = int(low_quantile(steps, 0.25)) if len(steps) else ONE_DAY if dated else 1
    reach = step * 3 // 2
    if not dated:
        return step, reach, reach
    reach = max(reach, LONGEST_WEEKLY_PAUSE) if step >= _SLOWER_THAN_DAILY else LONGEST_DAILY_PAUSE
    return step, reach, _reach_in_a_day(times, steps, step) if step < ONE_DAY else ONE_DAY


def _reach_in_a_day(times: Times, steps: Times, step: int) -> int:
    """Regular bars may pause for as long as they do on most days, as over lunch. Ticks may pause at will."""
    days = times // ONE_DAY
    inside = days[1:] == days[:-1]
    steps, days = steps[inside], days[1:][inside]
    if not len(steps) or np.mean(steps == step) < _REGULAR_SHARE:
        return ONE_DAY
    longest = np.maximum.reduceat(steps, np.flatnonzero(np.r_[True, np.diff(days) > 0]))
    return (int(low_quantile(longest, 0.5)) if len(longest) > 1 else step) * 3 // 2
