"""The store's folders, and the Redis records to which their files belong. Any other folder is left alone."""

from collections.abc import Callable
from dataclasses import dataclass

from worker import keys
from worker.backend import Backend
from worker.monitors.register import needed_files


@dataclass(frozen=True)
class Holding:
    """One folder of the store. Its files are made by `put_blob`, and named `FOLDER/ID` or `FOLDER/ID/…`.

    Parameters
    ----------
    folder : Its name.
    record_key : The Redis key of the record with an id. A file is wanted while that key exists.
    must_exist : Whether the record with an id needs the file `FOLDER/ID` by now.
    delete_record : Deletes the record with an id and its files, once one is lost. None if it is still of use.
    grace_seconds : How long a new file may wait for its record. Zero suits a writer that makes the record first,
        or lists the file in `keys.TRASH` while it writes.
    parts : The files `FOLDER/ID/…` that the record with an id cannot do without.
    """

    folder: str
    record_key: Callable[[str], str]
    must_exist: Callable[[Backend, str], bool] = lambda backend, record_id: False
    delete_record: Callable[[Backend, str], object] | None = None
    grace_seconds: float = 0
    parts: Callable[[Backend, str], list[str]] = lambda backend, record_id: []

    def needed(self, backend: Backend, record_id: str) -> list[str]:
        """The store keys that the record `record_id` in `backend` needs by now."""
        whole = [f"{self.folder}/{record_id}"] if self.must_exist(backend, record_id) else []
        return whole + self.parts(backend, record_id)


def _is_panel(backend: Backend, panel_id: str) -> bool:
    return bool(backend.redis.exists(keys.panel(panel_id)))


def _is_successful_fit(backend: Backend, job_id: str) -> bool:
    job = backend.jobs.lifecycle.record(job_id) if job_id.startswith("fit_") else None
    return job is not None and job.status == "succeeded"


def _has_tables(backend: Backend, job_id: str) -> bool:
    job = backend.jobs.lifecycle.record(job_id)
    return job is not None and job.has_tables


def _delete_job(backend: Backend, job_id: str) -> None:
    backend.jobs.delete(job_id)


HOLDINGS = (
    Holding("panels", keys.panel, _is_panel, lambda backend, panel_id: backend.panels.delete(panel_id)),
    Holding("results", keys.job, _is_successful_fit, _delete_job),
    Holding("models", keys.job, _is_successful_fit),
    Holding("tables", keys.job, _has_tables, _delete_job),
    # A monitor with a lost file still has its verdicts, so a repair never deletes it.
    Holding("monitors", keys.monitor, parts=lambda backend, id: needed_files(backend.redis, id)),
)
