"""A monitor's verdicts in Redis, and the callbacks that go out with them."""

from collections.abc import Sequence
from typing import cast

from redis import Redis
from redis.client import Pipeline

from sparse_apca.errors import NotFoundError
from sparse_apca.schema.monitors import MonitorAlert, Verdict
from worker import keys, metrics
from worker.jobs.callbacks import Message, post
from worker.jobs.records import decode, encode, new_id
from worker.monitors.records import MonitorRecord
from worker.paging import page
from worker.replies import texts

BATCH = 5000


def publish(redis: Redis, transaction: Pipeline, monitor: MonitorRecord, verdicts: Sequence[Verdict]) -> None:
    """Record the verdicts on a monitor's first pending periods, with a callback for each new alert.

    Parameters
    ----------
    redis : For reading.
    transaction : The transaction that watches the monitor's record, and then rewrites it.
    monitor : That record. Its count of judged periods is raised.
    verdicts : In time order.
    """
    if not verdicts:
        return
    start, monitor.n_judged = monitor.n_judged, monitor.n_judged + len(verdicts)
    transaction.hset(keys.monitor_verdicts(monitor.id), mapping={one.period: encode(one) for one in verdicts})
    if not (alerts := {at: one for at, one in enumerate(verdicts, start) if one.alert}):
        return
    transaction.zadd(keys.monitor_alerts(monitor.id), {one.period: at for at, one in alerts.items()})
    history_ends = position_of(redis, monitor, monitor.last_replayed)
    for at, verdict in alerts.items():
        if at > history_ends and not redis.sismember(keys.monitor_announced(monitor.id), verdict.period):
            _announce(transaction, monitor, verdict, is_corrected=at < monitor.n_redone)


def _announce(transaction: Pipeline, monitor: MonitorRecord, verdict: Verdict, *, is_corrected: bool) -> None:
    transaction.sadd(keys.monitor_announced(monitor.id), verdict.period)
    metrics.count(transaction, "monitor_alerts")
    if url := monitor.settings.callback_url:
        alert = MonitorAlert(
            **dict(verdict), monitor_id=monitor.id, name=monitor.name, corrected=is_corrected
        )
        event, data = new_id("alert"), alert.model_dump(mode="json")
        post(transaction, Message(id=event, owner=monitor.owner, url=url, type="monitor.alert", data=data))


def withdraw(transaction: Pipeline, monitor: MonitorRecord, first: int, labels: Sequence[str]) -> None:
    """Make periods pending again.

    Parameters
    ----------
    transaction, monitor : As for `publish`.
    first : The position of the first of them.
    labels : The labels of all periods from there on.
    """
    monitor.n_judged = min(monitor.n_judged, first)
    if labels:
        transaction.hdel(keys.monitor_verdicts(monitor.id), *labels)
    transaction.zremrangebyscore(keys.monitor_alerts(monitor.id), first, "+inf")


def forget(transaction: Pipeline, monitor: MonitorRecord, label: str) -> None:
    """Drop the withdrawn period `label` from `monitor` in `transaction`. If it comes again, it is a new one."""
    transaction.zrem(keys.monitor_periods(monitor.id), label)
    transaction.hdel(keys.monitor_verdicts(monitor.id), label)
    transaction.srem(keys.monitor_announced(monitor.id), label)


def position_of(redis: Redis, monitor: MonitorRecord, label: str) -> int:
    """Where the period `label` is among those that `monitor` has in `redis`. Raises `NotFoundError`."""
    if (score := redis.zscore(keys.monitor_periods(monitor.id), label)) is None:
        raise NotFoundError(
            "period_not_found",
            f"The monitor has no period {label[:80]}. Its periods run from {monitor.first_period} to "
            f"{monitor.last_period}: spell the label as it does.",
        )
    return int(score)


def verdicts_on(redis: Redis, monitor_id: str, labels: Sequence[str]) -> list[Verdict]:
    """The verdicts of `monitor_id` in `redis` on those of the `labels` that have one, in their order."""
    with redis.pipeline(transaction=False) as reads:
        for at in range(0, len(labels), BATCH):
            reads.hmget(keys.monitor_verdicts(monitor_id), list(labels[at : at + BATCH]))
        batches = cast(list[list[bytes | None]], reads.execute())
    return [Verdict.model_validate(decode(one)) for batch in batches for one in batch if one]


def verdict_page(
    redis: Redis, monitor: MonitorRecord, limit: int, cursor: int | None, *, only_alerts: bool = False
) -> tuple[list[Verdict], int | None]:
    """A page of verdicts, newest first, and the cursor of the next page.

    Parameters
    ----------
    redis : The connection.
    monitor : Its record.
    limit : The most verdicts on the page.
    cursor : What the previous page returned, or None for the first page.
    only_alerts : Whether to leave the others out.
    """
    listing = (keys.monitor_alerts if only_alerts else keys.monitor_periods)(monitor.id)
    below = monitor.n_judged if cursor is None else min(cursor, monitor.n_judged)
    labels, following = page(redis, listing, limit, below)
    return verdicts_on(redis, monitor.id, labels), following


def all_verdicts(redis: Redis, monitor: MonitorRecord, *, only_alerts: bool = False) -> list[Verdict]:
    """Every verdict, in time order. The parameters are those of `verdict_page`."""
    listing = (keys.monitor_alerts if only_alerts else keys.monitor_periods)(monitor.id)
    return verdicts_on(redis, monitor.id, texts(redis.zrangebyscore(listing, 0, f"({monitor.n_judged}")))
