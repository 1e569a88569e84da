"""Accepts fits, and renders their results. All of it runs in the pool of parsers."""

from collections.abc import Callable
from contextlib import suppress

from service.api.callbacks import check_callback_url
from service.api.http.answers import Download, rows_between
from service.api.http.bodies import Body
from service.api.intake import Renaming, Submission, read_changes
from service.api.limits import admit, read_limits
from sparse_apca.analysis.csv_tables import shocks_csv
from sparse_apca.analysis.finished_fit import explain_period, seen_and_expected, with_moves, with_shocks
from sparse_apca.analysis.portfolio import explain_portfolio
from sparse_apca.analysis.scoring import ScoringModel, score
from sparse_apca.analysis.shocks import short_answer
from sparse_apca.errors import DataLostError, InputError
from sparse_apca.ingest.fit_requests import assemble_request
from sparse_apca.ingest.options import ReadOptions
from sparse_apca.ingest.panels import read_panel
from sparse_apca.ingest.weights import read_weights
from sparse_apca.panel.panel import Panel
from sparse_apca.report.naming import file_name
from sparse_apca.report.render import render_report
from sparse_apca.schema.options import tables_of
from sparse_apca.schema.requests import FitRequest
from sparse_apca.schema.results import FitResult
from worker import keys
from worker.backend import Backend
from worker.logs import log, logging_as
from worker.storage.archive import load_model, load_panel, load_result

FIT_PARTS = "file", "request", *tables_of(FitRequest)


def submit_fit(
    backend: Backend, owner: str, body: Body, options: ReadOptions, key: str | None, request_id: str
) -> str:
    """Check a fit request, queue it, and return the job's id. `key` is the caller's Idempotency-Key."""
    settings = backend.settings
    sent = Submission.of(body, FIT_PARTS, settings)
    request = assemble_request(sent.parts, options, read_limits(settings))
    sent.require_one_panel(request, options)

    idempotency = sent.idempotency(key, request, options)
    if earlier := backend.jobs.replayed(owner, idempotency):
        return earlier
    if request.callback_url is not None:
        check_callback_url(request.callback_url, settings, owner)
    if idempotency is None:  # with a key, a twin of this call may be what has just filled the queue
        backend.jobs.require_room(owner)

    staged = None
    if sent.file is None:
        request = admit(request, backend.panels.load(owner, str(request.panel_id)), settings)
    else:
        panel = read_panel(sent.file, options, read_limits(settings))
        request = admit(request, panel, settings)
        staged = backend.panels.stage(panel, sent.file_name)
        request = request.model_copy(update={"panel_id": staged.id})
    job_id = backend.jobs.accept(
        owner, request, staged=staged, idempotency=idempotency, request_id=request_id
    )
    with logging_as(job_id=job_id, request_id=request_id):
        log.info("job queued")
    return job_id


def update_fit(backend: Backend, owner: str, job_id: str, body: Body) -> None:
    """Rename a fit, if the body gives a name."""
    backend.jobs.get(owner, job_id, tables=False)
    if changes := read_changes(Renaming, body, backend.settings):
        backend.jobs.rename(job_id, changes["name"])


def score_periods(backend: Backend, job_id: str, body: Body, options: ReadOptions) -> str:
    """Score new periods with a finished fit, and return the scores as JSON."""
    new = read_panel(body.file(), options, read_limits(backend.settings))
    return score(load_model(backend.store, job_id), new).model_dump_json()


def result_table(backend: Backend, job_id: str, render: Callable[[FitResult], str], ending: str) -> Download:
    """A stored result as a named text file."""
    result = _named_result(backend, job_id)
    return Download(render(result).encode(), file_name(result, ending))


def render_result(backend: Backend, job_id: str, render: Callable[[FitResult], str]) -> bytes:
    """The content of `result_table`, without a name."""
    return result_table(backend, job_id, render, "").content


def report(backend: Backend, owner: str, job_id: str) -> Download:
    """A fit's HTML report. If the panel is gone, the report says what it cannot show."""
    result, moves = _named_result(backend, job_id), None
    with suppress(DataLostError, InputError):  # a later version may refuse a panel that an earlier one fitted
        panel, request = _inputs(backend, owner, job_id, "The report shows the panel's moves")
        result, moves = with_moves(panel, request, result, load_model(backend.store, job_id))
    return Download(render_report(result, moves).encode(), file_name(result, "report.html"))


