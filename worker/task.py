"""What a work-horse does with a claimed job."""

import time
from collections.abc import Callable
from typing import TypeVar

from sparse_apca.analysis.fitting import analyse
from sparse_apca.core.options import Progress
from sparse_apca.errors import Error, ServiceError
from worker.backend import Backend
from worker.jobs.records import JobProgress, JobRecord
from worker.logs import log
from worker.settings import load_settings
from worker.storage.archive import load_panel, save_fit

PROGRESS_INTERVAL_SECONDS = 0.2
STORE_PATIENCE_SECONDS = 30

T = TypeVar("T")


def perform(job_id: str, attempt: int) -> None:
    """An error here would only happen again, so it fails the job. Only a worker's death is retried."""
    backend = Backend.open(load_settings(), patient=True)
    lifecycle = backend.jobs.lifecycle
    held = lifecycle.record(job_id)
    if held is None or held.attempts != attempt:
        return
    failure = None
    try:
        _fit_and_store(backend, held)
    except Error as error:
        failure = error
    except MemoryError:
        detail = "The worker ran out of memory. Fit fewer series, periods or factors, or give it more memory."
        failure = ServiceError("out_of_memory", detail)
    except Exception:
        log.exception("the fit raised")
        detail = f"The fit hit a fault in the service. Give the operator this job's id, {job_id}."
        failure = ServiceError("internal_error", detail)
    lifecycle.finish(held, failure)


def _fit_and_store(backend: Backend, held: JobRecord) -> None:
    if job := backend.jobs.find(held.id):
        panel = _outlasting_outages(lambda: load_panel(backend.store, held.panel_id))
        result, model = analyse(panel, job.request, _reporter(backend, held.id))
        # Two attempts write the same result, so it does not matter which one's stays.
        _outlasting_outages(lambda: save_fit(backend.store, held.id, result, model))


def _reporter(backend: Backend, job_id: str) -> Progress:
    reported_at, reported_stage = time.monotonic(), ""

    def report(stage: str, fraction: float) -> None:
        nonlocal reported_at, reported_stage
        if stage != reported_stage or time.monotonic() - reported_at >= PROGRESS_INTERVAL_SECONDS:
            backend.jobs.lifecycle.report(job_id, JobProgress(stage=stage, fraction=round(fraction, 3)))
            reported_at, reported_stage = time.monotonic(), stage

    return report


def _outlasting_outages(action: Callable[[], T]) -> T:
    deadline = time.monotonic() + STORE_PATIENCE_SECONDS
    while True:
        try:
            return action()
        except Error as error:
            if error.code != "store_unavailable" or time.monotonic() > deadline:
                raise
            time.sleep(1)
