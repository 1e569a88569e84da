"""What the monitor commands do, in a file or on a service. It is slow to import, so --help does not."""

import fcntl
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

import orjson
from pydantic import BaseModel

from service.cli.settings import checked_settings, limited_threads
from sparse_apca.core.options import Progress
from sparse_apca.errors import ConflictError, InputError, NotFoundError
from sparse_apca.library.monitor import Monitor
from sparse_apca.monitor.overdue import overdue_text
from sparse_apca.monitor.verdicts import is_announced, is_worth_telling
from sparse_apca.monitor.wording import verdict_text, verdicts_csv
from sparse_apca.schema.monitors import Verdict
from sparse_apca.warnings import DataWarning, SparseAPCAWarning
from sparse_apca.wording import warning_line

if TYPE_CHECKING:  # a monitor in a file does not wait for the HTTP client to load
    from sparse_apca.client.client import Client
    from sparse_apca.client.monitors import RemoteMonitor

Either: TypeAlias = "Monitor | RemoteMonitor"


class InFiles:
    """Monitors that are each one file. In each method, `which` is that file's path."""

    def create(self, which: str, history: Any, progress: Progress, options: dict[str, Any]) -> Monitor:
        """Create and save a monitor. The `history`, `progress` and `options` are those of `Monitor`."""
        if (path := Path(which)).exists():
            detail = f"{path} exists, and is left as it is. Give the monitor's new file first, and then the history."
            raise ConflictError("monitor_exists", f"{detail} To start a monitor again, delete it first.")
        if not path.parent.is_dir():
            raise InputError("unwritable_file", f"The directory {path.parent} does not exist. Create it.")
        monitor = Monitor(history, progress=progress, name=path.stem[:200], **options)
        monitor.save(path)
        return monitor

    def open(self, which: str) -> Monitor:
        """Load a monitor."""
        return Monitor.load(_existing(which))

    @contextmanager
    def changing(self, which: str) -> Iterator[Monitor]:
        """Load a monitor, and save it after the block if it has changed. Other commands wait their turn."""
        with _locked(path := _existing(which)):
            monitor = Monitor.load(path)
            last, mode = monitor.verdicts[-1], path.stat().st_mode
            rest = monitor.portfolios, monitor.unannounced
            yield monitor
            # A correction always makes the last verdict anew, even where it comes out the same.
            if monitor.verdicts[-1] is not last or (monitor.portfolios, monitor.unannounced) != rest:
                monitor.save(path).chmod(mode)

    def delete(self, which: str) -> None:
        """Delete a monitor's file. Any other file is refused."""
        with _locked(path := _existing(which)):
            Monitor.load(path)
            path.unlink()


class OnService:
    """The monitors that `client` reaches. In each method, `which` is a monitor's name or id."""

    def __init__(self, client: "Client"):
        self._client = client

    def create(
        self, which: str, history: Any, progress: Progress, options: dict[str, Any]
    ) -> "RemoteMonitor":
        """Create a monitor under a name that is still free. The other parameters are as in `InFiles`."""
        if taken := next(self._client.monitors(name=which), None):
            detail = (
                f"You have a monitor named '{which}': {taken.id}. Choose another name, or delete it first."
            )
            raise ConflictError("monitor_exists", detail)
        return self._client.create_monitor(history, progress=progress, name=which, **options)

    def open(self, which: str) -> "RemoteMonitor":
        """Find a monitor."""
        return self._client.monitor(which)

    def changing(self, which: str) -> nullcontext["RemoteMonitor"]:
        """Find a monitor. The service itself keeps changes apart."""
        return nullcontext(self.open(which))

    def delete(self, which: str) -> None:
        """Delete a monitor."""
        self.open(which).delete()


@contextmanager
def home(url: str | None, api_key: str | None) -> Iterator[InFiles | OnService]:
    """The service at `url`, reached with `api_key`, or else the files. Warnings are printed, and not issued."""
    with warnings.catch_warnings(action="ignore", category=SparseAPCAWarning):
        if url:
            from sparse_apca.client.client import Client

            with Client(url, api_key) as client:
                yield OnService(client)
        else:
            with limited_threads(checked_settings()):
                yield InFiles()


