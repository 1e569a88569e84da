"""A monitor's verdicts in Redis, and the callbacks that go out with them."""

from collections.abc import Collection, Sequence
from typing import cast, get_args

from redis import Redis
from redis.client import Pipeline

from sparse_apca.errors import NotFoundError
from sparse_apca.monitor.verdicts import is_announced, is_worth_telling, stored_status
from sparse_apca.monitor.wording import announcement
from sparse_apca.schema.monitors import MonitorAlert, Status, Verdict
from worker import keys, metrics
from worker.jobs.callbacks import Message, post
from worker.jobs.records import decode, encode, new_id
from worker.monitors.records import MonitorRecord
from worker.paging import page
from worker.replies import texts

BATCH = 5000


def publish(redis: Redis, transaction: Pipeline, monitor: MonitorRecord, verdicts: Sequence[Verdict]) -> None:
    """Record the verdicts on a monitor's first pending periods, with a callback for each that is news.

    The transaction must watch the monitor's record, and save it afterwards.
    """
    if not verdicts:
        return
    start, monitor.n_judged = monitor.n_judged, monitor.n_judged + len(verdicts)
    transaction.hset(keys.monitor_verdicts(monitor.id), mapping={one.period: encode(one) for one in verdicts})
    if alerts := {one.period: at for at, one in enumerate(verdicts, start) if one.alert}:
        transaction.zadd(keys.monitor_alerts(monitor.id), alerts)
    # An alert is counted once, whether or not it is announced.
    news = {
        at: one
        for at, one in enumerate(verdicts, start)
        if one.alert or is_worth_telling(one, monitor.settings.notify)
    }
    history_ends = position_of(redis, monitor, monitor.last_replayed) if news else 0
    for at, verdict in news.items():
        entry = _announced_as(verdict.period, str(verdict.status))
        if at > history_ends and not redis.sismember(keys.monitor_announced(monitor.id), entry):
            transaction.sadd(keys.monitor_announced(monitor.id), entry)
            if is_worth_telling(verdict, monitor.settings.notify):
                transaction.zadd(keys.monitor_unannounced(monitor.id), {entry: at})
            if verdict.alert:
                metrics.count(transaction, "monitor_alerts")
            _announce(transaction, monitor, verdict, is_corrected=at < monitor.n_redone)


def _announced_as(period: str, status: str) -> str:
    """A period is announced once for each status that corrections give it."""
    return period if status == "alert" else f"{status}\n{period}"


def _announce(transaction: Pipeline, monitor: MonitorRecord, verdict: Verdict, *, is_corrected: bool) -> None:
    if (url := monitor.settings.callback_url) and is_announced(verdict, monitor.settings.notify):
        alert = MonitorAlert(
            **dict(verdict), monitor_id=monitor.id, name=monitor.name, corrected=is_corrected
        )
        message = Message(
            id=new_id("alert"),
            owner=monitor.owner,
            url=url,
            type=f"monitor.{verdict.status}",
            data=alert.model_dump(mode="json"),
            text=announcement(verdict, monitor.name, is_corrected=is_corrected),
        )
        post(transaction, message)


def unannounced(redis: Redis, monitor: MonitorRecord) -> list[Verdict]:
    """The verdicts worth telling that no caller has marked as announced, in time order."""
    entries = texts(redis.zrange(keys.monitor_unannounced(monitor.id), 0, -1))
    labels = dict.fromkeys(entry.split("\n", 1)[-1] for entry in entries)
    waiting = set(entries)  # a correction may have given a period another status since
    found = verdicts_on(redis, monitor, list(labels))
    return [one for one in found if _announced_as(one.period, str(one.status)) in waiting]


def mark_announced(redis: Redis, monitor_id: str, told: Sequence[tuple[str, str]]) -> None:
    """Take the verdicts with these periods and statuses off that list."""
    if told:
        redis.zrem(keys.monitor_unannounced(monitor_id), *(_announced_as(*one) for one in told))


def withdraw(transaction: Pipeline, monitor: MonitorRecord, first: int, labels: Sequence[str]) -> None:
    """Make the periods from the position `first` on pending again. `labels` are theirs."""
    monitor.n_judged = min(monitor.n_judged, first)
    if labels:
        transaction.hdel(keys.monitor_verdicts(monitor.id), *labels)
    transaction.zremrangebyscore(keys.monitor_alerts(monitor.id), first, "+inf")


def forget(transaction: Pipeline, monitor: MonitorRecord, label: str) -> None:
    """Drop a withdrawn period. If it comes again, it is a new one."""
    transaction.zrem(keys.monitor_periods(monitor.id), label)
    transaction.hdel(keys.monitor_verdicts(monitor.id), label)
    entries = [_announced_as(label, status) for status in get_args(Status)]
    transaction.srem(keys.monitor_announced(monitor.id), *entries)
    transaction.zrem(keys.monitor_unannounced(monitor.id), *entries)


def position_of(redis: Redis, monitor: MonitorRecord, label: str) -> int:
    """Where a period is among the monitor's. Raises `NotFoundError`."""
    if (score := redis.zscore(keys.monitor_periods(monitor.id), label)) is None:
        raise NotFoundError(
            "period_not_found",
            f"The monitor has no period {label[:80]}. Its periods run from {monitor.first_period} to "
            f"{monitor.last_period}: spell the label as it does.",
        )
    return int(score)


def verdicts_on(redis: Redis, monitor: MonitorRecord, labels: Sequence[str]) -> list[Verdict]:
    """The verdicts on those of the labels that have one, in their order."""
    with redis.pipeline(transaction=False) as reads:
        for at in range(0, len(labels), BATCH):
            reads.hmget(keys.monitor_verdicts(monitor.id), list(labels[at : at + BATCH]))
        batches = cast(list[list[bytes | None]], reads.execute())
    found = [Verdict.model_validate(decode(one)) for batch in batches for one in batch if one]
    if old := [one for one in found if one.status is None]:
        first = set(texts(redis.zrange(keys.monitor_periods(monitor.id), 0, monitor.settings.warm_up - 1)))
        for one in old:
            one.status = stored_status(one, monitor.settings.alert_rate, is_in_warm_up=one.period in first)
    return found


def verdict_page(
    redis: Redis,
    monitor: MonitorRecord,
    limit: int,
    cursor: int | None,
    *,
    only_alerts: bool = False,
    positions: range | None = None,
    statuses: Collection[Status] = (),
) -> tuple[list[Verdict], int | None]:
    """A page of verdicts, newest first, and the next page's cursor. Each keyword that is given narrows them."""

    def matches(labels: list[str]) -> list[bool]:
        wanted = {one.period for one in verdicts_on(redis, monitor, labels) if one.status in statuses}
        return [label in wanted for label in labels]

    only_alerts = only_alerts or set(statuses) == {"alert"}
    listing = (keys.monitor_alerts if only_alerts else keys.monitor_periods)(monitor.id)
    if positions is None:
        positions = range(monitor.n_judged)
    below = min(positions.stop, monitor.n_judged, positions.stop if cursor is None else cursor)
    labels, following = page(redis, listing, limit, below, matches if statuses else None, positions.start)
    return verdicts_on(redis, monitor, labels), following


def all_verdicts(redis: Redis, monitor: MonitorRecord, *, only_alerts: bool = False) -> list[Verdict]:
    """Every verdict, in time order."""
    listing = (keys.monitor_alerts if only_alerts else keys.monitor_periods)(monitor.id)
    return verdicts_on(redis, monitor, texts(redis.zrangebyscore(listing, 0, f"({monitor.n_judged}")))
