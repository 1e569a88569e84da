"""/v1/monitors: send each new period, and learn whether it is a shock."""

from collections.abc import Awaitable, Callable, Iterator
from contextlib import suppress
from typing import Annotated, Literal
from urllib.parse import quote

from fastapi import APIRouter, Depends, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import HTMLResponse
from pydantic import BaseModel

from service.api.context import (
    AppendOptions,
    Cursor,
    End,
    IdempotencyKey,
    Limit,
    Owner,
    Reading,
    Service,
    Start,
    reading_in,
)
from service.api.http.answers import JSON, CsvResponse, Page, page_response
from service.api.http.bodies import received, submission_limit
from service.api.http.openapi import PANEL_BODY, WEIGHTS_BODY, json_body, request_body
from service.api.http.route import Route
from service.api.monitors import tasks
from service.api.monitors.views import (
    Appended,
    Monitor,
    MonitorCallback,
    MonitorPage,
    OverdueCallback,
    StatusCallback,
    VerdictPage,
    monitor_view,
    one_period,
    with_verdicts,
)
from service.api.waiting import Awaited, Prefer, preferred_wait
from sparse_apca.errors import Error, NotFoundError
from sparse_apca.schema.fields import documented
from sparse_apca.schema.monitors import (
    Announcements,
    Digest,
    MonitorRequest,
    MonitorStatus,
    Status,
    Unannounced,
    Verdict,
)
from sparse_apca.schema.portfolios import MonitorPortfolio
from sparse_apca.schema.shocks import PeriodExplanation
from worker.jobs.upkeep import empty_trash
from worker.monitors import appending, records, register, verdicts

router = APIRouter(prefix="/v1/monitors", tags=["Monitors"], route_class=Route)
_callbacks = APIRouter()

MonitorId = Annotated[str, Path(description="The monitor's id.", examples=["mon_3d81b6"])]
_Period = Annotated[str, Path(description="The period's label, percent-encoded.", examples=["2014-11-28"])]
_Portfolio = Annotated[str, Path(description="The portfolio's name, percent-encoded.", examples=["Energy"])]
_Named = Annotated[
    str | None, Query(description="Only monitors with exactly this name.", examples=["US stocks"])
]
_Statuses = Annotated[
    list[MonitorStatus] | None,
    Query(description="Only monitors with this status. Repeat it to allow several.", examples=[["ready"]]),
]
_View = Annotated[
    Literal["full", "summary"],
    Query(description="`summary` leaves each `outlook` and `groups` null.", examples=["summary"]),
]
_Since = Annotated[
    str | None,
    Query(
        description="The first period, or a date. The default is the week up to the last period.",
        examples=["2016-12-01"],
    ),
]
_VerdictStatuses = Annotated[
    list[Status] | None,
    Query(description="Only verdicts with this status. Repeat it to allow several.", examples=[["large"]]),
]
_OnlyAlerts = Annotated[bool, Query(description="Keep only the alerts.", examples=[True])]

_PENDING = {
    "model": Appended,
    "description": "Stored, but not all judged yet. Poll the address in `Location`.",
}


class FeedOptions(AppendOptions):
    """Also whether to doubt a date far ahead."""

    check_gap: bool = documented(
        "Refuse the rows if one is dated far beyond the period before it, as under a wrong year.",
        True,
        default=False,
    )


@_callbacks.post("{$request.body#/callback_url}", status_code=204)
def monitor_alert(body: MonitorCallback) -> None:
    """Sent at least once, and signed as Standard Webhooks describes. Answer 2xx, or 410 to stop the retries."""


@_callbacks.post("{$request.body#/callback_url}", status_code=204)
def monitor_status(body: StatusCallback) -> None:
    """Sent and signed in the same way."""


@_callbacks.post("{$request.body#/callback_url}", status_code=204)
def monitor_overdue(body: OverdueCallback) -> None:
    """Sent, signed and retried as an alert is."""


@router.post(
    "",
    status_code=202,
    response_model=Monitor,
    responses={200: {"model": Monitor, "description": "It became ready, or failed, within the wait."}},
    openapi_extra=request_body(MonitorRequest),
    callbacks=_callbacks.routes,
)
async def create_monitor(
    service: Service,
    owner: Owner,
    options: Reading,
    request: Request,
    prefer: Prefer = None,
    idempotency_key: IdempotencyKey = None,
) -> Response:
    """Create a monitor from an uploaded panel, or from a file sent along. A job replays that history."""
    backend = service.backend
    async with received(request, backend.settings, submission_limit(request)) as body:
        request_id = request.state.request_id
        id = await service.pool.run(tasks.create_monitor, owner, body, options, idempotency_key, request_id)
    monitor, headers = await _awaited(service, id, prefer, lambda: monitor_view(backend, owner, id))
    status = 200 if headers and monitor.status != "building" else 202
    return _answer(monitor, status, headers | {"Location": f"{router.prefix}/{id}"})


