"""`Monitor`: the service's monitor, in the caller's own process."""

import os
from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from datetime import UTC, datetime
from functools import partial
from pathlib import Path
from typing import Any, Self

from sparse_apca.core.options import Progress
from sparse_apca.errors import InputError, NotFoundError
from sparse_apca.ingest.fit_requests import assemble_monitor_request, parse_read_options
from sparse_apca.ingest.options import DEFAULT_LIMITS, ReadLimits
from sparse_apca.ingest.weights import read_undated_weights
from sparse_apca.library.files import write_text
from sparse_apca.library.keywords import as_call
from sparse_apca.library.labels import as_period, as_text
from sparse_apca.library.monitor_common import (
    explanation_table,
    monitor_summary,
    numbered_on,
    verdict_table,
    warn_of_verdicts,
)
from sparse_apca.library.portfolio import weights_file
from sparse_apca.library.sources import as_source
from sparse_apca.library.summary import Summary
from sparse_apca.monitor import files
from sparse_apca.monitor.admission import (
    admit,
    begin,
    read_rows,
    with_corrections,
    with_portfolio,
    without_period,
)
from sparse_apca.monitor.backtest import backtest
from sparse_apca.monitor.checkpoints import catch_up_keeping, resumed, up_to
from sparse_apca.monitor.digest import digest, first_since
from sparse_apca.monitor.judging import brought_up, explain, outlook
from sparse_apca.monitor.overdue import overdue_at, pace_of
from sparse_apca.monitor.portfolios import current_weights, moved_along
from sparse_apca.monitor.rows import History, joined, rows_of
from sparse_apca.monitor.state import MonitorState
from sparse_apca.monitor.verdicts import is_worth_telling
from sparse_apca.panel.panel import Panel
from sparse_apca.schema.monitors import Outlook, Verdict
from sparse_apca.warnings import DataWarning, warn_of


