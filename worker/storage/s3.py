"""The S3 store. Credentials, region and endpoint come from the usual AWS_* variables."""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from functools import cached_property

import obstore.store
from obstore.exceptions import BaseError

from worker.storage.interface import Chunks, StoredFile, storage_errors, store_unavailable

LARGE_WRITE_BYTES = 2**18
LARGE_WRITE_PATIENCE = 24
"""The timeout also runs while a part is sent, so a large write gets this many times as long."""
OUTAGE_MEMORY_SECONDS = 30
_ENDPOINT_VARIABLES = "AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"


class S3Store:
    """A `Store` with one object per key.

    Its client runs threads that do not survive a fork: a process that forks must never use it.

    A request is tried once more if the server stays silent for `timeout` seconds.
    """

    def __init__(self, url: str, timeout: float = 5):
        self._url, self._timeout = url, timeout
        self._bucket = self._connect(timeout)
        self._failed_at = -float("inf")
        self._trial = threading.Lock()

    def put(self, key: str, chunks: Chunks) -> None:
        """Write `chunks` as the content of `key`."""
        content = b"".join(chunks)
        with self._reaching():
            if len(content) < LARGE_WRITE_BYTES:
                self._bucket.put(key, content)
                return
            with _if_it_exists():
                self._bucket.head(key)  # a frozen server shows here, within the short timeout
            self._patient_bucket.put(key, content, max_concurrency=4)

    def get(self, key: str) -> bytes:
        """The content of `key`. Raises FileNotFoundError only if the bucket is there and lacks it."""
        with self._reaching(), _if_it_exists():
            return bytes(self._bucket.get(key).bytes())
        raise FileNotFoundError(key)

    def delete(self, key: str) -> None:
        """Delete `key`, if it exists."""
        with self._reaching(), _if_it_exists():
            self._bucket.delete(key)

    def list(self, prefix: str) -> Iterator[StoredFile]:
        """Every object under the folder `prefix`."""
        with storage_errors(BaseError):
            for batch in self._bucket.list(prefix):
                for one in batch:
                    yield StoredFile(one["path"], one["size"], one["last_modified"].timestamp())

    @cached_property
    def _patient_bucket(self) -> obstore.store.S3Store:
        return self._connect(self._timeout * LARGE_WRITE_PATIENCE)

    def _connect(self, timeout: float) -> obstore.store.S3Store:
        endpoint = next(filter(None, map(os.environ.get, _ENDPOINT_VARIABLES)), "")
        allow_http = endpoint.lower().startswith("http://")
        with storage_errors(BaseError):
            return obstore.store.S3Store.from_url(
                self._url,
                config={"disable_bulk_delete": True},  # some providers lack it, and keys go one by one
                client_options={
                    "allow_http": allow_http,
                    "connect_timeout": timedelta(seconds=self._timeout),
                    "read_timeout": timedelta(seconds=timeout),
                    "timeout": timedelta(minutes=10),
                },
                retry_config={"max_retries": 3, "retry_timeout": timedelta(seconds=1.5 * timeout)},
            )

    @contextmanager
    def _reaching(self) -> Iterator[None]:
        """In an outage, one call at a time tries the server. Otherwise waiting calls would take every thread."""
        in_outage = time.monotonic() - self._failed_at < OUTAGE_MEMORY_SECONDS
        if in_outage and not self._trial.acquire(blocking=False):
            raise store_unavailable()
        started = time.monotonic()
        with storage_errors(BaseError):
            try:
                yield
                self._failed_at = -float("inf")
            except (OSError, BaseError):
                if time.monotonic() - started >= self._timeout:
                    self._failed_at = time.monotonic()
                raise
            finally:
                if in_outage:
                    self._trial.release()


@contextmanager
def _if_it_exists() -> Iterator[None]:
    """S3 answers 404 for a missing bucket too, and that is an outage."""
    try:
        yield
    except FileNotFoundError as error:
        if "NoSuchBucket" in str(error):
            raise
