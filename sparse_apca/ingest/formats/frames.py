"""A typed table, such as a data frame or a Parquet file, as a grid."""

import re
from collections.abc import Sequence

import numpy as np
import polars as pl

from sparse_apca.errors import InputError
from sparse_apca.ingest.reading import Reading, quote
from sparse_apca.ingest.structure.grid import Grid, build_grid


def grid_from_series(columns: Sequence[pl.Series], reading: Reading) -> Grid:
    """Lay columns out as a grid whose first row names them.

    Parameters
    ----------
    columns : numbers, dates or text, all of one length. Names may be blank or repeated.
    reading : the state of this reading.
    """
    n_rows, n_columns = max(map(len, columns), default=0) + 1, len(columns)
    reading.check_table_size(n_rows - 1, n_columns)
    # pandas stores an unnamed index under a made-up name.
    names = [re.sub(r"^__index_level_\d+__$", "", column.name).strip() for column in columns]

    stored = np.full((n_rows, n_columns), np.nan)
    positions = np.zeros((n_rows, n_columns), dtype=np.uint32)
    positions[0] = np.arange(1, n_columns + 1)
    texts = [pl.Series([None, *names], dtype=pl.String)]
    n_texts = n_columns + 1
    for j, column in enumerate(columns):
        if isinstance(column.dtype, pl.Extension):
            column = _from_extension(column, column.dtype)
        if column.dtype.is_float() or _is_small_integer(column):
            stored[1:, j] = column.to_numpy()
            continue
        if column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Duration, pl.Object):
            raise InputError(
                "invalid_table",
                f"Column {quote(names[j])} is of type {column.dtype.base_type()}, which is neither "
                "a number nor a label. Drop or flatten it.",
            )
        if column.dtype in (pl.Categorical, pl.Enum):
            reading.count_text(column.cat.len_bytes())
        elif column.dtype == pl.String:
            reading.count_text(column.str.len_bytes())
        text = column.cast(pl.String).alias("")
        texts.append(text.str.strip_chars())
        positions[1:, j] = np.arange(n_texts, n_texts + len(text))
        n_texts += len(text)
    stored[np.isnan(stored)] = np.nan  # A signalling NaN would make numpy warn.
    grid = build_grid(pl.concat(texts).gather(positions.ravel()), np.arange(n_rows), stored.ravel())
    grid.has_header = True
    return grid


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
    per_year, mark = {"M": (12, "M"), "Q-DEC": (4, "Q")}.get(frequency[1], (1, ""))
    years = (counts // per_year + 1970).cast(pl.String)
    return years + mark + (counts % per_year + 1).cast(pl.String) if mark else years


def _is_small_integer(column: pl.Series) -> bool:
    """Large ones are identifiers or timestamps, which a float would round."""
    return column.dtype.is_integer() and not (column.cast(pl.Float64).abs() > 2**52).any()
