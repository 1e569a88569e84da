"""The most extreme moves of one series alone, which make no shock but must not vanish from the answer."""

from collections import Counter

import numpy as np

from sparse_apca.analysis.describing import ShownMoves, from_expected
from sparse_apca.analysis.scope import UNUSUAL, row_medians
from sparse_apca.core.numerics.arrays import Bools, Floats, Ints, blocks, divide, tally, zero_gaps
from sparse_apca.core.numerics.scaling import median_and_deviation
from sparse_apca.panel.panel import Panel
from sparse_apca.schema.shocks import LoneMove
from sparse_apca.schema.units import Units

MAX_LONE_MOVES = 20
MAX_PER_SERIES = 3
EXTREME = 6.0
"""In usual moves. Normal noise never gets so far."""
ALONE = 2.0
"""The move is at least this many times as unusual as any other of its period."""
_PERIODS_SAMPLED = 500
_PERIODS_CHECKED = 400


def find_lone_moves(panel: Panel, shown: ShownMoves, used: Bools, units: Units) -> list[LoneMove]:
    """The lone moves of a fitted panel, the most extreme first.

    A series' usual move is that of the whole panel, whatever the method: a collapse soon raises the volatility
    that is expected, and its worst day would then look ordinary.
    """
    center, usual = _usual_moves(panel.values, used)
    rows = _candidates(panel.values, center, usual)
    z = divide(panel.values[rows] - center, usual)
    sizes = zero_gaps(np.abs(z))
    seen = from_expected(shown.at(rows), center, np.isin(panel.series, units.levels))
    # A pegged currency's few pips are many times its usual move, and no news.
    is_fraction = np.array([units.of(name) == "fraction" for name in panel.series]) & used
    if is_fraction.any():
        sizes[(np.abs(seen.moves) < UNUSUAL * np.median(usual[is_fraction])) & is_fraction] = 0
    first = sizes.max(1)
    is_lone = (first >= EXTREME) & (tally(ALONE * sizes > first[:, None], 1) == 1)
    is_lone[is_lone] = np.abs(row_medians(z[is_lone])) <= np.minimum(first[is_lone] / 10, UNUSUAL)
    found, counts = list[LoneMove](), Counter[int]()
    order = np.argsort(-first, kind="stable")
    for at in order[is_lone[order]].tolist():
        if len(found) == MAX_LONE_MOVES:
            break
        column = int(sizes[at].argmax())
        if counts[column] == MAX_PER_SERIES or np.isnan(seen.moves[at, column]):
            continue
        if not _is_habit(panel.values[:, column] - center[column], rows[at]):
            counts[column] += 1
            found.append(
                LoneMove(
                    period=panel.index[rows[at]],
                    series=panel.series[column],
                    move=seen.moves.item(at, column),
                    standardized=z.item(at, column),
                    **seen.seen_and_expected(at, column),
                )
            )
    return found


def _is_habit(deviations: Floats, row: int) -> bool:
    """Whether a series often moves half as far, as a count that is mostly zero does. A run of periods counts once."""
    is_large = np.abs(deviations) >= abs(deviations[row]) / 2
    return bool(np.count_nonzero(is_large[1:] & ~is_large[:-1]) > max(len(deviations) / 50, MAX_PER_SERIES))


def _usual_moves(values: Floats, used: Bools) -> tuple[Floats, Floats]:
    """Each series' median and robust deviation, from a sample of a long one. NaN for a series that was left out."""
    center, usual = np.full((2, values.shape[1]), np.nan)
    step = max(len(values) // _PERIODS_SAMPLED, 1)
    sample = values[np.sort(np.random.default_rng(0).permutation(len(values))[::step])]
    is_sampled = used & (tally(~np.isnan(sample), 0) >= len(sample) / 4)
    for rows, columns in (sample, is_sampled), (values, used & ~is_sampled):
        if columns.any():
            center[columns], usual[columns] = median_and_deviation(
                rows if columns.all() else rows[:, columns]
            )
    return center, usual


def _candidates(values: Floats, center: Floats, usual: Floats) -> Ints:
    """The periods with the most extreme moves, alone or not."""
    largest, scale = np.zeros(len(values)), divide(np.ones(len(usual)), usual)
    for part in blocks(len(values), values.shape[1]):
        z = values[part] - center
        z *= scale
        largest[part] = np.fmax.reduce(np.abs(z, out=z), axis=1, initial=0)
    rows = np.flatnonzero(largest >= EXTREME)
    return rows[np.argsort(-largest[rows], kind="stable")[:_PERIODS_CHECKED]]
