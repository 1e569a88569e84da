"""What period labels mean in time.

A label is a date if it is spelled 2004, 2004-Q1, 2004-01, 2004-W01, 2004-01-02 or 2004-01-02T09:30:00.
Four digits alone may as well count rows, so they are years only from `FIRST_YEAR` to `LAST_YEAR`.
"""

import re
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

FIRST_YEAR, LAST_YEAR = 1600, 2199
YEAR = f"(?:{'|'.join(map(str, range(FIRST_YEAR // 100, LAST_YEAR // 100 + 1)))})[0-9]{{2}}"
"""A pattern for those years, in Python and in polars alike."""

DAY = np.timedelta64(1, "D")
WEEK = (7 * DAY).astype("m8[us]")
LONGEST_CLOSURE = 11 * DAY  # for `Calendar.jumps` only; the bounds of new fits are in `spacing`
_DATE = re.compile(
    r"[0-9]{4}(-Q[1-4]|-W[0-9]{2}|-[0-9]{2}(-[0-9]{2}(T[0-9]{2}:[0-9]{2}(:[0-9]{2}(\.[0-9]{1,9})?)?)?)?)?"
)
_DIGITS_AS_ZEROS = str.maketrans("123456789", "000000000")
_PLAIN_SHAPES = "0000-00-00", "0000-00-00T00:00:00"

Span = tuple[np.datetime64, np.datetime64]
"""From the first instant, up to but without the second."""


def could_be_years(numbers: Any) -> NDArray[np.bool_]:
    """Which numbers lie within the years, where nothing but its size says that a number is one."""
    return np.asarray((numbers >= FIRST_YEAR) & (numbers < LAST_YEAR + 1))


def span(label: str) -> Span | None:
    """The time that a label covers, if it is a date."""
    if not _DATE.fullmatch(label):
        return None
    try:
        start = np.datetime64(_start_of(label))
    except ValueError:
        return None
    units = 3 if "Q" in label else 7 if "W" in label else 1
    end = start + np.array([units], dtype=f"m8[{np.datetime_data(start.dtype)[0]}]")
    return start.astype("M8[us]"), end.astype("M8[us]")[0]


def weekdays(starts: np.ndarray) -> np.ndarray:
    """The day of the week of each date or time, from 0 for Monday."""
    return (starts.astype("M8[D]").astype(np.int64) + 3) % 7


def _are_plain(index: list[str]) -> bool:
    """Whether the labels are all days, or all times to the second. It is far faster than a pattern for each."""
    shape = index[0].translate(_DIGITS_AS_ZEROS)
    return shape in _PLAIN_SHAPES and " ".join(index).translate(_DIGITS_AS_ZEROS) == " ".join(
        [shape] * len(index)
    )


def _start_of(label: str) -> str:
    """The label's start, spelled as numpy reads it. Raises `ValueError` for a week that no year has."""
    if "W" not in label:
        return f"{label[:4]}-{3 * int(label[6]) - 2:02}" if "Q" in label else label[:26]
    year, week = int(label[:4]), int(label[6:])
    if week == 53 and date(year, 12, 28).isocalendar().week == 52:
        # ISO 8601 lacks this week. As an epidemiological one, it starts on the Sunday before ISO's next year.
        return (date.fromisocalendar(year + 1, 1, 1) - timedelta(days=1)).isoformat()
    return date.fromisocalendar(year, week, 1).isoformat()


def week_times(index: list[str]) -> np.ndarray:
    """Times by which to judge the spacing of labels such as 2014-W53. Each is within days of the true one.

    ISO 8601 and epidemiologists give a week 53 to different years, and a few labels cannot show which of them
    is meant. So weeks 52 and 1 are set ten days apart: near enough to be neighbours, with room for one between.
    """
    years = np.array([int(label[:4]) - 1970 for label in index])
    days = np.interp([int(label[6:]) for label in index], [1, 2, 51, 52, 53], [1, 7, 350, 356, 361.125])
    return np.round(24 * (365.25 * years + days)).astype("M8[h]").astype("M8[us]")


