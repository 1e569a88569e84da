"""Where a period stands in the day, the week, the month and the year. Times are microseconds since 1970."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from dateutil.easter import easter

from sparse_apca.core.numerics.arrays import Floats, Ints

MINUTE = 60_000_000
HOUR = 60 * MINUTE
DAY = 24 * HOUR
WEEK = 7 * DAY
YEAR = int(365.2425 * DAY)

Frequency = Literal["intraday", "daily", "weekly", "monthly", "other"]


class Cycle(NamedTuple):
    """A pattern that repeats, such as the weekdays."""

    name: str
    slots: Ints
    """Each period's place in it, from zero."""
    n_slots: int
    length: int
    """The time after which it repeats."""


class Dates(NamedTuple):
    """The parts of some dates."""

    days: Ints
    """Since 1970."""
    weekday: Ints
    """From 0 for Monday."""
    month: Ints
    """From 0 for January."""
    day: Ints
    """From 0 for the first of the month."""
    days_left: Ints
    """In the month, after this one."""
    year: Ints

    @classmethod
    def of(cls, days: Ints) -> "Dates":
        first, last = np.array([days.min(), days.max()]).astype("M8[D]").astype("M8[M]").astype(np.intp)
        starts = np.arange(first, last + 2).astype("M8[M]").astype("M8[D]").astype(np.intp)
        at = np.searchsorted(starts, days, "right") - 1
        years, months = np.divmod(first + at, 12)
        return cls(days, (days + 3) % 7, months, days - starts[at], starts[at + 1] - days - 1, years + 1970)

    @property
    def after_easter(self) -> Ints:
        """The days since the year's Western Easter Sunday; negative before it."""
        years = np.arange(self.year.min(), self.year.max() + 1)
        sundays = np.array([easter(year) for year in years.clip(1, 9999).tolist()], dtype="M8[D]")
        return np.asarray(self.days - sundays.astype(np.intp)[self.year - years[0]])


@dataclass(frozen=True)
class Rhythm:
    """How often a panel has a period. `step` is the usual time between two, or zero if they are not dates."""

    step: int

    @classmethod
    def of(cls, times: Ints, dated: bool = True) -> "Rhythm":
        if not dated or len(times) < 2:
            return cls(0)
        return cls(int(np.quantile(np.diff(times), 0.5, method="lower")))

    @property
    def frequency(self) -> Frequency:
        """Quarters count as monthly. Years, and periods that are not dates, are `other`."""
        if not 0 < self.step < 135 * DAY:
            return "other"
        if self.step < 0.8 * DAY:
            return "intraday"
        if self.step < 5 * DAY:
            return "daily"
        return "weekly" if self.step < 25 * DAY else "monthly"

    @property
    def per_day(self) -> int:
        """How many times of day are told apart."""
        return round(DAY / max(self.step, MINUTE)) if self.frequency == "intraday" else 1

    def time_of_day(self, times: Ints) -> Ints:
        """From 0 up to `per_day`."""
        return times % DAY * self.per_day // DAY

    def cycles(self, times: Ints) -> list[Cycle]:
        """The cycles that such a panel can have. The first is the one that is usually strongest."""
        if self.frequency in ("weekly", "other"):
            return []
        dates = Dates.of(times // DAY)
        if self.frequency == "monthly":
            return [Cycle("time of year", dates.month, 12, YEAR)]
        monthly = Cycle("day of the month", np.where(dates.days_left, dates.day, 30), 31, YEAR // 12)
        if self.frequency == "daily":
            return [Cycle("weekday", dates.weekday, 7, WEEK), monthly]
        hours, n = self.time_of_day(times), self.per_day
        return [
            Cycle("time of day", hours, n, DAY),
            Cycle("weekday", dates.weekday * n + hours, 7 * n, WEEK),
            monthly,
        ]

    def waves(self, times: Ints) -> Floats:
        """Periods × the smooth effects of the year.

        For months, which have a slot each, these are how many of each weekday they hold, and Easter.
        """
        if self.frequency != "monthly":
            angles = np.outer(times % YEAR * (2 * np.pi / YEAR), [1, 2, 3])
            return np.hstack([np.sin(angles), np.cos(angles)])
        dates = Dates.of(times // DAY)
        extra_days = (dates.day + dates.days_left - 27)[:, None]
        has_five = (np.arange(7) - (dates.weekday - dates.day)[:, None]) % 7 < extra_days
        in_march = (dates.after_easter + dates.days_left > -2 + 30 * (dates.month == 3)) - 0.25
        moved = in_march * ((dates.month == 2) * 1.0 - (dates.month == 3))
        leap = (dates.month == 1) * (extra_days[:, 0] - 0.25)
        return np.column_stack([(has_five - extra_days / 7)[:, :6], moved, leap])


def rows_in(times: Ints, length: int) -> int:
    """How many rows a stretch of time usually holds."""
    some = np.arange(0, len(times), 1 + len(times) // 200)
    reach = times[some] + length - length // 50 * (length == YEAR)
    counts = np.searchsorted(times, reach) - some
    return int(np.median(counts[reach <= times[-1]])) if reach[0] <= times[-1] else len(times)