class Monitor:
    """Judges each new period: is it a shock, and why? Its verdicts are those that a service gives.

    Creating it replays the history period by period, which is its `backtest`. Each period is judged by a model
    of method `surprise` that was fitted on earlier periods only. Warnings are also issued as Python warnings.

    Parameters
    ----------
    history : The periods so far, in any form that `fit` takes.
    progress : It is called with the name of the stage and the share of the work that is done.
    **options : `name`, `transform`, `alert_rate`, `warm_up`, `refit_every`, `groups` and the other fields of the
        service's request, and the reading options of `read`.
    """

    def __init__(self, history: Any, *, progress: Progress | None = None, **options: Any):
        source = as_source(history)
        call = as_call(options, source.series_name)
        request = assemble_monitor_request(call.parts, DEFAULT_LIMITS, call.reading.day_first)
        if request.panel_id is not None or request.callback_url is not None:
            raise InputError(
                "invalid_request", "panel_id and callback_url need a service. Use sparse_apca.Client."
            )
        state, panel, warnings = begin(request, source.read(call.reading))
        checkpoints: dict[int, MonitorState] = {}
        state, verdicts, checkpoints = catch_up_keeping(
            checkpoints, state, rows_of(panel), len(panel.index), progress
        )
        tested = backtest(state.settings, verdicts)
        self._take(
            files.Saved(
                request.name or source.name,
                state,
                panel,
                verdicts,
                len(verdicts),
                tested,
                warnings,
                checkpoints,
                unannounced=frozenset(),
                arrival=(datetime.now(UTC), 0),
            )
        )
        self._kind = source.kind
        warn_of([*warnings, *tested.warnings])

    def _take(self, saved: files.Saved) -> None:
        self.name, self.backtest, self.warnings = saved.name, saved.backtest, saved.warnings
        self._state, self._history = saved.state, History(saved.history)
        self._verdicts, self._n_replayed = saved.verdicts, saved.n_replayed
        self._checkpoints = saved.checkpoints
        self._unannounced, self._arrival = saved.unannounced, saved.arrival

    def append(self, rows: Any, *, correct: bool = False, **reading: Any) -> list[Verdict]:
        """Take in one period or many, and return a verdict for each. If it raises, the monitor is unchanged.

        A period that is sent again gets the verdict that it had. With other values it raises `ConflictError`.

        Parameters
        ----------
        rows : Values of the kind that the history has (prices, if it has prices), in any form that `fit` takes.
            A pandas series or a flat array is one period. An array's rows are numbered on from the last period.
        correct : Let the rows replace known periods or fill skipped ones. A blank then clears its series' value.
            Verdicts from there on are redone.
        **reading : Reading options, as for `read`.
        """
        source, last = as_source(rows, one_row_allowed=True), str(self._state.last_period)
        read = partial(source.read, limits=ReadLimits(keep_blanks=correct))
        sent = read_rows(read, parse_read_options(reading), lambda: self._state.settings)
        if source.array_width is not None:
            sent = numbered_on(sent, last, len(self._state.series))
        periods, new, corrected = admit(self._state, sent, last, self._history.known, correct=correct)
        after = copy(self)
        if corrected.index:
            after._redo(*with_corrections(joined([self._whole(), new]), corrected))
        elif new.index:
            after._history = history = self._history.followed_by(new)
            after._state, verdicts, after._checkpoints = catch_up_keeping(
                self._checkpoints, self._state, history.at, len(history)
            )
            after._verdicts = self._verdicts + verdicts
            after._note_news(verdicts)
        if new.index:
            after._arrival = datetime.now(UTC), len(new.index)
        found = [after._verdicts[after._history.position(period)] for period in periods]
        warn_of(sent.warnings, DataWarning)
        warn_of_verdicts(found)
        vars(self).update(vars(after))  # only now, since a warning may be raised as an error
        return found

    def remove(self, period: Any) -> None:
        """Take back an appended period, such as one sent under a wrong date. Later verdicts are redone.

        Parameters
        ----------
        period : A date, or one of the monitor's labels.
        """
        position = self._position(period)
        self._redo(without_period(self._whole(), position, self._n_replayed), position)

    def set_portfolio(self, name: str, weights: Any) -> None:
        """Add a portfolio, or replace its weights, from the next period on. The outlook has them at once.

        Parameters
        ----------
        name : What verdicts and the outlook call it.
        weights : Each series' weight, as for `Result.portfolio`, but with no dates. None removes the portfolio.
        """
        state = self._state
        given = None if weights is None else read_undated_weights(weights_file(weights))
        settings, warnings = with_portfolio(state.settings, state.series, name, given, state.n_periods)
        warn_of(warnings)
        self._state = brought_up(replace(state, settings=settings), self._history.at)

    def remove_portfolio(self, name: str) -> None:
        """Drop a portfolio from the next period on. Earlier verdicts keep its figures."""
        self.set_portfolio(name, None)

    @property
    def portfolios(self) -> dict[str, dict[str, float]]:
        """Each portfolio's latest weights."""
        return current_weights(self._state.settings.holdings)

    def explain(self, period: Any) -> Any:
        """Each series' move on one judged period, split into its common and its own part, as a frame.

        Parameters
        ----------
        period : A date, or one of the monitor's labels. It need not be an alert.
        """
        position = self._position(period)
        explained = explain(self._before(position), self._history.at, position, self._verdicts[position])
        return explanation_table(explained, self._kind)

    def digest(self, since: Any = None) -> str:
        """The last periods in a few lines: what stood out, what was amiss with the data, and the outlook.

        Parameters
        ----------
        since : The first period to tell of: a date, or one of the monitor's labels. The default is the week up to
            the last period.
        """
        labels, settings = [verdict.period for verdict in self._verdicts], self._state.settings
        first = first_since(labels, None if since is None else as_text(since), settings)
        told = digest(self.name, settings, self._verdicts[first:], labels[-1], self.outlook, self.overdue_at)
        return Summary(told.text)

    @property
    def notify(self) -> list[str]:
        """The statuses that give the command line's exit status 3."""
        return list(self._state.settings.notify)

    @property
    def overdue_at(self) -> datetime | None:
        """When the next period is overdue, going by the ordinary pauses of the feed. None unless periods are dates."""
        labels = [verdict.period for verdict in self._verdicts]
        return overdue_at(pace_of(labels), labels[-1], *self._arrival)

    @property
    def unannounced(self) -> Sequence[Verdict]:
        """The verdicts on appended periods that have a status in `notify` or are in doubt, until they are marked.

        The command line prints these and then marks them, so that a run that fails loses no announcement.
        """
        return [one for one in self._verdicts if (one.period, one.status) in self._unannounced]

    def mark_announced(self, verdicts: Sequence[Verdict]) -> None:
        """Take verdicts off `unannounced`, once you have told of them."""
        self._unannounced -= {(one.period, str(one.status)) for one in verdicts}

    @property
    def verdicts(self) -> Sequence[Verdict]:
        """Every period's verdict, in time order."""
        return tuple(self._verdicts)

    @property
    def alerts(self) -> Sequence[Verdict]:
        """The verdicts that are alerts, in time order."""
        return [verdict for verdict in self._verdicts if verdict.alert]

    @property
    def outlook(self) -> Outlook | None:
        """The next period's expected volatility of each factor and series. It is None in the warm-up."""
        return outlook(self._state)

    def table(self, kind: str | None = None) -> Any:
        """The verdicts as a frame, with a row for each period.

        Parameters
        ----------
        kind : `pandas` or `polars`. The default is the history's kind, and `polars` after `load`.
        """
        return verdict_table(self._verdicts, kind or self._kind)

    def summary(self) -> str:
        """A few lines of text: any warnings, the back-test, the last alerts and the latest verdict."""
        return monitor_summary(self.warnings, self.backtest, self.alerts, self._verdicts[-1], self.outlook)

    def save(self, path: str | os.PathLike[str]) -> Path:
        """Write the monitor with its history to one file, which `load` reads, and return its path.

        Parameters
        ----------
        path : Where to write it. A file that is there is replaced only once the new one is whole.
        """
        parts = self._state, self._whole(), self._verdicts, self._n_replayed, self.backtest, self.warnings
        saved = files.Saved(self.name, *parts, self._checkpoints, self._unannounced, self._arrival)
        file = Path(path).expanduser()
        files.write(saved, file)
        return file

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """The monitor that `save` wrote. The file holds data only, so loading it runs no code."""
        monitor = cls.__new__(cls)
        monitor._take(files.read(Path(path).expanduser()))
        monitor._kind = "polars"
        return monitor

    def save_report(self, path: str | os.PathLike[str]) -> Path:
        """Write the report, one HTML file that needs no network, and return its path.

        Parameters
        ----------
        path : Where to write it. A file that is there is replaced.
        """
        from sparse_apca.report.monitor import render_monitor_report  # its templates are slow to load

        rate = self._state.settings.alert_rate
        return write_text(
            path,
            render_monitor_report(
                self.name,
                self._verdicts,
                self.backtest,
                self.outlook,
                rate,
                transform=self._state.settings.transform,
                warnings=self.warnings,
                units=self._state.units,
            ),
        )

    def __repr__(self) -> str:
        state = self._state
        return (
            f"<sparse_apca.Monitor: {state.n_periods:,} periods to {state.last_period} × {len(state.series):,} series, "
            f"{len(self.alerts):,} alerts>"
        )

    def _whole(self) -> Panel:
        return self._history.at(range(len(self._history)))

    def _position(self, period: Any) -> int:
        if not self._history.known([label := as_period(period, self._verdicts[-1].period)]).index:
            detail = (
                f"The monitor has no period {label[:80]}. Spell it as its last, {self._state.last_period}."
            )
            raise NotFoundError("period_not_found", detail)
        return self._history.position(label)

    def _before(self, position: int) -> MonitorState:
        """The latest state that is kept from before the period at `position`."""
        earlier = up_to(self._checkpoints, position).values()
        return resumed(next(reversed(earlier), None), self._state.settings)

    def _redo(self, history: Panel, first: int) -> None:
        """Take `history` as its own. It differs from the present one at the position `first`."""
        start = self._before(first)
        holdings = moved_along(start.settings.holdings, [one.period for one in self._verdicts], history.index)
        start = replace(start, settings=replace(start.settings, holdings=holdings))
        state, redone, checkpoints = catch_up_keeping(
            self._checkpoints, start, rows_of(history), len(history.index)
        )
        earlier = {(one.period, one.status) for one in self._verdicts}
        last_replayed = self._verdicts[self._n_replayed - 1].period
        self._state, self._history, self._checkpoints = state, History(history), checkpoints
        self._verdicts = self._verdicts[:first] + redone[first - start.n_periods :]
        self.backtest = backtest(state.settings, self._verdicts[: self._n_replayed])
        appended = self._verdicts[max(first, self._history.position(last_replayed) + 1) :]
        self._note_news([one for one in appended if (one.period, one.status) not in earlier])

    def _note_news(self, verdicts: Sequence[Verdict]) -> None:
        notify = self._state.settings.notify
        self._unannounced |= {
            (one.period, str(one.status)) for one in verdicts if is_worth_telling(one, notify)
        }
