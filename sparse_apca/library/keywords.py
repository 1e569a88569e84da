"""From a caller's keywords to the request that a service would be sent."""

import io
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

import narwhals as nw
import numpy as np
import orjson
from narwhals.dependencies import is_pandas_dataframe, is_pandas_series
from pydantic import BaseModel

from sparse_apca.errors import InputError
from sparse_apca.ingest.fit_requests import TABLE_READERS, parse_read_options
from sparse_apca.ingest.options import ReadOptions
from sparse_apca.ingest.weights import read_undated_weights
from sparse_apca.library.files import read_files
from sparse_apca.library.labels import as_text
from sparse_apca.schema.options import Names, forms_of, relabelled, types_of
from sparse_apca.schema.requests import FitRequest, MonitorRequest


@dataclass(frozen=True)
class Call:
    """A call's options as they go over the wire: `request` as JSON, any tables, and how to read the panel."""

    parts: dict[str, bytes]
    reading: ReadOptions


def as_call(keywords: Mapping[str, Any], series_name: Callable[[Any], str] = as_text) -> Call:
    """Sort the keywords of a fit or a monitor into a request and reading options. None keeps a default.

    Labels may be dates or numbers, and a table may be a mapping, a frame or a path. `series_name` gives the
    panel's name for one of the caller's labels of a series.
    """
    fields = {name: value for name, value in keywords.items() if value is not None}
    reading = parse_read_options(
        {name: fields.pop(name) for name in ReadOptions.model_fields if name in fields}
    )
    parts: dict[str, bytes] = {}
    for name in filter(fields.__contains__, TABLE_READERS):
        if (table := as_file(fields[name])) is not None:
            parts[name] = table
            del fields[name]
    if isinstance(portfolios := fields.get("portfolios"), Mapping):
        fields["portfolios"] = {
            name: weights if (table := as_file(weights)) is None else read_undated_weights(table)
            for name, weights in portfolios.items()
        }
    if "events" in fields and (pairs := _pairs(fields["events"])) is not None:
        fields["events"] = [{"period": period, "text": text} for period, text in pairs]
    types = types_of(MonitorRequest) | types_of(FitRequest)
    request = {name: as_json(value, types.get(name), name, series_name) for name, value in fields.items()}
    try:
        parts["request"] = orjson.dumps(request)
    except orjson.JSONEncodeError as error:
        raise InputError("invalid_request", f"An option has no form in JSON ({error}).") from None
    return Call(parts, reading)


def as_json(value: Any, annotation: Any, name: str, series_name: Callable[[Any], str] = as_text) -> Any:
    """A caller's value for the field `name`, in JSON's own types, with its labels as a panel spells them."""

    def spell(mark: Names, label: Any) -> str:
        return series_name(label) if mark is Names.SERIES else as_text(label)

    return _plain(relabelled(_containers(value, annotation), annotation, spell), name)


def as_file(table: Any) -> bytes | None:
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


def _containers(value: Any, annotation: Any) -> Any:
    """The value with a plain dict or list wherever the type wants one, as for a pandas series or index."""
    forms = forms_of(annotation)
    if dict in forms and (pairs := _pairs(value)) is not None:
        inner = get_args(forms[dict])[1]
        return {key: _containers(part, inner) for key, part in pairs if part is not None}
    if list in forms and isinstance(value, Iterable) and not isinstance(value, str | Mapping | BaseModel):
        return list(value)
    return list(value) if isinstance(value, set) else value


def _plain(value: Any, name: str) -> Any:
    """The value with numpy's numbers, and any kind of sequence, turned into JSON's own."""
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
