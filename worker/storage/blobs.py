"""The stored form of panels and results: one line of JSON, then the raw arrays that it lists."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import orjson

from sparse_apca.errors import DataLostError, UnavailableError
from worker.storage.store import Store

FORMAT = 1
"""Of every stored record, in the store and in Redis."""


def check_format(version: int) -> None:
    if version > FORMAT:
        raise UnavailableError(
            "format_too_new",
            f"This record has format {version}, and this release reads up to {FORMAT}. Upgrade the service.",
        )


def put_blob(store: Store, key: str, fields: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> None:
    listing = [[name, array.dtype.str, array.shape] for name, array in arrays.items()]
    header = orjson.dumps({"format": FORMAT, "arrays": listing, **fields})
    chunks: list[bytes | memoryview] = [header + b" " * (-(len(header) + 1) % 8) + b"\n"]
    for array in arrays.values():
        chunks += [
            array.reshape(-1).view(np.uint8).data,
            bytes(-array.nbytes % 8),
        ]  # aligned, to read in place
    store.put(key, chunks)


def get_blob(store: Store, key: str) -> tuple[dict[str, Any], dict[str, np.ndarray]]:
    try:
        data = store.get(key)
    except FileNotFoundError:
        raise DataLostError(
            "data_missing",
            f"The store no longer holds {key}. Send the data again. If this recurs, the operator should check "
            "that the API and the workers use the same store.",
        ) from None
    try:
        offset = data.index(b"\n") + 1
        fields = orjson.loads(data[:offset])
        check_format(fields.pop("format"))
        arrays = {}
        for name, dtype, shape in fields.pop("arrays"):
            arrays[name] = np.frombuffer(data, dtype, math.prod(shape), offset).reshape(shape)
            offset += arrays[name].nbytes + -arrays[name].nbytes % 8
    except (ValueError, KeyError) as error:
        detail = f"The store's copy of {key} is damaged. Send the data again, or restore it from a backup."
        raise DataLostError("data_damaged", detail) from error
    return fields, arrays
