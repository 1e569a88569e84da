"""When a feed counts as stopped: it has been silent for longer than the ordinary pauses of its history.

The silence is timed from the arrival of the last period and not from its date, since many feeds are published
late, and labels may be in any time zone.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np

from sparse_apca.panel.periods import weekdays
from sparse_apca.panel.spacing import ONE_DAY, times_of

PERIODS_THAT_TELL = 20_000
"""How many of the last labels `pace_of` needs."""
_TIME_THAT_TELLS = 730 * ONE_DAY
_WEEK = 7 * ONE_DAY
_CENTURY = 36_525 * ONE_DAY  # stray dates must not lead past the year 9999


@dataclass(frozen=True)
class Pace:
    """How a feed's periods follow each other. Lengths are in microseconds, and count its open weekdays only."""

    step: int
    pause: int
    """The longest ordinary time from one period to the next, as over a night or a holiday."""
    weekmask: list[bool]


def pace_of(labels: Sequence[str]) -> Pace | None:
    """None unless the labels are dates. A number may be a year, but is more often a count."""
    if len(labels) < 2 or labels[-1].isdecimal():
        return None
    times, dated = times_of(list(labels[-PERIODS_THAT_TELL:]))
    if not dated:
        return None
    times = times[min(np.searchsorted(times, times[-1] - _TIME_THAT_TELLS), max(len(times) - 20, 0)) :]
    weekmask = [True] * 7
    if np.median(np.diff(times)) <= ONE_DAY and times[-1] - times[0] >= _WEEK:
        counts = np.bincount(
            weekdays(np.unique(times // ONE_DAY).astype("M8[D]").astype("M8[us]")), minlength=7
        )
        weekmask = (4 * counts > counts.max()).tolist()
    pauses = np.sort(np.diff(_open_time(times, weekmask)))
    step = int(pauses[(len(pauses) - 1) // 2])
    # The longest pause may have been an outage. One that came twice is ordinary, unless it is longer than any holiday.
    twice = int(pauses[max(len(pauses) - 2, 0)])
    return Pace(step, min(twice, step + _WEEK), weekmask)


def overdue_at(pace: Pace | None, last: str, arrived_at: datetime, n_arrived: int) -> datetime | None:
    """When the period after `last` becomes overdue.

    `n_arrived` is how many periods came together at `arrived_at`, since hours may be sent a day at a time. It is
    zero for a history, which may have been stale before it was sent.
    """
    times, dated = times_of([last])
    if pace is None or not dated:
        return None
    labelled, arrived = int(times[0]), int(arrived_at.timestamp() * 1e6)
    if not n_arrived:
        arrived = min(arrived, labelled + 3 * pace.step + ONE_DAY)
    delivery = max(pace.step, min(n_arrived * pace.step, _WEEK))
    patience = max(pace.pause, delivery) + delivery // 2
    # Friday's row may arrive on Saturday or on Monday, so the weekend is looked for after both times.
    wait = max(_after(start, patience, pace.weekmask) - start for start in (labelled, arrived))
    return datetime.fromtimestamp(0, UTC) + timedelta(seconds=(arrived + min(wait, _CENTURY)) // 10**6)


def overdue_text(last: str, since: datetime) -> str:
    return f"The feed may have stopped: no period has come after {last}, and one was due by {since:%Y-%m-%d %H:%M} UTC."


def _open_time(times: np.ndarray, weekmask: list[bool]) -> np.ndarray:
    """The times on a clock that stands still on the closed weekdays."""
    days = (times // ONE_DAY).astype("M8[D]")
    today = np.where(np.is_busday(days, weekmask=weekmask), times % ONE_DAY, 0)
    return np.busday_count(days[0], days, weekmask=weekmask) * ONE_DAY + today


def _after(start: int, length: int, weekmask: list[bool]) -> int:
    """The time at which `length` of open time has passed since `start`."""
    day = np.datetime64(start // ONE_DAY, "D")
    if np.is_busday(day, weekmask=weekmask):
        length += start % ONE_DAY
    n_days, rest = divmod(length, ONE_DAY)
    return (
        int(np.busday_offset(day, n_days, roll="forward", weekmask=weekmask).astype(np.int64)) * ONE_DAY
        + rest
    )
