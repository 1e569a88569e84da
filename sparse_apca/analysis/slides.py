"""The moves of several periods in a row as one move, for fits and monitors with a horizon."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from sparse_apca.analysis.describing import ShownMoves
from sparse_apca.core.numerics.arrays import Floats, Ints, divide, zero_filled
from sparse_apca.schema.units import Units


def windows_of(ends: Ints, horizon: int) -> Ints:
    """The rows of the horizon that ends at each of `ends`. Those before the panel's first are negative."""
    return ends[:, None] + np.arange(1 - horizon, 1)


def summed(rows: Floats, windows: Ints) -> Floats:
    """Each window's sum of the known values, or NaN if it has none."""
    total = np.zeros((len(windows), rows.shape[1]))
    is_known = np.zeros(total.shape, dtype=bool)
    for at in windows.T:
        part = np.where(at[:, None] >= 0, rows[at.clip(0)], np.nan)
        total += zero_filled(part)
        is_known |= ~np.isnan(part)
    return np.where(is_known, total, np.nan)


def over_windows(
    shown: ShownMoves, standardized: Floats, windows: Ints, series: Sequence[str], units: Units
) -> tuple[ShownMoves, Floats]:
    """Each window's summed moves, and those as multiples of a usual sum.

    Shortfalls from a baseline do not add up, so there the move is all that was seen over all that was expected.
    """
    moves, values, expected = (None if part is None else summed(part, windows) for part in shown)
    assert moves is not None
    if shown.expected is not None and expected is not None:
        is_relative = np.array([units.of(name) == "relative" for name in series]) & (expected > 0)
        moves = np.where(is_relative, divide(summed(shown.moves * shown.expected, windows), expected), moves)
    return ShownMoves(moves, values, expected), summed(standardized, windows) / np.sqrt(windows.shape[1])


@dataclass(frozen=True, eq=False)
class Trail:
    """The last periods' moves, with which a later period's horizon begins. Its field names are a stored format."""

    index: list[str] = field(default_factory=list)
    series: list[str] = field(default_factory=list)
    parts: Floats = field(default_factory=lambda: np.empty((4, 0, 0)))
    """The three parts of `ShownMoves` and the standardized moves, each periods × series."""

    def followed_by(
        self, index: list[str], series: list[str], shown: ShownMoves, standardized: Floats
    ) -> "Trail":
        """These periods and then those, for the given series."""
        parts, old = np.full((4, len(self.index) + len(index), len(series)), np.nan), len(self.index)
        _, here, there = np.intersect1d(series, self.series, return_indices=True)
        parts[:, :old, here] = self.parts[:, :, there]
        for whole, part in zip(parts, (*shown, standardized), strict=True):
            whole[old:] = np.nan if part is None else part
        return Trail(self.index + index, series, parts)

    def last(self, count: int) -> "Trail":
        """Only the last periods, at least one."""
        return Trail(self.index[-count:], self.series, self.parts[:, -count:].copy())

    def ending_at(self, end: int, horizon: int, units: Units) -> tuple[str, ShownMoves, Floats]:
        """The first period of the horizon that ends at row `end`, and that horizon's moves as one row."""
        shown, windows = ShownMoves(*self.parts[:3]), windows_of(np.array([end]), horizon)
        return self.index[max(windows[0, 0], 0)], *over_windows(
            shown, self.parts[3], windows, self.series, units
        )
