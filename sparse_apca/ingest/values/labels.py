"""From period labels as typed to canonical ones, in time order."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from sparse_apca.errors import InputError
from sparse_apca.ingest.reading import Reading, quote, sentence
from sparse_apca.ingest.structure.grid import Flags, Floats, Ints
from sparse_apca.ingest.structure.vocabulary import DATE_WORDS
from sparse_apca.ingest.values.spellings import (
    DAY_OR_MONTH_FIRST,
    MONTHS,
    POSSIBLE_DATE,
    SPELLINGS,
    YEAR_AND_NUMBER,
    Spelling,
    Unit,
)

Place = Callable[[int], str]
Parts = dict[str, Ints]

_SECOND = 10**6
_DAY = 86_400 * _SECOND
_EXCEL_EPOCH = -25_569
_LAST_SHORT_YEAR = 49


@dataclass(frozen=True)
class Periods:
    labels: list[str]
    """Each period once, in order."""
    positions: Ints
    """For each label as given, its position in `labels`."""
    weekend: Flags
    dated: bool


@dataclass(frozen=True)
class _Dates:
    moments: Ints
    """Microseconds since 1970 on the clock that the file shows."""
    unit: Unit


def factorize(text: pl.Series) -> tuple[pl.Series, Ints]:
    """The distinct values in order of appearance, and each value's position among them."""
    distinct = text.unique(maintain_order=True)
    if len(distinct) == len(text):
        return distinct, np.arange(len(text))
    return distinct, text.cast(pl.Enum(distinct)).to_physical().to_numpy().astype(np.int64)


