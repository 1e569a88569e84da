"""MATLAB files of version 7.3, which are HDF5 files."""

import io
from typing import Any

import numpy as np

from sparse_apca.ingest.formats.matlab import Unread, Value, grid_from_workspace
from sparse_apca.ingest.formats.trial import try_elsewhere
from sparse_apca.ingest.reading import Reading, damaged, needs_extra
from sparse_apca.ingest.structure.grid import Grid

_DEEPEST = 8
_TRIAL = """
import h5py
def touch(name, node):
    with contextlib.suppress(Exception):
        node.attrs.get("MATLAB_class")
        if not (node.external or node.is_virtual) and node.nbytes <= {most_bytes}:
            node[()]
h5py.File(file).visititems(touch)
"""


def read_matlab_hdf5(data: bytes, reading: Reading) -> Grid:
    """Read a MAT-file of version 7.3.

    Parameters
    ----------
    data : the file's bytes.
    reading : the state of this reading.
    """
    try:
        import h5py
    except ImportError:
        raise needs_extra("a MATLAB 7.3 file") from None
    most_bytes = min(reading.limits.max_unpacked_bytes, 20 * len(data))
    try_elsewhere(_TRIAL.format(most_bytes=most_bytes), data, "MATLAB file", len(data))
    with damaged("MATLAB file"), h5py.File(io.BytesIO(data)) as file:
        values = {name: _value(node, reading, 0) for name, node in _members(file).items()}
        return grid_from_workspace(values, reading)


def _members(group: Any) -> dict[str, Any]:
    """Links are not followed: they can point to other files on this machine."""
    import h5py

    names = (name for name in group if not name.startswith("#"))
    return {name: group[name] for name in names if isinstance(group.get(name, getlink=True), h5py.HardLink)}


def _class_of(node: Any) -> str:
    name = node.attrs.get("MATLAB_class", "")
    return name.decode() if isinstance(name, bytes) else str(name)


def _value(node: Any, reading: Reading, depth: int) -> Value:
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
            name: _value(member, reading, depth + 1) for name, member in members.items()
        }
        # Each field of an array of structs is a list of references with no class of its own.
        if members and all(
            not _class_of(one) and getattr(one, "dtype", "") == "O" for one in members.values()
        ):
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
        cells[position] = _value(node.file[reference], reading, depth + 1)
    return cells
