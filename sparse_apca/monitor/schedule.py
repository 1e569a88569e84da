"""When a monitor's periods are due, yearly holidays included, and so how many were skipped before a new one."""

from calendar import monthrange
from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache

import numpy as np
from dateutil.easter import easter

from sparse_apca.core.numerics.arrays import Bools, Ints
from sparse_apca.panel.periods import weekdays
from sparse_apca.panel.spacing import ONE_DAY, Spacing, Times, low_quantile, times_of

_SLOWER_THAN_DAILY = 4 * ONE_DAY
_SATURDAY = 5
_LONGEST_HOLIDAY = 31  # days
_FROM_EASTER = range(-3, 61)  # from Maundy Thursday to Corpus Christi


@dataclass(frozen=True)
class Schedule:
    """The calendar of a panel's typical series.

    Parameters
    ----------
    step : The median time between periods, in microseconds; zero if the labels are not dates.
    longest_pause : The longest usual pause within a day, as over lunch.
    weekmask : Whether each day of the week, from Monday, usually has periods.
    holidays : The yearly holidays of a panel that is daily or faster, from `holiday_rules`.
    """

    step: int
    longest_pause: int
    weekmask: list[bool]
    holidays: list[str]

    @classmethod
    def of(cls, times: Times, dated: bool, spacing: Spacing) -> "Schedule":
        """Learn from some fitted periods, as `times_of` gives them, and their series' calendars."""
        if not (dated and len(times)):
            return cls(0, 0, [True] * 7, [])
        counts = np.bincount(weekdays(times.astype("M8[us]")), minlength=7)
        step, pause = low_quantile(np.diff(times), 0.5), low_quantile(spacing.reach_in_a_day, 0.5)
        weekmask, holidays = (4 * counts > counts.max()).tolist(), []
        if step <= ONE_DAY:
            days = np.unique(_days(times))
            holidays = holiday_rules(days.tolist(), _closed(days, weekmask).tolist())
        return cls(int(step), int(pause), weekmask, holidays)

    def skipped(self, index: list[str]) -> Ints:
        """How many periods, or on an intraday panel whole days, are missing before each label but the first."""
        times, dated = times_of(index, may_be_dates=self.step > 0, any_year=True)
        if not dated:
            are_numbers = all(label.isdecimal() and len(label) < 18 for label in index)
            return (np.diff([int(label) for label in index] if are_numbers else times) - 1).clip(0)
        pauses = np.diff(times)
        in_steps = (np.rint(pauses / self.step).astype(np.intp) - 1).clip(0)
        if self.step > _SLOWER_THAN_DAILY:
            return in_steps
        days = _days(times)
        whole_days = np.busday_count(days[:-1] + 1, days[1:], weekmask=self.weekmask).clip(0)
        return np.where(days[1:] == days[:-1], in_steps * (pauses > self.longest_pause), whole_days)

    def is_holiday_between(self, before: str, after: str) -> bool:
        """Whether the days that are skipped from the label `before` to the label `after` are all yearly holidays."""
        if not self.holidays:
            return False
        closed = _closed(_days(times_of([before, after])[0]), self.weekmask).tolist()
        return bool(closed) and all(is_holiday(day, self.holidays) for day in closed)

    def on_weekends(self, index: list[str]) -> Bools:
        """Which labels of a panel that is daily or faster are a Saturday or a Sunday."""
        if not 0 < self.step <= ONE_DAY:
            return np.zeros(len(index), dtype=bool)
        return ~np.is_busday(_days(times_of(index)[0]))


def _days(times: Times) -> np.ndarray:
    return (times // ONE_DAY).astype("M8[D]")


def _closed(days: np.ndarray, weekmask: list[bool]) -> np.ndarray:
    """The days among the rising `days` that are missing, although their day of the week is in `weekmask`.

    A long hole is left out. It is no holiday, and after a stray date such as 0001-01-01 it has 700,000 days.
    """
    pauses = np.diff(days).astype(np.intp)
    lengths = np.where(pauses <= _LONGEST_HOLIDAY, pauses - 1, 0).clip(0)
    between = days[1:].repeat(lengths) + (np.arange(lengths.sum()) - lengths.cumsum().repeat(lengths))
    return between[np.is_busday(between, weekmask=weekmask)]


def holiday_rules(opened: Iterable[date], closed: Iterable[date]) -> list[str]:
    """Learn the yearly holidays from the days that have periods, and the usual days between them that have none.

    A day has three rules that might make it a holiday: its date, its place in the month ("the fourth Thursday"),
    and its distance from Easter. A rule is kept if no day that fits it was open, and at least two were closed.
    """
    recurring = {rule for rule, n in Counter(rule for day in closed for rule in _rules(day)).items() if n > 1}
    if recurring:
        recurring.difference_update(*map(_rules, opened))
    return sorted(recurring)


def is_holiday(day: date, rules: Collection[str]) -> bool:
    """Whether a closed `day` fits one of the `rules`, or stands in for a holiday on the weekend beside it."""
    beside = (day + timedelta(offset) for offset in (-2, -1, 1))
    stood_in_for = [_date_rule(other) for other in beside if other.weekday() >= _SATURDAY]
    return any(rule in rules for rule in (*_rules(day), *stood_in_for))


def _date_rule(day: date) -> str:
    return f"{day.month}/{day.day}"


@lru_cache(2**14)  # each refit asks for most of the last one's days again
def _rules(day: date) -> tuple[str, ...]:
    place = f"{day.month}/weekday {day.weekday()}"
    rules = [_date_rule(day), f"{place}/{(day.day + 6) // 7}"]
    if day.day + 7 > monthrange(day.year, day.month)[1]:
        rules.append(f"{place}/last")
    if (distance := (day - easter(day.year)).days) in _FROM_EASTER:
        rules.append(f"easter{distance:+}")
    return tuple(rules)
