"""Every change of a job's state, for every kind of job. Each is one Redis transaction.

Our record is the truth, and RQ only delivers ids. A delivery may be lost or repeated: only one `claim`
succeeds, and the worker holds the job on a lease that it must keep renewing.
"""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from pydantic import BaseModel
from redis import Redis, RedisError
from redis.client import Pipeline

from sparse_apca.errors import Error, ServiceError
from worker import keys, metrics
from worker.jobs.leases import grant_lease
from worker.jobs.queues import end_turn, queue_named, send, withdraw
from worker.jobs.records import Failure, JobProgress, JobRecord, Status, decode, encode, new_id, now
from worker.kinds import kind_named
from worker.logs import log, logging_as
from worker.replies import transact, watch
from worker.settings import PREFIX, Settings

LATE_WRITE_SECONDS = 120
"""A stopped job's worker may still be writing for a moment, so its files are swept again after this."""
UNKEPT_SECONDS = 86_400

Change = Callable[[JobRecord, Pipeline], bool]


@dataclass(frozen=True)
class Ending:
    """The transaction in which a job ends.

    Parameters
    ----------
    job : The record, with its final `status` and `error`.
    outcome : What `run` returned, if the job succeeded.
    redis : For reading. The keys that the kind `watches` cannot change before the transaction is done.
    transaction : For writing. All of it is written with the job's end, or none of it.
    lifecycle : Its `add` queues a further job in the same transaction.
    """

    job: JobRecord
    outcome: object
    redis: Redis
    transaction: Pipeline
    lifecycle: "Lifecycle"


class Bookkeeping:
    """What the queue must know of a kind of job: which files are its own, and what its end changes."""

    is_kept = False
    """Whether an ended job stays until the caller deletes it. If not, its record expires after a day,
    and the files that it stored belong to whatever `on_end` gave them to."""

    def holds(self, job: JobRecord) -> Sequence[str]:
        """The store keys that must outlive the job, even if they are deleted meanwhile. They never change."""
        return ()

    def stores(self, job: JobRecord) -> Sequence[str]:
        """The store keys that `run` writes. They are deleted unless the job succeeds."""
        return ()

    def attachments(self, job: JobRecord) -> Sequence[str]:
        """The store keys that came with the request of a kept job. They are deleted with the job."""
        return ()

    def watches(self, job: JobRecord) -> Sequence[str]:
        """The Redis keys that `on_end` reads."""
        return ()

    def on_end(self, ending: Ending) -> None:
        """Add to the transaction `ending`, whether the job succeeded, failed or was canceled.

        It is called again if a watched key changes, so it must have no other effect.
        """
        return


def bookkeeping_of(job: JobRecord) -> Bookkeeping:
    """That of the job's kind."""
    return kind_named(job.kind)


