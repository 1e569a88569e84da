"""A monitor's files: its settings, its state, and its rows in blocks. None is ever written twice."""

import time
from bisect import bisect_right
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Self

import numpy as np
from redis import Redis, RedisError
from redis.client import Pipeline

from sparse_apca.errors import DataLostError
from sparse_apca.monitor.rows import joined, take
from sparse_apca.monitor.state import MonitorState, Settings
from sparse_apca.panel.panel import Panel, Stored
from worker import keys
from worker.backend import Backend
from worker.jobs.records import new_id
from worker.jobs.removal import stage_file
from worker.monitors import records
from worker.replies import text, texts
from worker.storage.blobs import get_blob, put_blob

FOLDER = "monitors"
BLOCK_CELLS = 2**18
BLOCK_PERIODS = 4096
"""Checking a repeated row reads its whole block, so blocks are small."""
READERS = 8
"""A refit reads a file for each append, and a bucket is slow to answer each."""
ABANDONED_SECONDS = 60

Blocks = dict[str, int]
"""The store keys of blocks of rows, each with the position of its first row, in order."""


def folder_of(monitor_id: str) -> str:
    return f"{FOLDER}/{monitor_id}"


def origin_key(monitor_id: str) -> str:
    """The store key of the monitor's state before its first period, which holds its settings."""
    return f"{folder_of(monitor_id)}/origin"


def settings_key(redis: Redis, monitor_id: str) -> str:
    """The store key of that state under the monitor's present settings."""
    monitor = records.find(redis, monitor_id)
    return (monitor and monitor.origin) or origin_key(monitor_id)


def load_state(backend: Backend, key: str) -> MonitorState:
    return MonitorState.from_stored(*get_blob(backend.store, key))


def load_origin(backend: Backend, monitor_id: str) -> MonitorState:
    try:
        return load_state(backend, key := settings_key(backend.redis, monitor_id))
    except DataLostError as error:
        detail = f"The store has lost the monitor's settings. Restore {key}, or create the monitor again."
        raise DataLostError(error.code, detail) from error


def discard(transaction: Pipeline, files: Iterable[str | None], after_seconds: float = 0) -> None:
    """Have files deleted once the transaction is done. A None among them is passed over."""
    if due := dict.fromkeys(filter(None, files), time.time() + after_seconds if after_seconds else 0):
        transaction.zadd(keys.TRASH, due)


