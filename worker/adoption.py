"""Gives all that one owner has to another, as when a key is replaced."""

from collections.abc import Callable
from functools import partial

from redis import Redis
from redis.client import Pipeline

from worker import keys
from worker.jobs.callbacks import stored_messages
from worker.jobs.records import JobRecord, decode, encode
from worker.monitors import records as monitors
from worker.replies import text, texts, transact, watch


def owners_with_data(redis: Redis) -> dict[str, dict[str, int]]:
    """How many things of each sort each owner has."""
    found: dict[str, dict[str, int]] = {}
    for sort, (listing, _) in _POSSESSIONS.items():
        for key in redis.scan_iter(listing("*"), count=1000):
            found.setdefault(text(key).removeprefix(listing("")), {})[sort] = redis.zcard(key)
    return found


def adopt(redis: Redis, source: str, target: str) -> int:
    """Move one owner's data to another, and return how many things moved.

    Each thing moves in a transaction of its own. So this can be cut short, repeated, or run twice at once.
    """

    def move_one(listing: Callable[[str], str], move: Mover, item: str, transaction: Pipeline) -> bool:
        if (place := redis.zscore(listing(source), item)) is None:
            return False
        move(redis, transaction, item, target)
        transaction.zadd(listing(target), {item: place})
        transaction.zrem(listing(source), item)
        return True

    n_moved = sum(
        transact(redis, partial(move_one, listing, move, item), listing(source))
        for listing, move in _POSSESSIONS.values()
        for item in texts(redis.zrange(listing(source), 0, -1))
    )
    for job_id in texts(redis.smembers(keys.unfinished_of(source))):  # the jobs that are not fits
        transact(redis, partial(_move_job, redis, item=job_id, target=target))
    for message in stored_messages(redis) if n_moved else ():
        if message.owner == source:
            redis.set(keys.message(message.id), encode(message.model_copy(update={"owner": target})), xx=True)
    return n_moved


def _move_panel(redis: Redis, transaction: Pipeline, item: str, target: str) -> None:
    transaction.multi()
    transaction.hset(keys.panel(item), "owner", target)


def _move_job(redis: Redis, transaction: Pipeline, item: str, target: str) -> None:
    watch(transaction, keys.job(item), keys.jobs_of(target))
    stored = redis.hget(keys.job(item), "record")
    transaction.multi()
    if stored is None or (job := JobRecord.model_validate(decode(stored))).owner == target:
        return
    if (key := job.idempotency_key) and not _move_key(
        redis, transaction, keys.idempotency(job.owner, key), keys.idempotency(target, key)
    ):
        job.idempotency_key = None
    transaction.smove(keys.unfinished_of(job.owner), keys.unfinished_of(target), item)
    job.owner = target
    transaction.hset(keys.job(item), "record", encode(job))


def _move_monitor(redis: Redis, transaction: Pipeline, item: str, target: str) -> None:
    watch(transaction, keys.monitor(item), keys.monitors_of(target))
    monitor = monitors.find(redis, item)
    transaction.multi()
    if monitor is None or monitor.owner == target:
        return
    if (key := monitor.idempotency_key) and not _move_key(
        redis,
        transaction,
        keys.monitor_idempotency(monitor.owner, key),
        keys.monitor_idempotency(target, key),
    ):
        monitor.idempotency_key = None
    monitor.owner = target
    monitors.save(transaction, monitor)


def _move_key(redis: Redis, transaction: Pipeline, old: str, new: str) -> bool:
    """Whether an Idempotency-Key could be moved. If the target has used it too, the target's use stands."""
    if can_move := bool(redis.exists(old) and not redis.exists(new)):
        transaction.rename(old, new)
    else:
        transaction.delete(old)
    return can_move


Mover = Callable[[Redis, Pipeline, str, str], None]
"""Takes an item's id and its new owner. It watches and reads, calls `multi()`, and rewrites the owner."""

# Each sort of thing that a caller can own: the sorted set that lists an owner's, and how one moves.
_POSSESSIONS: dict[str, tuple[Callable[[str], str], Mover]] = {
    "panels": (keys.panels_of, _move_panel),
    "fits": (keys.jobs_of, _move_job),
    "monitors": (keys.monitors_of, _move_monitor),
}
