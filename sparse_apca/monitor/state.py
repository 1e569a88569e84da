"""What a monitor remembers between periods. Its size does not grow with the history."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from sparse_apca.analysis.yardstick import Yardstick
from sparse_apca.core.numerics.arrays import Bools, Ints
from sparse_apca.core.surprise.model import Memory, SurpriseModel
from sparse_apca.core.surprise.storing import put_together, take_apart
from sparse_apca.monitor.schedule import Schedule
from sparse_apca.panel.changes import ChangeState
from sparse_apca.panel.panel import Stored
from sparse_apca.schema.requests import AppliedTransform

WINDOW_IN_WARM_UPS = 4


@dataclass(frozen=True)
class Settings:
    """What is fixed when a monitor is created.

    Parameters
    ----------
    transform, alert_rate, warm_up, refit_every, groups : As in `MonitorRequest`, with every choice made.
    codes : Each series' FRED code, for transform `fred`.
    aliases : Other names of the series, as in `Panel.aliases`.
    first_period : The label of the first period, which shows how periods are labelled.
    step_days : The usual time between periods; zero if they are not dates.
    notes : How the history was read, and what `auto` chose.
    """

    transform: AppliedTransform
    alert_rate: float
    warm_up: int
    refit_every: int
    groups: dict[str, str] | None
    codes: dict[str, int]
    aliases: dict[str, list[str]]
    first_period: str
    step_days: float
    notes: list[str]


@dataclass(frozen=True, eq=False)
class Fitted:
    """The current model, and where its forecasts stand.

    Parameters
    ----------
    series : The model's series, sorted by name, so that no verdict depends on the order of columns.
    groups, labels : Each series' group, and each factor's label.
    regular : Which series are expected in every period, being of the panel's own frequency.
    missing_for : For how many periods in a row each series has had no value.
    schedule, yardstick : When periods are due, and how large their values can plausibly be.
    changes : The last prices.
    model, memory : The surprise model, and its memory of the periods so far.
    """

    series: list[str]
    groups: list[str | None] | None
    labels: list[str | None]
    regular: Bools
    missing_for: Ints
    schedule: Schedule
    yardstick: Yardstick
    changes: ChangeState
    model: SurpriseModel
    memory: Memory


@dataclass(frozen=True, eq=False)
class MonitorState:
    """A monitor after some periods. The names of its fields, and of theirs, are the stored format.

    Parameters
    ----------
    settings : What was fixed at its creation.
    series : Every series that has had a value, in order of arrival.
    n_periods, last_period : How many periods it has taken in, and the label of the last.
    refitted_at : How many it had taken in at the last refit.
    excluded : The positions of recent periods that were in other units, which no refit may learn from.
    episode, last_alert : The number of the last alert's episode, and that alert's position.
    caution : How much wilder than the fitted periods the recent ones were, as `calibration` measures it.
    fitted : The current model. It is None in the warm-up, and for as long as no fit has been possible.
    failure : Why the last refit gave no model.
    """

    settings: Settings
    series: list[str] = field(default_factory=list)
    n_periods: int = 0
    last_period: str | None = None
    refitted_at: int = 0
    excluded: list[int] = field(default_factory=list)
    episode: int = 0
    last_alert: int = 0
    caution: float = 0.0
    fitted: Fitted | None = None
    failure: str | None = None

    @property
    def next_refit(self) -> int:
        """The number of periods after which the model is next fitted."""
        return self.refitted_at + self.settings.refit_every if self.refitted_at else self.settings.warm_up

    @property
    def needs_refit(self) -> bool:
        """Whether `refit` must run before another period can be judged."""
        return self.n_periods >= self.next_refit

    @property
    def window(self) -> range:
        """The positions of the periods that a refit now would learn from: the last four warm-ups' worth."""
        return range(max(self.n_periods - WINDOW_IN_WARM_UPS * self.settings.warm_up, 0), self.n_periods)

    def stored(self) -> Stored:
        """The state as fields and arrays, which `from_stored` turns back into it."""
        fields, arrays = take_apart(self, "monitor")
        if fields.pop("monitor.fitted") is None:
            return fields, arrays
        more_fields, more_arrays = take_apart(self.fitted, "fitted")
        return fields | more_fields, arrays | more_arrays

    @classmethod
    def from_stored(cls, fields: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> Self:
        """The state that `stored` gave. Other fields and arrays are ignored."""
        leaves: dict[str, Any] = {**fields, **arrays}
        if "fitted.series" in leaves:
            leaves["monitor.fitted"] = put_together(Fitted, leaves, "fitted")
        return put_together(cls, leaves, "monitor")
