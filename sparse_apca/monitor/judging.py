"""Takes in new periods, gives a verdict on each, and fits the model again when that is due."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import compress

import numpy as np

from sparse_apca.analysis.describing import describe_periods
from sparse_apca.analysis.grouping import groups_of
from sparse_apca.analysis.labels import label_factors
from sparse_apca.core import FitError
from sparse_apca.core.diagnostics.warnings import name_some
from sparse_apca.core.numerics.arrays import Floats
from sparse_apca.core.options import Progress
from sparse_apca.monitor.feed import Feed, Moved
from sparse_apca.monitor.model import MODEL, Ranked
from sparse_apca.monitor.rows import Rows, columns_of, rows_of, take
from sparse_apca.monitor.state import Fitted, MonitorState
from sparse_apca.panel.panel import Panel
from sparse_apca.schema.fields import FitWarning
from sparse_apca.schema.monitors import FactorOutlook, Outlook, SeriesOutlook, Verdict
from sparse_apca.schema.shocks import Shock

ANCHOR = 0.01
CAUTION_STEP = 0.025
MAX_CAUTION = 0.3
DIGITS = 6
"""A matrix product's last bits depend on how many rows it has. Rarities are rounded so that verdicts do not."""


def replay(
    state: MonitorState, history: Panel, progress: Progress | None = None
) -> tuple[MonitorState, list[Verdict]]:
    """Judge a whole history from its first period, as if each period were new. Only the state's settings are used."""
    return catch_up(MonitorState(state.settings), rows_of(history), len(history.index), progress)


def catch_up(
    state: MonitorState,
    rows: Rows,
    n_periods: int,
    progress: Progress | None = None,
    after_refit: Callable[[MonitorState], None] | None = None,
) -> tuple[MonitorState, list[Verdict]]:
    """Take in periods until the monitor has `n_periods`. A refit that only a later period needs is left due.

    `after_refit` gets the state that each refit gives. It rests on the first `state.n_periods` rows alone, so a
    later call may start from it once any row after those has changed.
    """
    verdicts: list[Verdict] = []
    count = n_periods - state.n_periods
    while state.n_periods < n_periods:
        if progress:
            progress("replaying the history", len(verdicts) / count)
        if state.needs_refit:
            state = refit(state, rows(state.window))
            if after_refit:
                after_refit(state)
        state, more = advance(state, rows(range(state.n_periods, min(state.next_refit, n_periods))))
        verdicts += more
    return state, verdicts


def refit(state: MonitorState, window: Panel) -> MonitorState:
    """The monitor with a model of the rows at `state.window`. If there can be none, it keeps the one that it had."""
    excluded = [at for at in state.excluded if at in state.window]
    state = replace(state, refitted_at=state.n_periods, excluded=excluded)
    try:
        return _fit(state, window)
    except FitError as error:
        return replace(state, failure=error.detail)


def _fit(state: MonitorState, window: Panel) -> MonitorState:
    settings = state.settings
    names = sorted(compress(window.series, np.count_nonzero(~np.isnan(window.values), axis=0)))
    levels = Panel(window.index, names, columns_of(window, names))
    excluded = np.isin(np.array(state.window), state.excluded)
    feed, moved = Feed.learn(levels, settings.codes_of(names), settings.step_days > 0, excluded)
    groups = None if settings.groups is None else groups_of(settings.groups, feed.series, settings.aliases)
    model = MODEL.learn(moved.to_judge, window.index, groups)
    labels = label_factors(model.loadings, feed.series, groups)
    return replace(state, fitted=Fitted(feed, model, groups, labels), failure=None)


def advance(state: MonitorState, rows: Panel) -> tuple[MonitorState, list[Verdict]]:
    """Judge the rows that follow the state's last, until a refit is due.

    The number of verdicts tells how many rows were taken in, which may be none.
    """
    rows = take(rows, slice(state.next_refit - state.n_periods))
    if not rows.index:
        return state, []
    arrivals = _arrivals(state, rows)
    if state.fitted is None or state.last_period is None:
        warnings = [FitWarning(code="no_model", message=state.failure)] if state.failure else []
        verdicts = [
            Verdict(period=label, rarity=None, alert=False, shock=None, warnings=warnings)
            for label in rows.index
        ]
    else:
        state, verdicts = _judge(state, state.fitted, state.last_period, rows)
        for row, names in arrivals.items():
            message = (
                f"Not in the model yet: {name_some(names)}. A series joins at a refit, once it has ten moves."
            )
            verdicts[row].warnings.append(FitWarning(code="new_series", message=message))
    series = state.series + [name for row in sorted(arrivals) for name in arrivals[row]]
    state = replace(
        state, series=series, n_periods=state.n_periods + len(verdicts), last_period=rows.index[-1]
    )
    return state, verdicts


