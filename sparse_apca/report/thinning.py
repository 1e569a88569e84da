"""Which points to draw when there are too many for a browser."""

import numpy as np

from sparse_apca.core.numerics.arrays import Floats


def evenly(count: int, most: int) -> list[int]:
    """About `most` evenly spaced positions out of `count`, the first and the last among them."""
    return np.linspace(0, count - 1, min(count, max(most, 2))).round().astype(int).tolist()


def extremes(values: Floats, most: int) -> list[int]:
    """At `most` so many positions: of the lowest and highest `values` in each stretch, so that no spike is lost."""
    if len(values) <= most:
        return list(range(len(values)))
    kept, start = {0, len(values) - 1}, 0
    for stretch in np.array_split(values, most // 2 - 1):
        kept |= {start + int(stretch.argmin()), start + int(stretch.argmax())}
        start += len(stretch)
    return sorted(kept)
