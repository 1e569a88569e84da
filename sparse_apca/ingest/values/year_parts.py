"""The months, quarters, halves and weeks of a year, where they are written without it."""

import re
from collections import Counter

import numpy as np
import polars as pl

from sparse_apca.ingest.structure.grid import Floats
from sparse_apca.ingest.structure.table import are_whole
from sparse_apca.ingest.values.spellings import MONTHS
from sparse_apca.panel.periods import could_be_years

IN_A_YEAR = {"month": 12, "quarter": 4}
_MOST = IN_A_YEAR | {"half": 2, "week": 53}
FORMS = {"half": "-H{}", "quarter": "-Q{}", "month": "-{:02}", "week": "-W{:02}"}
_SURE = [
    ("month", r"m(0[1-9]|1[0-2])|(\d\d?)[月월]"),
    ("quarter", r"(?:q|qtr|quarter|quartal|trimestre) ?0?([1-4])|([1-4])q"),
    ("week", r"(?:wk|kw|week) ?(\d\d?)|w(\d\d)"),
]
# These could name series as well, as the money stocks M1 and M2 do.
_LIKELY = [("month", r"m(\d)"), ("quarter", "[tk]([1-4])"), ("week", r"w(\d)"), ("half", "[hs]0?([12])")]
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_NUMERALS = _ROMAN | {numeral: n % 4 + 1 for n, numeral in enumerate("1234一二三四")}
_QUARTER = re.compile(
    r"第?([1-4一二三四]|[iv]+)(?:st|nd|rd|th|er|e|[.º°])? ?(?:qtr|quart|trim|kw|kv|vj|vierteljahr|кв|季度|분기)\D*"
)


def are_years(numbers: Floats) -> bool:
    """Whether there are numbers, and all could be years."""
    return bool(len(numbers) and could_be_years(numbers).all() and are_whole(numbers))


def _read(cell: str, counts: str | None, expected: bool = True) -> tuple[str, int] | None:
    """The unit and number of a part. A bare number is one of the unit that it `counts`."""
    cell = cell[:30].lower().removesuffix(".0").removesuffix(".")
    if cell in MONTHS:
        return "month", MONTHS[cell]
    if cell.isdecimal():
        return (counts, int(cell)) if counts in _MOST and int(cell) <= _MOST[counts] else None
    if (found := _QUARTER.fullmatch(cell)) and (number := _NUMERALS.get(found[1])):
        return "quarter", number
    first, _, last = re.sub(r"\.? ?[-–] ?", "-", cell).partition("-")
    if MONTHS.get(first, 0) % 3 == 1 and MONTHS.get(last) == MONTHS[first] + 2:
        return "quarter", MONTHS[last] // 3
    if expected and cell in _ROMAN:
        return "quarter", _ROMAN[cell]
    for unit, pattern in _SURE + _LIKELY * expected:
        if match := re.fullmatch(pattern, cell):
            return unit, int(match[match.lastindex or 0])
    return None


def unit_of(cells: pl.Series, named: str | None = None, expected: bool = True) -> str | None:
    """Which part of a year most of these cells are: 'half', 'quarter', 'month' or 'week'.

    Bare numbers count the unit that their heading has `named`. 'M1' or 'T1' counts only if a period is `expected`.
    """
    uses = Counter(filter(None, cells))
    units: Counter[str] = Counter()
    for cell, n in uses.most_common(60):
        if part := _read(cell, named, expected):
            units[part[0]] += n
    return units.most_common(1)[0][0] if units.total() > 0.6 * uses.total() else None


def cycle_unit(numbers: Floats, years: Floats) -> str | None:
    """The unit that bare numbers count, if they go round from 1 to 4, 12 or 52 as the years change."""
    given = np.isfinite(numbers)
    numbers, years = numbers[given], years[given]
    steps = np.abs(np.diff(numbers))
    if steps.sum() < 2 or not are_whole(numbers) or numbers.min() < 1 or (steps[steps > 0] == 1).mean() < 0.6:
        return None
    if (np.diff(years)[steps == 1] ** 2 > 0).sum() > 0.3 * (steps == 1).sum():
        return None
    return {4: "quarter", 12: "month", 13: "month", 52: "week", 53: "week"}.get(int(numbers.max()))


def join_years(years: Floats, parts: pl.Series, unit: str) -> pl.Series:
    """Labels such as 2020-01 or 2020-Q1. A part that is not known follows its year as typed.

    A year is NaN where it is written only once for several parts. `unit` is what a bare number counts.
    """
    read = {cell: _read(cell, unit) for cell in parts.unique()}
    # A year's total may be its month 13.
    endings = {cell: f" {cell}".rstrip() for cell in read} | {"13": "-13"}
    endings |= {cell: FORMS[part[0]].format(part[1]) for cell, part in read.items() if part}
    blank = np.isnan(years) & (parts == "").to_numpy()
    if np.isnan(years).any():
        numbers = {cell: part[1] if part and part[0] == unit else None for cell, part in read.items()}
        years = _fill_years(years, parts.replace_strict(numbers, return_dtype=pl.Float64))
    text = pl.Series(years, nan_to_null=True).cast(pl.Int64).cast(pl.String)
    return (text + parts.replace_strict(endings)).fill_null("").scatter(np.flatnonzero(blank), "")


def _fill_years(years: Floats, numbers: pl.Series) -> Floats:
    """Gives each round of parts the one year that it has, wherever in the round that is written."""
    steps = np.diff(numbers.forward_fill().to_numpy())
    forwards = (steps > 0).sum() >= (steps < 0).sum()
    rounds = np.r_[0, np.cumsum(steps < 0 if forwards else steps > 0)]
    given = ~np.isnan(years)
    of_round = np.full(rounds[-1] + 1, np.nan)
    of_round[rounds[given]] = years[given]
    if not np.isnan(of_round).any() and (of_round[rounds[given]] == years[given]).all():
        return of_round[rounds]
    return pl.Series(years, nan_to_null=True).forward_fill().to_numpy()
