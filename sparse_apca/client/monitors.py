"""A service's monitors, with the methods and the types of `sparse_apca.Monitor`."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ConfigDict

from sparse_apca.client.records import JobProgress
from sparse_apca.client.sending import as_submission, further_rows, multipart
from sparse_apca.client.transport import Transport, error_of, path_of
from sparse_apca.core.options import Progress
from sparse_apca.errors import ConflictError, NotFoundError, StillRunningError
from sparse_apca.library.files import write_text
from sparse_apca.library.keywords import as_json
from sparse_apca.library.labels import as_period, as_text
from sparse_apca.library.monitor_common import (
    explanation_table,
    monitor_summary,
    verdict_table,
    warn_of_verdicts,
)
from sparse_apca.library.portfolio import weights_file
from sparse_apca.library.summary import Summary
from sparse_apca.schema.fields import FitWarning
from sparse_apca.schema.monitors import (
    AppendedPeriods,
    Backtest,
    Digest,
    MonitorSummary,
    Outlook,
    Unannounced,
    Verdict,
)
from sparse_apca.schema.options import types_of
from sparse_apca.schema.portfolios import MonitorPortfolio
from sparse_apca.schema.requests import MonitorRequest
from sparse_apca.schema.shocks import PeriodExplanation
from sparse_apca.warnings import DataWarning, warn_of

PAGE = 1000


class MonitorDetails(MonitorSummary):
    """What a service says of a monitor. Fields that a later release adds are kept as attributes.

    Attributes
    ----------
    progress : How far its job has come, if it has one.
    error : The problem document, if its creation or its last refit failed.
    """

    model_config = ConfigDict(extra="allow")

    progress: JobProgress | None = None
    error: dict[str, Any] | None = None


class _Polled(BaseModel):
    """What the route of one period answers while it has no verdict. A verdict has neither field."""

    pending: list[str] = []
    error: dict[str, Any] | None = None


class RemoteMonitor:
    """A monitor that a service keeps. `Client` gives it. All but `id` and `name` is fetched when it is asked for."""

    def __init__(self, transport: Transport, id: str, name: str | None, kind: str = "polars"):
        self._transport, self.id, self.name, self._kind = transport, id, name, kind

    def append(
        self, rows: Any, *, correct: bool = False, timeout: float | None = None, **reading: Any
    ) -> list[Verdict]:
        """Send one period or many, wait for any refit, and return a verdict for each.

        A period that is sent again gets the verdict that it had. With other values it raises `ConflictError`.

        Parameters
        ----------
        rows, correct, **reading : As for `Monitor.append`.
        timeout : The most seconds to wait for a refit. After that, `StillRunningError` is raised. The rows are
            stored, and sending them again gives their verdicts.
        """

        def end() -> tuple[str, int]:
            known = self.details()
            return known.last_period, known.n_series

        body, query = further_rows(rows, reading, end)
        query["correct"] = correct
        answer = self._transport.call(
            AppendedPeriods, "POST", self._path("periods"), content=body, params=query
        )
        verdicts = answer.items + self._awaited(answer.pending, timeout)
        warn_of(answer.warnings, DataWarning)
        warn_of_verdicts(verdicts)
        return verdicts

    def remove(self, period: Any, *, timeout: float | None = None) -> None:
        """Take back an appended period, such as one sent under a wrong date. Later verdicts are redone.

        Parameters
        ----------
        period : A date, or one of the monitor's labels.
        timeout : As for `wait`.
        """
        self._transport.send("DELETE", self._path("periods", self._label(period)))
        self.wait(timeout)

    def set_portfolio(self, name: str, weights: Any) -> None:
        """Add a portfolio, or replace its weights, from the next period on, as `Monitor.set_portfolio` does."""
        if weights is None:
            self.remove_portfolio(name)
            return
        path = self._path("portfolios", name)
        warn_of(self._transport.call(MonitorPortfolio, "PUT", path, content=weights_file(weights)).warnings)

    def remove_portfolio(self, name: str) -> None:
        """Drop a portfolio from the next period on. Earlier verdicts keep its figures."""
        self._transport.send("DELETE", self._path("portfolios", name))

    @property
    def portfolios(self) -> dict[str, dict[str, float]]:
        """Each portfolio's latest weights."""
        return self._built()[0].portfolios or {}

    def details(self) -> MonitorDetails:
        """Its present status, settings, size and latest verdict."""
        return self._transport.call(MonitorDetails, "GET", self._path())

    def wait(self, timeout: float | None = None, progress: Progress | None = None) -> MonitorDetails:
        """Wait until every period is judged, and return the details. If its job failed, that error is raised.

        Parameters
        ----------
        timeout : The most seconds to wait. After that, `StillRunningError` is raised and the work goes on.
        progress : It is called with the name of the stage and the share of the work that is done.
        """

        def has_ended(monitor: MonitorDetails) -> bool:
            if progress and monitor.progress:
                progress(monitor.progress.stage, monitor.progress.fraction)
            return bool(monitor.error) or not (monitor.n_pending or monitor.progress)

        step = 1 if progress else 20
        monitor = self._transport.wait_for(MonitorDetails, self._path(), has_ended, timeout, step)
        if monitor.error:
            raise error_of(monitor.error)
        return monitor

    def verdict(self, period: Any, *, timeout: float | None = None) -> Verdict:
        """The verdict on one period. If it is pending, this waits for it.

        Parameters
        ----------
        period : A date, or one of the monitor's labels.
        timeout : As for `append`.
        """
        self._wait_for(label := self._label(period), timeout)
        return self._transport.call(Verdict, "GET", self._path("periods", label))

    def explain(self, period: Any, *, timeout: float | None = None) -> Any:
        """Each series' move on one judged period, as `Monitor.explain` gives it. A pending period is waited for."""
        self._wait_for(label := self._label(period), timeout)
        explained = self._transport.call(PeriodExplanation, "GET", self._path("periods", label, "series"))
        return explanation_table(explained, self._kind)

    def digest(self, since: Any = None) -> str:
        """The last periods in a few lines, as `Monitor.digest` gives them."""
        self._built()
        query = {} if since is None else {"since": as_text(since)}
        return Summary(self._transport.call(Digest, "GET", self._path("digest"), params=query).text)

    @property
    def notify(self) -> list[str]:
        """The statuses that send a callback, and give the command line's exit status 3."""
        return list(self.details().notify)

    def periods(
        self, *, start: Any = None, end: Any = None, status: str | Sequence[str] = ()
    ) -> list[Verdict]:
        """The verdicts from `start` to `end` that have this `status`, or one of these, in time order."""
        statuses = [status] if isinstance(status, str) else list(status)
        return list(self._newest_first(status=statuses, **window_query(start, end)))[::-1]

    @property
    def overdue_at(self) -> datetime | None:
        """When the next period is overdue. It is None unless the periods are dates."""
        return self.details().overdue_at

    @property
    def unannounced(self) -> Sequence[Verdict]:
        """As for `Monitor`. Callbacks do not depend on it."""
        return self._transport.call(Unannounced, "GET", self._path("announcements")).items

    def mark_announced(self, verdicts: Sequence[Verdict]) -> None:
        """Take verdicts off `unannounced`, once you have told of them."""
        items = [{"period": one.period, "status": one.status} for one in verdicts if one.status]
        self._transport.send("POST", self._path("announcements"), json={"items": items})

    @property
    def verdicts(self) -> Sequence[Verdict]:
        """Every period's verdict, in time order."""
        return tuple(self._newest_first())[::-1]

    @property
    def alerts(self) -> Sequence[Verdict]:
        """The verdicts that are alerts, in time order."""
        return list(self._newest_first(alerts=True))[::-1]

    @property
    def backtest(self) -> Backtest:
        """How it did on its history. This waits until the history has been replayed."""
        return self._built()[1]

    @property
    def warnings(self) -> list[FitWarning]:
        """The doubts about its history. Those of the back-test are in `backtest.warnings`."""
        return _own_warnings(self.details())

    @property
    def outlook(self) -> Outlook | None:
        """The next period's expected volatility of each factor and series. It is None in the warm-up."""
        return self.details().outlook

    def table(self, kind: str | None = None) -> Any:
        """The verdicts as a frame, with a row for each period.

        Parameters
        ----------
        kind : `pandas` or `polars`. The default is the history's kind where this process sent it, or `polars`.
        """
        return verdict_table(self.verdicts, kind or self._kind)

    def summary(self) -> str:
        """A few lines of text: any warnings, the back-test, the last alerts and the latest verdict."""
        monitor, backtest = self._built()
        return monitor_summary(_own_warnings(monitor), backtest, self.alerts, monitor.latest, monitor.outlook)

    def save_report(self, path: str | os.PathLike[str]) -> Path:
        """Write the report, one HTML file that needs no network, and return its path.

        Parameters
        ----------
        path : Where to write it. A file that is there is replaced.
        """
        return write_text(path, self._transport.send("GET", self._path("report")).text)

    def update(self, **changes: Any) -> MonitorDetails:
        """Change its `name`, `callback_url`, `notify`, `refit_every` or `known_periods`, and return the details.

        The last three hold for later periods. The verdicts that were given stay as they are.
        """
        types = types_of(MonitorRequest)
        body = {name: as_json(value, types.get(name), name) for name, value in changes.items()}
        monitor = self._transport.call(MonitorDetails, "PATCH", self._path(), json=body)
        self.name = monitor.name
        return monitor

    def delete(self) -> None:
        """Delete the monitor from the service, with its rows and verdicts."""
        self._transport.send("DELETE", self._path())

    def __repr__(self) -> str:
        return f"<sparse_apca monitor {self.id}{f' {self.name!r}' if self.name else ''} at {self._transport.url}>"

    def _path(self, *segments: str) -> str:
        return path_of("monitors", self.id, *segments)

    def _label(self, period: Any) -> str:
        return as_period(period, self.details().last_period)

    def _built(self) -> tuple[MonitorDetails, Backtest]:
        monitor = self.details()
        while monitor.backtest is None:
            monitor = self.wait()
        return monitor, monitor.backtest

    def _newest_first(self, limit: int = PAGE, **query: Any) -> Iterator[Verdict]:
        return self._transport.pages(Verdict, self._path("periods"), limit=limit, **query)

    def _wait_for(self, period: str, timeout: float | None) -> None:
        stored = "The rows are stored, and sending them again gives their verdicts."
        path = self._path("periods", period)
        try:
            polled = self._transport.wait_for(
                _Polled, path, lambda one: bool(one.error) or not one.pending, timeout
            )
        except StillRunningError as error:
            raise StillRunningError(
                error.code, f"{period} is not judged after {timeout:g} s. {stored}"
            ) from None
        if polled.error:
            raise error_of(polled.error | {"detail": f"{polled.error['detail']} {stored}"})

    def _awaited(self, pending: list[str], timeout: float | None) -> list[Verdict]:
        found: dict[str, Verdict | None] = dict.fromkeys(pending)
        while missing := [period for period, verdict in found.items() if verdict is None]:
            self._wait_for(missing[-1], timeout)  # again, if a correction has withdrawn some meanwhile
            for verdict in self._newest_first(min(len(missing) + 50, PAGE)):
                if verdict.period in found:
                    found[verdict.period] = verdict
                if verdict.period == missing[0]:
                    break
        return [verdict for verdict in found.values() if verdict]


