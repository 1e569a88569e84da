"""Compares the store with Redis, while the service may be running.

A file is listed before its record is looked up, and a record is looked up again after its file was not found.
So nothing that is being written or deleted is taken for a fault.
"""

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import islice

from redis import Redis, RedisError, ResponseError

from service.checking.holdings import HOLDINGS, Holding
from sparse_apca.errors import Error
from worker import keys
from worker.backend import Backend
from worker.logs import log
from worker.replies import text
from worker.storage.blobs import read_blob
from worker.storage.interface import StoredFile

SCRATCH_FOLDERS = "drafts", "probes"
ABANDONED_AFTER_SECONDS = 3600
BATCH = 500
FILES_LOOKED_AT = 10_000
"""Per folder, when the API looks for files with no record."""
WATCH_SECONDS = 5
WITNESS = "apca:witness"
"""A Redis key that is never deleted. If it is gone, so is the rest of the data."""


@dataclass(frozen=True)
class Finding:
    """A fault.

    Parameters
    ----------
    subject, fault : The file or setting, and what is wrong with it.
    remedy : What `repair` does; or, if there is none, what the operator can do.
    repair : Mends it.
    """

    subject: str
    fault: str
    remedy: str
    repair: Callable[[], object] | None = None


@dataclass
class Survey:
    """The faults that were found, and counts of the files that have a record, and of those with no checksum."""

    findings: list[Finding] = field(default_factory=list)
    n_recorded: int = 0
    n_unverified: int = 0
    has_mismatch: bool = False

    @property
    def are_strangers(self) -> bool:
        """Whether Redis and the store differ and have nothing in common, as when one is lost or the wrong one."""
        return self.has_mismatch and not self.n_recorded


def survey(backend: Backend, holdings: Sequence[Holding] = HOLDINGS) -> Survey:
    """Read every record and file of `holdings` in `backend`. Nothing is changed."""
    found = Survey(list(_unsafe_settings(backend.redis)))
    for holding in holdings:
        listed = set()
        for file, has_record, is_stray in _classified(backend, holding, backend.store.list(holding.folder)):
            listed.add(file.key)
            if has_record:
                found.n_recorded += 1
                _read(backend, holding, file.key, found)
            elif is_stray:
                found.has_mismatch = True
                fault = f"no record points to it ({file.size:,} bytes)"
                repair = partial(_delete_if_stray, backend, holding, file)
                found.findings.append(Finding(file.key, fault, "delete the file", repair))
        for record_id in _record_ids(backend.redis, holding):
            for key in holding.needed(backend, record_id):
                if key not in listed:
                    _read(backend, holding, key, found)
    for file in (file for folder in SCRATCH_FOLDERS for file in backend.store.list(folder)):
        if file.modified < time.time() - ABANDONED_AFTER_SECONDS:
            repair = partial(backend.store.delete, file.key)
            found.findings.append(Finding(file.key, "left by a killed process", "delete the file", repair))
    return found


def watch_for_strays(backend: Backend) -> None:
    """Warn of files with no record in `backend`: now, and whenever Redis loses its data. It never returns."""
    is_due = True
    while True:
        with suppress(RedisError):
            is_due |= bool(backend.redis.set(WITNESS, 1, nx=True))
        with suppress(RedisError, Error):
            if is_due:
                _announce_strays(backend)
                is_due = False
        time.sleep(WATCH_SECONDS)


def _announce_strays(backend: Backend) -> None:
    count = 0
    for holding in HOLDINGS:
        files = islice(backend.store.list(holding.folder), FILES_LOOKED_AT)
        count += sum(is_stray for _, _, is_stray in _classified(backend, holding, files))
    if count:
        log.warning(
            "the store has at least %s files with no record in Redis. Redis may have lost its data, or be another "
            "deployment's. Restore it, or run `sparse-apca check` to list the files and free their space",
            count,
        )


def _classified(
    backend: Backend, holding: Holding, files: Iterable[StoredFile]
) -> Iterator[tuple[StoredFile, bool, bool]]:
    """Each file, whether it has a record, and whether it is a stray. One that is neither is in flight."""
    remaining = iter(files)
    while batch := list(islice(remaining, BATCH)):
        # One transaction, since a file passes from one of these three to another.
        with backend.redis.pipeline() as reads:
            for file in batch:
                reads.exists(holding.record_key(_id_in(file.key)))
                reads.exists(keys.holders(file.key))
                reads.zscore(keys.TRASH, file.key)
            answers = reads.execute()
        for file, record, users, due in zip(batch, answers[::3], answers[1::3], answers[2::3], strict=True):
            is_new = holding.grace_seconds and file.modified > time.time() - holding.grace_seconds
            yield file, bool(record), not (record or users or due is not None or is_new)


def _delete_if_stray(backend: Backend, holding: Holding, file: StoredFile) -> None:
    if next(_classified(backend, holding, [file]))[2]:
        backend.store.delete(file.key)


def _read(backend: Backend, holding: Holding, key: str, found: Survey) -> None:
    record_id = _id_in(key)
    try:
        found.n_unverified += not read_blob(backend.store, key).has_checksum
        return
    except Error as error:
        code = error.code
        if code not in ("data_missing", "data_damaged", "format_too_new"):
            raise
    if code == "format_too_new":
        found.findings.append(Finding(key, "written by a later release", "upgrade, and check again"))
        return
    is_needed = key in holding.needed(backend, record_id)
    if code == "data_missing" and not is_needed:
        return  # deleted a moment ago
    found.has_mismatch |= code == "data_missing"
    fault = "damaged" if code == "data_damaged" else "missing, though its record is there"
    if is_needed and holding.delete_record:
        repair = partial(holding.delete_record, backend, record_id)
        found.findings.append(Finding(key, fault, f"delete {record_id}", repair))
    else:
        found.findings.append(Finding(key, fault, f"restore it from a backup, or have {record_id} deleted"))


def _id_in(key: str) -> str:
    return key.split("/")[1]


def _record_ids(redis: Redis, holding: Holding) -> set[str]:
    start = holding.record_key("")
    return {text(key).removeprefix(start) for key in redis.scan_iter(f"{start}*", count=BATCH)}


def _unsafe_settings(redis: Redis) -> Iterator[Finding]:
    with suppress(ResponseError):  # a hosted Redis may not tell
        info = redis.info()
        if not info.get("aof_enabled", True):
            yield Finding("Redis", "it keeps no log, so a restart loses jobs", "set appendonly yes")
        if info.get("maxmemory") and info.get("maxmemory_policy", "noeviction") != "noeviction":
            yield Finding("Redis", "it drops records when it is full", "set maxmemory-policy noeviction")
