"""/v1/fits/{id}/…: what can be had from a fit that succeeded."""

from collections.abc import Callable
from typing import Annotated

from fastapi import APIRouter, Depends, Path, Query, Request, Response
from fastapi.responses import HTMLResponse

from service.api.context import End, Owner, Reading, Service, Start
from service.api.fits import tasks
from service.api.fits.routes import FitId
from service.api.http.answers import CsvResponse
from service.api.http.bodies import received
from service.api.http.openapi import PANEL_BODY, WEIGHTS_BODY
from service.api.http.route import Route
from sparse_apca.analysis import csv_tables
from sparse_apca.analysis.scoring import Scores
from sparse_apca.analysis.shocks import MAX_SHOCKS
from sparse_apca.errors import ConflictError
from sparse_apca.schema.portfolios import PortfolioResult
from sparse_apca.schema.results import FitResult
from sparse_apca.schema.shocks import PeriodExplanation, SeenAndExpected, Shocks

router = APIRouter(prefix="/v1/fits/{id}", tags=["Results"], route_class=Route)


def _succeeded(service: Service, owner: Owner, id: FitId) -> str:
    job = service.backend.jobs.get(owner, id, tables=False)
    if job.status != "succeeded":
        remedy = "Submit it again." if job.is_finished else "Wait for it: GET the job with 'Prefer: wait=30'."
        raise ConflictError("no_result", f"The job's status is {job.status}, so it has no result. {remedy}")
    return job.id


Succeeded = Annotated[str, Depends(_succeeded)]
ShockLimit = Annotated[
    int, Query(ge=1, le=MAX_SHOCKS, description="List only this many, the most remarkable.", examples=[10])
]
Period = Annotated[
    str,
    Path(
        description="The label of a fitted period, percent-encoded, or a date that falls in just one.",
        examples=["2008-10-13"],
    ),
]


async def _table(service: Service, job_id: str, render: Callable[[FitResult], str], ending: str) -> Response:
    table = await service.pool.run(tasks.result_table, job_id, render, ending)
    return CsvResponse(table.content, headers=table.headers("attachment"))


@router.get("/shocks", response_model=Shocks)
async def get_shocks(
    service: Service,
    owner: Owner,
    job_id: Succeeded,
    limit: ShockLimit = MAX_SHOCKS,
    start: Start = None,
    end: End = None,
) -> Response:
    """The short answer: what happened on each selected period, the most remarkable first."""
    answer = await service.pool.run(tasks.shocks_json, owner, job_id, limit, start, end)
    return Response(answer.content, media_type="application/json", headers=answer.headers("inline"))


@router.get("/shocks.csv", response_class=CsvResponse)
async def get_shocks_table(
    service: Service,
    owner: Owner,
    job_id: Succeeded,
    limit: ShockLimit = MAX_SHOCKS,
    start: Start = None,
    end: End = None,
) -> Response:
    """A row per shock. The header `Fit-Warnings` has the codes of the fit's warnings, if there are any."""
    table, codes = await service.pool.run(tasks.shocks_table, owner, job_id, limit, start, end)
    warnings = {"Fit-Warnings": ", ".join(codes)} if codes else {}
    return CsvResponse(table.content, headers=table.headers("attachment") | warnings)


@router.get("/periods/{period:label}", response_model=PeriodExplanation)
async def get_period(service: Service, owner: Owner, job_id: Succeeded, period: Period) -> Response:
    """Any fitted period, selected or not: each series' move, split into its common and its own part."""
    answer = await service.pool.run(tasks.period_json, owner, job_id, period)
    return Response(answer, media_type="application/json")


@router.get("/baseline", response_model=SeenAndExpected)
async def get_baseline(
    service: Service,
    owner: Owner,
    job_id: Succeeded,
    period: Annotated[
        str | None,
        Query(description="The period in the middle. By default, the first shock.", examples=["2011-02-02"]),
    ] = None,
    series: Annotated[
        str | None, Query(description="One series. By default, the total of all.", examples=["Central"])
    ] = None,
) -> Response:
    """After transform `baseline`: the values around a period, beside those that were expected."""
    answer = await service.pool.run(tasks.baseline_json, owner, job_id, period, series)
    return Response(answer, media_type="application/json")


@router.get("/factors.csv", response_class=CsvResponse)
async def get_factors_table(service: Service, job_id: Succeeded) -> Response:
    """A row per period, with a column per factor, and the rarity if the method gives one."""
    return await _table(service, job_id, csv_tables.factors_csv, "factors.csv")


@router.get("/loadings.csv", response_class=CsvResponse)
async def get_loadings_table(service: Service, job_id: Succeeded) -> Response:
    """A row per series: loadings, standard errors, R² and group."""
    return await _table(service, job_id, csv_tables.loadings_csv, "loadings.csv")


@router.get("/support.csv", response_class=CsvResponse)
async def get_support_table(service: Service, job_id: Succeeded) -> Response:
    """A row per factor and selected period: value, stability, events, q-value and the factor's label."""
    return await _table(service, job_id, csv_tables.support_csv, "support.csv")


@router.get("/report", response_class=HTMLResponse)
async def get_report(service: Service, job_id: Succeeded, owner: Owner = "") -> Response:
    """One HTML file that needs no network."""
    report = await service.pool.run(tasks.report, owner, job_id)
    return HTMLResponse(report.content, headers=report.headers("inline"))


@router.post("/scores", response_model=Scores, openapi_extra=PANEL_BODY)
async def score_periods(service: Service, job_id: Succeeded, options: Reading, request: Request) -> Response:
    """Were these systemic periods? Applies the fit to new ones, sent in any form that a panel can have."""
    async with received(request, service.backend.settings) as body:
        scores = await service.pool.run(tasks.score_periods, job_id, body, options)
    return Response(scores, media_type="application/json")


@router.post("/portfolio", response_model=PortfolioResult, openapi_extra=WEIGHTS_BODY)
async def explain_portfolio(service: Service, owner: Owner, job_id: Succeeded, request: Request) -> Response:
    """What each shock would have cost a portfolio, and why. The weights are not stored."""
    async with received(request, service.backend.settings) as body:
        answer = await service.pool.run(tasks.portfolio_json, owner, job_id, body)
    return Response(answer, media_type="application/json")


@router.post("/portfolio/report", response_class=HTMLResponse, openapi_extra=WEIGHTS_BODY)
async def report_on_portfolio(
    service: Service, owner: Owner, job_id: Succeeded, request: Request
) -> Response:
    """The fit's report, with a section on the portfolio and a picture of its losses by kind."""
    async with received(request, service.backend.settings) as body:
        report = await service.pool.run(tasks.portfolio_report, owner, job_id, body)
    return HTMLResponse(report.content, headers=report.headers("inline"))
