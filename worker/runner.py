"""The RQ worker. It claims each job, forks a process for it, and stops that process when it must.

RQ calls a job's process a "work horse", so the methods that we override have that word in their names.
"""

import gc
import importlib
import os
import signal
import time
from contextlib import suppress
from types import FrameType

from redis import RedisError
from redis.client import Pipeline
from rq import Queue, Worker
from rq.executions import Execution
from rq.job import Job
from rq.serializers import JSONSerializer
from threadpoolctl import threadpool_limits

from sparse_apca.core.numerics import lazy_scipy
from sparse_apca.errors import InputError
from worker import keys, metrics
from worker.jobs.lifecycle import Lifecycle
from worker.jobs.queues import TakenInTurn, queues_in_turn
from worker.jobs.records import JobRecord
from worker.jobs.upkeep import reconcile
from worker.kinds import KINDS, kind_named
from worker.lifetime import die_with_parent
from worker.logs import log, logging_as
from worker.settings import PREFIX, Settings
from worker.task import WAITING_FOR_THE_STORE

SAME_STOP_SECONDS = 0.5
"""Signals this close together are one request: systemd and `serve` may each send theirs."""


class FitWorker(Worker):
    """Runs jobs of every kind, one at a time. Its methods override RQ's, and take RQ's parameters."""

    max_connection_wait_time = 2.0

    def __init__(self, settings: Settings):
        redis = keys.connect(settings, patient=True)
        self._settings = settings
        self._lifecycle = Lifecycle(redis, settings)
        self._held: JobRecord | None = None
        self._seconds_used = self._checked_at = 0.0
        self._stop_asked_at = self._drain_deadline = float("inf")
        self._reported_at = -float("inf")
        self.was_asked_to_stop = False
        super().__init__(
            [keys.QUEUE, keys.BELL],  # with a single queue, RQ would not ask `TakenInTurn`
            connection=redis,
            queue_class=TakenInTurn,
            serializer=JSONSerializer,
            worker_ttl=17,  # RQ then wakes an idle worker every 2 s
            job_monitoring_interval=1,
            maintenance_interval=60,
        )

    def subscribe(self) -> None:
        """Do nothing: RQ's commands go unused, and their thread would be running during each fork."""

    def clean_registries(self) -> None:
        """Have RQ tidy its own records of every caller's queue."""
        fixed, self.queues = self.queues, [*queues_in_turn(self.connection), self.queues[-1]]
        try:
            super().clean_registries()  # type: ignore[no-untyped-call]
        finally:
            self.queues = fixed

    def heartbeat(self, timeout: int | None = None, pipeline: Pipeline | None = None) -> None:
        """Report that this worker is alive. An idle one also looks for jobs that nobody is running."""
        super().heartbeat(timeout, pipeline)
        # RQ beats several times per job, and each of these writes waits for Redis's disk.
        if not self.is_horse and time.monotonic() - self._reported_at > 0.9:
            self._reported_at = time.monotonic()
            metrics.report_alive(self.connection, self.name)
            if self._settings.heartbeat_file:
                with suppress(OSError):  # the probe then fails, and the job goes on
                    self._settings.heartbeat_file.touch()
            if self._held is None:
                reconcile(self.connection, self._lifecycle)

    def execute_job(self, job: Job, queue: Queue) -> None:
        """Claim the job that was delivered, and run it. A repeated delivery is dropped."""
        held = self._lifecycle.claim(job.args[0])
        if held is None:
            job.delete()
            return
        self._held, self._seconds_used, self._checked_at = held, 0.0, time.monotonic()
        job.kwargs = {"attempt": held.attempts}
        try:
            with logging_as(job_id=held.id, request_id=held.request_id):
                super().execute_job(job, queue)
        finally:
            self.kill_horse()
            self._held = None
            self._lifecycle.release(held, died=True)  # does nothing to a job that has ended

    def fork_work_horse(self, job: Job, queue: Queue) -> None:
        """Start the job's process."""
        self._parent_pid = os.getpid()
        super().fork_work_horse(job, queue)

    def main_work_horse(self, job: Job, queue: Queue) -> None:
        """Run the job, in a process that ends if the worker does."""
        die_with_parent(self._parent_pid)
        super().main_work_horse(job, queue)

    def setup_work_horse_signals(self) -> None:
        """Ignore a stop in the job's process. If it is sent to every process, the worker acts on it."""
        for stop in signal.SIGINT, signal.SIGTERM:
            signal.signal(stop, signal.SIG_IGN)

    def maintain_heartbeats(self, job: Job, execution: Execution) -> None:
        """Each second, renew the lease, and stop the job if it is out of time or no longer ours."""
        held = self._held
        assert held is not None
        # Time counts only while Redis and the store are there, so that an outage fails no job.
        seconds = time.monotonic() - self._checked_at
        with suppress(RedisError):
            if not self._lifecycle.renew(held):
                self.kill_horse()
            elif self._lifecycle.progress(held).stage != WAITING_FOR_THE_STORE:
                self._seconds_used += seconds
            super().maintain_heartbeats(job, execution)
        self._checked_at = time.monotonic()
        if self._seconds_used > self._settings.max_job_seconds:
            self.kill_horse()
            detail = (
                f"The job passed the time limit of {self._settings.max_job_seconds:g} s ({PREFIX}MAX_JOB_SECONDS). "
                f"{kind_named(held.kind).time_limit_remedy}"
            )
            self._lifecycle.finish(held, InputError("time_limit", detail))
        elif time.monotonic() > self._drain_deadline:
            self.kill_horse()
            self._lifecycle.release(held, died=False)

    def kill_horse(self, sig: signal.Signals = signal.SIGKILL) -> None:
        """Signal the job's process alone. RQ signals its group, which at first is the worker's own."""
        if self.horse_pid:
            with suppress(ProcessLookupError):
                os.kill(self.horse_pid, sig)

    def request_stop(self, signum: int, frame: FrameType | None) -> None:
        """Finish the job in hand, within the drain time. A second signal hands it back at once."""
        if not self.was_asked_to_stop:
            self._stop_asked_at = time.monotonic()
            self._drain_deadline = self._stop_asked_at + self._settings.drain_seconds
        elif time.monotonic() - self._stop_asked_at > SAME_STOP_SECONDS:
            self._drain_deadline = time.monotonic()
        self._stop_requested = self.was_asked_to_stop = True
        if self._held is None:
            # Nothing is in hand: a job taken this very instant is delivered again by `reconcile`.
            with suppress(RedisError):
                keys.connect(self._settings).zrem(keys.WORKERS, self.name)
            os._exit(0)

    def teardown(self) -> None:
        """Sign off, without waiting for a Redis that is down."""
        with suppress(RedisError):
            self.connection = keys.connect(self._settings)
            self.connection.zrem(keys.WORKERS, self.name)
            super().teardown()  # type: ignore[no-untyped-call]


def run_worker(settings: Settings) -> None:
    """Run jobs until a signal says to stop."""
    lazy_scipy.load()
    threadpool_limits(settings.threads)
    _warm_up(settings)
    while True:
        try:
            keys.connect(settings).ping()  # the worker's own connection would wait in silence
            worker = FitWorker(settings)
            log.info("worker %s started", worker.name)
            worker.work(logging_level="ERROR")
            if worker.was_asked_to_stop:
                return
        except RedisError as error:
            log.warning("waiting for Redis; check %sREDIS_URL if this goes on: %s", PREFIX, error)
        time.sleep(2)


def _warm_up(settings: Settings) -> None:
    """Load everything before the forks, or each job would pay for it."""
    if settings.store_url.startswith("s3://"):
        importlib.import_module("worker.storage.s3")
    for name in KINDS:
        kind_named(name).warm_up()
    gc.freeze()