class Lifecycle:
    """Moves jobs from queued to running to ended. `held` is always the record that `claim` returned."""

    def __init__(self, redis: Redis, settings: Settings):
        self._redis = redis
        self._settings = settings
        self.queue = queue_named(redis, keys.QUEUE)

    def record(self, job_id: str) -> JobRecord | None:
        """The record of the job `job_id`, if there is one."""
        data = self._redis.hget(keys.job(job_id), "record")
        return JobRecord.model_validate(decode(data)) if data else None

    def add(
        self, job: JobRecord, request: BaseModel, transaction: Pipeline, *, at_front: bool = False
    ) -> None:
        """Accept a new job of any kind. From the moment that the transaction is done, it cannot be lost.

        The transaction must be past `multi()`. `at_front` goes before the owner's other jobs.
        """
        self.enqueue(job, transaction, at_front=at_front)
        transaction.hset(keys.job(job.id), mapping={"record": encode(job), "request": encode(request)})
        for waiting in unfinished_sets(job):
            transaction.sadd(waiting, job.id)

    def enqueue(self, job: JobRecord, transaction: Pipeline, *, at_front: bool = False) -> None:
        """Mark a job as queued and deliver its id."""
        job.status = "queued"
        send(self._redis, job, transaction, at_front=at_front)
        transaction.delete(keys.lease(job.id), keys.progress(job.id))

    def claim(self, job_id: str) -> JobRecord | None:
        """Start an attempt at the job `job_id`. The answer is None unless it was queued."""
        claim = new_id("claim")

        def change(job: JobRecord, transaction: Pipeline) -> bool:
            if job.status != "queued":  # it is ours if the last try went through and its reply was lost
                return job.status == "running" and job.claim == claim
            job.status, job.started_at, job.attempts, job.claim = "running", now(), job.attempts + 1, claim
            grant_lease(transaction, job, self._settings.lease_seconds)
            end_turn(self._redis, job, transaction)
            if job.attempts == 1:
                metrics.observe(transaction, "wait", (job.started_at - job.created_at).total_seconds())
            return True

        return self._apply(job_id, change)

    def renew(self, held: JobRecord) -> bool:
        """Renew the lease. False once the job is canceled, deleted, or given to another worker."""
        if not _is_held(self.record(held.id), held):
            return False
        grant_lease(self._redis, held, self._settings.lease_seconds)
        return True

    def report(self, job_id: str, progress: JobProgress) -> None:
        """Note the `progress` of the running job `job_id`."""
        lifetime = int(self._settings.max_job_seconds) + 1
        self._redis.set(keys.progress(job_id), progress.model_dump_json(), ex=lifetime)

    def progress(self, job: JobRecord) -> JobProgress:
        """How far `job` has come."""
        if job.status == "running" and (reported := self._redis.get(keys.progress(job.id))):
            return JobProgress.model_validate_json(reported)
        return JobProgress(stage=job.status, fraction=float(job.status == "succeeded"))

    def finish(self, held: JobRecord, failure: Error | None = None, outcome: object = None) -> None:
        """End a job, unless it is no longer this attempt's.

        Without a `failure` it succeeded, and its `outcome` goes to the kind's `on_end`.
        """
        status: Status = "failed" if failure else "succeeded"
        self._apply(
            held.id,
            lambda job, writes: _is_held(job, held) and self._end(job, writes, status, failure, outcome),
        )

    def cancel(self, job_id: str) -> None:
        """End the job `job_id` as canceled, unless it has ended. Its worker then stops it."""
        self._apply(job_id, lambda job, writes: not job.is_finished and self._end(job, writes, "canceled"))

    def release(self, held: JobRecord, *, died: bool) -> None:
        """Put a running job back at the front of its queue, unless it has lost too many workers.

        Only an attempt that `died` counts towards that limit.
        """

        def change(job: JobRecord, transaction: Pipeline) -> bool:
            if not _is_held(job, held):
                return False
            job.deaths += died
            if job.deaths >= self._settings.max_attempts:
                detail = (
                    f"The worker died {job.deaths} times while running this job, most likely for lack of memory. "
                    f"Use fewer series or periods, or give the workers more memory ({PREFIX}MAX_ATTEMPTS)."
                )
                return self._end(job, transaction, "failed", ServiceError("worker_died", detail))
            metrics.count(transaction, "retries")
            self.enqueue(job, transaction, at_front=True)
            return True

        self._apply(held.id, change)

    def redeliver(self, seen: JobRecord) -> None:
        """Queue a job again whose delivery is gone, unless it has moved on since its record was `seen`."""

        def change(job: JobRecord, transaction: Pipeline) -> bool:
            if job.status != "queued" or job.delivery != seen.delivery:
                return False
            self.enqueue(job, transaction, at_front=True)
            return True

        self._apply(seen.id, change)

    def _end(
        self,
        job: JobRecord,
        transaction: Pipeline,
        status: Status,
        failure: Error | None = None,
        outcome: object = None,
    ) -> bool:
        kind = bookkeeping_of(job)
        if job.status == "queued":
            withdraw(self._redis, job, transaction)
        job.status, job.finished_at, job.error = status, now(), Failure.of(failure) if failure else None
        self._let_the_kind_end(job, transaction, outcome)
        for waiting in unfinished_sets(job):
            transaction.srem(waiting, job.id)
        transaction.delete(keys.lease(job.id), keys.progress(job.id))
        if kind.is_kept:
            transaction.zadd(keys.JOB_AGES, {job.id: time.time()})
        else:
            transaction.expire(keys.job(job.id), UNKEPT_SECONDS)
        if job.status != "succeeded" and (written := kind.stores(job)):
            transaction.zadd(keys.TRASH, dict.fromkeys(written, time.time() + LATE_WRITE_SECONDS))
        metrics.count(transaction, job.status)
        return True

    def _let_the_kind_end(self, job: JobRecord, transaction: Pipeline, outcome: object) -> None:
        """A fault in a kind's `on_end` fails the job, which would otherwise never end."""
        n_before = len(transaction)
        try:
            bookkeeping_of(job).on_end(Ending(job, outcome, self._redis, transaction, self))
        except RedisError:
            raise
        except Exception:
            log.exception("the end of a job raised")
            del transaction.command_stack[n_before:]
            if job.status == "succeeded":
                job.status, job.error = "failed", Failure.of(internal_error(job.id))
                self._let_the_kind_end(job, transaction, None)

    def _apply(self, job_id: str, change: Change) -> JobRecord | None:
        """The changed record; or None if there is none, or the change did not apply to it."""

        def attempt(transaction: Pipeline) -> JobRecord | None:
            job = self.record(job_id)
            if job and (watched := bookkeeping_of(job).watches(job)):
                watch(transaction, *watched)
            transaction.multi()
            if job is None or not change(job, transaction):
                return None
            transaction.hset(keys.job(job_id), "record", encode(job))
            return job

        job = transact(self._redis, attempt, keys.job(job_id))
        if job:
            with logging_as(job_id=job.id, request_id=job.request_id, attempts=job.attempts):
                log.info("job %s%s", job.status, f": {job.error.code}" if job.error else "")
        if job and job.is_finished:
            # Outside the transaction, since a Redis user may have no channels. Those who wait also poll.
            with suppress(RedisError):
                for ended in filter(None, (job.id, job.subject)):
                    self._redis.publish(keys.FINISHED, ended)
        return job


def unfinished_sets(job: JobRecord) -> tuple[str, ...]:
    """The Redis sets that list `job` from its acceptance to its end."""
    return keys.UNFINISHED, keys.unfinished_of(job.owner), *map(keys.holders, bookkeeping_of(job).holds(job))


def internal_error(job_id: str) -> Error:
    """What the caller is told when the job `job_id` meets a fault in our own code."""
    detail = f"The job hit a fault in the service. Give the operator its id, {job_id}."
    return ServiceError("internal_error", detail)


def _is_held(job: JobRecord | None, held: JobRecord) -> bool:
    return job is not None and job.status == "running" and job.attempts == held.attempts
