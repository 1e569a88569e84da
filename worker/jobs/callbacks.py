"""The outbox: callbacks that are still to be delivered. The API sends them.

An entry is the id of a stored `Message`, or the id of an ended fit, whose message is made from its record.
"""

import time
from typing import Any

from pydantic import BaseModel, Field
from redis import Redis
from redis.client import Pipeline

from sparse_apca.schema.options import tables_of
from sparse_apca.schema.requests import FitRequest
from worker import keys
from worker.backend import Backend
from worker.jobs.records import decode, encode, now
from worker.replies import scored_until, transact

TIMEOUT_SECONDS = 20
"""How long a receiver has to answer. Standard Webhooks advises 15 to 30."""
CLAIM_SECONDS = TIMEOUT_SECONDS + 5
"""If the sender dies, another takes the callback over after this."""
BATCH = 20


class Message(BaseModel):
    """One callback. The receiver gets `{type, timestamp, data}`.

    Parameters
    ----------
    id : Unique to the event, and free of full stops. The receiver sees it after `msg_` in `webhook-id`.
    owner : The caller whose secret signs it.
    url : Where to send it.
    type : What happened, such as `monitor.alert`.
    data : The body's `data`, as JSON values. A `Failure` under `error` goes out as a problem document.
    timestamp : When it happened. By default, now.
    """

    id: str
    owner: str
    url: str
    type: str
    data: dict[str, Any]
    timestamp: str = Field(default_factory=lambda: now().isoformat().replace("+00:00", "Z"))


def post(transaction: Pipeline, message: Message) -> None:
    """Put a message in the outbox. Once the transaction is done, it is sent at least once.

    Parameters
    ----------
    transaction : The transaction that records the event itself.
    message : What to send.
    """
    transaction.set(keys.message(message.id), encode(message))
    transaction.zadd(keys.CALLBACKS, {message.id: 0}, nx=True)


def claim_due(backend: Backend) -> list[str]:
    """Take some of the due entries of `backend`. They move into the future, so only one sender gets each."""
    redis = backend.redis

    def attempt(transaction: Pipeline) -> list[str]:
        due = scored_until(redis, keys.CALLBACKS, time.time(), BATCH)
        transaction.multi()
        if due:
            transaction.zadd(keys.CALLBACKS, dict.fromkeys(due, time.time() + CLAIM_SECONDS), xx=True)
        return due

    return (
        transact(redis, attempt, keys.CALLBACKS) if redis.zcount(keys.CALLBACKS, "-inf", time.time()) else []
    )


def read_message(backend: Backend, entry: str) -> Message | None:
    """The message for the outbox's `entry` in `backend`, or None if it has been deleted."""
    if stored := backend.redis.get(keys.message(entry)):
        return Message.model_validate(decode(stored))
    record, job = backend.jobs.lifecycle.record(entry), backend.jobs.find(entry, tables=False)
    if record is None or job is None:
        return None
    data = job.model_dump(mode="json", exclude={"request": set(tables_of(FitRequest))})
    url, happened = str(job.request.callback_url), data["finished_at"]
    return Message(
        id=entry, owner=record.owner, url=url, type=f"fit.{job.status}", data=data, timestamp=happened
    )


def count_attempt(redis: Redis, entry: str) -> int:
    """Count one more attempt at `entry` in `redis`, and return how many there have been."""
    return redis.incr(keys.callback_attempts(entry))


def postpone(redis: Redis, entry: str, seconds: float) -> None:
    """Make `entry` in `redis` due again after so many `seconds`."""
    redis.zadd(keys.CALLBACKS, {entry: time.time() + seconds}, xx=True)


def discard(redis: Redis, entry: str) -> None:
    """Take `entry` out of the outbox in `redis`."""
    with redis.pipeline(transaction=False) as deletions:  # a full Redis refuses a transaction
        deletions.delete(keys.message(entry), keys.callback_attempts(entry))
        deletions.zrem(keys.CALLBACKS, entry)
        deletions.execute()
