"""Delivers jobs' ids to workers. Each caller has an RQ queue, and workers take the queues in turn."""

from collections.abc import Sequence

from redis import Redis
from redis.client import Pipeline
from rq import Queue
from rq.exceptions import DequeueTimeout
from rq.serializers import JSONSerializer

from worker import keys
from worker.jobs.records import JobRecord, new_id
from worker.replies import redis_clock, text, texts

TASK = "worker.task.perform"
"""Queued jobs name this function, so it is part of the stored format."""
RINGS_KEPT = 4


def queue_named(redis: Redis, name: str) -> Queue:
    return Queue(name, connection=redis, serializer=JSONSerializer)


def queues_in_turn(redis: Redis) -> list[Queue]:
    """Every queue. The one that has gone longest without a worker comes first."""
    names = texts(redis.zrange(keys.TURNS, 0, -1))
    return [queue_named(redis, name) for name in (names if keys.QUEUE in names else [keys.QUEUE, *names])]


def queue_depth(redis: Redis) -> int:
    """How many jobs wait for a worker."""
    with redis.pipeline(transaction=False) as reads:
        for queue in queues_in_turn(redis):
            reads.llen(queue.key)
        return sum(reads.execute())


def send(redis: Redis, job: JobRecord, transaction: Pipeline, *, at_front: bool) -> None:
    """Put a job in its owner's queue, and note the delivery in its record. The caller then writes that record."""
    job.queue, job.delivery = keys.queue_of(job.owner), new_id("delivery")
    queue, bell = queue_named(redis, job.queue), queue_named(redis, keys.BELL)
    delivery = queue.create_job(
        TASK, (job.id,), job_id=job.delivery, timeout=-1, result_ttl=0, failure_ttl=60
    )
    queue.enqueue_job(delivery, pipeline=transaction, at_front=at_front)
    transaction.zadd(keys.TURNS, {job.queue: 0}, nx=True)
    transaction.lpush(bell.key, "ring")
    transaction.ltrim(bell.key, 0, RINGS_KEPT - 1)


def withdraw(redis: Redis, job: JobRecord, writes: Pipeline) -> None:
    """Take a queued job out of its queue."""
    queue = queue_named(redis, job.queue)
    writes.lrem(queue.key, 1, job.delivery)
    writes.delete(queue.job_class.key_for(job.delivery))


def end_turn(redis: Redis, job: JobRecord, transaction: Pipeline) -> None:
    """Move the queue that a job came from behind all others."""
    transaction.zadd(keys.TURNS, {job.queue: redis_clock(redis)})


class TakenInTurn(Queue):
    """Makes an RQ worker listen to the callers' queues, which come and go, in place of a fixed list."""

    @classmethod
    def lpop(
        cls, queue_keys: Sequence[str], timeout: int | None, connection: Redis | None = None
    ) -> tuple[str, str] | None:
        """Take the next delivery. RQ's fixed list of queues is ignored."""
        assert connection is not None
        bell = queue_named(connection, keys.BELL).key
        found = super().lpop([*(one.key for one in queues_in_turn(connection)), bell], timeout, connection)
        if found and text(found[0]) == bell:
            raise DequeueTimeout(timeout, queue_keys)  # RQ then asks again
        return found
