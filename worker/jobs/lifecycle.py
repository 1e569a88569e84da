"""Every change of a job's state. Each is one Redis transaction.

Our record is the truth, and RQ only delivers ids. A delivery may be lost or repeated: only one `claim`
succeeds, and the worker holds the job on a lease that it must keep renewing.
"""

import time
from collections.abc import Callable
from typing import Any

from redis import Redis
from redis.client import Pipeline
from rq import Queue
from rq.serializers import JSONSerializer

from sparse_apca.errors import Error, ServiceError
from worker import keys, metrics
from worker.jobs.records import JobProgress, JobRecord, Status, decode, encode, new_id, now
from worker.logs import log, logging_as
from worker.problems import problem_of
from worker.settings import PREFIX, Settings
from worker.storage.archive import fit_keys, panel_key

LATE_WRITE_SECONDS = 120
"""A stopped job's worker may still be writing for a moment, so its files are swept again after this."""

Change = Callable[[JobRecord, Pipeline], bool]


class Lifecycle:
    def __init__(self, redis: Redis, settings: Settings):
        self._redis: Any = redis
        self._settings = settings
        self.queue = Queue(keys.QUEUE, connection=redis, serializer=JSONSerializer)

    def record(self, job_id: str) -> JobRecord | None:
        data = self._redis.hget(keys.job(job_id), "record")
        return JobRecord.model_validate(decode(data)) if data else None

    def enqueue(self, job: JobRecord, transaction: Pipeline, *, at_front: bool = False) -> None:
        job.status, job.delivery = "queued", new_id("delivery")
        delivery = self.queue.create_job(
            "worker.task.perform", (job.id,), job_id=job.delivery, timeout=-1, result_ttl=0, failure_ttl=60
        )
        self.queue.enqueue_job(delivery, pipeline=transaction, at_front=at_front)
        transaction.delete(keys.lease(job.id), keys.progress(job.id))

    def claim(self, job_id: str) -> JobRecord | None:
        def change(job: JobRecord, transaction: Pipeline) -> bool:
            if job.status != "queued":
                return False
            job.status, job.started_at, job.attempts = "running", now(), job.attempts + 1
            self._lease(job, transaction)
            if job.attempts == 1:
                metrics.observe(transaction, "wait", (job.started_at - job.created_at).total_seconds())
            return True

        return self._apply(job_id, change)

    def renew(self, held: JobRecord) -> bool:
        """False once the job is no longer this attempt's: canceled, deleted, or given to another worker."""
        if not _is_held(self.record(held.id), held):
            return False
        self._lease(held, self._redis)
        return True

    def report(self, job_id: str, progress: JobProgress) -> None:
        self._redis.set(
            keys.progress(job_id), progress.model_dump_json(), ex=int(self._settings.max_job_seconds) + 1
        )

    def finish(self, held: JobRecord, failure: Error | None = None) -> None:
        status: Status = "failed" if failure else "succeeded"
        self._apply(
            held.id, lambda job, writes: _is_held(job, held) and self._end(job, writes, status, failure)
        )

    def cancel(self, job_id: str) -> None:
        self._apply(job_id, lambda job, writes: not job.is_finished and self._end(job, writes, "canceled"))

    def release(self, held: JobRecord, *, died: bool) -> None:
        """Put a running job back at the front, unless it has lost too many workers."""

        def change(job: JobRecord, transaction: Pipeline) -> bool:
            if not _is_held(job, held):
                return False
            job.deaths += died
            if job.deaths >= self._settings.max_attempts:
                detail = (
                    f"The worker died {job.deaths} times while running this fit, most likely for lack of memory. "
                    f"Fit fewer series or periods, or give the workers more memory ({PREFIX}MAX_ATTEMPTS)."
                )
                return self._end(job, transaction, "failed", ServiceError("worker_died", detail))
            metrics.count(transaction, "retries")
            self.enqueue(job, transaction, at_front=True)
            return True

        self._apply(held.id, change)

    def redeliver(self, seen: JobRecord) -> None:
        def change(job: JobRecord, transaction: Pipeline) -> bool:
            if job.status != "queued" or job.delivery != seen.delivery:
                return False
            self.enqueue(job, transaction, at_front=True)
            return True

        self._apply(seen.id, change)

    def _lease(self, job: JobRecord, redis: Redis) -> None:
        redis.set(keys.lease(job.id), job.attempts, px=int(self._settings.lease_seconds * 1000))

    def _end(
        self, job: JobRecord, transaction: Pipeline, status: Status, failure: Error | None = None
    ) -> bool:
        if job.status == "queued":
            transaction.lrem(self.queue.key, 1, job.delivery)
            transaction.delete(self.queue.job_class.key_for(job.delivery))
        job.status, job.finished_at, job.error = status, now(), problem_of(failure) if failure else None
        for waiting in unfinished_sets(job):
            transaction.srem(waiting, job.id)
        transaction.delete(keys.lease(job.id), keys.progress(job.id))
        transaction.zadd(keys.JOB_AGES, {job.id: time.time()})
        if status != "succeeded":
            transaction.zadd(keys.TRASH, dict.fromkeys(fit_keys(job.id), time.time() + LATE_WRITE_SECONDS))
        elif job.started_at:
            metrics.observe(transaction, "fit", (job.finished_at - job.started_at).total_seconds())
        if job.wants_callback:
            transaction.zadd(keys.CALLBACKS, {job.id: 0})
        metrics.count(transaction, status)
        transaction.publish(keys.FINISHED, job.id)
        return True

    def _apply(self, job_id: str, change: Change) -> JobRecord | None:
        """The changed record; or None if there is none, or the change did not apply to it."""

        def attempt(transaction: Pipeline) -> JobRecord | None:
            job = self.record(job_id)
            transaction.multi()
            if job is None or not change(job, transaction):
                return None
            transaction.hset(keys.job(job_id), "record", encode(job))
            return job

        job = self._redis.transaction(attempt, keys.job(job_id), value_from_callable=True)
        if job:
            with logging_as(job_id=job.id, request_id=job.request_id, attempts=job.attempts):
                log.info("job %s%s", job.status, f": {job.error.code}" if job.error else "")
        return job


def unfinished_sets(job: JobRecord) -> tuple[str, ...]:
    """The sets that hold a job from its acceptance to its end."""
    return keys.UNFINISHED, keys.unfinished_of(job.owner), keys.users(panel_key(job.panel_id))


def _is_held(job: JobRecord | None, held: JobRecord) -> bool:
    return job is not None and job.status == "running" and job.attempts == held.attempts
