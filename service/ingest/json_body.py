"""Strict JSON."""

from typing import Any

import orjson

from service.ingest.options import DEFAULT_LIMITS, ReadLimits
from worker.problems import ProblemError


def load_json(data: bytes, limits: ReadLimits = DEFAULT_LIMITS) -> Any:
    try:
        return orjson.loads(data)
    except orjson.JSONDecodeError as error:
        raise ProblemError("invalid_json", f"The JSON is not valid: {error}. Use null for NaN.") from None
