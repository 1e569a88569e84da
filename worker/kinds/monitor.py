"""The kind of job that judges a monitor's pending periods, with every refit that they need.

A job stops well within the time limit and stores how far it came, and the next one goes on from there.
"""

import time
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from sparse_apca.errors import DataLostError, ServiceError
from sparse_apca.monitor.backtest import backtest
from sparse_apca.monitor.checkpoints import catch_up_keeping, resumed, with_checkpoint
from sparse_apca.monitor.state import MonitorState
from sparse_apca.panel.panel import Panel
from sparse_apca.schema.monitors import Backtest, Verdict
from worker import keys, metrics
from worker.backend import Backend
from worker.jobs.records import Failure, JobRecord
from worker.kinds.base import Attempt, Ending, JobKind
from worker.monitors import records, verdicts
from worker.monitors.backlog import CatchUp, look_again, queue_job
from worker.monitors.files import Drafts, StoredRows, discard, load_origin, load_state
from worker.monitors.records import MonitorRecord

SHARE_OF_TIME_LIMIT = 0.25
LONGEST_TURN_SECONDS = 60
"""After this a job starts no further step, so that other callers get the worker and a crash costs little."""


class CaughtUp(NamedTuple):
    """How far a job came. Its states are given by their store keys."""

    state: str | None
    """None while the replay has yet to reach the pending periods. It then goes on from the last checkpoint."""
    checkpoints: dict[int, str]
    verdicts: list[Verdict]
    backtest: Backtest | None
    """None unless the job passed the end of the history."""


class CatchingUp(JobKind[CatchUp]):
    """Builds a monitor, refits it, or redoes it after a correction."""

    request = CatchUp
    time_limit_remedy = "A single refit took that long. Use a shorter warm_up or fewer series."

    def run(self, request: CatchUp, attempt: Attempt) -> CaughtUp | None:
        backend = attempt.backend
        monitor = records.find(backend.redis, attempt.job.subject)
        if monitor is None or monitor.job != attempt.job.id:
            return None
        # While this is the monitor's job, rows may be added, but none changes and no other process judges any.
        start = attempt.patiently(lambda: _last_state(backend, monitor))
        state, judged, checkpoints = _take_steps(attempt, monitor, start)

        tested = None
        if start.n_periods < monitor.n_replayed <= state.n_periods:
            earlier = verdicts.all_verdicts(backend.redis, monitor) if start.n_periods else []
            tested = backtest(state.settings, (earlier[: start.n_periods] + judged)[: monitor.n_replayed])

        def stored(one: str | MonitorState) -> str:
            if isinstance(one, str):
                return one
            return attempt.patiently(partial(Drafts(backend, monitor.id).state, one))

        is_current = state.n_periods >= monitor.n_judged
        if not is_current:
            checkpoints = with_checkpoint(checkpoints, state.n_periods, state)
        return CaughtUp(
            stored(state) if is_current else None,
            {at: stored(one) for at, one in checkpoints.items()},
            judged[monitor.n_judged - start.n_periods :],
            tested,
        )

    def watches(self, job: JobRecord) -> Sequence[str]:
        return [keys.monitor(job.subject)]

    def on_end(self, ending: Ending) -> None:
        job, transaction = ending.job, ending.transaction
        outcome = ending.outcome if isinstance(ending.outcome, CaughtUp) else None
        monitor = records.find(ending.redis, job.subject)
        if monitor is None or monitor.job != job.id:
            discard(transaction, _states_of(outcome) - _states_of(monitor))
            return
        monitor.job = None
        if outcome:
            _take(ending, monitor, outcome)
        elif job.error and job.error.code == "time_limit" and not monitor.is_slow:
            monitor.is_slow = True
            queue_job(ending.lifecycle, transaction, monitor)
        else:
            stopped = ServiceError("job_canceled", "The monitor's job was stopped.")
            monitor.error, monitor.n_failures = job.error or Failure.of(stopped), monitor.n_failures + 1
            look_again(transaction, monitor)
        records.save(transaction, monitor)


def _last_state(backend: Backend, monitor: MonitorRecord) -> MonitorState:
    """The latest state that the store still has. The rows give a lost one again."""
    if monitor.state:
        with suppress(DataLostError):
            return load_state(backend, monitor.state)
    origin = load_origin(backend, monitor.id)
    for _, key in sorted(monitor.checkpoints.items(), reverse=True):
        with suppress(DataLostError):
            return resumed(load_state(backend, key), origin.settings)
    return origin


def _take_steps(
    attempt: Attempt, monitor: MonitorRecord, start: MonitorState
) -> tuple[MonitorState, list[Verdict], dict[int, str | MonitorState]]:
    """Go on until the monitor has caught up or the job's turn is over.

    A step is a refit with the period after it, or else the periods up to the next refit.
    """
    stored = StoredRows(attempt.backend, monitor.id)

    def rows(positions: range) -> Panel:
        return attempt.patiently(lambda: stored.at(positions))

    turn = min(SHARE_OF_TIME_LIMIT * attempt.backend.settings.max_job_seconds, LONGEST_TURN_SECONDS)
    deadline = time.monotonic() + turn
    stage = "refitting" if monitor.status == "ready" and monitor.state else "replaying the history"
    first = 0 if monitor.status == "building" else start.n_periods
    state, judged = start, list[Verdict]()
    checkpoints: dict[int, str | MonitorState] = dict(monitor.checkpoints)
    while state.n_periods < monitor.n_periods:
        attempt.progress(stage, (state.n_periods - first) / (monitor.n_periods - first))
        stop = state.n_periods + 1 if state.needs_refit else min(state.next_refit, monitor.n_periods)
        state, more, checkpoints = catch_up_keeping(checkpoints, state, rows, stop)
        judged += more
        if monitor.is_slow or time.monotonic() > deadline:
            break
    return state, judged, checkpoints


def _states_of(holder: MonitorRecord | CaughtUp | None) -> set[str]:
    return set(filter(None, [holder.state, *holder.checkpoints.values()])) if holder else set()


def _take(ending: Ending, monitor: MonitorRecord, outcome: CaughtUp) -> None:
    transaction = ending.transaction
    transaction.zrem(keys.TRASH, *_states_of(outcome))
    discard(transaction, _states_of(monitor) - _states_of(outcome))
    monitor.state, monitor.checkpoints, monitor.n_failures = outcome.state, outcome.checkpoints, 0
    monitor.backtest = outcome.backtest or monitor.backtest
    verdicts.publish(ending.redis, transaction, monitor, outcome.verdicts)
    if started := ending.job.started_at:
        metrics.observe(transaction, "monitor_job", time.time() - started.timestamp())
    if monitor.is_behind:
        queue_job(ending.lifecycle, transaction, monitor)
    else:
        monitor.is_slow = False
        transaction.zrem(keys.MONITORS_BEHIND, monitor.id)


MONITOR = CatchingUp()
