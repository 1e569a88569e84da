"""Takes in new periods, gives a verdict on each, and fits the model again when that is due."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from itertools import compress, pairwise

import numpy as np

from sparse_apca.analysis.describing import ShownMoves, rescaled
from sparse_apca.analysis.explaining import explained
from sparse_apca.analysis.factor_labels import label_factors
from sparse_apca.analysis.grouping import Groups, groups_of
from sparse_apca.analysis.screening import Broken
from sparse_apca.analysis.shocks import PeriodMoves
from sparse_apca.analysis.units import infer_units
from sparse_apca.core import FitError
from sparse_apca.core.diagnostics.warnings import name_some
from sparse_apca.core.numerics.arrays import Floats
from sparse_apca.core.options import Progress
from sparse_apca.core.result import Notice
from sparse_apca.core.surprise.moves import CONSTANT_AFTER, break_rarity
from sparse_apca.errors import ConflictError
from sparse_apca.garbage import collection_paused
from sparse_apca.monitor.feed import Feed, Foreseen, Moved, Runs, Stillness, Taken
from sparse_apca.monitor.model import MODEL, Model, Question, Ranked
from sparse_apca.monitor.portfolios import (
    advance_books,
    as_announced,
    in_force,
    learn_books,
    next_change,
    outlooks,
)
from sparse_apca.monitor.rows import Rows, columns_of, take
from sparse_apca.monitor.state import MOST_SIZES, Fitted, MonitorState, Settings
from sparse_apca.monitor.verdicts import Period, Seen, judged, shown_moves, sizes_of, still_period, unjudged
from sparse_apca.monitor.wording import words_of
from sparse_apca.panel.names import match_names
from sparse_apca.panel.panel import Panel
from sparse_apca.panel.transforms import BASELINE, need_positive
from sparse_apca.schema.monitors import FactorOutlook, Outlook, OutlookText, SeriesOutlook, Verdict
from sparse_apca.schema.shocks import PeriodExplanation
from sparse_apca.schema.units import Units


@collection_paused()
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
    state = brought_up(state, rows)
    count = n_periods - state.n_periods
    while state.n_periods < n_periods:
        if progress:
            progress("replaying the history", len(verdicts) / count)
        if state.needs_refit:
            state = refit(state, rows(state.window))
            if after_refit:
                after_refit(state)
        state, more = advance(state, rows(range(state.n_periods, min(state.next_refit, n_periods))))
        state = brought_up(state, rows)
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
    settings, (feed, moved) = state.settings, _learn_feed(state, window, window.series)
    groups = None if settings.groups is None else groups_of(settings.groups, feed.series, settings.aliases)
    question = Question(settings.horizon, settings.alert_rate)
    before = state.fitted.model if state.fitted else None
    model = MODEL.learn(moved.to_judge, window.index, groups, question, before)
    labels = label_factors(model.loadings, feed.series, groups)
    fitted = Fitted(feed, model, groups, labels, _units(settings, feed, moved, groups))
    fitted = _with_books(state, fitted, feed, moved)
    if state.fitted:
        fitted = replace(fitted, books=as_announced(fitted.books, state.fitted.books))
    sizes = state.sizes[-MOST_SIZES:]
    if not (state.fitted and state.fitted.has_plain_moves and fitted.has_plain_moves):
        sizes = _known_sizes(moved, fitted)  # the earlier ones were on another scale
    return replace(state, fitted=fitted, sizes=sizes, failure=None)


def _with_books(state: MonitorState, fitted: Fitted, feed: Feed, window: Moved) -> Fitted:
    """With a book for each holding of the next period. `feed` is the one that gave the `window`."""
    holdings, aliases = in_force(state.settings.holdings, state.n_periods), state.settings.aliases
    books = learn_books(holdings, fitted.books, fitted.feed, fitted.units, aliases, feed, window)
    return replace(fitted, books=books)


def _learn_feed(state: MonitorState, window: Panel, series: list[str]) -> tuple[Feed, Moved]:
    has_values = np.flatnonzero(~np.isnan(window.values).all(0))
    names = sorted(set(series).intersection(window.series[at] for at in has_values))
    levels = Panel(window.index, names, columns_of(window, names))
    excluded = np.isin(np.array(state.window), state.excluded)
    settings, baseline = state.settings, state.fitted.feed.baseline if state.fitted else None
    foreseen = Foreseen(settings.known_among(window.index, state.window.start), settings.holidays, baseline)
    return Feed.learn(levels, settings.codes_of(names), settings.step_days > 0, excluded, foreseen)


def _units(settings: Settings, feed: Feed, moved: Moved, groups: Groups | None) -> Units:
    stated = settings.unit
    if isinstance(stated, dict):  # it may name a series that this model lacks
        known = {"*", *match_names(stated, feed.series, settings.aliases), *(groups or ())}
        stated = {name: unit for name, unit in stated.items() if name in known}
    moves = Panel([], feed.series, moved.shown.moves, aliases=settings.aliases)
    codes = feed.baseline.shown_as(feed.changes.codes) if feed.baseline else feed.changes.codes
    return infer_units(moves, codes, stated, groups)


def _known_sizes(moved: Moved, fitted: Fitted) -> Floats:
    sizes = sizes_of(moved, fitted)
    return sizes[~np.isnan(sizes + np.fmax.reduce(moved.to_judge, axis=1))]


def brought_up(state: MonitorState, rows: Rows) -> MonitorState:
    """The state with whatever the next period needs from earlier rows, a refit aside."""
    state = _upgraded(state, rows)
    if state.fitted is None or not state.has_old_books:
        return state
    feed, empty = state.fitted.feed, np.empty((0, len(state.fitted.feed.series)))
    window = Moved(empty, ShownMoves(empty))
    with suppress(FitError):  # as when a refit fails. The new books then have no risk until one succeeds
        feed, window = _learn_feed(state, rows(state.window), feed.series)
    return replace(state, fitted=_with_books(state, state.fitted, feed, window))


def _upgraded(state: MonitorState, rows: Rows) -> MonitorState:
    """The state with all that an earlier release did not store, so that new rows get today's rules."""
    if not state.is_outdated:
        return state
    window, fitted = rows(state.window), state.fitted
    stillness = Stillness().follow(Panel(window.index, state.series, columns_of(window, state.series)))[1]
    state = replace(state, stillness=stillness, is_outdated=False)
    if fitted is None:
        return state
    with suppress(FitError):
        feed, moved = _learn_feed(state, window, fitted.feed.series)
        habits = replace(fitted.feed, usual_repeats=feed.usual_repeats, seldom_zero=feed.seldom_zero)
        fitted = replace(fitted, feed=habits, units=_units(state.settings, feed, moved, None))
        return replace(state, fitted=fitted, sizes=_known_sizes(moved, replace(fitted, feed=feed)))
    return state


