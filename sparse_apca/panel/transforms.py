"""Turns levels into changes, never across a gap."""

from typing import NamedTuple

import numpy as np

from sparse_apca.core.diagnostics.warnings import name_some
from sparse_apca.core.numerics.arrays import Floats
from sparse_apca.errors import InputError
from sparse_apca.panel.panel import Panel
from sparse_apca.panel.periods import Calendar
from sparse_apca.schema.requests import Transform


class _Recipe(NamedTuple):
    log: bool = False
    growth: bool = False
    differences: int = 0

    @property
    def lags(self) -> int:
        return self.growth + self.differences


_RETURNS = 8
# 1 to 7 are FRED's codes. They are stored with scoring models: never renumber them.
_RECIPES = {
    1: _Recipe(),
    2: _Recipe(differences=1),
    3: _Recipe(differences=2),
    4: _Recipe(log=True),
    5: _Recipe(log=True, differences=1),
    6: _Recipe(log=True, differences=2),
    7: _Recipe(growth=True, differences=1),
    _RETURNS: _Recipe(growth=True),
}
MAX_LAGS = 2


def codes_for(panel: Panel, transform: Transform) -> list[int]:
    if transform != "fred":
        return [{"none": 1, "diff": 2, "log_returns": 5, "returns": _RETURNS}[transform]] * len(panel.series)
    codes = panel.transform_codes or [None] * len(panel.series)
    if lacking := [name for name, code in zip(panel.series, codes, strict=True) if code is None]:
        raise InputError(
            "no_transform_codes",
            f"transform 'fred' needs a row of codes (1 to 7) under the header, and there is none for "
            f"{name_some(lacking)}. Send the file as FRED publishes it, or choose another transform.",
        )
    return [code or 1 for code in codes]


def lags_of(codes: list[int]) -> int:
    return max(_RECIPES[code].lags for code in set(codes))


def rows_after_gaps(panel: Panel, fitted_labels: list[str] | None = None) -> list[int]:
    """A few new rows cannot show their own spacing, so they are judged by the fitted panel's."""
    dates = Calendar.of(panel.index)
    habits = (Calendar.of(fitted_labels) if fitted_labels else None) or dates
    return sorted({*panel.follows_empty, *(habits.jumps(dates).tolist() if dates and habits else ())})


def transformed(panel: Panel, codes: list[int], after_gaps: list[int]) -> Floats:
    """NaN wherever an earlier period that the change needs is missing."""
    if set(codes) == {1}:
        return panel.values
    result = np.empty_like(panel.values)
    for code in sorted(set(codes)):
        recipe, columns = _RECIPES[code], np.flatnonzero(np.equal(codes, code))
        values = panel.values.take(columns, axis=1)
        if recipe.log or code == _RETURNS:
            _require_positive(panel, values, columns)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            if recipe.log:
                values = np.log(values)
            if recipe.growth:
                values = values / _previous(values, after_gaps) - 1
            for _ in range(recipe.differences):
                values = values - _previous(values, after_gaps)
        result[:, columns] = np.where(np.isfinite(values), values, np.nan)
    return result


def _previous(values: Floats, after_gaps: list[int]) -> Floats:
    previous = np.roll(values, 1, axis=0)
    previous[[0, *after_gaps]] = np.nan
    return previous


def _require_positive(panel: Panel, values: Floats, columns: np.ndarray) -> None:
    if (wrong := values <= 0).any():
        row, column = np.unravel_index(wrong.argmax(), wrong.shape)
        others = f" ({wrong.sum():,} such cells in all)" if wrong.sum() > 1 else ""
        raise InputError(
            "non_positive_price",
            f"Series {panel.series[columns[column]]} is {values[row, column]:g} on {panel.index[row]}{others}, "
            "and this transform needs positive prices. Correct or empty the cell, or leave the series out. "
            "If these are returns already, use transform 'none'; if they are rates or spreads, 'diff'.",
        )
