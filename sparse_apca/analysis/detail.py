"""What a report shows of the panel itself. It is bounded in size, however large the panel."""

from typing import NamedTuple

import numpy as np

from sparse_apca.analysis.describing import ShownMoves, group_means, is_unusual, units_of_groups
from sparse_apca.analysis.expectations import Around, around_shocks
from sparse_apca.analysis.grouping import Grouping
from sparse_apca.analysis.lone_moves import MAX_LONE_MOVES
from sparse_apca.analysis.shocks import moves_at
from sparse_apca.core import PeriodScorer
from sparse_apca.core.numerics.arrays import Floats, Ints, blocks, divide
from sparse_apca.panel.panel import Panel
from sparse_apca.schema.results import FitResult

# Over all periods or series together, so that a wide panel or a long list of shocks cannot make a report large.
MOST_SERIES_MOVES = 75_000
MOST_GROUP_MOVES = 4_000
MOST_OTHER_MOVES = 12_000
MOST_DATES = 20_000
MOST_SERIES = 20_000
DATES_EACH = 5
MOVERS_OF_OTHERS = 10
LEAST_MOVERS_OF_OTHERS = 3
_CELLS_OF_OTHERS = 2_000_000  # bounds the memory that taking them apart needs


class Movers(NamedTuple):
    """Who moved on k periods: the m most unusual series of each, and the g most unusual groups."""

    rows: Ints
    counts: Ints
    """k × 3: how many series were observed, how many moved unusually, and how many groups were observed."""
    series: Ints
    moves: Floats
    sizes: Floats
    """k × m, as `series` and `moves` are. It is in usual moves, and NaN where fewer than m were observed."""
    groups: Ints
    group_figures: Floats
    """k × g × 3: the mean move, the share that moved unusually, and the mean in usual moves, or NaN."""


class Extremes(NamedTuple):
    """Series × a few periods, the most extreme first. A value is NaN where the series has too few."""

    rows: Ints
    values: Floats


class PanelDetail(NamedTuple):
    """`others` holds the periods that are no shocks, but are a lone move or a series' lowest or highest."""

    shocks: Movers
    others: Movers
    lowest: Extremes
    highest: Extremes
    on_shocks: Extremes
    expectations: list[Around]
    """After a baseline, for the first shocks."""


def panel_detail(
    panel: Panel, shown: ShownMoves | None, result: FitResult, scorer: PeriodScorer
) -> PanelDetail:
    """The detail of the `panel` that was fitted. `shown` holds the moves to show, if they are not its values."""
    values = shown.moves if shown else panel.values
    row_of = {period: row for row, period in enumerate(result.index)}
    shocks = np.array([row_of[shock.period] for shock in result.shocks], dtype=np.intp)
    count = min(len(result.series), MOST_SERIES)
    each, everywhere = min(max(MOST_DATES // count, 1), DATES_EACH), np.arange(len(values))
    lowest, highest = (_extremes(values[:, :count], everywhere, each, way) for way in (-1, 1))

    # Each series' very worst and best period comes before any series' second, in case there is no room for all.
    wanted = [row_of[one.period] for one in result.lone_moves]
    wanted += np.stack([lowest.rows.T, highest.rows.T], axis=1).ravel().tolist()
    is_shock = set(shocks.tolist())
    others = [row for row in dict.fromkeys(wanted) if row not in is_shock]
    most = min(
        MOST_OTHER_MOVES // LEAST_MOVERS_OF_OTHERS,
        max(_CELLS_OF_OTHERS // len(result.series), MAX_LONE_MOVES),
    )
    rows = np.array(others[:most], dtype=np.intp)
    each_other = min(MOST_OTHER_MOVES // max(len(rows), 1), MOVERS_OF_OTHERS)

    # A list that is cut must name its series, so each of its moves takes more room.
    is_cut = len(shocks) * len(result.series) > MOST_SERIES_MOVES
    each_shock = (MOST_SERIES_MOVES // 2 if is_cut else MOST_SERIES_MOVES) // max(len(shocks), 1)
    position = {name: at for at, name in enumerate(result.series)}
    leaders = [[position[one.series] for one in shock.leaders] for shock in result.shocks]
    seen, _, sizes = moves_at(panel, shown, scorer, result.units, np.concatenate([shocks, rows]))
    k = len(shocks)
    if result.horizon > 1:
        slid, _, sizes[:k] = moves_at(panel, shown, scorer, result.units, shocks, result.horizon)
        seen.moves[:k] = slid.moves
    return PanelDetail(
        _movers(result, shocks, seen.moves[:k], sizes[:k], each_shock, leaders),
        _movers(result, rows, seen.moves[k:], sizes[k:], each_other, []),
        lowest,
        highest,
        _extremes(seen.moves[:k, :count], shocks, each, 0),
        around_shocks(shown, result.index, shocks, sizes),
    )


def _movers(
    result: FitResult, rows: Ints, moves: Floats, sizes: Floats, most: int, leaders: list[list[int]]
) -> Movers:
    sizes = np.where(np.isnan(moves), np.nan, sizes.clip(-1e6, 1e6))
    observed, unusual, claims = ~np.isnan(sizes), is_unusual(sizes), np.abs(sizes)
    for row, columns in enumerate(leaders):
        claims[row, columns] = np.inf
    series = np.sort(_largest(claims, most))
    groups = np.zeros((len(rows), 0), np.intp)
    figures = np.zeros((len(rows), 0, 3))
    n_groups = np.zeros(len(rows))
    if len(rows) and (grouping := Grouping.of(result.series_groups())):
        counts = grouping.sums(observed)
        means = group_means(grouping, units_of_groups(result.units, result.series, grouping), moves, sizes)
        mean_sizes = np.where(counts > 0, divide(grouping.sums(np.nan_to_num(sizes)), counts), np.nan)
        groups = _largest(np.abs(mean_sizes), max(MOST_GROUP_MOVES // len(rows), 1))
        figures = np.stack([means, divide(grouping.sums(unusual), counts), mean_sizes], axis=-1)
        figures = np.take_along_axis(figures, groups[..., None], 1)
        n_groups = np.count_nonzero(counts, axis=1)
    return Movers(
        rows,
        np.column_stack([observed.sum(1), unusual.sum(1), n_groups]).astype(np.intp),
        series.astype(np.int32),
        np.take_along_axis(moves, series, 1),
        np.take_along_axis(sizes, series, 1).astype(np.float32),
        groups,
        figures,
    )


def _extremes(values: Floats, rows: Ints, most: int, way: int) -> Extremes:
    """Each column's highest values (`way` 1), its lowest (−1) or its largest in size (0)."""
    parts = []
    for part in blocks(values.shape[1], max(len(rows), 1)):
        block = np.ascontiguousarray(values[:, part].T)
        kept = _largest(way * block if way else np.abs(block), most)
        parts.append(Extremes(rows[kept], np.take_along_axis(block, kept, 1)))
    return Extremes(np.vstack([one.rows for one in parts]), np.vstack([one.values for one in parts]))


def _largest(sizes: Floats, most: int) -> Ints:
    """The columns of each row's largest entries, largest first. NaN comes last."""
    keys = -sizes
    if most >= sizes.shape[1]:
        return keys.argsort(kind="stable")
    kept = np.argpartition(keys, most - 1)[:, :most]
    return np.take_along_axis(kept, np.take_along_axis(keys, kept, 1).argsort(kind="stable"), 1)
