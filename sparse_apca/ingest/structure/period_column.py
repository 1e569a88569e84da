"""Finds the column that holds a table's periods, and any others that only count time.

A series may rise in every period, as a price index does. Only a count of time rises exactly in step with the calendar.
"""

import re
from dataclasses import dataclass

import numpy as np
import polars as pl

from sparse_apca.errors import InputError
from sparse_apca.ingest.reading import Reading
from sparse_apca.ingest.structure.grid import NUMBER, Flags, Floats, Ints
from sparse_apca.ingest.structure.period_parts import complete_periods, find_year_column
from sparse_apca.ingest.structure.table import Columns, Table, are_whole, look_like_dates, run_one_way
from sparse_apca.ingest.structure.vocabulary import (
    DATE_WORDS,
    INDEX_WORDS,
    NAMING_WORDS,
    PERIOD_WORDS,
    SERIES_RANKS,
    names_counter,
    names_time,
    unit_named,
)
from sparse_apca.ingest.values.dates import DAY, SECOND, steps_like_time
from sparse_apca.ingest.values.period_labels import Periods, parse_periods
from sparse_apca.panel.periods import FIRST_YEAR, YEAR, could_be_years

_COULD_BE_TIME = re.compile(
    YEAR + r"\.[0-9]+|[0-9]{4,19}(?:\.0+)?|[0-9]{1,2}\.[12][0-9]{3}|1[0-9]{9}\.[0-9]+"
    r"|[12]\.[0-9]+[eE]\+(?:0[3-9]|1[0-8])"
)
_ROWS_COMPARED = 300
_FEWEST_ROWS = 8
"""With fewer rows, a series may match a part of the calendar by chance."""


@dataclass(frozen=True)
class PeriodColumn:
    """Where a table's periods are, and their labels as typed."""

    columns: list[int]
    """The column of periods, then any that complete it: a month, a day, a time."""
    text: pl.Series
    """One label for each row of the body."""
    heading: str
    """The key of the column's name."""

    def parse(self, table: Table, reading: Reading, keep: Flags, any_order: bool = False) -> Periods:
        """The periods of the kept rows."""
        rows = np.flatnonzero(keep)
        text = self.text if keep.all() else self.text.gather(rows)
        return parse_periods(
            text, lambda i: table.place(int(rows[i])), reading, heading=self.heading, any_order=any_order
        )


def find_period_column(columns: Columns, reading: Reading) -> PeriodColumn | None:
    """The column that `period_column` names, or else the one that looks most like time, if any does."""
    if reading.options.period_column is not None:
        column: int | None = columns.pick("period_column", reading.options.period_column, reading)
    else:
        column = _guess_period_column(columns, reading)
    if column is None:
        return None
    parts, text = complete_periods(columns, column)
    if len(parts) > 1:
        reading.note(f"The periods join {' and '.join(map(columns.title, parts))}.")
    return PeriodColumn(parts, text, columns.keys[column])