@router.get("", response_model=MonitorPage)
def list_monitors(
    service: Service,
    owner: Owner,
    limit: Limit = 50,
    cursor: Cursor = None,
    name: _Named = None,
    status: _Statuses = None,
    view: _View = "full",
) -> Response:
    """Your monitors, newest first."""
    ids, following = register.search(service.backend.redis, owner, limit, cursor, name, [*(status or ())])

    def items() -> Iterator[bytes]:
        for monitor_id in ids:
            with suppress(NotFoundError):  # deleted meanwhile
                monitor = monitor_view(service.backend, owner, monitor_id, full=view == "full")
                if not status or monitor.status in status:
                    yield monitor.model_dump_json().encode()

    return page_response(Page(next_cursor=following), items())


@router.get("/{id}", response_model=Monitor)
async def get_monitor(service: Service, owner: Owner, id: MonitorId, prefer: Prefer = None) -> Response:
    """The monitor, with its back-test, latest verdict and outlook. A wait ends when no period is pending."""
    monitor, headers = await _awaited(service, id, prefer, lambda: monitor_view(service.backend, owner, id))
    return _answer(monitor, 200, headers)


@router.patch("/{id}", openapi_extra=json_body(tasks.MonitorChanges))
async def update_monitor(service: Service, owner: Owner, id: MonitorId, request: Request) -> Monitor:
    """Change the fields that the body names. Verdicts that were given stay as they are."""
    async with received(request, service.backend.settings, "max_request_bytes") as body:
        await service.pool.run(tasks.update_monitor, owner, id, body)
    return await run_in_threadpool(monitor_view, service.backend, owner, id)


@router.delete("/{id}", status_code=204)
def delete_monitor(service: Service, owner: Owner, id: MonitorId) -> None:
    """Delete the monitor with its rows and verdicts. The panel that it was created from stays."""
    register.delete(service.backend, records.get(service.backend.redis, owner, id).id)
    with suppress(Error):  # the next sweep tries again
        empty_trash(service.backend)


@router.post("/{id}/periods", response_model=Appended, responses={202: _PENDING}, openapi_extra=PANEL_BODY)
async def append_periods(
    service: Service,
    owner: Owner,
    id: MonitorId,
    options: Annotated[FeedOptions, Query()],
    request: Request,
    prefer: Prefer = None,
) -> Response:
    """Send one period or many, in any form that a panel takes, and get a verdict on each.

    A row that needs a refit waits for a worker. Sending a row again is harmless, and gives its verdict.
    """
    backend = service.backend
    await run_in_threadpool(records.get, backend.redis, owner, id)  # before a body is taken in
    reading = reading_in(options)
    async with received(request, backend.settings) as body:
        request_id = request.state.request_id
        accepted = await service.pool.run(
            tasks.append_periods, owner, id, body, reading, options.correct, request_id, options.check_gap
        )
    answer, headers = await _awaited(service, id, prefer, lambda: with_verdicts(backend, owner, id, accepted))
    return _pending(id, answer, headers) if answer.pending else _answer(answer, 200, headers)


async def _verdict_filter(
    alerts: _OnlyAlerts = False, status: _VerdictStatuses = None, start: Start = None, end: End = None
) -> tasks.VerdictFilter:
    return tasks.VerdictFilter(alerts, status or (), start, end)


_Wanted = Annotated[tasks.VerdictFilter, Depends(_verdict_filter)]


@router.get("/{id}/periods")
async def list_verdicts(
    service: Service, owner: Owner, id: MonitorId, wanted: _Wanted, limit: Limit = 50, cursor: Cursor = None
) -> VerdictPage:
    """The verdicts, newest first. Pending periods are not among them."""
    if wanted.statuses or wanted.start or wanted.end:  # these may read the whole history
        return await service.pool.run(tasks.verdicts_page, owner, id, wanted, limit, cursor)
    return await run_in_threadpool(tasks.verdicts_page, service.backend, owner, id, wanted, limit, cursor)


@router.get("/{id}/periods.csv", response_class=CsvResponse)
async def get_verdicts_table(service: Service, owner: Owner, id: MonitorId, wanted: _Wanted) -> Response:
    """A row per verdict, oldest first."""
    table = await service.pool.run(tasks.verdicts_table, owner, id, wanted)
    return CsvResponse(table.content, headers=table.headers("attachment"))


