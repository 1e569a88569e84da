"""When a monitor's periods are due, and so how many were skipped before a new one."""

from dataclasses import dataclass

import numpy as np

from sparse_apca.core.numerics.arrays import Bools, Ints
from sparse_apca.monitor.holidays import holiday_rules, is_holiday
from sparse_apca.panel.periods import weekdays
from sparse_apca.panel.spacing import ONE_DAY, Spacing, Times, low_quantile, times_of

_SLOWER_THAN_DAILY = 4 * ONE_DAY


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
        times, dated = times_of(index)
        if not (dated and self.step):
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
    """The days among the rising `days` that are missing, although their day of the week is in `weekmask`."""
    between = np.setdiff1d(np.arange(days[0], days[-1]), days)
    return between[np.is_busday(between, weekmask=weekmask)]
