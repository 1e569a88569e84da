"""The register of fits: accept, look up, list and delete."""

import sys
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import orjson
from redis import Redis
from redis.client import Pipeline
from redis.exceptions import OutOfMemoryError

from sparse_apca.errors import BusyError, Error, InputError, NotFoundError
from sparse_apca.schema.options import tables_of
from sparse_apca.schema.requests import FitRequest
from worker import keys
from worker.jobs.lifecycle import Lifecycle, bookkeeping_of, unfinished_sets
from worker.jobs.queues import withdraw
from worker.jobs.records import JobRecord, JobState, StoredFit, decode, rename_records
from worker.jobs.removal import remove, stage_file
from worker.paging import page
from worker.replies import text, transact
from worker.settings import PREFIX, Settings
from worker.storage.archive import load_tables, panel_key, save_tables, tables_key
from worker.storage.panels import HELD_BY_RESULTS, Panels, unknown_panel
from worker.storage.summaries import PanelSummary

TABLES = tuple(tables_of(FitRequest))
"""The fields of a request that can be megabytes long. They are kept in the store, and not in Redis."""


class Idempotency(NamedTuple):
    """A caller's Idempotency-Key, and a fingerprint of the body that came with it."""

    key: str
    fingerprint: str


def unknown_fit(job_id: str) -> Error:
    """The error for a `job_id` that is no fit's, or another caller's."""
    return NotFoundError("fit_not_found", f"There is no fit {job_id[:80]}. List yours at GET /v1/fits.")


def result_holder(job_id: str) -> str:
    """What stands among a panel's holders for a fit's result, whose report and explanations need the values."""
    return f"result:{job_id}"


def with_tables(request: FitRequest, tables: dict[str, bytes]) -> FitRequest:
    """Put the JSON of each of the `TABLES` back into the part of a request that Redis holds."""
    fields = {name: orjson.loads(table) for name, table in tables.items()}
    return FitRequest.model_validate(request.model_dump() | fields)


