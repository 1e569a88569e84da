"""Joins periods that are written in parts: a year and its month, quarter or week; a date and its time."""

import re

import numpy as np
import polars as pl

from sparse_apca.ingest.structure.columns import Columns
from sparse_apca.ingest.structure.grid import EMPTY, NUMBER, Floats
from sparse_apca.ingest.structure.vocabulary import PERIOD_WORDS, SERIES_RANKS, VALUE_RANKS, unit_named
from sparse_apca.ingest.values.dates import full_years
from sparse_apca.ingest.values.year_parts import are_years, cycle_unit, join_years, unit_of

_SAMPLE = 400
_CLOCK = r"(?i)^[0-9]{1,2}:[0-9]{2}(?::[0-9.]+)?(?: ?[ap]m)?(?:z|[-+][0-9:]+| ?[-–] ?[0-9:]+)?$"
_TIME_OF_DAY = re.compile(
    r".*time(?:m|utc)?|(?:uhr)?zeit|heure|hora|ora|tijd|minute|hhmm(?:ss)?|время|时间|時刻"
)


def find_year_column(columns: Columns) -> int | None:
    """The column of years that another column divides into months, quarters or weeks, whatever its name.

    Parameters
    ----------
    columns : The table.
    """
    for j in np.flatnonzero(columns.numeric[:30]).tolist():
        years = _years(columns, j, _SAMPLE)
        if years is not None and _part_column(columns, j, years) is not None:
            return j
    return None


def complete_periods(columns: Columns, column: int) -> tuple[list[int], pl.Series]:
    """The columns that make up the periods, and one label for each row.

    Parameters
    ----------
    columns : The table.
    column : The column of years, dates or other labels.
    """
    table = columns.table
    years = _years(columns, column, len(table.body)) if columns.numeric[column] else None
    if years is None or (found := _part_column(columns, column, years[:_SAMPLE])) is None:
        return _with_times(columns, [column], table.text(column))
    part, unit = found
    text = join_years(years, table.text(part), unit)
    day = _day_column(columns, [column, part], text) if unit == "month" else None
    if day is None:
        return [column, part], text
    return _with_times(columns, [column, part, day], text + "-" + table.text(day).str.strip_suffix(".0"))


def _years(columns: Columns, column: int, n_rows: int) -> Floats | None:
    """A column's years, with NaN where it is blank. None if it holds anything else."""
    grid, rows = columns.table.grid, columns.table.body[:n_rows]
    years = grid.numbers[rows, column]
    given = ~np.isnan(years)
    if not given.any() or (grid.kinds[rows[~given], column] != EMPTY).sum() > given.sum():
        return None
    if unit_named(columns.keys[column]) == "year" and np.isin(years[given], np.arange(100)).all():
        years[given] = full_years(years[given].astype(np.int64))
        return years if (columns.table.text(column).str.len_bytes() != 1).all() else None
    return years if are_years(years[given]) and columns.keys[column] not in SERIES_RANKS else None


def _part_column(columns: Columns, year: int, years: Floats) -> tuple[int, str] | None:
    """The column that divides the years most finely, and into what."""
    table, found = columns.table, []
    for j, name in enumerate(columns.keys[:30]):
        beside = abs(j - year) == 1
        named = unit_named(name) if beside or len(name) > 1 else None
        if j == year or name in SERIES_RANKS or not (beside or named or name in PERIOD_WORDS):
            continue
        parts = table.grid.text(table.body[:_SAMPLE], j)
        expected = bool(named) or name in PERIOD_WORDS or not name
        unit = unit_of(parts, named, expected)
        if unit is None and named is None and columns.numeric[j]:
            unit = _unnamed_cycle(columns, j, year, years, expected)
        if unit is not None:
            found.append((j, unit))
    has_days = any(unit_named(name) == "day" for name in columns.keys[:30])
    order = ["month", "week", "quarter", "half"] if has_days else ["week", "month", "quarter", "half"]
    return min(found, key=lambda one: order.index(one[1]), default=None)


