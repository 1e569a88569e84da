"""A panel's observed cells. Sums over them are written once, for panels with gaps and without."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sparse_apca.core.numerics.arrays import Floats, Ints, blocks, fill, run_starts

WIDE = 64
"""From this many series on, products with the panel outweigh the passes over one row of periods."""
FEW_ROWS = 5
CACHED_CELLS = 2**21
LONG_RUN = 32
"""If periods in a row share their gaps for this long on average, each such run is worked on once."""


def over_periods(rows: Floats, weights: Floats) -> Floats:
    """Σ_t a_t·w_ti for each series, where a is each of the rows.

    `weights`: w, T × N. Weights that all series share are one column, and give one sum.
    """
    flat = rows.reshape(-1, rows.shape[-1])
    # A matrix product first repacks the panel. A few rows are done sooner one by one, if it stays in the cache.
    is_few = len(flat) <= FEW_ROWS and min(weights.shape) >= WIDE and weights.size <= CACHED_CELLS
    flat = np.vecmat(flat, weights) if is_few else flat @ weights
    return flat.reshape(*rows.shape[:-1], weights.shape[1])


def over_series(rows: Floats, weights: Floats) -> Floats:
    """Σ_i b_i·w_ti for each period, where b is each of the rows.

    `weights`: w, T × N, or one column that all series share.
    """
    if weights.shape[1] == 1:
        return rows.sum(-1, keepdims=True) * weights[:, 0]
    return over_periods(rows, weights.T)


def consecutive(observed: Floats) -> Floats:
    """One where a period and the next are both observed."""
    return observed[1:] * observed[:-1]


class _Runs(NamedTuple):
    """Periods in a row that have the same gaps, as late starts leave them."""

    starts: Ints
    lengths: Ints
    observed: Floats


@dataclass(frozen=True, eq=False)
class Cells:
    """A panel, and where it is observed.

    Parameters
    ----------
    values : T × N, with zero in the gaps.
    observed : T × N of ones and zeros; or one column of ones, if there is no gap.
    run_numbers : If given, a number for each period that changes wherever the gaps do.
    """

    values: Floats
    observed: Floats
    run_numbers: Ints | None = None

    @classmethod
    def adopt(cls, values: Floats) -> "Cells":
        """Take over an array, whose gaps are overwritten with zeros."""
        gaps = np.isnan(values)
        if not gaps.any():
            return cls(values, np.ones((len(values), 1)))
        for rows in blocks(len(values), values.shape[1]):
            fill(values[rows], gaps[rows], 0)
        return cls(values, (~gaps).astype(np.float64), run_starts(gaps).cumsum())

    @property
    def n_periods(self) -> int:
        """T."""
        return self.values.shape[0]

    @property
    def n_series(self) -> int:
        """N."""
        return self.values.shape[1]

    @property
    def has_gaps(self) -> bool:
        """Whether any cell is missing."""
        return self.observed.shape[1] > 1

    @cached_property
    def counts(self) -> Floats:
        """How many periods each series has."""
        return np.broadcast_to(self.observed.sum(0), self.n_series)

    @cached_property
    def median_count(self) -> float:
        """How many periods the median series has."""
        return float(np.median(self.counts))

    @cached_property
    def sums_of_squares(self) -> Floats:
        """Each series' Σ x²."""
        return np.einsum("ti,ti->i", self.values, self.values)

    @cached_property
    def _runs(self) -> _Runs | None:
        if (numbers := self.run_numbers) is None or len(numbers) < LONG_RUN:
            return None
        edges = np.concatenate([[0], np.flatnonzero(numbers[1:] != numbers[:-1]) + 1, [len(numbers)]])
        starts = edges[:-1]
        if LONG_RUN * len(starts) > len(numbers):
            return None
        return _Runs(starts, edges[1:] - starts, self.observed[starts])

    def by_series(self, rows: Floats) -> Floats:
        """Σ_t m_ti·a_t, with m the observed mask."""
        if runs := self._runs:
            return np.add.reduceat(rows, runs.starts, axis=-1) @ runs.observed
        return over_periods(rows, self.observed)

    def by_period(self, rows: Floats) -> Floats:
        """Σ_i m_ti·b_i. Without gaps it is one number, to be broadcast."""
        if runs := self._runs:
            return (rows @ runs.observed.T).repeat(runs.lengths, axis=-1)
        return over_series(rows, self.observed) if self.has_gaps else rows.sum(-1, keepdims=True)

    def of_periods(self, periods: Ints) -> "Cells":
        """A copy of some periods."""
        numbers = None if self.run_numbers is None else self.run_numbers[periods]
        return Cells(self.values.take(periods, axis=0), self.observed.take(periods, axis=0), numbers)

    def touched_by(self, factors: Floats) -> tuple["Cells", np.ndarray | slice]:
        """The cells and positions of the periods where a factor is non-zero; or all, if that saves little."""
        periods = np.flatnonzero((factors.reshape(-1, self.n_periods) != 0).any(0))
        if not 0 < len(periods) <= self.n_periods // 2:
            return self, slice(None)
        return self.of_periods(periods), periods
