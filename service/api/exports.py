"""Stored panels and results, rendered. All of it runs in the pool."""

from collections.abc import Callable

import orjson

from sparse_apca.schema.results import FitResult
from worker.backend import Backend
from worker.storage.archive import load_result


def panel_values(backend: Backend, owner: str, panel_id: str) -> bytes:
    panel = backend.panels.load(owner, panel_id)
    body = {"index": panel.index, "series": panel.series, "values": panel.values}
    return orjson.dumps(body, option=orjson.OPT_SERIALIZE_NUMPY)


def render_result(backend: Backend, job_id: str, render: Callable[[FitResult], str]) -> bytes:
    return render(load_result(backend.store, job_id)).encode()
