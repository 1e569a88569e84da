"""A running job's lease, by which a worker shows that it is alive."""

from redis import Redis

from worker import keys
from worker.jobs.records import JobRecord
from worker.replies import text

GRACE_MILLISECONDS = 3000
_OVERDUE = "overdue"
_OVERDUE_MILLISECONDS = 3 * GRACE_MILLISECONDS


def grant_lease(redis: Redis, job: JobRecord, seconds: float) -> None:
    """Start or renew the lease on a job."""
    redis.set(keys.lease(job.id), job.attempts, px=int(seconds * 1000))


def is_forfeit(redis: Redis, job: JobRecord) -> bool:
    """Whether a running job's worker counts as dead.

    A lease also runs out while Redis is away, and no worker can renew it then. So a missing lease is first
    marked overdue, and the worker has a little longer to renew it from a Redis that is known to answer.
    """
    key = keys.lease(job.id)
    with redis.pipeline() as snapshot:
        snapshot.get(key)
        snapshot.pttl(key)
        holder, left = snapshot.execute()
    if holder is None:
        redis.set(key, _OVERDUE, nx=True, px=_OVERDUE_MILLISECONDS)
    return text(holder) == _OVERDUE and 0 <= left <= _OVERDUE_MILLISECONDS - GRACE_MILLISECONDS
