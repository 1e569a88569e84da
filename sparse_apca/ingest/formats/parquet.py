"""Parquet files, measured from their footer before anything is unpacked."""

import io
import re
from typing import Any

import numpy as np
import polars as pl

from sparse_apca.errors import InputError
from sparse_apca.ingest.reading import Reading, damaged, quote
from sparse_apca.ingest.structure.grid import Grid, build_grid


def read_parquet(data: bytes, reading: Reading) -> Grid:
    with damaged("Parquet file"):
        _check_size(data, reading)
        frame = pl.read_parquet(io.BytesIO(data))
    n_rows, n_columns = frame.height + 1, frame.width
    # pandas stores an unnamed index under a made-up name.
    names = [re.sub(r"^__index_level_\d+__$", "", name).strip() for name in frame.columns]

    stored = np.full((n_rows, n_columns), np.nan)
    positions = np.zeros((n_rows, n_columns), dtype=np.uint32)
    positions[0] = np.arange(1, n_columns + 1)
    texts = [pl.Series([None, *names], dtype=pl.String)]
    n_texts = n_columns + 1
    for j, column in enumerate(frame):
        if isinstance(column.dtype, pl.Extension):
            column = _from_extension(column, column.dtype)
        if column.dtype.is_float() or _is_small_integer(column):
            stored[1:, j] = column.to_numpy()
            continue
        if column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Duration):
            raise InputError(
                "invalid_table",
                f"Column {quote(column.name)} is of type {column.dtype.base_type()}, which is neither "
                "a number nor a label. Drop or flatten it.",
            )
        with damaged("Parquet file"):
            text = column.cast(pl.String).alias("")
        # A dictionary stores a repeated string once, so the footer understates it.
        reading.count_unpacked(int(text.str.len_bytes().cast(pl.Int64).sum()))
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


def _check_size(data: bytes, reading: Reading) -> None:
    if not data.endswith(b"PAR1"):
        raise ValueError("its footer is missing")
    length = int.from_bytes(data[-8:-4], "little")
    footer = _Thrift(data[-8 - length : -8]).struct()
    # The numbers are field ids of FileMetaData, RowGroup, ColumnChunk and ColumnMetaData in parquet.thrift.
    groups = footer[4]
    chunks = [chunk[3] for group in groups for chunk in group[1]]
    n_rows = max(footer[3], sum(group[3] for group in groups))
    if min([footer[3], *(group[3] for group in groups), *(chunk[5] for chunk in chunks)]) < 0:
        raise ValueError("its footer is malformed")
    n_columns = len(footer[2]) - 1
    n_values = max(n_rows * n_columns, sum(chunk[5] for chunk in chunks))
    reading.check_unpacked(max(8 * n_values, sum(chunk[6] for chunk in chunks)))
    reading.check_table_size(n_values // max(n_columns, 1), n_columns)
    thrift = _Thrift(data)
    reading.check_unpacked(sum(_size_of_pages(thrift, chunk) for chunk in chunks if chunk[5]))


def _size_of_pages(thrift: "_Thrift", chunk: dict[int, Any]) -> int:
    """polars allocates what a page's header asks for, and an absurd size would abort the process."""
    start = min(offset for offset in (chunk[9], chunk.get(11, 0)) if offset > 0)
    thrift.stream.seek(start)
    n_bytes = n_values = 0
    while thrift.stream.tell() < start + chunk[7]:
        page = thrift.struct()
        values, entries = (page.get(5) or page.get(8) or {1: 0})[1], page.get(7, {1: 0})[1]
        n_bytes, n_values = n_bytes + page[2], n_values + values
        if min(page[2], page[3], values, entries) < 0 or entries > page[2] + 1:
            raise ValueError("a page has an impossible size")
        thrift.stream.seek(page[3], io.SEEK_CUR)
    if n_values != chunk[5]:
        raise ValueError("its pages and its footer disagree")
    return n_bytes


class _Thrift:
    """Enough of Thrift's compact protocol to read the sizes in a footer, which polars does not expose."""

    def __init__(self, data: bytes):
        self.stream = io.BytesIO(data)

    def byte(self) -> int:
        return self.stream.read(1)[0]

    def varint(self) -> int:
        value = 0
        for shift in range(0, 70, 7):
            byte = self.byte()
            value |= (byte & 127) << shift
            if byte < 128:
                break
        return value

    def struct(self) -> dict[int, Any]:
        fields, field = {}, 0
        while head := self.byte():
            field = field + (head >> 4) if head >> 4 else self.value(4)
            # A boolean field is held in its type alone.
            fields[field] = self.value(head & 15) if head & 15 > 2 else None
        return fields

    def value(self, kind: int) -> Any:
        match kind:
            case 1 | 2 | 3:
                return self.byte()
            case 4 | 5 | 6:
                zigzag = self.varint()
                return (zigzag >> 1) ^ -(zigzag & 1)
            case 7:
                return [self.byte() for _ in range(8)]
            case 8:
                return self.stream.read(self.varint())
            case 9 | 10:
                head = self.byte()
                return [self.value(head & 15) for _ in range(head >> 4 if head >> 4 < 15 else self.varint())]
            case 12:
                return self.struct()
        raise ValueError("its footer is malformed")
