"""/v1/fits/{id}/…: what can be had from a fit that succeeded."""

from collections.abc import Callable
from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response
from fastapi.responses import HTMLResponse

from service.api import exports, intake
from service.api.bodies import received
from service.api.context import Owner, Reading, Service
from service.api.routes.fits import FitId
from service.api.schemas import PANEL_BODY
from sparse_apca.analysis import tables
from sparse_apca.analysis.scoring import Scores
from sparse_apca.errors import ConflictError
from sparse_apca.report.render import render_report
from sparse_apca.schema.results import FitResult

router = APIRouter(prefix="/v1/fits/{id}", tags=["Results"])


class CsvResponse(Response):
    media_type = "text/csv"


def _succeeded(service: Service, owner: Owner, id: FitId) -> str:
    job = service.backend.jobs.get(owner, id)
    if job.status != "succeeded":
        remedy = "Submit it again." if job.is_finished else "Wait for it: GET the job with 'Prefer: wait=30'."
        raise ConflictError("no_result", f"The job's status is {job.status}, so it has no result. {remedy}")
    return job.id


Succeeded = Annotated[str, Depends(_succeeded)]


async def _table(service: Service, job_id: str, render: Callable[[FitResult], str]) -> Response:
    return CsvResponse(await service.pool.run(exports.render_result, job_id, render))


@router.get("/factors.csv", response_class=CsvResponse)
async def get_factors_table(service: Service, job_id: Succeeded) -> Response:
    """A row per period, and a column per factor."""
    return await _table(service, job_id, tables.factors_csv)


@router.get("/loadings.csv", response_class=CsvResponse)
async def get_loadings_table(service: Service, job_id: Succeeded) -> Response:
    """A row per series: loadings, standard errors, R² and group."""
    return await _table(service, job_id, tables.loadings_csv)


@router.get("/support.csv", response_class=CsvResponse)
async def get_support_table(service: Service, job_id: Succeeded) -> Response:
    """A row per factor and active period: value, stability and events."""
    return await _table(service, job_id, tables.support_csv)


@router.get("/report", response_class=HTMLResponse)
async def get_report(service: Service, job_id: Succeeded) -> Response:
    """One HTML file that needs no network."""
    return HTMLResponse(await service.pool.run(exports.render_result, job_id, render_report))


@router.post("/scores", response_model=Scores, openapi_extra=PANEL_BODY)
async def score_periods(service: Service, job_id: Succeeded, options: Reading, request: Request) -> Response:
    """Were these systemic periods? Applies the fit to new ones, sent in any form that a panel can have."""
    async with received(request, service.backend.settings) as body:
        scores = await service.pool.run(intake.score_periods, job_id, body, options)
    return Response(scores, media_type="application/json")
