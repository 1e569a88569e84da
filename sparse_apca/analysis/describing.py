"""What happened on a period, from arrays alone: how far the series moved, how many did, and which led.

Nothing here needs a fit, so it serves fitted periods and new ones alike.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypedDict

import numpy as np

from sparse_apca.analysis.grouping import Grouping, Groups
from sparse_apca.analysis.leading import find_leads, foremost, strengths
from sparse_apca.analysis.scope import UNUSUAL, judge
from sparse_apca.core.numerics.arrays import Bools, Floats, Ints, blocks, divide, fill, tally, zero_filled
from sparse_apca.schema.shocks import Direction, Leader, LeadingGroup, Scope
from sparse_apca.schema.units import USUAL, Units

ORDINARY_LEADERS = 3
_NUMBERS = Units()


class ShownMoves(NamedTuple):
    """Periods × series: the moves that people see, which need not be the values that are fitted.

    `values` and `expected` are given where a move is the gap between those two, and are NaN elsewhere.
    """

    moves: Floats
    values: Floats | None = None
    expected: Floats | None = None

    def at(self, rows: Ints | slice) -> "ShownMoves":
        """Some of the periods."""
        return ShownMoves._make(None if part is None else part[rows] for part in self)

    def seen_and_expected(self, row: int, column: int) -> dict[str, float]:
        """One cell's `value` and `expected`, if it has them."""
        if self.values is None or self.expected is None:
            return {}
        value, expected = self.values.item(row, column), self.expected.item(row, column)
        return {} if math.isnan(value + expected) else {"value": value, "expected": expected}


def from_expected(shown: ShownMoves, expected: Floats, is_level: Bools) -> ShownMoves:
    """The moves to show. A level is no move, so for a series of levels it is the gap from the `expected` value."""
    if not is_level.any():
        return shown
    is_gap = is_level & ~np.isnan(shown.moves - expected)
    return ShownMoves(
        np.where(is_gap, shown.moves - expected, shown.moves),
        np.where(is_gap, shown.moves, np.nan if shown.values is None else shown.values),
        np.where(is_gap, expected, np.nan if shown.expected is None else shown.expected),
    )


def rescaled(common: Floats, fitted: Floats, moves: Floats) -> Floats:
    """The `common` part of the `fitted` values, as the same share of the `moves` that stand for them."""
    return common * divide(np.abs(moves), np.abs(fitted))


class Description(TypedDict):
    """The fields of a `Shock` that follow from the period's moves: `Shock(period=…, **description, …)`."""

    label: str | None
    against: str | None
    direction: Direction
    scope: Scope
    move: float
    breadth: float
    n_moved: int
    n_observed: int
    leaders: list[Leader]
    groups: list[LeadingGroup]


def describe_period(
    moves: Floats,
    standardized: Floats,
    loadings: Floats | None,
    series: Sequence[str],
    groups: Groups | None = None,
    *,
    joint: bool = False,
    units: Units = _NUMBERS,
    values: Floats | None = None,
    expected: Floats | None = None,
) -> Description:
    """Describe one period. The modules `scope` and `leading` have the rules.

    Parameters
    ----------
    moves : Each series' move as it is shown, with NaN for a gap.
    standardized : The same as multiples of each series' usual move. A series with NaN here is left out.
    loadings : Each series' loading on the factor that led, or None if none did. An unknown loading is zero.
        If a group led, give one for its series and zero for the others.
    series : The names of the series.
    groups : Each series' group, or None where it has none.
    joint : Whether the method's shocks are never those of a single series.
    units : The units of the moves. Where they differ, a mean is in usual moves.
    values, expected : As in `ShownMoves`.
    """
    loadings = np.zeros(len(moves)) if loadings is None else loadings
    values, expected = (None if part is None else part[None] for part in (values, expected))
    rows = moves[None], standardized[None], loadings[None]
    (description,) = describe_shocks(
        *rows, series, groups, joint=joint, units=units, values=values, expected=expected
    )
    return description


def describe_shocks(
    moves: Floats,
    standardized: Floats,
    loadings: Floats,
    series: Sequence[str],
    groups: Groups | None = None,
    *,
    joint: bool = False,
    units: Units = _NUMBERS,
    values: Floats | None = None,
    expected: Floats | None = None,
) -> list[Description]:
    """`describe_period` for arrays with a row per period. Where no factor led, the loadings are zero."""
    if not len(moves):
        return []
    grouping, shown = Grouping.of(groups), ShownMoves(moves, values, expected)
    group_units = units_of_groups(units, series, grouping) if grouping else []
    return [
        description
        for part in blocks(len(moves), len(series))
        for description in _describe(
            shown.at(part), standardized[part], loadings[part], series, grouping, joint, units, group_units
        )
    ]


