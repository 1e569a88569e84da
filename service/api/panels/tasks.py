"""Reads uploaded panels, and shows stored ones. All of it runs in the pool of parsers."""

from functools import partial

import numpy as np
import orjson

from service.api.http.bodies import Body, is_multipart
from service.api.intake import LONGEST_NAME, Renaming, name_of_file, read_changes
from service.api.limits import read_limits
from service.api.panels.extending import as_monitor, extended
from sparse_apca.errors import InputError, TooLargeError
from sparse_apca.ingest.options import ReadOptions
from sparse_apca.ingest.panels import read_panel
from sparse_apca.monitor.admission import read_rows
from sparse_apca.schema.results import numbers
from worker.backend import Backend
from worker.settings import PREFIX
from worker.storage.summaries import PanelPreview, PanelSummary

PANEL_PARTS = "file", "name"
PERIODS_AT_EACH_END = 3
SERIES_SHOWN = 8


class PanelEnds(PanelPreview):
    """The first and the last three periods of the first eight series, as they were read."""


def panel_ends(backend: Backend, owner: str, panel_id: str) -> PanelEnds:
    """The first and the last periods of a panel, where a misread header or footer would show."""
    panel = backend.panels.load(owner, panel_id)
    every = np.arange(len(panel.index))
    rows = np.union1d(every[:PERIODS_AT_EACH_END], every[-PERIODS_AT_EACH_END:]).tolist()
    return PanelEnds(
        index=[panel.index[row] for row in rows],
        series=panel.series[:SERIES_SHOWN],
        values=[numbers(panel.values[row, :SERIES_SHOWN]) for row in rows],
    )


def extend_panel(
    backend: Backend,
    owner: str,
    panel_id: str,
    body: Body,
    options: ReadOptions,
    correct: bool,
    name: str | None,
) -> PanelSummary:
    """Keep a panel with the rows in `body` as a new one."""
    panel, settings = backend.panels.load(owner, panel_id), backend.settings
    read = partial(read_panel, body.file(), limits=read_limits(settings))
    sent = read_rows(read, options, lambda: as_monitor(panel).settings)
    periods, series = {*panel.index, *sent.index}, {*panel.series, *sent.series}
    if len(periods) * len(series) > settings.max_cells:
        limit = f"{settings.max_cells:,} ({PREFIX}MAX_CELLS)"
        detail = f"With these rows the panel would have more cells than the limit of {limit}. Upload a shorter one."
        raise TooLargeError("too_many_cells", detail)
    return backend.panels.add(owner, extended(panel, sent, correct=correct), name)


def update_panel(backend: Backend, owner: str, panel_id: str, body: Body) -> None:
    """Rename a panel, if the body gives a name."""
    backend.panels.get(owner, panel_id)
    if changes := read_changes(Renaming, body, backend.settings):
        backend.panels.rename(panel_id, changes["name"])


def panel_values(backend: Backend, owner: str, panel_id: str) -> bytes:
    """A panel as JSON, as it was read."""
    panel = backend.panels.load(owner, panel_id)
    body = {"index": panel.index, "series": panel.series, "values": panel.values}
    return orjson.dumps(body, option=orjson.OPT_SERIALIZE_NUMPY)


def add_panel(
    backend: Backend, owner: str, body: Body, options: ReadOptions, name: str | None = None
) -> PanelSummary:
    """Read an uploaded panel and keep it. Its name is `name`, or the form's part `name`, or else the file's."""
    if is_multipart(body.content_type):
        parts, filenames = body.split(PANEL_PARTS)
        file = parts["file"] if "file" in parts else body.file()  # which says what is missing
        name = name or _given_name(parts.get("name", b"")) or name_of_file(filenames)
    else:
        file = body.read()
    panel = read_panel(file, options, read_limits(backend.settings))
    for what, labels in ("periods", panel.index), ("series", panel.series):
        if len(labels) < 2:
            detail = f"A panel needs several {what}, and this one has {len(labels)}. Send more {what}."
            raise InputError(f"too_few_{what}", " ".join([detail, *panel.notes]))
    return backend.panels.add(owner, panel, name)


def _given_name(part: bytes) -> str:
    if len(name := part.decode(errors="replace").strip()) > LONGEST_NAME:
        raise InputError("invalid_request", f"name: It has over {LONGEST_NAME} characters. Shorten it.")
    return name
