"""What Redis holds about jobs, and the stored form of every record there.

Format 1 had only fits, one queue, groups and events inside the request, and an HTTP status in each failure.
"""

from datetime import UTC, datetime
from typing import Any, Literal, Self
from uuid import uuid4

import orjson
from pydantic import BaseModel, ConfigDict
from redis import Redis
from redis.client import Pipeline

from sparse_apca import errors
from sparse_apca.errors import Error
from sparse_apca.schema.fields import documented
from sparse_apca.schema.requests import FitRequest
from worker import keys
from worker.replies import transact
from worker.storage.blobs import FORMAT, check_format

EXAMPLE_TIME = "2026-01-05T09:30:00Z"

Status = Literal["queued", "running", "succeeded", "failed", "canceled"]


def new_id(kind: str) -> str:
    """A random id that starts with `kind`."""
    return f"{kind}_{uuid4().hex}"


def now() -> datetime:
    """The present moment, in UTC."""
    return datetime.now(UTC)


class Failure(BaseModel):
    """Why a job failed.

    Parameters
    ----------
    kind : The name of the error's class in `sparse_apca.errors`. Format 1 has none.
    code : A stable name for the failure.
    detail : The cause and the remedy.
    status : The HTTP status, where the error came with one, as all did in format 1.
    """

    model_config = ConfigDict(from_attributes=True)

    kind: str | None = None
    code: str
    detail: str
    status: int | None = None

    @classmethod
    def of(cls, error: Error) -> Self:
        """What is kept of `error`."""
        kind = next(one.__name__ for one in type(error).__mro__ if getattr(errors, one.__name__, None) is one)
        return cls(kind=kind, code=error.code, detail=error.detail, status=error.answered_status)


class JobProgress(BaseModel):
    """How far a job has come."""

    stage: str = documented("What it is doing.", "choosing sparsity")
    fraction: float = documented("The share of the work that is done, from 0 to 1.", 0.4)


class JobState(BaseModel):
    """Where a job of any kind stands."""

    id: str = documented("The job's id.", "fit_9b2e47")
    status: Status = documented("`succeeded`, `failed` and `canceled` are final.", "succeeded")
    attempts: int = documented(
        "How often a worker took the job. It is above 1 if a worker died, or handed the job back.", 1
    )
    created_at: datetime = documented("When it was accepted.", EXAMPLE_TIME)
    started_at: datetime | None = documented("When a worker last took it.", EXAMPLE_TIME)
    finished_at: datetime | None = documented("When it ended.", EXAMPLE_TIME)
    error: Failure | None = documented("Why it failed.", None)

    @property
    def is_finished(self) -> bool:
        """Whether the status is final."""
        return self.status not in ("queued", "running")


class StoredFit(JobState):
    """A fit job, without its result."""

    progress: JobProgress = documented("How far it has come.", {"stage": "succeeded", "fraction": 1.0})
    request: FitRequest = documented("The request, with its defaults filled in.", {"panel_id": "pnl_5f0c1a"})
    panel_name: str | None = documented(
        "The name that its panel had when it was accepted.", "prices.csv", default=None
    )


class JobRecord(JobState):
    """All that is stored about a job, apart from its request."""

    kind: str = "fit"
    """Its name in `worker.kinds.KINDS`."""
    owner: str
    subject: str = ""
    """The id of what the job works on, such as a monitor. Those who wait for that id wake when the job ends."""
    panel_id: str = ""
    panel_name: str | None = None
    """Kept here because the panel may be deleted before the job runs."""
    name: str | None = None
    has_tables: bool = False
    """Whether the store holds groups or events for it."""
    request_id: str | None = None
    idempotency_key: str | None = None
    wants_callback: bool = False
    deaths: int = 0
    queue: str = keys.QUEUE
    delivery: str = ""
    """The id of the RQ job that is to run it."""
    claim: str = ""
    """A random mark, by which a worker knows its own claim."""

    @classmethod
    def new(cls, kind: str, owner: str, **fields: Any) -> Self:
        """The record of a job that is about to be accepted."""
        unstarted = {"attempts": 0, "started_at": None, "finished_at": None, "error": None}
        own = {"id": new_id(kind), "kind": kind, "owner": owner, "status": "queued", "created_at": now()}
        return cls.model_validate(unstarted | own | fields)


def encode(record: BaseModel) -> bytes:
    """The stored form of `record`: its JSON, with the format's version."""
    return orjson.dumps({"format": FORMAT, **record.model_dump(mode="json")})


def decode(data: bytes | str) -> dict[str, object]:
    """The fields in `data`, which `encode` wrote in this release or an earlier one."""
    fields = orjson.loads(data)
    check_format(fields.pop("format"))
    return fields


def rename_records(redis: Redis, key: str, fields: tuple[str, ...], name: str | None) -> None:
    """Set `name` in the records that are these `fields` of a hash, unless it has been deleted."""

    def attempt(transaction: Pipeline) -> None:
        found = redis.hmget(key, list(fields))
        transaction.multi()
        for field, stored in zip(fields, found, strict=True):
            if stored:
                transaction.hset(key, field, orjson.dumps(orjson.loads(stored) | {"name": name}))

    transact(redis, attempt, key)
