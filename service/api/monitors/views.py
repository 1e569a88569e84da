"""Monitors and their verdicts as callers see them."""

from contextlib import suppress
from datetime import datetime
from typing import Literal

from pydantic import BaseModel

from service.api.http.answers import Page
from service.api.http.problems import ShownFailure
from sparse_apca.analysis.columns import with_text
from sparse_apca.errors import DataLostError
from sparse_apca.monitor.judging import outlook
from sparse_apca.monitor.portfolios import current_weights
from sparse_apca.monitor.state import MonitorState
from sparse_apca.schema import monitors as schema
from sparse_apca.schema.fields import documented
from sparse_apca.schema.units import Units
from sparse_apca.wording import one_in
from worker import keys
from worker.backend import Backend
from worker.jobs.records import EXAMPLE_TIME, JobProgress, now
from worker.monitors import records, verdicts
from worker.monitors.files import load_state
from worker.monitors.records import MonitorRecord


class Monitor(schema.MonitorSummary):
    """A monitor."""

    progress: JobProgress | None = documented(
        "How far its job has come, while it is building or has pending periods.", None
    )
    error: ShownFailure = documented(
        "Why it failed. On a ready monitor, why its last refit failed: that is tried again by itself.", None
    )

    @property
    def is_finished(self) -> bool:
        """Whether there is nothing to wait for."""
        return self.error is not None or not (self.n_pending or self.progress)


class Appended(schema.AppendedPeriods):
    """What became of the rows of one call. All of them are stored."""

    error: ShownFailure = documented(
        "Why the job that was to judge the pending rows failed.", None, default=None
    )

    @property
    def is_finished(self) -> bool:
        """Whether there is nothing to wait for."""
        return self.error is not None or not self.pending


class MonitorPage(Page):
    """Monitors, newest first."""

    items: list[Monitor] = documented("This page's monitors.", [])


class VerdictPage(Page):
    """Verdicts, newest first."""

    items: list[schema.Verdict] = documented("This page's verdicts.", [])


class MonitorCallback(BaseModel):
    """What a monitor's `callback_url` is sent for an alert on an appended period."""

    type: Literal["monitor.alert"] = documented("What happened.", "monitor.alert")
    timestamp: datetime = documented("When the period was judged.", EXAMPLE_TIME)
    text: str = documented(
        "The news in words, as Slack and Mattermost take it.", "Stocks: an alert.", default=""
    )
    data: schema.MonitorAlert = documented("The verdict, and whose it is.", {"period": "2014-11-28"})


class StatusCallback(MonitorCallback):
    """What it is sent for any other status in `notify`."""

    type: str = documented("`monitor.` and the verdict's status.", "monitor.large")  # type: ignore[assignment]


class OverdueCallback(BaseModel):
    """What a monitor's `callback_url` is sent once when its feed stops, if `notify` has `overdue`."""

    type: str = documented("Always `monitor.overdue`.", "monitor.overdue")
    timestamp: datetime = documented("When it was noticed.", EXAMPLE_TIME)
    text: str = documented("The same in a sentence.", "US stocks: The feed may have stopped.")
    data: schema.OverdueFeed = documented("Whose feed it is.", {"monitor_id": "mon_3d81b6"})


def current_state(backend: Backend, monitor: MonitorRecord) -> MonitorState | None:
    """A monitor's state after its last verdict, if the store has one."""
    state = monitor.state
    while state:
        with suppress(DataLostError):
            return load_state(backend, state)
        latest = records.find(backend.redis, monitor.id)  # an append may have just replaced it
        state = latest.state if latest and latest.state != state else None
    return None


def readable(judged: list[schema.Verdict], monitor: MonitorRecord) -> list[schema.Verdict]:
    """The verdicts, with the figures as text that those of an earlier release were stored without."""
    for verdict in judged:
        if verdict.shown is None and verdict.rarity is not None:
            if verdict.shock:
                verdict.shock = with_text(verdict.shock, Units.of_transform(monitor.settings.transform))
            words = verdict.shock.shown if verdict.shock else None
            move, leaders = (words.move, words.leaders) if words else ("", "")
            verdict.shown = schema.VerdictText(
                rarity=one_in(verdict.rarity), size="", move=move, leaders=leaders
            )
    return judged


def monitor_view(backend: Backend, owner: str, monitor_id: str, *, full: bool = True) -> Monitor:
    """Look a monitor up. Another caller's is not found.

    Unless `full`, the outlook and the groups are null, and the store is not read.
    """
    redis, lifecycle = backend.redis, backend.jobs.lifecycle
    monitor = records.get(redis, owner, monitor_id)
    state = current_state(backend, monitor) if full else None
    job = lifecycle.record(monitor.job) if monitor.job else None
    latest, _ = verdicts.verdict_page(redis, monitor, 1, None)
    fields = dict(monitor) | dict(monitor.settings)
    fields["warnings"] = monitor.warnings + (monitor.backtest.warnings if monitor.backtest else [])
    return Monitor(
        **fields,
        status=monitor.status,
        progress=lifecycle.progress(job) if job else None,
        overdue=monitor.overdue_at is not None and monitor.overdue_at <= now(),
        n_history=monitor.n_replayed,
        n_pending=monitor.n_periods - monitor.n_judged,
        n_alerts=redis.zcard(keys.monitor_alerts(monitor_id)),
        latest=readable(latest, monitor)[0] if latest else None,
        groups=state.settings.groups if state else None,
        portfolios=current_weights(state.settings.holdings) if state else None,
        outlook=outlook(state) if state else None,
    )


def with_verdicts(backend: Backend, owner: str, monitor_id: str, accepted: Appended) -> Appended:
    """Look up the verdicts that there are by now. `accepted` has every period of the call as `pending`."""
    monitor = records.get(backend.redis, owner, monitor_id)
    items = readable(verdicts.verdicts_on(backend.redis, monitor, accepted.pending), monitor)
    judged = {verdict.period for verdict in items}
    pending = [period for period in accepted.pending if period not in judged]
    return Appended(
        **dict(accepted) | {"items": items, "pending": pending, "error": monitor.error if pending else None}
    )


def one_period(backend: Backend, owner: str, monitor_id: str, period: str) -> Appended:
    """The verdict on one period, or that it is pending."""
    verdicts.position_of(backend.redis, records.get(backend.redis, owner, monitor_id), period)
    asked = Appended(items=[], pending=[period], n_new=0, n_corrected=0, notes=[], warnings=[])
    return with_verdicts(backend, owner, monitor_id, asked)