def advance(state: MonitorState, rows: Panel) -> tuple[MonitorState, list[Verdict]]:
    """Judge the rows that follow the state's last, until a refit is due or other weights are held.

    The number of verdicts tells how many rows were taken in, which may be none.
    """
    stop = next_change(state.settings.holdings, state.n_periods, state.next_refit)
    rows = take(rows, slice(stop - state.n_periods))
    if not rows.index or state.is_outdated or state.has_old_books:
        return state, []
    arrivals = _arrivals(state, rows)
    runs, stillness = _follow(state, rows, arrivals)
    known = state.settings.known_among(rows.index, state.n_periods)
    broken = {row: one for row, one in _broken(state, runs).items() if not known[row]}
    if (fitted := state.fitted) is None or state.last_period is None:
        state, verdicts = unjudged(state, runs, broken)
    else:
        taken, feed = fitted.feed.take(rows, state.last_period, known)
        for row, notice in runs.notices(feed):
            taken.notices[row].append(notice)
        for row, names in arrivals.items():
            message = (
                f"Not in the model yet: {name_some(names)}. A series joins at a refit, once it has ten moves."
            )
            taken.notices[row].append(Notice("new_series", message))
        ranked, model = _rank(fitted.model, taken, rows.index)
        state, verdicts = judged(state, fitted, Seen(runs, taken, ranked, broken))
        books = advance_books(fitted.books, feed, taken, verdicts)
        excluded = state.excluded + (state.n_periods + np.flatnonzero(taken.is_doubted)).tolist()
        state = replace(state, fitted=replace(fitted, feed=feed, model=model, books=books), excluded=excluded)
    state = replace(state, n_periods=state.n_periods + len(verdicts), last_period=rows.index[-1])
    return replace(state, series=runs.levels.series, stillness=stillness), verdicts


def _arrivals(state: MonitorState, rows: Panel) -> dict[int, list[str]]:
    """The series that have their first value in each row."""
    known = set(state.series)
    found: dict[int, list[str]] = {}
    for name, column in sorted((name, at) for at, name in enumerate(rows.series) if name not in known):
        if (seen := ~np.isnan(rows.values[:, column])).any():
            found.setdefault(int(seen.argmax()), []).append(name)
    return found


def _follow(state: MonitorState, rows: Panel, arrivals: dict[int, list[str]]) -> tuple[Runs, Stillness]:
    """What stood still in the rows, among every series that the monitor then has."""
    series = state.series + [name for row in sorted(arrivals) for name in arrivals[row]]
    return state.stillness.follow(Panel(rows.index, series, columns_of(rows, series)))


