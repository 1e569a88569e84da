"""Notices the monitors whose feed has stopped, and tells those callers who asked."""

import math
import time
from collections.abc import Sequence
from functools import partial

from redis import Redis
from redis.client import Pipeline

from sparse_apca.errors import Error
from sparse_apca.monitor.overdue import PERIODS_THAT_TELL, overdue_at, overdue_text, pace_of
from sparse_apca.schema.monitors import OverdueFeed
from worker import keys
from worker.jobs.callbacks import Message, post
from worker.jobs.records import new_id, now
from worker.logs import log
from worker.monitors import records
from worker.monitors.records import MonitorRecord
from worker.replies import texts, transact

BATCH = 200
NOTICED = 0
"""The score of a monitor that is overdue and has been dealt with, so that one silence is told once."""
GROWTH_TO_LEARN_AGAIN = 1.25


def expect_next(
    redis: Redis,
    transaction: Pipeline,
    monitor: MonitorRecord,
    arrived: Sequence[str],
    *,
    is_history: bool = False,
) -> None:
    """Start the wait for a monitor's next period, in the transaction that lists the periods that have `arrived`."""
    if monitor.n_periods >= GROWTH_TO_LEARN_AGAIN * monitor.n_paced:
        earlier = texts(redis.zrange(keys.monitor_periods(monitor.id), -PERIODS_THAT_TELL, -1))
        monitor.pace, monitor.n_paced = pace_of([*earlier, *arrived]), monitor.n_periods
    monitor.overdue_at = overdue_at(
        monitor.pace, monitor.last_period, now(), 0 if is_history else len(arrived)
    )
    score = max(monitor.overdue_at.timestamp(), NOTICED + 1) if monitor.overdue_at else math.inf
    transaction.zadd(keys.MONITORS_DUE, {monitor.id: score})


def count_overdue(redis: Redis) -> int:
    return redis.zcount(keys.MONITORS_DUE, "-inf", time.time())


def notice_overdue(redis: Redis) -> None:
    """Deal with each monitor that has just become overdue, or that an earlier release made and so has no time yet."""
    ids = texts(redis.zrangebyscore(keys.MONITORS_DUE, f"({NOTICED}", time.time(), start=0, num=BATCH))
    if redis.scard(keys.MONITORS) > redis.zcard(keys.MONITORS_DUE):
        ids += texts(redis.zdiff([keys.MONITORS, keys.MONITORS_DUE]))[:BATCH]
    for monitor_id in ids:
        try:
            transact(redis, partial(_notice, redis, monitor_id), keys.monitor(monitor_id))
        except Error as error:  # a later release's monitor must not hold up the others
            log.debug("a monitor is left alone: %s", error)


def _notice(redis: Redis, monitor_id: str, transaction: Pipeline) -> None:
    monitor, score = records.find(redis, monitor_id), redis.zscore(keys.MONITORS_DUE, monitor_id)
    transaction.multi()
    if monitor is None:
        transaction.zrem(keys.MONITORS_DUE, monitor_id)
        return
    if score is None:
        expect_next(redis, transaction, monitor, [], is_history=True)
    elif monitor.overdue_at and NOTICED < score <= time.time():
        transaction.zadd(keys.MONITORS_DUE, {monitor_id: NOTICED})
        if (url := monitor.settings.callback_url) and "overdue" in monitor.settings.notify:
            text = overdue_text(monitor.last_period, monitor.overdue_at)
            data = OverdueFeed(
                monitor_id=monitor.id,
                name=monitor.name,
                last_period=monitor.last_period,
                overdue_at=monitor.overdue_at,
            )
            message = Message(
                id=new_id("overdue"),
                owner=monitor.owner,
                url=url,
                type="monitor.overdue",
                data=data.model_dump(mode="json"),
                text=f"{monitor.name or monitor.id}: {text}",
            )
            post(transaction, message)
    records.save(transaction, monitor)  # a rival API process then starts again, and finds nothing to do
