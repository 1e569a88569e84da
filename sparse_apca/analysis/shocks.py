"""The short answer of a fit: its selected periods in order, and what happened on each."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sparse_apca.analysis.columns import shown, with_text
from sparse_apca.analysis.describing import ShownMoves, describe_shocks, from_expected, rescaled
from sparse_apca.analysis.grouping import Groups
from sparse_apca.analysis.slides import over_windows, summed, windows_of
from sparse_apca.core import Fit, PeriodScorer, estimator_named
from sparse_apca.core.numerics.arrays import Bools, Floats, Ints
from sparse_apca.garbage import collection_paused
from sparse_apca.panel.panel import Panel
from sparse_apca.panel.periods import DAY, Calendar
from sparse_apca.schema.results import Attribution, FitResult, FitWarning
from sparse_apca.schema.shocks import Shock, ShockEvent, Shocks
from sparse_apca.schema.units import Units

MAX_SHOCKS = 1000
MAX_EVENTS = 5


@dataclass(frozen=True, eq=False)
class Selected:
    """The periods that a fit selected, and why. The fields are as in `Fit`."""

    factors: Floats
    loadings: Floats
    mask: Bools
    """Which periods were selected."""
    leading: Ints
    """Each period's leading factor, from 0, or -1 where none led."""
    q_values: Floats | None = None
    rarity: Floats | None = None
    hit_group: Groups | None = None
    selected_moves: Floats | None = None

    @classmethod
    def of(cls, fit: Fit) -> "Selected":
        """Return what a fit selected."""
        plain, q_values = cls.by_factors(fit.factors, fit.loadings), fit.period_q_values
        if q_values is None and fit.q_values is not None:  # a period is as sure as its surest active factor
            q_values = fit.q_values.min(1, where=fit.factors != 0, initial=1)
        return cls(
            fit.factors,
            fit.loadings,
            plain.mask if fit.selected is None else fit.selected,
            plain.leading if fit.leading_factor is None else fit.leading_factor,
            q_values,
            fit.rarity,
            fit.hit_group,
            fit.selected_moves,
        )

    @classmethod
    def by_factors(cls, factors: Floats, loadings: Floats) -> "Selected":
        """Return the periods on which any factor is not zero, each led by the one that moved the series most."""
        sizes = np.abs(factors) * np.linalg.norm(loadings, axis=0)
        return cls(factors, loadings, np.asarray(factors.any(1)), np.where(factors != 0, sizes, -1).argmax(1))

    def ranked(self) -> Ints:
        """Return the selected rows by rarity or q-value, and in a tie by the size of the factors' joint move."""
        rows = np.flatnonzero(self.mask)
        sizes = np.vecdot(self.factors[rows] @ (self.loadings.T @ self.loadings), self.factors[rows])
        chances = [chance[rows] for chance in (self.q_values, self.rarity) if chance is not None]
        return rows[np.lexsort([-sizes, *chances])]


class PeriodMoves(NamedTuple):
    """Some fitted periods × series, as they are shown."""

    shown: ShownMoves
    common: Floats
    """The part of each shown move that the factors explain."""
    standardized: Floats


def moves_at(
    panel: Panel, moves: ShownMoves | None, scorer: PeriodScorer, units: Units, rows: Ints, horizon: int = 1
) -> PeriodMoves:
    """Some `rows` of a fitted panel, taken apart. `moves` are those to show, if they are not its values.

    With a `horizon`, each row stands for the sum of so many periods up to it.
    """
    if horizon > 1:
        windows = windows_of(rows, horizon)
        needed = np.unique(windows[windows >= 0])
        each = moves_at(panel, moves, scorer, units, needed)
        windows = np.where(windows < 0, -1, np.searchsorted(needed, windows))
        seen, standardized = over_windows(each.shown, each.standardized, windows, panel.series, units)
        return PeriodMoves(seen, summed(each.common, windows), standardized)
    parts, seen = scorer.decompose(panel.values, rows), (moves or ShownMoves(panel.values)).at(rows)
    common = parts.common
    if moves:
        common = rescaled(common, panel.values[rows], seen.moves)
    seen = from_expected(seen, parts.expected, np.isin(panel.series, units.levels))
    return PeriodMoves(seen, common, parts.standardized)


