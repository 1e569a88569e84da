"""What a job's own process does, for every kind of job."""

import time
from contextlib import suppress
from typing import Any

from redis import RedisError

from sparse_apca.errors import Error, ServiceError
from worker import keys
from worker.backend import Backend
from worker.jobs.lifecycle import Lifecycle, internal_error
from worker.jobs.records import JobProgress, JobRecord, decode
from worker.kinds import kind_named
from worker.kinds.base import Attempt, JobKind
from worker.logs import log
from worker.settings import load_settings

PROGRESS_INTERVAL_SECONDS = 0.2
STORE_PATIENCE_SECONDS = 30
"""After this the job goes back to its queue, since another worker may be able to reach the store."""
WAITING_FOR_THE_STORE = "waiting for the store"
PAUSE_SECONDS = 1


def perform(job_id: str, attempt: int) -> None:
    """Run a claimed job, and end it.

    An error would only happen again, so it fails the job. An outage of Redis or the store does not.
    """
    backend = Backend.open(load_settings(), patient=True)
    lifecycle = backend.jobs.lifecycle
    held = lifecycle.record(job_id)
    if held is None or held.attempts != attempt:
        return None
    failure, outcome, is_outage = None, None, False
    try:
        outcome = _run(backend, held)
    except Error as error:
        failure, is_outage = error, error.code == "store_unavailable"
    except RedisError:
        is_outage = True
    except MemoryError:
        detail = "The worker ran out of memory. Use fewer series, periods or factors, or give it more memory."
        failure = ServiceError("out_of_memory", detail)
    except Exception:
        log.exception("the job raised")
        failure = internal_error(job_id)
    if is_outage:
        time.sleep(PAUSE_SECONDS)  # or the job would go round at full speed
    while True:
        try:
            if is_outage:
                return lifecycle.release(held, died=False)
            return lifecycle.finish(held, failure, outcome)
        except RedisError as error:  # it answers but takes no writes, as when it is full
            log.warning("the job's end waits for Redis: %s", error)
            time.sleep(PAUSE_SECONDS)


def _run(backend: Backend, held: JobRecord) -> object:
    kind: JobKind[Any] = kind_named(held.kind)
    stored = backend.redis.hget(keys.job(held.id), "request")
    if stored is None:  # the job has just been deleted
        return None
    reporter = _Reporter(backend.jobs.lifecycle, held.id)
    attempt = Attempt(backend, held, reporter.report, reporter.await_store)
    return kind.run(kind.request.model_validate(decode(stored)), attempt)


class _Reporter:
    def __init__(self, lifecycle: Lifecycle, job_id: str):
        self._lifecycle, self._job_id = lifecycle, job_id
        self._reported, self._reported_at = JobProgress(stage="running", fraction=0), time.monotonic()
        self._waited = 0.0

    def report(self, stage: str, fraction: float) -> None:
        if stage != self._reported.stage or time.monotonic() - self._reported_at >= PROGRESS_INTERVAL_SECONDS:
            self._reported = JobProgress(
                stage=stage, fraction=max(round(fraction, 3), self._reported.fraction)
            )
            with suppress(RedisError):
                self._lifecycle.report(self._job_id, self._reported)
            self._reported_at = time.monotonic()

    def await_store(self, error: Error) -> None:
        is_same_outage = self._reported.stage == WAITING_FOR_THE_STORE
        self._waited += time.monotonic() - self._reported_at if is_same_outage else 0
        if self._waited > STORE_PATIENCE_SECONDS:
            raise error
        self.report(WAITING_FOR_THE_STORE, self._reported.fraction)
        time.sleep(PAUSE_SECONDS)
