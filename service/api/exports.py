"""Stored panels and results, rendered. All of it runs in the pool."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Literal, NamedTuple
from urllib.parse import quote

import orjson

from sparse_apca.analysis.periods import explain_period, with_moves, with_shocks
from sparse_apca.analysis.shocks import short_answer
from sparse_apca.analysis.tables import shocks_csv
from sparse_apca.errors import DataLostError, InputError, NotFoundError
from sparse_apca.panel.panel import Panel
from sparse_apca.report.naming import file_name
from sparse_apca.report.render import render_report
from sparse_apca.schema.requests import FitRequest
from sparse_apca.schema.results import FitResult
from worker.backend import Backend
from worker.storage.archive import load_model, load_result


class Download(NamedTuple):
    """A file's `content`, and the `name` to save it under."""

    content: bytes
    name: str

    def headers(self, disposition: Literal["inline", "attachment"]) -> dict[str, str]:
        """The header that gives the `disposition` and the name. A name beyond ASCII takes both forms of RFC 6266."""
        plain = re.sub(r"[^\w.-]", "_", self.name, flags=re.ASCII)
        exact = "" if plain == self.name else f"; filename*=UTF-8''{quote(self.name)}"
        return {"Content-Disposition": f'{disposition}; filename="{plain}"{exact}'}


def panel_values(backend: Backend, owner: str, panel_id: str) -> bytes:
    """Return a panel as JSON, as it was read.

    Parameters
    ----------
    backend : Where it is stored.
    owner : The caller.
    panel_id : The panel's id.
    """
    panel = backend.panels.load(owner, panel_id)
    body = {"index": panel.index, "series": panel.series, "values": panel.values}
    return orjson.dumps(body, option=orjson.OPT_SERIALIZE_NUMPY)


def result_table(backend: Backend, job_id: str, render: Callable[[FitResult], str], ending: str) -> Download:
    """Return a stored result as a named text file.

    Parameters
    ----------
    backend : Where it is stored.
    job_id : A fit that succeeded.
    render : Turns the result into the text.
    ending : How the file's name ends.
    """
    result = load_result(backend.store, job_id)
    return Download(render(result).encode(), file_name(result, ending))


def render_result(backend: Backend, job_id: str, render: Callable[[FitResult], str]) -> bytes:
    """Return the content of `result_table` for the same `backend`, `job_id` and `render`."""
    return result_table(backend, job_id, render, "").content


def report(backend: Backend, owner: str, job_id: str) -> Download:
    """Return a fit's HTML report. If the panel is gone, the report says what it cannot show.

    Parameters
    ----------
    backend : Where the fit is stored.
    owner : The caller.
    job_id : A fit that succeeded.
    """
    result, moves = load_result(backend.store, job_id), None
    with suppress(DataLostError, InputError):  # a later version may refuse a panel that an earlier one fitted
        panel, request = _inputs(backend, owner, job_id, "The report shows the panel's moves")
        result, moves = with_moves(panel, request, result, load_model(backend.store, job_id))
    return Download(render_report(result, moves).encode(), file_name(result, "report.html"))


def shocks_json(backend: Backend, owner: str, job_id: str, limit: int) -> Download:
    """Return a fit's short answer as JSON.

    Parameters
    ----------
    backend, owner, job_id : As for `report`.
    limit : The most shocks to list.
    """
    result = _result_with_shocks(backend, owner, job_id)
    return Download(short_answer(result, limit).model_dump_json().encode(), file_name(result, "shocks.json"))


def shocks_table(backend: Backend, owner: str, job_id: str, limit: int) -> tuple[Download, list[str]]:
    """Return a fit's shocks as CSV, and the codes of its warnings.

    Parameters
    ----------
    backend, owner, job_id, limit : As for `shocks_json`.
    """
    result = _result_with_shocks(backend, owner, job_id)
    table = Download(shocks_csv(result, limit).encode(), file_name(result, "shocks.csv"))
    return table, list(dict.fromkeys(warning.code for warning in result.warnings))


def period_json(backend: Backend, owner: str, job_id: str, period: str) -> str:
    """Return the explanation of one fitted period as JSON.

    Parameters
    ----------
    backend, owner, job_id : As for `report`.
    period : The period's label, or a date that falls in it.
    """
    panel, request = _inputs(backend, owner, job_id, "A period is explained from the panel")
    result, model = load_result(backend.store, job_id), load_model(backend.store, job_id)
    return explain_period(panel, request, result, model, period).model_dump_json()


def _result_with_shocks(backend: Backend, owner: str, job_id: str) -> FitResult:
    result = load_result(backend.store, job_id)
    if result.n_shocks is not None:
        return result
    need = "This fit was stored without shocks, so they are computed from the panel"
    panel, request = _inputs(backend, owner, job_id, need)
    return with_shocks(panel, request, result, load_model(backend.store, job_id))


def _inputs(backend: Backend, owner: str, job_id: str, need: str) -> tuple[Panel, FitRequest]:
    request = backend.jobs.get(owner, job_id, tables=False).request
    try:
        return backend.panels.load(owner, str(request.panel_id)), request
    except NotFoundError:
        raise DataLostError(
            "panel_deleted",
            f"{need}, and the panel {request.panel_id} was deleted or has expired. Upload it and fit it again. "
            "The fit's result, its report and support.csv still have the selected periods.",
        ) from None