def move_and_leaders(
    shown: ShownMoves, standardized: Floats, series: Sequence[str], units: Units = _NUMBERS
) -> list[tuple[float, list[Leader]]]:
    """For periods that are no shocks: the mean move, and the few series that moved most unusually, either way."""
    moves, standardized = _observed(shown, standardized)
    ranked = foremost(np.abs(strengths(moves, standardized, units.shared)), ORDINARY_LEADERS)
    means = _mean_moves(moves, standardized, units)
    return [(mean, _leaders(shown, row, ranked[row], series)) for row, mean in enumerate(means)]


def units_of_groups(units: Units, series: Sequence[str], grouping: Grouping) -> list[str]:
    """The unit of each group's mean move."""
    members: list[list[str]] = [[] for _ in range(len(grouping.names) + 1)]
    for name, number in zip(series, grouping.number_of.tolist(), strict=True):
        members[number].append(name)
    return [units.of_mean(names) for names in members[:-1]]


def group_means(grouping: Grouping, group_units: list[str], moves: Floats, standardized: Floats) -> Floats:
    """Each group's mean over its observed series: of their moves, or of `standardized` if their units differ."""
    observed = ~np.isnan(moves + standardized)
    plain, in_usual = (grouping.sums(np.where(observed, part, 0)) for part in (moves, standardized))
    return divide(np.where(np.array(group_units) == USUAL, in_usual, plain), grouping.sums(observed))


def is_unusual(standardized: Floats) -> Bools:
    """Where a move, as a multiple of its series' usual one, counts toward a period's breadth."""
    return np.abs(standardized) >= UNUSUAL


def _describe(
    shown: ShownMoves,
    standardized: Floats,
    loadings: Floats,
    series: Sequence[str],
    grouping: Grouping | None,
    joint: bool,
    units: Units,
    group_units: list[str],
) -> list[Description]:
    moves, standardized = _observed(shown, standardized)
    judged, unusual = judge(standardized, loadings, grouping, joint=joint), is_unusual(standardized)
    leads = find_leads(moves, standardized, loadings, judged, series, grouping, units.shared)
    n_observed, n_moved = tally(~np.isnan(standardized), 1).tolist(), tally(unusual, 1).tolist()
    scopes = np.select([judged.is_system, judged.is_single], ["system", "single"], "group").tolist()
    groups: list[list[LeadingGroup]] = [[] for _ in leads]
    if grouping:
        means = group_means(grouping, group_units, moves, standardized)
        breadths = divide(grouping.sums(unusual), grouping.sums(~np.isnan(standardized)))
        for row, lead in enumerate(leads):
            groups[row] = [
                LeadingGroup(
                    group=grouping.names[at],
                    move=means.item(row, at),
                    breadth=breadths.item(row, at),
                    unit=group_units[at],
                )
                for at in lead.groups
            ]
    return [
        Description(
            label=lead.label,
            against=lead.against,
            direction="up" if lead.is_up else "down",
            scope=scopes[row],
            move=move,
            breadth=n_moved[row] / max(n_observed[row], 1),
            n_moved=n_moved[row],
            n_observed=n_observed[row],
            leaders=_leaders(shown, row, lead.leaders, series),
            groups=groups[row],
        )
        for row, (lead, move) in enumerate(zip(leads, _mean_moves(moves, standardized, units), strict=True))
    ]


def _observed(shown: ShownMoves, standardized: Floats) -> tuple[Floats, Floats]:
    """Where either is unknown, the move becomes zero and the standardized move NaN."""
    gaps = np.isnan(shown.moves + standardized)
    return fill(shown.moves.copy(), gaps, 0), fill(standardized.copy(), gaps, np.nan)


def _mean_moves(moves: Floats, standardized: Floats, units: Units) -> list[float]:
    totals = (moves if units.shared else zero_filled(standardized)).sum(1)
    return divide(totals, tally(~np.isnan(standardized), 1)).tolist()


def _leaders(shown: ShownMoves, row: int, columns: list[int], series: Sequence[str]) -> list[Leader]:
    return [
        Leader(series=series[at], move=shown.moves.item(row, at), **shown.seen_and_expected(row, at))
        for at in columns
    ]
