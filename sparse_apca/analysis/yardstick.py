"""Tells bad data from a large move, by the sizes that the fitted panel showed."""

from typing import NamedTuple

import numpy as np

from sparse_apca.core.numerics.arrays import Bools, Floats, blocks

_ROWS_SAMPLED = 128
_EXTREME_ROWS = 8
_BEYOND_BELIEF = 8  # times the size from which a period is doubted
_LONE_MOVE = 8  # in mean absolute deviations of the series
_LONE_LEAD = 4  # over the move of every other series
_MOST_LONE_SERIES = 3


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
        """Measure a fitted panel.

        Parameters
        ----------
        values : T × N, after the transform.
        used : Which series were fitted. The others get NaN, and count for nothing.
        """
        parts = blocks(len(values), values.shape[1], 2**15)
        counts = np.where(used, np.count_nonzero(~np.isnan(values), axis=0), np.nan)
        means = np.sum([np.nansum(values[part], axis=0) for part in parts], axis=0) / counts
        deviations, sizes = np.zeros((2, len(used)))
        for part in parts:
            deviations += np.fmax(np.abs(values[part] - means), 0).sum(0)
            sizes += np.fmax(np.abs(values[part]), 0).sum(0)
        deviations, sizes = (np.where(one > 0, one / counts, np.nan) for one in (deviations, sizes))
        draft = cls(means, deviations, sizes, np.empty(0))
        return draft._replace(period_limits=draft._limits(values, parts))

    def _limits(self, values: Floats, parts: list[slice]) -> Floats:
        """Well beyond both the usual period and the most extreme. Medians are slow, so few periods are measured."""
        totals = np.concatenate([np.fmax(np.abs(self._moves(values[part])), 0).sum(1) for part in parts])
        order = np.argsort(totals)
        extremes = values[np.r_[order[:_EXTREME_ROWS], order[-_EXTREME_ROWS:]]]
        sample = self._measures(values[:: 1 + len(values) // _ROWS_SAMPLED])
        both = np.hstack([sample, self._measures(extremes)])
        (size, scatter), highest = _medians(sample), np.fmax.reduce(both, axis=1)
        doubted = max(15 * size, 1.5 * highest[0])
        return np.array([size / 25, doubted, scatter / 4, max(15 * scatter, 1.5 * highest[1])])

    def in_other_units(self, values: Floats) -> tuple[Bools, Floats]:
        """Which periods are too large or too small throughout to be in the fit's units, and each period's size.

        A period's size is the median of its values that are not zero, each over its series' mean absolute value.
        Its scatter is how far the typical series is from moving with the others. A crash, or a jump of the currency
        that all are priced in, raises the size far more than the scatter. A change of units raises both alike, and
        prices cut to a hundredth leave returns with no scatter.

        Parameters
        ----------
        values : Periods × the fit's N series, after the transform.
        """
        size, scatter = self._measures(values)
        least, doubted, least_scatter, most_scatter = self.period_limits
        # A few series can all be nearly still by chance, and a holiday leaves most at zero.
        n_moved = np.count_nonzero(np.abs(values / self.series_sizes) > 0, axis=1)
        is_tiny = (size < least) & (n_moved >= 5)
        is_crash = (least_scatter < scatter) & (scatter < most_scatter) & (size < _BEYOND_BELIEF * doubted)
        is_huge = (size > doubted) & (n_moved >= min(3, values.shape[1]))
        return is_tiny | (is_huge & ~is_crash), size

    def lone_moves(self, values: Floats) -> Bools:
        """The cells that are huge for their series and dwarf the rest of their period, as a wrong tick does.

        A period can have one such cell, and another for each 50 series, up to three.

        Parameters
        ----------
        values : Periods × the fit's N series, after the transform.
        """
        moves = np.fmax(np.abs(self._moves(values)), 0)
        lone = np.zeros(values.shape, dtype=bool)
        most = min(1 + values.shape[1] // 50, _MOST_LONE_SERIES)
        for row in np.flatnonzero(moves.max(1) > _LONE_MOVE):
            order = np.argsort(-moves[row])[: most + 1]
            top = moves[row, order]
            if len(ends := np.flatnonzero(top[:-1] > np.maximum(_LONE_LEAD * top[1:], _LONE_MOVE))):
                lone[row, order[: ends[-1] + 1]] = True
        return lone

    def _moves(self, values: Floats) -> Floats:
        return (values - self.series_means) / self.series_deviations

    def _measures(self, values: Floats) -> Floats:
        moves = self._moves(values)
        sizes = np.where(values == 0, np.nan, np.abs(values) / self.series_sizes)
        # The series may move together by as many of their own deviations, or by as much in the panel's units.
        apart = (
            moves - _medians(moves)[:, None],
            (values - _medians(values)[:, None]) / self.series_deviations,
        )
        return np.array([_medians(sizes), np.minimum(*(_medians(np.abs(one)) for one in apart))])


def _medians(rows: Floats) -> Floats:
    """Each row's lower median, without its NaNs. `np.nanmedian` is far slower, and warns of an empty row."""
    middle = (np.count_nonzero(~np.isnan(rows), axis=1) - 1) // 2
    return np.asarray(np.sort(rows)[np.arange(len(rows)), middle])
