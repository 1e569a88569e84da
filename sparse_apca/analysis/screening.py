"""Screens new rows, for scores and monitors alike: tells bad data from a large move by the fitted panel's sizes."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sparse_apca.analysis.describing import ShownMoves
from sparse_apca.core.diagnostics.warnings import name_some
from sparse_apca.core.numerics.arrays import (
    Bools,
    Floats,
    Ints,
    blocks,
    divide,
    fill,
    tally,
    zero_filled,
    zero_gaps,
)
from sparse_apca.core.result import Notice
from sparse_apca.core.surprise.model import MIN_SERIES
from sparse_apca.core.surprise.moves import CONSTANT_AFTER, LONGEST_HOLIDAY, first_moves
from sparse_apca.panel.panel import Panel

_ROWS_SAMPLED = 128
_EXTREME_ROWS = 8
_BEYOND_BELIEF = 8  # times the size from which a period is doubted
_OTHER_UNITS = 50  # times the value that a baseline expected
# Runs of repeated rows per period: more than a market's holidays, and fewer than hourly data's nights.
_HABIT = 0.035
_LONE_MOVE = 8  # in mean absolute deviations of the series
_LONE_LEAD = 4  # over the move of every other series
_MOST_LONE_SERIES = 3
_FAR_FROM_ZERO = 5  # in mean absolute deviations of the series


class Yardstick(NamedTuple):
    """The ordinary sizes in a fitted panel. Its field names are the stored format."""

    series_means: Floats
    series_deviations: Floats
    """Each series' mean absolute deviation."""
    series_sizes: Floats
    """Each series' mean absolute value."""
    period_limits: Floats
    """The least size of a period in the fit's units, the size from which it is doubted, and the least and the most
    scatter of a real crash."""

    @classmethod
    def of(cls, values: Floats, used: Bools) -> "Yardstick":
        """Measure a fitted panel, after its transform. A series that is not `used` counts for nothing."""
        parts = blocks(len(values), values.shape[1])
        counts = np.where(used, len(values) - tally(np.isnan(values), 0), np.nan)
        means, deviations, sizes = np.zeros((3, len(used)))
        for part in parts:
            filled = zero_filled(values[part])
            means += filled.sum(0)
            sizes += np.abs(filled, out=filled).sum(0)
        means /= counts
        for part in parts:
            deviations += _distances(values[part], means).sum(0)
        deviations, sizes = (np.where(one > 0, one / counts, np.nan) for one in (deviations, sizes))
        draft = cls(means, deviations, sizes, np.empty(0))
        return draft._replace(period_limits=draft._limits(values, parts))

    def _limits(self, values: Floats, parts: list[slice]) -> Floats:
        """`period_limits`, set well beyond the usual period and the most extreme. Medians are slow, so it samples."""
        weights = divide(1.0, self.series_deviations)
        totals = np.concatenate(
            [np.vecdot(_distances(values[part], self.series_means), weights) for part in parts]
        )
        order = np.argsort(totals)
        rows = np.r_[order[:_EXTREME_ROWS], order[-_EXTREME_ROWS:]]
        # Levels are smallest far from their mean.
        if np.any(np.abs(self.series_means) > self.series_sizes / 2):
            weights = divide(1.0, self.series_sizes)
            sums = np.concatenate([np.vecdot(_distances(values[part], 0), weights) for part in parts])
            rows = np.r_[rows, np.argsort(np.where(sums > 0, sums, np.inf))[:_EXTREME_ROWS]]
        sample = values[:: 1 + len(values) // _ROWS_SAMPLED]
        chosen = np.vstack([sample, values[rows]])
        both = np.array([self._sizes(chosen), self._scatters(chosen)])
        size, scatter = _medians(both[:, : len(sample)])
        highest = np.fmax.reduce(both, axis=1)
        least = min(size / 25, np.fmin.reduce(both[0]) / 2)
        doubted = max(15 * size, 1.5 * highest[0])
        return np.array([least, doubted, scatter / 4, max(15 * scatter, 1.5 * highest[1])])

    def in_other_units(self, values: Floats) -> tuple[Bools, Floats]:
        """Which periods are too large or too small throughout to be in the fit's units, and each period's size.

        A period's size is the median of its values that are not zero, each over its series' mean absolute value.
        Its scatter is how far the typical series is from moving with the others. A crash, or a jump of the currency
        that all are priced in, raises the size far more than the scatter. A change of units raises both alike, and
        prices cut to a hundredth leave returns with no scatter.
        """
        size, (least, doubted, least_scatter, most_scatter) = self._sizes(values), self.period_limits
        # A few series can all be nearly still by chance, and a holiday leaves most at zero.
        n_moved = tally(np.abs(values / self.series_sizes) > 0, 1)
        is_tiny = (size < least) & (n_moved >= 5)
        is_tiny[is_tiny] = (values[is_tiny] % 1 > 0).any(1)  # small whole numbers are counts in a quiet hour
        is_huge = (size > doubted) & (n_moved >= min(3, values.shape[1]))
        is_crash = is_huge & (size < _BEYOND_BELIEF * doubted)
        if is_crash.any():
            scatter = self._scatters(values[is_crash])
            is_crash[is_crash] = (least_scatter < scatter) & (scatter < most_scatter)
        return is_tiny | (is_huge & ~is_crash), size

    def lone_moves(self, values: Floats) -> Bools:
        """The cells that are huge for their series and dwarf the rest of their period, as a wrong tick does.

        A period can have one such cell, and another for each 50 series, up to three.
        """
        moves, lone = zero_gaps(np.abs(self._moves(values))), np.zeros(values.shape, dtype=bool)
        most = min(1 + values.shape[1] // 50, _MOST_LONE_SERIES)
        rows = np.flatnonzero((moves > _LONE_MOVE).any(1))
        top = np.sort(moves[rows])[:, -1 - most :]
        is_apart = top[:, 1:] > np.maximum(_LONE_LEAD * top[:, :-1], _LONE_MOVE)
        lone[rows] = moves[rows] >= top[:, 1:].min(1, where=is_apart, initial=np.inf, keepdims=True)
        return lone

    def outages(self, values: Floats) -> Bools:
        """The periods in which several levels are zero, although their series stay far from it."""
        is_far = np.abs(self.series_means) > _FAR_FROM_ZERO * self.series_deviations
        return np.asarray((values[:, is_far] == 0).sum(1) > 1)

    def _moves(self, values: Floats) -> Floats:
        return (values - self.series_means) / self.series_deviations

    def _sizes(self, values: Floats) -> Floats:
        return _medians(fill(np.abs(values) / self.series_sizes, values == 0, np.nan))

    def _scatters(self, values: Floats) -> Floats:
        moves = self._moves(values)
        # The series may move together by as many of their own deviations, or by as much in the panel's units.
        apart = (
            moves - _medians(moves)[:, None],
            (values - _medians(values)[:, None]) / self.series_deviations,
        )
        return np.asarray(np.minimum(*(_medians(np.abs(one)) for one in apart)))


class Screened(NamedTuple):
    """What is amiss with some new rows."""

    rows: Panel
    is_doubted: Bools
    """Which rows are too large or too small throughout to be in the fit's units."""
    sizes: Floats
    """How many times its usual size each row's typical series is; NaN where that casts no doubt on the units."""
    lone: Bools
    """The cells that dwarf the rest of their row."""

    @property
    def is_amiss(self) -> Bools:
        """Which rows have a notice."""
        return np.asarray(self.is_doubted | self.lone.any(1))

    def notices(self, row: int | None = None) -> list[Notice]:
        """One for each kind of flaw, of one `row` or of all."""
        index, series, found = self.rows.index, self.rows.series, []
        rows = np.arange(len(index)) if row is None else np.array([row])
        if len(doubted := rows[self.is_doubted[rows] & ~np.isnan(self.sizes[rows])]):
            message = (
                f"On {name_some([index[at] for at in doubted])}, the typical series is {self.sizes[doubted[0]]:.3g} "
                "times its usual size. If the units changed, as from fractions to percent, the answer is wrong: "
                "send the values in the earlier units."
            )
            found.append(Notice("wrong_units", message))
        cells = [(rows[at], column) for at, column in np.argwhere(self.lone[rows])]
        if named := [f"{series[i]} on {index[t]}" for t, i in cells]:
            message = (
                f"A huge move that no other series shares: {name_some(named)}. It makes no shock by itself. "
                "Check it for a wrong value or a split."
            )
            found.append(Notice("lone_series", message))
        return found


def screen(yardstick: Yardstick, rows: Panel, is_enough: Bools, shown: ShownMoves | None = None) -> Screened:
    """Screen new `rows`, after the fit's transform. Those that have too few series, by `is_enough`, are passed over."""
    is_doubted, sizes = yardstick.in_other_units(rows.values)
    is_doubted &= is_enough
    lone = yardstick.lone_moves(rows.values) & (is_enough & ~is_doubted)[:, None]
    if shown and shown.values is not None and shown.expected is not None:
        # Against a baseline, a blizzard is huge too. Only the values themselves can hint at other units.
        ratios = divide(np.abs(shown.values), np.abs(shown.expected))
        sizes = _medians(np.where(ratios > 0, ratios, np.nan))
        sizes[(sizes > 1 / _OTHER_UNITS) & (sizes < _OTHER_UNITS)] = np.nan
        rows = replace(rows, values=shown.moves)
    return Screened(rows, is_doubted, sizes, lone)


class Broken(NamedTuple):
    """Series that had long been constant, and moved in one period."""

    series: list[str]
    moves: Floats
    steady_for: int
    """For how many periods they had all stayed the same."""
    rarity: float
    """From `break_rarity`, as no model can rank it."""
    from_zero: tuple[str, ...] = ()
    """Those whose moves should be ratios and are differences, since they had been zero."""

    def notice(self, period: str | None = None) -> Notice:
        """The warning that names them."""
        message = (
            f"These series had not varied in {self.steady_for:,} periods, and moved"
            f"{f' on {period}' if period else ''}: {name_some(self.series)}. Check for a broken peg or a wrong value."
        )
        return Notice("constant_series_moved", message)


def first_breaks(levels: Panel, constants: Floats, steady_for: int) -> Iterator[tuple[int, Broken]]:
    """The rows in which series first leave their `constants`, which they had kept for so many periods before.

    A series with NaN there is not constant. The moves are plain differences.
    """
    columns = np.flatnonzero(~np.isnan(constants))
    moves = levels.values[:, columns] - constants[columns]
    for row, broken, length, rarity in first_moves(moves, np.full(len(columns), float(steady_for))):
        yield row, Broken([levels.series[at] for at in columns[broken]], moves[row, broken], length, rarity)


def repeats(levels: Floats) -> Bools:
    """Which rows repeat the one before in every series that both have."""
    few = levels[:, :: 1 + levels.shape[1] // 8]  # most rows differ in these already
    rows = 1 + np.flatnonzero(~(np.abs(np.diff(few, axis=0)) > 0).any(1))
    steps, found = np.abs(levels[rows] - levels[rows - 1]), np.zeros(len(levels), dtype=bool)
    found[rows] = ~(steps > 0).any(1) & ((steps == 0).sum(1) >= MIN_SERIES)
    return found


def runs_of_repeats(levels: Floats) -> tuple[Ints, int]:
    """Where each run of repeated rows starts and stops; and the longest that is a habit, as over weekends, or zero."""
    runs = np.flatnonzero(np.diff(repeats(levels), prepend=False, append=False)).reshape(-1, 2)
    if len(runs) <= _HABIT * len(levels):
        return runs, 0
    return runs, int(np.quantile(runs[:, 1] - runs[:, 0], 0.99, method="lower"))


def standstills(levels: Panel) -> Iterator[Notice]:
    """For a fit: where its feed was stuck for longer than a holiday, and where several constant series moved."""
    (runs, usual), index = runs_of_repeats(levels.values), levels.index
    longest = max(usual, LONGEST_HOLIDAY)
    if stuck := [f"{index[start]} to {index[stop - 1]}" for start, stop in runs if stop - start > longest]:
        message = (
            f"Every value repeats the period before on {name_some(stuck)}. If the feed was stuck, the next move "
            "covers all those periods: correct them, or leave them out."
        )
        yield Notice("no_movement", message)
    if len(first := levels.values[:CONSTANT_AFTER]) == CONSTANT_AFTER:
        lowest = np.fmin.reduce(first)
        for row, broken in first_breaks(levels, np.where(lowest == np.fmax.reduce(first), lowest, np.nan), 0):
            if broken.rarity <= 1 / broken.steady_for:
                yield broken.notice(index[row])


def no_movement(finding: str) -> Notice:
    """The warning for rows that stand still, which begins with the `finding`."""
    return Notice("no_movement", f"{finding}. That is a holiday, or a feed that is stuck: check it.")


def _distances(values: Floats, centers: Floats | float) -> Floats:
    """|values − centers|, and zero where either is unknown."""
    distances = values - centers
    return zero_gaps(np.abs(distances, out=distances))


def _medians(rows: Floats) -> Floats:
    """Each row's lower median, without its NaNs. `np.nanmedian` is far slower, and warns of an empty row."""
    middle = (tally(~np.isnan(rows), 1) - 1) // 2
    return np.asarray(np.sort(rows)[np.arange(len(rows)), middle])
