"""From what the feed and the model say of some rows, to a verdict on each."""

import math
from bisect import bisect_left, insort
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sparse_apca.analysis.columns import shown
from sparse_apca.analysis.describing import ShownMoves, describe_period, from_expected, move_and_leaders
from sparse_apca.analysis.screening import Broken, no_movement
from sparse_apca.analysis.shocks import episode_gap_at
from sparse_apca.core.numerics.arrays import Bools, Floats, divide
from sparse_apca.core.result import Notice
from sparse_apca.core.surprise.moves import BREAK
from sparse_apca.monitor.feed import Moved, Taken
from sparse_apca.monitor.model import Ranked
from sparse_apca.monitor.state import Fitted, MonitorState
from sparse_apca.monitor.wording import add_words, learning_text
from sparse_apca.schema.fields import FitWarning
from sparse_apca.schema.monitors import Status, Verdict
from sparse_apca.schema.shocks import Shock

WATCH = 3
"""A period is to be watched if either rarity is within this many alert rates."""
ANCHOR = 0.01
CAUTION_STEP = 0.025
BASELINE_STEP = 0.01
"""Gaps from a baseline have few wild spells, and the larger step would keep alerts under their stated rate."""
MAX_CAUTION = 0.3
DIGITS = 6
"""A matrix product's last bits depend on how many rows it has. Figures are rounded so that verdicts do not."""
_DOUBTS = "wrong_units", "constant_series_moved", "no_movement"


class Seen(NamedTuple):
    """All that is known of some consecutive rows."""

    labels: list[str]
    taken: Taken
    ranked: Ranked
    broken: dict[int, Broken]
    """By row, the series that had been constant until then."""


def is_announced(verdict: Verdict, notify: Collection[str]) -> bool:
    """Whether the verdict sends a callback, and gives exit status 3."""
    return verdict.status in notify


def needs_a_look(verdict: Verdict) -> bool:
    """Whether the verdict is missing or may be wrong, so that even a quiet run tells of it."""
    return verdict.status == "not_judged" or any(one.code in _DOUBTS for one in verdict.warnings)


def is_worth_telling(verdict: Verdict, notify: Collection[str]) -> bool:
    """Whether a quiet run prints the verdict."""
    return is_announced(verdict, notify) or needs_a_look(verdict)


def unjudged(state: MonitorState, index: list[str], broken: dict[int, Broken]) -> list[Verdict]:
    """The verdicts of a monitor that has no model."""
    verdicts = [Verdict(period=label, rarity=None, alert=False, shock=None, warnings=[]) for label in index]
    text = learning_text(state.settings)
    for row, verdict in enumerate(verdicts):
        if state.failure is None:
            verdict.status, verdict.text = "warm_up", text
            continue
        notices = [Notice("no_model", state.failure), *([broken[row].notice()] if row in broken else [])]
        verdict.status, verdict.warnings = "not_judged", list(map(FitWarning.of, notices))
        add_words(verdict, state.units, state.settings.step)
    return verdicts


