"""A short panel that has the same low-rank fits as a long one with gaps.

Rotating periods that share their gaps into each other changes no sum of squares. So any number of such periods
can be replaced by N: the triangle of their QR decomposition. Real gaps come in few patterns, such as late starts.
"""

import numpy as np

from sparse_apca.core.numerics.arrays import Floats, Ints, blocks
from sparse_apca.core.numerics.cells import Cells

LEAST_GAIN = 3
"""Periods are condensed only if they become this many times fewer."""
MAX_GROUP_CELLS = 2**19


class Condensed:
    """A panel whose large groups of periods with the same gaps are condensed, as `cells`."""

    def __init__(self, panel: Cells):
        self._panel, self._groups = panel, _groups(panel)
        self.cells = panel
        if self._groups:
            self._others = np.setdiff1d(np.arange(panel.n_periods), np.concatenate(self._groups))
            triangles = [np.linalg.qr(panel.values[group], mode="r") for group in self._groups]
            examples = np.repeat([group[0] for group in self._groups], panel.n_series)
            self.cells = Cells(
                np.vstack([*triangles, panel.values[self._others]]),
                panel.observed[np.concatenate([examples, self._others])],
            )

    def expand(self, scores: Floats) -> Floats:
        """A fit's scores in the panel's own periods, k × T.

        `scores`: its scores in the condensed periods.
        """
        if not self._groups:
            return scores
        panel, n_series = self._panel, self._panel.n_series
        expanded = np.empty((len(scores), panel.n_periods))
        expanded[:, self._others] = scores[:, len(self._groups) * n_series :]
        for number, group in enumerate(self._groups):
            rotation = np.linalg.qr(panel.values[group])[0]  # found again, as it is as large as the panel
            expanded[:, group] = scores[:, number * n_series : (number + 1) * n_series] @ rotation.T
        return expanded


def _groups(panel: Cells) -> list[Ints]:
    """The groups of periods that are worth condensing; none, if most periods would be left over."""
    patterns = np.packbits(panel.observed > 0, axis=1)
    keys = np.ascontiguousarray(patterns).view(f"V{patterns.shape[1]}").ravel()
    _, kinds, counts = np.unique(keys, return_inverse=True, return_counts=True)
    least, groups = LEAST_GAIN * panel.n_series, []
    order, ends = np.argsort(kinds, kind="stable"), counts.cumsum()
    for kind in np.flatnonzero(counts >= least):
        alike = order[ends[kind] - counts[kind] : ends[kind]]
        groups += [alike[part] for part in blocks(len(alike), panel.n_series, MAX_GROUP_CELLS)]
    groups = [group for group in groups if len(group) >= least]
    return groups if 2 * sum(map(len, groups)) >= panel.n_periods else []
