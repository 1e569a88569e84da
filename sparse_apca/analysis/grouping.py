"""The caller's groups of series, and sums by group."""

from collections.abc import Mapping, Sequence

import numpy as np

from sparse_apca.core.numerics.arrays import Floats
from sparse_apca.panel.names import Aliases, match_names

Groups = Sequence[str | None]
"""Each series' group, in the panel's order. None stands for a series in no group."""


def groups_of(
    given: Mapping[str, str | int], series: list[str], aliases: Aliases | None = None
) -> list[str | None]:
    """Each series' group, or None. `given` may name a series by one of its aliases."""
    groups: list[str | None] = [None] * len(series)
    for name, position in match_names(given, series, aliases).items():
        groups[position] = str(given[name]).strip()
    return groups


class Grouping:
    """Sums over groups of series."""

    def __init__(self, groups: Groups) -> None:
        self.names = sorted({group for group in groups if group is not None})
        numbers = {name: number for number, name in enumerate(self.names)}
        self.number_of = np.array([-1 if group is None else numbers[group] for group in groups])
        """Each series' position in `names`, or -1."""
        self._order = np.argsort(self.number_of, kind="stable")
        self._starts = np.searchsorted(self.number_of[self._order], np.arange(len(self.names)))

    @classmethod
    def of(cls, groups: Groups | None) -> "Grouping | None":
        """Return the grouping, or None if no series has a group."""
        return cls(groups) if groups and any(group is not None for group in groups) else None

    def sums(self, values: np.ndarray) -> Floats:
        """Return the sum over each group, in the order of `names`."""
        return np.add.reduceat(values[..., self._order], self._starts, axis=-1, dtype=np.float64)
