"""Parquet files, measured from their footer before anything is unpacked."""

import base64
import io
from typing import Any

import polars as pl

from sparse_apca.ingest.formats.arrow import (
    check_types,
    schema_of,
    take_offsets,
    type_not_read,
    with_offsets,
    with_pandas_range,
)
from sparse_apca.ingest.formats.data_frames import grid_from_series
from sparse_apca.ingest.reading import Reading, damaged
from sparse_apca.ingest.structure.grid import Grid

_MOST_DIGITS = 38  # polars holds a decimal in 128 bits.


def read_parquet(data: bytes, reading: Reading) -> Grid:
    """Read a Parquet file of flat columns."""
    with damaged("Parquet file"):
        return grid_from_series(parquet_frame(data, reading).get_columns(), reading)


def parquet_frame(data: bytes, reading: Reading) -> pl.DataFrame:
    """The same as a frame."""
    with damaged("Parquet file"):
        if not data.endswith(b"PAR1"):
            raise ValueError("its footer is missing")
        length = int.from_bytes(data[-8:-4], "little")
        footer = _Thrift(data[-8 - length : -8]).struct()
        _check_size(data, footer, reading)
        for column in footer[2]:
            if column.get(8, 0) > _MOST_DIGITS:
                raise type_not_read(column[4], f"decimals of over {_MOST_DIGITS} digits")
        offsets, about = {}, {pair[1]: pair.get(2) for pair in footer.get(5, [])}
        # The time zones are in a copy of the Arrow schema, among the footer's keys and values.
        if stated := about.get(b"ARROW:schema"):
            schema = bytearray(base64.b64decode(stated))
            check_types(schema_of(schema))
            offsets = take_offsets(schema_of(schema))
            if (changed := base64.b64encode(schema)) != stated:
                data = data.replace(stated, changed)
        frame = with_offsets(pl.read_parquet(io.BytesIO(data)), offsets)
        return with_pandas_range(frame, about.get(b"pandas"))


def _check_size(data: bytes, footer: dict[int, Any], reading: Reading) -> None:
    # The numbers are field ids of FileMetaData, RowGroup, ColumnChunk and ColumnMetaData in parquet.thrift.
    groups = footer[4]
    chunks = [chunk[3] for group in groups for chunk in group[1]]
    n_rows = max(footer[3], sum(group[3] for group in groups))
    if min([footer[3], *(group[3] for group in groups), *(chunk[5] for chunk in chunks)]) < 0:
        raise ValueError("its footer is malformed")
    n_columns = len(footer[2]) - 1
    n_values = max(n_rows * n_columns, sum(chunk[5] for chunk in chunks))
    # Newer writers state how much text a chunk holds once its repeats are spelled out.
    reading.check_unpacked(sum(chunk.get(16, {}).get(1, 0) for chunk in chunks))
    reading.count_unpacked(max(8 * n_values, sum(chunk[6] for chunk in chunks)))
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
