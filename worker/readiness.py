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


def check_redis(redis: Redis) -> None:
    """Raise `UnavailableError` if Redis answers, but is full or withholds a right.

    It tries each family of commands that jobs use, under our keys and under RQ's, and leaves nothing behind.

    Parameters
    ----------
    redis : The connection to try.
    """
    try:
        with redis.pipeline() as probe:
            probe.time()
            for key in keys.PROBE, f"rq:{keys.PROBE}":
                probe.set(key, 1).expire(key, 1).delete(key)
                probe.hset(key, "field", "1").hget(key, "field").delete(key)
                probe.sadd(key, 1).delete(key)
                probe.zadd(key, {"member": 1}).delete(key)
                probe.rpush(key, 1).blpop([key], 1)
            probe.execute()
    except OutOfMemoryError:
        raise UnavailableError("redis_full", REDIS_FULL) from None
    except NoPermissionError as error:
        raise UnavailableError("redis_forbidden", REDIS_FORBIDS) from error
