"""What happened on a period, from arrays alone: how far the series moved, how many did, and which led.

Nothing here needs a fit, so it serves fitted periods and new ones alike.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypedDict

import numpy as np

from sparse_apca.analysis.grouping import Grouping, Groups
from sparse_apca.analysis.scope import CLEAR, UNUSUAL, Judgement, judge, without_wildest
from sparse_apca.core.numerics.arrays import Bools, Floats, Ints, blocks, divide
from sparse_apca.schema.shocks import Direction, Leader, LeadingGroup, Scope
from sparse_apca.schema.units import USUAL, Units

MAX_LEADERS = 5
MAX_GROUPS = 3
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
        pair = {"value": self.values.item(row, column), "expected": self.expected.item(row, column)}
        return {} if np.isnan(sum(pair.values())) else pair


class Description(TypedDict):
    """The fields of a `Shock` that follow from the period's moves: `Shock(period=…, **description, …)`."""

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
    """Describe one period. The module `scope` has the rules.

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
    return describe_periods(
        *rows, series, groups, joint=joint, units=units, values=values, expected=expected
    )[0]


def describe_periods(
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
        for part in blocks(len(moves), len(series), 2**14)
        for description in _describe(
            shown.at(part), standardized[part], loadings[part], series, grouping, joint, units, group_units
        )
    ]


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
    observed = ~np.isnan(shown.moves + standardized)
    moves, standardized = np.where(observed, shown.moves, 0), np.where(observed, standardized, np.nan)
    judged, unusual = judge(standardized, loadings, grouping, joint=joint), is_unusual(standardized)
    n_observed, n_moved = observed.sum(1).tolist(), unusual.sum(1).tolist()
    totals = np.nansum(moves if units.shared else standardized, axis=1).tolist()
    leaders = _leaders(judged, moves, standardized)
    groups = (
        _leading_groups(grouping, group_units, judged, moves, standardized)
        if grouping
        else [[] for _ in moves]
    )
    return [
        Description(
            direction="up" if judged.is_up[row] else "down",
            scope="system" if judged.is_system[row] else "single" if judged.is_single[row] else "group",
            move=totals[row] / max(n_observed[row], 1),
            breadth=n_moved[row] / max(n_observed[row], 1),
            n_moved=n_moved[row],
            n_observed=n_observed[row],
            leaders=[
                Leader(series=series[at], move=moves.item(row, at), **shown.seen_and_expected(row, at))
                for at in leaders[row]
            ],
            groups=groups[row],
        )
        for row in range(len(moves))
    ]


def _leaders(judged: Judgement, moves: Floats, standardized: Floats) -> list[list[int]]:
    """The foremost series. Those that moved as usual are named only if no other can be."""
    rows, sizes = np.arange(len(moves)), np.nan_to_num(np.abs(standardized))
    candidates = is_unusual(standardized)
    candidates[rows, judged.leads.argmax(1)] = True
    leads = judged.leads * candidates
    # A move that towers over a system's shock is often its cause, even if the factor does not cover that series.
    largest = np.abs(moves).argmax(1)
    towers = judged.is_system & ((2 * sizes > sizes[rows, largest][:, None]).sum(1) == 1)
    leads[rows[towers], largest[towers]] = np.inf
    return _foremost(leads, MAX_LEADERS)


def _leading_groups(
    grouping: Grouping, group_units: list[str], judged: Judgement, moves: Floats, standardized: Floats
) -> list[list[LeadingGroup]]:
    """The groups that moved at least half as far as the foremost. A single series is no group's move."""
    counts = grouping.sums(~np.isnan(standardized))
    means, breadths = (
        group_means(grouping, group_units, moves, standardized),
        divide(grouping.sums(is_unusual(standardized)), counts),
    )
    # One wild series must not make its group lead. The added one sees to that for the smallest groups.
    capped = without_wildest(np.nan_to_num(standardized))
    led, whole = (np.abs(grouping.sums(z)) / (counts + 1) for z in (capped * (judged.leads != 0), capped))
    # The foremost group is the leading factor's. Any other counts if it clearly moved, as in a rotation.
    foremost_strength = led.max(1, keepdims=True)
    strength = np.maximum(led, whole * (whole >= CLEAR))
    strength[(led == foremost_strength) & (led > 0)] = np.inf
    strength[(2 * strength < foremost_strength) | judged.is_single[:, None]] = 0
    return [
        [
            LeadingGroup(
                group=grouping.names[at],
                move=means.item(row, at),
                breadth=breadths.item(row, at),
                unit=group_units[at],
            )
            for at in foremost
        ]
        for row, foremost in enumerate(_foremost(strength, MAX_GROUPS))
    ]


def _foremost(sizes: Floats, most: int) -> list[list[int]]:
    """The columns of each row's largest positive entries, largest first. In a tie the earlier one wins."""
    sizes, rows = sizes.copy(), np.arange(len(sizes))
    picks: list[Ints] = []
    for _ in range(most):
        best = sizes.argmax(1)
        picks.append(np.where(sizes[rows, best] > 0, best, -1))
        sizes[rows, best] = 0
    return [[at for at in row if at >= 0] for row in np.transpose(picks).tolist()]
