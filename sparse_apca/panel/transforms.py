"""The transforms' formulas. Which earlier value a change starts from is decided in `changes`."""

from typing import NamedTuple

import numpy as np

from sparse_apca.core.diagnostics.warnings import name_some
from sparse_apca.core.numerics.arrays import Bools, Floats, Ints
from sparse_apca.errors import InputError
from sparse_apca.panel.panel import Panel
from sparse_apca.schema.requests import Transforms

DIFF, LOG_RETURNS, _RETURNS, BASELINE = 2, 5, 8, 9
_CODES = {"none": 1, "diff": DIFF, "log_returns": LOG_RETURNS, "returns": _RETURNS, "baseline": BASELINE}
# Each is: whether it takes logarithms, whether its first change is a growth rate, and how many earlier values it
# needs. 1 to 7 are FRED's codes. They are stored with scoring models: never renumber them.
_RECIPES = {
    1: (False, False, 0),
    2: (False, False, 1),
    3: (False, False, 2),
    4: (True, False, 0),
    5: (True, False, 1),
    6: (True, False, 2),
    7: (False, True, 2),
    _RETURNS: (False, True, 1),
    BASELINE: (False, False, 0),  # the levels go on to `panel.baseline`
}
MAX_LAGS = 2


class Recipes(NamedTuple):
    """The steps of each series' transform. Every field has one entry per series."""

    log: Bools
    growth: Bools
    lags: Ints

    @classmethod
    def of(cls, codes: list[int]) -> "Recipes":
        """From the codes that `codes_for` gives."""
        log, growth, lags = np.array([_RECIPES[code] for code in codes]).T
        return cls(log > 0, growth > 0, lags)

    def scaled(self, levels: Floats) -> Floats:
        """The levels x, or log x for the series that take it."""
        return np.where(self.log, np.log(levels), levels) if self.log.any() else levels

    def first_change(self, now: Floats, before: Floats) -> Floats:
        """x(t) / x(t − 1) − 1 for a growth rate, and otherwise x(t) − x(t − 1), of `scaled` levels."""
        if self.growth.all():
            return now / before - 1
        return np.where(self.growth, now / before - 1, now - before) if self.growth.any() else now - before

    def finished(self, scaled: Floats, first: Floats, first_before: Floats) -> Floats:
        """The scaled level, its first change or the difference of two such changes. NaN if that is infinite."""
        values = first
        if (self.lags != 1).any():
            values = np.where(self.lags == 0, scaled, np.where(self.lags == 1, first, first - first_before))
        return np.where(infinite, np.nan, values) if (infinite := np.isinf(values)).any() else values


def codes_for(panel: Panel, transform: Transforms) -> list[int]:
    """Each series' transform as a number: FRED's codes 1 to 7, 8 for simple returns and 9 for the baseline.

    `transform` is as `choice.settle_transform` gives it. For `fred`, the panel must have the series' code.
    """
    by_series = {"*": transform} if isinstance(transform, str) else transform
    from_file = panel.transform_codes or [None] * len(panel.series)
    codes = [
        _CODES.get(by_series.get(name, by_series["*"]), code or 0)
        for name, code in zip(panel.series, from_file, strict=True)
    ]
    if lacking := [name for name, code in zip(panel.series, codes, strict=True) if not code]:
        raise InputError(
            "no_transform_codes",
            f"transform 'fred' needs a row of codes (1 to 7) under the header, and there is none for "
            f"{name_some(lacking)}. Send the file as FRED publishes it, or choose another transform.",
        )
    return codes


def lags_of(codes: list[int]) -> int:
    """The most earlier values that any of these transforms needs."""
    return max(_RECIPES[code][2] for code in set(codes))


def need_positive(codes: list[int]) -> Bools:
    """Which of these transforms are undefined for a value of zero or less."""
    return np.asarray(Recipes.of(codes).log | np.equal(codes, _RETURNS))


def require_positive(panel: Panel, codes: list[int]) -> None:
    """Raise `InputError`, naming the cell, if a series that must be positive is not."""
    needed = need_positive(codes)
    if needed.any() and (wrong := panel.values <= 0).any() and (wrong := wrong & needed).any():
        row, column = np.unravel_index(wrong.argmax(), wrong.shape)
        others = f" ({wrong.sum():,} such cells in all)" if wrong.sum() > 1 else ""
        raise InputError(
            "non_positive_price",
            f"Series {panel.series[column]} is {panel.values[row, column]:g} on {panel.index[row]}{others}, "
            "and this transform needs positive prices. Correct or empty the cell, or leave the series out. "
            "If these are returns already, use transform 'none'; if they are rates or spreads, 'diff'. "
            "transform can also map each series to its own.",
        )
