"""The horizontal axis of a figure over time."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sparse_apca.panel.periods import Calendar
from sparse_apca.report.figures.figure import Spec, evenly, literal


@dataclass(frozen=True)
class TimeAxis:
    """Places the periods of an `index` in time if they are dates, and else at their positions."""

    index: list[str]

    @cached_property
    def calendar(self) -> Calendar | None:
        """The periods' dates, if they are dates."""
        return Calendar.of(self.index)

    def places(self, rows: Sequence[int]) -> list[Any]:
        """Where the periods at these `rows` stand."""
        if self.calendar is None:
            return list(rows)
        return np.datetime_as_string(self.calendar.starts[list(rows)], unit="auto").tolist()

    def spec(self) -> Spec:
        """The axis. Its range is fixed, so that figures line up."""
        last = len(self.index) - 1
        if self.calendar is None:
            ticks = evenly(len(self.index), 9)
            return {
                "range": [-0.015 * last, 1.015 * last],
                "tickvals": ticks,
                "ticktext": [literal(self.index[row], 14) for row in ticks],
                "zeroline": False,
            }
        start, end = self.calendar.starts[[0, last]]
        margin = (end - start) // 70
        return {"type": "date", "range": [str(start - margin), str(end + margin)]}
