"""From what the feed and the model say of some rows, to a verdict on each."""

import math
from bisect import bisect_left, insort
from collections.abc import Collection
from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from sparse_apca.analysis.columns import shown
from sparse_apca.analysis.describing import ShownMoves, describe_period, from_expected, move_and_leaders
from sparse_apca.analysis.grouping import Groups
from sparse_apca.analysis.screening import Broken, no_movement
from sparse_apca.analysis.shocks import episode_gap_at
from sparse_apca.core.diagnostics.warnings import name_some
from sparse_apca.core.numerics.arrays import Bools, Floats, divide
from sparse_apca.core.result import Notice
from sparse_apca.core.surprise.moves import BREAK, LONGEST_HOLIDAY
from sparse_apca.monitor.feed import Moved, Runs, Taken
from sparse_apca.monitor.model import Ranked
from sparse_apca.monitor.state import Fitted, MonitorState, Settings
from sparse_apca.monitor.wording import add_words, learning_text
from sparse_apca.schema.fields import FitWarning
from sparse_apca.schema.monitors import Status, Verdict
from sparse_apca.schema.shocks import Shock
from sparse_apca.schema.units import Units

WATCH = 3
"""A period is to be watched if either rarity is within this many alert rates."""
ANCHOR = 0.01
CAUTION_STEP = 0.025
BASELINE_STEP = 0.01
"""Gaps from a baseline have few wild spells, and the larger step would keep alerts under their stated rate."""
MAX_CAUTION = 0.3
DIGITS = 6
"""A matrix product's last bits depend on how many rows it has. Figures are rounded so that verdicts do not."""
_REASONS = "known_period", "too_few_series", "no_movement", "still_at_zero"
_DOUBTS = "wrong_units", "constant_series_moved", "no_movement"


class Seen(NamedTuple):
    """All that is known of some consecutive rows."""

    runs: Runs
    taken: Taken
    ranked: Ranked
    broken: dict[int, Broken]
    """By row, the series that had been constant until then."""


class Period(NamedTuple):
    """The moves that a verdict tells of. Each array has one row."""

    series: list[str]
    groups: Groups | None
    units: Units
    shown: ShownMoves
    standardized: Floats

    @classmethod
    def of(cls, fitted: Fitted, shown: ShownMoves, standardized: Floats) -> "Period":
        """Those of the model's series."""
        return cls(fitted.feed.series, fitted.groups, fitted.units, shown, standardized)

    def with_broken(self, broken: Broken, settings: Settings) -> "Period":
        """With the moves of series that had been constant. Those that the model lacks come last."""
        new = [name for name in broken.series if name not in self.series]
        series, parts = self.series + new, np.full((4, 1, len(self.series) + len(new)), np.nan)
        for whole, part in zip(parts, (*self.shown, self.standardized), strict=True):
            whole[:, : len(self.series)] = np.nan if part is None else part
        columns = [series.index(name) for name in broken.series]
        parts[:, 0, columns] = np.nan
        parts[0, 0, columns], parts[3, 0, columns] = broken.moves, np.sign(broken.moves) * BREAK
        groups = self.groups and [*self.groups, *((settings.groups or {}).get(name) for name in new)]
        by_series = self.units.by_series | dict.fromkeys(broken.from_zero, "number")
        units = self.units.model_copy(update={"by_series": by_series})
        return Period(series, groups, units, ShownMoves(*parts[:3]), parts[3])


def still_period(state: MonitorState, runs: Runs, row: int) -> Period:
    """All that can be said of a row with no model: which series did not move."""
    series = sorted(compress(runs.levels.series, runs.levels.values[row] == runs.previous[row]))
    zeros = np.zeros((1, len(series)))
    return Period(series, None, state.units, ShownMoves(zeros), zeros)


def stored_status(verdict: Verdict, alert_rate: float, *, is_in_warm_up: bool) -> Status:
    """The status of a verdict that was stored without one. It has no `size_rarity`, so it is never large."""
    if verdict.rarity is None and is_in_warm_up:
        return "warm_up"
    return _status(verdict.rarity, None, alert_rate, goes_on=False)


def is_announced(verdict: Verdict, notify: Collection[str]) -> bool:
    """Whether the verdict sends a callback, and gives exit status 3."""
    return verdict.status in notify


def needs_a_look(verdict: Verdict) -> bool:
    """Whether the verdict is missing or may be wrong, so that even a quiet run tells of it."""
    return verdict.status == "not_judged" or any(one.code in _DOUBTS for one in verdict.warnings)


