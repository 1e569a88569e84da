"""Counts kept in Redis, so that every API process reports the same ones."""

import math
from typing import Any

from redis import Redis
from redis.client import Pipeline

from worker import keys

BUCKETS = 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 60, 300, 1800, math.inf
WORKER_SILENCE_SECONDS = 6


def count(transaction: Pipeline, name: str) -> None:
    transaction.hincrby(keys.METRICS, name, 1)


def observe(transaction: Pipeline, name: str, seconds: float) -> None:
    count(transaction, f"{name}:{next(edge for edge in BUCKETS if seconds <= edge)}")
    transaction.hincrbyfloat(keys.METRICS, f"{name}:sum", max(seconds, 0))


def read_counts(redis: Any) -> dict[str, float]:
    return {name.decode(): float(value) for name, value in redis.hgetall(keys.METRICS).items()}


def report_alive(redis: Redis, worker: str) -> None:
    seconds = _redis_clock(redis)
    with redis.pipeline() as transaction:
        transaction.zadd(keys.WORKERS, {worker: seconds + WORKER_SILENCE_SECONDS})
        transaction.zremrangebyscore(keys.WORKERS, "-inf", seconds)
        transaction.execute()


def live_workers(redis: Any) -> int:
    return redis.zcount(keys.WORKERS, _redis_clock(redis), "+inf")


def _redis_clock(redis: Any) -> float:
    """The one clock that all machines share."""
    seconds, microseconds = redis.time()
    return seconds + microseconds / 1e6
