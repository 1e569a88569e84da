"""MATLAB files: versions 5 to 7 through scipy, and 7.3, which is HDF5, through h5py."""

import io
import struct
import warnings
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from sparse_apca.ingest.formats.child_process import rehearse_in_child
from sparse_apca.ingest.formats.variables import (
    Array,
    Frame,
    Variables,
    as_column,
    as_periods,
    grid_from_variables,
    is_numeric,
)
from sparse_apca.ingest.reading import Reading, damaged, needs_extra
from sparse_apca.ingest.structure.grid import Grid

_COMPRESSED = 15
_CHUNK = 2**14
_REMEDY = (
    "Only MATLAB can open its table, timetable, datetime and string objects: save a matrix with datenum(dates) "
    "and cellstr(names) beside it, or write a CSV with writetable."
)
_DEEPEST = 8
_REHEARSAL = """
import h5py
def touch(name, node):
    with contextlib.suppress(Exception):
        node.attrs.get("MATLAB_class")
        if not (node.external or node.is_virtual) and node.nbytes <= {most_bytes}:
            node[()]
h5py.File(file).visititems(touch)
"""


@dataclass(frozen=True)
class Unread:
    """A variable that cannot be read."""

    what: str


Value = Array | dict[str, "Value"] | list[dict[str, "Value"]] | Unread
"""Numbers, text or cells (an array of values); a struct; an array of structs; or anything else."""


def read_matlab(data: bytes, reading: Reading) -> Grid:
    """Read a MAT-file of version 5 to 7."""
    from scipy.io import loadmat

    with damaged("MATLAB file"):
        _count_unpacked(data, reading)
        trial = "import scipy.io; scipy.io.loadmat(file)"
        rehearse_in_child(trial, data, "MATLAB file", max(len(data), reading.unpacked_bytes))
        with warnings.catch_warnings(action="ignore"):
            saved = loadmat(io.BytesIO(data))  # type: ignore[arg-type]  # Its stubs omit streams.
        values = {name: _value(value, reading) for name, value in saved.items() if not name.startswith("__")}
        return grid_from_workspace(values, reading)


def grid_from_workspace(values: dict[str, Value], reading: Reading) -> Grid:
    """Find the table among a MATLAB file's variables."""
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


def read_matlab_hdf5(data: bytes, reading: Reading) -> Grid:
    """Read a MAT-file of version 7.3."""
    try:
        import h5py
    except ImportError:
        raise needs_extra("a MATLAB 7.3 file") from None
    most_bytes = min(reading.limits.max_unpacked_bytes, 20 * len(data))
    rehearse_in_child(_REHEARSAL.format(most_bytes=most_bytes), data, "MATLAB file", len(data))
    with damaged("MATLAB file"), h5py.File(io.BytesIO(data)) as file:
        values = {name: _node_value(node, reading, 0) for name, node in _members(file).items()}
        return grid_from_workspace(values, reading)


def _members(group: Any) -> dict[str, Any]:
    """Links are not followed: they can point to other files on this machine."""
    import h5py

    names = (name for name in group if not name.startswith("#"))
    return {name: group[name] for name in names if isinstance(group.get(name, getlink=True), h5py.HardLink)}


def _class_of(node: Any) -> str:
    name = node.attrs.get("MATLAB_class", "")
    return name.decode() if isinstance(name, bytes) else str(name)


def _node_value(node: Any, reading: Reading, depth: int) -> Value:
    # Cells can refer to each other, so each visit counts towards the limit.
    reading.count_unpacked(256)
    if depth > _DEEPEST:
        raise ValueError("its cells or structs are nested without end")
    kind = _class_of(node)
    if "MATLAB_object_decode" in node.attrs or kind == "function_handle":
        return Unread(f"a MATLAB {kind}")
    if "MATLAB_sparse" in node.attrs:
        return Unread("a sparse matrix, to be saved with full()")
    if not hasattr(node, "dtype"):
        members = _members(node)
        fields: dict[str, Any] = {
            name: _node_value(member, reading, depth + 1) for name, member in members.items()
        }
        # Each field of an array of structs is a list of references with no class of its own.
        are_lists = (not _class_of(one) and getattr(one, "dtype", "") == "O" for one in members.values())
        if members and all(are_lists):
            rows = zip(*(cells.ravel(order="F") for cells in fields.values()), strict=True)
            return [dict(zip(fields, row, strict=True)) for row in rows]
        return fields
    if node.attrs.get("MATLAB_empty"):
        return np.empty(0)
    if node.external or node.is_virtual:
        return Unread("stored in another file")
    reading.count_unpacked(node.size * max(node.dtype.itemsize, 8))
    if node.ndim == 2 and kind != "char":
        reading.check_table_size(*node.shape[::-1])
    if node.dtype.names:
        return Unread("not real numbers")
    array = np.asarray(node[()]).T  # MATLAB stores columns where HDF5 has rows.
    if kind == "char":
        return np.array([row.astype("<u2").tobytes().decode("utf-16-le") for row in np.atleast_2d(array)])
    if array.dtype.kind != "O":
        return array
    cells = np.empty(array.shape, dtype=object)
    for position, reference in np.ndenumerate(array):
        cells[position] = _node_value(node.file[reference], reading, depth + 1)
    return cells
