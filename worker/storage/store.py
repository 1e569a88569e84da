"""Where panels and results live: a directory, or an S3 bucket."""

from functools import cache
from pathlib import Path
from urllib.parse import unquote, urlsplit
from uuid import uuid4

from redis import Redis

from worker.settings import load_settings
from worker.storage.directory import RESERVE_BYTES, DirectoryStore
from worker.storage.interface import Chunks, Store, storage_errors

__all__ = [
    "RESERVE_BYTES",
    "Chunks",
    "DirectoryStore",
    "Store",
    "check_store",
    "open_store",
    "storage_errors",
]


def open_store(url: str, redis: Redis | None = None) -> Store:
    """The store at a directory, `file:///directory` or `s3://bucket/prefix`."""
    if url.startswith("s3://"):
        return _open_bucket(url)
    return DirectoryStore(Path(unquote(urlsplit(url).path) if url.startswith("file://") else url), redis)


@cache
def _open_bucket(url: str) -> Store:
    from worker.storage.s3 import S3Store  # its client is large, and most deployments do without

    return S3Store(url, load_settings().store_timeout_seconds)


def check_store(store: Store) -> None:
    """Raise an error unless `store` takes a write."""
    key = f"probes/{uuid4().hex}"
    store.put(key, [b"probe"])
    store.delete(key)
