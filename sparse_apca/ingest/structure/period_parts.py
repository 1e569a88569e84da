"""Joins periods that are written in parts: a year beside or above its month, quarter or week; a date and its time."""

import re

import numpy as np
import polars as pl

from sparse_apca.ingest.reading import Reading, quote
from sparse_apca.ingest.structure.grid import DATE, EMPTY, NUMBER, TEXT, Floats, Grid, Ints
from sparse_apca.ingest.structure.table import Columns
from sparse_apca.ingest.structure.vocabulary import PERIOD_WORDS, SERIES_RANKS, VALUE_RANKS, key, unit_named
from sparse_apca.ingest.values.dates import full_years
from sparse_apca.ingest.values.year_parts import are_years, cycle_unit, join_years, unit_of
from sparse_apca.panel.periods import YEAR

_SAMPLE = 400
_CLOCK = r"(?i)^[0-9]{1,2}:[0-9]{2}(?::[0-9.]+)?(?: ?[ap]m)?(?:z|[-+][0-9:]+| ?[-–] ?[0-9:]+)?$"
_TIME_OF_DAY = re.compile(
    r".*time(?:m|utc)?|(?:uhr)?zeit|heure|hora|ora|tijd|minute|hhmm(?:ss)?|время|时间|時刻"
)
_TOP_ROWS, _LEFT_COLUMNS = 30, 3
_YEAR = rf"\b({YEAR})\b"


def find_year_column(columns: Columns) -> int | None:
    """The column of years that another column divides into months, quarters or weeks, whatever its name."""
    for j in np.flatnonzero(columns.numeric[:30]).tolist():
        years = _years(columns, j, _SAMPLE)
        if years is not None and _part_column(columns, j, years) is not None:
            return j
    return None


def complete_periods(columns: Columns, column: int) -> tuple[list[int], pl.Series]:
    """The columns that make up the periods, and one label for each row."""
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
    is_named = unit_named(columns.keys[column]) == "year"
    if is_named and np.isin(years[given], np.arange(1000, 3000)).all():
        return years
    if is_named and np.isin(years[given], np.arange(100)).all():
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
        if not np.isin(days, np.arange(1, 32)).all():
            continue
        if named or (_count_days(days) and months.n_unique() * 4 < len(days)):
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
    hours = [j for j, name in enumerate(columns.keys[:30]) if unit_named(name) == "hour" and name != "h"]
    for j, name in enumerate(columns.keys[:30]):
        named = _TIME_OF_DAY.fullmatch(name[:40]) is not None or j in hours
        beside = j in (min(taken) - 1, max(taken) + 1)
        is_a_series = name and table.counts[NUMBER, j] == len(table.body)
        if j in taken or not (named or (beside and not is_a_series)):
            continue
        cells, repeat = table.grid.text(sample, j), bool(dates.head(_SAMPLE).is_duplicated().any())
        if cells.str.contains(_CLOCK).all() and ((j > max(taken) and beside) or repeat or len(sample) == 1):
            return [*taken, j], dates + " " + table.text(j)
        if j in hours and cells.str.contains(r"^[0-9]{2}\s?[-–]\s?[0-9]{2}$").all():
            return [*taken, j], dates + " " + table.text(j).str.head(2) + ":00"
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
    size = next((size for size in (4, 6) if width <= size), 9)
    digits = digits.str.zfill(size).str.pad_end(9, "0")
    if not 3 <= width <= 9 or not digits.str.contains("^(?:[01][0-9]|2[0-4])[0-5][0-9][0-5][0-9]").all():
        return None
    return used, digits.str.replace("^(..)(..)(..)", "${1}:${2}:${3}.").str.strip_suffix(".000")


def complete_split_labels(grid: Grid, reading: Reading) -> None:
    """Rewrite such labels in place as whole ones, so that the later steps see ordinary dates."""
    n_rows, width = grid.kinds.shape
    top = [] if grid.has_header else np.flatnonzero(grid.kinds[:_TOP_ROWS].any(axis=1)).tolist()
    for row in top:
        numbers = grid.numbers[row]
        if are_years(numbers[grid.kinds[row] == NUMBER]):
            for other in (row + 1, row - 1):
                if other in top and _join_rows(grid, row, other, reading):
                    return
    lines = [np.arange(n_rows) * width + j for j in range(min(width, _LEFT_COLUMNS))]
    lines += [row * width + np.arange(width) for row in top if (grid.kinds[row] == DATE).any()][:2]
    for line in lines:
        _carry_years(grid, line, reading)


def _join_rows(grid: Grid, year_row: int, part_row: int, reading: Reading) -> bool:
    """A row of years over, or under, a row of months, quarters or weeks."""
    width = grid.kinds.shape[1]
    first = int((grid.kinds[year_row] == NUMBER).argmax())
    if (grid.kinds[year_row, first:] >= DATE).sum() > (grid.kinds[year_row] == NUMBER).sum():
        return False
    cells = grid.text(part_row, np.arange(width))
    # A year may be centred over its months.
    while first and not grid.kinds[year_row, first - 1] and unit_of(cells[first - 1 : first], "week"):
        first -= 1
    years, parts = grid.numbers[year_row, first:].copy(), cells[first:]
    named = unit_named(key(cells[first - 1])) if first else None
    unit = unit_of(parts, named) or cycle_unit(grid.numbers[part_row, first:], years)
    if unit is None:
        return False
    wanted = np.flatnonzero((grid.kinds[part_row, first:] != EMPTY) | ~np.isnan(years))
    wanted = wanted[grid.kinds[year_row, first + wanted] < DATE]
    labels = join_years(years, parts, unit).gather(wanted)
    grid.rewrite(part_row * width + first + wanted, labels)
    grid.rewrite(year_row * width + first + wanted, pl.Series([""] * len(wanted)))
    reading.note(f"The periods join {grid.place(year_row)} and {grid.place(part_row)}.")
    return True


def _carry_years(grid: Grid, line: Ints, reading: Reading) -> None:
    """Labels such as '2020 Jan', 'Feb', 'Mar', or a year on a line of its own above its months."""
    kinds = grid.kinds.ravel()[line[:400]]
    bare = line[:400][kinds == TEXT]
    if len(bare) < 3:
        return
    if (unit := unit_of(last := grid.written(bare[-40:]))) is None:
        return
    line = line[grid.kinds.ravel()[line] != EMPTY]
    cells = grid.text(*np.divmod(line, grid.kinds.shape[1]))
    years = cells.str.extract(_YEAR).cast(pl.Float64).to_numpy()
    parts = cells.str.replace(_YEAR, "").str.strip_chars(" -/:,")
    known = [part for part in parts.unique().head(200) if unit_of(pl.Series([part]))]
    is_part = parts.is_in(known).to_numpy()
    wanted = np.flatnonzero(is_part | (parts == "").to_numpy())
    if not len(wanted) or np.isnan(years[wanted[0]]):
        return
    if np.isfinite(years[wanted]).sum() < 2 and unit_of(last, expected=False) is None:
        return  # Under one year, M1 and M2 are more likely series.
    carried = pl.Series(years[wanted], nan_to_null=True).forward_fill().to_numpy()
    labels = join_years(carried, parts.gather(wanted), unit).filter(is_part[wanted])
    grid.rewrite(line[is_part], labels)
    reading.note(f"Labels without a year took the last one given, as in {quote(labels[-1])}.")
