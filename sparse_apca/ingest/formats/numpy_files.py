"""NumPy's npy and npz files. Arrays of Python objects are pickles, and are never loaded."""

import io
import math
from collections.abc import Callable

import numpy as np
from numpy.lib import format as npy

from sparse_apca.ingest.formats.variables import Array, Variables, grid_from_variables
from sparse_apca.ingest.reading import Reading, damaged, quote, unsupported
from sparse_apca.ingest.structure.grid import Grid

_REMEDY = "Save a matrix of periods by series, with its dates and names beside it if it has any."


def read_npy(data: bytes, reading: Reading) -> Grid:
    """Read one matrix or structured array."""
    return read_npz({"": lambda: data}, reading)


def read_npz(files: dict[str, Callable[[], bytes]], reading: Reading) -> Grid:
    """Read the table among several arrays."""
    variables = Variables()
    with damaged("NumPy file"):
        for file, load in files.items():
            name = file.removesuffix(".npy")
            variables.add_array(name, _load(name, load(), reading))
        return grid_from_variables(variables, reading, _REMEDY)


def _load(name: str, data: bytes, reading: Reading) -> Array:
    stream = io.BytesIO(data)
    header = npy.read_array_header_1_0 if npy.read_magic(stream) == (1, 0) else npy.read_array_header_2_0
    # A structured array's header names every column, so it may be long.
    shape, _, dtype = header(stream, max_header_size=2**20)
    if dtype.hasobject:
        raise unsupported(
            f"a NumPy file with Python objects in {quote(name) if name else 'it'}, stored as a pickle",
            "Loading a pickle can run any code. Convert names with .astype(str), dates with "
            ".astype('datetime64[s]') and values with .astype(float), or export the table as CSV.",
        )
    size = math.prod(shape)
    if size * max(dtype.itemsize, 1) > len(data) - stream.tell():
        raise ValueError("it holds fewer values than its header states")
    reading.check_unpacked(size * max(dtype.itemsize, 8))
    stream.seek(0)
    return np.load(stream, allow_pickle=False, max_header_size=2**20)
