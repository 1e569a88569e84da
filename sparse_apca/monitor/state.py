"""What a monitor remembers between periods. Its size does not grow with the history.

The names of all fields here, and of theirs, are the stored format. A new field needs a default.
"""

import sys
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from sparse_apca.analysis.slides import Trail
from sparse_apca.core.numerics.arrays import Bools, Floats
from sparse_apca.core.surprise.storing import put_together, take_apart
from sparse_apca.monitor.feed import Feed, Stillness
from sparse_apca.monitor.model import MODEL, Model
from sparse_apca.monitor.portfolios import Book, Holding, books_from, in_force, stored_books
from sparse_apca.panel.baseline import BaselineState
from sparse_apca.panel.known import known_rows
from sparse_apca.panel.panel import Panel, Stored
from sparse_apca.panel.transforms import codes_for
from sparse_apca.schema.requests import Announced, AppliedTransforms
from sparse_apca.schema.units import Units
from sparse_apca.wording import step_named

WINDOW_IN_WARM_UPS = 4
_CHANGEABLE = "refit_every", "refits_early", "known_periods"
MOST_SIZES = 10_000


@dataclass(frozen=True)
class Settings:
    """What is settled when a monitor is created. The first five are its request's, with every choice made."""

    transform: AppliedTransforms
    alert_rate: float
    warm_up: int
    refit_every: int
    groups: dict[str, str] | None
    codes: dict[str, int]
    """Each series' FRED code, for transform `fred`."""
    aliases: dict[str, list[str]]
    """Other names of the series, as in `Panel.aliases`."""
    first_period: str
    """The label of the first period, which shows how periods are labelled."""
    step_days: float
    """The usual time between periods; zero if they are not dates."""
    notes: list[str]
    """How the history was read, and what `auto` chose."""
    is_auto: bool = False
    """Whether `auto` chose the transform. The caller then never promised positive prices."""
    notify: list[Announced] = field(default_factory=lambda: ["alert"])
    horizon: int = 1
    unit: str | dict[str, str] | None = None
    day_first: bool | None = None
    """Whether 01/02/2024 is 1 February, if the history said or showed it."""
    in_utc: bool = False
    """Whether periods are labelled in UTC. Otherwise they are on the source's own clock."""
    utc_offsets: list[int] = field(default_factory=list)
    """The minutes east of UTC that the history stated."""
    holdings: list[Holding] = field(default_factory=list)
    """The portfolios' weights, past and present."""
    holidays: str | None = None
    known_periods: list[str] = field(default_factory=list)
    window: int | None = None
    """The most periods that a refit learns from, if that is over four warm-ups."""
    refits_early: bool = False
    """Whether it is also refitted each time that its periods double, as a short warm-up teaches little."""
    superseded: list[tuple[int, dict[str, Any]]] = field(default_factory=list)
    """What `changed` has replaced, oldest first: the position at which it ceased to hold, and its values."""

    def known_among(self, index: list[str], first: int) -> Bools:
        """Which of these periods the caller expects to be unusual. They start at the position `first`."""
        known = np.zeros(len(index), dtype=bool)
        for start, stop, held in self.through_time():
            rows = slice(max(start - first, 0), max(stop - first, 0))
            if index[rows]:
                known[rows] = known_rows(index[rows], held.known_periods, self.step_days)[0]
        return known

    def changed(self, position: int, **changes: Any) -> Self:
        """With another `refit_every` or other `known_periods` from a position on. A replay keeps the earlier ones."""
        if "refit_every" in changes:
            changes["refits_early"] = False
        if replace(self, **changes) == self:
            return self
        earlier = [
            (min(stop, position), {name: getattr(held, name) for name in _CHANGEABLE})
            for start, stop, held in self.through_time()
            if start < position
        ]
        return replace(self, **changes, superseded=earlier)

    def through_time(self) -> Iterator[tuple[int, int, Self]]:
        """Each stretch of positions, from its first to the one after its last, with the settings that hold there."""
        start = 0
        for stop, values in self.superseded:
            yield start, stop, replace(self, **values)
            start = stop
        yield start, sys.maxsize, self

    @cached_property
    def step(self) -> str:
        """What one period is called, such as "day"."""
        return step_named(self.step_days)

    def codes_of(self, series: list[str]) -> list[int]:
        """Each series' transform, as `codes_for` numbers it. Raises `InputError` for one with no FRED code."""
        codes = [self.codes.get(name) for name in series]
        return codes_for(Panel([], series, np.empty((0, len(series))), transform_codes=codes), self.transform)


