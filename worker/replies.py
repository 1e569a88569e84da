"""Gives Redis's replies their types. Its client cannot know that ours are always bytes."""

from collections.abc import Callable, Iterable
from typing import TypeVar, cast

from redis import Redis
from redis.client import Pipeline

T = TypeVar("T")


def text(reply: object) -> str:
    """One string that Redis sent as `reply`."""
    return reply.decode() if isinstance(reply, bytes) else str(reply)


def texts(replies: Iterable[object]) -> list[str]:
    """The strings that Redis sent as `replies`."""
    return [text(reply) for reply in replies]


def scored_until(redis: Redis, key: str, score: float, limit: int = -1) -> list[str]:
    """The members of a sorted set up to a score, lowest first."""
    return texts(redis.zrangebyscore(key, "-inf", score, start=0, num=limit))


def redis_clock(redis: Redis) -> float:
    """Redis's own time, in seconds. It is the one clock that all machines share."""
    seconds, microseconds = redis.time()
    return seconds + microseconds / 1e6


def transact(redis: Redis, attempt: Callable[[Pipeline], T], *watched: str) -> T:
    """Run a transaction, and start it again whenever a watched key changes under it.

    `attempt` reads, calls `multi()` on its argument, and then adds the writes. Its last value is returned.
    """
    return cast(
        T, redis.transaction(cast(Callable[[Pipeline], None], attempt), *watched, value_from_callable=True)
    )


def watch(transaction: Pipeline, *watched: str) -> None:
    """Make `transaction` start again if one of the keys `watched` changes. Call it before `multi()`."""
    transaction.watch(*watched)  # type: ignore[no-untyped-call]