def _arrivals(state: MonitorState, rows: Panel) -> dict[int, list[str]]:
    """The series that have their first value in each row."""
    known = set(state.series)
    found: dict[int, list[str]] = {}
    for name, column in sorted((name, at) for at, name in enumerate(rows.series) if name not in known):
        if (seen := ~np.isnan(rows.values[:, column])).any():
            found.setdefault(int(seen.argmax()), []).append(name)
    return found


def _judge(state: MonitorState, fitted: Fitted, last: str, rows: Panel) -> tuple[MonitorState, list[Verdict]]:
    taken, feed = fitted.feed.take(rows, last)
    ranked, model = fitted.model.judge(taken.moved.to_judge, rows.index)
    rarities, caution = calibrate(ranked.rank, state.caution)
    verdicts = [
        Verdict(
            period=label,
            rarity=rarity,
            alert=rarity is not None and rarity <= state.settings.alert_rate,
            shock=None,
            warnings=[FitWarning(code=one.code, message=one.message) for one in notices],
        )
        for label, rarity, notices in zip(rows.index, rarities, taken.notices, strict=True)
    ]
    state = _describe_alerts(state, fitted, verdicts, taken.moved, ranked)
    excluded = state.excluded + (state.n_periods + np.flatnonzero(taken.is_doubted)).tolist()
    fitted = replace(fitted, feed=feed, model=model)
    return replace(state, fitted=fitted, excluded=excluded, caution=caution), verdicts


def calibrate(ranks: Floats, caution: float) -> tuple[list[float | None], float]:
    """The rarities of consecutive periods from their ranks among the fitted ones, and the caution after them.

    A rank is too small in a spell that is wilder than the fitted past. So each period that is reported as rarer than
    1 in 100 raises a caution c, each other period lowers it a little, and the rarity is rank^(1 − c). The caution
    settles where 1% of the periods are reported so. It is never negative: no period is called rarer than its rank.
    This is the update of Gibbs and Candès (2021), "Adaptive conformal inference under distribution shift".
    """
    rarities: list[float | None] = []
    for rank in ranks.tolist():
        if math.isnan(rank):
            rarities.append(None)
            continue
        rarities.append(rarity := float(f"{rank ** (1 - caution):.{DIGITS}g}"))
        caution = min(max(caution + CAUTION_STEP * ((rarity <= ANCHOR) - ANCHOR), 0.0), MAX_CAUTION)
    return rarities, caution


def _describe_alerts(
    state: MonitorState, fitted: Fitted, verdicts: list[Verdict], moved: Moved, ranked: Ranked
) -> MonitorState:
    """Give each alert its shock, and return the state with the episodes counted on."""
    if not (alerts := [row for row, verdict in enumerate(verdicts) if verdict.alert]):
        return state
    labels, loadings = zip(
        *(_cause(fitted, ranked.factor[row], ranked.group[row]) for row in alerts), strict=True
    )
    shown = moved.shown.at(np.array(alerts))
    descriptions = describe_periods(
        shown.moves,
        ranked.standardized[alerts],
        np.array(loadings),
        fitted.feed.series,
        fitted.groups,
        joint=True,
        values=shown.values,
        expected=shown.expected,
    )
    gap = 2 if state.settings.step_days > 3 else 5
    for row, label, description in zip(alerts, labels, descriptions, strict=True):
        position, verdict, factor = state.n_periods + row, verdicts[row], int(ranked.factor[row])
        is_new_episode = not state.episode or position - state.last_alert > gap
        state = replace(state, episode=state.episode + is_new_episode, last_alert=position)
        verdict.shock = Shock(
            period=verdict.period,
            factor=factor + 1 if factor >= 0 else None,
            label=label,
            episode=state.episode,
            rarity=verdict.rarity,
            rarity_extended=bool(ranked.is_extended[row]),
            **description,
        )
    return state


def _cause(fitted: Fitted, factor: int, group: int) -> tuple[str | None, Floats]:
    """The label of the group or factor that led, and each series' exposure to it."""
    if group >= 0:
        name, members = list(fitted.model.groups.items())[group]
        return name, members.astype(np.float64)
    if factor >= 0:
        return fitted.labels[factor], fitted.model.loadings[factor]
    return None, np.zeros(len(fitted.feed.series))


def outlook(state: MonitorState) -> Outlook | None:
    """Each factor's and each series' expected standard deviation; None until the monitor has a model."""
    if (fitted := state.fitted) is None or state.last_period is None:
        return None
    forecast, feed = fitted.model.outlook(), fitted.feed
    of_series = zip(feed.series, forecast.of_series.T.tolist(), strict=True)
    return Outlook(
        after=state.last_period,
        factors=[
            FactorOutlook(factor=j + 1, label=fitted.labels[j], volatility=volatility, usual=usual)
            for j, (volatility, usual) in enumerate(forecast.of_factors.T.tolist())
        ],
        series=[
            SeriesOutlook(series=name, volatility=volatility, usual=usual)
            for name, (volatility, usual) in compress(of_series, feed.is_live)
        ],
    )