def _unnamed_cycle(columns: Columns, part: int, year: int, years: Floats, expected: bool) -> str | None:
    """Numbers that start again each year count its parts, unless they could number a long table's series."""
    numbers = columns.table.numbers(part)[:_SAMPLE]
    after = 2 * part - year
    before_days = 0 <= after < len(columns.keys) and _count_days(columns.table.numbers(after)[:_SAMPLE])
    if before_days and np.isin(numbers, np.arange(1, 13)).all():
        return "month"
    unit = cycle_unit(numbers, years)
    if columns.keys[part] in PERIOD_WORDS or np.isnan(years).mean() > 0.5 or columns.words.any():
        return unit if expected or unit != "quarter" else None
    others = [j for j in np.flatnonzero(columns.filled) if j not in (year, part)]
    could_be_long = len(others) < 2 or any(columns.keys[j] in VALUE_RANKS for j in others)
    return None if could_be_long or (unit == "quarter" and not expected) else unit


def _day_column(columns: Columns, taken: list[int], months: pl.Series) -> int | None:
    table = columns.table
    for j in np.flatnonzero(columns.numeric[:30]).tolist():
        beside = j in (min(taken) - 1, max(taken) + 1)
        named = unit_named(columns.keys[j]) == "day" and (beside or len(columns.keys[j]) > 1)
        if j in taken or not (named or (beside and columns.keys[j] not in SERIES_RANKS)):
            continue
        days = table.numbers(j)
        if np.isin(days, np.arange(1, 32)).all() and (
            named or (_count_days(days) and months.n_unique() * 4 < len(days))
        ):
            return j
    return None


def _count_days(numbers: Floats) -> bool:
    in_range = len(numbers) > 1 and np.isin(numbers, np.arange(1, 32)).all()
    return bool(in_range and numbers.max() > 27 and np.median(np.abs(np.diff(numbers))) <= 1)


def _with_times(columns: Columns, taken: list[int], dates: pl.Series) -> tuple[list[int], pl.Series]:
    """Adds the time of day, from a column such as 09:35, 093500 or 935, or from hours and minutes."""
    table, sample = columns.table, columns.table.body[:_SAMPLE]
    if not re.search(r"^(?:[0-9]{8}|[^:]*[0-9][-/. ][^:]+[-/. ][^:]*[0-9])$", dates[len(dates) // 2]):
        return taken, dates
    repeat = bool(dates.head(_SAMPLE).is_duplicated().any())
    hours = [j for j, name in enumerate(columns.keys[:30]) if unit_named(name) == "hour" and name != "h"]
    for j, name in enumerate(columns.keys[:30]):
        named = _TIME_OF_DAY.fullmatch(name[:40]) is not None or j in hours
        beside = j in (min(taken) - 1, max(taken) + 1)
        if j in taken or not (beside or named):
            continue
        cells = table.grid.text(sample, j)
        if cells.str.contains(_CLOCK).all() and ((j > max(taken) and beside) or repeat or len(sample) == 1):
            return [*taken, j], dates + " " + table.text(j)
        padded = not name and repeat and cells.str.contains("^[0-9]{6}$").all()
        if (named or padded) and (clock := _compact_times(columns, j, j in hours)) is not None:
            return [*taken, *clock[0]], dates + " " + clock[1]
    return taken, dates


def _compact_times(columns: Columns, column: int, in_hours: bool) -> tuple[list[int], pl.Series] | None:
    table = columns.table
    if table.counts[NUMBER, column] < len(table.body) or not table.is_whole(column):
        return None
    used, digits = [column], table.text(column).str.strip_suffix(".0")
    width = int(digits.str.len_bytes().to_numpy().max())
    if in_hours and width <= 2:
        timed = column + 1 < len(columns.keys) and unit_named(columns.keys[column + 1]) in ("minute", "month")
        used += [column + 1] * timed
        digits, width = digits + (table.text(column + 1).str.zfill(2) if timed else "00"), 4
    # A number has lost its leading zero, and may carry milliseconds.
    size = 4 if width <= 4 else 6 if width <= 6 else 9
    digits = digits.str.zfill(size).str.pad_end(9, "0")
    if not 3 <= width <= 9 or not digits.str.contains("^(?:[01][0-9]|2[0-4])[0-5][0-9][0-5][0-9]").all():
        return None
    return used, digits.str.replace("^(..)(..)(..)", "${1}:${2}:${3}.").str.strip_suffix(".000")
