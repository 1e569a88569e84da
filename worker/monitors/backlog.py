"""Sees to it that every monitor with pending periods has a job, even after one has failed."""

import time
from functools import partial

from pydantic import BaseModel
from redis.client import Pipeline

from sparse_apca.errors import Error
from worker import keys
from worker.backend import Backend
from worker.jobs.lifecycle import Lifecycle
from worker.jobs.records import JobRecord
from worker.logs import log
from worker.monitors import records
from worker.monitors.records import MonitorRecord
from worker.replies import scored_until, transact

FIRST_PAUSE_SECONDS = 5
LONGEST_PAUSE_SECONDS = 3600
BATCH = 200


class CatchUp(BaseModel):
    """The request of a monitor's job. It is empty, since the monitor's record says what is pending."""


def queue_job(
    lifecycle: Lifecycle, transaction: Pipeline, monitor: MonitorRecord, request_id: str | None = None
) -> None:
    """Give a monitor a new job. The outcome of any earlier one no longer counts. Save the record afterwards."""
    job = JobRecord.new("monitor", monitor.owner, subject=monitor.id, request_id=request_id)
    # Today's verdict must not wait behind a batch of the same caller's fits.
    lifecycle.add(job, CatchUp(), transaction, at_front=monitor.status == "ready")
    monitor.job, monitor.error = job.id, None
    look_again(transaction, monitor)


def look_again(transaction: Pipeline, monitor: MonitorRecord) -> None:
    """Have `revive` look at `monitor` after `transaction`. Each failure in a row doubles the pause."""
    pause = min(FIRST_PAUSE_SECONDS * 2 ** min(monitor.n_failures, 20), LONGEST_PAUSE_SECONDS)
    transaction.zadd(keys.MONITORS_BEHIND, {monitor.id: time.time() + pause})


def has_job(lifecycle: Lifecycle, monitor: MonitorRecord) -> bool:
    """Whether the monitor's job is queued or running."""
    job = lifecycle.record(monitor.job) if monitor.job else None
    return job is not None and not job.is_finished


def revive(backend: Backend) -> None:
    """Queue a job for each monitor that is behind, has none, and has waited out its pause."""
    redis, lifecycle = backend.redis, backend.jobs.lifecycle

    def attempt(monitor_id: str, transaction: Pipeline) -> None:
        monitor = records.find(redis, monitor_id)
        transaction.multi()
        if monitor is None or monitor.status == "failed" or not monitor.is_behind:
            transaction.zrem(keys.MONITORS_BEHIND, monitor_id)
        elif has_job(lifecycle, monitor):
            look_again(transaction, monitor)
        else:
            queue_job(lifecycle, transaction, monitor)
            records.save(transaction, monitor)

    for monitor_id in scored_until(redis, keys.MONITORS_BEHIND, time.time(), BATCH):
        try:
            transact(redis, partial(attempt, monitor_id), keys.monitor(monitor_id))
        except Error as error:  # a later release's monitor must not hold up the others
            log.debug("a monitor is left alone: %s", error)
