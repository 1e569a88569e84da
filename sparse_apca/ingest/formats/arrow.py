"""Arrow and Feather files and streams, measured from their headers before anything is unpacked.

The slot numbers are those of Schema.fbs, Message.fbs and File.fbs in the Arrow format.
"""

import io
import json
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from sparse_apca.errors import Error, UnsupportedFormatError
from sparse_apca.ingest.formats.data_frames import grid_from_series
from sparse_apca.ingest.reading import Reading, damaged, quote
from sparse_apca.ingest.structure.grid import Grid
from sparse_apca.ingest.values.dates import offset_text

_DECIMAL, _TIMESTAMP = 7, 10
_NOT_READ = {11: "intervals", 14: "a union", 22: "run-end encoded values", 25: "list views", 26: "list views"}
_DICTIONARY_BATCH, _RECORD_BATCH = 2, 3
_CONTINUATION = b"\xff\xff\xff\xff"
_FIXED_OFFSET = re.compile(r"(?:UTC|GMT)?([-+])(\d\d):?(\d\d)")


@dataclass(frozen=True)
class FlatTable:
    """Enough of a FlatBuffers table to read the sizes and time zones that polars does not expose."""

    data: bytearray
    start: int

    def _at(self, code: str, position: int) -> int:
        if position < 0:
            raise ValueError("a header is malformed")
        return struct.unpack_from("<" + code, self.data, position)[0]

    def _slot(self, slot: int) -> int:
        slots = self.start - self._at("i", self.start)
        offset = self._at("H", slots + 4 + 2 * slot) if 4 + 2 * slot < self._at("H", slots) else 0
        return offset and self.start + offset

    def number(self, slot: int, code: str) -> int:
        """The integer in a slot, of the type that `struct` calls `code`. It is 0 if absent."""
        return (position := self._slot(slot)) and self._at(code, position)

    def target(self, slot: int) -> int:
        """Where the table, list or text of a slot starts. It is 0 if absent."""
        return (position := self._slot(slot)) and position + self._at("I", position)

    def table(self, slot: int) -> "FlatTable":
        """The table in a slot."""
        return FlatTable(self.data, self.target(slot))

    def items(self, slot: int, size: int) -> range:
        """Where each item of a slot's list starts, if each takes `size` bytes."""
        start = self.target(slot)
        end = start + 4 + size * self._at("I", start) if start else 0
        if end > len(self.data):
            raise ValueError("a header is malformed")
        return range(start + 4, end, size)

    def tables(self, slot: int) -> list["FlatTable"]:
        """The list of tables in a slot."""
        return [FlatTable(self.data, item + self._at("I", item)) for item in self.items(slot, 4)]

    def text(self, slot: int) -> bytes:
        """The text in a slot."""
        letters = self.items(slot, 1)
        return bytes(self.data[letters.start : letters.stop])

    def pairs(self, slot: int) -> list[tuple[int, ...]]:
        """The list of pairs of 64-bit integers in a slot."""
        return [struct.unpack_from("<qq", self.data, item) for item in self.items(slot, 16)]


def read_arrow(data: bytes, reading: Reading) -> Grid:
    """Read an Arrow IPC file (Feather version 2) or stream."""
    with damaged("Arrow file"):
        return grid_from_series(arrow_frame(data, reading).get_columns(), reading)


def arrow_frame(data: bytes, reading: Reading) -> pl.DataFrame:
    """The same as a frame."""
    is_file = data.startswith(b"ARROW1")
    with damaged("Arrow file"):
        copy = bytearray(data)
        if is_file:
            if not data.endswith(b"ARROW1"):
                raise ValueError("its footer is missing")
            footer = _root(copy, len(data) - 10 - int.from_bytes(data[-10:-6], "little"))
            schema = footer.table(1)
            blocks = [*footer.items(2, 24), *footer.items(3, 24)]
            messages = [_message(copy, struct.unpack_from("<q", data, block)[0]) for block in blocks]
        else:
            schema, messages = schema_of(copy), list(_stream(copy))
        check_types(schema)
        _check_size(messages, len(schema.tables(1)), reading)
        offsets = take_offsets(schema)
        frame = (pl.read_ipc if is_file else pl.read_ipc_stream)(io.BytesIO(copy))
        about = {pair.text(0): pair.text(1) for pair in schema.tables(2)}
        return with_pandas_range(with_offsets(frame, offsets), about.get(b"pandas"))


def schema_of(stream: bytearray) -> FlatTable:
    """Find the schema with which an Arrow stream starts."""
    return _message(stream, 0)[0].table(2)


