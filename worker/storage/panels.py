"""The register of panels. The values are in the store; a panel exists once Redis lists it."""

import time
from collections.abc import Iterator
from contextlib import suppress

from redis import Redis
from redis.client import Pipeline
from redis.exceptions import OutOfMemoryError

from sparse_apca.errors import Error, NotFoundError
from sparse_apca.panel.panel import Panel
from worker import keys
from worker.jobs.records import decode, encode, rename_records
from worker.jobs.removal import remove, stage_file
from worker.paging import page
from worker.replies import text
from worker.storage.archive import load_panel, panel_key, save_panel
from worker.storage.store import Store
from worker.storage.summaries import PanelSummary

HELD_BY_RESULTS = "held_by_results"
"""A field that marks the panels whose fits have all been listed among its holders as they succeeded."""


def unknown_panel(panel_id: str) -> Error:
    """The error for a `panel_id` that is no panel's, or another caller's."""
    detail = f"There is no panel {panel_id[:80]}. List yours at GET /v1/panels, or upload it again."
    return NotFoundError("panel_not_found", detail)


class Panels:
    """The panels of all callers. Redis holds the summaries, and the store the values."""

    def __init__(self, redis: Redis, store: Store):
        self._redis = redis
        self.store = store

    def stage(self, panel: Panel, name: str | None = None) -> PanelSummary:
        """Store the values of `panel`, which is called `name`. They are swept away unless it is registered."""
        summary = PanelSummary.of(panel, name)
        stage_file(self._redis, panel_key(summary.id))
        save_panel(self.store, summary.id, panel)
        return summary

    def register(self, owner: str, summary: PanelSummary, transaction: Pipeline) -> None:
        """List a staged panel, as part of a transaction."""
        transaction.hset(
            keys.panel(summary.id), mapping={"owner": owner, "record": encode(summary), HELD_BY_RESULTS: 1}
        )
        transaction.zadd(keys.panels_of(owner), {summary.id: self._redis.incr(keys.SEQUENCE)})
        transaction.zadd(keys.PANEL_AGES, {summary.id: time.time()})
        transaction.zrem(keys.TRASH, panel_key(summary.id))

    def add(self, owner: str, panel: Panel, name: str | None = None) -> PanelSummary:
        """Store and register `panel`, which is called `name`."""
        summary = self.stage(panel, name)
        with self._redis.pipeline() as transaction:
            self.register(owner, summary, transaction)
            transaction.execute()
        return summary

    def get(self, owner: str, panel_id: str) -> PanelSummary:
        """A panel's summary. Another caller's panel is not found."""
        found, record = self._redis.hmget(keys.panel(panel_id), "owner", "record")
        if record is None or text(found) != owner:
            raise unknown_panel(panel_id)
        return PanelSummary.model_validate(decode(record))

    def name(self, panel_id: str) -> str | None:
        """A panel's name, if it exists and has one."""
        summary = self._find(panel_id)
        return summary.name if summary else None

    def load(self, owner: str, panel_id: str) -> Panel:
        """A panel with its values. Another caller's panel is not found."""
        return load_panel(self.store, self.get(owner, panel_id).id)

    def search(
        self, owner: str, limit: int, cursor: int | None, name: str | None = None
    ) -> tuple[Iterator[PanelSummary], int | None]:
        """A page of panels, newest first and read one at a time, and the next cursor. `name` filters them."""

        def matches(ids: list[str]) -> list[bool]:
            return [self.name(panel_id) == name for panel_id in ids]

        ids, following = page(
            self._redis, keys.panels_of(owner), limit, cursor, None if name is None else matches
        )
        return filter(None, map(self._find, ids)), following

    def page(self, owner: str, limit: int, cursor: int | None) -> tuple[list[PanelSummary], int | None]:
        """The same as `search`, with the same `limit` and `cursor`, but the panels come as a list."""
        summaries, following = self.search(owner, limit, cursor)
        return list(summaries), following

    def rename(self, panel_id: str, name: str | None) -> None:
        """Give a panel another name."""
        rename_records(self._redis, keys.panel(panel_id), ("record",), name)

    def delete(self, panel_id: str) -> None:
        """Delete a panel. Its values stay until no job and no result needs them."""
        owner = text(self._redis.hget(keys.panel(panel_id), "owner") or "")

        def forget(writes: Pipeline) -> None:
            writes.zrem(keys.panels_of(owner), panel_id)
            writes.zrem(keys.PANEL_AGES, panel_id)
            writes.delete(keys.panel(panel_id))

        remove(self._redis, self.store, [panel_key(panel_id)], forget)
        with suppress(OutOfMemoryError):  # a sweep may have put it off, while it was held
            self._redis.zadd(keys.TRASH, {panel_key(panel_id): 0}, xx=True)

    def _find(self, panel_id: str) -> PanelSummary | None:
        record = self._redis.hget(keys.panel(panel_id), "record")
        return PanelSummary.model_validate(decode(record)) if record else None
