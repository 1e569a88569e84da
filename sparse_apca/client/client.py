"""`Client`: the library's `fit`, and the rest of the API, on a running service."""

from collections.abc import Iterator
from typing import Any, Literal, Self

from sparse_apca.client.fits import RemoteModel, follow, submit_parts
from sparse_apca.client.monitors import (
    MonitorDetails,
    RemoteMonitor,
    find_monitor,
    list_monitors,
    submit_monitor,
    window_query,
)
from sparse_apca.client.records import FitJob, StoredPanel
from sparse_apca.client.sending import as_submission, further_rows
from sparse_apca.client.transport import PATIENCE_SECONDS, Transport, path_of
from sparse_apca.core.options import Progress
from sparse_apca.errors import InputError
from sparse_apca.ingest.fit_requests import parse_read_options
from sparse_apca.library.labels import as_text
from sparse_apca.library.result import Result
from sparse_apca.library.sources import Source, as_source
from sparse_apca.schema.shocks import PeriodExplanation, Shocks
from sparse_apca.warnings import warn_of


class Client:
    """A running service. Calls are tried again while it is away or busy, and a fit is never queued twice.

    Parameters
    ----------
    url : The service's address.
    api_key : The caller's key, if the service needs one. The default is the variable SPARSE_APCA_API_KEY.
    patience : For how many seconds a call is tried again. An address that has never answered gets three.
    **http_options : Passed to `httpx.Client`, such as `verify`, `proxy` or `timeout`.
    """

    def __init__(
        self,
        url: str = "http://localhost:8000",
        api_key: str | None = None,
        *,
        patience: float = PATIENCE_SECONDS,
        **http_options: Any,
    ):
        self.transport = Transport(url, api_key, patience, **http_options)

    def fit(
        self,
        data: Any = None,
        *,
        timeout: float | None = None,
        progress: Progress | None = None,
        idempotency_key: str | None = None,
        **options: Any,
    ) -> Result:
        """Upload, fit and wait. The result is what `sparse_apca.fit` gives. Ctrl-C cancels the job.

        Parameters
        ----------
        data : Anything that `sparse_apca.fit` takes, or an uploaded panel. Leave it out with `panel_id`.
        timeout : The most seconds to wait. After that, `StillRunningError` is raised and the job goes on.
        progress : It is called with the name of the stage and the share of the work that is done.
        idempotency_key : With the same key, data and options, a later run gets the same job.
        **options : As for `sparse_apca.fit`, and also `panel_id` and `callback_url`.
        """
        job, source = self._submit(data, idempotency_key, options)
        details = follow(self.transport, job.id, timeout, progress, cancel_on_interrupt=True)
        warn_of(details.warnings)
        return Result(details, RemoteModel(self.transport, job.id), source, options.get("day_first"), job.id)

    def submit(self, data: Any = None, *, idempotency_key: str | None = None, **options: Any) -> FitJob:
        """Queue a fit and return at once. It takes what `fit` takes, and `result` waits for it."""
        return self._submit(data, idempotency_key, options)[0]

    def result(
        self,
        id: str,
        *,
        frames: Literal["polars", "pandas"] = "polars",
        timeout: float | None = None,
        progress: Progress | None = None,
    ) -> Result:
        """Wait for a fit that was queued earlier. If it failed, its error is raised.

        Parameters
        ----------
        id : The fit's id.
        frames : The kind of frame that the result's tables have.
        timeout, progress : As for `fit`.
        """
        if frames not in ("polars", "pandas"):
            raise InputError("invalid_request", "frames must be 'polars' or 'pandas'.")
        details = follow(self.transport, id, timeout, progress)
        warn_of(details.warnings)
        return Result(details, RemoteModel(self.transport, id), Source(b"", frames), id=id)

    def job(self, id: str, *, result: bool = True) -> FitJob:
        """The present state of the fit with this `id`. With `result=False` it is small, and suits polling."""
        return self.transport.call(
            FitJob, "GET", path_of("fits", id), params={"view": None if result else "summary"}
        )

    def update_fit(self, id: str, *, name: str | None) -> FitJob:
        """Rename the fit with this `id`, with its result and its report."""
        return self.transport.call(FitJob, "PATCH", path_of("fits", id), json={"name": name})

    def fits(
        self, *, status: str | None = None, panel_id: str | None = None, name: str | None = None
    ) -> Iterator[FitJob]:
        """The caller's fits, newest first, without their results, groups and events.

        Parameters
        ----------
        status, panel_id, name : Each keeps only the fits that match it.
        """
        filters = {"status": status, "panel_id": panel_id, "name": name}
        return self.transport.pages(FitJob, path_of("fits"), view="summary", **filters)

    def shocks(self, id: str, limit: int | None = None, *, start: Any = None, end: Any = None) -> Shocks:
        """The short answer of a fit, in one small call.

        Parameters
        ----------
        id : The fit's id.
        limit : The most shocks to fetch.
        start, end : Dates or labels. Only the shocks from one to the other are fetched.
        """
        query = {"limit": limit, **window_query(start, end)}
        return self.transport.call(Shocks, "GET", path_of("fits", id, "shocks"), params=query)

    def period(self, id: str, period: Any) -> PeriodExplanation:
        """One fitted period, series by series.

        Parameters
        ----------
        id : The fit's id.
        period : A date, or one of the panel's labels.
        """
        return RemoteModel(self.transport, id).explain(as_text(period))

    def cancel(self, id: str) -> FitJob:
        """Stop the fit with this `id`. A finished one is left as it is."""
        return self.transport.call(FitJob, "POST", path_of("fits", id, "cancel"))

    def delete_fit(self, id: str) -> None:
        """Stop the fit with this `id` if need be, and delete it with its result. Its panel stays."""
        self.transport.send("DELETE", path_of("fits", id))

    def upload(self, data: Any, *, name: str | None = None, **reading: Any) -> StoredPanel:
        """Store a panel, to fit it several times.

        Parameters
        ----------
        data : Anything that `sparse_apca.fit` takes.
        name : The caller's own words for it. The default is the file's name.
        **reading : Reading options, as for `sparse_apca.read`.
        """
        source = as_source(data)
        query = source.options(parse_read_options(reading)).model_dump() | {"name": name}
        files = {"file": (source.name, source.as_bytes())}
        panel = self.transport.call(
            StoredPanel, "POST", path_of("panels"), files=files, params=query, repeatable=False
        )
        panel._source = source
        return panel

    def extend_panel(
        self, id: str, rows: Any, *, name: str | None = None, correct: bool = False, **reading: Any
    ) -> StoredPanel:
        """Store a new panel: this one with further rows. The old one stays as it is.

        Parameters
        ----------
        id : The old panel's id.
        rows, correct, **reading : As for `Monitor.append`.
        name : The new panel's. The default is the old one's.
        """

        def end() -> tuple[str, int]:
            known = self.panel(id)
            return known.last, known.n_series

        body, query = further_rows(rows, reading, end)
        query |= {"name": name, "correct": correct}
        path = path_of("panels", id, "periods")
        return self.transport.call(StoredPanel, "POST", path, content=body, params=query, repeatable=False)

    def panel(self, id: str) -> StoredPanel:
        """The size of the panel with this `id`, and how it was read."""
        return self.transport.call(StoredPanel, "GET", path_of("panels", id))

    def panels(self, *, name: str | None = None) -> Iterator[StoredPanel]:
        """The caller's panels, newest first; or only those with exactly this `name`."""
        return self.transport.pages(StoredPanel, path_of("panels"), name=name)

    def update_panel(self, id: str, *, name: str | None) -> StoredPanel:
        """Rename the panel with this `id`."""
        return self.transport.call(StoredPanel, "PATCH", path_of("panels", id), json={"name": name})

    def delete_panel(self, id: str) -> None:
        """Delete the panel with this `id`. Its fits lose nothing, so its values stay until the last of them goes."""
        self.transport.send("DELETE", path_of("panels", id))

    def create_monitor(
        self,
        history: Any = None,
        *,
        wait: bool = True,
        timeout: float | None = None,
        progress: Progress | None = None,
        idempotency_key: str | None = None,
        **options: Any,
    ) -> RemoteMonitor:
        """Create a monitor that the service keeps. It has the methods and the verdicts of `sparse_apca.Monitor`.

        Parameters
        ----------
        history : Anything that `sparse_apca.Monitor` takes, or an uploaded panel. Leave it out with `panel_id`.
        wait : Whether to return only when the history has been replayed.
        timeout, progress : As for `fit`.
        idempotency_key : With the same key, history and options, a later run gets the same monitor.
        **options : As for `sparse_apca.Monitor`, and also `panel_id` and `callback_url`.
        """
        monitor = submit_monitor(self.transport, history, idempotency_key, options)
        if wait:
            warn_of(monitor.wait(timeout, progress).warnings)
        return monitor

    def monitor(self, id_or_name: str) -> RemoteMonitor:
        """The monitor that has `id_or_name` as its id, or else the caller's only one of that name."""
        return find_monitor(self.transport, id_or_name)

    def monitors(self, *, status: str | None = None, name: str | None = None) -> Iterator[MonitorDetails]:
        """The caller's monitors, newest first, without their outlooks and groups.

        Parameters
        ----------
        status, name : Each keeps only the monitors that match it.
        """
        return list_monitors(self.transport, status=status, name=name)

    def delete_monitor(self, id: str) -> None:
        """Delete the monitor with this `id`, with its rows and verdicts."""
        self.transport.send("DELETE", path_of("monitors", id))

    def close(self) -> None:
        """Close the connections. A later call, also by one of its results, opens new ones."""
        self.transport.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<sparse_apca.Client: {self.transport.url}>"

    def _submit(self, data: Any, key: str | None, options: dict[str, Any]) -> tuple[FitJob, Source]:
        source, parts, query = as_submission(data, options)
        return submit_parts(self.transport, parts, query, source.name, key), source
