"""A table within a grid: its header and its body."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from sparse_apca.errors import Error, InputError
from sparse_apca.ingest.structure.grid import NUMBER, Flags, Floats, Grid, Ints
from sparse_apca.panel.periods import could_be_years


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