def judged(state: MonitorState, fitted: Fitted, seen: Seen) -> tuple[MonitorState, list[Verdict]]:
    """The verdicts on rows that follow the state's last, and the state with its caution, sizes and episodes."""
    settings, (index, taken, ranked, broken) = state.settings, seen
    # Clipped sums keep their rate with no caution, and one could hold back the only alert that a slide gets.
    is_apart, step = (
        taken.is_doubted | (settings.horizon > 1),
        BASELINE_STEP if fitted.feed.baseline else CAUTION_STEP,
    )
    rarities, caution = calibrate(ranked.rank, state.caution, is_apart, step)
    sizes = np.where(np.isnan(ranked.rank), np.nan, sizes_of(taken.moved, fitted))
    size_rarities = _size_rarities(state.sizes, sizes)
    state = replace(state, caution=caution, sizes=np.r_[state.sizes, sizes[~np.isnan(sizes)]])

    moves, verdicts = shown_moves(fitted, taken.moved, ranked), []
    described = move_and_leaders(moves, ranked.standardized, fitted.feed.series, fitted.units)
    if settings.horizon > 1:
        trail = state.trail.followed_by(index, fitted.feed.series, moves, ranked.standardized)
        state = replace(state, trail=trail.last(settings.horizon - 1))
    for row, (label, rarity, size_rarity) in enumerate(zip(index, rarities, size_rarities, strict=True)):
        notices, cause = taken.notices[row], None
        if row in broken:
            notices = [broken[row].notice(), *notices]
            if broken[row].rarity < (rarity or 1):
                cause, rarity = broken[row], _rounded(broken[row].rarity)
        if rarity is None:
            notices = _with_reason(notices, taken.moved.to_judge[row])
        verdict = Verdict(
            period=label,
            rarity=rarity,
            alert=rarity is not None and rarity <= settings.alert_rate,
            shock=None,
            warnings=list(map(FitWarning.of, notices)),
            status=_status(rarity, size_rarity, settings.alert_rate, ranked.goes_on[row]),
            size_rarity=size_rarity,
            portfolios={},  # copying the default would take a tenth of a long replay
        )
        if verdict.alert:
            own, standardized = moves.at(slice(row, row + 1)), ranked.standardized[row : row + 1]
        if settings.horizon > 1 and not cause and _is_a_slide(verdict, ranked.goes_on[row]):
            end = len(trail.index) - len(index) + row
            verdict.start, own, standardized = trail.ending_at(end, settings.horizon, fitted.units)
            (described[row],) = move_and_leaders(own, standardized, fitted.feed.series, fitted.units)
        if verdict.alert:
            state = _with_alert(state, state.n_periods + row)
            verdict.shock = _shock(fitted, ranked, row, own, standardized, cause, verdict, state.episode)
            verdict.move, verdict.leaders = verdict.shock.move, verdict.shock.leaders
        elif rarity is not None:
            verdict.move, verdict.leaders = described[row]
        add_words(verdict, fitted.units, settings.step, goes_on=bool(ranked.goes_on[row]))
        verdicts.append(verdict)
    return state, verdicts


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
    ordered, found = np.sort(earlier).tolist(), list[float | None]()
    for size in sizes.tolist():
        if math.isnan(size):
            found.append(None)
            continue
        insort(ordered, size)
        found.append(_rounded(1 - bisect_left(ordered, size) / len(ordered)))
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


def _with_reason(notices: list[Notice], values: Floats) -> list[Notice]:
    """The notices of a row that has no rarity, with the reason for that first."""
    if reasons := [one for one in notices if one.code in ("known_period", "too_few_series", "no_movement")]:
        return reasons + [one for one in notices if one not in reasons]
    if not (n_moved := np.count_nonzero(np.nan_to_num(values))):
        return [no_movement("No series moved"), *notices]
    message = (
        f"Only {n_moved} of the series moved, and the others stood exactly still. That is too few to judge, as "
        "on a holiday. If it lasts, check the feed."
    )
    return [Notice("too_few_series", message), *notices]


def _with_alert(state: MonitorState, position: int) -> MonitorState:
    gap = episode_gap_at(state.settings.step_days) + state.settings.horizon - 1
    is_new_episode = not state.episode or position - state.last_alert > gap
    return replace(state, episode=state.episode + is_new_episode, last_alert=position)


def _shock(
    fitted: Fitted,
    ranked: Ranked,
    row: int,
    moves: ShownMoves,
    sizes: Floats,
    cause: Broken | None,
    verdict: Verdict,
    episode: int,
) -> Shock:
    """Describe an alert from its one row of `moves`, and their `sizes` in usual moves.

    If constant series are its `cause`, they are described although the model may lack them.
    """
    series, groups = fitted.feed.series, fitted.groups
    factor, group = int(ranked.factor[row]), int(ranked.group[row])
    loadings = np.zeros(len(series))
    if group >= 0:
        loadings = list(fitted.model.groups.values())[group].astype(np.float64)
    elif factor >= 0:
        loadings = fitted.model.loadings[factor]
    parts = [np.full(len(series), np.nan) if part is None else part[0] for part in (*moves, sizes)]
    if cause:
        others = ~np.isin(series, cause.series)
        unknown = np.full(len(cause.series), np.nan)
        own = cause.moves, unknown, unknown, np.sign(cause.moves) * BREAK
        parts = [np.r_[part[others], more] for part, more in zip(parts, own, strict=True)]
        series = [name for name, is_other in zip(series, others, strict=True) if is_other] + cause.series
        factor, groups, loadings = -1, None, np.isin(series, cause.series).astype(np.float64)
    own_moves, values, expected, standardized = parts
    description = describe_period(
        own_moves,
        standardized,
        loadings,
        series,
        groups,
        joint=True,
        units=fitted.units,
        values=values,
        expected=expected,
    )
    shock = Shock(
        period=verdict.period,
        start=verdict.start or verdict.period,
        factor=factor + 1 if factor >= 0 else None,
        episode=episode,
        rarity=verdict.rarity,
        rarity_extended=bool(ranked.is_extended[row]),
        **description,
    )
    shock.shown = shown(shock, fitted.units)
    return shock
