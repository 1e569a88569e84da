"""The register of monitors: create, list and delete."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from redis import Redis
from redis.client import Pipeline

from sparse_apca.errors import Error, InputError
from sparse_apca.monitor.admission import Beginning
from sparse_apca.schema.monitors import MonitorRequest, MonitorSettings
from worker import keys
from worker.backend import Backend
from worker.jobs.callbacks import readdress
from worker.jobs.records import new_id, now
from worker.jobs.register import Idempotency
from worker.jobs.removal import remove
from worker.monitors import records
from worker.monitors.backlog import queue_job
from worker.monitors.files import Drafts, folder_of, list_rows, settings_key
from worker.monitors.limits import require_size, require_within
from worker.monitors.overdue import expect_next
from worker.monitors.records import MonitorRecord
from worker.paging import page
from worker.replies import text, texts, transact


def create(
    backend: Backend,
    owner: str,
    request: MonitorRequest,
    beginning: Beginning,
    idempotency: Idempotency | None = None,
    request_id: str | None = None,
) -> str:
    """Store a monitor with its own copy of the history, queue the replay, and return the monitor's id."""
    redis, (state, history, warnings) = backend.redis, beginning
    require_size(backend.settings, *history.values.shape)
    monitor = MonitorRecord(
        id=new_id("mon"),
        owner=owner,
        name=request.name,
        panel_id=request.panel_id,
        created_at=now(),
        idempotency_key=idempotency.key if idempotency else None,
        settings=MonitorSettings.model_validate(
            vars(state.settings) | {"callback_url": request.callback_url}
        ),
        notes=state.settings.notes,
        warnings=warnings,
        first_period=history.index[0],
        n_replayed=len(history.index),
        last_replayed=history.index[-1],
        n_periods=len(history.index),
        last_period=history.index[-1],
    )
    drafts = Drafts(backend, monitor.id)

    def attempt(transaction: Pipeline) -> str:
        if redis.exists(keys.monitor(monitor.id)):  # the last try went through, and its reply was lost
            return monitor.id
        if earlier := replayed(redis, owner, idempotency):
            return earlier
        require_room(backend, owner)
        transaction.multi()
        if idempotency:
            transaction.hset(
                keys.monitor_idempotency(owner, idempotency.key),
                mapping={"monitor_id": monitor.id, "fingerprint": idempotency.fingerprint},
            )
        drafts.keep(transaction)
        list_rows(transaction, monitor.id, history.index, blocks)
        records.save_series(transaction, monitor, history.series)
        expect_next(redis, transaction, monitor, history.index, is_history=True)
        queue_job(backend.jobs.lifecycle, transaction, monitor, request_id)
        records.save(transaction, monitor)
        transaction.zadd(keys.monitors_of(owner), {monitor.id: redis.incr(keys.SEQUENCE)})
        transaction.sadd(keys.MONITORS, monitor.id)
        return monitor.id

    with drafts:
        drafts.origin(state)
        blocks = drafts.rows(history, 0)
        # Every creation changes the owner's list, so watching it covers the limit and the idempotency key.
        return transact(redis, attempt, keys.monitors_of(owner))


def replayed(redis: Redis, owner: str, idempotency: Idempotency | None) -> str | None:
    """The id of the monitor that the caller already made under this idempotency key, if there is one."""
    if idempotency is None:
        return None
    key = keys.monitor_idempotency(owner, idempotency.key)
    monitor_id, fingerprint = redis.hmget(key, "monitor_id", "fingerprint")
    if monitor_id and text(fingerprint) != idempotency.fingerprint:
        raise InputError(
            "idempotency_key_reused",
            f"This Idempotency-Key made {text(monitor_id)} from another body. Use a new key for a new monitor.",
        )
    return text(monitor_id) if monitor_id else None


def require_room(backend: Backend, owner: str) -> None:
    """Raise an error unless the caller may have one more monitor, and its job."""
    count = backend.redis.zcard(keys.monitors_of(owner)) + 1
    require_within(backend.settings, "max_monitors", count, "monitors of yours", "Delete one")
    backend.jobs.require_room(owner)


def search(
    redis: Redis, owner: str, limit: int, cursor: int | None, name: str | None, statuses: list[str]
) -> tuple[list[str], int | None]:
    """A page of monitors' ids, newest first, and the cursor of the next page."""

    def matches(ids: list[str]) -> list[bool]:
        found = (records.find(redis, monitor_id) for monitor_id in ids)
        return [
            bool(one and name in (None, one.name) and one.status in (statuses or [one.status]))
            for one in found
        ]

    return page(
        redis, keys.monitors_of(owner), limit, cursor, matches if statuses or name is not None else None
    )


def needed_files(redis: Redis, monitor_id: str) -> list[str]:
    """The store keys that a monitor cannot do without. A lost state is made again from them."""
    blocks = texts(redis.zrange(keys.monitor_blocks(monitor_id), 0, -1))
    return [settings_key(redis, monitor_id), *blocks] if blocks else []


def update(backend: Backend, owner: str, monitor_id: str, changes: Mapping[str, Any]) -> None:
    """Change a monitor's name or settings."""

    def change(monitor: MonitorRecord, transaction: Pipeline) -> None:
        transaction.multi()
        monitor.name = changes.get("name", monitor.name)
        monitor.settings = MonitorSettings.model_validate({**dict(monitor.settings), **changes})
        records.save(transaction, monitor)

    records.changing(backend.redis, owner, monitor_id, change)
    if "callback_url" in changes:
        readdress(backend.redis, monitor_id, changes["callback_url"])


def delete(backend: Backend, monitor_id: str) -> None:
    """Delete a monitor, with its job and all of its files."""
    redis = backend.redis
    if (monitor := records.find(redis, monitor_id)) is None:
        return

    def forget(writes: Pipeline) -> None:
        if monitor.idempotency_key:
            writes.delete(keys.monitor_idempotency(monitor.owner, monitor.idempotency_key))
        writes.zrem(keys.monitors_of(monitor.owner), monitor_id)
        writes.zrem(keys.MONITORS_BEHIND, monitor_id)
        writes.zrem(keys.MONITORS_DUE, monitor_id)
        writes.srem(keys.MONITORS, monitor_id)
        writes.unlink(*keys.parts_of_monitor(monitor_id), keys.monitor(monitor_id))

    states = filter(None, [monitor.state, *monitor.checkpoints.values()])
    remove(redis, backend.store, [*needed_files(redis, monitor_id), *states], forget)
    readdress(redis, monitor_id, None)
    if monitor.job:
        backend.jobs.delete(monitor.job)
    with suppress(Error):  # what was being written meanwhile, or waits in the trash for a later time
        for file in list(backend.store.list(folder_of(monitor_id))):
            backend.store.delete(file.key)