def _true_weeks(index: list[str], iso_starts: np.ndarray) -> np.ndarray:
    """A week 53 that ISO lacks shows epidemiological weeks, of which the first has 4 January and starts on Sunday."""
    if not weekdays(iso_starts).any():
        return iso_starts
    fourths = np.array([f"{label[:4]}-01-04" for label in index], dtype="M8[us]")
    sundays = (
        fourths - (weekdays(fourths) + 1) % 7 * DAY + WEEK * np.array([int(one[6:]) - 1 for one in index])
    )
    return sundays if (sundays[1:] > sundays[:-1]).all() else iso_starts


@dataclass(frozen=True, eq=False)
class Calendar:
    """The dates of a panel."""

    starts: np.ndarray
    shortest: np.timedelta64
    """How long the first label lasts by its spelling."""
    iso_starts: np.ndarray | None = None
    """Where `span` puts labels that number weeks. It differs from `starts` if they are not ISO's."""

    @classmethod
    def of(cls, index: list[str], *, any_year: bool = False) -> "Calendar | None":
        """The calendar of these labels, or None unless they are all dates, in time order.

        With `any_year`, the labels continue some that are known to be dates, so any four digits are a year.
        """
        first = span(index[0]) if index else None
        if first is None or not ((is_plain := _are_plain(index)) or all(map(_DATE.fullmatch, index))):
            return None
        if not any_year and not all(
            re.fullmatch(YEAR, end) for end in (index[0], index[-1]) if end.isdecimal()
        ):
            return None
        try:
            starts = np.array(index if is_plain else [_start_of(label) for label in index], dtype="M8[us]")
        except ValueError:
            return None
        if (starts[1:] <= starts[:-1]).any():
            return None
        if all("W" in label for label in index):
            return cls(_true_weeks(index, starts), first[1] - first[0], starts)
        return cls(starts, first[1] - first[0])

    @cached_property
    def step(self) -> np.timedelta64:
        """The median time from one period to the next."""
        steps = np.sort(np.diff(self.starts))
        return steps[(len(steps) - 1) // 2] if len(steps) else self.shortest

    @cached_property
    def spans(self) -> tuple[np.ndarray, np.ndarray]:
        """What each period covers. One date a month is that month; Mondays start weeks, other days end them."""
        days = self.step / DAY
        for months, least, most in (12, 360, 370), (3, 86, 95), (1, 27, 33):
            first = (self.starts.astype("M8[M]").astype(np.int64) // months * months).astype("M8[M]")
            if least <= days <= most and (first[1:] > first[:-1]).all():
                return first.astype("M8[us]"), (first + np.timedelta64(months, "M")).astype("M8[us]")
        if days == 7 and self.iso_starts is None and (weekdays(self.starts) == 0).mean() < 0.5:
            ends = self.starts + DAY
            return np.maximum(ends - 7 * DAY, np.r_[ends[0] - 7 * DAY, ends[:-1]]), ends
        length = self.step if days == 7 or self.step < DAY else max(self.shortest, DAY)
        return self.starts, np.minimum(self.starts + length, np.r_[self.starts[1:], self.starts[-1] + length])

    def rows_in(self, covered: Span) -> range:
        """The rows whose periods overlap a span of time. Among numbered weeks, a week goes by its number."""
        if self.iso_starts is not None and covered[1] - covered[0] == WEEK:
            return range(*np.searchsorted(self.iso_starts, np.array([covered[0], covered[0] + DAY])))
        starts, ends = self.spans
        return range(
            int(np.searchsorted(ends, covered[0], "right")), int(np.searchsorted(starts, covered[1]))
        )

    def rows_dated_in(self, covered: Span) -> range:
        """As `rows_in`, but a label that names a day counts as that day, whatever it stands for."""
        if self.shortest > DAY:
            return self.rows_in(covered)
        start = covered[0].astype("M8[D]") if self.shortest == DAY else covered[0]
        return range(*np.searchsorted(self.starts, np.array([start, covered[1]], dtype="M8[us]")))

    def jumps(self, dates: "Calendar") -> np.ndarray:
        """The rows of `dates` that come after missing periods, judged by this calendar's habits."""
        usual, own, steps = self.step * 3 // 2, np.diff(self.starts), np.diff(dates.starts)
        closure = max(usual, LONGEST_CLOSURE)
        if self.step >= DAY:
            return np.flatnonzero(steps > (usual if _mostly(own == self.step, 0.98) else closure)) + 1
        # Bars within a day must be evenly spaced, if they usually are. A market that closes may do so overnight.
        by_day = usual if _mostly(own[~self._new_days] == self.step, 0.7) else closure
        by_night = closure if _mostly(own[self._new_days] > usual, 0.5) else by_day
        return np.flatnonzero(steps > np.where(dates._new_days, by_night, by_day)) + 1

    @property
    def _new_days(self) -> np.ndarray:
        return np.diff(self.starts.astype("M8[D]")) > 0 * DAY

    @property
    def weekends(self) -> np.ndarray:
        """Which periods are a Saturday or a Sunday, on a calendar of days or less."""
        return ~np.is_busday(self.starts.astype("M8[D]")) & (self.step <= DAY)

    def is_followed_by(self, start: np.datetime64) -> bool:
        """Whether a period starting then can be the next one, if need be after a holiday."""
        last = self.starts[-1]
        if start <= last or start - last <= self.step * 3 // 2:
            return bool(start > last)
        days = np.append(self.starts, start).astype("M8[D]")
        if self.step > DAY * 3 or days[-1] == days[-2]:
            return False
        if self.step < DAY:  # a new trading day must start from a whole one, and at the opening
            times = np.append(self.starts, start) - days
            if times[-1] > times[:-1].min() or times[-2] < times[:-1].max():
                return False
        trading = np.isin(np.arange(7), weekdays(days[:-1])) | (np.arange(7) < 5)
        skipped = np.busday_count(days[:-1], days[1:], weekmask=trading.tolist()) - 1
        # One skipped day is taken for a holiday, on a calendar that has shown holidays.
        return bool(skipped[-1] <= min(1, skipped[:-1].max(initial=0)))

    def days_skipped_before(self, start: np.datetime64) -> list[str]:
        """The usual trading days between the last period and one that starts then.

        A weekday is usual if it has over a quarter as many periods as the busiest, so a week of Sunday to Thursday
        is known as such. A calendar slower than daily skips no days.
        """
        if self.step > DAY * 3:
            return []
        counts = np.bincount(weekdays(self.starts), minlength=7)
        usual = counts > counts.max() / 4 if self.starts[-1] - self.starts[0] >= 7 * DAY else np.arange(7) < 5
        between = np.arange(self.starts[-1].astype("M8[D]") + DAY, start.astype("M8[D]"))
        return list(map(str, between[usual[weekdays(between)]]))


def _mostly(holds: np.ndarray, share: float) -> bool:
    return bool(len(holds) and holds.mean() >= share)


def directly_follows(recent: list[str], label: str) -> bool:
    """Whether a period can be the next after some others: the next date, or the next whole number."""
    calendar, covered = Calendar.of(recent), span(label)
    if calendar and covered and calendar.iso_starts is not None and "W" in label:
        last, new = week_times([recent[-1], label])
        return bool(last < new <= last + max(calendar.step, WEEK) * 3 // 2)
    if calendar and covered:
        return calendar.is_followed_by(covered[0])
    return recent[-1].isdecimal() and label.isdecimal() and int(label) == int(recent[-1]) + 1


def skipped_days(recent: list[str], label: str) -> list[str]:
    """The usual trading days between the last of some periods and a new one. Each is a holiday or a missing row.

    A few weeks of `recent` labels show the trading days.
    """
    calendar, covered = Calendar.of(recent), span(label)
    return calendar.days_skipped_before(covered[0]) if calendar and covered else []
