"""Reads labels in any language by their rhythm: one number goes round each year, and the other is the year."""

import re

import numpy as np
import polars as pl

from sparse_apca.ingest.structure.grid import Ints
from sparse_apca.ingest.structure.vocabulary import names_time, unit_named
from sparse_apca.ingest.values.dates import full_years
from sparse_apca.ingest.values.spellings import spelling_of
from sparse_apca.ingest.values.year_parts import FORMS, are_years

_UNITS = {4: "quarter", 12: "month", 52: "week", 53: "week"}
_ROMAN = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII"]
_MOST_LABELS = 20_000


def cycles_of_years(labels: pl.Series, heading: str) -> pl.Series | None:
    """Canonical labels for such as 12/21, 2T15, 'II 2015' or 20W38, if they run on from one year to the next.

    Parameters
    ----------
    labels : Each label once, in the file's order.
    heading : The key of the column's name.
    """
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