def _guess_period_column(columns: Columns, reading: Reading) -> int | None:
    table, keys, leading = columns.table, columns.keys, columns.leading()
    named = [j for j, name in enumerate(keys) if name in PERIOD_WORDS and columns.filled[j]]
    compact = [j for j in named if _holds_compact_dates(table, j)]
    if not columns.dates.any() and not any(np.nanmax(table.numbers(j)) > 10**5 for j in compact):
        timed = [
            j for j, name in enumerate(keys) if name not in PERIOD_WORDS - DATE_WORDS and names_time(name)
        ]
        clock = next(
            (j for j in timed[:4] if j not in compact and rises_like_time(columns, j, reading)), None
        )
        if (found := find_year_column(columns) if clock is None else clock) is not None:
            return found
    if dated := np.flatnonzero(columns.dates).tolist() + compact:
        return dated[0] if len(dated) == 1 else min(dated[:50], key=lambda j: _date_rank(columns, j))
    if table.grid.has_header and keys[-1] == "" and _holds_compact_dates(table, len(keys) - 1):
        return len(keys) - 1  # pandas puts its index last in Parquet.
    for j in leading:
        if _holds_compact_dates(table, j) and _is_compact_period_column(columns, j, j == leading[0]):
            if keys[j] and len(table.header) == 1:
                reading.note(f"The numbers in {columns.title(j)} look like dates, and were read as periods.")
            return j
    for j in dict.fromkeys([*named, *leading, len(keys) - 1]):
        if rises_like_time(columns, j, reading):
            if j not in named:
                reading.note(f"The numbers in {columns.title(j)} rise like time, and were read as periods.")
            return j
    for j in named:
        if _can_hold_periods(columns, j):
            return j
    first = leading[0]
    for j in (first, len(keys) - 1) if table.header else ():
        if keys[j] in INDEX_WORDS and (columns.words[j] or (table.is_whole(j) and not columns.words.any())):
            return j
    if columns.words.any():
        words = int(columns.words.argmax())
        # Beside names of series, another column of words or whole numbers must be the periods.
        if keys[words] in SERIES_RANKS and table.text(words).is_duplicated().any():
            return next((j for j in leading if j != words and (columns.words[j] or table.is_whole(j))), words)
        return words if words == first or _are_labels(table, words) else None
    if table.header and keys[first] == "" and (np.diff(table.numbers(first)) > 0).all():
        return first
    counts_on = names_counter(keys[first]) and (np.diff(table.numbers(first)) == 1).all()
    if len(leading) > 1 and len(table.body) >= _FEWEST_ROWS and (counts_on or columns.is_counter(first)):
        reading.note(f"The first {columns.title(first)} counts the rows, and was read as the periods.")
        return first
    return None


def _date_rank(columns: Columns, column: int) -> tuple[bool, int]:
    """Among several columns of dates, the periods are the one that is called so, or else the finest."""
    called_so = columns.keys[column] in DATE_WORDS
    n_periods = 0 if called_so else columns.table.text(column).n_unique()
    return not called_so, -n_periods


def _are_labels(table: Table, column: int) -> bool:
    return len(table.body) > 1 and not table.counts[NUMBER, column] and table.text(column).is_unique().all()


def _can_hold_periods(columns: Columns, column: int) -> bool:
    """Tickers such as T and DAY are not periods, whatever they are called."""
    if columns.words[column] or columns.keys[column] in ("date", "period", "timestamp"):
        return True
    leading, numbers = columns.leading(), columns.table.numbers(column)
    is_first = column == leading[0]
    if is_first and np.isnan(numbers).all() and columns.table.text(column).str.contains(" ").all():
        return True  # As in '2020 01', which no one writes for a number.
    after_row_numbers = leading[1:2] == [column] and columns.is_row_index(leading[0])
    if after_row_numbers and columns.names[column] != "T" and (np.diff(numbers) > 0).all():
        return True
    if columns.table.is_whole(column):
        # Periods that are not in the first column belong to a long table, where they recur.
        return is_first or (column in leading and 1 < len(np.unique(numbers)) < len(numbers))
    recur = columns.words.any() and 2 * len(np.unique(numbers)) <= len(numbers)
    return is_first and columns.names[column] != "T" and bool(run_one_way(numbers) or recur)


def _holds_compact_dates(table: Table, column: int) -> bool:
    return bool(look_like_dates(table.numbers(column)[:1000]).mean() > 0.8)


def _is_compact_period_column(columns: Columns, column: int, first: bool) -> bool:
    """Prices can look like years too, but they do not advance in even steps."""
    numbers, header = columns.table.numbers(column), columns.table.header
    if first and header and (columns.keys[column] in INDEX_WORDS or len(header) > 1):
        return True
    distinct = np.unique(numbers[~np.isnan(numbers)])
    if len(distinct) < 3 or columns.keys[column] in NAMING_WORDS:
        return bool(first and not header and distinct[0] > 10**7)
    in_order = run_one_way(numbers) or len(distinct) <= len(numbers) / 2
    even = np.ptp(np.diff(distinct)) == 0 and (in_order or len(distinct) > 7)
    return bool(even or distinct[0] > 10**7 or (distinct[0] > 10**5 and first))