def is_worth_telling(verdict: Verdict, notify: Collection[str]) -> bool:
    """Whether a quiet run prints the verdict."""
    return is_announced(verdict, notify) or needs_a_look(verdict)


def unjudged(
    state: MonitorState, runs: Runs, broken: dict[int, Broken]
) -> tuple[MonitorState, list[Verdict]]:
    """The verdicts of a monitor that has no model. After the warm-up, pegs that break together need none."""
    settings, verdicts = state.settings, []
    if state.failure is None:
        blank: dict[str, Any] = {
            "rarity": None,
            "alert": False,
            "shock": None,
            "text": learning_text(settings),
        }
        return state, [
            Verdict(period=one, warnings=[], status="warm_up", **blank) for one in runs.levels.index
        ]
    for row, label in enumerate(runs.levels.index):
        cause, units = broken.get(row), state.units
        notices = [cause.notice()] if cause else []
        if cause and cause.rarity < 1:
            period = still_period(state, runs, row).with_broken(cause, settings)
            rarities = _rounded(cause.rarity), _rounded(1 / (cause.steady_for + 1))
            verdict, units = _verdict(settings, label, notices, *rarities), period.units
            state = _describe(state, row, verdict, period, np.isin(period.series, cause.series))
        else:
            verdict = _verdict(
                settings, label, [Notice("no_model", str(state.failure)), *notices], None, None
            )
        add_words(verdict, units, settings.step)
        verdicts.append(verdict)
    return state, verdicts


def judged(state: MonitorState, fitted: Fitted, seen: Seen) -> tuple[MonitorState, list[Verdict]]:
    """The verdicts on rows that follow the state's last, and the state with its caution, sizes and episodes."""
    settings, (runs, taken, ranked, broken) = state.settings, seen
    rarities, caution = _rarities(state, fitted, seen)
    sizes = _sizes(fitted, seen, rarities)
    size_rarities = _size_rarities(state.sizes, sizes)
    state = replace(state, caution=caution, sizes=np.r_[state.sizes, sizes[~np.isnan(sizes)]])

    moves, verdicts = shown_moves(fitted, taken.moved, ranked), []
    described = move_and_leaders(moves, ranked.standardized, fitted.feed.series, fitted.units)
    if settings.horizon > 1:
        first = len(state.trail.index)
        trail = state.trail.followed_by(runs.levels.index, fitted.feed.series, moves, ranked.standardized)
        trail.parts[:, first + np.flatnonzero(taken.is_doubted)] = np.nan  # as in the model's own sums
        state = replace(state, trail=trail.last(settings.horizon - 1))
    for row, (label, rarity) in enumerate(zip(runs.levels.index, rarities, strict=True)):
        notices, cause, goes_on = taken.notices[row], None, bool(ranked.goes_on[row])
        if row in broken:
            notices = [broken[row].notice(), *notices]
            if broken[row].rarity < (rarity or 1):
                cause, rarity = broken[row], _rounded(broken[row].rarity)
        if rarity is None:
            notices = _with_reason(notices, taken.moved, row)
        verdict, units = _verdict(settings, label, notices, rarity, size_rarities[row], goes_on), fitted.units
        is_slide = settings.horizon > 1 and _is_a_slide(verdict, goes_on) and not taken.is_doubted[row]
        if verdict.alert or is_slide or (row in broken and rarity):
            period = Period.of(fitted, moves.at(slice(row, row + 1)), ranked.standardized[row : row + 1])
            if is_slide and not cause:
                verdict.start, summed, standardized = trail.ending_at(first + row, settings.horizon, units)
                period = Period.of(fitted, summed, standardized)
            elif cause or not verdict.alert:
                period = period.with_broken(broken[row], settings)
            if cause:
                state = _describe(state, row, verdict, period, np.isin(period.series, cause.series))
            else:
                factor, is_extended = int(ranked.factor[row]) + 1 or None, bool(ranked.is_extended[row])
                state = _describe(
                    state, row, verdict, period, _loadings(fitted, ranked, row), factor, is_extended
                )
            if verdict.alert and row not in broken:
                verdict.warnings += _stale_leaders(verdict, runs, row)
            units = period.units
        elif rarity:
            verdict.move, verdict.leaders = described[row]
        add_words(verdict, units, settings.step, goes_on=goes_on)
        verdicts.append(verdict)
    return state, verdicts


