"""Who moved on a period, by series and by group. assets/shocks.js shows it when a date is opened.

An entry has `series` (positions; left out if all are there, in order), `moves` (as text), `sizes` (tenths of the
usual move) and `groups`, each as name, mean move, percent that moved unusually, and mean size.
"""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from sparse_apca.analysis.describing import units_of_groups
from sparse_apca.analysis.detail import Movers
from sparse_apca.analysis.grouping import Grouping
from sparse_apca.schema.shocks import Shock
from sparse_apca.schema.units import Units, move_text
from sparse_apca.wording import chance

Entry = dict[str, Any]


def shock_entries(
    shocks: Sequence[Shock], series: Sequence[str], units: Units, known: list[Entry] | None = None
) -> list[Entry]:
    """An entry for each shock, from those that are `known` of the panel, or else from its leaders alone."""
    position = {name: at for at, name in enumerate(series)}
    episodes = Counter(shock.episode for shock in shocks)
    entries = []
    for at, shock in enumerate(shocks):
        leaders = [position[leader.series] for leader in shock.leaders]
        entry = known[at] if known else _leaders_only(shock, leaders, units)
        about = f"{shock.n_moved:,} of {shock.n_observed:,} series moved unusually."
        if shock.rarity is not None and shock.q_value is not None:
            about += f" Its q-value is {chance(shock.q_value)}."
        if (count := episodes[shock.episode]) > 1:
            about += f" It is one of {count:,} in an episode."
        entry.pop("moved", None)  # `about` says it
        entries.append(entry | {"leaders": leaders, "about": about})
    return entries


def mover_entries(
    movers: Movers, series: Sequence[str], units: Units, grouping: Grouping | None
) -> list[Entry]:
    """An entry for each period of a fit's detail, with how many series were `observed` and `moved` unusually."""
    series_units = list(map(units.of, series))
    group_units = units_of_groups(units, series, grouping) if grouping else []
    entries = []
    for at, (n_observed, n_moved, n_groups) in enumerate(movers.counts.tolist()):
        seen = ~np.isnan(movers.sizes[at])
        columns, moves = movers.series[at, seen].tolist(), movers.moves[at, seen].tolist()
        entry: Entry = {
            "moves": [
                move_text(move, series_units[column]) for column, move in zip(columns, moves, strict=True)
            ],
            "sizes": (10 * movers.sizes[at, seen]).round().astype(int).tolist(),
            "observed": n_observed,
            "moved": n_moved,
        }
        if len(columns) < len(series):
            entry["series"] = columns
        if grouping:
            figures = zip(
                movers.groups[at, :n_groups].tolist(), movers.group_figures[at].tolist(), strict=False
            )
            entry["groups"] = [
                [
                    grouping.names[group],
                    move_text(mean, group_units[group]),
                    round(100 * breadth),
                    round(10 * size),
                ]
                for group, (mean, breadth, size) in figures
            ]
            entry["groupsLeftOut"] = n_groups - len(entry["groups"])
        entries.append(entry)
    return entries


def _leaders_only(shock: Shock, leaders: list[int], units: Units) -> Entry:
    return {
        "series": leaders,
        "moves": [units.move(leader.move, leader.series) for leader in shock.leaders],
        "groups": [
            [one.group, move_text(one.move, one.unit or units.default), round(100 * one.breadth), None]
            for one in shock.groups
        ],
    }
