"""Follows summer time in a panel that is stamped in UTC, where people keep their hours and the labels do not.

No time zone is known. On each weekend when some region's clocks change, the rows are compared with those of a week
before, as they are and moved by an hour. A panel in local time never fits better when it is moved.
"""

from collections.abc import Iterator

import numpy as np

from sparse_apca.core.baseline.calendar import DAY, HOUR, WEEK, Dates, Rhythm
from sparse_apca.core.baseline.smoothing import decayed_sum
from sparse_apca.core.numerics.arrays import Floats, Ints, medians, zero_filled

# The month from 0, which Sunday of it (−1 for the last), and the hours gained: North America, Europe, Australasia.
_CHANGES = (2, 1, 1), (10, 0, -1), (2, -1, 1), (9, -1, -1), (3, 0, -1), (8, -1, 1), (9, 0, 1)
_BEGINS, _SURE, _SETTLED = -12 * HOUR, 12 * HOUR, 4 * DAY  # from the Sunday's midnight
_CLEARLY_BETTER = 0.8


def clock_shifts(values: Floats, times: Ints, rhythm: Rhythm, known: Ints) -> Ints:
    """What to add to each time so that the hours stay in place. Each rests on its own row and earlier ones.

    `known` holds the shifts of the first rows, which are kept.
    """
    shifts = np.full(len(times), known[-1] if len(known) else 0)
    if rhythm.frequency == "intraday" and HOUR % rhythm.step == 0:
        for sunday, gain in _sundays(times[max(len(known) - 1, 0)] - _SETTLED, times[-1] - _BEGINS):
            first, stop = np.searchsorted(times, [sunday + _BEGINS, sunday + _SETTLED]).tolist()
            if 0 < first < stop:
                before = known[first - 1] if first <= len(known) else shifts[first - 1]
                for_now, for_good = _is_moved(values, times, slice(first, stop), gain, sunday, rhythm)
                shifts[first:stop] = before + gain * for_now
                shifts[stop:] = before + gain * for_good
    shifts[: len(known)] = known
    return shifts


def _sundays(start: int, end: int) -> Iterator[tuple[int, int]]:
    dates = Dates.of(np.arange(start // DAY, end // DAY + 1))
    for at in np.flatnonzero(dates.weekday == 6).tolist():
        places = dates.day[at] // 7, -1 - dates.days_left[at] // 7
        for month, place, hours in _CHANGES:
            if dates.month[at] == month and place in places:
                yield int(dates.days[at]) * DAY, hours * HOUR


def _is_moved(
    values: Floats, times: Ints, rows: slice, gain: int, sunday: int, rhythm: Rhythm
) -> tuple[np.ndarray, bool]:
    """Whether each of the rows, with those just before it, fits better when moved; and whether they all do."""

    def over_last_week(part: slice, shift: int) -> Floats:
        wanted = times[part] - WEEK + shift
        at = np.searchsorted(times, wanted)
        return np.where((times[at] == wanted)[:, None], values[part] - values[at], np.nan)

    day_before = over_last_week(slice(max(rows.start - rhythm.per_day, 0), rows.start), 0)
    level = zero_filled(medians(day_before))
    misses = np.abs([over_last_week(rows, 0) - level, over_last_week(rows, gain) - level])
    misses[:, np.isnan(misses.sum(0))] = np.nan
    losses = zero_filled(medians(misses, 2)).T
    # A shock misses by much either way, and must not drown what the other rows show.
    usual = 3 * medians(np.abs(day_before - level).reshape(-1, 1))
    beyond = np.fmax(losses.min(1, keepdims=True) - usual, 0)
    still, moved = decayed_sum(losses - beyond, 2 / rhythm.per_day).T
    is_plain = np.fmax(losses[:, 1], usual / 2) < losses[:, 0] / 2
    totals = losses[times[rows] >= sunday + _SURE].sum(0)
    return is_plain | (moved < _CLEARLY_BETTER * still), bool(totals[1] < _CLEARLY_BETTER * totals[0])
