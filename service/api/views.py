"""Jobs and lists as callers see them."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import datetime
from itertools import chain
from typing import Annotated, Any, Literal

import orjson
from fastapi.responses import Response, StreamingResponse
from pydantic import BaseModel, BeforeValidator

from service.api.problems import Problem, problem_of
from sparse_apca.errors import DataLostError
from sparse_apca.schema.fields import FitWarning, documented
from sparse_apca.schema.results import FitResult
from worker.backend import Backend
from worker.jobs import records
from worker.jobs.register import TABLES
from worker.storage.archive import load_result_json
from worker.storage.summaries import PanelSummary

JSON = "application/json"
BUFFERED_BYTES = 2**22

ShownFailure = Annotated[
    Problem | None, BeforeValidator(lambda one: problem_of(one) if isinstance(one, records.Failure) else one)
]
"""The type of a field that is given a job's `Failure`, and shows it as a problem document."""


class JobSummary(records.JobSummary):
    """A fit job, without its result."""

    error: ShownFailure = documented("Why it failed.", None)  # type: ignore[assignment]


class Job(JobSummary):
    """A fit job."""

    result: FitResult | None = documented("Null unless it succeeded.", None)


class FitCallback(BaseModel):
    """What `callback_url` is sent when a fit ends."""

    type: Literal["fit.succeeded", "fit.failed", "fit.canceled"] = documented(
        "How it ended.", "fit.succeeded"
    )
    timestamp: datetime = documented("When it ended.", records.EXAMPLE_TIME)
    data: JobSummary = documented("The job, without its groups and events.", {"id": "fit_9b2e47"})


class Page(BaseModel):
    """A part of a list."""

    next_cursor: int | None = documented("Give it as `cursor` for the next page. Null on the last.", None)
    warnings: list[FitWarning] = documented("Names the query parameters that were ignored.", [], default=[])


class PanelPage(Page):
    """Panels, newest first."""

    items: list[PanelSummary] = documented("This page's panels.", [])


class JobPage(Page):
    """Jobs, newest first."""

    items: list[JobSummary] = documented("This page's jobs.", [])


def job_json(backend: Backend, job: records.JobSummary, *, tables: bool, result: bool = False) -> bytes:
    """Write a fit as JSON. Its tables and result are passed on unparsed, since they can be very large.

    Parameters
    ----------
    backend : Where they are kept.
    job : The fit, as it is found without its tables.
    tables : Whether to include the request's groups and events.
    result : Whether to include the field `result`.
    """
    fields: dict[str, Any] = JobSummary(**dict(job)).model_dump(
        mode="json", exclude=None if tables else {"request": set(TABLES)}
    )
    if tables:
        with suppress(DataLostError):  # one lost file must not hide the job, or the list that it is in
            fields["request"] |= {
                name: orjson.Fragment(one) for name, one in backend.jobs.tables(job.id).items()
            }
    if result:
        has_one = job.status == "succeeded"
        fields["result"] = orjson.Fragment(load_result_json(backend.store, job.id)) if has_one else None
    return orjson.dumps(fields)


def page_response(page: Page, items: Iterable[bytes]) -> Response:
    """Answer with a page, holding little more than one item in memory at a time.

    A short page is made whole before it is sent, so that an outage gives a problem document.

    Parameters
    ----------
    page : Every field but `items`.
    items : The JSON of each item, made as it is asked for.
    """

    def pieces() -> Iterator[bytes]:
        yield page.model_dump_json().encode()[:-1] + b',"items":['
        for number, item in enumerate(items):
            yield b"," + item if number else item
        yield b"]}"

    rest, start = pieces(), bytearray()
    for piece in rest:
        start += piece
        if len(start) > BUFFERED_BYTES:
            return StreamingResponse(chain([bytes(start)], rest), media_type=JSON)
    return Response(bytes(start), media_type=JSON)