def _verdict(
    settings: Settings,
    label: str,
    notices: list[Notice],
    rarity: float | None,
    size_rarity: float | None,
    goes_on: bool = False,
) -> Verdict:
    status = _status(rarity, size_rarity, settings.alert_rate, goes_on)
    return Verdict(
        period=label,
        rarity=rarity,
        alert=status == "alert",
        shock=None,
        warnings=list(map(FitWarning.of, notices)),
        status=status,
        size_rarity=size_rarity,
        portfolios={},  # copying the defaults would take a tenth of a long replay
        leaders=[],
    )


def _rarities(state: MonitorState, fitted: Fitted, seen: Seen) -> tuple[list[float | None], float]:
    """The rarities that the model gives, and the caution after them."""
    # Clipped sums keep their rate with no caution, and one could hold back the only alert that a slide gets.
    is_apart = seen.taken.is_doubted | (state.settings.horizon > 1)
    step = BASELINE_STEP if fitted.feed.baseline else CAUTION_STEP
    # A stuck row may be an outage that goes on. It is an alert or it is not judged, but it is never ordinary.
    most = np.where(seen.runs.is_stuck(fitted.feed), state.settings.alert_rate, np.inf)
    ranks = np.where(seen.ranked.rank > most, np.nan, seen.ranked.rank)
    rarities, caution = calibrate(ranks, state.caution, is_apart, step)
    return [None if (one or 0) > bound else one for one, bound in zip(rarities, most, strict=True)], caution


def _sizes(fitted: Fitted, seen: Seen, rarities: list[float | None]) -> Floats:
    """The size of each judged row. The model may lack pegs that break, so their share of the mean move counts too."""
    sizes = np.where([one is None for one in rarities], np.nan, sizes_of(seen.taken.moved, fitted))
    for row, one in seen.broken.items():
        if one.rarity < 1:
            total = (one.moves if fitted.has_plain_moves else np.sign(one.moves) * BREAK).sum()
            sizes[row] = np.fmax(sizes[row], abs(total) / np.isfinite(seen.runs.levels.values[row]).sum())
    return sizes


def calibrate(
    ranks: Floats, caution: float, is_doubted: Bools | None = None, step: float = CAUTION_STEP
) -> tuple[list[float | None], float]:
    """The rarities of consecutive periods from their ranks among the fitted ones, and the caution after them.

    A rank is too small in a spell that is wilder than the fitted past. So each period that is reported as rarer than
    1 in 100 raises a caution c, each other period lowers it a little, and the rarity is rank^(1 − c). The caution
    settles where 1% of the periods are reported so. It is never negative: no period is called rarer than its rank.
    This is the update of Gibbs and Candès (2021), "Adaptive conformal inference under distribution shift".
    """
    rarities: list[float | None] = []
    for row, rank in enumerate(ranks.tolist()):
        if math.isnan(rank):
            rarities.append(None)
            continue
        rarities.append(rarity := _rounded(rank ** (1 - caution)))
        if is_doubted is None or not is_doubted[row]:
            caution = min(max(caution + step * ((rarity <= ANCHOR) - ANCHOR), 0.0), MAX_CAUTION)
    return rarities, caution


def sizes_of(moved: Moved, fitted: Fitted) -> Floats:
    """How far the series moved on average, whatever the volatility of the time. It is NaN for an empty row.

    A lone move is left out, or one wrong value would make the period large.
    """
    moves, yardstick = moved.shown.moves, fitted.feed.yardstick
    if not fitted.has_plain_moves:
        moves = (moved.to_judge - yardstick.series_means) / yardstick.series_deviations
    if (lone := yardstick.lone_moves(moved.to_judge)).any():
        moves = np.where(lone, np.nan, moves)
    counts = np.count_nonzero(~np.isnan(moves), axis=1)
    return np.where(counts > 0, np.abs(divide(np.nansum(moves, axis=1), counts)), np.nan)


def shown_moves(fitted: Fitted, moved: Moved, ranked: Ranked) -> ShownMoves:
    """The moves as verdicts show them: a level counts as its gap from the value that the model expected."""
    if not fitted.units.levels:
        return moved.shown
    return from_expected(moved.shown, ranked.expected, np.isin(fitted.feed.series, fitted.units.levels))


