"""A few words for each factor, from its groups or its leading series. `leading.py` labels shocks in the same form."""

from collections.abc import Sequence

import numpy as np

from sparse_apca.analysis.grouping import Grouping, Groups
from sparse_apca.analysis.scope import BROAD, spread_of
from sparse_apca.core.numerics.arrays import Floats, divide
from sparse_apca.wording import clipped

MAX_NAME_LENGTH = 40
BROAD_LABEL, LED_BY, AGAINST = "Broad", ", led by ", " against "
STRONG = 0.5
"""A factor's leading series have a loading of at least this share of the largest."""
ONE_SIDED = 0.75
"""A factor moves the series one way if at least this share of its loadings have one sign."""
GROUPED = 0.4
"""Groups name a factor if their mean loadings account for at least this share of its squared loadings."""


def label_factors(loadings: Floats, series: Sequence[str], groups: Groups | None = None) -> list[str | None]:
    """Return a label per factor, such as "Broad, led by Banks" or "Oil against Airlines".

    The names after "against" move the other way. A factor with no known loading has no label. Factors that
    the groups would name alike are told apart by their leading series: "Finance (MET, PRU)".
    `loadings` has a row for each factor, with zero for an unknown loading.
    """
    grouping, sided = Grouping.of(groups), _leading_side(loadings)
    labels = [_label(row, series, grouping) if row.any() else None for row in sided]

    def told_apart(label: str | None, row: Floats) -> str | None:
        if label and labels.count(label) > 1 and label != _label(row, series, None):
            return f"{label} ({_strongest(series, row, STRONG * row.max(), 2)})"
        return label

    return list(map(told_apart, labels, sided))


def brief(label: str) -> str:
    """Return a label for a narrow column: "Broad" for a broad factor, and otherwise its leading side."""
    return label.partition(LED_BY)[0].partition(AGAINST)[0]


def joined(names: Sequence[str], longest: int = 120) -> str:
    """Names as a label has them, each cut to the `longest` length."""
    return ", ".join(clipped(name, longest) for name in names)


def _label(loadings: Floats, series: Sequence[str], grouping: Grouping | None) -> str:
    known = loadings[loadings != 0]
    is_broad = spread_of(known) >= max(BROAD * len(known), 2) and (known > 0).mean() >= ONE_SIDED
    names, sizes, most = series, loadings, 3
    if grouping:
        counts = grouping.sums(loadings != 0)
        means = divide(grouping.sums(loadings), counts)
        if means.max() > 0 and counts @ means**2 >= GROUPED * (known**2).sum():
            names, sizes, most = grouping.names, means, 2
    if is_broad:
        return f"{BROAD_LABEL}{LED_BY}{_strongest(names, sizes, STRONG * sizes.max(), 2)}"
    least = STRONG * np.abs(sizes).max()
    opposed = _strongest(names, -sizes, least, 2)
    if names is series and not opposed and 2 * sizes.max() ** 2 < sizes @ sizes:
        least = min(least, np.sort(sizes[sizes > 0])[-2:][0])  # one name would pass for a single series
    leading = _strongest(names, sizes, min(least, sizes.max()), most)
    return f"{leading}{AGAINST}{opposed}" if opposed else leading


def _strongest(names: Sequence[str], sizes: Floats, least: float, most: int) -> str:
    strong = np.flatnonzero(sizes >= least)
    order = strong[np.argsort(-sizes[strong], kind="stable")[:most]]
    return joined([names[at] for at in order], MAX_NAME_LENGTH)


def _leading_side(loadings: Floats) -> Floats:
    """The loadings with the sign that makes the largest ones positive."""
    scaled = divide(loadings, np.abs(loadings).max(-1, keepdims=True))
    return np.where(np.vecdot(scaled**2, scaled)[..., None] < 0, -scaled, scaled)
