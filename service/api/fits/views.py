"""Fits as callers see them."""

from contextlib import suppress
from datetime import datetime
from typing import Any, Literal

import orjson
from pydantic import BaseModel

from service.api.http.answers import Page
from service.api.http.problems import ShownFailure
from sparse_apca.errors import DataLostError
from sparse_apca.schema.fields import documented
from sparse_apca.schema.results import FitResult
from worker.backend import Backend
from worker.jobs import records
from worker.jobs.register import TABLES
from worker.storage.archive import load_result_json


class JobSummary(records.StoredFit):
    """A fit job, without its result."""

    error: ShownFailure = documented("Why it failed.", None)  # type: ignore[assignment]


class Job(JobSummary):
    """A fit job."""

    result: FitResult | None = documented("Null unless it succeeded, and in the summary view.", None)


class FitCallback(BaseModel):
    """What `callback_url` is sent when a fit ends."""

    type: Literal["fit.succeeded", "fit.failed", "fit.canceled"] = documented(
        "How it ended.", "fit.succeeded"
    )
    timestamp: datetime = documented("When it ended.", records.EXAMPLE_TIME)
    data: JobSummary = documented("The job, without its groups and events.", {"id": "fit_9b2e47"})


class JobPage(Page):
    """Jobs, newest first."""

    items: list[JobSummary] = documented("This page's jobs.", [])


def job_json(backend: Backend, job: records.StoredFit, *, tables: bool, result: bool = False) -> bytes:
    """Write a fit as JSON. Its tables and result are passed on unparsed, since they can be very large."""
    fields: dict[str, Any] = JobSummary(**dict(job)).model_dump(
        mode="json", exclude=None if tables else {"request": set(TABLES)}
    )
    if tables:
        with suppress(DataLostError):  # one lost file must not hide the job, or the list that it is in
            fields["request"] |= {
                name: orjson.Fragment(one) for name, one in backend.jobs.tables(job.id).items()
            }
    if result:
        has_one = tables and job.status == "succeeded"
        fields["result"] = _result_json(backend, job) if has_one else None
    return orjson.dumps(fields)


def _result_json(backend: Backend, job: records.StoredFit) -> object:
    """It is parsed only if it does not start with the fit's name, as after a renaming."""
    stored, name = load_result_json(backend.store, job.id), job.request.name
    if stored.startswith(b'{"name":%b,' % orjson.dumps(name)):
        return orjson.Fragment(stored)
    return orjson.loads(stored) | {"name": name}
