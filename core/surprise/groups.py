"""How far each of the caller's groups moved, beyond what the first factor explains."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from sparse_apca.core.numerics.arrays import Bools, Floats, Ints

MIN_MEMBERS = 2


def number_groups(labels: Sequence[str | None]) -> tuple[list[str], Ints]:
    """The names of the groups that can be tested, and each series' place among them (−1 for none)."""
    counts = Counter(label for label in labels if label is not None)
    names = sorted(name for name, count in counts.items() if count >= MIN_MEMBERS)
    places: dict[str | None, int] = {name: place for place, name in enumerate(names)}
    return names, np.array([places.get(label, -1) for label in labels], dtype=np.intp)


def group_moves(residuals: Floats, observed: Bools, membership: Ints) -> tuple[Floats, Floats]:
    """Each group's median residual in each period, and the share of its series that were observed.

    Of two middle values the one nearer zero counts, so that one series of a pair cannot move the group.

    Parameters
    ----------
    residuals, observed : Periods × series.
    membership : From `number_groups`.
    """
    sizes = np.bincount(membership[membership >= 0])
    medians, seen = np.zeros((2, len(residuals), len(sizes)))
    by_group = np.argsort(membership, kind="stable")[np.count_nonzero(membership < 0) :]
    for size in np.unique(sizes):  # groups of one size are sorted together
        groups = np.flatnonzero(sizes == size)
        members = by_group[(sizes.cumsum() - sizes)[groups, None] + np.arange(size)]
        ordered = np.sort(np.where(observed[:, members], residuals[:, members], np.inf))
        counts = observed[:, members].sum(-1, keepdims=True)
        low, high = (np.take_along_axis(ordered, place, -1) for place in ((counts - 1) // 2, counts // 2))
        share = np.where(counts >= MIN_MEMBERS, counts / size, 0)
        # The median of fewer series is noisier, by about this much.
        medians[:, groups] = (np.where(share > 0, np.clip(0, low, high), 0) * np.sqrt(share))[..., 0]
        seen[:, groups] = share[..., 0]
    return medians, seen
