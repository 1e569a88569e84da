"""A store in a directory, which notices when that directory is moved away or unmounted."""

import errno
import os
import shutil
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from uuid import uuid4

from redis import Redis, RedisError

from worker import keys
from worker.storage.interface import Chunks, StoredFile, storage_errors

RESERVE_BYTES = 256 * 2**20
KNOWN_DIRECTORIES = "apca:stores"
"""The Redis set of the paths at which a store has been set up."""


class DirectoryStore:
    """A `Store` with one file per key.

    A store is known by its folder `drafts`. A path without one is either new, or what is left when the disk is
    unmounted or the directory moved. Only Redis can tell which, so it remembers the paths that were set up.

    Without Redis, only a loss in this object's lifetime is noticed.
    """

    def __init__(self, root: Path, redis: Redis | None = None):
        self._root = root.absolute()
        self._redis = redis
        self._was_seen = False

    def put(self, key: str, chunks: Chunks) -> None:
        """Write `chunks` as the content of `key`, and return once they are on the disk."""
        path = self._root / key
        draft = self._drafts(key) / uuid4().hex
        with storage_errors():
            self._set_up()
            try:
                self._require_room(sum(map(len, chunks)))
                draft.parent.mkdir(exist_ok=True)
                with draft.open("wb") as file:
                    file.writelines(chunks)
                    file.flush()
                    os.fsync(file.fileno())
                self._make_folder(path.parent)
                draft.replace(path)
                _sync_directory(path.parent)
            finally:
                self._drop_drafts(key, draft.name)

    def get(self, key: str) -> bytes:
        """The content of `key`. Raises FileNotFoundError only if the store is there and lacks it."""
        with storage_errors():
            for _ in range(2):  # the directory may have come back between the read and the look
                with suppress(FileNotFoundError):
                    return (self._root / key).read_bytes()
                self._require_not_lost()
        raise FileNotFoundError(key)

    def delete(self, key: str) -> None:
        """Delete `key`, and whatever a killed writer left of it."""
        with storage_errors():
            self._require_not_lost()
            (self._root / key).unlink(missing_ok=True)
            self._drop_drafts(key, "*")
            if key.count("/") > 1:
                with suppress(OSError):  # a record's own folder goes with its last file
                    (self._root / key).parent.rmdir()

    def list(self, prefix: str) -> Iterator[StoredFile]:
        """Every file under the folder `prefix`."""
        with storage_errors():
            self._require_not_lost()
            for folder, _, names in os.walk(self._root / prefix, onerror=_raise_unless_deleted):
                for path in (Path(folder, name) for name in names):
                    with suppress(FileNotFoundError):
                        status = path.stat()
                        yield StoredFile(str(path.relative_to(self._root)), status.st_size, status.st_mtime)
            self._require_not_lost()

    def _is_there(self) -> bool:
        # Some backup tools leave out empty folders, such as `drafts`.
        folders = "drafts", "panels", "results"
        return any((self._root / name).is_dir() for name in folders)

    def _require_not_lost(self) -> None:
        if not self._is_there() and (self._was_seen or self._is_known()) and not self._is_there():
            raise OSError(
                f"the store's directory {self._root} is gone or empty. Mount it or move it back. "
                f"If it is lost for good, start a new one with: mkdir -p {self._root / 'drafts'}"
            )

    def _is_known(self) -> bool:
        if self._redis is None:
            return False
        if self._redis.exists(KNOWN_DIRECTORIES):
            return bool(self._redis.sismember(KNOWN_DIRECTORIES, str(self._root)))
        return bool(self._redis.exists(keys.SEQUENCE))  # the first release stored data and noted no path

    def _set_up(self) -> None:
        if not self._is_there():
            self._require_not_lost()
            self._root.mkdir(parents=True, exist_ok=True)
        self._make_folder(self._root / "drafts")
        if not self._was_seen and self._redis is not None:
            with suppress(RedisError):  # if Redis refuses writes, the next process notes it
                if not self._redis.sismember(KNOWN_DIRECTORIES, str(self._root)):
                    self._redis.sadd(KNOWN_DIRECTORIES, str(self._root))
        self._was_seen = True

    def _make_folder(self, folder: Path) -> None:
        """Never the root itself, which may have gone a moment ago."""
        if folder != self._root and not folder.is_dir():
            self._make_folder(folder.parent)
            folder.mkdir(exist_ok=True)
            _sync_directory(folder.parent)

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


def _raise_unless_deleted(error: OSError) -> None:
    if not isinstance(error, FileNotFoundError):
        raise error


def _sync_directory(directory: Path) -> None:
    """A rename is on disk only once its directory is."""
    descriptor = os.open(directory, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
