"""Which way a shock went and who led it, from that period's own moves.

A series or a group is named only if it was observed and went the way that is said, by a usual move or more.
The factor that made the shock has one say: in the shock of a group, the series that it covers count double.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sparse_apca.analysis.factor_labels import BROAD_LABEL, LED_BY, joined
from sparse_apca.analysis.grouping import Grouping
from sparse_apca.analysis.scope import CLEAR, UNUSUAL, Judgement, row_medians, without_wildest
from sparse_apca.core.numerics.arrays import Bools, Floats, divide, fill, tally, zero_filled

MAX_LEADERS = 5
MAX_GROUPS = 3
MOVED = 1.0
"""The least standardized move for which a series or a group can be named."""
TOWERS = 1.5
"""A move that is this many times the next largest is far larger than any other."""
_THIRD = 2  # the last place that a line of text shows


class Lead(NamedTuple):
    """One period. Series and groups are positions, the foremost first."""

    is_up: bool
    leaders: list[int]
    groups: list[int]
    label: str | None
    against: str | None


def strengths(moves: Floats, z: Floats, shared: bool) -> Floats:
    """k × N signed numbers that rank the series: the standardized moves, with NaN for a gap.

    If all have one unit, the size of the move counts too, or a pegged currency would lead by a few pips.
    """
    if not shared:
        return z.copy()
    usual = divide(np.abs(moves), np.abs(z))
    typical = row_medians(fill(usual.copy(), usual == 0, np.nan))[:, None]
    weights = divide(usual, typical).clip(0, 2)
    weights[typical[:, 0] == 0] = 1
    return z * np.sqrt(weights)


def foremost(sizes: Floats, most: int) -> list[list[int]]:
    """The columns of each row's largest positive entries, largest first. In a tie the earlier one wins."""
    sizes, rows = zero_filled(sizes), np.arange(len(sizes))
    picks, counts = np.empty((len(sizes), most), dtype=np.intp), np.zeros(len(sizes), dtype=np.intp)
    for best in picks.T:
        best[:] = sizes.argmax(1)
        counts += sizes[rows, best] > 0
        sizes[rows, best] = 0
    return [row[:count] for row, count in zip(picks.tolist(), counts.tolist(), strict=True)]


class _Side(NamedTuple):
    """The series and the groups that went one way, on each of k periods."""

    strength: Floats
    """Zero for a series that cannot be named on this side."""
    series: list[list[int]]
    group_means: Floats
    group_strength: Floats
    groups: list[list[int]]


def find_leads(
    moves: Floats,
    standardized: Floats,
    loadings: Floats,
    judged: Judgement,
    series: Sequence[str],
    grouping: Grouping | None,
    shared: bool,
) -> list[Lead]:
    """The leads of k periods, from k × N arrays. A gap is NaN in `standardized`, and zero in `moves`."""
    observed, z = ~np.isnan(standardized), zero_filled(standardized).clip(-1e100, 1e100)
    strength = strengths(moves, z, shared)
    rose, fell = _weights_of_sides(strength)
    up, down = rose.copy(), fell.copy()
    if (by_factor := ~judged.is_system & ((loadings != 0) & observed).any(1)).any():
        sizes = np.abs(loadings[by_factor])
        covered = divide(sizes, (sizes * observed[by_factor]).max(1, keepdims=True))
        strength[by_factor] *= (1 + np.minimum(2 * covered, 1)) / 2
        up[by_factor], down[by_factor] = _weights_of_sides(strength[by_factor])

    middle = row_medians(standardized)
    one_way = tally(z * np.sign(middle)[:, None] > 0, 1) >= 2 / 3 * tally(observed, 1)
    is_broad = judged.is_system & (one_way | (np.abs(middle) > UNUSUAL))
    rows = np.arange(len(z))
    is_up = np.select(
        [judged.is_single, is_broad, up != down],
        [z[rows, judged.hardest] > 0, middle > 0, up > down],
        z[rows, np.abs(z).argmax(1)] > 0,
    )
    way = np.where(is_up, 1.0, -1.0)[:, None]
    along, opposed = (
        _side(sign * moves, sign * z, sign * strength, observed, grouping) for sign in (way, -way)
    )
    # The other side is of the same order, as in a rotation.
    is_contested = 3 * np.where(is_up, fell, rose) > np.where(is_up, rose, fell)
    standouts = _standouts(moves, z, shared)

    leads = []
    for row in rows.tolist():
        alone = int(judged.hardest[row]) if judged.is_single[row] else None
        leaders = _leaders(along, opposed, row, z[row], standouts[row], alone)
        if alone is not None:
            label = joined([series[alone]]) if along.strength[row, alone] else None
            leads.append(Lead(bool(is_up[row]), leaders, [], label, None))
            continue
        label = _names(along, row, z[row], series, grouping, 2 if is_broad[row] else 3)
        if is_broad[row]:
            label = f"{BROAD_LABEL}{LED_BY}{label}" if label else BROAD_LABEL
        against = _against(opposed, row, z[row], series, grouping, bool(is_contested[row])) if label else None
        groups = along.groups[row]
        if groups and grouping:
            other_side = [at for at in opposed.groups[row] if joined([grouping.names[at]]) == against]
            groups = groups[: MAX_GROUPS - len(other_side)] + other_side
        leads.append(Lead(bool(is_up[row]), leaders, groups, label, against))
    return leads