def check_types(schema: FlatTable) -> None:
    """Refuse the valid types on which polars would panic, before it does."""
    fields = schema.tables(1)
    for _ in range(len(schema.data)):  # A damaged field may be its own child.
        if not fields:
            return
        field = fields.pop()
        kind = field.number(2, "B")
        if kind == _DECIMAL and field.table(3).number(2, "i") == 256:
            raise type_not_read(field.text(0), "256-bit decimals")
        if kind in _NOT_READ:
            raise type_not_read(field.text(0), _NOT_READ[kind])
        fields += field.tables(5)
    raise ValueError("its schema is malformed")


def type_not_read(column: bytes, what: str) -> Error:
    """The error for a column of a valid type that is not read."""
    return UnsupportedFormatError(
        "unsupported_format",
        f"Column {quote(column.decode(errors='replace'))} holds {what}, a type that is not read. "
        "Cast it to plain floats, dates or text, or drop it.",
    )


def with_pandas_range(frame: pl.DataFrame, about: bytes | None) -> pl.DataFrame:
    """The frame with the index that pandas keeps in its metadata alone, as it does a range of years."""
    for index in json.loads(about or "{}").get("index_columns", []):
        if not isinstance(index, dict) or index.get("kind") != "range":
            continue
        labels, name = range(index["start"], index["stop"], index["step"]), index["name"]
        only_counts = name is None and (0 in labels or any(dtype.is_temporal() for dtype in frame.dtypes))
        name = "__index_level_0__" if name is None or str(name) in frame else str(name)
        # A part of a larger table keeps the range of the whole.
        if not only_counts and len(labels) == frame.height and name not in frame:
            return frame.insert_column(0, pl.Series(name, labels, dtype=pl.Int64))
    return frame


def take_offsets(schema: FlatTable) -> dict[int, int]:
    """Rewrite the time zones that polars does not know, and return each fixed offset in minutes, by column.

    A fixed offset such as +05:30 becomes UTC, and dateutil/Europe/London becomes Europe/London.
    """
    offsets = {}
    for column, field in enumerate(schema.tables(1)):
        if field.number(2, "B") != _TIMESTAMP or not (letters := field.table(3).items(1, 1)):
            continue
        zone = schema.data[letters.start : letters.stop].decode()
        if fixed := _FIXED_OFFSET.fullmatch(zone):
            offsets[column] = int(fixed[1] + "1") * (60 * int(fixed[2]) + int(fixed[3]))
        known = b"UTC" if fixed else re.sub(r"^dateutil/(.*zoneinfo/)?", "", zone).encode()
        struct.pack_into(f"<I{len(letters)}s", schema.data, letters.start - 4, len(known), known)
    return offsets


def with_offsets(frame: pl.DataFrame, offsets: dict[int, int]) -> pl.DataFrame:
    """Write columns of UTC times as their own clocks show them."""
    for column, minutes in offsets.items():
        clock = pl.nth(column).dt.replace_time_zone(None).dt.offset_by(f"{minutes}m")
        frame = frame.with_columns(clock.cast(pl.String) + offset_text(minutes))
    return frame


def _root(data: bytearray, start: int) -> FlatTable:
    return FlatTable(data, start + struct.unpack_from("<I", data, start)[0])


def _message(data: bytearray, start: int) -> tuple[FlatTable, int]:
    """A message's header, and where its body starts."""
    start += 4 * data.startswith(_CONTINUATION, start)
    header, body = _root(data, start + 4), start + 4 + struct.unpack_from("<I", data, start)[0]
    if not 0 <= header.number(3, "q") <= len(data) - body:
        raise ValueError("a batch ends early")
    return header, body


def _stream(data: bytearray) -> Iterator[tuple[FlatTable, int]]:
    start = 0
    while start < len(data) and not data.startswith((_CONTINUATION + bytes(4), bytes(4)), start):
        header, body = _message(data, start)
        yield header, body
        start = body + header.number(3, "q")


def _check_size(messages: list[tuple[FlatTable, int]], n_columns: int, reading: Reading) -> None:
    n_rows = n_bytes = n_values = 0
    for header, body in messages:
        kind = header.number(1, "B")
        if kind not in (_DICTIONARY_BATCH, _RECORD_BATCH):
            continue
        batch = header.table(2) if kind == _RECORD_BATCH else header.table(2).table(1)
        lengths = [length for length, _ in batch.pairs(1)]
        if min([batch.number(0, "q"), *lengths]) < 0:
            raise ValueError("a batch has an impossible size")
        n_rows += batch.number(0, "q") * (kind == _RECORD_BATCH)
        n_values += sum(lengths)
        for offset, size in batch.pairs(2):
            if not 0 <= offset <= offset + size <= header.number(3, "q"):
                raise ValueError("a batch has an impossible size")
            # A compressed buffer starts with its unpacked size.
            packed = size and batch.target(3)
            n_bytes += max(size, struct.unpack_from("<q", header.data, body + offset)[0] if packed else 0)
    reading.count_unpacked(max(n_bytes, 8 * n_values))
    reading.check_table_size(n_rows, n_columns)
