"""Transform `baseline` on a labelled panel: whether it suits, a country's holidays, and the rows that follow."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from sparse_apca.core.baseline import detection
from sparse_apca.core.baseline.calendar import DAY, WEEK, Rhythm, rows_in
from sparse_apca.core.baseline.model import Baseline, Judged
from sparse_apca.core.baseline.special_days import Holidays
from sparse_apca.core.errors import FitError
from sparse_apca.core.numerics.arrays import Bools, Floats, Ints
from sparse_apca.core.result import Notice
from sparse_apca.core.surprise.storing import put_together, take_apart
from sparse_apca.errors import InputError
from sparse_apca.panel.panel import Panel, Stored
from sparse_apca.panel.spacing import Times
from sparse_apca.panel.transforms import BASELINE, DIFF
from sparse_apca.wording import listed

_ROWS_PER_REFIT = 3000
_WARM_UP = 112
_EPOCH = date(1970, 1, 1).toordinal()


class Compared(NamedTuple):
    """Periods × series. A series with another transform keeps its moves, and has no `values` or `expected`."""

    to_fit: Floats
    moves: Floats
    values: Floats
    expected: Floats


@dataclass(frozen=True, eq=False)
class BaselineState:
    """The baseline of those series that take one. Its field names are the stored format."""

    series: list[str]
    country: str | None
    model: Baseline

    @classmethod
    def learn(
        cls,
        moves: Panel,
        codes: list[int],
        times: Times,
        is_dated: bool,
        skipped: Bools,
        country: str | None,
        earlier: "BaselineState | None" = None,
    ) -> tuple["BaselineState", Compared]:
        """Learn from a panel after its other transforms, without its `skipped` rows.

        `earlier` is the state at a monitor's last refit, whose special days reach further back than these rows.
        """
        columns = np.flatnonzero(np.equal(codes, BASELINE))
        series, values = [moves.series[at] for at in columns], _levels(moves.values, columns, skipped)
        if np.count_nonzero(~np.isnan(values).all(1)) < 3:
            raise FitError(
                "too_few_periods", "Transform 'baseline' needs three periods with values. Send more."
            )
        before = None
        if earlier:
            places = {name: at for at, name in enumerate(earlier.series)}
            before = earlier.model, np.array([places.get(name, -1) for name in series])
        holidays = public_holidays(country if is_dated else None, times)
        model, judged = Baseline.learn(values, times, Rhythm.of(times, is_dated), holidays, before)
        return cls(series, country, model), _compared(moves.values, columns, judged)

    def follow(self, moves: Panel, times: Times, skipped: Bools) -> tuple["BaselineState", Compared]:
        """Compare later rows, which must hold all of the state's series. `times` matter only if they are dates."""
        places = {name: at for at, name in enumerate(moves.series)}
        columns = np.array([places[name] for name in self.series])
        if not self.model.rhythm.step:
            times = np.arange(len(times))
        holidays = public_holidays(self.country if self.model.rhythm.step else None, times)
        model, judged = self.model.follow(_levels(moves.values, columns, skipped), times, holidays)
        return replace(self, model=model), _compared(moves.values, columns, judged)

    def shown_as(self, codes: list[int]) -> list[int]:
        """The transforms that have the units of the moves: where values can be negative, a move is a difference."""
        return [DIFF if code == BASELINE and not self.model.scale.is_relative else code for code in codes]

    def note(self) -> str:
        """What was learnt, as a sentence."""
        parts = ["level", *self.model.patterns.found]
        if self.model.rhythm.frequency in ("intraday", "daily", "weekly"):
            parts.append(
                "recurring holidays" + f" (with the calendar of {self.country})" * bool(self.country)
            )
        why = "" if self.model.rhythm.step else " The periods are not dates, so it has no calendar."
        return f"Each value is compared with what was expected from its series' {listed(parts)}.{why}"

    def stored(self) -> Stored:
        return take_apart(self, "baseline")

    @classmethod
    def from_stored(cls, leaves: Mapping[str, Any]) -> "BaselineState | None":
        """From the fields and arrays of `stored`, among others. None if they are not there."""
        return put_together(cls, leaves, "baseline") if "baseline.series" in leaves else None


def _levels(values: Floats, columns: Ints, skipped: Bools) -> Floats:
    levels = values.take(columns, 1)
    levels[skipped] = np.nan
    return levels


def _compared(moves: Floats, columns: Ints, judged: Judged) -> Compared:
    if np.array_equal(columns, np.arange(moves.shape[1])):
        return Compared(judged.gaps, judged.moves, moves, judged.expected)
    whole = Compared(moves.copy(), moves.copy(), *np.full((2, *moves.shape), np.nan))
    for part, own in zip(whole, (judged.gaps, judged.moves, moves[:, columns], judged.expected), strict=True):
        part[:, columns] = own
    return whole