def _broken(state: MonitorState, runs: Runs) -> dict[int, Broken]:
    """By row, the series that move after being constant. For one that the model has, that takes a warm-up."""
    levels = runs.levels
    if runs.steady_for.max(initial=0) < CONSTANT_AFTER:
        return {}
    is_modelled = np.isin(levels.series, state.fitted.feed.series if state.fitted else [])
    # A frozen feed has a warning of its own, and its rows do not make a series constant.
    lengths = runs.steady_for - runs.repeats[:-1, None] * (state.fitted is not None)
    is_constant = lengths >= np.where(is_modelled, state.settings.warm_up, CONSTANT_AFTER)
    ends, found = is_constant & runs.has_moved, {}
    for row in np.flatnonzero(ends.any(1)).tolist():
        columns = sorted(np.flatnonzero(ends[row]).tolist(), key=levels.series.__getitem__)
        names, length = [levels.series[at] for at in columns], int(runs.steady_for[row, columns].min()) + 1
        before, codes = runs.previous[row, columns], state.settings.codes_of(names)
        is_relative = np.array([state.units.of(name) == "relative" for name in names])
        is_ratio = need_positive(codes) | (np.equal(codes, BASELINE) & is_relative)
        moves = (levels.values[row, columns] - before) / np.where(is_ratio & (before > 0), before, 1)
        rarity = break_rarity(len(names), is_constant[row].sum(), length)
        found[row] = Broken(names, moves, length, rarity, tuple(compress(names, is_ratio & (before <= 0))))
    return found


def _rank(model: Model, taken: Taken, index: list[str]) -> tuple[Ranked, Model]:
    """Judge every row. A doubted one is judged apart, and is a gap in the model's memory."""
    values, parts, apart = taken.moved.to_judge, [], {}
    believed = np.where(taken.is_doubted[:, None], np.nan, values) if taken.is_doubted.any() else values
    for start, stop in pairwise(sorted({0, *np.flatnonzero(taken.is_doubted).tolist(), len(index)})):
        if taken.is_doubted[start]:
            apart[start] = model.judge(values[start : start + 1], index[start : start + 1])[0]
        part, model = model.judge(believed[start:stop], index[start:stop])
        parts.append(part)
    ranked = parts[0] if len(parts) == 1 else Ranked(*map(np.concatenate, zip(*parts, strict=True)))
    for row, alone in apart.items():
        for whole, own in zip(ranked, alone, strict=True):
            whole[row] = own[0]
    return ranked, model


def explain(start: MonitorState, rows: Rows, position: int, verdict: Verdict) -> PeriodExplanation:
    """The judged period at `position`, series by series. `start` is any state from before it, best the last refit's."""
    state = catch_up(start, rows, position)[0]
    if state.needs_refit:
        state = refit(state, rows(state.window))
    if verdict.rarity is None:
        detail = f"{verdict.period} has no rarity, so it cannot be taken apart. {words_of(verdict)}"
        raise ConflictError("no_result", f"{detail} Ask for a period that was judged.")
    row = rows(range(position, position + 1))
    runs = _follow(state, row, _arrivals(state, row))[0]
    if (fitted := state.fitted) is None or state.last_period is None:
        period, common = still_period(state, runs, 0), np.empty(0)
    else:
        moved = fitted.feed.take(row, state.last_period)[0].moved
        ranked = fitted.model.judge(moved.to_judge, row.index)[0]
        period = Period.of(fitted, shown_moves(fitted, moved, ranked), ranked.standardized)
        common = rescaled(fitted.model.common(moved.to_judge, row.index), moved.to_judge, moved.shown.moves)[
            0
        ]
    if broken := _broken(state, runs).get(0):
        period = period.with_broken(broken, state.settings)
    common = np.pad(common, (0, len(period.series) - len(common)))
    return explained(
        PeriodMoves(period.shown, common[None], period.standardized),
        period.series,
        period.groups,
        period.units,
        period=verdict.period,
        selected=verdict.alert,
        rarity=verdict.rarity,
        shock=verdict.shock,
        q_value=None,
    )


def outlook(state: MonitorState) -> Outlook | None:
    """Each factor's and each series' expected standard deviation; None until the monitor has a model."""
    if (fitted := state.fitted) is None or state.last_period is None:
        return None
    forecast, feed, units = fitted.model.outlook(), fitted.feed, fitted.units
    leading = fitted.model.loadings.argmax(1)
    leaders, of_factors = [feed.series[at] for at in leading], forecast.of_factors * feed.scales[leading]
    of_series = zip(feed.series, (forecast.of_series * feed.scales).T.tolist(), strict=True)

    def shown(volatility: float, usual: float, series: str | None = None) -> OutlookText:
        return OutlookText(volatility=units.size(volatility, series), usual=units.size(usual, series))

    return Outlook(
        after=state.last_period,
        portfolios=outlooks(state.settings.holdings, fitted.books, feed, units, state.settings.aliases),
        factors=[
            FactorOutlook(
                factor=j + 1,
                label=fitted.labels[j],
                volatility=volatility,
                usual=usual,
                shown=shown(volatility, usual, leader),
            )
            for j, (leader, (volatility, usual)) in enumerate(
                zip(leaders, of_factors.T.tolist(), strict=True)
            )
        ],
        series=[
            SeriesOutlook(
                series=name, volatility=volatility, usual=usual, shown=shown(volatility, usual, name)
            )
            for name, (volatility, usual) in compress(of_series, feed.is_live)
        ],
    )
