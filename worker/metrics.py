"""Counts kept in Redis, so that every API process reports the same ones."""

import math

from redis import Redis
from redis.client import Pipeline

from worker import keys
from worker.replies import redis_clock, text

BUCKETS = 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 60, 300, 1800, math.inf
WORKER_SILENCE_SECONDS = 6


def count(transaction: Pipeline, name: str, amount: int = 1) -> None:
    transaction.hincrby(keys.METRICS, name, amount)


def observe(transaction: Pipeline, name: str, seconds: float) -> None:
    """Add a duration to a histogram."""
    count(transaction, f"{name}:{next(edge for edge in BUCKETS if seconds <= edge)}")
    transaction.hincrbyfloat(keys.METRICS, f"{name}:sum", max(seconds, 0))


def read_counts(redis: Redis) -> dict[str, float]:
    """Every counter and histogram bucket, by name."""
    return {text(name): float(value) for name, value in redis.hgetall(keys.METRICS).items()}


def report_alive(redis: Redis, worker: str) -> None:
    """Note that a worker is alive, and forget the silent ones."""
    seconds = redis_clock(redis)
    with redis.pipeline() as transaction:
        transaction.zadd(keys.WORKERS, {worker: seconds + WORKER_SILENCE_SECONDS})
        transaction.zremrangebyscore(keys.WORKERS, "-inf", seconds)
        transaction.execute()


def live_workers(redis: Redis) -> int:
    """How many workers have reported lately."""
    return redis.zcount(keys.WORKERS, redis_clock(redis), "+inf")
