"""Says what a table's columns are for: periods, values or neither."""

import re

import numpy as np

from sparse_apca.ingest.reading import Reading, pick, quote
from sparse_apca.ingest.structure.grid import DATE, EMPTY, MARK, NUMBER, TEXT
from sparse_apca.ingest.structure.table import Table
from sparse_apca.ingest.structure.vocabulary import FIELD_WORDS, INDEX_WORDS, PERIOD_WORDS, SERIES_RANKS, key

# What pandas and R call the row numbers that they saved, once the file has been read and saved again.
_SAVED_INDEX = re.compile(r"Unnamed: 0(?:\.\d+)*(?:_level_\d)?|level_0|\.\.\.\d|X\.\d|__index_level_0__|")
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
        """The name of a `column`, or its number if it has none."""
        return self.names[column] or f"column {column + 1}"

    def title(self, column: int) -> str:
        """How a message refers to a `column`."""
        return f"column {quote(self.names[column])}" if self.names[column] else f"column {column + 1}"

    def pick(self, option: str, wanted: str, reading: Reading) -> int:
        """The column that an option names.

        Parameters
        ----------
        option : The option's name.
        wanted : Its value: a header, or a number from 1.
        reading : The state of this reading.
        """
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