def monitor_defaults(times: Times, is_dated: bool) -> tuple[int, int, int]:
    """A monitor's warm-up, the periods between its refits, and the most that a refit learns from."""
    rhythm = Rhythm.of(times, is_dated)
    if rhythm.frequency == "intraday":
        # A shop is not open at every hour, so its week is counted.
        is_whole = times[-1] - times[0] >= WEEK
        week = rows_in(times[times <= times[0] + 3 * WEEK], WEEK) if is_whole else 7 * rhythm.per_day
        weeks = min(max(_ROWS_PER_REFIT // week, 3), 13)
        return max(min(weeks, 4), math.ceil(_WARM_UP / week)) * week, weeks * week, (weeks + 4) * week
    if rhythm.frequency == "weekly":
        return 104, 26, 416
    return (60, 12, 240) if rhythm.step > WEEK else (_WARM_UP, 182, 1456)


def calendar_patterns(values: Floats, times: Times, is_dated: bool) -> list[str]:
    """The patterns of the calendar that a panel's typical series follows, such as "weekday"."""
    return detection.find_patterns(_some(values), times, Rhythm.of(times, is_dated))


def why_baseline(values: Floats, times: Times, is_dated: bool) -> str | None:
    """The reason for `auto` to choose the baseline, if there is one."""
    if patterns := calendar_patterns(values, times, is_dated):
        return f"The values follow the calendar: the {listed(patterns)}."
    if detection.is_noisy_level(_some(values)):
        return "The values look like counts or amounts: they are not negative, and scatter around a level."
    return None


def seasonal_warning(values: Floats, times: Times, is_dated: bool, codes: list[int]) -> list[Notice]:
    """`looks_seasonal`, if the series that take no baseline need one."""
    if BASELINE in codes:
        values = values[:, np.not_equal(codes, BASELINE)]
    if not values.size or not (patterns := calendar_patterns(values, times, is_dated)):
        return []
    message = (
        f"The values follow the calendar (the {listed(patterns)}), and this transform leaves that in. So ordinary "
        "peaks and troughs are taken for shocks, and real shocks are missed. Use transform 'baseline'."
    )
    return [Notice("looks_seasonal", message)]


def _some(values: Floats) -> Floats:
    """A few series, chosen by their last values so that the order of the columns plays no part."""
    if values.shape[1] <= detection.N_SERIES:
        return values
    sizes = np.nansum(np.abs(values[:: -1 - len(values) // 16]), axis=0)
    order = np.argsort(sizes)[min(np.count_nonzero(sizes == 0), len(sizes) - detection.N_SERIES) :]
    return values.take(order[np.linspace(0, len(order) - 1, detection.N_SERIES).astype(np.intp)], 1)


def unused_holidays(country: str | None, codes: list[int], step_days: float) -> list[Notice]:
    """`holidays_unused`, if a country was named and cannot matter."""
    if not country or (BASELINE in codes and 0 < step_days < 25):
        return []
    message = (
        f"The holidays of {country} were not used. They serve transform 'baseline', on dates that are weekly or "
        "closer. To pass over some periods with any transform, name them in known_periods."
    )
    return [Notice("holidays_unused", message)]


def check_country(country: str | None) -> None:
    """Raise `InputError` if the package `holidays` has no such calendar."""
    if country:
        _holidays_of(country, 2020)


def public_holidays(country: str | None, times: Times) -> Holidays:
    """The country's holidays in the years of these times, and as far back as special days are remembered."""
    if not (country and len(times)):
        return {}
    first, last = (1970 + int(one // (365.2425 * DAY)) for one in (times[0], times[-1]))
    years = range(max(first - 14, 1), min(last + 2, 9999))
    return {day: name for year in years for day, name in _holidays_of(country, year).items()}


@lru_cache(maxsize=1024)
def _holidays_of(country: str, year: int) -> Holidays:
    import holidays

    code, _, region = country.strip().upper().partition("-")
    try:
        found = holidays.country_holidays(code, subdiv=region or None, years=year)
    except (NotImplementedError, ValueError, TypeError):
        remedy = "Give its ISO 3166 code, such as 'US', or with a region, such as 'NZ-AUK'."
        if code in (known := holidays.list_supported_countries()):
            remedy = f"The regions of {code} are: {', '.join(known[code]) or 'none'}."
        raise InputError(
            "unknown_country", f"holidays: there is no calendar for '{country}'. {remedy}"
        ) from None
    # A holiday that is moved off a weekend is the same holiday.
    return {day.toordinal() - _EPOCH: re.split(r"\s*[(;]", name)[0] for day, name in found.items()}