def append(monitor: Either, rows: Any, options: dict[str, Any]) -> tuple[list[Verdict], Verdict]:
    """Append rows. Return the verdicts that are news, and that of the last row.

    News is a new period's verdict; and after a correction, a sent row's other verdict or any that is newly announced.
    """
    before = {one.period: one for one in monitor.verdicts} if options["correct"] else {}
    n_before = _count_judged(monitor)
    with warnings.catch_warnings(record=True, action="always", category=DataWarning) as doubts:
        try:
            sent = monitor.append(rows, **options)
        except ConflictError as error:
            raise ConflictError(error.code, error.detail.replace("correct=true", "--correct")) from None
    for doubt in (one.message for one in doubts if isinstance(one.message, DataWarning)):
        print(warning_line(doubt), file=sys.stderr)
    if not options["correct"]:
        return sent[max(len(sent) - (_count_judged(monitor) - n_before), 0) :], sent[-1]
    if not isinstance(monitor, Monitor):
        monitor.wait(options.get("timeout"))
    periods, notify = {one.period for one in sent}, monitor.notify

    def is_news(verdict: Verdict) -> bool:
        earlier = before.get(verdict.period)
        if is_announced(verdict, notify):
            return earlier is None or earlier.status != verdict.status
        return verdict.period in periods and verdict != earlier

    return list(filter(is_news, monitor.verdicts)), sent[-1]


def tell(monitor: Either, verdicts: Sequence[Verdict], *, quiet: bool, as_json: bool) -> bool:
    """Print verdicts, and a stopped feed if `notify` asks. Return whether any of that is announced."""
    notify = monitor.notify
    shown = [one for one in verdicts if not quiet or is_worth_telling(one, notify)]
    stopped = _stopped_feed(monitor) if "overdue" in notify else []
    if not (shown or stopped):
        return False
    if sys.stdout is None:  # print would then do nothing, and say nothing
        raise InputError(
            "unwritable_file", "Standard output is closed. The next run tells what this one could not."
        )
    if as_json:
        print(_json({"items": shown} | ({"overdue_at": monitor.overdue_at} if stopped else {})), flush=True)
    else:
        print(*map(verdict_text, shown), *stopped, sep="\n", flush=True)
    return bool(stopped) or any(is_announced(one, notify) for one in shown)


def _stopped_feed(monitor: Either) -> list[str]:
    """A line if the next period is overdue, and otherwise none."""
    if (since := monitor.overdue_at) is None or since > datetime.now(UTC):
        return []
    if isinstance(monitor, Monitor):
        return [overdue_text(monitor.verdicts[-1].period, since)]
    return [overdue_text(monitor.details().last_period, since)]


def show(monitor: Either, *, as_json: bool, as_csv: bool = False, report: Path | None = None) -> None:
    """Print a monitor's summary; or its back-test and outlook as JSON, or its verdicts as CSV."""
    backtest = monitor.backtest  # on a service, this waits for the replay
    identity = {} if isinstance(monitor, Monitor) else {"id": monitor.id}
    if report:
        monitor.save_report(report)
    if as_csv:
        print(verdicts_csv(monitor.verdicts), end="")
    elif as_json:
        latest = monitor.verdicts[-1] if isinstance(monitor, Monitor) else monitor.details().latest
        fields = {"name": monitor.name, "latest": latest, "backtest": backtest, "outlook": monitor.outlook}
        feed = {"overdue_at": monitor.overdue_at, "overdue": bool(_stopped_feed(monitor))}
        print(_json(identity | fields | feed | {"warnings": monitor.warnings + backtest.warnings}))
    else:
        print(
            *(f"Monitor {one}" for one in identity.values()),
            monitor.summary(),
            *_stopped_feed(monitor),
            sep="\n",
        )


def _count_judged(monitor: Either) -> int:
    if isinstance(monitor, Monitor):
        return len(monitor.verdicts)
    details = monitor.details()
    return details.n_periods - details.n_pending if details.status == "ready" else details.n_periods


def _json(fields: dict[str, Any]) -> str:
    return orjson.dumps(fields, default=BaseModel.model_dump).decode()


def _existing(which: str) -> Path:
    if not (path := Path(which)).is_file():
        detail = f"There is no file {path}. Create it with `monitor create`, or add --url for a monitor on a service."
        raise NotFoundError("monitor_not_found", detail)
    return path.resolve()  # saving replaces the file, and must not replace a link to it


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    while True:
        with path.open("r+b") as file:
            fcntl.flock(file, fcntl.LOCK_EX)
            if os.path.samestat(os.fstat(file.fileno()), path.stat()):  # or the last holder has replaced it
                yield
                return
