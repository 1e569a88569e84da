"""From a caller's keywords to the request that a service would be sent."""

import io
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import narwhals as nw
import numpy as np
import orjson
from narwhals.dependencies import is_pandas_dataframe, is_pandas_series
from pydantic import BaseModel

from sparse_apca.errors import InputError
from sparse_apca.ingest.fit_requests import parse_read_options
from sparse_apca.ingest.options import ReadOptions
from sparse_apca.library.files import read_files
from sparse_apca.library.labels import as_text


@dataclass(frozen=True)
class Call:
    """A call's options, as they go over the wire.

    Parameters
    ----------
    parts : `request` as JSON, and `groups` and `events` where they are tables.
    reading : How to read the panel.
    """

    parts: dict[str, bytes]
    reading: ReadOptions


def as_call(keywords: Mapping[str, Any], series_name: Callable[[Any], str] = as_text) -> Call:
    """Sort keywords into a request and reading options. A keyword that is None keeps its default.

    Parameters
    ----------
    keywords : Fields of the request and of `ReadOptions`. Labels may be dates or numbers, and `groups`
        and `events` may be mappings, frames or paths.
    series_name : Gives the panel's name for one of the caller's labels of a series.
    """
    fields = {name: value for name, value in keywords.items() if value is not None}
    reading = parse_read_options(
        {name: fields.pop(name) for name in ReadOptions.model_fields if name in fields}
    )
    parts: dict[str, bytes] = {}
    for name in "groups", "events":
        if name in fields and (table := _as_file(fields[name])) is not None:
            parts[name] = table
            del fields[name]
    if "groups" in fields:
        fields["groups"] = _groups(fields["groups"], series_name)
    if "events" in fields:
        fields["events"] = _events(fields["events"])
    fields |= {name: as_text(fields[name]) for name in ("start", "end") if name in fields}
    if isinstance(series := fields.get("series"), Iterable) and not isinstance(series, str):
        fields["series"] = list(map(series_name, series))
    try:
        parts["request"] = orjson.dumps(_plain(fields, "The request"))
    except orjson.JSONEncodeError as error:
        raise InputError("invalid_request", f"An option has no form in JSON ({error}).") from None
    return Call(parts, reading)


def _as_file(table: Any) -> bytes | None:
    """A table goes as a file, so that the reader finds its columns as it does in an upload."""
    if isinstance(table, str | os.PathLike):
        return read_files([Path(table)])
    if isinstance(table, bytes):
        return table
    if is_pandas_dataframe(table):
        has_labels = table.index.name is not None or table.index.dtype.kind not in "iu" or table.shape[1] == 1
        return table.to_csv(index=has_labels).encode()
    frame = nw.from_native(table, pass_through=True, eager_only=True)
    if not isinstance(frame, nw.DataFrame):
        return None
    frame.write_csv(file := io.BytesIO())
    return file.getvalue()


def _pairs(given: Any) -> Iterable[tuple[Any, Any]] | None:
    if is_pandas_series(given):
        return given.dropna().items()
    return given.items() if isinstance(given, Mapping) else None


def _groups(given: Any, series_name: Callable[[Any], str]) -> Any:
    if (pairs := _pairs(given)) is None:
        return given
    return {
        series_name(series): group if isinstance(group, list | set) else as_text(group)
        for series, group in pairs
        if group is not None
    }


def _events(given: Any) -> Any:
    if (pairs := _pairs(given)) is not None:
        return [{"period": as_text(period), "text": text} for period, text in pairs]
    if not isinstance(given, list | tuple):
        return given
    return [
        {**event, "period": as_text(event["period"])}
        if isinstance(event, Mapping) and "period" in event
        else event
        for event in given
    ]


def _plain(value: Any, name: str) -> Any:
    """With numpy's numbers and any kind of sequence as JSON's own."""
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    if isinstance(value, Mapping):
        return {key: _plain(item, key) for key, item in value.items()}
    if isinstance(value, np.generic | np.ndarray):
        return _plain(value.tolist(), name)
    if isinstance(value, list | tuple | set | range):
        return [_plain(item, name) for item in value]
    if isinstance(value, float) and not np.isfinite(value):  # JSON would make it null, and so the default
        raise InputError("invalid_request", f"{name}: Input should be a finite number.")
    return value
