"""Rewrites labels that only their whole column explains: 2020.1 may be a month, a quarter or a tenth of a year."""

import re

import numpy as np
import polars as pl

from sparse_apca.ingest.reading import Reading, quote
from sparse_apca.ingest.structure.grid import Ints
from sparse_apca.ingest.structure.vocabulary import names_time, unit_named
from sparse_apca.ingest.values.dates import full_years
from sparse_apca.ingest.values.spellings import spelling_of
from sparse_apca.ingest.values.year_parts import FORMS, are_years
from sparse_apca.panel.periods import YEAR

_YEAR_AND_NUMBER = rf"^(?P<year>{YEAR})(?P<mark>[-/:._ ]?)(?P<number>[0-9]{{1,2}})$"
_UNITS = {4: "quarter", 12: "month", 52: "week", 53: "week"}
_ROMAN = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII"]
_MOST_LABELS = 20_000


def restore_digits(text: pl.Series) -> pl.Series:
    """Undo what storing labels as floats did to them."""
    first = text[0] if len(text) else ""
    if re.fullmatch(r"\d\.\d+[eE]\+[01]+\d", first):
        # numpy.savetxt writes 20200113 as 2.020011300000000000e+07.
        numbers = text.cast(pl.Float64, strict=False)
        if not numbers.has_nulls():
            text = numbers.cast(pl.String).str.strip_suffix(".0")
    if not re.fullmatch(rf"{YEAR}\.\d\d?", text[0] if first else ""):
        return text
    # October 2020, written 2020.10, has become 2020.1. Its neighbours tell it from January.
    runs = text.rle().struct.field("value")
    year = runs.str.slice(0, 5)
    beside = [runs.shift(by) == year + month for by in (1, -1) for month in ("9", "09", "11")]
    october = (runs == year + "1") & pl.select(pl.any_horizontal(beside)).to_series().fill_null(False)
    return (runs + "0").zip_with(october, runs).gather(text.rle_id()) if october.any() else text


def respell(labels: pl.Series, heading: str, reading: Reading) -> pl.Series:
    """The labels in a spelling that leaves no doubt, or as they are if their column does not settle one."""
    if not len(labels):
        return labels
    is_numeric = re.fullmatch(r"[0-9]+[-/:._ ]?[0-9 ]*", labels[0]) is not None
    for rule in [_fractions_of_years, _days_without_marks, _numbered_parts] * is_numeric + [cycles_of_years]:
        if (spelled := rule(labels, heading)) is not None:
            reading.note(f"Periods such as {quote(labels[-1])} were read as {quote(spelled[-1])}.")
            return spelled
    return labels


def _fractions_of_years(labels: pl.Series, heading: str) -> pl.Series | None:
    """R's time(), where 2020.25 is the second quarter and 2020.083 is February."""
    if unit_named(heading) == "week" or not labels.str.contains(rf"^{YEAR}(?:\.[0-9]+)?$").all():
        return None
    if labels.str.contains(r"\.(?:0?[1-9]|1[0-2])$").all():
        return None
    twelfths = labels.cast(pl.Float64).to_numpy() * 12
    for shift in (0, 0.5):  # Some sources date a month by its middle.
        months = np.round(twelfths - shift).astype(np.int64)
        fits = np.abs(twelfths - shift - months).max() < 0.07 and len(np.unique(months)) == len(months)
        if fits and (shift or (months % 6).any()):
            quarterly = not shift and not (months % 3).any()
            ends = [f"Q{m % 12 // 3 + 1}" if quarterly else f"{m % 12 + 1:02}" for m in months]
            return pl.Series([f"{m // 12}-{end}" for m, end in zip(months, ends, strict=True)])
    return None


def _days_without_marks(labels: pl.Series, heading: str) -> pl.Series | None:
    """230301, 01032023 and 2023 03 01, under a heading that promises dates."""
    if not names_time(heading) or unit_named(heading) not in (None, "day"):
        return None
    if labels.str.contains(rf"^{YEAR}(?:0[1-9]|1[0-3])(?:[0-3][0-9])?$").mean() > 0.8:  # type: ignore[operator]
        return None
    if labels.str.contains("^[0-9]{1,4} [0-9]{1,2} [0-9]{1,4}$").all():
        return labels.str.replace_all(" ", "/")
    if labels.str.contains("^[0-3]?[0-9][0-3][0-9](?:19|20)[0-9]{2}$").all():
        return labels.str.zfill(8).str.replace("^(..)(..)", "${1}/${2}/")
    if labels.str.contains("^[0-9]{6}$").all() and not re.search("dmy|ddmm|mmdd.*y|time$", heading):
        days = labels.str.to_date("%y%m%d", strict=False)
        # Times of day and day-first dates can pass for these, but then lie years apart.
        if not days.has_nulls() and np.diff(np.sort(days.to_physical().to_numpy())).max(initial=0) < 100:
            return days.cast(pl.String)
    return None


