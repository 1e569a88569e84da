"""From dates in one spelling, and from counts such as Excel's serial dates and Unix time, to moments in time."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from sparse_apca.errors import InputError
from sparse_apca.ingest.reading import Reading, quote, sentence
from sparse_apca.ingest.structure.grid import Flags, Floats, Ints
from sparse_apca.ingest.structure.vocabulary import names_time, unit_named
from sparse_apca.ingest.values.spellings import (
    DAY_OR_MONTH_FIRST,
    MONTHS,
    NAME_AND_NUMBER,
    NUMBER_AND_NAME,
    UNTIL,
    YEAR_AND_NUMBER,
    Spelling,
    Unit,
)

Place = Callable[[int], str]
"""Says where in the file the item at a position is, as in 'line 7'."""
Parts = dict[str, Ints]
"""The year, month, day, hour and so on of each date."""

SECOND = 10**6
DAY = 86_400 * SECOND
_LAST_SHORT_YEAR = 49
# One for each rule by which clocks change, or did until lately.
_ZONES_WITH_SUMMER_TIME = (
    "America/New_York America/Mexico_City America/Havana America/Sao_Paulo America/Santiago America/Asuncion "
    "Europe/London Europe/Berlin Europe/Athens Europe/Moscow Europe/Istanbul Africa/Cairo Africa/Casablanca "
    "Asia/Jerusalem Asia/Beirut Asia/Tehran Australia/Sydney Pacific/Auckland"
)
_FORMATS = {"month": "%Y-%m", "quarter": "%Y-Q%q", "year": "%Y"}
_EXCEL_EPOCH = -25_569
_TICKS_PER_SECOND = (1, 10**3, 10**6, 10**9)
_USUAL_DAYS_APART = ((1, 4), (6, 8), (27, 34), (88, 95), (362, 368))


@dataclass(frozen=True)
class Dates:
    """Periods of one length, by the moment at which each starts."""

    moments: Ints
    """Microseconds since 1970 on the clock that the file shows."""
    unit: Unit
    offsets: Ints | None = None
    """The minutes east of UTC that the file states for each."""
    in_utc: bool = False
    """Whether the moments were moved to UTC."""

    def labels(self) -> list[str]:
        """The canonical label of each period."""
        moments = pl.Series(self.moments).cast(pl.Datetime("us"))
        if self.unit == "week":
            weeks = moments.dt.to_string("%G-W%V")
            return weeks.zip_with(pl.Series((self.moments + 1) % DAY > 0), weeks.str.head(6) + "53").to_list()
        if self.unit != "day":
            return moments.dt.to_string(_FORMATS[self.unit]).to_list()
        if not (self.moments % DAY).any():
            return moments.cast(pl.Date).cast(pl.String).to_list()
        fraction = "%.6f" if (self.moments % SECOND).any() else ""
        return moments.dt.to_string("%Y-%m-%dT%H:%M:%S" + fraction).to_list()


def parse_dates(
    text: pl.Series, spelling: Spelling, place: Place, reading: Reading, heading: str = ""
) -> Dates | None:
    """The dates that the labels spell, or None where they turn out to be no dates, as fiscal years do."""
    groups = text.str.to_lowercase().str.extract_groups(spelling.pattern).struct.unnest()
    parts = _numeric_parts(groups)
    short_years = (groups["year"].str.len_bytes() <= 2).to_numpy()
    if spelling is DAY_OR_MONTH_FIRST:
        parts = _settle_order(parts, bool(short_years.all()), text, place, reading, heading)
    if spelling is YEAR_AND_NUMBER and len(text) > 1 and (parts["month"] == (parts["year"] + 1) % 100).all():
        return None  # Fiscal years, such as 2011-12 and 2012-13.
    if spelling in (NAME_AND_NUMBER, NUMBER_AND_NAME) and _are_days_of_months(parts, spelling, heading):
        return None
    if short_years.any():
        years = parts["year"][short_years] = full_years(parts["year"][short_years])
        reading.note(f"Two-digit years were read as {years.min()} to {years.max()}.")
    if re.search(UNTIL, text[0].lower()):
        reading.note(f"Periods such as {quote(text[0])} are dated by their start.")
    if "week" in groups.columns:
        return _weeks(parts, spelling.unit)
    moments, valid = _moments(parts)
    if not valid.all():
        bad = int(valid.argmin())
        hint = ", or check `day_first`" if spelling is DAY_OR_MONTH_FIRST else ""
        raise InputError(
            "invalid_period",
            f"{sentence(place(bad))}: {quote(text[bad])} is not on the calendar. Correct it{hint}.",
        )
    if "zone" in groups.columns and groups["zone"].is_not_null().any():
        return _without_zones(moments, groups["zone"], reading)
    if text.str.contains("(?i)[0-9] ?(?:z|utc|gmt)$").all():
        return Dates(moments, spelling.unit, np.zeros_like(moments))
    return Dates(moments, spelling.unit)


def _numeric_parts(groups: pl.DataFrame) -> Parts:
    def part(name: str, default: int) -> Ints:
        if name not in groups.columns:
            return np.full(groups.height, default)
        digits = groups[name].str.pad_end(6, "0").str.slice(0, 6) if name == "fraction" else groups[name]
        return digits.cast(pl.Int64).fill_null(default).to_numpy(writable=True)

    parts = {name: part(name, 1) for name in ("year", "month", "week", "day")}
    parts |= {name: part(name, 0) for name in ("hour", "minute", "second", "fraction")}
    if "name" in groups.columns:
        parts["month"] = groups["name"].replace_strict(MONTHS, return_dtype=pl.Int64).to_numpy()
    if "quarter" in groups.columns:
        parts["month"] = 3 * part("quarter", 1) - 2
    if "half" in groups.columns:
        afternoon = (groups["half"] == "pm").fill_null(False).to_numpy()
        twelve_hours = groups["half"].is_not_null().to_numpy()
        parts["hour"] = np.where(twelve_hours, parts["hour"] % 12 + 12 * afternoon, parts["hour"])
    return parts


def _moments(parts: Parts) -> tuple[Ints, Flags]:
    def first_day(months: Ints) -> Ints:
        return months.astype("datetime64[M]").astype("datetime64[D]").astype(np.int64)

    months = (parts["year"] - 1970) * 12 + parts["month"] - 1
    days = first_day(months) + parts["day"] - 1
    valid = (
        (parts["month"] >= 1) & (parts["month"] <= 12) & (parts["day"] >= 1) & (days < first_day(months + 1))
    )
    seconds = (parts["hour"] * 60 + parts["minute"]) * 60 + parts["second"]
    valid &= (parts["year"] > 0) & (seconds <= 86_400) & (parts["minute"] < 60) & (parts["second"] < 60)
    return days * DAY + seconds * SECOND + parts["fraction"], valid


def full_years(years: Ints) -> Ints:
    """Four-digit years. A run such as 59, ..., 99, 00, ..., 19 stays whole: it ends before the widest gap."""
    seen = np.unique(years)
    last = int(seen[np.diff(seen, append=seen[0] + 100).argmax()])
    return last + (2000 if last <= _LAST_SHORT_YEAR else 1900) - (last - years) % 100


def _settle_order(
    parts: Parts, short_years: bool, text: pl.Series, place: Place, reading: Reading, heading: str
) -> Parts:
    reading.used.add("day_first")
    left, right = parts["day"], parts["month"]
    swapped = parts | {"day": right, "month": left}
    if reading.options.day_first is not None:
        return parts if reading.options.day_first else swapped
    if (left == right).all():
        return parts
    if left.max() > 12 or right.max() > 12:
        day_first = bool((left > 12).sum() >= (right > 12).sum())
        if short_years and day_first and _could_start_with_year(parts):
            raise InputError(
                "ambiguous_date",
                f"{sentence(place(0))}: {quote(text[0])} may start with the day or with the year. "
                "Set `day_first` to true, or write the year in full.",
            )
        reason = f"as {quote(text[int((left if day_first else right).argmax())])} shows"
    elif np.ptp(parts["year"]) > 0 and len(left) > 2 and (np.ptp(left) == 0) != (np.ptp(right) == 0):
        # The other reading is a few days of one month in each year.
        day_first, reason = bool(np.ptp(left) == 0), "which spaces them months apart"
    elif heading == "sasdate":
        day_first, reason = False, "as FRED-MD and FRED-QD write them"
    else:
        example = int((left != right).argmax())
        raise InputError(
            "ambiguous_date",
            f"{sentence(place(example))}: {quote(text[example])} may have the day or the month first, "
            "and no other date settles it. Set `day_first` to true or false.",
        )
    reading.day_first = day_first
    reading.note(f"Dates were read {'day' if day_first else 'month'} first, {reason}.")
    return parts if day_first else swapped


def _could_start_with_year(parts: Parts) -> bool:
    """Whether 24-01-15, 24-01-16 lie closer together as days of 2024 than as years apart."""
    as_days, _ = _moments(parts | {"year": full_years(parts["year"])})
    as_years, valid = _moments(parts | {"year": full_years(parts["day"]), "day": parts["year"]})
    return bool(valid.all() and np.ptp(as_years) < np.ptp(as_days))


def _without_zones(moments: Ints, zones: pl.Series, reading: Reading) -> Dates:
    digits = zones.fill_null("+00").str.replace(":", "").str.pad_end(5, "0").cast(pl.Int64).to_numpy()
    offsets = np.sign(digits) * (abs(digits) // 100 * 60 + abs(digits) % 100)
    instants = moments - offsets * 60 * SECOND
    if len(np.unique(offsets)) > 2 and np.ptp((moments + offsets * 60 * SECOND) % DAY) == 0:
        return Dates(moments, "day")  # In 22:00-22:15, what looks like an offset is the period's end.
    # Within a day, clocks in different zones (or the repeated hour of autumn) would merge distinct times.
    if (moments % DAY).any() and len(np.unique(moments)) != len(np.unique(instants)):
        reading.note("Times were converted to UTC, because their time zones differ.")
        return Dates(instants, "day", offsets, in_utc=True)
    reading.note("Time zones were dropped: each date and time is as the file shows it.")
    return Dates(moments, "day", offsets)


def _are_days_of_months(parts: Parts, spelling: Spelling, heading: str) -> bool:
    """Whether the 21 of 21-Dec or Dec-21 is a day, of a year that the file does not give."""
    numbers, months = parts["year"], parts["month"]
    if len(numbers) < 2 or numbers.min() < 1 or numbers.max() > 31:
        return False
    if np.ptp(months) == 0:
        return spelling is NUMBER_AND_NAME and unit_named(heading) not in ("month", "year")
    as_months = 12 * numbers + months
    steps = np.diff(np.unique(as_months))
    if steps.max() <= 6 and np.ptp(steps) == 0:
        return False
    days_apart = np.abs(np.diff(numbers + 30.5 * months))
    return bool(np.median(np.minimum(days_apart, 366 - days_apart)) < np.median(np.abs(np.diff(as_months))))


def _weeks(parts: Parts, unit: Unit) -> Dates | None:
    """None for a week 0 or 54. A week 53 that ISO 8601 lacks is put in the last microsecond of its year."""

    def first_monday(years: Ints) -> Ints:
        fourth = (years - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(np.int64) + 3
        return fourth - (fourth + 3) % 7

    moments = (first_monday(parts["year"]) + 7 * (parts["week"] - 1) + parts["day"] - 1) * DAY
    last = first_monday(parts["year"] + 1) * DAY - 1
    if parts["week"].min() < 1 or parts["week"].max() > 53 or (unit == "day" and (moments > last).any()):
        return None
    return Dates(np.minimum(moments, last), unit)


def offset_text(minutes: int) -> str:
    """Spell an offset from UTC, as in +05:30."""
    return f"{'-' if minutes < 0 else '+'}{abs(minutes) // 60:02}:{abs(minutes) % 60:02}"


def come_twice(moments: Ints) -> Flags:
    """Which local times come twice somewhere, as the clocks go back. A period may be labelled by its end."""
    twice = np.zeros(len(moments), dtype=bool)
    for zone in _ZONES_WITH_SUMMER_TIME.split():
        for times in (moments, moments - 1):
            local = pl.Series(times).cast(pl.Datetime("us")).dt
            first, second = (
                local.replace_time_zone(zone, ambiguous=which, non_existent="null")
                for which in ("earliest", "latest")
            )
            twice |= (first != second).fill_null(False).to_numpy()
    return twice


def serial_dates(labels: pl.Series, heading: str, reading: Reading) -> Dates | None:
    """The times that these numbers count, if the heading or their own steps say that they count time."""
    numbers = labels.cast(pl.Float64, strict=False).to_numpy()
    if not len(numbers) or not np.isfinite(numbers).all():
        return None
    # Below this range, Excel's days cannot be told from Stata's, R's or a plain count.
    if numbers.min() >= 10_000 and 25_000 <= numbers.max() < 73_000:
        moments = np.round((numbers + _EXCEL_EPOCH) * 86_400).astype(np.int64) * SECOND
        offsets = None
        what, believed = "Excel's serial dates", names_time(heading) or _skips_like_dates(moments)
    elif (ticks := _ticks_per_second(numbers)) is not None:
        moments = np.round(numbers * (SECOND / ticks)).astype(np.int64)
        offsets = np.zeros_like(moments)
        what = "Unix time, in UTC" + (" and in mixed units" if np.ptp(ticks) else "")
        believed = names_time(heading) or heading == "t" or steps_like_time(moments)
    else:
        return None
    if not believed:
        return None
    dates = Dates(moments, "day", offsets)
    reading.note(f"The periods were read as {what}: {labels[0]} is {dates.labels()[0]}.")
    return dates


def steps_like_time(moments: Ints) -> bool:
    """Whether these lie a bar, a day, a week, a month, a quarter or a year apart. No measured series does."""
    steps = np.diff(np.unique(moments)).astype(np.int64)
    if len(steps) < 2:
        return False
    usual = int(np.sort(steps)[(len(steps) - 1) // 2])
    if usual < DAY * 0.9:
        return DAY % usual == 0 and usual % SECOND == 0 and bool((steps % usual == 0).mean() > 0.9)
    # Summer time moves a day's label by an hour.
    days = np.round(steps / DAY)
    whole = steps % (3600 * SECOND) == 0
    return any((whole & (days >= low) & (days <= high)).mean() > 0.8 for low, high in _USUAL_DAYS_APART)


def _skips_like_dates(moments: Ints) -> bool:
    """Row numbers rise by one too, and with gaps, but do not leave out just the weekends."""
    days = np.unique(moments // DAY)
    steps = np.diff(days)
    if not steps_like_time(moments) or len(steps) < 3:
        return False
    return bool(steps.min() > 4 or (steps.max() > 2 and np.is_busday(days.astype("M8[D]")).all()))


def _ticks_per_second(numbers: Floats) -> Floats | None:
    """The unit of each number, if all are Unix times."""
    ticks = np.zeros(len(numbers))
    for scale in _TICKS_PER_SECOND:
        seconds = numbers / scale
        # Before 1973, only whole days tell Unix time from a count.
        if scale > 1 and 0 < np.abs(seconds).max() < 4e9 and not (seconds % 86_400).any():
            return np.full(len(numbers), float(scale))
        ticks[(seconds >= 1e8) & (seconds < 4e9)] = scale
    if ticks.all():
        return ticks
    in_seconds = 1e8 <= numbers.max() < 4e9 and numbers.min() > -4e9 and not (numbers % 86_400).any()
    return np.ones(len(numbers)) if in_seconds else None
