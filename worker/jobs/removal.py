"""Deletes records and lists their files in the trash, even when Redis is too full to take a write."""

import time
from collections.abc import Callable, Sequence
from contextlib import suppress

from redis import Redis
from redis.client import Pipeline
from redis.exceptions import OutOfMemoryError

from worker import keys
from worker.storage.store import Store

ABANDONED_AFTER_SECONDS = 3600


def stage_file(redis: Redis, store_key: str) -> None:
    """List a file in the trash before it is written, so that it is swept away if no record ever points to it.

    The transaction that writes its record must take it out of `keys.TRASH`.
    """
    redis.zadd(keys.TRASH, {store_key: time.time() + ABANDONED_AFTER_SECONDS})


def remove(redis: Redis, store: Store, files: Sequence[str], forget: Callable[[Pipeline], object]) -> None:
    """Delete something from Redis, and have its files deleted once no job holds them.

    A Redis at its memory limit refuses transactions and additions to the trash, but takes plain deletions.
    The files then go first, so that a deletion that is cut short can be sent again.

    `forget` adds the deletions to a pipeline, with the record itself last, and nothing else.
    """
    with suppress(OutOfMemoryError), redis.pipeline() as transaction:
        if files:
            transaction.zadd(keys.TRASH, dict.fromkeys(files, 0), nx=True)
        forget(transaction)
        transaction.execute()
        return
    for file in files:
        if not redis.exists(keys.holders(file)):
            store.delete(file)
    with redis.pipeline(transaction=False) as deletions:
        forget(deletions)
        deletions.execute()
