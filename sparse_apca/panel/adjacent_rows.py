"""Changes between adjacent rows only. Fits stored without a `ChangeState` were made, and are scored, this way."""

import numpy as np

from sparse_apca.core.numerics.arrays import Floats
from sparse_apca.panel.panel import Panel
from sparse_apca.panel.periods import Calendar
from sparse_apca.panel.transforms import Recipes, require_positive


def rows_after_gaps(panel: Panel, fitted_labels: list[str] | None = None) -> list[int]:
    """The rows that follow an empty period or a jump in the dates.

    A few new rows cannot show their own spacing, so they are judged by the `fitted_labels`.
    """
    dates = Calendar.of(panel.index)
    habits = (Calendar.of(fitted_labels) if fitted_labels else None) or dates
    return sorted({*panel.follows_empty, *(habits.jumps(dates).tolist() if dates and habits else ())})


def transformed(panel: Panel, codes: list[int], after_gaps: list[int]) -> Floats:
    """The changes, with NaN wherever the row before is missing."""
    if set(codes) == {1}:
        return panel.values
    require_positive(panel, codes)
    recipes = Recipes.of(codes)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        levels = recipes.scaled(panel.values)
        first = recipes.first_change(levels, _previous(levels, after_gaps))
        return recipes.finished(levels, first, _previous(first, after_gaps))


def _previous(values: Floats, after_gaps: list[int]) -> Floats:
    previous = np.roll(values, 1, axis=0)
    previous[[0, *after_gaps]] = np.nan
    return previous
