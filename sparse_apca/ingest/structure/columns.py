"""Says what a table's columns are for: periods, values or neither."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from sparse_apca.ingest.reading import Reading, pick, quote
from sparse_apca.ingest.structure.grid import DATE, EMPTY, MARK, NUMBER, TEXT, Flags
from sparse_apca.ingest.structure.table import Table, look_like_dates
from sparse_apca.ingest.structure.vocabulary import (
    DATE_WORDS,
    FIELD_WORDS,
    INDEX_WORDS,
    PERIOD_WORDS,
    SERIES_RANKS,
    YEAR_WORDS,
    key,
)
from sparse_apca.ingest.values.labels import Periods, parse_periods
from sparse_apca.ingest.values.spellings import MONTHS

_LABEL_WORDS = PERIOD_WORDS | frozenset(SERIES_RANKS) | FIELD_WORDS


class Columns:
    """A table under the one header row that names its columns best."""

    def __init__(self, table: Table, header_index: int | None = None):
        self.table = table
        if header_index is None and table.header:
            header_index = max(range(len(table.header)), key=lambda i: _naming_score(table.header[i]))
        self.header_index = header_index
        self.names = [""] * table.counts.shape[1] if header_index is None else table.header[header_index]
        self.keys = [key(name) for name in self.names]
        counts, n_rows = table.counts, len(table.body)
        self.filled = counts[EMPTY] < n_rows
        self.dates = (counts[DATE] > 0) & (counts[DATE] >= counts[NUMBER] + counts[TEXT])
        self.words = (counts[TEXT] > 0) & (counts[TEXT] + counts[MARK] > counts[NUMBER]) & ~self.dates
        self.numeric = (counts[NUMBER] > 0) & ~self.words & ~self.dates

    def name(self, column: int) -> str:
        return self.names[column] or f"column {column + 1}"

    def title(self, column: int) -> str:
        return f"column {quote(self.names[column])}" if self.names[column] else f"column {column + 1}"

    def pick(self, option: str, wanted: str, reading: Reading) -> int:
        reading.used.add(option)
        return pick(option, wanted, self.names)

    def is_counter(self, column: int) -> bool:
        numbers = self.table.numbers(column)
        return bool(numbers[0] in (0, 1) and (np.diff(numbers) == 1).all())

    def is_row_index(self, column: int) -> bool:
        """The row numbers that pandas and R write along with a table."""
        if self.keys[column] not in INDEX_WORDS | {"x", "id", "no", "n", "obs"} or not self.numeric[column]:
            return False
        if self.keys[column] in ("", "unnamed0") and self.table.header:
            return self.table.is_whole(column)
        return self.is_counter(column) and len(self.table.body) > 2

    def leading(self) -> list[int]:
        return np.flatnonzero(self.filled)[:4].tolist()


def _naming_score(names: list[str]) -> tuple[bool, int]:
    return any(key(name) in _LABEL_WORDS for name in names[:12]), len(set(names) - {""})


@dataclass(frozen=True)
class PeriodColumn:
    columns: list[int]
    """The column of periods, then any that complete it: a month, a day, a time."""
    text: pl.Series
    heading: str

    def parse(self, table: Table, reading: Reading, keep: Flags) -> Periods:
        rows = np.flatnonzero(keep)
        text = self.text if keep.all() else self.text.gather(rows)
        return parse_periods(text, lambda i: table.place(int(rows[i])), reading, heading=self.heading)


def find_period_column(columns: Columns, reading: Reading) -> PeriodColumn | None:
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
    if dated := np.flatnonzero(columns.dates).tolist() + compact:
        return dated[0] if len(dated) == 1 else min(dated[:50], key=lambda j: _date_rank(columns, j))
    if table.grid.has_header and keys[-1] == "" and _holds_compact_dates(table, len(keys) - 1):
        return len(keys) - 1  # pandas puts its index last in Parquet.
    for j in leading:
        if _holds_compact_dates(table, j) and _is_compact_period_column(columns, j, j == leading[0]):
            if keys[j] and len(table.header) == 1:
                reading.note(f"The numbers in {columns.title(j)} look like dates, and were read as periods.")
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
    if len(leading) > 1 and len(table.body) >= 8 and columns.is_counter(first):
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
    after_row_numbers = leading[1:2] == [column] and columns.is_row_index(leading[0])
    if after_row_numbers and columns.names[column] != "T" and (np.diff(numbers) > 0).all():
        return True
    if columns.table.is_whole(column):
        # Periods that are not in the first column belong to a long table, where they recur.
        return column == leading[0] or (column in leading and 1 < len(np.unique(numbers)) < len(numbers))
    return column == leading[0] and columns.names[column] != "T" and bool((np.diff(numbers) > 0).all())


def _holds_compact_dates(table: Table, column: int) -> bool:
    return bool(look_like_dates(table.numbers(column)[:1000]).mean() > 0.8)


def _is_compact_period_column(columns: Columns, column: int, first: bool) -> bool:
    """Prices can look like years too, but they do not advance in even steps."""
    numbers = columns.table.numbers(column)
    if (
        first
        and columns.table.header
        and (columns.keys[column] in INDEX_WORDS or len(columns.table.header) > 1)
    ):
        return True
    distinct = np.unique(numbers[~np.isnan(numbers)])
    if len(distinct) < 3 or columns.keys[column] in SERIES_RANKS:
        return False
    steps = np.diff(numbers)
    in_order = (steps > 0).all() or (steps < 0).all() or len(distinct) <= len(numbers) / 2
    even = np.ptp(np.diff(distinct)) == 0 and (in_order or len(distinct) > 7)
    return bool(even or distinct[0] > 10**7 or (distinct[0] > 10**5 and first))


def complete_periods(columns: Columns, column: int) -> tuple[list[int], pl.Series]:
    """Joins a year to its month, quarter or day, and a date to its time."""
    table, text = columns.table, columns.table.text(column)

    def find(words: set[str], pattern: str) -> int | None:
        named = (j for j, name in enumerate(columns.keys) if name in words and j != column)
        return next((j for j in named if table.text(j).str.contains(pattern).all()), None)

    if columns.keys[column] in YEAR_WORDS:
        month = find(
            {"month", "mon", "mo", "monat", "mois", "mes", "period"}, r"^(?:M?[01]?[0-9]|\p{L}{3,})$"
        )
        quarter = find({"quarter", "qtr", "q", "period"}, "^[Qq]?0?[1-4]$")
        if month is not None:
            numbers = {name: str(number) for name, number in MONTHS.items()}
            months = table.text(month).str.to_lowercase().replace(numbers).str.strip_prefix("m")
            day = find({"day", "tag", "jour", "dia"}, "^[0-3]?[0-9]$")
            if day is not None:
                return [column, month, day], text + "-" + months + "-" + table.text(day)
            return [column, month], text + "-" + months
        if quarter is not None:
            return [column, quarter], text + "-Q" + table.text(quarter).str.slice(-1)
    after = column + 1
    timed = after < len(columns.keys) and columns.words[after]
    if timed and table.text(after).str.contains(r"(?i)^[0-9]{1,2}:[0-9]{2}(?::[0-9.]+)?(?: ?[ap]m)?$").all():
        return [column, after], text + " " + table.text(after)
    return [column], text