def _size_rarities(earlier: Floats, sizes: Floats) -> list[float | None]:
    """Each size's rank among itself and all before it."""
    later, found = list[float](), list[float | None]()
    for size, n_smaller in zip(sizes.tolist(), np.sort(earlier).searchsorted(sizes).tolist(), strict=True):
        if math.isnan(size):
            found.append(None)
            continue
        insort(later, size)
        found.append(_rounded(1 - (n_smaller + bisect_left(later, size)) / (len(earlier) + len(later))))
    return found


def _rounded(value: float) -> float:
    return float(f"{value:.{DIGITS}g}")


def _status(rarity: float | None, size_rarity: float | None, alert_rate: float, goes_on: bool) -> Status:
    if rarity is None:
        return "not_judged"
    if rarity <= alert_rate:
        return "alert"
    if (size_rarity or 1) <= alert_rate:
        return "large"
    return "watch" if goes_on or min(rarity, size_rarity or 1) <= WATCH * alert_rate else "ordinary"


def _is_a_slide(verdict: Verdict, goes_on: bool) -> bool:
    """Whether it stands out for the move over its horizon, and not for the size of its own."""
    if verdict.status == "watch":
        return goes_on or (verdict.rarity or 1) <= (verdict.size_rarity or 1)
    return verdict.alert


def _with_reason(notices: list[Notice], moved: Moved, row: int) -> list[Notice]:
    """The notices of a row that has no rarity, with the reason for that first."""
    if reasons := [one for one in notices if one.code in _REASONS]:
        return reasons + [one for one in notices if one not in reasons]
    if not (n_moved := np.count_nonzero(np.nan_to_num(moved.to_judge[row]))):
        if moved.shown.expected is not None and np.fmax.reduce(np.abs(moved.shown.expected[row])) == 0:
            return [Notice("closed_as_usual", "Every series is zero, as is usual at this time."), *notices]
        return [no_movement("No series moved"), *notices]
    message = (
        f"Only {n_moved} of the series moved, and the others stood exactly still. That is too few to judge, as "
        "on a holiday. If it lasts, check the feed."
    )
    return [Notice("too_few_series", message), *notices]


def _loadings(fitted: Fitted, ranked: Ranked, row: int) -> Floats | Bools:
    """Each series' part in the group or the factor that led."""
    if (group := ranked.group[row]) >= 0:
        return list(fitted.model.groups.values())[int(group)]
    return fitted.model.loadings[ranked.factor[row]] * (ranked.factor[row] >= 0)


def _describe(
    state: MonitorState,
    row: int,
    verdict: Verdict,
    period: Period,
    loadings: Floats | Bools,
    factor: int | None = None,
    is_extended: bool = False,
) -> MonitorState:
    """Fill in the verdict's move and leaders, and an alert's shock. Returns the state with that alert's episode."""
    if not verdict.alert:
        found = move_and_leaders(period.shown, period.standardized, period.series, period.units)
        verdict.move, verdict.leaders = found[0]
        return state
    position = state.n_periods + row
    gap = episode_gap_at(state.settings.step_days) + state.settings.horizon - 1
    episode = state.episode + (not state.episode or position - state.last_alert > gap)
    moves, values, expected = period.shown
    description = describe_period(
        moves[0],
        period.standardized[0],
        loadings.astype(np.float64),
        period.series,
        period.groups,
        joint=True,
        units=period.units,
        values=None if values is None else values[0],
        expected=None if expected is None else expected[0],
    )
    verdict.shock = shock = Shock(
        period=verdict.period,
        start=verdict.start or verdict.period,
        factor=factor,
        episode=episode,
        rarity=verdict.rarity,
        rarity_extended=is_extended,
        **description,
    )
    shock.shown = shown(shock, period.units)
    verdict.move, verdict.leaders = shock.move, shock.leaders
    return replace(state, episode=episode, last_alert=position)


def _stale_leaders(verdict: Verdict, runs: Runs, row: int) -> list[FitWarning]:
    """A warning if an alert may be no more than the catch-up of the part of a feed that was stuck."""
    still_for = dict(
        zip(runs.levels.series, (runs.steady_for[row] - runs.repeats[row]).tolist(), strict=True)
    )
    # A level is compared with what was expected, so it has nothing to catch up on.
    stale = [
        one.series for one in verdict.leaders if one.value is None and still_for[one.series] > LONGEST_HOLIDAY
    ]
    if not stale:
        return []
    message = (
        f"These leaders had not moved in {min(map(still_for.__getitem__, stale))} periods or more: "
        f"{name_some(stale)}. If their feed was stuck, their moves cover all those periods."
    )
    return [FitWarning(code="no_movement", message=message)]