@dataclass(frozen=True, eq=False)
class Fitted:
    """What the last refit gave, brought up to date by every period since."""

    feed: Feed
    model: Model
    groups: list[str | None] | None
    """The group of each of the feed's series."""
    labels: list[str | None]
    """Each factor's."""
    units: Units
    books: tuple[Book, ...] = ()

    @property
    def has_plain_moves(self) -> bool:
        """Whether the mean of the series' values is a move in one unit. Against a baseline it is too skewed."""
        return self.units.shared and not self.units.levels and self.feed.baseline is None

    def stored(self) -> Stored:
        fields, arrays = take_apart(replace(self.feed, baseline=None), "fitted")
        parts = [self.model.stored()]
        if self.feed.baseline:
            parts.append(self.feed.baseline.stored())
        for more_fields, more_arrays in *parts, stored_books(self.books):
            fields, arrays = fields | more_fields, arrays | more_arrays
        fields |= {
            "fitted.groups": self.groups,
            "fitted.labels": self.labels,
            "fitted.units": self.units.model_dump(),
        }
        return fields, arrays

    @classmethod
    def from_stored(cls, leaves: Mapping[str, Any]) -> Self:
        feed, model = put_together(Feed, leaves, "fitted"), MODEL.from_stored(leaves)
        feed = replace(feed, baseline=BaselineState.from_stored(leaves))
        units = Units.of_transform(leaves["monitor.settings.transform"])
        if "fitted.units" in leaves:
            units = Units.model_validate(leaves["fitted.units"])
        return cls(feed, model, leaves["fitted.groups"], leaves["fitted.labels"], units, books_from(leaves))


@dataclass(frozen=True, eq=False)
class MonitorState:
    """A monitor after some periods. Positions count its periods from zero."""

    settings: Settings
    series: list[str] = field(default_factory=list)
    """Every series that has had a value, in order of arrival."""
    n_periods: int = 0
    last_period: str | None = None
    refitted_at: int = 0
    """How many periods it had taken in at the last refit."""
    excluded: list[int] = field(default_factory=list)
    """The positions of recent periods that were doubted, which no refit may learn from."""
    episode: int = 0
    last_alert: int = 0
    """The number of the last alert's episode, and that alert's position."""
    caution: float = 0.0
    """How much wilder than the fitted periods the recent ones were, as `verdicts.calibrate` measures it."""
    fitted: Fitted | None = None
    """None in the warm-up, and for as long as no fit has been possible."""
    failure: str | None = None
    """Why the last refit gave no model."""
    trail: Trail = field(default_factory=Trail)
    """The last judged periods, if there is a horizon."""
    sizes: Floats = field(default_factory=lambda: np.empty(0))
    """How far the series moved in each earlier period. A refit forgets all but the last `MOST_SIZES`."""
    stillness: Stillness = field(default_factory=Stillness)
    is_outdated: bool = False
    """Whether an earlier release stored it without those two, which `judging.brought_up` reads from its rows."""

    @property
    def units(self) -> Units:
        """The units of its moves."""
        return self.fitted.units if self.fitted else Units.of_transform(self.settings.transform)

    @property
    def next_refit(self) -> int:
        """The number of periods after which the model is next fitted."""
        if not self.refitted_at:
            return self.settings.warm_up
        for start, stop, held in self.settings.through_time():
            pause = min(self.refitted_at, held.refit_every) if held.refits_early else held.refit_every
            if (due := max(self.refitted_at + pause, start)) < stop:
                break
        return due

    @property
    def needs_refit(self) -> bool:
        """Whether `refit` must run before another period can be judged."""
        return self.n_periods >= self.next_refit

    @property
    def has_old_books(self) -> bool:
        """Whether the next period has other weights, which `judging.brought_up` must first learn."""
        held = [one["number"] for one in in_force(self.settings.holdings, self.n_periods)]
        return self.fitted is not None and held != [book.number for book in self.fitted.books]

    @property
    def window(self) -> range:
        """The positions of the periods that a refit now would learn from."""
        length = max(self.settings.window or 0, WINDOW_IN_WARM_UPS * self.settings.warm_up)
        return range(max(self.n_periods - length, 0), self.n_periods)

    def stored(self) -> Stored:
        """The state as fields and arrays, which `from_stored` turns back into it."""
        fields, arrays = take_apart(replace(self, fitted=None), "monitor")
        more_fields, more_arrays = self.fitted.stored() if self.fitted else ({}, {})
        return fields | more_fields, arrays | more_arrays

    @classmethod
    def from_stored(cls, fields: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> Self:
        """The state that this release or an earlier one stored. Other fields and arrays are ignored."""
        leaves: dict[str, Any] = {**fields, **arrays}
        state = put_together(cls, leaves, "monitor")
        if "monitor.sizes" not in leaves:
            state = replace(state, settings=_migrated(state.settings), is_outdated=state.n_periods > 0)
        return replace(state, fitted=Fitted.from_stored(leaves)) if "fitted.series" in leaves else state


def _migrated(settings: Settings) -> Settings:
    """Earlier releases kept three facts in their notes alone."""

    def is_noted(start: str) -> bool:
        return any(note.startswith(start) for note in settings.notes)

    day_first, month_first = is_noted("Dates were read day first"), is_noted("Dates were read month first")
    return replace(
        settings,
        is_auto=is_noted("transform 'auto' chose"),
        day_first=day_first if day_first != month_first else None,
        in_utc=is_noted("Times were converted to UTC"),
    )