class Drafts:
    """New files of one monitor. They are swept away unless a transaction keeps them."""

    def __init__(self, backend: Backend, monitor_id: str):
        self._backend, self._monitor_id = backend, monitor_id
        self.keys: list[str] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(RedisError):
            self.abandon()

    def origin(self, state: MonitorState) -> None:
        """Write the `state` that has taken in no period."""
        self._write(origin_key(self._monitor_id), state.stored())

    def settings(self, settings: Settings) -> str:
        """Write an origin with other `settings`, and return its key."""
        return self._write(self._new_key("origin"), MonitorState(settings).stored())

    def state(self, state: MonitorState) -> str:
        """Write `state`, and return its key."""
        return self._write(self._new_key("state"), state.stored())

    def rows(self, rows: Panel, start: int) -> Blocks:
        """Write `rows`, the first of which has the position `start`."""
        size, blocks = min(max(BLOCK_CELLS // len(rows.series), 1), BLOCK_PERIODS), {}
        for at in range(0, len(rows.index), size):
            block = take(rows, slice(at, at + size))
            stored = {"index": block.index, "series": block.series}, {"values": block.values}
            blocks[self._write(self._new_key("rows"), stored)] = start + at
        return blocks

    def keep(self, transaction: Pipeline) -> None:
        """Keep the files, if `transaction` goes through."""
        if self.keys:
            transaction.zrem(keys.TRASH, *self.keys)

    def abandon(self) -> None:
        """Have the files swept soon, unless a transaction has kept them."""
        if self.keys:
            due = dict.fromkeys(self.keys, time.time() + ABANDONED_SECONDS)
            self._backend.redis.zadd(keys.TRASH, due, xx=True)
            self.keys = []

    def _new_key(self, sort: str) -> str:
        return f"{folder_of(self._monitor_id)}/{new_id(sort)}"

    def _write(self, key: str, stored: Stored) -> str:
        stage_file(self._backend.redis, key)
        self.keys.append(key)
        put_blob(self._backend.store, key, *stored)
        return key


class StoredRows:
    """Reads a monitor's accepted rows, and only the blocks that hold the wanted ones."""

    def __init__(self, backend: Backend, monitor_id: str):
        self._backend, self._monitor_id = backend, monitor_id
        self._last_read: dict[str, Panel] = {}
        self.resent = Panel([], [], np.empty((0, 0)))
        """Rows from the caller. They stand in for each lost block of which they have every period."""
        self.restored: dict[str, tuple[Panel, int]] = {}
        """For each such block, its rows and the position of the first."""

    def blocks(self, positions: range) -> Blocks:
        """The blocks that hold the consecutive `positions`."""
        key, start = keys.monitor_blocks(self._monitor_id), positions.start
        with self._backend.redis.pipeline() as reads:
            reads.zrevrangebyscore(key, start, 0, start=0, num=1, withscores=True)
            reads.zrangebyscore(key, f"({start}", f"({positions.stop}", withscores=True)
            first, others = reads.execute()
        return {text(block): int(score) for block, score in first + others}

    def at(self, positions: range) -> Panel:
        """The periods at the consecutive `positions`."""
        blocks = self.blocks(positions)
        parts = [
            take(part, slice(max(positions.start - start, 0), positions.stop - start))
            for part, start in zip(self._read(list(blocks)), blocks.values(), strict=True)
        ]
        if sum(len(part.index) for part in parts) != len(positions):
            raise self._lost()
        return parts[0] if len(parts) == 1 else joined(parts)

    def known(self, labels: list[str]) -> Panel:
        """The periods of those `labels` that the monitor has accepted."""
        scores = self._backend.redis.zmscore(keys.monitor_periods(self._monitor_id), labels)
        if not (places := [int(one) for one in scores if one is not None]):
            return Panel([], [], np.empty((0, 0)))
        blocks = self.blocks(range(min(places), max(places) + 1))
        names, starts = list(blocks), list(blocks.values())
        if not names:
            raise self._lost()
        holding = sorted({bisect_right(starts, at) - 1 for at in places})
        rows = joined(self._read([names[at] for at in holding]))
        wanted = set(labels)
        return take(rows, [at for at, label in enumerate(rows.index) if label in wanted])

    def _read(self, blocks: Sequence[str]) -> list[Panel]:
        """One refit's window is mostly the last one's, so the largest read so far is kept."""
        found = {key: self._last_read[key] for key in blocks if key in self._last_read}
        if len(missing := [key for key in blocks if key not in found]) > READERS:
            with ThreadPoolExecutor(READERS) as threads:
                found |= zip(missing, threads.map(self._load, missing), strict=True)
        else:
            found |= {key: self._load(key) for key in missing}
        if len(found) >= len(self._last_read) // 2:
            self._last_read = found
        return [found[key] for key in blocks]

    def _load(self, key: str) -> Panel:
        try:
            fields, arrays = get_blob(self._backend.store, key)
        except DataLostError as error:
            return self._restore(key, error)
        return Panel(fields["index"], fields["series"], arrays["values"])

    def _restore(self, key: str, error: DataLostError) -> Panel:
        redis, listing = self._backend.redis, keys.monitor_blocks(self._monitor_id)
        if (start := redis.zscore(listing, key)) is None:  # a correction has just replaced it
            raise error
        following = redis.zrangebyscore(listing, f"({start}", "+inf", start=0, num=1, withscores=True)
        stop = f"({following[0][1]}" if following else "+inf"
        labels = texts(redis.zrangebyscore(keys.monitor_periods(self._monitor_id), start, stop))
        places = {label: at for at, label in enumerate(self.resent.index)}
        if not labels:
            raise self._lost()
        if not places.keys() >= set(labels):
            raise DataLostError(
                error.code,
                f"The store has lost the rows from {labels[0]} to {labels[-1]}. Send all of them again in one "
                f"call, or restore {key} from a backup.",
            ) from error
        self.restored[key] = take(self.resent, [places[label] for label in labels]), int(start)
        return self.restored[key][0]

    def _lost(self) -> DataLostError:
        detail = (
            f"Redis no longer lists all rows of {self._monitor_id}. Restore it, or create the monitor again."
        )
        return DataLostError("data_missing", detail)


def list_rows(transaction: Pipeline, monitor_id: str, labels: list[str], blocks: Blocks) -> None:
    """Make the blocks that `Drafts.rows` wrote a monitor's. A known label moves to its new position."""
    start = min(blocks.values())
    transaction.zadd(keys.monitor_blocks(monitor_id), blocks)
    transaction.zadd(keys.monitor_periods(monitor_id), {label: at for at, label in enumerate(labels, start)})
