"""Running means and medians down the rows of an array. They skip NaN, and none loops over rows.

Each keeps the precision of its input.
"""

import numpy as np

from sparse_apca.core.numerics.arrays import Floats, Ints, zero_filled

_BLOCK = 8
_FORGOTTEN = 1e-4


def lagged(values: Floats, lag: int = 1) -> Floats:
    """Each row's value `lag` rows earlier; NaN where there is none."""
    result = np.empty_like(values)
    result[:lag] = np.nan
    result[lag:] = values[: max(len(values) - lag, 0)]
    return result


def decayed_sum(values: Floats, rate: float) -> Floats:
    """s(t) = (1 − rate)·s(t − 1) + rate·x(t), from zero, for values with no NaN."""
    return _accumulate(rate * values, 1 - rate)


def _accumulate(values: np.ndarray, decay: float) -> np.ndarray:
    """s(t) = decay·s(t − 1) + x(t), in place: within all blocks of rows at once, and then from block to block.

    With no decay it is `np.cumsum`, which is several times slower down the rows.
    """
    for offset in range(1, min(_BLOCK, len(values))):
        rows = values[offset::_BLOCK]
        before = values[offset - 1 :: _BLOCK][: len(rows)]
        rows += before if decay == 1 else decay * before
    if len(values) > _BLOCK:
        ends = _accumulate(values[_BLOCK - 1 :: _BLOCK].copy(), decay**_BLOCK)
        for offset in range(_BLOCK):
            rows = values[_BLOCK + offset :: _BLOCK]
            rows += ends[: len(rows)] if decay == 1 else decay ** (offset + 1) * ends[: len(rows)]
    return values


def fading_mean(values: Floats, rate: float) -> Floats:
    """The exponential mean up to each row. It is NaN before the first value, and after a very long gap."""
    seen = ~np.isnan(values)
    if (seen == seen[:, :1]).all():
        seen = seen[:, :1]
    weights = decayed_sum(seen.astype(values.dtype), rate)
    weights[weights < _FORGOTTEN] = np.nan
    return decayed_sum(zero_filled(values), rate) / weights


def median_of_three(a: Floats, b: Floats, c: Floats) -> Floats:
    """Cell by cell. Where some are NaN, it is one of the others."""
    return np.fmax(np.fmin(a, b), np.fmin(np.fmax(a, b), c))


def median_of_five(a: Floats, b: Floats, c: Floats, d: Floats, e: Floats) -> Floats:
    """Cell by cell. Where some are NaN, it is one of the others."""
    low, high = np.fmax(np.fmin(a, b), np.fmin(c, d)), np.fmin(np.fmax(a, b), np.fmax(c, d))
    return median_of_three(e, low, high)


def running_median(values: Floats, depth: int) -> Floats:
    """Nearly the median of the last 3^depth rows: a median of three medians of three, and so on.

    This is the remedian of Rousseeuw and Bassett (1990). It follows a step once that fills half of its rows.
    """
    for lag in (3**level for level in range(depth)):
        earlier = lagged(values, lag)
        oldest = lagged(earlier, lag)
        np.copyto(oldest, earlier, where=np.isnan(oldest))
        values = median_of_three(values, earlier, oldest)
    return values


def window_means(values: Floats, starts: Ints, stops: Ints) -> Floats:
    """The mean of rows `starts[k]` up to `stops[k]`, for each k."""
    starts, stops = starts.clip(0, len(values)), stops.clip(0, len(values))

    shape = len(starts), values.shape[1]

    def sums(cells: np.ndarray, kind: type = np.float64) -> Floats:
        totals: np.ndarray = np.zeros((len(cells) + 1, cells.shape[1]), kind)
        totals[1:] = cells
        _accumulate(totals, 1)
        return np.subtract(totals.take(stops, 0), totals.take(starts, 0), out=np.empty(shape, values.dtype))

    if (gaps := np.isnan(values)).any():
        return sums(zero_filled(values)) / sums(~gaps, np.int32)
    return sums(values) / (stops - starts).astype(values.dtype)[:, None]


def centred_means(values: Floats, width: int) -> Floats:
    """The mean of the `width` rows around each. At either end the window moves inwards, and keeps its width."""
    starts = (np.arange(len(values)) - width // 2).clip(0, max(len(values) - width, 0))
    return window_means(values, starts, starts + width)


class BySlot:
    """Lays rows out as visits × slots, so that one step down an array is the same slot's next row."""

    def __init__(self, slots: Ints):
        counts = np.bincount(slots)
        self.slots = np.flatnonzero(counts)
        self.columns = (np.cumsum(counts > 0) - 1)[slots]
        order = np.argsort(slots.astype(np.uint16), kind="stable")
        visits = np.empty(len(slots), dtype=np.intp)
        visits[order] = np.arange(len(slots)) - (np.cumsum(counts) - counts)[slots[order]]
        self._places = visits * len(self.slots) + self.columns
        self._rows = np.full((counts.max(), len(self.slots)), -1)
        self._rows.flat[self._places] = np.arange(len(slots))
        self.previous = np.where(visits > 0, self._rows[visits - 1, self.columns], -1)

    def spread(self, values: Floats, fill: float = np.nan) -> Floats:
        """Rows × series, as visits × slots × series."""
        grid = values.take(self._rows, 0)
        grid[self._rows < 0] = fill
        return grid

    def gather(self, grid: Floats) -> Floats:
        """The inverse of `spread`."""
        return grid.reshape(self._rows.size, -1).take(self._places, 0)