def _weights_of_sides(strength: Floats) -> tuple[Floats, Floats]:
    """How much rose, and how much fell, beyond the small moves that any period has."""
    capped = without_wildest(strength)
    rose, fell = (((way * capped - MOVED / 2).clip(0, np.inf) ** 2).sum(1) for way in (1, -1))
    return rose, fell


def _side(moves: Floats, z: Floats, strength: Floats, observed: Bools, grouping: Grouping | None) -> _Side:
    """Those that rose. For those that fell, the arrays come with their signs changed."""
    named = strength * ((z >= MOVED) & (moves > 0))
    if not grouping:
        return _Side(named, foremost(named, MAX_LEADERS), z[:, :0], z[:, :0], [[] for _ in z])
    counts = grouping.sums(observed)
    # One wild series must neither make its group lead, nor hide that the rest went the other way.
    means = divide(np.minimum(grouping.sums(z), grouping.sums(without_wildest(z))), counts)
    has_moved = (means >= MOVED) & (grouping.sums(moves) > 0)
    sizes = grouping.sums(without_wildest(strength)) / (counts + 1) * has_moved
    sizes[2 * sizes < sizes.max(1, keepdims=True)] = 0
    return _Side(named, foremost(named, MAX_LEADERS), means, sizes, foremost(sizes, MAX_GROUPS))


def _standouts(moves: Floats, z: Floats, shared: bool) -> list[list[tuple[int, float]]]:
    """The series with the largest move and that with the most unusual one, each with its ratio to the next."""
    found: list[list[tuple[int, float]]] = [[] for _ in z]
    for sizes in (np.abs(moves), np.abs(z)) if shared else (np.abs(z),):
        for row, two in enumerate(foremost(sizes, 2)):
            if two and abs(z[row, two[0]]) >= UNUSUAL:
                found[row].append((two[0], sizes[row, two[0]] / sizes[row, two[1]] if two[1:] else np.inf))
    return found


def _leaders(
    along: _Side, opposed: _Side, row: int, z: Floats, standouts: list[tuple[int, float]], alone: int | None
) -> list[int]:
    """Those that went the shock's way, and any other whose move no reader should miss."""
    ranked = along.series[row]
    leaders = ranked[:1] + [at for at in ranked[1:2] if abs(z[at]) >= CLEAR]  # as in the label
    leaders += [at for at in ranked[2:] if abs(z[at]) >= UNUSUAL]
    if alone is not None:
        leaders.insert(0, alone)
    best = along.strength[row, ranked[0]] if ranked else 0
    rivals = [
        at
        for at in opposed.series[row][:1]
        if TOWERS * opposed.strength[row, at] >= best and abs(z[at]) >= UNUSUAL
    ]
    leaders[_THIRD:_THIRD] = rivals
    for at, ratio in standouts if alone is None else ():
        if ratio >= 2 and max(along.strength[row, at], opposed.strength[row, at] / 2) >= best:
            leaders.insert(0, at)  # such a move is often the cause
    leaders = list(dict.fromkeys(leaders))
    wanted = [at for at, ratio in standouts if ratio >= TOWERS or along.strength[row, at]]
    leaders = list(dict.fromkeys([*leaders[: _THIRD + 1], *wanted, *leaders]))
    return leaders[:MAX_LEADERS] or foremost(np.abs(z)[None], 1)[0]


def _names(
    side: _Side, row: int, z: Floats, series: Sequence[str], grouping: Grouping | None, most: int
) -> str | None:
    """A side's leading groups if they account for its move, or else its leading series."""
    ranked, groups = side.series[row], side.groups[row]
    if grouping and groups:
        inside = sum(grouping.number_of[at] in groups for at in ranked)
        if side.group_means[row, groups[0]] >= UNUSUAL or 2 * inside > len(ranked):
            sizes = side.group_strength[row]
            return joined([grouping.names[at] for at in groups[:2] if sizes[at] >= 0.75 * sizes[groups[0]]])
    # One name would pass for a single series, so the second needs only to have moved clearly.
    strength = side.strength[row]
    named = ranked[:1] + [at for at in ranked[1:2] if abs(z[at]) >= CLEAR]
    named += [
        at for at in ranked[2:most] if abs(z[at]) >= UNUSUAL and 2 * strength[at] >= strength[ranked[0]]
    ]
    return joined([series[at] for at in named]) or None


def _against(
    side: _Side, row: int, z: Floats, series: Sequence[str], grouping: Grouping | None, is_contested: bool
) -> str | None:
    """The other side's leading group if it moved unusually. In a contest less will do, or else two of its series."""
    least = CLEAR if is_contested else UNUSUAL
    if grouping and (groups := side.groups[row]) and side.group_means[row, groups[0]] >= least:
        return joined([grouping.names[groups[0]]])
    unusual = [at for at in side.series[row][:2] if abs(z[at]) >= UNUSUAL]
    return joined([series[at] for at in unusual]) if is_contested and len(unusual) == 2 else None
