"""Finds out whether Redis will take what jobs ask of it."""

from redis import Redis
from redis.exceptions import NoPermissionError, OutOfMemoryError

from sparse_apca.errors import UnavailableError
from worker import keys

REDIS_FULL = (
    "Redis has reached its memory limit. Delete old fits and panels, or ask the operator to raise maxmemory. "
    "Accepted jobs are safe."
)
REDIS_FORBIDS = (
    "Redis refuses a command or a key that the service needs. The operator should give its user the rights "
    "~apca:* ~rq:* +@all -@dangerous."
)
_COMMANDS = (
    *("TIME", "SET {} 1", "EXPIRE {} 1", "PTTL {}", "DEL {}"),
    *("HSET {} field 1", "HGET {} field", "DEL {}"),
    *("SADD {} member", "DEL {}"),
    *("ZADD {} 1 member", "DEL {}"),
    *("RPUSH {} item", "BLPOP {} 1"),
)


def check_redis(redis: Redis) -> None:
    """Raise `UnavailableError` if Redis answers, but is full or withholds a right.

    It tries each family of commands that jobs use, under our keys and under RQ's, and leaves nothing behind.
    """
    try:
        with redis.pipeline() as probe:
            for key in keys.PROBE, f"rq:{keys.PROBE}":
                for command in _COMMANDS:
                    probe.execute_command(*command.format(key).split())  # type: ignore[no-untyped-call]
            probe.execute()
    except OutOfMemoryError:
        raise UnavailableError("redis_full", REDIS_FULL) from None
    except NoPermissionError as error:
        raise UnavailableError("redis_forbidden", REDIS_FORBIDS) from error
