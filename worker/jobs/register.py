"""The register of jobs: accept, look up, list and delete."""

from typing import Any, NamedTuple

from redis import Redis
from redis.client import Pipeline

from sparse_apca.errors import BusyError, InputError, NotFoundError
from sparse_apca.schema.requests import FitRequest
from worker import keys
from worker.jobs.lifecycle import Lifecycle, unfinished_sets
from worker.jobs.records import (
    JobProgress,
    JobRecord,
    JobState,
    JobSummary,
    PanelSummary,
    decode,
    encode,
    new_id,
    now,
)
from worker.paging import page
from worker.settings import PREFIX, Settings
from worker.storage.archive import fit_keys
from worker.storage.panels import Panels, unknown_panel


class Idempotency(NamedTuple):
    key: str
    fingerprint: str
    """Of the body."""


class Jobs:
    def __init__(self, redis: Redis, panels: Panels, settings: Settings):
        self._redis: Any = redis
        self._panels = panels
        self._settings = settings
        self.lifecycle = Lifecycle(redis, settings)

    def accept(
        self,
        owner: str,
        request: FitRequest,
        *,
        staged: PanelSummary | None = None,
        idempotency: Idempotency | None = None,
        request_id: str | None = None,
    ) -> str:
        """The job's id. Its record, its place in the queue and a `staged` panel appear together or not at all."""
        job = JobRecord(
            id=new_id("fit"),
            status="queued",
            attempts=0,
            created_at=now(),
            started_at=None,
            finished_at=None,
            error=None,
            owner=owner,
            panel_id=str(request.panel_id),
            request_id=request_id,
            idempotency_key=idempotency.key if idempotency else None,
            wants_callback=request.callback_url is not None,
        )
        self.lifecycle.queue.get_redis_server_version()  # RQ would otherwise ask in mid-transaction

        def attempt(transaction: Pipeline) -> str:
            if self._redis.exists(keys.job(job.id)):  # the last try went through, and its reply was lost
                return job.id
            if earlier := self.replayed(owner, idempotency):
                return earlier
            self.require_room(owner)
            if not staged and not self._redis.exists(keys.panel(job.panel_id)):
                raise unknown_panel(job.panel_id)
            transaction.multi()
            if staged:
                self._panels.register(owner, staged, transaction)
            if idempotency:
                fields = {"job_id": job.id, "fingerprint": idempotency.fingerprint}
                transaction.hset(keys.idempotency(owner, idempotency.key), mapping=fields)  # type: ignore[arg-type]
            self.lifecycle.enqueue(job, transaction)
            transaction.hset(keys.job(job.id), mapping={"record": encode(job), "request": encode(request)})
            transaction.zadd(keys.jobs_of(owner), {job.id: self._redis.incr(keys.SEQUENCE)})
            for waiting in unfinished_sets(job):
                transaction.sadd(waiting, job.id)
            return job.id

        # Every accepted job changes the owner's list, so watching it covers the limit and the idempotency key.
        watched = keys.jobs_of(owner), keys.panel(job.panel_id)
        return self._redis.transaction(attempt, *watched, value_from_callable=True)

    def replayed(self, owner: str, idempotency: Idempotency | None) -> str | None:
        """The job that this key already made."""
        if idempotency is None:
            return None
        job_id, fingerprint = self._redis.hmget(
            keys.idempotency(owner, idempotency.key), "job_id", "fingerprint"
        )
        if job_id and fingerprint.decode() != idempotency.fingerprint:
            raise InputError(
                "idempotency_key_reused",
                f"This Idempotency-Key made job {job_id.decode()} from another body. Use a new key for a new fit.",
            )
        return job_id.decode() if job_id else None

    def require_room(self, owner: str) -> None:
        if self._redis.scard(keys.unfinished_of(owner)) >= self._settings.max_queued_jobs:
            raise BusyError(
                "queue_full",
                f"You have {self._settings.max_queued_jobs} unfinished jobs, the most allowed "
                f"({PREFIX}MAX_QUEUED_JOBS). Wait for some to end, or cancel some.",
                headers={"Retry-After": "5"},
            )

    def get(self, owner: str, job_id: str) -> JobSummary:
        if job := self.find(job_id, owner):
            return job
        raise NotFoundError("fit_not_found", f"There is no fit {job_id[:80]}. List yours at GET /v1/fits.")

    def find(self, job_id: str, owner: str | None = None) -> JobSummary | None:
        with self._redis.pipeline(transaction=False) as reads:
            reads.hmget(keys.job(job_id), "record", "request").get(keys.progress(job_id))
            (record, request), reported = reads.execute()
        job = JobRecord.model_validate(decode(record)) if record else None
        if job is None or owner not in (None, job.owner):
            return None
        progress = JobProgress(stage=job.status, fraction=float(job.status == "succeeded"))
        if reported and job.status == "running":
            progress = JobProgress.model_validate_json(reported)
        state = {name: getattr(job, name) for name in JobState.model_fields}
        return JobSummary(**state, progress=progress, request=FitRequest.model_validate(decode(request)))

    def page(self, owner: str, limit: int, cursor: int | None) -> tuple[list[JobSummary], int | None]:
        ids, following = page(self._redis, keys.jobs_of(owner), limit, cursor)
        return [job for job in map(self.find, ids) if job], following

    def delete(self, job_id: str) -> None:
        self.lifecycle.cancel(job_id)
        if job := self.lifecycle.record(job_id):
            with self._redis.pipeline() as transaction:
                transaction.delete(keys.job(job_id), keys.callback_attempts(job_id))
                if job.idempotency_key:
                    transaction.delete(keys.idempotency(job.owner, job.idempotency_key))
                for listing in keys.jobs_of(job.owner), keys.JOB_AGES, keys.CALLBACKS:
                    transaction.zrem(listing, job_id)
                transaction.zadd(keys.TRASH, dict.fromkeys(fit_keys(job_id), 0), nx=True)
                transaction.execute()