def _numbered_parts(labels: pl.Series, heading: str) -> pl.Series | None:
    """A year and the number of a quarter, month or week."""
    years, marks, digits = labels.str.extract_groups(_YEAR_AND_NUMBER).struct.unnest()
    if years.has_nulls() or marks.n_unique() > 1:
        return None
    mark, named = marks[0], unit_named(heading)
    year, number = years.cast(pl.Int64).to_numpy(), digits.cast(pl.Int64).to_numpy()
    padded = bool(digits.str.starts_with("0").any())
    if mark == "." and padded:
        number = np.where(digits.to_numpy() == "1", 10, number)
    if len(labels) > 1 and mark in "-/" and (number == (year + 1) % 100).all():
        return None  # Fiscal years, such as 2011-12 and 2012-13.
    if mark == "" and named is None and (digits.str.len_bytes() == 1).all() and number.max() > 4:
        return None  # A count of days, as Stata keeps them.
    two_digits = bool((digits.str.len_bytes() == 2).all())
    runs_on = np.isin(year[number == 4] + 1, year[number == 1]).any() and len(np.unique(number)) == 4
    lowest, highest = number.min(), number.max()
    like_quarters = named == "quarter" or (runs_on and named != "month" and not (padded and mark == "-"))
    like_months = padded or highest > 9 or (len(labels) > 1 and (highest > 4 or named == "month"))
    if lowest >= 1 and highest <= 4 and like_quarters:
        form = "{}-Q{}"
    elif highest <= 53 and (named == "week" or _are_weeks(number, named)):
        form = "{}-W{:02}"
    elif mark in ("-", "/", ":") or (mark == "" and two_digits):
        return None  # The usual spellings of a month.
    elif lowest >= 1 and highest <= 12 and like_months:
        form = "{}-{:02}"
    else:
        return None
    return pl.Series([form.format(*pair) for pair in zip(year, number, strict=True)])


def _are_weeks(numbers: np.ndarray, named: str | None) -> bool:
    """A few numbers above 12 in a row. A single one is a mistyped month."""
    high = np.unique(numbers[numbers > 12])
    return named is None and len(high) > 2 and bool((np.diff(high) == 1).mean() > 0.8)


def cycles_of_years(labels: pl.Series, heading: str) -> pl.Series | None:
    """Canonical labels for such as 12/21, 2T15, 'II 2015' or 20W38, if they run on from one year to the next."""
    # A fiscal year's quarters are not the calendar's.
    if not 4 < len(labels) < _MOST_LABELS or len(labels[0]) > 30 or re.search("(?i)fy|fisc", labels[0]):
        return None
    usual = spelling_of(labels[0])
    if usual and (usual.unit == "day" or not re.fullmatch(r"\d\d?\D\d{4}", labels[0])):
        return None
    for parts, years in _splits(labels, heading):
        part, year = parts.cast(pl.Int64).to_numpy(), years.cast(pl.Int64).to_numpy()
        is_short = bool((years.str.len_bytes() == 2).all())
        unit = _UNITS.get(int(part.max()))
        if unit is None or part.min() != 1 or not (is_short or are_years(year.astype(np.float64))):
            continue
        year = full_years(year) if is_short else year
        # Written 01/2015, these may be the first four months of each year.
        doubtful = unit == "quarter" and parts.str.starts_with("0").any() and unit_named(heading) != unit
        if _run_on(year, part, in_order=is_short) and not doubtful and not (usual and usual.unit == unit):
            return pl.Series([f"{y}{FORMS[unit].format(p)}" for y, p in zip(year, part, strict=True)])
    return None


def _splits(labels: pl.Series, heading: str) -> list[tuple[pl.Series, pl.Series]]:
    """The ways to take two numbers out of labels that are otherwise all alike."""
    if len(re.findall("[0-9]+", labels[0])) == 1:
        numerals = {numeral: str(n) for n, numeral in enumerate(_ROMAN, 1)}
        labels = pl.Series(
            [re.sub(r"\b[IVX]+\b", lambda found: numerals.get(found[0], ""), label) for label in labels]
        )
    if labels.str.replace_all("[0-9]+", "0").n_unique() > 1:
        return []
    patterns = [r"^\D*([0-9]{1,4})\D+([0-9]{1,4})\D*$", r"^[Qq]([1-4])([0-9]{2})$"]
    patterns += ["^([0-9]{1,2})([0-9]{4})$"] * names_time(heading)
    for pattern in patterns:
        first, second = labels.str.extract_groups(pattern).struct.unnest()
        if not first.has_nulls():
            return [(first, second), (second, first)]
    return []


def _run_on(years: Ints, parts: Ints, in_order: bool) -> bool:
    """Whether nearly every period follows the one before, across a new year too.

    A short year could be the day of a month, so there the file's own order must show it.
    """
    keys = 100 * years + parts
    steps = np.abs(np.diff(keys if in_order else np.sort(keys)))
    new_years = np.isin(steps, [48, 49] if parts.max() > 12 else [101 - parts.max()])
    return bool(new_years.any() and (new_years | (steps == 1)).mean() > 0.9 and steps.all())
