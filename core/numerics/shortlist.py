"""The periods that could be selected, so that the iterations need not score all the others.

Whatever the loadings, a period can lower the squared error by no more than its own sum of squares: its ceiling.
A period whose ceiling is below the weakest selected period's strength is out of the running, so leaving it out
changes no result.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sparse_apca.core.numerics.arrays import Bools, Floats, Ints, blocks
from sparse_apca.core.numerics.cells import Cells

MARGIN = 0.9
"""A list reaches a little below what is needed, so that it seldom has to grow again."""
LONGEST_SHARE = 0.5
"""A list of more of the periods than this saves too little to be worth its copy of the panel."""


class PeriodValues:
    """One number for each set of series and each period, as `values`.

    `values`: sets × T.
    """

    def __init__(self, values: Floats):
        self.values, self._falling = values, np.sort(values)[:, ::-1]

    def at(self, sets: Ints, places: Ints | int) -> Floats:
        """Some sets' numbers at given places, counted from the largest.

        `places`: from one. A place past the end gives the smallest.
        """
        return self._falling[sets, np.minimum(places, self.values.shape[1]) - 1]


def strength_ceilings(cells: Cells, membership: Floats) -> PeriodValues:
    """Each period's sum of squares over each set of series.

    `membership`: sets × N, with one for each series of a set.
    """
    squares = np.empty((len(membership), cells.n_periods))
    for part in blocks(cells.n_periods, cells.n_series):
        squares[:, part] = membership @ (cells.values[part] ** 2).T
    return PeriodValues(squares)


@dataclass(frozen=True, eq=False)
class Shortlist:
    """Some periods of a panel.

    Parameters
    ----------
    listed : Marks the periods (T).
    bars : For each set of series, a strength that no other period can reach.
    """

    panel: Cells
    listed: Bools
    bars: Floats

    @classmethod
    def empty(cls, panel: Cells, n_sets: int) -> "Shortlist":
        """A list of no period."""
        return cls(panel, np.zeros(panel.n_periods, dtype=bool), np.full(n_sets, np.inf))

    @cached_property
    def periods(self) -> Ints:
        """The positions of the periods, in order."""
        return np.flatnonzero(self.listed)

    @property
    def is_whole(self) -> bool:
        """Whether every period is listed."""
        return len(self.periods) == self.panel.n_periods

    @cached_property
    def cells(self) -> Cells:
        """The listed periods' cells."""
        return self.panel if self.is_whole else self.panel.of_periods(self.periods)

    def including(self, marked: Bools) -> "Shortlist":
        """This list and some more periods.

        `marked`: rows × T. A period is added if any row marks it.
        """
        listed = self.listed | marked.any(0)
        if np.count_nonzero(listed) > LONGEST_SHARE * len(listed):
            listed[:] = True
        return Shortlist(self.panel, listed, self.bars)

    def covers(self, sets: Ints, cutoffs: Floats) -> bool:
        """Whether every period that could reach the cutoffs is listed.

        `sets`, `cutoffs`: each problem's set of series, and the strength of its weakest selected period.
        """
        return self.is_whole or bool((cutoffs * (1 - 1e-9) >= self.bars[sets]).all())

    def covering(self, ceilings: PeriodValues, sets: Ints, cutoffs: Floats) -> "Shortlist":
        """This list, lengthened until it `covers` the cutoffs."""
        bars = self.bars.copy()
        np.minimum.at(bars, sets, MARGIN * cutoffs)
        return Shortlist(self.panel, self.listed, bars).including(ceilings.values >= bars[:, None])

    def pick(self, rows: np.ndarray) -> np.ndarray:
        """The listed periods' values."""
        return rows if self.is_whole else rows.take(self.periods, axis=-1)

    def spread(self, rows: Floats, onto: "Shortlist | None" = None) -> Floats:
        """The same rows over more periods, with zero in the new ones.

        `onto`: a list that has all of these periods. By default, the whole panel.
        """
        if len(self.listed if onto is None else onto.periods) == rows.shape[-1]:
            return rows
        old = self.listed if onto is None else onto.pick(self.listed)
        wider = np.zeros((*rows.shape[:-1], len(old)))
        wider[..., np.flatnonzero(old)] = rows
        return wider
