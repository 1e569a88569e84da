"""Where panels and results live: a directory, or an S3 bucket. A write is whole or absent."""

import errno
import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Protocol
from urllib.parse import unquote, urlsplit
from uuid import uuid4

from sparse_apca.errors import StorageFullError, UnavailableError
from worker.logs import log

RESERVE_BYTES = 256 * 2**20

Chunks = Sequence[bytes | memoryview]


class Store(Protocol):
    def put(self, key: str, chunks: Chunks) -> None: ...

    def get(self, key: str) -> bytes:
        """Raises FileNotFoundError if there is no such key."""

    def delete(self, key: str) -> None: ...


@contextmanager
def storage_errors(also: type[Exception] = OSError) -> Iterator[None]:
    """Turn a failure of the disk or the bucket into a problem that says to try again."""
    try:
        yield
    except (OSError, also) as error:
        log.warning("storage failed: %s", error)
        if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            detail = "The service's disk is full. Delete old panels and fits, or ask the operator for space."
            raise StorageFullError("storage_full", detail) from error
        detail = "The store cannot be reached. Try again shortly; the operator's log has the cause."
        raise UnavailableError("store_unavailable", detail, headers={"Retry-After": "5"}) from error


class DirectoryStore:
    def __init__(self, root: Path):
        self._root = root

    def put(self, key: str, chunks: Chunks) -> None:
        path = self._root / key
        draft = self._drafts(key) / uuid4().hex
        with storage_errors():
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                self._require_room(sum(map(len, chunks)))
                draft.parent.mkdir(parents=True, exist_ok=True)
                with draft.open("wb") as file:
                    file.writelines(chunks)
                    file.flush()
                    os.fsync(file.fileno())
                draft.replace(path)
                _sync_directory(path.parent)
            finally:
                self._drop_drafts(key, draft.name)

    def get(self, key: str) -> bytes:
        with storage_errors(), suppress(FileNotFoundError):
            return (self._root / key).read_bytes()
        raise FileNotFoundError(key)

    def delete(self, key: str) -> None:
        with storage_errors():
            (self._root / key).unlink(missing_ok=True)
            self._drop_drafts(key, "*")  # what a killed writer left

    def _require_room(self, size: int) -> None:
        """Redis often shares the disk. If it cannot write, nothing can be read or deleted either."""
        disk = shutil.disk_usage(self._root)
        if disk.free - size < min(RESERVE_BYTES, disk.total // 10):
            raise OSError(errno.ENOSPC, "only the reserve is left", str(self._root))

    def _drafts(self, key: str) -> Path:
        return self._root / "drafts" / key.replace("/", "-")

    def _drop_drafts(self, key: str, pattern: str) -> None:
        with suppress(OSError):
            for draft in self._drafts(key).glob(pattern):
                draft.unlink()
            self._drafts(key).rmdir()


def _sync_directory(directory: Path) -> None:
    """A rename is on disk only once its directory is."""
    descriptor = os.open(directory, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


@cache
def open_store(url: str) -> Store:
    if url.startswith("s3://"):
        from worker.storage.s3 import S3Store

        return S3Store(url)
    return DirectoryStore(Path(unquote(urlsplit(url).path) if url.startswith("file://") else url))


def check_store(store: Store) -> None:
    """Raise a problem unless the store takes a write."""
    key = f"probes/{uuid4().hex}"
    store.put(key, [b"probe"])
    store.delete(key)
