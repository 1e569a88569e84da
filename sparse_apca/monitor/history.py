"""A monitor's accepted rows, held in memory. Adding a row does not copy the earlier ones."""

from bisect import bisect_right

import numpy as np

from sparse_apca.monitor.rows import joined, take
from sparse_apca.panel.panel import Panel


class History:
    """Periods in the order in which they were accepted.

    Parameters
    ----------
    first : The first periods.
    """

    def __init__(self, first: Panel):
        self._parts: list[Panel] = []
        self._starts: list[int] = []
        self._positions: dict[str, int] = {}
        self.add(first)

    def __len__(self) -> int:
        return len(self._positions)

    def add(self, rows: Panel) -> None:
        """Keep a copy of `rows`, which follow the last period."""
        self._parts.append(Panel(rows.index, rows.series, rows.values.copy()))
        self._starts.append(len(self))
        self._positions.update((label, at) for at, label in enumerate(rows.index, len(self)))

    def at(self, positions: range) -> Panel:
        """The periods at consecutive `positions`."""
        first, stop = (
            bisect_right(self._starts, positions.start) - 1,
            bisect_right(self._starts, positions.stop - 1),
        )
        parts = [
            take(part, slice(max(positions.start - start, 0), positions.stop - start))
            for part, start in zip(self._parts[first:stop], self._starts[first:stop], strict=True)
        ]
        return parts[0] if len(parts) == 1 else joined(parts)

    def position(self, label: str) -> int:
        """Where the period `label` is, counted from the first."""
        return self._positions[label]

    def known(self, labels: list[str]) -> Panel:
        """The periods of those `labels` that it holds."""
        places = [self._positions[label] for label in labels if label in self._positions]
        return (
            joined([self.at(range(at, at + 1)) for at in places])
            if places
            else Panel([], [], np.empty((0, 0)))
        )
