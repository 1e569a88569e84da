"""Periodic repairs: jobs that lost their worker or their place in the queue, old data, and trash."""

import time
from contextlib import suppress

from redis import Redis
from redis.exceptions import OutOfMemoryError

from sparse_apca.errors import Error
from worker import keys
from worker.backend import Backend
from worker.jobs.leases import is_forfeit
from worker.jobs.lifecycle import Lifecycle
from worker.jobs.queues import queues_in_turn
from worker.jobs.records import JobRecord, decode
from worker.logs import log
from worker.replies import scored_until, texts
from worker.storage.archive import panel_key

SECONDS_PER_DAY = 86_400
BATCH = 200
HELD_PANEL_SECONDS = 3600


def reconcile(redis: Redis, lifecycle: Lifecycle) -> None:
    """Leave no job queued or running with nobody to run it. One process a second does this for all."""
    if not redis.set(keys.RECONCILING, 1, nx=True, px=1000):
        return
    ids, queues = texts(redis.smembers(keys.UNFINISHED)), queues_in_turn(redis)
    with redis.pipeline() as snapshot:
        for queue in queues:
            snapshot.lrange(queue.key, 0, -1)
        for job_id in ids:
            snapshot.hget(keys.job(job_id), "record")
        found = snapshot.execute()
    deliveries = {delivery for waiting in found[: len(queues)] for delivery in texts(waiting)}
    for record in filter(None, found[len(queues) :]):
        try:
            job = JobRecord.model_validate(decode(record))
            if job.status == "running" and is_forfeit(redis, job):
                lifecycle.release(job, died=True)
            elif job.status == "queued" and job.delivery not in deliveries:
                lifecycle.redeliver(job)  # harmless if a worker is just about to claim it
        except Error as error:  # a later release's job must not hold up the others
            log.debug("a job is left alone: %s", error)


def sweep(backend: Backend) -> None:
    """Delete what is past the retention time, and empty the trash."""
    if days := backend.settings.retention_days:
        cutoff = time.time() - days * SECONDS_PER_DAY
        for ages, delete in (keys.JOB_AGES, backend.jobs.delete), (keys.PANEL_AGES, backend.panels.delete):
            for expired in scored_until(backend.redis, ages, cutoff, BATCH):
                delete(expired)
                backend.redis.zrem(ages, expired)
    empty_trash(backend)


def empty_trash(backend: Backend) -> None:
    """Delete each file that is due to go and that no job or result holds."""
    redis = backend.redis
    for due in scored_until(redis, keys.TRASH, time.time()):
        is_held = redis.exists(keys.holders(due))
        # To the back, so that a file that cannot go blocks no other. Results may hold a panel for years.
        pause = HELD_PANEL_SECONDS if is_held and due.startswith(panel_key("")) else 0
        with suppress(OutOfMemoryError):
            redis.zadd(keys.TRASH, {due: time.time() + pause}, xx=True)
        if not is_held:
            backend.store.delete(due)
            redis.zrem(keys.TRASH, due)
