"""Tells each series' unit from its transform and its values, unless the caller states it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import compress

import numpy as np

from sparse_apca.analysis.grouping import Groups
from sparse_apca.core.numerics.arrays import Floats, divide, tally, zero_gaps
from sparse_apca.panel.names import for_each_series, require_known
from sparse_apca.panel.panel import Panel
from sparse_apca.panel.transforms import BASELINE
from sparse_apca.schema.units import Units

USUAL_RETURNS = 0.0005, 0.02
"""The median size of daily returns lies between these. Changes of a yield in percentage points are larger."""
_CELLS_JUDGED = 50_000
_STRAY_SIGNS = 0.05
_LARGEST_FRACTION = 0.5  # no series of returns moves so far on average
_OTHER_UNITS = 1000  # the ratio between two series' sizes that one unit does not explain
_AS_GIVEN, _LOG = 1, 4
_UNIT_OF_CODE = {
    5: "fraction",
    6: "fraction",
    7: "fraction",
    8: "fraction",
    _LOG: "own",
    BASELINE: "relative",
}


def infer_units(
    panel: Panel,
    codes: Sequence[int],
    stated: str | Mapping[str, str] | None = None,
    groups: Groups | None = None,
    standardize: bool = False,
) -> Units:
    """The units of a transformed `panel`, whose series have the transforms that `codes_for` gave.

    `stated` is the request's `unit`. `standardize` says that the series are on different scales, so that those
    with no known unit do not share one.
    """
    as_given = np.equal(codes, _AS_GIVEN)
    sample = panel.values[:: max(min(panel.values.size // _CELLS_JUDGED, len(panel.values) // 100), 1)]
    sizes = zero_gaps(np.abs(sample))
    counts = tally(sizes > 0, 0)
    with np.errstate(over="ignore"):
        sizes, is_known = divide(sizes.sum(0), counts), counts > 2
    # A series that is no growth rate may be a count, a rate or an index, so any sign of a mixture parts them.
    is_mixed = standardize or len(set(codes) - _UNIT_OF_CODE.keys()) > 1
    if len(known := sizes[is_known & ~np.isin(codes, list(_UNIT_OF_CODE))]):
        is_mixed |= known.max() > _OTHER_UNITS * known.min()
    units = [_UNIT_OF_CODE.get(code, "own" if is_mixed else "number") for code in codes]
    is_small = as_given & (sizes < _LARGEST_FRACTION)
    if 2 * is_small.sum() >= as_given.sum() and look_like_returns(sample[:, is_small]):
        units = ["fraction" if small else unit for small, unit in zip(is_small, units, strict=True)]
    # A series with hardly a value is not fitted, and must not make the others' units seem unlike.
    if is_known.any():
        usual = Counter(compress(units, is_known)).most_common(1)[0][0]
        units = [unit if known else usual for unit, known in zip(units, is_known | ~as_given, strict=True)]
    units = _with_stated(units, panel, stated, groups)
    default = Counter(units).most_common(1)[0][0]
    others = {name: unit for name, unit in zip(panel.series, units, strict=True) if unit != default}
    return Units(default=default, by_series=others, levels=_levels(panel, sample, codes))


def look_like_returns(values: Floats, usual: float | None = None) -> bool:
    """Whether moves are small fractions of both signs, and finer than quoted rates are.

    `usual` is the median size of a move, to be given if the values are not typical ones.
    """
    sample = values[np.isfinite(values) & (values != 0)]
    if not (sample < 0).any() or not (sample > 0).any():
        return False
    sizes = np.sort(np.abs(sample))  # a sort is faster than np.quantile
    median, large = np.interp(np.array([0.5, 0.95]) * (len(sizes) - 1), np.arange(len(sizes)), sizes)
    if large > 0.5:
        return False
    is_quoted = np.abs(sizes - sizes.round(3)).max() <= 1e-9
    low, high = USUAL_RETURNS
    return bool(low < (usual or median) < high and not is_quoted)


def _levels(panel: Panel, sample: Floats, codes: Sequence[int]) -> list[str]:
    """The series that no transform turned into changes and that keep to one sign, if most such series do.

    So a bill's return among those of stocks is still a move.
    """
    unchanged = np.isin(codes, [_AS_GIVEN, _LOG])
    above, below = tally(sample > 0, 0), tally(sample < 0, 0)
    one_sided = unchanged & (np.minimum(above, below) < _STRAY_SIGNS * np.maximum(above, below))
    return list(compress(panel.series, one_sided)) if 2 * one_sided.sum() >= unchanged.sum() else []


def _with_stated(
    units: list[str], panel: Panel, stated: str | Mapping[str, str] | None, groups: Groups | None
) -> list[str]:
    if not isinstance(stated, Mapping):
        return [stated or unit for unit in units]
    require_known("unit", stated, panel.series, panel.aliases, groups)
    given = for_each_series(stated, panel.series, panel.aliases, groups)
    return [own or unit for own, unit in zip(given, units, strict=True)]
