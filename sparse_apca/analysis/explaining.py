"""One period of a fit or of a monitor, series by series and group by group."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sparse_apca.analysis.columns import with_period_text
from sparse_apca.analysis.describing import group_means, is_unusual, units_of_groups
from sparse_apca.analysis.grouping import Grouping, Groups
from sparse_apca.analysis.shocks import PeriodMoves
from sparse_apca.core.numerics.arrays import Floats, divide
from sparse_apca.schema.results import numbers
from sparse_apca.schema.shocks import GroupMove, PeriodExplanation, SeriesMove
from sparse_apca.schema.units import Units


def explained(
    parts: PeriodMoves, series: Sequence[str], groups: Groups | None, units: Units, **about: Any
) -> PeriodExplanation:
    """The one period in `parts`. `about` has the fields that its moves do not tell, such as its label and rarity."""
    moves, common, standardized = parts.shown.moves[0], parts.common[0], parts.standardized[0]
    counted = ~np.isnan(moves + standardized)
    by_series = [
        SeriesMove(
            series=name,
            move=move,
            common=part,
            own=own,
            standardized=size,
            group=groups[at] if groups else None,
            **parts.shown.seen_and_expected(0, at),
        )
        for at, (name, move, part, own, size) in enumerate(
            zip(series, *map(numbers, (moves, common, moves - common, standardized)), strict=True)
        )
    ]
    period = PeriodExplanation(
        move=(moves if units.shared else standardized)[counted].mean() if counted.any() else None,
        breadth=is_unusual(standardized[counted]).mean() if counted.any() else None,
        series=by_series,
        groups=None if groups is None else _by_group(series, groups, units, moves, common, standardized),
        **about,
    )
    return with_period_text(period, units)


def _by_group(
    series: Sequence[str],
    groups: Groups,
    of_series: Units,
    moves: Floats,
    common: Floats,
    standardized: Floats,
) -> list[GroupMove]:
    if not (grouping := Grouping.of(groups)):
        return []
    units = units_of_groups(of_series, series, grouping)
    common_in_usual = common * divide(np.abs(standardized), np.abs(moves))
    counts = grouping.sums(~np.isnan(moves + standardized))
    figures = np.transpose(
        [
            counts,
            group_means(grouping, units, moves, standardized),
            group_means(grouping, units, common, common_in_usual),
            divide(grouping.sums(is_unusual(standardized)), counts),
        ]
    )
    return [
        GroupMove(
            group=name,
            n_observed=count,
            move=move,
            common=explained,
            own=move - explained,
            breadth=breadth,
            unit=unit,
        )
        for name, unit, (count, move, explained, breadth) in zip(
            grouping.names, units, figures.tolist(), strict=True
        )
        if count
    ]
