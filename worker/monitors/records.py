"""What Redis holds about a monitor, and the one way to read and change it."""

from collections.abc import Callable
from datetime import datetime
from typing import TypeVar

from pydantic import BaseModel
from redis import Redis, WatchError
from redis.client import Pipeline

from sparse_apca.errors import Error, NotFoundError
from sparse_apca.monitor.overdue import Pace
from sparse_apca.schema.fields import FitWarning
from sparse_apca.schema.monitors import Backtest, MonitorSettings, MonitorStatus
from worker import keys
from worker.jobs.records import Failure, decode, encode
from worker.replies import transact

T = TypeVar("T")


class MonitorRecord(BaseModel):
    """All that is small about a monitor. Positions count its periods from zero."""

    id: str
    owner: str
    name: str | None
    panel_id: str | None
    created_at: datetime
    idempotency_key: str | None = None
    settings: MonitorSettings
    notes: list[str]
    warnings: list[FitWarning]
    first_period: str
    n_replayed: int
    """How many periods the back-test covers."""
    last_replayed: str
    """No period up to this one sends a callback."""
    version: int = 0
    """It rises with every change, so that a reader can tell that there was one."""
    n_series: int = 0
    n_periods: int = 0
    last_period: str = ""
    n_judged: int = 0
    """The periods from this position on are pending."""
    n_redone: int = 0
    """Pending periods before this position are judged anew because of a correction."""
    state: str | None = None
    """The store key of the state after `n_judged` periods. Without one, a job replays from a checkpoint."""
    origin: str | None = None
    """The store key of the state that holds its settings, once those have changed."""
    checkpoints: dict[int, str] = {}
    """The store keys of earlier states, by the number of periods that each has taken in."""
    backtest: Backtest | None = None
    job: str | None = None
    """The one job whose outcome counts."""
    error: Failure | None = None
    n_failures: int = 0
    """How many jobs in a row have failed."""
    is_slow: bool = False
    """Whether a job has passed the time limit. Until the monitor has caught up, each then takes one step."""
    pace: Pace | None = None
    n_paced: int = 0
    """How many periods it had when `pace` was learnt."""
    overdue_at: datetime | None = None

    @property
    def status(self) -> MonitorStatus:
        """Whether the history has been replayed."""
        if self.backtest:
            return "ready"
        return "failed" if self.error else "building"

    @property
    def is_behind(self) -> bool:
        """Whether it takes a job before a further period can be judged."""
        return self.state is None or self.n_judged < self.n_periods


class SeriesList(BaseModel):
    """Every series that has had a value in an accepted period."""

    names: list[str]


def unknown_monitor(monitor_id: str) -> Error:
    """The error for a `monitor_id` that is no monitor's, or another caller's."""
    detail = f"There is no monitor {monitor_id[:80]}. List yours at GET /v1/monitors."
    return NotFoundError("monitor_not_found", detail)


def find(redis: Redis, monitor_id: str) -> MonitorRecord | None:
    """A monitor's record, whoever owns it."""
    stored = redis.hget(keys.monitor(monitor_id), "record")
    return MonitorRecord.model_validate(decode(stored)) if stored else None


def get(redis: Redis, owner: str, monitor_id: str) -> MonitorRecord:
    """A monitor's record. Raises `NotFoundError` unless it belongs to `owner`."""
    if (monitor := find(redis, monitor_id)) is None or monitor.owner != owner:
        raise unknown_monitor(monitor_id)
    return monitor


def save(transaction: Pipeline, monitor: MonitorRecord) -> None:
    """Write `monitor` as part of `transaction`. Every change to any of a monitor's keys must do so."""
    monitor.version += 1
    transaction.hset(keys.monitor(monitor.id), "record", encode(monitor))


def series_of(redis: Redis, monitor_id: str) -> list[str]:
    stored = redis.hget(keys.monitor(monitor_id), "series")
    return SeriesList.model_validate(decode(stored)).names if stored else []


def save_series(transaction: Pipeline, monitor: MonitorRecord, names: list[str]) -> None:
    monitor.n_series = len(names)
    transaction.hset(keys.monitor(monitor.id), "series", encode(SeriesList(names=names)))


def reading(redis: Redis, owner: str, monitor_id: str, read: Callable[[MonitorRecord], T]) -> T:
    """Read a monitor's files. If that fails because a change has just replaced them, start again."""
    while True:
        monitor = get(redis, owner, monitor_id)
        try:
            return read(monitor)
        except Error:
            if not _has_changed(redis, monitor_id, monitor.version):
                raise


def changing(redis: Redis, owner: str, monitor_id: str, change: Callable[[MonitorRecord, Pipeline], T]) -> T:
    """Change a monitor in one transaction, which starts again if another change comes first.

    `change` reads, calls `multi()` on the transaction, and then adds the writes.
    """

    def attempt(transaction: Pipeline) -> T:
        monitor = get(redis, owner, monitor_id)
        version = monitor.version
        try:
            return change(monitor, transaction)
        except Error:
            if _has_changed(redis, monitor_id, version):  # the error may come from half of that change
                raise WatchError from None
            raise

    return transact(redis, attempt, keys.monitor(monitor_id))


def _has_changed(redis: Redis, monitor_id: str, version: int) -> bool:
    return (now := find(redis, monitor_id)) is None or now.version != version
