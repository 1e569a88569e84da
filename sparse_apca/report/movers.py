"""Who moved on each shock, by series and by group. assets/shocks.js shows it when a date is opened."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from sparse_apca.analysis.describing import group_means, is_unusual, units_of_groups
from sparse_apca.analysis.grouping import Grouping
from sparse_apca.analysis.periods import PanelMoves
from sparse_apca.core.numerics.arrays import Floats, divide
from sparse_apca.report.shock_rows import ShockRow
from sparse_apca.schema.shocks import Shock
from sparse_apca.schema.units import Units, move_text
from sparse_apca.wording import chance

# Over all shocks together, so that a wide panel or a long list cannot make the file large.
MOST_SERIES_MOVES = 75_000
MOST_GROUP_MOVES = 4_000


def movers_data(
    rows: Sequence[ShockRow],
    series: Sequence[str],
    units: Units,
    moves: PanelMoves | None = None,
    grouping: Grouping | None = None,
) -> list[dict[str, Any]]:
    """Return an entry per shock. A series is given by its position, and a move as text.

    An entry has `series`, `moves` and `sizes` (tenths of the usual move), and `groups`, each as name, mean
    move, percent that moved unusually, and mean size. `series` is left out if all are there, in order.

    Parameters
    ----------
    rows : The shocks.
    series : The names of the series.
    units : How moves are written.
    moves : The panel's moves. Without them, only the leaders are known.
    grouping : The series' groups, if there are any.
    """
    position, episodes = (
        {name: at for at, name in enumerate(series)},
        Counter(row.shock.episode for row in rows),
    )
    # A list that is cut must name its series, so each of its moves takes more room.
    is_cut = len(rows) * len(series) > MOST_SERIES_MOVES
    entries, room = [], MOST_SERIES_MOVES * 3 // 5 if is_cut else MOST_SERIES_MOVES
    group_units = units_of_groups(units, series, grouping) if grouping else []
    for at, row in enumerate(rows):
        leaders = [position[leader.series] for leader in row.shock.leaders]
        if moves is None:
            entry = _leaders_only(row.shock, leaders, units)
        else:
            values = moves.on_shocks[at]
            sizes = np.where(np.isnan(values), np.nan, moves.standardized[at].clip(-1e6, 1e6))
            entry = _by_series(values, sizes, leaders, series, units, room // len(rows))
            if grouping:
                entry |= _by_group(values, sizes, grouping, group_units, MOST_GROUP_MOVES // len(rows))
        entries.append(entry | {"observed": row.shock.n_observed, "about": _about(row.shock, episodes)})
    return entries


def _about(shock: Shock, episodes: Counter[int]) -> str:
    text = f"{shock.n_moved:,} of {shock.n_observed:,} series moved unusually."
    if shock.rarity is not None and shock.q_value is not None:
        text += f" Its q-value is {chance(shock.q_value)}."
    if (count := episodes[shock.episode]) > 1:
        text += f" It is one of {count:,} in an episode."
    return text


def _leaders_only(shock: Shock, leaders: list[int], units: Units) -> dict[str, Any]:
    return {
        "series": leaders,
        "moves": [units.move(leader.move, leader.series) for leader in shock.leaders],
        "groups": [
            [one.group, move_text(one.move, one.unit or units.default), round(100 * one.breadth), None]
            for one in shock.groups
        ],
    }


def _by_series(
    values: Floats, sizes: Floats, leaders: list[int], series: Sequence[str], units: Units, most: int
) -> dict[str, Any]:
    entry: dict[str, Any] = {}
    if len(values) > most or np.isnan(sizes).any():
        claims = np.abs(sizes)
        claims[leaders] += np.inf
        kept = np.argsort(-claims, kind="stable")[: min(most, np.count_nonzero(~np.isnan(sizes)))]
        values, sizes, entry["series"] = values[kept], sizes[kept], kept.tolist()
        series = [series[at] for at in entry["series"]]
    tenths = (10 * sizes).round().astype(int)
    return entry | {"moves": list(map(units.move, values.tolist(), series)), "sizes": tenths.tolist()}


def _by_group(
    values: Floats, sizes: Floats, grouping: Grouping, units: list[str], most: int
) -> dict[str, Any]:
    counts, *sums = grouping.sums(np.where(np.isnan(sizes), 0, [~np.isnan(sizes), is_unusual(sizes), sizes]))
    means = group_means(grouping, units, values, sizes).tolist()
    breadths, mean_sizes = (divide(total, counts).tolist() for total in sums)
    present = np.flatnonzero(counts)
    kept = present[np.argsort(-np.abs(mean_sizes)[present], kind="stable")[:most]].tolist()
    groups = [
        [
            grouping.names[at],
            move_text(means[at], units[at]),
            round(100 * breadths[at]),
            round(10 * mean_sizes[at]),
        ]
        for at in kept
    ]
    return {"groups": groups, "groupsLeftOut": len(present) - len(kept)}
