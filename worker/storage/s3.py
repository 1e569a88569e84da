"""The S3 store. Credentials, region and endpoint come from the usual AWS_* variables."""

import os
from contextlib import suppress
from datetime import timedelta

import obstore.store
from obstore.exceptions import BaseError

from worker.storage.store import Chunks, storage_errors


class S3Store:
    """Its client runs threads that do not survive a fork: a process that forks must never use it."""

    def __init__(self, url: str):
        endpoint = os.environ.get("AWS_ENDPOINT_URL") or os.environ.get("AWS_ENDPOINT", "")
        with storage_errors(BaseError):
            self._bucket = obstore.store.S3Store.from_url(
                url,
                client_options={
                    "allow_http": endpoint.startswith("http://"),
                    "timeout": timedelta(minutes=10),
                },
                retry_config={"max_retries": 3, "retry_timeout": timedelta(seconds=10)},
            )

    def put(self, key: str, chunks: Chunks) -> None:
        with storage_errors(BaseError):
            self._bucket.put(key, b"".join(chunks))

    def get(self, key: str) -> bytes:
        with storage_errors(BaseError), suppress(FileNotFoundError):
            return bytes(self._bucket.get(key).bytes())
        raise FileNotFoundError(key)

    def delete(self, key: str) -> None:
        with storage_errors(BaseError), suppress(FileNotFoundError):
            self._bucket.delete(key)
