"""The kind of job that judges a monitor's pending periods, with every refit that they need."""

import time
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

from sparse_apca.errors import DataLostError, ServiceError
from sparse_apca.monitor.backtest import backtest
from sparse_apca.monitor.judging import catch_up
from sparse_apca.monitor.state import MonitorState
from sparse_apca.schema.monitors import Backtest, Verdict
from worker import keys, metrics
from worker.jobs.records import Failure, JobRecord
from worker.kinds.base import Attempt, Ending, JobKind
from worker.monitors import records, verdicts
from worker.monitors.backlog import CatchUp, look_again, queue_job
from worker.monitors.files import Drafts, StoredRows, discard, load_state, origin_key
from worker.monitors.records import MonitorRecord


class CaughtUp(NamedTuple):
    """The store key of the new state, the verdicts that were pending, and the back-test if it was redone."""

    state: str
    verdicts: list[Verdict]
    backtest: Backtest | None


class CatchingUp(JobKind[CatchUp]):
    """Builds a monitor, refits it, or redoes it after a correction. `JobKind` describes each method."""

    request = CatchUp
    time_limit_remedy = "Use a larger refit_every, a shorter history or fewer series."

    def run(self, request: CatchUp, attempt: Attempt) -> CaughtUp | None:
        backend = attempt.backend
        monitor = records.find(backend.redis, attempt.job.subject)
        if monitor is None or monitor.job != attempt.job.id:
            return None
        # While this is the monitor's job, rows may be added, but none changes and no other process judges any.
        start, rows = (
            attempt.patiently(lambda: _last_state(attempt, monitor)),
            StoredRows(backend, monitor.id),
        )
        state, judged = catch_up(
            start,
            lambda positions: attempt.patiently(lambda: rows.at(positions)),
            monitor.n_periods,
            lambda stage, share: attempt.progress("refitting" if start.n_periods else stage, share),
        )
        return CaughtUp(
            attempt.patiently(lambda: Drafts(backend, monitor.id).state(state)),
            judged[monitor.n_judged - start.n_periods :],
            None if start.n_periods else backtest(state.settings, judged[: monitor.n_replayed]),
        )

    def watches(self, job: JobRecord) -> Sequence[str]:
        return [keys.monitor(job.subject)]

    def on_end(self, ending: Ending) -> None:
        job, transaction = ending.job, ending.transaction
        outcome = ending.outcome if isinstance(ending.outcome, CaughtUp) else None
        monitor = records.find(ending.redis, job.subject)
        if monitor is None or monitor.job != job.id:
            discard(transaction, [outcome.state] if outcome else [])
            return
        monitor.job = None
        if outcome:
            _take(ending, monitor, outcome)
        else:
            stopped = ServiceError("job_canceled", "The monitor's job was stopped.")
            monitor.error, monitor.n_failures = job.error or Failure.of(stopped), monitor.n_failures + 1
            look_again(transaction, monitor)
        records.save(transaction, monitor)


def _last_state(attempt: Attempt, monitor: MonitorRecord) -> MonitorState:
    if monitor.state:
        with suppress(DataLostError):  # the rows give it again
            return load_state(attempt.backend, monitor.state)
    return load_state(attempt.backend, origin_key(monitor.id))


def _take(ending: Ending, monitor: MonitorRecord, outcome: CaughtUp) -> None:
    transaction = ending.transaction
    transaction.zrem(keys.TRASH, outcome.state)
    discard(transaction, [monitor.state])
    monitor.state, monitor.backtest, monitor.n_failures = (
        outcome.state,
        outcome.backtest or monitor.backtest,
        0,
    )
    verdicts.publish(ending.redis, transaction, monitor, outcome.verdicts)
    if started := ending.job.started_at:
        metrics.observe(transaction, "monitor_job", time.time() - started.timestamp())
    if monitor.is_behind:  # rows came while it ran
        queue_job(ending.lifecycle, transaction, monitor)
    else:
        transaction.zrem(keys.MONITORS_BEHIND, monitor.id)


MONITOR = CatchingUp()
