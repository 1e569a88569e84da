"""/v1/fits: the jobs."""

from contextlib import suppress
from typing import Annotated, Literal

from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool

from service.api.context import Cursor, IdempotencyKey, Limit, Owner, Reading, Service
from service.api.fits import tasks
from service.api.fits.views import FitCallback, Job, JobPage, job_json
from service.api.http.answers import JSON, Page, page_response
from service.api.http.bodies import received, submission_limit
from service.api.http.openapi import FIT_BODY, json_body
from service.api.http.route import Route
from service.api.intake import Renaming
from service.api.waiting import Prefer, preferred_wait
from sparse_apca.errors import Error
from worker.backend import Backend
from worker.jobs.records import JobRecord, Status, StoredFit
from worker.jobs.upkeep import empty_trash

router = APIRouter(prefix="/v1/fits", tags=["Fits"], route_class=Route)
_callbacks = APIRouter()

FitId = Annotated[str, Path(description="The job's id.", examples=["fit_9b2e47"])]
_Statuses = Annotated[
    list[Status] | None,
    Query(description="Only jobs with this status. Repeat it to allow several.", examples=[["failed"]]),
]
_OfPanel = Annotated[str | None, Query(description="Only fits of this panel.", examples=["pnl_5f0c1a"])]
_Named = Annotated[str | None, Query(description="Only fits with exactly this name.", examples=["US stocks"])]
_View = Annotated[
    Literal["full", "summary"],
    Query(
        description="`summary` leaves out the request's tables, such as groups and events, and any result.",
        examples=["summary"],
    ),
]


@_callbacks.post("{$request.body#/callback_url}", status_code=204)
def fit_ended(body: FitCallback) -> None:
    """Sent at least once, and signed as Standard Webhooks describes. Answer 2xx, or 410 to stop the retries."""


@router.post(
    "",
    status_code=202,
    response_model=Job,
    responses={200: {"model": Job, "description": "The job ended within the wait."}},
    openapi_extra=FIT_BODY,
    callbacks=_callbacks.routes,
)
async def submit_fit(
    service: Service,
    owner: Owner,
    options: Reading,
    request: Request,
    prefer: Prefer = None,
    idempotency_key: IdempotencyKey = None,
) -> Response:
    """Queue a fit of an uploaded panel, or of a file sent along. An accepted job always ends."""
    async with received(request, service.backend.settings, submission_limit(request)) as body:
        request_id = request.state.request_id
        job_id = await service.pool.run(tasks.submit_fit, owner, body, options, idempotency_key, request_id)
    response = await _awaited(service, owner, job_id, prefer, otherwise=202)
    response.headers["Location"] = f"{router.prefix}/{job_id}"
    return response


@router.get("", response_model=JobPage)
def list_fits(
    service: Service,
    owner: Owner,
    limit: Limit = 50,
    cursor: Cursor = None,
    status: _Statuses = None,
    panel_id: _OfPanel = None,
    name: _Named = None,
    view: _View = "full",
) -> Response:
    """Your jobs, newest first, without their results."""
    backend = service.backend

    def is_wanted(job: JobRecord) -> bool:
        return (
            (not status or job.status in status)
            and panel_id in (None, job.panel_id)
            and name in (None, job.name)
        )

    is_filtered = (status, panel_id, name) != (None, None, None)
    ids, following = backend.jobs.search(owner, limit, cursor, is_wanted if is_filtered else None)
    # A job can move on between the search and its turn in the list, so its status is checked again.
    found = (backend.jobs.find(job_id, tables=False) for job_id in ids)
    jobs = (job for job in found if job and (not status or job.status in status))
    page = Page(next_cursor=following)
    return page_response(page, (job_json(backend, job, tables=view == "full") for job in jobs))


@router.get("/{id}", response_model=Job)
async def get_fit(
    service: Service, owner: Owner, id: FitId, prefer: Prefer = None, view: _View = "full"
) -> Response:
    """The job, and its result once it has succeeded. To poll its status alone, ask for `view=summary`."""
    return await _awaited(service, owner, id, prefer, otherwise=200, is_whole=view == "full")


@router.post("/{id}/cancel", response_model=Job)
def cancel_fit(service: Service, owner: Owner, id: FitId) -> Response:
    """Stop the job. A finished one is left as it is."""
    jobs = service.backend.jobs
    jobs.lifecycle.cancel(jobs.get(owner, id, tables=False).id)
    return _shown(service.backend, jobs.get(owner, id, tables=False))


@router.patch("/{id}", response_model=Job, openapi_extra=json_body(Renaming))
async def update_fit(service: Service, owner: Owner, id: FitId, request: Request) -> Response:
    """Rename the fit, with its result, report and downloads."""
    async with received(request, service.backend.settings, "max_request_bytes") as body:
        await service.pool.run(tasks.update_fit, owner, id, body)
    return await _awaited(service, owner, id, None, otherwise=200)


@router.delete("/{id}", status_code=204)
def delete_fit(service: Service, owner: Owner, id: FitId) -> None:
    """Stop the job if need be, and delete it with its result. Its panel stays."""
    service.backend.jobs.delete(service.backend.jobs.get(owner, id, tables=False).id)
    with suppress(Error):  # the next sweep tries again
        empty_trash(service.backend)


async def _awaited(
    service: Service, owner: str, job_id: str, prefer: str | None, otherwise: int, is_whole: bool = True
) -> Response:
    backend = service.backend
    seconds = preferred_wait(prefer, backend.settings)
    job = await service.waiting.until_finished(
        job_id, seconds, lambda: run_in_threadpool(backend.jobs.get, owner, job_id, tables=False)
    )
    response = await run_in_threadpool(_shown, backend, job, is_whole)
    response.status_code = 200 if seconds and job.is_finished else otherwise
    if seconds:
        response.headers["Preference-Applied"] = f"wait={seconds:g}"
    return response


def _shown(backend: Backend, job: StoredFit, is_whole: bool = True) -> Response:
    return Response(job_json(backend, job, tables=is_whole, result=True), media_type=JSON)
