"""A file as a rectangle of cells, each sorted into one of five kinds.

The cells are one flat column, so every step costs the same on tall, wide and long tables.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
import polars as pl
from numpy.typing import ArrayLike, NDArray

from sparse_apca.errors import InputError
from sparse_apca.ingest.reading import Reading
from sparse_apca.ingest.values.spellings import PLAIN_DATE, PLAIN_WORDS, SURE_DATE

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

EMPTY, MARK, NUMBER, DATE, TEXT = range(5)
"""MARK is one of the usual marks for a missing value. As a name, it is still its text."""

_MARK = (
    r"^(?:n\.?/?[ad]\.?|[-+]?nan|nat|null|none|nil|missing|undefined|unavailable|not available|no ?data|n/e"
    r"|\((?:null|blank|empty)\)|<na>|\(na\)|\\n|na_real_|\.{1,3}|-{1,3}|[–—…:?]"
    r"|#n/?a.*|#(?:value|div/0|ref|num|name|null|nv|wert)[!?]?|\$\$er:.*|[$€£] ?-)$"
)
_SIGN, _MONEY = "[-+−–－]", r"(?:[$€£¥₹]\s?)?"
_DIGITS = r"(?:[0-9０-９][0-9０-９.,．'’\s]*|[.,][0-9]+)(?:e[-+−]?[0-9]+)?(?:\s?[%％$€£¥₹])?"
_DRESSED_NUMBER = (
    rf"^(?:(?:{_SIGN}\s?{_MONEY}|{_MONEY}{_SIGN}?){_DIGITS}"
    rf"|{_MONEY}\({_MONEY}{_DIGITS}\)%?|{_MONEY}{_DIGITS}-)$"
)


class Cells(Protocol):
    """A polars series of text, or something cheaper that makes a cell's text when it is asked for."""

    def gather(self, positions: Ints, /) -> pl.Series: ...


@dataclass(eq=False)
class Grid:
    """Every cell of a file, as text, as a number and by its kind."""

    cells: Cells
    """Trimmed text, row after row. Null where the cell is absent or the file stores a number."""
    numbers: Floats
    """NaN unless the cell is a stored number or spells one plainly."""
    kinds: NDArray[np.uint8]
    lines: Ints
    """Where each row is in the file, from 1."""
    widths: Ints | None = None
    """How many fields each line of a text file has."""
    separator: str | None = None
    has_header: bool = False
    """Whether the format itself says that the first row names the columns."""
    rewritten: list[tuple[Ints, pl.Series]] = field(default_factory=list)
    """The rising positions and the new text of the cells that each `rewrite` replaced."""

    def written(self, positions: Ints) -> pl.Series:
        """The text at these flat positions, with null for a stored number."""
        cells = self.cells.gather(positions)
        for changed, text in self.rewritten:
            found = np.flatnonzero(np.isin(positions, changed))
            cells = cells.scatter(found, text.gather(np.searchsorted(changed, positions[found])))
        return cells

    def place(self, row: int) -> str:
        """Where a `row` is in the file, as in 'line 7'."""
        return f"{'row' if self.widths is None else 'line'} {self.lines[row]}"

    def text(self, rows: ArrayLike, columns: ArrayLike) -> pl.Series:
        """The cells at these positions, which broadcast, as flat text."""
        positions = np.ravel(np.asarray(rows) * self.kinds.shape[1] + np.asarray(columns)).astype(np.int64)
        text = self.written(positions)
        if not text.has_nulls():
            return text
        stored = pl.Series(self.numbers.ravel()[positions], nan_to_null=True)
        return text.zip_with(text.is_not_null(), stored.cast(pl.String).str.strip_suffix(".0")).fill_null("")

    def rewrite(self, positions: Ints, text: pl.Series) -> None:
        """Replace the cells at these flat positions."""
        new = build_grid(text, np.zeros(1, dtype=np.int64))
        order = np.argsort(positions)
        self.rewritten.append((positions[order], text.gather(order)))
        self.kinds.flat[positions], self.numbers.flat[positions] = new.kinds[0], new.numbers[0]

    def cell(self, row: int, column: int) -> str:
        """The text at a `row` and a `column`."""
        return self.text(row, column).item()

    def row(self, row: int) -> list[str]:
        """The text of each cell of a `row`."""
        return self.text(row, np.arange(self.kinds.shape[1])).to_list()

    def row_text(self, row: int) -> str:
        """The first filled cells of a `row`, as one line for a message."""
        return " ".join(self.text(row, np.flatnonzero(self.kinds[row])[:40]))


def build_grid(cells: pl.Series, lines: Ints, stored: Floats | None = None) -> Grid:
    """Sort trimmed cells, given row after row, into their kinds. `stored` has the numbers of those with no text."""
    numbers = cells.cast(pl.Float64, strict=False).to_numpy(writable=True)
    if stored is not None:
        np.copyto(numbers, stored, where=cells.is_null().to_numpy())
    kinds = np.full(len(cells), NUMBER, dtype=np.uint8)
    blank = (cells.str.len_bytes().fill_null(0) == 0).to_numpy()
    others = ~np.isfinite(numbers)
    kinds[others] = TEXT
    kinds[blank & np.isnan(numbers)] = EMPTY
    written = np.flatnonzero(others & ~blank)
    kinds[written] = _kinds(cells.gather(written))
    shape = (len(lines), len(cells) // max(len(lines), 1))
    return Grid(cells, numbers.reshape(shape), kinds.reshape(shape), lines)


def _kinds(text: pl.Series) -> NDArray[np.uint8]:
    kinds = np.full(len(text), TEXT, dtype=np.uint8)
    left = np.arange(len(text))
    text = text.str.to_lowercase()
    # ISO dates and cells without a digit are settled first: the full date pattern is slow to compile.
    for kind, pattern in [
        (DATE, PLAIN_DATE),
        (MARK, _MARK),
        (TEXT, PLAIN_WORDS),
        (DATE, SURE_DATE),
        (NUMBER, _DRESSED_NUMBER),
    ]:
        if not len(left):
            break
        found = text.str.contains(pattern)
        kinds[left[found.to_numpy()]] = kind
        left, text = left[~found.to_numpy()], text.filter(~found)
    return kinds


def grid_from_rows(rows: Sequence[Sequence[Any]], reading: Reading, first_line: int = 1) -> Grid:
    """A grid from Python values, as workbooks and JSON give them."""
    width = max(map(len, rows), default=0)
    check_padding(len(rows), width, sum(map(len, rows)), reading)
    flat = [cell for row in rows for cell in (*row, *[None] * (width - len(row)))]
    numeric = (int, float)
    stored = np.array([cell if type(cell) in numeric else np.nan for cell in flat], dtype=np.float64)
    text = [None if cell is None or type(cell) in numeric else str(cell).strip() for cell in flat]
    return build_grid(pl.Series(text, dtype=pl.String), np.arange(len(rows)) + first_line, stored)


def grid_with_header(names: Sequence[Any], rows: Iterable[Sequence[Any]], reading: Reading) -> Grid:
    """A grid from a format that says which names its columns have."""
    grid = grid_from_rows([names, *rows], reading, 0)
    grid.has_header = True
    return grid


def check_padding(n_rows: int, width: int, n_cells: int, reading: Reading) -> None:
    """One very long row must not blow a small file up into a huge rectangle."""
    reading.check_table_size(n_rows, width)
    if n_rows * width > 50 * n_cells + 2_000_000:
        raise InputError(
            "ragged_table",
            f"One row reaches column {width:,}, while nearly all of the {n_rows:,} rows are far shorter. "
            "Remove whatever lies outside the table.",
        )
