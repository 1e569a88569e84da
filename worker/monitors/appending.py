"""Changes a monitor's rows or its settings. Only a change to the past reads the whole history."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import NamedTuple, TypeVar

from redis import RedisError
from redis.client import Pipeline

from sparse_apca.errors import ConflictError, DataLostError
from sparse_apca.monitor.admission import Admitted, admit, with_corrections, without_period
from sparse_apca.monitor.checkpoints import up_to
from sparse_apca.monitor.judging import advance, brought_up, catch_up
from sparse_apca.monitor.portfolios import moved_along
from sparse_apca.monitor.rows import columns_of, joined, take
from sparse_apca.monitor.state import MonitorState, Settings
from sparse_apca.panel.panel import Panel
from worker import keys, metrics
from worker.backend import Backend
from worker.monitors import records, verdicts
from worker.monitors.backlog import has_job, queue_job
from worker.monitors.files import Drafts, StoredRows, discard, list_rows, load_origin, load_state, origin_key
from worker.monitors.limits import require_size, require_within
from worker.monitors.overdue import expect_next
from worker.monitors.records import MonitorRecord

T = TypeVar("T")


class Accepted(NamedTuple):
    """The labels of a call's rows as the monitor spells them, and how many of them were new or corrected.

    `n_restored` counts those that took the place of rows that the store had lost.
    """

    periods: list[str]
    n_new: int
    n_corrected: int
    n_restored: int


def append(
    backend: Backend, owner: str, monitor_id: str, sent: Panel, correct: bool, request_id: str | None = None
) -> Accepted:
    """Store rows, and judge those that need no refit. Once it returns, they cannot be lost.

    If one row is refused, none is stored.
    """
    return _apply(backend, owner, monitor_id, request_id, lambda change: change.append(sent, correct))


def remove_period(
    backend: Backend, owner: str, monitor_id: str, period: str, request_id: str | None = None
) -> None:
    """Take back an appended period, and have later verdicts redone."""
    _apply(backend, owner, monitor_id, request_id, lambda change: change.remove(period))


def change_settings(
    backend: Backend,
    owner: str,
    monitor_id: str,
    edit: Callable[[Settings, int], Settings],
    request_id: str | None = None,
) -> None:
    """Replace the settings by what `edit` makes of them and of the next period's position.

    Replays use the new settings too, so what holds only from that position on must say so itself.
    """
    _apply(backend, owner, monitor_id, request_id, lambda change: change.settings(edit))


def _apply(
    backend: Backend, owner: str, monitor_id: str, request_id: str | None, make: Callable[["_Change"], T]
) -> T:
    def attempt(monitor: MonitorRecord, transaction: Pipeline) -> tuple[T, str | None]:
        if monitor.status == "failed" and monitor.error:
            detail = f"The monitor could not be built, so create it again. {monitor.error.detail}"
            raise ConflictError("monitor_failed", detail)
        drafts.abandon()  # those of the last try
        job, outcome = monitor.job, make(_Change(backend, monitor, transaction, drafts, request_id))
        return outcome, job if job != monitor.job else None

    with Drafts(backend, monitor_id) as drafts:
        outcome, replaced_job = records.changing(backend.redis, owner, monitor_id, attempt)
    if replaced_job:
        with suppress(RedisError):  # it would only waste a worker's time
            backend.jobs.lifecycle.cancel(replaced_job)
    return outcome


@dataclass
class _Change:
    """One try at a change. It reads and writes files first, and then fills the transaction."""

    backend: Backend
    monitor: MonitorRecord
    transaction: Pipeline
    drafts: Drafts
    request_id: str | None

    def append(self, sent: Panel, correct: bool) -> Accepted:
        backend, monitor = self.backend, self.monitor
        state, known = self._current_state(), records.series_of(backend.redis, monitor.id)
        rows = StoredRows(backend, monitor.id)
        # Pending rows may have brought series that no state has yet.
        named = replace(state or load_origin(backend, monitor.id), series=known)
        try:
            admitted = admit(named, sent, monitor.last_period, rows.known, correct=correct)
        except DataLostError:
            rows.resent = _as_stored(named, sent, monitor.last_period)
            admitted = admit(named, sent, monitor.last_period, rows.known, correct=correct)
        n_restored = sum(len(part.index) for part, _ in rows.restored.values())
        accepted = Accepted(
            admitted.periods, len(admitted.new.index), len(admitted.corrected.index), n_restored
        )
        series = list(dict.fromkeys([*known, *admitted.new.series]))

        if n_taken := accepted.n_new + accepted.n_corrected:
            what = "new or corrected periods in one call"
            require_within(backend.settings, "max_append_periods", n_taken, what, "Send them in several")
            require_size(backend.settings, monitor.n_periods + accepted.n_new, len(series))
        # Nothing tells whether restored rows are the lost ones, so with `correct` they count as changed.
        if accepted.n_corrected or (correct and n_restored):
            self._correct(rows, admitted)
        else:
            mended = {key: self.drafts.rows(*part) for key, part in rows.restored.items()}
            if accepted.n_new:
                self._extend(state, admitted.new)
            else:
                self.transaction.multi()
            for lost, blocks in mended.items():
                self.transaction.zrem(keys.monitor_blocks(monitor.id), lost)
                self.transaction.zadd(keys.monitor_blocks(monitor.id), blocks)
                discard(self.transaction, [lost])
            if not (accepted.n_new or mended or self._is_stranded()):
                return accepted

        if n_taken and len(series) > len(known):
            records.save_series(self.transaction, monitor, series)
        if accepted.n_new:
            expect_next(backend.redis, self.transaction, monitor, admitted.new.index)
        metrics.count(self.transaction, "monitor_periods", accepted.n_new)
        metrics.count(self.transaction, "monitor_corrections", accepted.n_corrected)
        self._save()
        return accepted

    def remove(self, period: str) -> None:
        redis, monitor, transaction = self.backend.redis, self.monitor, self.transaction
        position, rows = verdicts.position_of(redis, monitor, period), StoredRows(self.backend, monitor.id)
        n_replayed = verdicts.position_of(redis, monitor, monitor.last_replayed) + 1
        whole = rows.at(range(monitor.n_periods))
        history = without_period(whole, position, n_replayed)
        self._rewrite(rows, history, position, whole.index)
        verdicts.forget(transaction, monitor, period)
        records.save_series(transaction, monitor, history.series)
        metrics.count(transaction, "monitor_corrections")
        self._save()

    def settings(self, edit: Callable[[Settings, int], Settings]) -> None:
        backend, monitor = self.backend, self.monitor
        before = load_origin(backend, monitor.id).settings
        if (settings := edit(before, monitor.n_periods)) == before:
            self.transaction.multi()
            return
        origin, state_key = self.drafts.settings(settings), None
        if monitor.state:
            with suppress(DataLostError):  # a job then makes the state again
                state = replace(load_state(backend, monitor.state), settings=settings)
                state = catch_up(state, StoredRows(backend, monitor.id).at, state.n_periods)[0]
                state_key = self.drafts.state(state)
        self.transaction.multi()
        self._take_origin(origin)
        monitor.settings.refit_every = settings.refit_every
        monitor.settings.known_periods = settings.known_periods
        discard(self.transaction, [monitor.state])
        monitor.state, monitor.job = state_key, None  # a running job has the old settings
        self._save()

    def _take_origin(self, key: str) -> None:
        replaced = self.monitor.origin or origin_key(self.monitor.id)
        discard(self.transaction, [replaced], self.backend.settings.backup_seconds)
        self.monitor.origin = key

    def _save(self) -> None:
        if self._is_stranded():
            queue_job(self.backend.jobs.lifecycle, self.transaction, self.monitor, self.request_id)
        self.drafts.keep(self.transaction)
        records.save(self.transaction, self.monitor)

    def _current_state(self) -> MonitorState | None:
        """The state after every accepted period, if there is one."""
        if self.monitor.is_behind or self.monitor.state is None:
            return None
        with suppress(DataLostError):  # as after a restore. A job then makes it again from the rows
            return brought_up(
                load_state(self.backend, self.monitor.state), StoredRows(self.backend, self.monitor.id).at
            )
        return None

    def _is_stranded(self) -> bool:
        return self.monitor.is_behind and not has_job(self.backend.jobs.lifecycle, self.monitor)

    def _extend(self, state: MonitorState | None, new: Panel) -> None:
        monitor, transaction = self.monitor, self.transaction
        after, judged = advance(state, new) if state else (None, [])
        blocks = self.drafts.rows(new, monitor.n_periods)
        state_key = self.drafts.state(after) if after and judged else None
        transaction.multi()
        list_rows(transaction, monitor.id, new.index, blocks)
        monitor.n_periods, monitor.last_period = monitor.n_periods + len(new.index), new.index[-1]
        if state_key:
            discard(transaction, [monitor.state])
            monitor.state = state_key
            verdicts.publish(self.backend.redis, transaction, monitor, judged)

    def _correct(self, rows: StoredRows, admitted: Admitted) -> None:
        whole = joined([rows.at(range(self.monitor.n_periods)), admitted.new])
        history, first = whole, len(whole.index)
        if admitted.corrected.index:
            history, first = with_corrections(whole, admitted.corrected)
        first = min([first, *(start for _, start in rows.restored.values())])
        require_size(self.backend.settings, *history.values.shape)
        self._rewrite(rows, history, first, whole.index)
        self.monitor.n_redone -= len(admitted.new.index)

    def _rewrite(self, rows: StoredRows, history: Panel, first: int, labels: list[str]) -> None:
        """Put `history` in place of the stored rows with these `labels`. They differ at the position `first`."""
        monitor, transaction = self.monitor, self.transaction
        replaced = rows.blocks(range(min(first, len(history.index) - 1), monitor.n_periods))
        start = min(replaced.values())
        rewritten = take(history, slice(start, None))
        blocks = self.drafts.rows(rewritten, start)
        origin = None
        if labels != history.index:
            settings = load_origin(self.backend, monitor.id).settings
            if (holdings := moved_along(settings.holdings, labels, history.index)) != settings.holdings:
                origin = self.drafts.settings(replace(settings, holdings=holdings))
        transaction.multi()
        if origin:
            self._take_origin(origin)
        valid = up_to(monitor.checkpoints, first)
        discard(
            transaction, [monitor.state, *(key for at, key in monitor.checkpoints.items() if at not in valid)]
        )
        # A live backup may have copied Redis, which lists these blocks, and have yet to copy the store.
        discard(transaction, replaced, self.backend.settings.backup_seconds)
        transaction.zrem(keys.monitor_blocks(monitor.id), *replaced)
        list_rows(transaction, monitor.id, rewritten.index, blocks)
        verdicts.withdraw(transaction, monitor, first, history.index[first:])
        monitor.first_period, monitor.last_period = history.index[0], history.index[-1]
        monitor.n_periods = monitor.n_redone = len(history.index)
        monitor.state, monitor.job, monitor.checkpoints = None, None, valid


def _as_stored(state: MonitorState, sent: Panel, last: str) -> Panel:
    """The sent rows under the monitor's labels and names, without any series that it does not have."""
    admitted = admit(state, sent, last, lambda _: take(sent, []), correct=True)
    rows, known = joined([admitted.corrected, admitted.new]), set(state.series)
    series = [name for name in rows.series if name in known]
    return Panel(rows.index, series, columns_of(rows, series))
