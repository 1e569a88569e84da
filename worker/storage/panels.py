"""The register of panels. The values are in the store; a panel exists once Redis lists it."""

import time
from typing import Any

from redis import Redis
from redis.client import Pipeline

from sparse_apca.errors import Error, NotFoundError
from sparse_apca.panel.panel import Panel
from worker import keys
from worker.jobs.records import PanelSummary, decode, encode
from worker.paging import page
from worker.storage.archive import load_panel, panel_key, save_panel
from worker.storage.store import Store

ABANDONED_AFTER_SECONDS = 3600


def unknown_panel(panel_id: str) -> Error:
    detail = f"There is no panel {panel_id[:80]}. List yours at GET /v1/panels, or upload it again."
    return NotFoundError("panel_not_found", detail)


class Panels:
    def __init__(self, redis: Redis, store: Store):
        self._redis: Any = redis
        self._store = store

    def stage(self, panel: Panel) -> PanelSummary:
        """Store the values. Unless the panel is then registered, they are swept away."""
        summary = PanelSummary.of(panel)
        self._redis.zadd(keys.TRASH, {panel_key(summary.id): time.time() + ABANDONED_AFTER_SECONDS})
        save_panel(self._store, summary.id, panel)
        return summary

    def register(self, owner: str, summary: PanelSummary, transaction: Pipeline) -> None:
        transaction.hset(keys.panel(summary.id), mapping={"owner": owner, "record": encode(summary)})
        transaction.zadd(keys.panels_of(owner), {summary.id: self._redis.incr(keys.SEQUENCE)})
        transaction.zadd(keys.PANEL_AGES, {summary.id: time.time()})
        transaction.zrem(keys.TRASH, panel_key(summary.id))

    def add(self, owner: str, panel: Panel) -> PanelSummary:
        summary = self.stage(panel)
        with self._redis.pipeline() as transaction:
            self.register(owner, summary, transaction)
            transaction.execute()
        return summary

    def get(self, owner: str, panel_id: str) -> PanelSummary:
        found, record = self._redis.hmget(keys.panel(panel_id), "owner", "record")
        if found != owner.encode():
            raise unknown_panel(panel_id)
        return PanelSummary.model_validate(decode(record))

    def load(self, owner: str, panel_id: str) -> Panel:
        return load_panel(self._store, self.get(owner, panel_id).id)

    def page(self, owner: str, limit: int, cursor: int | None) -> tuple[list[PanelSummary], int | None]:
        ids, following = page(self._redis, keys.panels_of(owner), limit, cursor)
        records = (self._redis.hget(keys.panel(panel_id), "record") for panel_id in ids)
        return [PanelSummary.model_validate(decode(record)) for record in records if record], following

    def delete(self, panel_id: str) -> None:
        """The values stay until no job needs them."""
        owner = self._redis.hget(keys.panel(panel_id), "owner") or b""
        with self._redis.pipeline() as transaction:
            transaction.delete(keys.panel(panel_id))
            transaction.zrem(keys.panels_of(owner.decode()), panel_id)
            transaction.zrem(keys.PANEL_AGES, panel_id)
            transaction.zadd(keys.TRASH, {panel_key(panel_id): 0})
            transaction.execute()
