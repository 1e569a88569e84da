"""What Redis holds about panels and jobs, and what callers see of it."""

from datetime import UTC, datetime
from typing import Literal, Self
from uuid import uuid4

import numpy as np
import orjson
from pydantic import BaseModel

from sparse_apca.panel.panel import Panel
from sparse_apca.schema.fields import documented
from sparse_apca.schema.requests import FitRequest
from sparse_apca.schema.results import FitResult
from worker.problems import Problem
from worker.storage.blobs import FORMAT, check_format

Status = Literal["queued", "running", "succeeded", "failed", "canceled"]
_EXAMPLE_TIME = "2026-01-05T09:30:00Z"


def new_id(kind: str) -> str:
    return f"{kind}_{uuid4().hex}"


def now() -> datetime:
    return datetime.now(UTC)


class PanelSummary(BaseModel):
    """An uploaded panel."""

    id: str = documented("Give it as `panel_id` in a fit request.", "pnl_5f0c1a")
    n_periods: int = documented("T, the number of rows.", 3273)
    n_series: int = documented("N, the number of columns.", 2)
    n_missing: int = documented("The number of gaps.", 0)
    first: str = documented("The first period.", "2004-01-02")
    last: str = documented("The last period.", "2016-12-30")
    series: list[str] = documented("The series' names.", ["APA", "XOM"])
    notes: list[str] = documented("Every guess made, and everything dropped.", ["Dates were read day first."])
    created_at: datetime = documented("When it was uploaded.", _EXAMPLE_TIME)

    @classmethod
    def of(cls, panel: Panel) -> Self:
        return cls(
            id=new_id("pnl"),
            n_periods=len(panel.index),
            n_series=len(panel.series),
            n_missing=int(np.count_nonzero(np.isnan(panel.values))),
            first=panel.index[0],
            last=panel.index[-1],
            series=panel.series,
            notes=panel.notes,
            created_at=now(),
        )


class JobProgress(BaseModel):
    """How far a job has come."""

    stage: str = documented("What it is doing.", "choosing sparsity")
    fraction: float = documented("From 0 to 1.", 0.4)


class JobState(BaseModel):
    id: str = documented("The job's id.", "fit_9b2e47")
    status: Status = documented("The last three are final.", "succeeded")
    attempts: int = documented("How often a worker took it. More than one means that a worker died.", 1)
    created_at: datetime = documented("When it was accepted.", _EXAMPLE_TIME)
    started_at: datetime | None = documented("When a worker last took it.", _EXAMPLE_TIME)
    finished_at: datetime | None = documented("When it ended.", _EXAMPLE_TIME)
    error: Problem | None = documented("Why it failed.", None)

    @property
    def is_finished(self) -> bool:
        return self.status not in ("queued", "running")


class JobSummary(JobState):
    """A fit job, without its result."""

    progress: JobProgress = documented("How far it has come.", {"stage": "succeeded", "fraction": 1.0})
    request: FitRequest = documented("The request, with its defaults filled in.", {"panel_id": "pnl_5f0c1a"})


class Job(JobSummary):
    """A fit job."""

    result: FitResult | None = documented("Null unless it succeeded.", None)


class JobRecord(JobState):
    owner: str
    panel_id: str
    request_id: str | None = None
    idempotency_key: str | None = None
    wants_callback: bool = False
    deaths: int = 0
    delivery: str = ""
    """The id of the RQ job that is to run it."""


def encode(record: BaseModel) -> bytes:
    return orjson.dumps({"format": FORMAT, **record.model_dump(mode="json")})


def decode(data: bytes) -> dict[str, object]:
    fields = orjson.loads(data)
    check_format(fields.pop("format"))
    return fields
