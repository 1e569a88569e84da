"""MATLAB files up to version 7, and what their cells and structs mean in any version."""

import io
import struct
import warnings
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from sparse_apca.ingest.formats.matrices import Array, as_column, as_periods, is_numeric
from sparse_apca.ingest.formats.trial import try_elsewhere
from sparse_apca.ingest.formats.variables import Frame, Variables, grid_from_variables
from sparse_apca.ingest.reading import Reading, damaged
from sparse_apca.ingest.structure.grid import Grid

_COMPRESSED = 15
_CHUNK = 2**14
_REMEDY = (
    "Only MATLAB can open its table, timetable, datetime and string objects: save a matrix with datenum(dates) "
    "and cellstr(names) beside it, or write a CSV with writetable."
)


@dataclass(frozen=True)
class Unread:
    """A variable that cannot be read."""

    what: str


Value = Array | dict[str, "Value"] | list[dict[str, "Value"]] | Unread
"""Numbers, text or cells (an array of values); a struct; an array of structs; or anything else."""


def read_matlab(data: bytes, reading: Reading) -> Grid:
    """Read a MAT-file of version 5 to 7.

    Parameters
    ----------
    data : the file's bytes.
    reading : the state of this reading.
    """
    from scipy.io import loadmat

    with damaged("MATLAB file"):
        _count_unpacked(data, reading)
        trial = "import scipy.io; scipy.io.loadmat(file)"
        try_elsewhere(trial, data, "MATLAB file", max(len(data), reading.unpacked_bytes))
        with warnings.catch_warnings(action="ignore"):
            saved = loadmat(io.BytesIO(data))  # type: ignore[arg-type]  # Its stubs omit streams.
        values = {name: _value(value, reading) for name, value in saved.items() if not name.startswith("__")}
        return grid_from_workspace(values, reading)


def grid_from_workspace(values: dict[str, Value], reading: Reading) -> Grid:
    """Find the table among a MATLAB file's variables.

    Parameters
    ----------
    values : each variable by its name.
    reading : the state of this reading.
    """
    variables = Variables()
    for name, value in values.items():
        _add(variables, name, value)
    return grid_from_variables(variables, reading, _REMEDY)


def _count_unpacked(data: bytes, reading: Reading) -> None:
    """Each variable may be a zlib stream, which does not state its size."""
    order, start = "<" if data[126:128] == b"IM" else ">", 128
    while start < len(data):
        kind, size = struct.unpack_from(order + "II", data, start)
        start, end = start + 8, start + 8 + size
        if end > len(data):
            raise ValueError("a variable ends early")
        stream = zlib.decompressobj()
        for piece in range(start, end, _CHUNK) if kind == _COMPRESSED else ():
            reading.count_unpacked(len(stream.decompress(data[piece : min(piece + _CHUNK, end)])))
        start = end


def _value(saved: Any, reading: Reading) -> Value:
    if hasattr(saved, "toarray"):
        reading.count_unpacked(8 * saved.shape[0] * saved.shape[1])
        reading.check_table_size(*saved.shape)
        saved = saved.tocsc()
        saved.check_format()
        return saved.toarray()
    if type(saved) is not np.ndarray:
        return Unread("a MATLAB object")
    if saved.dtype.names:
        names = saved.dtype.names
        structs = [{name: _value(one[name], reading) for name in names} for one in saved.ravel(order="F")]
        return structs[0] if len(structs) == 1 else structs
    if saved.dtype.kind != "O":
        return saved
    cells = np.empty(saved.shape, dtype=object)
    for position, cell in np.ndenumerate(saved):
        cells[position] = _value(cell, reading)
    return cells


def _add(variables: Variables, name: str, value: Value) -> None:
    if isinstance(value, Unread):
        variables.unread[name] = value.what
    elif isinstance(value, dict):
        for field, member in value.items():
            _add(variables, f"{name}.{field}", member)
    elif isinstance(value, list):
        if frame := _from_structs(value):
            variables.frames[name] = frame
        else:
            variables.unread[name] = "structs that do not form a table"
    elif value.dtype.kind != "O":
        variables.add_array(name, value)
    elif (cells := _plain_cells(value)) is not None:
        variables.add_array(name, cells)
    else:
        for i, cell in enumerate(value.ravel(order="F"), 1):
            _add(variables, f"{name}{{{i}}}", cell)


def _plain_cells(cells: Array) -> Array | None:
    """Cells that each hold one number or text, as text, as numbers, or as a sheet of both."""
    if not all(
        isinstance(cell, np.ndarray) and cell.size < 2 and cell.dtype.kind in "fiubU" for cell in cells.flat
    ):
        return None
    plain = [(float if is_numeric(cell) else str)(cell.item()) if cell.size else None for cell in cells.flat]
    kinds = set(map(type, plain)) - {type(None)}
    if kinds == {str}:
        return np.array([cell or "" for cell in plain]).reshape(cells.shape)
    sheet = np.array(plain, dtype=object if str in kinds else np.float64).reshape(cells.shape)
    if str in kinds and sheet.ndim == 2 and set(map(type, sheet[1:, 0])) == {float}:
        periods = as_periods(str(sheet[0, 0]), sheet[1:, 0].astype(np.float64))
        sheet[1:, 0] = periods[0].cast(pl.String).to_list() if periods else sheet[1:, 0]
    return sheet


def _from_structs(structs: list[dict[str, Value]]) -> Frame | None:
    """A struct for each row, or a struct for each series with its name and its vectors."""
    parts: dict[str, list[Array]] = {}
    for one in structs:
        vectors = {}
        for name, value in one.items():
            if isinstance(value, np.ndarray) and value.dtype.kind == "O":
                value = _plain_cells(value)  # type: ignore[assignment]
            if not isinstance(value, np.ndarray) or value.size not in (*value.shape, 1):
                return None
            vectors[name] = value.ravel() if value.size else np.array([np.nan])
        length = max(map(len, vectors.values()))
        if any(len(vector) not in (1, length) for vector in vectors.values()):
            return None
        for name, vector in vectors.items():
            parts.setdefault(name, []).append(np.broadcast_to(vector, length))
    joined = {name: np.concatenate(pieces) for name, pieces in parts.items()}
    return [
        one for name, array in joined.items() for one in as_periods(name, array) or [as_column(name, array)]
    ]
