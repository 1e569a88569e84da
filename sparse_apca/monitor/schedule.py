"""When a monitor's periods are due, and so how many were skipped before a new one."""

from dataclasses import dataclass

import numpy as np

from sparse_apca.core.numerics.arrays import Ints
from sparse_apca.panel.periods import weekdays
from sparse_apca.panel.spacing import ONE_DAY, Spacing, low_quantile, times_of

_SLOWER_THAN_DAILY = 4 * ONE_DAY


@dataclass(frozen=True)
class Schedule:
    """The calendar of a panel's typical series.

    Parameters
    ----------
    step : The median time between periods, in microseconds; zero if the labels are not dates.
    longest_pause : The longest usual pause within a day, as over lunch.
    weekmask : Whether each day of the week, from Monday, usually has periods.
    """

    step: int
    longest_pause: int
    weekmask: list[bool]

    @classmethod
    def of(cls, index: list[str], spacing: Spacing) -> "Schedule":
        """Learn from the labels of some fitted periods, and their series' calendars."""
        times, dated = times_of(index)
        if not dated:
            return cls(0, 0, [True] * 7)
        counts = np.bincount(weekdays(times.astype("M8[us]")), minlength=7)
        step, pause = low_quantile(np.diff(times), 0.5), low_quantile(spacing.reach_in_a_day, 0.5)
        return cls(int(step), int(pause), (4 * counts > counts.max()).tolist())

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
        days = (times // ONE_DAY).astype("M8[D]")
        whole_days = np.busday_count(days[:-1] + 1, days[1:], weekmask=self.weekmask).clip(0)
        return np.where(days[1:] == days[:-1], in_steps * (pauses > self.longest_pause), whole_days)
