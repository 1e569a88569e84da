"""A typed table, such as a data frame or a Parquet file, as a grid."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sparse_apca.errors import InputError
from sparse_apca.ingest.formats.counted_time import from_counts
from sparse_apca.ingest.reading import Reading, quote
from sparse_apca.ingest.structure.grid import NUMBER, TEXT, Grid, Ints, build_grid

# pandas and Dask store an unnamed index under such a name.
_MADE_UP_NAME = re.compile(r"^__(index_level_\d+|null_dask_index)__$")
_COLUMNS_AT_ONCE = 64  # Turning a few columns into rows at a time stays within the processor's cache.


def grid_from_series(columns: Sequence[pl.Series], reading: Reading) -> Grid:
    """Lay columns out as a grid whose first row names them."""
    n_rows, n_columns = max(map(len, columns), default=0) + 1, len(columns)
    reading.check_table_size(n_rows - 1, n_columns)
    names = [_MADE_UP_NAME.sub("", column.name).strip() for column in columns]

    numbers, kinds = np.empty((n_rows, n_columns)), np.empty((n_rows, n_columns), dtype=np.uint8)
    texts, starts = [pl.Series([None, *names], dtype=pl.String)], np.zeros(n_columns, dtype=np.int64)
    stored: list[NDArray[Any]] = []
    for j, column in enumerate(columns):
        if isinstance(dtype := column.dtype, pl.Extension):
            dtype = (column := _from_extension(column, dtype)).dtype
        if dtype.is_float() or _is_small_integer(column):
            stored.append(column.to_numpy())
        else:
            starts[j] = 1 + n_columns + (len(texts) - 1) * (n_rows - 1)
            texts.append(_as_text(column, reading))
            stored.append(np.broadcast_to(np.nan, n_rows - 1))
    for j in range(0, n_columns, _COLUMNS_AT_ONCE):
        some = slice(j, j + _COLUMNS_AT_ONCE)
        numbers[1:, some] = np.array(stored[some], dtype=np.float64).T
    is_finite = np.isfinite(numbers[1:])
    np.multiply(is_finite, np.uint8(NUMBER), out=kinds[1:])  # EMPTY is 0.
    if np.count_nonzero(is_finite) < (n_rows - 1) * np.count_nonzero(starts == 0):
        kinds[1:][np.isinf(numbers[1:])] = TEXT
        numbers[np.isnan(numbers)] = np.nan  # A signalling NaN would make numpy warn.

    cells = _CellsByColumn(pl.concat(texts), starts)
    written = build_grid(cells.texts[1:], np.arange(1))
    for target, flat in (numbers, written.numbers[0]), (kinds, written.kinds[0]):
        target[0], target[1:, starts > 0] = (
            flat[:n_columns],
            flat[n_columns:].reshape(len(texts) - 1, n_rows - 1).T,
        )
    return Grid(cells, numbers, kinds, np.arange(n_rows), has_header=True)


@dataclass(frozen=True, eq=False)
class _CellsByColumn:
    """A grid's text, with no room spent on the columns of numbers."""

    texts: pl.Series
    """A null, then the header, then each column of text."""
    starts: Ints
    """Where each column starts in `texts`. It is 0 for numbers."""

    def gather(self, positions: Ints) -> pl.Series:
        rows, columns = np.divmod(positions, len(self.starts))
        in_body = np.where(self.starts[columns] > 0, self.starts[columns] + rows - 1, 0)
        return self.texts.gather(np.where(rows > 0, in_body, 1 + columns))


def _as_text(column: pl.Series, reading: Reading) -> pl.Series:
    if column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Duration, pl.Object):
        raise InputError(
            "invalid_table",
            f"Column {quote(column.name)} is of type {column.dtype.base_type()}, which is neither "
            "a number nor a label. Drop or flatten it.",
        )
    if column.dtype in (pl.Categorical, pl.Enum):
        reading.count_text(column.cat.len_bytes())
    elif column.dtype == pl.String:
        reading.count_text(column.str.len_bytes())
    return column.cast(pl.String).alias("").str.strip_chars()


def _from_extension(column: pl.Series, dtype: pl.Extension) -> pl.Series:
    """pandas stores a PeriodIndex as a count of days, months, quarters or years since 1970."""
    counts = column.ext.storage()
    if dtype.ext_name() != "pandas.period":
        return counts
    frequency = re.search(r'"freq": *"(D|M|Q-DEC|[AY]-DEC)"', dtype.ext_metadata() or "")
    if frequency is None:
        raise InputError(
            "invalid_table",
            f"Column {quote(column.name)} holds pandas periods other than calendar days, months, quarters "
            "or years. Convert them with to_timestamp().",
        )
    if frequency[1] == "D":
        return counts.cast(pl.Date)
    return from_counts(counts.cast(pl.Float64).to_numpy(), {"M": 12, "Q-DEC": 4}.get(frequency[1], 1), 1970)


def _is_small_integer(column: pl.Series) -> bool:
    """Large ones are identifiers or timestamps, which a float would round."""
    return column.dtype.is_integer() and not (column.cast(pl.Float64).abs() > 2**52).any()