def shocks_json(
    backend: Backend, owner: str, job_id: str, limit: int, start: str | None, end: str | None
) -> Download:
    """A fit's short answer as JSON."""
    result = _between(_result_with_shocks(backend, owner, job_id), start, end)
    return Download(short_answer(result, limit).model_dump_json().encode(), file_name(result, "shocks.json"))


def shocks_table(
    backend: Backend, owner: str, job_id: str, limit: int, start: str | None, end: str | None
) -> tuple[Download, list[str]]:
    """A fit's shocks as CSV, and the codes of its warnings."""
    result = _between(_result_with_shocks(backend, owner, job_id), start, end)
    table = Download(shocks_csv(result, limit).encode(), file_name(result, "shocks.csv"))
    return table, list(dict.fromkeys(warning.code for warning in result.warnings))


def period_json(backend: Backend, owner: str, job_id: str, period: str) -> str:
    """The explanation of one fitted period as JSON."""
    panel, request = _inputs(backend, owner, job_id, "A period is explained from the panel")
    result, model = _named_result(backend, job_id), load_model(backend.store, job_id)
    return explain_period(panel, request, result, model, period).model_dump_json()


def baseline_json(backend: Backend, owner: str, job_id: str, period: str | None, series: str | None) -> str:
    """The values around a period, beside those that the baseline expected, as JSON."""
    panel, request = _inputs(backend, owner, job_id, "The expected values come from the panel")
    return seen_and_expected(
        panel, request, load_result(backend.store, job_id), period, series
    ).model_dump_json()


def portfolio_json(backend: Backend, owner: str, job_id: str, body: Body) -> str:
    """What the weights in the `body` would have done on a fit's periods, as JSON."""
    weights = read_weights(body.file("weights"), read_limits(backend.settings))
    return explain_portfolio(*_whole_fit(backend, owner, job_id), weights).model_dump_json()


def portfolio_report(backend: Backend, owner: str, job_id: str, body: Body) -> Download:
    """A fit's HTML report, with a section on the weights in the `body`."""
    weights = read_weights(body.file("weights"), read_limits(backend.settings))
    fit = _whole_fit(backend, owner, job_id)
    result, moves = with_moves(*fit)
    html = render_report(result, moves, explain_portfolio(*fit, weights))
    return Download(html.encode(), file_name(result, "portfolio.html"))


def _whole_fit(
    backend: Backend, owner: str, job_id: str
) -> tuple[Panel, FitRequest, FitResult, ScoringModel]:
    panel, request = _inputs(backend, owner, job_id, "A portfolio's moves come from the panel")
    return panel, request, _named_result(backend, job_id), load_model(backend.store, job_id)


def _between(result: FitResult, start: str | None, end: str | None) -> FitResult:
    """The result with only the shocks and lone moves of a window. `n_shocks` still counts the whole fit's."""
    kept = {result.index[row] for row in rows_between(result.index, start, end)}
    shocks = [shock for shock in result.shocks if shock.period in kept]
    lone_moves = [move for move in result.lone_moves if move.period in kept]
    return result.model_copy(update={"shocks": shocks, "lone_moves": lone_moves})


def _named_result(backend: Backend, job_id: str) -> FitResult:
    """The stored result, under the fit's present name."""
    result, job = load_result(backend.store, job_id), backend.jobs.lifecycle.record(job_id)
    return result.model_copy(update={"name": job.name}) if job else result


def _result_with_shocks(backend: Backend, owner: str, job_id: str) -> FitResult:
    result = _named_result(backend, job_id)
    if result.n_shocks is not None:
        return result
    need = "This fit was stored without shocks, so they are computed from the panel"
    panel, request = _inputs(backend, owner, job_id, need)
    return with_shocks(panel, request, result, load_model(backend.store, job_id))


def _inputs(backend: Backend, owner: str, job_id: str, need: str) -> tuple[Panel, FitRequest]:
    request = backend.jobs.get(owner, job_id, tables=False).request
    try:
        return load_panel(backend.store, str(request.panel_id)), request
    except DataLostError:
        if backend.redis.exists(keys.panel(str(request.panel_id))):
            raise
        raise DataLostError(
            "panel_deleted",
            f"{need}, and the panel {request.panel_id} was deleted or has expired. Upload it and fit it again. "
            "The fit's result, its report and support.csv still have the selected periods.",
        ) from None
