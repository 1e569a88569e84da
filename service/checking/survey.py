"""Compares the store with Redis, while the service may be running.

A file is listed before its record is looked up, and a record is looked up again after its file was not found.
So nothing that is being written or deleted is taken for a fault.
"""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from itertools import islice

from redis import Redis, RedisError, ResponseError

from sparse_apca.errors import Error
from worker import keys
from worker.backend import Backend
from worker.logs import log
from worker.monitors.files import settings_key
from worker.monitors.register import needed_files
from worker.replies import text
from worker.storage.blobs import read_blob
from worker.storage.interface import StoredFile

RECORD_KEYS: dict[str, Callable[[str], str]] = {
    "panels": keys.panel,
    "results": keys.job,
    "models": keys.job,
    "tables": keys.job,
    "monitors": keys.monitor,
}
"""A file `FOLDER/ID` or `FOLDER/ID/…` is wanted while this Redis key exists. Any other folder is left alone."""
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
    """A fault of a file or a setting. `remedy` says what `repair` does or, with none, what the operator can do."""

    subject: str
    fault: str
    remedy: str
    repair: Callable[[], object] | None = None


@dataclass
class Inventory:
    """The faults that were found, and counts of the files that have a record, and of those with no checksum."""

    findings: list[Finding] = field(default_factory=list)
    n_recorded: int = 0
    n_unverified: int = 0
    has_mismatch: bool = False

    @property
    def are_strangers(self) -> bool:
        """Whether Redis and the store differ and have nothing in common, as when one is lost or the wrong one."""
        return self.has_mismatch and not self.n_recorded


def survey(backend: Backend) -> Inventory:
    """Read every record and file. Nothing is changed."""
    found = Inventory(list(_unsafe_settings(backend.redis)))
    for folder, record_key in RECORD_KEYS.items():
        listed = set()
        for file, is_in_use, is_stray in _classified(backend, backend.store.list(folder)):
            listed.add(file.key)
            if is_in_use:
                found.n_recorded += 1
                _read(backend, file.key, found)
            elif is_stray:
                found.has_mismatch = True
                fault = f"no record points to it ({file.size:,} bytes)"
                repair = partial(_delete_if_stray, backend, file)
                found.findings.append(Finding(file.key, fault, "delete the file", repair))
        start = record_key("")
        for record in {text(key) for key in backend.redis.scan_iter(f"{start}*", count=BATCH)}:
            for key in _needed(backend, folder, record.removeprefix(start)):
                if key not in listed:
                    _read(backend, key, found)
    for file in (file for folder in SCRATCH_FOLDERS for file in backend.store.list(folder)):
        if file.modified < time.time() - ABANDONED_AFTER_SECONDS:
            repair = partial(backend.store.delete, file.key)
            found.findings.append(Finding(file.key, "left by a killed process", "delete the file", repair))
    return found


def watch_for_strays(backend: Backend) -> None:
    """Warn of files with no record: now, and whenever Redis loses its data. It never returns."""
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
    for folder in RECORD_KEYS:
        files = islice(backend.store.list(folder), FILES_LOOKED_AT)
        count += sum(is_stray for _, _, is_stray in _classified(backend, files))
    if count:
        log.warning(
            "the store has at least %s files with no record in Redis. Redis may have lost its data, or be another "
            "deployment's. Restore it, or run `sparse-apca check` to list the files and free their space",
            count,
        )


def _classified(backend: Backend, files: Iterable[StoredFile]) -> Iterator[tuple[StoredFile, bool, bool]]:
    """Each file, whether its record uses it, and whether it is a stray. One that is neither is coming or going."""
    remaining = iter(files)
    while batch := list(islice(remaining, BATCH)):
        # One transaction, since a file passes from one of these three to another.
        with backend.redis.pipeline() as reads:
            for file in batch:
                folder, record_id = file.key.split("/")[:2]
                reads.exists(RECORD_KEYS[folder](record_id))
                reads.exists(keys.holders(file.key))
                reads.zscore(keys.TRASH, file.key)
            answers = reads.execute()
        for file, record, users, due in zip(batch, answers[::3], answers[1::3], answers[2::3], strict=True):
            is_in_trash = due is not None
            yield file, bool(record) and not is_in_trash, not (record or users or is_in_trash)


def _delete_if_stray(backend: Backend, file: StoredFile) -> None:
    if next(_classified(backend, [file]))[2]:
        backend.store.delete(file.key)


def _needed(backend: Backend, folder: str, record_id: str) -> list[str]:
    """The files in a folder that a record cannot do without by now."""
    if folder == "monitors":
        return needed_files(backend.redis, record_id)
    if folder == "panels":
        is_needed = bool(backend.redis.exists(keys.panel(record_id)))
    elif (job := backend.jobs.lifecycle.record(record_id)) is None:
        is_needed = False
    elif folder == "tables":
        is_needed = job.has_tables
    else:
        is_needed = job.kind == "fit" and job.status == "succeeded"
    return [f"{folder}/{record_id}"] if is_needed else []


def _read(backend: Backend, key: str, found: Inventory) -> None:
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
    folder, record_id = key.split("/")[:2]
    is_needed = key in _needed(backend, folder, record_id)
    if code == "data_missing" and not is_needed:
        return  # deleted a moment ago
    found.has_mismatch |= code == "data_missing"
    fault = "damaged" if code == "data_damaged" else "missing, though its record is there"
    repair: Callable[[], object] | None = None
    if not is_needed:  # such as a monitor's state, which its rows give again
        remedy, repair = "delete the file", partial(backend.store.delete, key)
    elif folder == "monitors" and key != settings_key(backend.redis, record_id):
        remedy = f"restore it from a backup, or have the rows of {record_id} sent again"
    elif folder in ("monitors", "models"):  # the verdicts, or the fit's result, are still good
        remedy = f"restore it from a backup, or have {record_id} deleted"
    else:
        delete = backend.panels.delete if folder == "panels" else backend.jobs.delete
        remedy, repair = f"delete {record_id}", partial(delete, record_id)
    found.findings.append(Finding(key, fault, remedy, repair))


def _unsafe_settings(redis: Redis) -> Iterator[Finding]:
    with suppress(ResponseError):  # a hosted Redis may not tell
        info = redis.info()
        if not info.get("aof_enabled", True):
            yield Finding("Redis", "it keeps no log, so a restart loses jobs", "set appendonly yes")
        if info.get("maxmemory") and info.get("maxmemory_policy", "noeviction") != "noeviction":
            yield Finding("Redis", "it drops records when it is full", "set maxmemory-policy noeviction")
