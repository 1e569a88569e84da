"""Periodic repairs: jobs that lost their worker or their place in the queue, old data, and trash."""

import time
from typing import Any

from worker import keys
from worker.backend import Backend
from worker.jobs.lifecycle import Lifecycle
from worker.jobs.records import JobRecord, decode

SECONDS_PER_DAY = 86_400
BATCH = 200


def reconcile(redis: Any, lifecycle: Lifecycle) -> None:
    """Leave no job queued or running with nobody to run it. One process a second does this for all."""
    if not redis.set(keys.RECONCILING, 1, nx=True, px=1000):
        return
    ids = [job_id.decode() for job_id in redis.smembers(keys.UNFINISHED)]
    with redis.pipeline() as snapshot:
        snapshot.lrange(lifecycle.queue.key, 0, -1)
        for job_id in ids:
            snapshot.hget(keys.job(job_id), "record").exists(keys.lease(job_id))
        waiting, *found = snapshot.execute()
    deliveries = set(waiting)
    for record, leased in zip(found[::2], found[1::2], strict=True):
        job = JobRecord.model_validate(decode(record)) if record else None
        if job and job.status == "running" and not leased:
            lifecycle.release(job, died=True)
        elif job and job.status == "queued" and job.delivery.encode() not in deliveries:
            lifecycle.redeliver(job)  # harmless if a worker is just about to claim it


def sweep(backend: Backend) -> None:
    redis: Any = backend.redis
    if days := backend.settings.retention_days:
        cutoff = time.time() - days * SECONDS_PER_DAY
        for ages, delete in (keys.JOB_AGES, backend.jobs.delete), (keys.PANEL_AGES, backend.panels.delete):
            for expired in redis.zrangebyscore(ages, "-inf", cutoff, start=0, num=BATCH):
                delete(expired.decode())
                redis.zrem(ages, expired)
    empty_trash(backend)


def empty_trash(backend: Backend) -> None:
    redis: Any = backend.redis
    for due in redis.zrangebyscore(keys.TRASH, "-inf", time.time()):
        if not redis.exists(keys.users(due.decode())):
            redis.zadd(
                keys.TRASH, {due: time.time()}, xx=True
            )  # to the back, so a failing one blocks no other
            backend.store.delete(due.decode())
            redis.zrem(keys.TRASH, due)