def rises_like_time(columns: Columns, column: int, reading: Reading) -> bool:
    """Whether a column of numbers reads as dates, and is named so or moves one way in a calendar's steps."""
    name, table = columns.keys[column], columns.table
    if not columns.numeric[column] or name in NAMING_WORDS:
        return False
    text = table.grid.text(table.body[: 20 * _ROWS_COMPARED], column)
    text = text.filter(text != "")
    if not len(text) or not all(map(_COULD_BE_TIME.fullmatch, text.head(20))):
        return False
    try:
        periods = parse_periods(text, str, Reading(reading.options, reading.limits), heading=name)
    except InputError:
        return False
    if periods.moments is None:
        return False
    steps = np.diff(periods.positions)
    one_way = max((steps >= 0).sum(), (steps <= 0).sum()) >= 0.9 * len(steps)
    ticker = len(name) < 4 and columns.names[column].isupper() and len(text[0]) < 9
    return (names_time(name) and not ticker) or bool(one_way and steps_like_time(periods.moments))


def time_counting_columns(
    columns: Columns, wanted: Ints, rows: Ints, periods: Periods, period_column: int
) -> Ints:
    """Those of a wide table's `wanted` columns that only number its `rows`, or say the period again in another way."""
    sample = np.arange(min(len(rows), _ROWS_COMPARED))
    numbers = columns.table.grid.numbers[np.ix_(rows[sample], wanted)]
    whole = (np.isfinite(numbers) & (numbers == np.round(numbers))).all(axis=0)
    yearly = could_be_years(numbers).all(axis=0)
    if not (whole | yearly).any():
        return wanted[:0]
    parts = None if periods.moments is None else _calendar(periods.moments[periods.positions[sample]])
    among_fractions = not are_whole(numbers[~np.isnan(numbers)])
    found = []
    for k in np.flatnonzero(whole | yearly).tolist():
        column, values = int(wanted[k]), numbers[:, k]
        name, steps = columns.keys[column], np.diff(values)
        ticker = len(name) < 4 and columns.names[column].isupper()
        if not ticker and whole[k] and (name in PERIOD_WORDS - {"t", "data"} or name == "ts"):
            found.append(column)
            continue
        named = not ticker and len(name) > 1 and (names_time(name) or unit_named(name) is not None)
        # Labels stand to the left of the dates, unless the dates come last.
        left = column < period_column < wanted[-1]
        if not (named or left or (len(values) >= _FEWEST_ROWS and among_fractions)):
            continue
        counts = len(steps) > 1 and whole[k] and (abs(steps.sum()) == len(steps)) and np.ptp(steps) == 0
        ordered = left and len(steps) > 1 and whole[k] and np.abs(steps).max() < 10 and run_one_way(values)
        if counts or ordered or (parts is not None and _follows(values, parts, named)):
            found.append(column)
    return np.array(found, dtype=np.int64)


def _calendar(moments: Ints) -> tuple[Floats, Floats]:
    """A row for each part of these moments, such as the month, and a row for each count of time since 1970."""
    time = pl.Series(moments).cast(pl.Datetime("us")).dt
    year, quarter, month, week, day, weekday, ordinal, iso_year = (
        part().to_numpy().astype(np.float64)
        for part in (
            *(time.year, time.quarter, time.month, time.week),
            *(time.day, time.weekday, time.ordinal_day, time.iso_year),
        )
    )
    months = 12 * year + month
    parts = [year, quarter, month, week, day, ordinal, weekday, weekday - 1, weekday % 7 + 1]
    parts += [moments % DAY // (3600 * SECOND), 10 * year + quarter, 100 * iso_year + week]
    parts += [100 * year + month, 10_000 * year + 100 * month + day, year + month / 100]
    parts += [year + (month - 1) / 12, year + (month - 0.5) / 12, year + (ordinal - 1) / 365]
    counts = [moments // DAY, months, 4 * year + quarter, *(moments / 10**power for power in (6, 3, 0, -3))]
    return np.array(parts), np.array(counts)


def _follows(values: Floats, calendar: tuple[Floats, Floats], named: bool) -> bool:
    parts, counts = calendar
    varies = np.ptp(values) > 0
    if (np.abs(parts - values).max(axis=1) < 0.006).any():
        return bool(named or values[0] >= FIRST_YEAR or len(np.unique(values)) > 2)
    # A count may start anywhere, and Unix time may be that of the day's close in any time zone.
    offsets = counts - values
    if varies and len(values) > 2 and (np.ptp(offsets, axis=1) == 0).any():
        return True
    return bool((np.abs(offsets[3:]) * 10.0 ** np.array([[6], [3], [0], [-3]]) < DAY).all(axis=1).any())