class Jobs:
    """The fits of all callers."""

    def __init__(self, redis: Redis, panels: Panels, settings: Settings):
        self._redis = redis
        self._panels = panels
        self._store = panels.store
        self._settings = settings
        self.lifecycle = Lifecycle(redis, settings)

    def accept(
        self,
        owner: str,
        request: FitRequest,
        *,
        staged: PanelSummary | None = None,
        idempotency: Idempotency | None = None,
        request_id: str | None = None,
    ) -> str:
        """Queue a fit and return its id. The job and a staged panel appear together or not at all.

        If a fit was already made under `idempotency`, that fit's id is returned.
        """
        job = JobRecord.new(
            "fit",
            owner,
            panel_id=str(request.panel_id),
            name=request.name,
            request_id=request_id,
            idempotency_key=idempotency.key if idempotency else None,
            wants_callback=request.callback_url is not None,
        )
        job.panel_name = staged.name if staged else self._panels.name(job.panel_id)
        if tables := request.model_dump(
            mode="json", include={name for name in TABLES if getattr(request, name)}
        ):
            job.has_tables, request = True, request.model_copy(update=dict.fromkeys(tables))
            stage_file(self._redis, tables_key(job.id))
            save_tables(self._store, job.id, {name: orjson.dumps(table) for name, table in tables.items()})

        def attempt(transaction: Pipeline) -> str:
            if self._redis.exists(keys.job(job.id)):  # the last try went through, and its reply was lost
                return job.id
            if earlier := self.replayed(owner, idempotency):
                return earlier
            self.require_room(owner)
            if not staged and not self._redis.exists(keys.panel(job.panel_id)):
                raise unknown_panel(job.panel_id)
            transaction.multi()
            if staged:
                self._panels.register(owner, staged, transaction)
            if idempotency:
                transaction.hset(
                    keys.idempotency(owner, idempotency.key),
                    mapping={"job_id": job.id, "fingerprint": idempotency.fingerprint},
                )
            self.lifecycle.add(job, request, transaction)
            transaction.zadd(keys.jobs_of(owner), {job.id: self._redis.incr(keys.SEQUENCE)})
            transaction.zrem(keys.TRASH, tables_key(job.id))
            return job.id

        # Every accepted fit changes the owner's list, so watching it covers the limit and the idempotency key.
        return transact(self._redis, attempt, keys.jobs_of(owner), keys.panel(job.panel_id))

    def replayed(self, owner: str, idempotency: Idempotency | None) -> str | None:
        """The id of the fit that was already made under `idempotency`, if there is one."""
        if idempotency is None:
            return None
        job_id, fingerprint = self._redis.hmget(
            keys.idempotency(owner, idempotency.key), "job_id", "fingerprint"
        )
        if job_id and text(fingerprint) != idempotency.fingerprint:
            raise InputError(
                "idempotency_key_reused",
                f"This Idempotency-Key made job {text(job_id)} from another body. Use a new key for a new fit.",
            )
        return text(job_id) if job_id else None

    def require_room(self, owner: str) -> None:
        """Raise `BusyError` if the caller may have no more unfinished jobs."""
        if self._redis.scard(keys.unfinished_of(owner)) >= self._settings.max_queued_jobs:
            raise BusyError(
                "queue_full",
                f"You have {self._settings.max_queued_jobs} unfinished jobs, the most allowed "
                f"({PREFIX}MAX_QUEUED_JOBS). Wait for some to end, or cancel some.",
                headers={"Retry-After": "5"},
            )

    def get(self, owner: str, job_id: str, *, tables: bool = True) -> StoredFit:
        """The same as `find`, but it raises `NotFoundError` in place of returning None."""
        if job := self.find(job_id, owner, tables=tables):
            return job
        raise unknown_fit(job_id)

    def find(self, job_id: str, owner: str | None = None, *, tables: bool = True) -> StoredFit | None:
        """Look a fit up.

        With an `owner`, another caller's is not found. Without `tables`, the store is not read.
        """
        record, stored = self._redis.hmget(keys.job(job_id), "record", "request")
        job = JobRecord.model_validate(decode(record)) if record else None
        if job is None or stored is None or job.kind != "fit" or owner not in (None, job.owner):
            return None
        request = FitRequest.model_validate(decode(stored) | ({} if tables else dict.fromkeys(TABLES)))
        if tables and job.has_tables:
            request = with_tables(request, load_tables(self._store, job.id))
        state = {name: getattr(job, name) for name in JobState.model_fields}
        return StoredFit(
            **state, progress=self.lifecycle.progress(job), request=request, panel_name=job.panel_name
        )

    def tables(self, job_id: str) -> dict[str, bytes]:
        """The JSON of a fit's groups and events, unparsed, under those names."""
        record, stored = self._redis.hmget(keys.job(job_id), "record", "request")
        request = decode(stored) if stored else {}
        # In format 1, Redis holds the tables too.
        tables = {name: orjson.dumps(request.get(name)) for name in TABLES}
        return tables | (
            load_tables(self._store, job_id) if record and decode(record).get("has_tables") else {}
        )

    def search(
        self, owner: str, limit: int, cursor: int | None, wanted: Callable[[JobRecord], bool] | None = None
    ) -> tuple[list[str], int | None]:
        """A page of fits' ids, newest first, and the cursor of the next page."""

        def matches(ids: list[str]) -> list[bool]:
            with self._redis.pipeline(transaction=False) as reads:
                for job_id in ids:
                    reads.hget(keys.job(job_id), "record")
                records = reads.execute()
            return [bool(one and wanted and wanted(JobRecord.model_validate(decode(one)))) for one in records]

        return page(self._redis, keys.jobs_of(owner), limit, cursor, matches if wanted else None)

    def page(self, owner: str, limit: int, cursor: int | None) -> tuple[list[StoredFit], int | None]:
        """The same as `search`, but with each whole fit in place of its id."""
        ids, following = self.search(owner, limit, cursor)
        return [job for job in map(self.find, ids) if job], following

    def rename(self, job_id: str, name: str | None) -> None:
        """Give a fit another name. Its stored result keeps the old one, which readers replace."""
        rename_records(self._redis, keys.job(job_id), ("record", "request"), name)

    def hold_panel(self, owner: str, panel_id: str) -> None:
        """Make the results of an earlier release keep their panel's values, as newer ones do by themselves."""
        if not self._redis.hexists(keys.panel(panel_id), HELD_BY_RESULTS):
            ids, _ = self.search(
                owner, sys.maxsize, None, lambda job: (job.panel_id, job.status) == (panel_id, "succeeded")
            )
            if ids:
                self._redis.sadd(keys.holders(panel_key(panel_id)), *map(result_holder, ids))

    def delete(self, job_id: str) -> None:
        """Stop a job if need be, and delete it with its files."""
        with suppress(OutOfMemoryError):  # a worker also stops a job whose record is gone
            self.lifecycle.cancel(job_id)
        if (job := self.lifecycle.record(job_id)) is None:
            return
        kind = bookkeeping_of(job)

        def forget(writes: Pipeline) -> None:
            if not job.is_finished:
                withdraw(self._redis, job, writes)
                for waiting in unfinished_sets(job):
                    writes.srem(waiting, job_id)
            if job.idempotency_key:
                writes.delete(keys.idempotency(job.owner, job.idempotency_key))
            for listing in keys.jobs_of(job.owner), keys.JOB_AGES, keys.CALLBACKS:
                writes.zrem(listing, job_id)
            writes.srem(keys.holders(panel_key(job.panel_id)), result_holder(job_id))
            writes.delete(keys.callback_attempts(job_id), keys.job(job_id))

        remove(self._redis, self._store, [*kind.stores(job), *kind.attachments(job)], forget)
        if job.panel_id and not self._redis.exists(keys.panel(job.panel_id)):
            self._panels.delete(job.panel_id)  # again, since this may have been the last to need its values