@router.get("/{id}/periods/{period:label}/series")
async def explain_period(service: Service, owner: Owner, id: MonitorId, period: _Period) -> PeriodExplanation:
    """Any judged period, series by series: each move, and the part of it that the factors explain."""
    return await service.pool.run(tasks.explain_period, owner, id, period)


@router.get("/{id}/announcements")
def list_unannounced(service: Service, owner: Owner, id: MonitorId) -> Unannounced:
    """What `monitor append --quiet` has yet to print. Tell of these and then mark them, and none is ever lost."""
    redis = service.backend.redis
    return Unannounced(items=verdicts.unannounced(redis, records.get(redis, owner, id)))


@router.post("/{id}/announcements", status_code=204, openapi_extra=json_body(Announcements))
async def mark_announced(service: Service, owner: Owner, id: MonitorId, request: Request) -> None:
    """Take verdicts off that list. Callbacks do not depend on it."""
    async with received(request, service.backend.settings, "max_request_bytes") as body:
        await service.pool.run(tasks.mark_announced, owner, id, body)


@router.get("/{id}/digest")
async def get_digest(service: Service, owner: Owner, id: MonitorId, since: _Since = None) -> Digest:
    """The last periods in a few lines: what stood out, what was amiss with the data, and the outlook."""
    return await service.pool.run(tasks.monitor_digest, owner, id, since)


@router.get("/{id}/periods/{period:label}", response_model=Verdict, responses={202: _PENDING})
async def get_verdict(
    service: Service, owner: Owner, id: MonitorId, period: _Period, prefer: Prefer = None
) -> Response:
    """The verdict on one period."""
    answer, headers = await _awaited(
        service, id, prefer, lambda: one_period(service.backend, owner, id, period)
    )
    return _pending(id, answer, headers) if answer.pending else _answer(answer.items[0], 200, headers)


@router.delete("/{id}/periods/{period:label}", status_code=204)
async def remove_period(
    service: Service, owner: Owner, id: MonitorId, period: _Period, request: Request
) -> None:
    """Take back an appended period, such as one sent under a wrong date. A job redoes the later verdicts."""
    await service.pool.run(appending.remove_period, owner, id, period, request.state.request_id)


@router.put("/{id}/portfolios/{name:label}", openapi_extra=WEIGHTS_BODY)
async def set_portfolio(
    service: Service, owner: Owner, id: MonitorId, name: _Portfolio, request: Request
) -> MonitorPortfolio:
    """Add a portfolio, or replace its weights, from the next period on. The weights take no dates."""
    await run_in_threadpool(records.get, service.backend.redis, owner, id)  # before a body is taken in
    async with received(request, service.backend.settings, "max_request_bytes") as body:
        return await service.pool.run(tasks.set_portfolio, owner, id, name, body, request.state.request_id)


@router.delete("/{id}/portfolios/{name:label}", status_code=204)
async def remove_portfolio(
    service: Service, owner: Owner, id: MonitorId, name: _Portfolio, request: Request
) -> None:
    """Drop a portfolio from the next period on. Earlier verdicts keep its figures."""
    await service.pool.run(tasks.set_portfolio, owner, id, name, None, request.state.request_id)


@router.get("/{id}/report", response_class=HTMLResponse)
async def get_monitor_report(service: Service, owner: Owner, id: MonitorId) -> Response:
    """One HTML file that needs no network."""
    report = await service.pool.run(tasks.monitor_report, owner, id)
    return HTMLResponse(report.content, headers=report.headers("inline"))


async def _awaited(
    service: Service, monitor_id: str, prefer: str | None, look: Callable[[], Awaited]
) -> tuple[Awaited, dict[str, str]]:
    """What `look` last gave, and the header that tells of a wait."""

    def looking() -> Awaitable[Awaited]:
        return run_in_threadpool(look)

    seconds = preferred_wait(prefer, service.backend.settings)
    found = await service.waiting.until_finished(monitor_id, seconds, looking)
    return found, {"Preference-Applied": f"wait={seconds:g}"} if seconds else {}


def _pending(monitor_id: str, answer: Appended, headers: dict[str, str]) -> Response:
    last = f"{router.prefix}/{monitor_id}/periods/{quote(answer.pending[-1], safe='')}"
    return _answer(answer, 202, headers | {"Location": last, "Retry-After": "1"})


def _answer(body: BaseModel, status: int, headers: dict[str, str]) -> Response:
    return Response(body.model_dump_json(), status, headers, JSON)
