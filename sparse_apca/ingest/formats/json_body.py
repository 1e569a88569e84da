"""Strict JSON."""

import codecs
import re
from typing import Any

import numpy as np
import orjson

from sparse_apca.errors import InputError
from sparse_apca.ingest.options import DEFAULT_LIMITS, ReadLimits

_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"'))
_CHUNK = 2**20


def load_json(data: bytes, limits: ReadLimits = DEFAULT_LIMITS) -> Any:
    """Parse JSON, and refuse NaN, infinity and deep nesting with the place of the fault."""
    data = data.removeprefix(codecs.BOM_UTF8)
    _check_depth(data, limits.max_json_depth)
    try:
        return orjson.loads(data)
    except orjson.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        near = error.doc[max(error.pos - 1, 0) : error.pos + 10]
        number = re.match(r".?(NaN|Infinity)", near, re.DOTALL)
        if number or "infinity" in error.msg:
            keys = re.findall(r'"([^"]{1,60})"\s*:', error.doc[max(error.pos - _CHUNK, 0) : error.pos])
            field = f", after the key '{keys[-1]}'" if keys else ""
            raise InputError(
                "invalid_json",
                f"The JSON has {number[1] if number else 'an infinite number'} at {place}{field}. "
                "JSON allows only finite numbers: give one, or null for a gap.",
            ) from None
        raise InputError(
            "invalid_json", f"The JSON is not valid at {place}: {error.msg}. Correct it and send it again."
        ) from None


def _check_depth(data: bytes, limit: int) -> None:
    """Counts brackets outside strings, before the parser builds anything."""
    if b"\\" in data:
        data = data.replace(b"\\\\", b"").replace(b'\\"', b"")
    depth, in_string = 0, False
    for start in range(0, len(data), _CHUNK):
        marks = np.frombuffer(data[start : start + _CHUNK].translate(None, _NOT_STRUCTURE), dtype=np.uint8)
        if not len(marks):
            continue
        quoted = np.logical_xor.accumulate(marks == ord('"')) ^ in_string
        opens = (marks == ord("[")) | (marks == ord("{"))
        closes = (marks == ord("]")) | (marks == ord("}"))
        depths = depth + np.cumsum((opens.astype(np.int8) - closes) * ~quoted)
        if depths.max() > limit:
            raise InputError(
                "json_too_deep",
                f"The JSON is nested more than {limit} levels deep. "
                "Flatten it, or raise SPARSE_APCA_MAX_JSON_DEPTH.",
            )
        depth, in_string = int(depths[-1]), bool(quoted[-1])
