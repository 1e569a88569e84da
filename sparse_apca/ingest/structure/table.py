"""A table within a grid: its header, its body, and what its columns hold."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from sparse_apca.errors import Error, InputError
from sparse_apca.ingest.reading import Reading, pick, quote
from sparse_apca.ingest.structure.grid import DATE, EMPTY, MARK, NUMBER, TEXT, Flags, Floats, Grid, Ints
from sparse_apca.ingest.structure.vocabulary import FIELD_WORDS, INDEX_WORDS, PERIOD_WORDS, SERIES_RANKS, key
from sparse_apca.panel.periods import could_be_years

# What pandas and R call the row numbers that they saved, once the file has been read and saved again.
_SAVED_INDEX = re.compile(r"Unnamed: 0(?:\.\d+)*(?:_level_\d)?|level_0|\.\.\.\d|X\.\d|__index_level_0__|")
_LABEL_WORDS = PERIOD_WORDS | frozenset(SERIES_RANKS) | FIELD_WORDS


@dataclass(eq=False)
class Table:
    """The text of a table's header, and which rows of the grid are its header and its body."""

    grid: Grid
    header: list[list[str]]
    header_rows: list[int]
    body: Ints
    remarks: list[str]
    """The text around the table."""

    @cached_property
    def counts(self) -> Ints:
        """How many cells of each kind each column of the body has, indexed by kind and column."""
        width = self.grid.kinds.shape[1]
        counts = np.zeros((5, width), dtype=np.int64)
        for rows in np.array_split(self.body, len(self.body) * width // 2**20 + 1):
            kinds = self.grid.kinds[rows].ravel()
            others = np.flatnonzero(kinds != NUMBER)
            places = kinds[others].astype(np.int64) * width + others % width
            counts += np.bincount(places, minlength=counts.size).reshape(counts.shape)
        counts[NUMBER] = len(self.body) - counts.sum(axis=0)
        return counts

    def text(self, column: int) -> pl.Series:
        """The body's cells in a `column`, as text."""
        return self.grid.text(self.body, column)

    def numbers(self, column: int) -> Floats:
        """The body's cells in a `column`, with NaN for all but plain numbers."""
        return self.grid.numbers[self.body, column]

    def is_whole(self, column: int) -> bool:
        """Whether the column has numbers, all of them plain integers."""
        numbers = self.grid.numbers[self.body[self.grid.kinds[self.body, column] == NUMBER], column]
        return len(numbers) > 0 and are_whole(numbers)

    def place(self, position: int) -> str:
        """Where the body's row at a `position` is in the file."""
        return self.grid.place(self.body[position])


def are_whole(numbers: Floats) -> bool:
    """Whether all the `numbers` are integers."""
    return bool((numbers == np.round(numbers)).all())


def look_like_dates(numbers: Floats) -> Flags:
    """Which numbers could be 2004, 200401 or 20040102."""
    small = np.where(np.abs(numbers) < 1e9, numbers, 0)
    whole = np.where(small == np.round(small), small, 0).astype(np.int64)
    months = np.where(whole > 10**7, whole // 100, whole)
    years = np.where(months > 10**5, months // 100, months)
    return could_be_years(years) & ((months == years) | ((months - 1) % 100 < 12))


def no_data() -> Error:
    """The error for a file without numbers."""
    return InputError(
        "no_data",
        "The file has no rows of numbers. "
        "Send a table with a row for each period and a column for each series.",
    )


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
        """The name of a `column`, or its number if it has none."""
        return self.names[column] or f"column {column + 1}"

    def title(self, column: int) -> str:
        """How a message refers to a `column`."""
        return f"column {quote(self.names[column])}" if self.names[column] else f"column {column + 1}"

    def pick(self, option: str, wanted: str, reading: Reading) -> int:
        """The column that an option names."""
        reading.used.add(option)
        return pick(option, wanted, self.names)

    def is_counter(self, column: int) -> bool:
        """Whether a `column` counts up by one, from 0 or 1."""
        numbers = self.table.numbers(column)
        return bool(numbers[0] in (0, 1) and (np.diff(numbers) == 1).all())

    def is_row_index(self, column: int) -> bool:
        """The row numbers that pandas and R write along with a table."""
        if not self.numeric[column]:
            return False
        if self.table.header and _SAVED_INDEX.fullmatch(self.names[column]):
            return self.table.is_whole(column)
        named = self.keys[column] in INDEX_WORDS | {"x", "id", "no", "nr", "n", "obs"}
        return named and self.is_counter(column) and len(self.table.body) > 2

    def leading(self) -> list[int]:
        """The first few filled columns, among which labels usually stand."""
        return np.flatnonzero(self.filled)[:4].tolist()


def _naming_score(names: list[str]) -> tuple[bool, int]:
    return any(key(name) in _LABEL_WORDS for name in names[:12]), len(set(names) - {""})


def run_one_way(numbers: Floats) -> bool:
    """Whether the `numbers` only rise, or only fall."""
    steps = np.diff(numbers)
    return bool((steps > 0).all() or (steps < 0).all())
