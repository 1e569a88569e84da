"""/v1/fits: the jobs."""

from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, Depends, Header, Path, Request, Response
from fastapi.concurrency import run_in_threadpool

from service.api import intake
from service.api.bodies import is_multipart, received
from service.api.context import Cursor, Limit, Owner, Reading, Service
from service.api.schemas import FIT_BODY, JobPage
from service.api.waiting import preferred_wait
from sparse_apca.errors import Error
from worker.jobs.records import Job, JobSummary
from worker.jobs.upkeep import empty_trash
from worker.storage.archive import load_result_json
from worker.storage.store import Store

router = APIRouter(prefix="/v1/fits", tags=["Fits"])
FitId = Annotated[str, Path(description="The job's id.", examples=["fit_9b2e47"])]


async def _preferences(
    request: Request,
    prefer: Annotated[
        str | None,
        Header(
            description="`wait=N`: answer as soon as the job ends, or after N seconds.", examples=["wait=30"]
        ),
    ] = None,
) -> str | None:
    """Join all Prefer headers. The declared parameter documents them, but holds only the first."""
    return prefer if prefer is None else ",".join(request.headers.getlist("prefer"))


Prefer = Annotated[
    str | None,
    Depends(_preferences),
]
IdempotencyKey = Annotated[
    str | None,
    Header(
        min_length=1,
        max_length=255,
        description="Makes a retry safe: the same key and body give the same job.",
        examples=["nightly-2026-01-05"],
    ),
]


@router.post(
    "",
    status_code=202,
    response_model=Job,
    responses={200: {"model": Job, "description": "The job ended within the wait."}},
    openapi_extra=FIT_BODY,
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
    limit = (
        "max_upload_bytes" if is_multipart(request.headers.get("content-type", "")) else "max_request_bytes"
    )
    async with received(request, service.backend.settings, limit) as body:
        request_id = request.state.request_id
        job_id = await service.pool.run(intake.submit_fit, owner, body, options, idempotency_key, request_id)
    response = await _awaited(service, owner, job_id, prefer, otherwise=202)
    response.headers["Location"] = f"{router.prefix}/{job_id}"
    return response


@router.get("")
def list_fits(service: Service, owner: Owner, limit: Limit = 50, cursor: Cursor = None) -> JobPage:
    """Your jobs, newest first, without their results."""
    items, following = service.backend.jobs.page(owner, limit, cursor)
    return JobPage(items=items, next_cursor=following)


@router.get("/{id}", response_model=Job)
async def get_fit(service: Service, owner: Owner, id: FitId, prefer: Prefer = None) -> Response:
    """The job, and its result once it has succeeded."""
    return await _awaited(service, owner, id, prefer, otherwise=200)


@router.post("/{id}/cancel", response_model=Job)
def cancel_fit(service: Service, owner: Owner, id: FitId) -> Response:
    """Stop the job. A finished one is left as it is."""
    jobs = service.backend.jobs
    jobs.lifecycle.cancel(jobs.get(owner, id).id)
    return _with_result(service.backend.store, jobs.get(owner, id))


@router.delete("/{id}", status_code=204)
def delete_fit(service: Service, owner: Owner, id: FitId) -> None:
    """Stop the job if need be, and delete it with its result. Its panel stays."""
    service.backend.jobs.delete(service.backend.jobs.get(owner, id).id)
    with suppress(Error):  # the next sweep tries again
        empty_trash(service.backend)


async def _awaited(service: Service, owner: str, job_id: str, prefer: str | None, otherwise: int) -> Response:
    backend = service.backend
    seconds = preferred_wait(prefer, backend.settings)
    job = await service.waiting.until_finished(
        job_id, seconds, lambda: run_in_threadpool(backend.jobs.get, owner, job_id)
    )
    response = await run_in_threadpool(_with_result, backend.store, job)
    response.status_code = 200 if seconds and job.is_finished else otherwise
    if seconds:
        response.headers["Preference-Applied"] = f"wait={seconds:g}"
    return response


def _with_result(store: Store, job: JobSummary) -> Response:
    """The stored JSON is passed on unparsed: it can be tens of megabytes."""
    result = load_result_json(store, job.id) if job.status == "succeeded" else b"null"
    body = b"".join([job.model_dump_json().encode()[:-1], b',"result":', result, b"}"])
    return Response(body, media_type="application/json")
