"""Stored panels and results, rendered. All of it runs in the pool."""

from collections.abc import Callable

import orjson

from sparse_apca.analysis.periods import explain_period, with_shocks
from sparse_apca.analysis.shocks import short_answer
from sparse_apca.analysis.tables import shocks_csv
from sparse_apca.errors import DataLostError, NotFoundError
from sparse_apca.panel.panel import Panel
from sparse_apca.report.render import render_report
from sparse_apca.schema.requests import FitRequest
from sparse_apca.schema.results import FitResult
from worker.backend import Backend
from worker.storage.archive import load_model, load_result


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


def render_result(backend: Backend, job_id: str, render: Callable[[FitResult], str]) -> bytes:
    """Return a stored result as text.

    Parameters
    ----------
    backend : Where it is stored.
    job_id : A fit that succeeded.
    render : Turns the result into the text.
    """
    return render(load_result(backend.store, job_id)).encode()


def report(backend: Backend, owner: str, job_id: str) -> bytes:
    """Return a fit's HTML report. It does without shocks if they can no longer be had.

    Parameters
    ----------
    backend : Where the fit is stored.
    owner : The caller.
    job_id : A fit that succeeded.
    """
    try:
        result = _result_with_shocks(backend, owner, job_id)
    except DataLostError:
        result = load_result(backend.store, job_id)
    return render_report(result).encode()


def shocks_json(backend: Backend, owner: str, job_id: str, limit: int) -> str:
    """Return a fit's short answer as JSON.

    Parameters
    ----------
    backend, owner, job_id : As for `report`.
    limit : The most shocks to list.
    """
    return short_answer(_result_with_shocks(backend, owner, job_id), limit).model_dump_json()


def shocks_table(backend: Backend, owner: str, job_id: str, limit: int) -> tuple[str, list[str]]:
    """Return a fit's shocks as CSV, and the codes of its warnings.

    Parameters
    ----------
    backend, owner, job_id, limit : As for `shocks_json`.
    """
    result = _result_with_shocks(backend, owner, job_id)
    return shocks_csv(result, limit), list(dict.fromkeys(warning.code for warning in result.warnings))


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
