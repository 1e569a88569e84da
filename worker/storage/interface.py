"""What every store offers, and how its failures are told."""

import errno
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple, Protocol

from sparse_apca.errors import Error, StorageFullError, UnavailableError
from worker.logs import log

Chunks = Sequence[bytes | memoryview]


class StoredFile(NamedTuple):
    """A line of a store's listing: the key, the size in bytes, and the Unix time of the last write."""

    key: str
    size: int
    modified: float


class Store(Protocol):
    """Bytes by key, such as `panels/pnl_5f0c1a`. A write is whole or absent.

    While the store cannot be reached, every method raises an error with the code `store_unavailable`.
    """

    def put(self, key: str, chunks: Chunks) -> None:
        """Write `chunks`, one after another, as the content of `key`."""

    def get(self, key: str) -> bytes:
        """The content of `key`. Raises FileNotFoundError if there is no such key."""

    def delete(self, key: str) -> None:
        """Delete `key`, if it exists."""

    def list(self, prefix: str) -> Iterator[StoredFile]:
        """Every file under the folder `prefix`, such as `panels`, in no fixed order."""


def store_unavailable() -> Error:
    """The error that tells a caller to try again."""
    detail = "The store cannot be reached. Try again shortly; the operator's log has the cause."
    return UnavailableError("store_unavailable", detail, headers={"Retry-After": "5"})


@contextmanager
def storage_errors(also: type[Exception] = OSError) -> Iterator[None]:
    """Log a failure of the disk or the bucket, and raise `storage_full` or `store_unavailable` in its place."""
    try:
        yield
    except (OSError, also) as error:
        log.warning("storage failed: %s", str(error).partition("\n\n")[0])
        if getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            detail = "The service's disk is full. Delete old panels and fits, or ask the operator for space."
            raise StorageFullError("storage_full", detail) from error
        raise store_unavailable() from error
