"""The kind of job that fits a panel."""

import time
from collections.abc import Sequence

import numpy as np

from sparse_apca.analysis.fitting import analyse
from sparse_apca.panel.panel import Panel
from sparse_apca.schema.requests import FitRequest
from worker import keys, metrics
from worker.jobs.records import JobRecord
from worker.jobs.register import result_holder, with_tables
from worker.kinds.base import Attempt, Ending, JobKind
from worker.storage.archive import fit_keys, load_panel, load_tables, panel_key, save_fit, tables_key


class Fitting(JobKind[FitRequest]):
    """Reads a stored panel, and stores a result and a scoring model. `JobKind` describes each method."""

    request = FitRequest
    is_kept = True
    time_limit_remedy = "Use fewer splits or factors, a coarser grid, or a smaller panel."

    def run(self, request: FitRequest, attempt: Attempt) -> None:
        store, job = attempt.backend.store, attempt.job
        if job.has_tables:
            request = with_tables(request, attempt.patiently(lambda: load_tables(store, job.id)))
        panel = attempt.patiently(lambda: load_panel(store, job.panel_id))
        result, model = analyse(panel, request, attempt.progress, data_name=job.panel_name)
        # Two attempts write the same result, so it does not matter which one's stays.
        attempt.patiently(lambda: save_fit(store, job.id, result, model))

    def holds(self, job: JobRecord) -> Sequence[str]:
        return [panel_key(job.panel_id)]

    def stores(self, job: JobRecord) -> Sequence[str]:
        return fit_keys(job.id)

    def attachments(self, job: JobRecord) -> Sequence[str]:
        return [tables_key(job.id)] if job.has_tables else []

    def on_end(self, ending: Ending) -> None:
        job, transaction = ending.job, ending.transaction
        if job.status == "succeeded" and job.started_at and job.finished_at:
            metrics.observe(transaction, "fit", (job.finished_at - job.started_at).total_seconds())
            transaction.sadd(keys.holders(panel_key(job.panel_id)), result_holder(job.id))
        if job.wants_callback:
            transaction.zadd(keys.CALLBACKS, {job.id: 0})
        if not ending.redis.exists(keys.panel(job.panel_id)):
            # A Redis that was full when the panel was deleted could not list it in the trash.
            transaction.zadd(keys.TRASH, {panel_key(job.panel_id): time.time()})

    def warm_up(self) -> None:
        values = np.random.default_rng(0).standard_normal((20, 8))
        analyse(Panel(list(map(str, range(20))), list("abcdefgh"), values), FitRequest())


FIT = Fitting()