def window_query(start: Any, end: Any) -> dict[str, Any]:
    """The filters `start` and `end`, from dates or labels."""
    return {name: as_text(label) for name, label in {"start": start, "end": end}.items() if label is not None}


def _own_warnings(monitor: MonitorDetails) -> list[FitWarning]:
    return [one for one in monitor.warnings if not (monitor.backtest and one in monitor.backtest.warnings)]


def submit_monitor(
    transport: Transport, history: Any, key: str | None, options: dict[str, Any]
) -> RemoteMonitor:
    """Create a monitor as `Client.create_monitor` does, and return while it is building."""
    source, parts, query = as_submission(history, options)
    files = multipart(parts, source.name)
    monitor = transport.call(
        MonitorDetails, "POST", path_of("monitors"), files=files, params=query, idempotency_key=key
    )
    return RemoteMonitor(transport, monitor.id, monitor.name, source.kind)


def list_monitors(transport: Transport, **filters: str | None) -> Iterator[MonitorDetails]:
    """The monitors at `transport` that pass the `filters`, newest first, without outlooks and groups."""
    return transport.pages(MonitorDetails, path_of("monitors"), view="summary", **filters)


def find_monitor(transport: Transport, id_or_name: str) -> RemoteMonitor:
    """The monitor at `transport` that has `id_or_name` as its id, or else is the only one with that name."""
    if id_or_name.startswith("mon_"):
        with suppress(NotFoundError):
            monitor = transport.call(MonitorDetails, "GET", path_of("monitors", id_or_name))
            return RemoteMonitor(transport, monitor.id, monitor.name)
    named = list(list_monitors(transport, name=id_or_name))
    if not named:
        detail = f"You have no monitor with the id or name '{id_or_name}' at {transport.url}. List yours, or create it."
        raise NotFoundError("monitor_not_found", detail)
    if len(named) > 1:
        ids = ", ".join(one.id for one in named[:5])
        raise ConflictError(
            "ambiguous_name", f"{len(named)} monitors are named '{id_or_name}'. Give an id: {ids}."
        )
    return RemoteMonitor(transport, named[0].id, named[0].name)
