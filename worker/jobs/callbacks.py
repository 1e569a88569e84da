"""The outbox: callbacks that are still to be delivered. The API sends them.

An entry is the id of a stored `Message`, or the id of an ended fit, whose message is made from its record.
"""

import time
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel, Field
from redis import Redis
from redis.client import Pipeline

from sparse_apca.schema.options import tables_of
from sparse_apca.schema.requests import FitRequest
from worker import keys
from worker.backend import Backend
from worker.jobs.records import decode, encode, now
from worker.replies import scored_until, texts, transact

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
    text : The event in words, for a chat's incoming webhook.
    timestamp : When it happened. By default, now.
    """

    id: str
    owner: str
    url: str
    type: str
    data: dict[str, Any]
    text: str | None = None
    timestamp: str = Field(default_factory=lambda: now().isoformat().replace("+00:00", "Z"))


def post(transaction: Pipeline, message: Message) -> None:
    """Put a message in the outbox. Once the transaction is done, it is sent at least once."""
    transaction.set(keys.message(message.id), encode(message))
    transaction.zadd(keys.CALLBACKS, {message.id: 0}, nx=True)


def due(redis: Redis) -> list[str]:
    """Every entry that is to be tried now."""
    return scored_until(redis, keys.CALLBACKS, time.time())


def claim(redis: Redis, entry: str) -> bool:
    """Move an entry into the future if it is still due. Of several senders, only one gets True."""
    # Each claim writes the entry's own key, so watching it tells of a rival without watching the whole outbox.
    own_key = keys.callback_attempts(entry)

    def attempt(transaction: Pipeline) -> bool:
        due_at = redis.zscore(keys.CALLBACKS, entry)
        if due_at is None or due_at > time.time():
            return False
        transaction.multi()
        transaction.incrby(own_key, 0)
        transaction.zadd(keys.CALLBACKS, {entry: time.time() + CLAIM_SECONDS}, xx=True)
        return True

    return transact(redis, attempt, own_key)


def claim_due(backend: Backend) -> list[str]:
    """Claim up to `BATCH` of the due entries."""
    return [entry for entry in due(backend.redis)[:BATCH] if claim(backend.redis, entry)]


def stored_messages(redis: Redis) -> Iterator[Message]:
    """The messages that wait in the outbox. Those of fits are not stored, so they are not among them."""
    entries = texts(redis.zrange(keys.CALLBACKS, 0, -1))
    for at in range(0, len(entries), 1000):
        found = redis.mget([keys.message(entry) for entry in entries[at : at + 1000]])
        yield from (Message.model_validate(decode(one)) for one in found if one)


def readdress(redis: Redis, monitor_id: str, url: str | None) -> None:
    """Send a monitor's pending callbacks to another address, with all their attempts anew. None drops them."""
    for message in stored_messages(redis):
        if message.data.get("monitor_id") != monitor_id:
            continue
        if url is None:
            discard(redis, message.id)
        elif url != message.url:
            redis.set(keys.message(message.id), encode(message.model_copy(update={"url": url})), xx=True)
            redis.delete(keys.callback_attempts(message.id))
            postpone(redis, message.id, 0)


def read_message(backend: Backend, entry: str) -> Message | None:
    """The message of an entry in the outbox, or None if it has been deleted."""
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
    """Count one more failed attempt, and return how many there have been."""
    return redis.incr(keys.callback_attempts(entry))


def postpone(redis: Redis, entry: str, seconds: float) -> bool:
    """Make an entry due after so many seconds. False if it has been dropped meanwhile."""
    return bool(redis.zadd(keys.CALLBACKS, {entry: time.time() + seconds}, xx=True, ch=True))


def discard(redis: Redis, entry: str) -> None:
    """Take an entry out of the outbox."""
    with redis.pipeline(transaction=False) as deletions:  # a full Redis refuses a transaction
        deletions.delete(keys.message(entry), keys.callback_attempts(entry))
        deletions.zrem(keys.CALLBACKS, entry)
        deletions.execute()