@collection_paused()
def find_shocks(
    panel: Panel,
    selected: Selected,
    scorer: PeriodScorer,
    groups: Groups | None,
    events: Attribution | None,
    units: Units,
    moves: ShownMoves | None = None,
    horizon: int = 1,
) -> tuple[list[Shock], list[FitWarning]]:
    """Describe the most remarkable selected periods, and warn if there are too many to list."""
    ranked = selected.ranked()
    rows = ranked[:MAX_SHOCKS]
    if not len(rows):
        return [], []
    leading = selected.leading[rows]
    loadings = selected.loadings.T[leading] * (leading >= 0)[:, None]
    if groups and selected.hit_group:
        members = np.array(groups, dtype=object)
        for at, row in enumerate(rows):
            if selected.hit_group[row] is not None:
                loadings[at] = members == selected.hit_group[row]
    if selected.selected_moves is None or units.levels or horizon > 1:
        seen, _, standardized = moves_at(panel, moves, scorer, units, rows, horizon)
    else:  # this spares a second pass over the whole panel
        seen = (moves or ShownMoves(panel.values)).at(rows)
        standardized = selected.selected_moves[selected.mask.cumsum()[rows] - 1]
    described = describe_shocks(
        seen.moves,
        standardized,
        loadings,
        panel.series,
        groups,
        joint=estimator_named(scorer.method).offers.joint,
        units=units,
        values=seen.values,
        expected=seen.expected,
    )
    by_period = _events_by_period(events)
    episodes = number_episodes(rows, episode_gap(panel.index) + horizon - 1)
    shocks = [
        Shock(
            period=panel.index[row],
            start=panel.index[max(row - horizon + 1, 0)],
            factor=factor + 1 if factor >= 0 else None,
            events=by_period.get(panel.index[row], []),
            episode=episode,
            q_value=_number_at(selected.q_values, row),
            rarity=_number_at(selected.rarity, row),
            **description,
        )
        for row, factor, episode, description in zip(
            rows.tolist(), leading.tolist(), episodes.tolist(), described, strict=True
        )
    ]
    for shock in shocks:
        shock.shown = shown(shock, units)
    if len(ranked) == len(rows):
        return shocks, []
    message = (
        f"{len(ranked):,} periods were selected, and shocks lists the {MAX_SHOCKS:,} most remarkable. The "
        "factors hold all of them. To describe others, fit a shorter window or ask for one period at a time."
    )
    return shocks, [FitWarning(code="shocks_abridged", message=message)]


def short_answer(result: FitResult, limit: int = MAX_SHOCKS) -> Shocks:
    """Return a result's shocks, with its factors' labels and its warnings."""
    return Shocks(
        items=[with_text(shock, result.units) for shock in result.shocks[:limit]],
        n_shocks=result.n_shocks or 0,
        lone_moves=result.lone_moves,
        labels=[factor.label for factor in result.factors],
        warnings=result.warnings,
    )


def episode_gap(index: list[str]) -> int:
    """How many periods apart two shocks of one episode can be, among the periods of this `index`."""
    calendar = Calendar.of(index[-100:])
    return episode_gap_at(calendar.step / DAY if calendar else 0)


def episode_gap_at(step_days: float) -> int:
    """`episode_gap` for periods that are so many days apart: a trading week, or two slower periods."""
    return 2 if step_days > 3 else 5


def number_episodes(rows: Ints, gap: int) -> Ints:
    """Each shock's episode, from 1 in time order. A shock at most `gap` periods after another continues its episode."""
    in_time = np.sort(rows)
    numbers = np.cumsum((np.diff(in_time, prepend=-gap - 1) > gap).astype(np.intp))
    return numbers[np.searchsorted(in_time, rows)]


def _events_by_period(events: Attribution | None) -> dict[str, list[ShockEvent]]:
    """An event of that very day says more than one of its year, so the most exactly dated come first."""
    matched = defaultdict(list)
    for event in events.matched if events else ():
        matched[event.period].append(event)
    return {
        period: [
            ShockEvent(period=event.event_period, category=event.category, text=event.text)
            for event in sorted(found, key=lambda event: -len(event.event_period))[:MAX_EVENTS]
        ]
        for period, found in matched.items()
    }


def _number_at(values: Floats | None, row: int) -> float | None:
    return None if values is None or np.isnan(values[row]) else values.item(row)
