"""Finds the rows that sum up other rows: years among quarters, and years or quarters among months."""

import re
from collections import Counter

import numpy as np
import polars as pl

from sparse_apca.ingest.reading import Reading, count, listing
from sparse_apca.ingest.structure.grid import Flags
from sparse_apca.ingest.structure.vocabulary import SUMMARY
from sparse_apca.ingest.values.spellings import POSSIBLE_DATE, spelling_of
from sparse_apca.ingest.values.year_parts import IN_A_YEAR
from sparse_apca.panel.periods import YEAR

_WORD = (
    rf"(?:{SUMMARY.pattern.removeprefix('(?i)')}|annual|ann|year|yearly|full|fy|cy|ytd"
    r"|jahr\w*|année|annuel\w*|año|anual|anno|media|promedio|durchschnitt)"
)
_WORDS = rf"{_WORD}(?:\W+{_WORD})?\W*"
# The US Bureau of Labor Statistics numbers its annual and half-yearly figures M13, Q05, A01 and S01.
_NAMED_TOTAL = rf"^(?:{YEAR}\W*(?:{_WORDS}|m13|q0?5|a0?1|(?:h|s|half ?)0?[123])|{_WORDS}(?:{YEAR})?)$"
_QUARTER = rf"^(?:{YEAR}\W?q0?[1-4]|q[1-4]\W?{YEAR})$"
_THIRTEENTH = rf"^{YEAR}[-/:.]?13$"


def find_summaries(labels: pl.Series, reading: Reading) -> Flags:
    """Which labels stand for a longer period than most do, as an annual average among months."""
    none = np.zeros(len(labels), dtype=bool)
    distinct = labels.unique(maintain_order=True)
    if len(distinct) < 2 or distinct.str.contains("^[0-9]{4}-[0-9]{2}-[0-9]{2}|^$").all():
        return none
    lower = distinct.str.to_lowercase()
    totals, years = lower.str.contains(_NAMED_TOTAL), lower.str.contains(f"^{YEAR}$")
    quarters = lower.str.contains(_QUARTER)
    thirteenth = lower.str.contains(_THIRTEENTH)
    # After a year's twelve months, and where there is no fourteenth week, number 13 is the year.
    if any(lower.str.starts_with(label[:-2]).sum() == 13 for label in lower.filter(thirteenth)):
        totals |= thirteenth & _ends_at_13(lower)
    rest = lower.filter(~(totals | years | quarters) & (lower != ""))
    unit = "quarter" if quarters.any() else None
    if len(rest) > quarters.sum():
        unit = _unit(rest)
    if unit is None or unit == "year":
        return none
    # A lone quarter among months, or a lone year among days, is more likely mistyped, and is refused later.
    found = totals | (years & (unit != "day" or years.sum() > 1))
    if unit in IN_A_YEAR:
        found |= _beside_full_years(lower, unit)
    found |= quarters & (unit in ("month", "week") and quarters.sum() > 1)
    if not found.any():
        return none
    dropped = distinct.filter(found)
    rows = labels.is_in(dropped.to_list()).to_numpy()
    if rows.mean() > 0.5:
        return none
    reading.note(
        f"Dropped {count(len(dropped), 'period')} longer than the others, such as totals and averages: "
        f"{listing(dropped.to_list())}."
    )
    return rows


def _beside_full_years(labels: pl.Series, unit: str) -> pl.Series:
    """A year and any words, where that year has all its months or quarters besides."""
    years = labels.str.extract(f"({YEAR})")
    is_date = pl.Series([POSSIBLE_DATE.match(label) is not None for label in labels])
    counts = Counter(years.filter(is_date))
    full = [year for year, n in counts.items() if year and n == IN_A_YEAR[unit]]
    return (years.is_in(full) & ~is_date & labels.str.contains(rf"^\D*{YEAR}\D*$")).fill_null(False)


def _ends_at_13(labels: pl.Series) -> bool:
    return not labels.str.contains(rf"^{YEAR}[-/:.]?(?:1[4-9]|[2-5][0-9])$").any()


def _unit(labels: pl.Series) -> str | None:
    if labels.str.contains(rf"^{YEAR}\.0[1-9]$").sum() > 8:
        return "month"
    middle = labels[len(labels) // 2]
    spelling = None if re.fullmatch(r"\d{4}\.\d+", middle) else spelling_of(middle)
    return spelling.unit if spelling else None