def parse_periods(text: pl.Series, place: Place, reading: Reading, *, heading: str = "") -> Periods:
    """`heading` is the key of the column's name. Under 'date', plain numbers may count time."""
    distinct, codes = factorize(_without_exponents(text))

    def first_place(i: int) -> str:
        return place(int(np.argmax(codes == i)))

    if (empty := distinct == "").any():
        raise InputError(
            "missing_period",
            f"{sentence(first_place(empty.arg_true()[0]))} has no period. Fill it in, or remove the values.",
        )
    dates = _iso_days(distinct) or _spelled_dates(distinct, first_place, reading, heading)
    if dates is None and heading in DATE_WORDS:
        dates = _serial_dates(distinct, reading)
    if dates is None:
        return Periods(distinct.to_list(), codes, np.zeros(len(distinct), dtype=bool), dated=False)
    moments, positions = np.unique(dates.moments, return_inverse=True)
    weekend = ((moments // _DAY + 3) % 7 >= 5) & (dates.unit == "day")
    # Months are often labelled by their first or last day, whichever weekday that is.
    weekend &= len(moments) > 1 and np.diff(moments).min() <= _DAY
    return Periods(_canonical(_Dates(moments, dates.unit)), positions[codes], weekend, dated=True)


def _without_exponents(text: pl.Series) -> pl.Series:
    """numpy.savetxt writes 20200113 as 2.020011300000000000e+07."""
    if not (len(text) and re.fullmatch(r"\d\.\d+[eE]\+0+\d", text[0])):
        return text
    numbers = text.cast(pl.Float64, strict=False)
    return text if numbers.has_nulls() else numbers.cast(pl.String).str.strip_suffix(".0")


def parse_mixed(labels: list[str], place: Place, reading: Reading, *, heading: str = "") -> list[str]:
    """Canonical labels where each may have its own spelling and unit."""
    result = [label.strip() for label in labels]
    text = pl.Series(result, dtype=pl.String)
    if heading in DATE_WORDS and (serial := _serial_dates(text, reading)):
        return _canonical(serial)
    by_spelling: dict[Spelling, list[int]] = {}
    for i, label in enumerate(map(str.lower, result)):
        if POSSIBLE_DATE.match(label):
            by_spelling.setdefault(next(one for one in SPELLINGS if re.match(one.pattern, label)), []).append(
                i
            )
    for spelling, found in by_spelling.items():

        def found_place(i: int, found: list[int] = found) -> str:
            return place(found[i])

        dates = _parse(text.gather(found), spelling, found_place, reading)
        for i, label in zip(found, _canonical(dates) if dates else [], strict=False):
            result[i] = label.removesuffix("T00:00:00")
    return result


def _canonical(dates: _Dates) -> list[str]:
    moments = pl.Series(dates.moments).cast(pl.Datetime("us"))
    if dates.unit != "day":
        return moments.dt.to_string(
            {"month": "%Y-%m", "quarter": "%Y-Q%q", "year": "%Y"}[dates.unit]
        ).to_list()
    if not (dates.moments % _DAY).any():
        return moments.cast(pl.Date).cast(pl.String).to_list()
    fraction = "%.6f" if (dates.moments % _SECOND).any() else ""
    return moments.dt.to_string("%Y-%m-%dT%H:%M:%S" + fraction).to_list()


def _iso_days(text: pl.Series) -> _Dates | None:
    if not text.str.contains("^[0-9]{4}-[0-9]{2}-[0-9]{2}$").all():
        return None
    days = text.str.to_date("%Y-%m-%d", strict=False, cache=False)
    return None if days.has_nulls() else _Dates(days.to_physical().to_numpy().astype(np.int64) * _DAY, "day")


def _spelled_dates(text: pl.Series, place: Place, reading: Reading, heading: str) -> _Dates | None:
    lower = text.str.to_lowercase()
    sample = lower.gather_every(len(lower) // 40 + 1).to_list()
    dated = [label for label in sample if POSSIBLE_DATE.match(label)]
    if 2 * len(dated) < len(sample):
        return None
    spelling = max(
        SPELLINGS, key=lambda one: sum(re.match(one.pattern, label) is not None for label in dated)
    )
    matches = lower.str.contains(spelling.pattern)
    if matches.all():
        return _parse(text, spelling, place, reading, heading)
    if (
        spelling.digits_only
        and spelling.unit == "year"
        and not text.cast(pl.Float64, strict=False).has_nulls()
    ):
        return None  # A count that happens to pass through the years.
    odd, usual = (~matches).arg_true()[0], matches.arg_true()[0]
    raise InputError(
        "invalid_period",
        f"{sentence(place(odd))}: the period {quote(text[odd])} is not spelled like the others, such as "
        f"{quote(text[usual])}. Write every period the same way, or remove it.",
    )


def _parse(
    text: pl.Series, spelling: Spelling, place: Place, reading: Reading, heading: str = ""
) -> _Dates | None:
    groups = text.str.to_lowercase().str.extract_groups(spelling.pattern).struct.unnest()
    parts = _numeric_parts(groups)
    unit = spelling.unit
    short_years = (groups["year"].str.len_bytes() == 2).to_numpy()
    if spelling is DAY_OR_MONTH_FIRST:
        parts = _settle_order(parts, bool(short_years.all()), text, place, reading, heading)
    if spelling is YEAR_AND_NUMBER and len(text) > 1:
        if (parts["month"] == (parts["year"] + 1) % 100).all():
            return None  # Fiscal years, such as 2011-12 and 2012-13.
        if set(parts["month"]) == {1, 2, 3, 4} and np.ptp(parts["year"]) > 0 and ":" in text[0]:
            reading.note(f"Periods such as {quote(text[0])} run from 1 to 4, and were read as quarters.")
            parts["month"], unit = 3 * parts["month"] - 2, "quarter"
    if short_years.any():
        years = parts["year"][short_years] = _full_years(parts["year"][short_years])
        reading.note(f"Two-digit years were read as {years.min()} to {years.max()}.")
    moments, valid = _moments(parts)
    if not valid.all():
        bad = int(valid.argmin())
        hint = ", or check `day_first`" if spelling is DAY_OR_MONTH_FIRST else ""
        raise InputError(
            "invalid_period",
            f"{sentence(place(bad))}: {quote(text[bad])} is not on the calendar. Correct it{hint}.",
        )
    if "zone" in groups.columns and groups["zone"].is_not_null().any():
        moments = _without_zones(moments, groups["zone"], reading)
    return _Dates(moments, unit)


def _numeric_parts(groups: pl.DataFrame) -> Parts:
    def part(name: str, default: int) -> Ints:
        if name not in groups.columns:
            return np.full(groups.height, default)
        digits = groups[name].str.pad_end(6, "0").str.slice(0, 6) if name == "fraction" else groups[name]
        return digits.cast(pl.Int64).fill_null(default).to_numpy(writable=True)

    parts = {name: part(name, 1) for name in ("year", "month", "day")}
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
    valid &= (parts["year"] > 0) & (parts["hour"] < 24) & (parts["minute"] < 60) & (parts["second"] < 60)
    seconds = (parts["hour"] * 60 + parts["minute"]) * 60 + parts["second"]
    return days * _DAY + seconds * _SECOND + parts["fraction"], valid


def _full_years(years: Ints) -> Ints:
    """Keeps a run such as 59, ..., 99, 00, ..., 19 in one piece: it ends before the widest gap."""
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
    reading.note(f"Dates were read {'day' if day_first else 'month'} first, {reason}.")
    return parts if day_first else swapped


def _could_start_with_year(parts: Parts) -> bool:
    """Whether 24-01-15, 24-01-16 lie closer together as days of 2024 than as years apart."""
    as_days, _ = _moments(parts | {"year": _full_years(parts["year"])})
    as_years, valid = _moments(parts | {"year": _full_years(parts["day"]), "day": parts["year"]})
    return bool(valid.all() and np.ptp(as_years) < np.ptp(as_days))


def _without_zones(moments: Ints, zones: pl.Series, reading: Reading) -> Ints:
    digits = zones.fill_null("+00").str.replace(":", "").str.pad_end(5, "0").cast(pl.Int64).to_numpy()
    offsets = np.sign(digits) * (abs(digits) // 100 * 60 + abs(digits) % 100) * 60 * _SECOND
    instants = moments - offsets
    # Within a day, clocks in different zones (or the repeated hour of autumn) would merge distinct times.
    if (moments % _DAY).any() and len(np.unique(moments)) != len(np.unique(instants)):
        reading.note("Times were converted to UTC, because their time zones differ.")
        return instants
    reading.note("Time zones were dropped: each date and time is as the file shows it.")
    return moments


def _ticks_per_second(numbers: Floats) -> int | None:
    """The unit in which these are Unix times. Before 1973, only whole days tell them from a count."""
    for scale in (1, 10**3, 10**6, 10**9):
        seconds = numbers / scale
        if not 0 < np.abs(seconds).max() < 4e9:
            continue
        if seconds.min() >= 1e8 or (scale > 1 and not (seconds % 86_400).any()):
            return scale
    return None


def _serial_dates(text: pl.Series, reading: Reading) -> _Dates | None:
    numbers = text.cast(pl.Float64, strict=False).to_numpy()
    low, high = numbers.min(), numbers.max()
    # Below this range, Excel's days cannot be told from Stata's, R's or a plain count.
    if low >= 10_000 and 25_000 <= high < 73_000:
        seconds = np.round((numbers + _EXCEL_EPOCH) * 86_400).astype(np.int64)
        dates, what = _Dates(seconds * _SECOND, "day"), "Excel's serial dates"
    else:
        scale = _ticks_per_second(numbers)
        if not scale:
            return None
        dates, what = (
            _Dates(np.round(numbers * (_SECOND / scale)).astype(np.int64), "day"),
            "Unix time, in UTC",
        )
    reading.note(f"The periods were read as {what}: {text[0]} is {_canonical(dates)[0]}.")
    return dates
