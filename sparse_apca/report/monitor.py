"""A monitor as one HTML file."""

from collections.abc import Sequence
from statistics import median
from typing import NamedTuple

import numpy as np

from sparse_apca.analysis.columns import shown
from sparse_apca.analysis.units import look_like_returns
from sparse_apca.monitor.backtest import LEVEL
from sparse_apca.monitor.wording import first_sentence
from sparse_apca.report.figures.kinds import kinds_figure
from sparse_apca.report.figures.monitor import rarity_figure, years_figure
from sparse_apca.report.figures.time_axis import TimeAxis
from sparse_apca.report.finding import DOUBTS, transform_words
from sparse_apca.report.movers import shock_entries
from sparse_apca.report.shock_rows import shock_rows
from sparse_apca.report.templating import fill
from sparse_apca.schema.fields import FitWarning
from sparse_apca.schema.monitors import Backtest, Outlook, SeriesOutlook, Verdict
from sparse_apca.schema.requests import AppliedTransforms
from sparse_apca.schema.shocks import Shock
from sparse_apca.schema.units import Units
from sparse_apca.wording import clipped, one_in, step_of

MOST_ALERTS = 1_000
MOST_SERIES = 1_000
MOST_WARNED = 200
MOST_PERIODS = 10_000
_MEDIAN_SIZE = 0.55  # of a move with heavy tails, in standard deviations
STATUSES = {
    "warm_up": "Warm-up",
    "not_judged": "Not judged",
    "alert": "Alert",
    "large": "Large",
    "watch": "Watch",
    "ordinary": "Ordinary",
}


class HistoryRow(NamedTuple):
    """A verdict as the cells of its row."""

    period: str
    status: str
    rarity: str
    size: str
    what: str


def render_monitor_report(
    name: str | None,
    verdicts: Sequence[Verdict],
    backtest: Backtest | None,
    outlook: Outlook | None,
    alert_rate: float,
    *,
    transform: AppliedTransforms = "none",
    warnings: Sequence[FitWarning] = (),
    units: Units | None = None,
) -> str:
    """Return a monitor's report, which needs no network.

    The `verdicts` are in time order, and the `warnings` are those about its first history. Without `units`, as for
    a monitor from an earlier release, they are guessed.
    """
    time = TimeAxis([verdict.period for verdict in verdicts])
    alerts = [verdict.shock for verdict in reversed(verdicts) if verdict.shock]
    step, units = step_of(time.calendar), units or _guessed_units(transform, alerts, outlook)
    rows = shock_rows(alerts[:MOST_ALERTS], time.index, units, step)
    names = sorted({leader.series for row in rows for leader in row.shock.leaders})
    series = sorted(outlook.series if outlook else (), key=_ratio, reverse=True)
    warned = [verdict for verdict in reversed(verdicts) if verdict.warnings]
    return fill(
        "monitor.html",
        name=name,
        verdicts=verdicts,
        backtest=backtest,
        outlook=outlook,
        alert_rate=alert_rate,
        values=transform_words(transform),
        is_as_given=transform == "none",
        is_doubtful=any(warning.code in DOUBTS for warning in warnings),
        warnings=[
            *warnings,
            *(verdicts[-1].warnings if verdicts else ()),
            *(backtest.warnings if backtest else ()),
        ],
        level=LEVEL,
        step=step,
        units=units,
        rows=rows,
        n_alerts=len(alerts),
        rarity=rarity_figure(verdicts, rows, time, alert_rate, step),
        kinds=kinds_figure(rows, time, units, "alert"),
        years=years_figure(backtest),
        series=series[:MOST_SERIES],
        usual_ratio=median(map(_ratio, series)) if series else None,
        warned=warned[:MOST_WARNED],
        history=[_history_row(verdict, units) for verdict in reversed(verdicts[-MOST_PERIODS:])],
        n_large=sum(verdict.status == "large" for verdict in verdicts),
        n_warned=len(warned),
        data={
            "isShared": units.shared,
            "names": [clipped(name, 200) for name in names],
            "shocks": shock_entries(alerts[:MOST_ALERTS], names, units),
        },
    )


def _history_row(verdict: Verdict, units: Units) -> HistoryRow:
    """A verdict from an earlier release has no `shown`, and a status only if it is an alert or was not judged."""
    status = STATUSES.get(verdict.status or "", "Warm-up" if verdict.rarity is None else "No alert")
    if verdict.rarity is None:
        reason = first_sentence(verdict.warnings[0].message) if verdict.warnings else ""
        return HistoryRow(verdict.period, status, "", "", reason)
    text, parts = verdict.shown, []
    if verdict.shock:
        parts.append(shown(verdict.shock, units).what)
    if text and text.move:
        parts.append(f"Mean {text.move}")
    if text and text.leaders:
        parts.append(text.leaders)
    return HistoryRow(
        verdict.period, status, one_in(verdict.rarity), text.size if text else "", ". ".join(parts)
    )


def _guessed_units(transform: object, alerts: Sequence[Shock], outlook: Outlook | None) -> Units:
    """The alerts' leaders are the only moves at hand, so the outlook says what a usual one is."""
    moves = np.array([leader.move for alert in alerts for leader in alert.leaders])
    usual = [one.usual for one in outlook.series] if outlook else []
    if transform == "none" and usual and look_like_returns(moves, _MEDIAN_SIZE * median(usual)):
        return Units(default="fraction")
    return Units.of_transform(transform)


def _ratio(series: SeriesOutlook) -> float:
    return series.volatility / series.usual if series.usual else 0
