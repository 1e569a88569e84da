"""A caller's data and options in the form in which fits, monitors and panels are sent them."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from sparse_apca.client.records import StoredPanel
from sparse_apca.ingest.fit_requests import parse_read_options
from sparse_apca.ingest.options import NO_OPTIONS
from sparse_apca.library.keywords import as_call
from sparse_apca.library.monitor_common import numbered_on
from sparse_apca.library.sources import Source, as_source


class Outgoing(NamedTuple):
    """A new fit or monitor: the caller's data, the body's parts, and the reading options as a query."""

    source: Source
    parts: dict[str, bytes]
    query: dict[str, Any]


def as_submission(data: Any, options: dict[str, Any]) -> Outgoing:
    """An uploaded panel goes by its id, and any other `data` as the part `file`. With `panel_id`, it is None."""
    if data is None or isinstance(data, StoredPanel):
        source = (data and data._source) or Source(b"")
        call = as_call(options | ({"panel_id": data.id} if data else {}), source.series_name)
        return Outgoing(source, call.parts, call.reading.model_dump())
    source = as_source(data)
    call = as_call(options, source.series_name)
    parts = call.parts | {"file": source.as_bytes()}
    return Outgoing(source, parts, source.options(call.reading).model_dump())


def multipart(parts: Mapping[str, bytes], file_name: str | None) -> dict[str, tuple[str | None, bytes]]:
    """The `parts` as httpx takes them. The service calls the panel by its `file_name`."""
    return {name: (file_name if name == "file" else None, part) for name, part in parts.items()}


def further_rows(
    rows: Any, reading: dict[str, Any], end: Callable[[], tuple[str, int]]
) -> tuple[bytes, dict[str, Any]]:
    """The body and the query for rows that continue a panel or a monitor.

    An array has no labels, so `end` is then asked for the last period and the number of series.
    """
    source, options = as_source(rows, one_row_allowed=True), parse_read_options(reading)
    if source.array_width is not None:
        last, n_series = end()
        source = as_source(numbered_on(source.read(options), last, n_series))
        options = NO_OPTIONS
    return source.as_bytes(), source.options(options).model_dump()
