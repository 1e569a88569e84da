"""The stored form of panels and results: one line of JSON, then the raw arrays that it lists.

The last array is `checksum`, the CRC-32 of every byte before it. Files of format 1 have none.
"""

import math
import zlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import orjson

from sparse_apca.errors import DataLostError, UnavailableError
from worker.storage.interface import Store

FORMAT = 3
"""The version of every record, in the store and in Redis. It rises when an earlier release would misread one."""
_CHECKSUM = ["checksum", "<u8", [1]]
_CHECKSUM_BYTES = 8


class Blob(NamedTuple):
    """A stored file's JSON fields and read-only arrays, and whether a checksum vouched for them."""

    fields: dict[str, Any]
    arrays: dict[str, np.ndarray]
    has_checksum: bool


def check_format(version: int) -> None:
    """Refuse a record whose format `version` is that of a later release."""
    if version > FORMAT:
        raise UnavailableError(
            "format_too_new",
            f"This record has format {version}, and this release reads up to {FORMAT}. Upgrade the service.",
        )


def put_blob(store: Store, key: str, fields: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> None:
    """Store fields and arrays as one file, with a checksum.

    The names `format`, `arrays` and `checksum` are taken. An array named `json` holds JSON text.
    """
    listing = [[name, array.dtype.str, array.shape] for name, array in arrays.items()]
    header = orjson.dumps({"format": FORMAT, "arrays": [*listing, _CHECKSUM], **fields})
    chunks: list[bytes | memoryview] = [header + b" " * (-(len(header) + 1) % 8) + b"\n"]
    for array in arrays.values():
        padding = bytes(-array.nbytes % 8)  # aligned arrays can be read in place
        chunks += [np.ascontiguousarray(array).reshape(-1).view(np.uint8).data, padding]
    checksum = 0
    for chunk in chunks:
        checksum = zlib.crc32(chunk, checksum)
    store.put(key, [*chunks, checksum.to_bytes(_CHECKSUM_BYTES, "little")])


def get_blob(store: Store, key: str) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    """The fields and arrays that `put_blob` stored. Raises `data_missing` or `data_damaged`."""
    fields, arrays, _ = read_blob(store, key)
    return fields, arrays


def read_blob(store: Store, key: str) -> Blob:
    """As `get_blob`, and also whether the file has a checksum."""
    try:
        data = store.get(key)
    except FileNotFoundError:
        raise DataLostError(
            "data_missing",
            f"The store no longer holds {key}. Send the data again. If this recurs, the operator should check "
            "that the API and the workers use the same store.",
        ) from None
    try:
        return _decode(data)
    except (ValueError, KeyError, TypeError, AttributeError, SyntaxError, OverflowError) as error:
        detail = f"The store's copy of {key} is damaged. Send the data again, or restore it from a backup."
        raise DataLostError("data_damaged", detail) from error


def _decode(data: bytes) -> Blob:
    offset = data.index(b"\n") + 1
    fields = orjson.loads(data[:offset])
    check_format(version := fields.pop("format"))
    arrays = {}
    for name, dtype, shape in fields.pop("arrays"):
        arrays[name] = np.frombuffer(data, dtype, math.prod(shape), offset).reshape(shape)
        offset += arrays[name].nbytes + -arrays[name].nbytes % 8
    if offset != len(data):
        raise ValueError("the file's length is not what its first line says")
    has_checksum = version != 1 or "checksum" in arrays
    if has_checksum:
        if arrays.pop("checksum").tolist() != [zlib.crc32(memoryview(data)[:-_CHECKSUM_BYTES])]:
            raise ValueError("the checksum does not match")
    elif "json" in arrays:
        orjson.loads(arrays["json"].data)  # callers get this text unparsed
    return Blob(fields, arrays, has_checksum)
