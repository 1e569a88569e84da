"""The RQ worker. It claims each job, forks a work-horse for it, and stops the horse when it must."""

import gc
import importlib
import os
import signal
import time
from contextlib import suppress
from typing import Any

import numpy as np
from redis import RedisError
from rq import Queue, Worker
from rq.job import Job
from rq.serializers import JSONSerializer
from threadpoolctl import threadpool_limits

from sparse_apca.analysis.fitting import analyse
from sparse_apca.errors import InputError
from sparse_apca.panel.panel import Panel
from sparse_apca.schema.requests import FitRequest
from worker import keys, metrics
from worker.jobs.lifecycle import Lifecycle
from worker.jobs.records import JobRecord
from worker.jobs.upkeep import reconcile
from worker.lifetime import die_with_parent
from worker.logs import log, logging_as
from worker.settings import PREFIX, Settings


class FitWorker(Worker):
    max_connection_wait_time = 2.0

    def __init__(self, settings: Settings):
        redis = keys.connect(settings, patient=True)
        self._settings = settings
        self._lifecycle = Lifecycle(redis, settings)
        self._held: JobRecord | None = None
        self._deadline = self._drain_deadline = float("inf")
        self._reported_at = -float("inf")
        self.was_asked_to_stop = False
        super().__init__(
            self._lifecycle.queue,
            connection=redis,
            serializer=JSONSerializer,
            worker_ttl=17,  # RQ then wakes an idle worker every 2 s
            job_monitoring_interval=1,
            maintenance_interval=60,
        )

    def subscribe(self) -> None:
        """RQ's commands go unused, and their thread would be running during each fork."""

    def heartbeat(self, timeout: int | None = None, pipeline: Any = None) -> None:
        super().heartbeat(timeout, pipeline)
        # RQ beats several times per job, and each of these writes waits for Redis's disk.
        if not self.is_horse and time.monotonic() - self._reported_at > 0.9:
            self._reported_at = time.monotonic()
            metrics.report_alive(self.connection, self.name)
            if self._held is None:
                reconcile(self.connection, self._lifecycle)

    def execute_job(self, job: Job, queue: Queue) -> None:
        held = self._lifecycle.claim(job.args[0])
        if held is None:
            self.connection.lrem(queue.intermediate_queue_key, 1, job.id)
            job.delete()
            return
        self._held, self._deadline = held, time.monotonic() + self._settings.max_job_seconds
        job.kwargs = {"attempt": held.attempts}
        try:
            with logging_as(job_id=held.id, request_id=held.request_id):
                super().execute_job(job, queue)
        finally:
            self.kill_horse()
            self._held = None
            self._lifecycle.release(held, died=True)  # does nothing to a job that has ended

    def fork_work_horse(self, job: Job, queue: Queue) -> None:
        self._parent_pid = os.getpid()
        super().fork_work_horse(job, queue)

    def main_work_horse(self, job: Job, queue: Queue) -> None:
        die_with_parent(self._parent_pid)
        super().main_work_horse(job, queue)

    def setup_work_horse_signals(self) -> None:
        """A stop sent to every process, as systemd sends it, is for the worker to act on."""
        for stop in signal.SIGINT, signal.SIGTERM:
            signal.signal(stop, signal.SIG_IGN)

    def maintain_heartbeats(self, job: Job, execution: Any) -> None:
        held = self._held
        assert held is not None
        if time.monotonic() > self._deadline:
            self.kill_horse()
            detail = (
                f"The fit passed the time limit of {self._settings.max_job_seconds:g} s ({PREFIX}MAX_JOB_SECONDS). "
                "Use fewer splits or factors, a coarser grid, or a smaller panel."
            )
            self._lifecycle.finish(held, InputError("time_limit", detail))
        elif time.monotonic() > self._drain_deadline:
            self.kill_horse()
            self._lifecycle.release(held, died=False)
        elif not self._lifecycle.renew(held):
            self.kill_horse()
        with suppress(RedisError):  # RQ's bookkeeping must not end a fit
            super().maintain_heartbeats(job, execution)

    def kill_horse(self, sig: signal.Signals = signal.SIGKILL) -> None:
        """By pid: RQ signals the horse's group, which is the worker's own until the horse has left it."""
        if self.horse_pid:
            with suppress(ProcessLookupError):
                os.kill(self.horse_pid, sig)

    def request_stop(self, signum: Any, frame: Any) -> None:
        """Finish the job in hand, within the drain time. A second signal hands it back at once."""
        self._drain_deadline = time.monotonic() + (
            0 if self.was_asked_to_stop else self._settings.drain_seconds
        )
        self._stop_requested = self.was_asked_to_stop = True
        if self._held is None:
            # Nothing is in hand: a job taken this very instant is delivered again by `reconcile`.
            with suppress(RedisError):
                keys.connect(self._settings).zrem(keys.WORKERS, self.name)
            os._exit(0)

    def teardown(self) -> None:
        with suppress(RedisError):
            self.connection = keys.connect(self._settings)  # no waiting for a Redis that is down
            self.connection.zrem(keys.WORKERS, self.name)
            super().teardown()  # type: ignore[no-untyped-call]


def run_worker(settings: Settings) -> None:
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
    importlib.import_module("worker.task")
    if settings.store_url.startswith("s3://"):
        importlib.import_module("worker.storage.s3")
    values = np.random.default_rng(0).standard_normal((20, 8))
    analyse(Panel(list(map(str, range(20))), list("abcdefgh"), values), FitRequest())
    gc.freeze()
