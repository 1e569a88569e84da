"""Turns levels into changes, each from its series' own last value.

A change depends on earlier rows only, so rows give the same changes one by one as in a batch:

    state = start_changes(first_periods, codes)
    values, state, after_holes = next_changes(state, first_periods)
    values, state, after_holes = next_changes(state, new_rows)
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from sparse_apca.core.numerics.arrays import Bools, Floats, blocks
from sparse_apca.errors import InputError
from sparse_apca.panel.panel import Panel, Stored
from sparse_apca.panel.spacing import ONE_DAY, Spacing, Times, low_quantile, spacing_of, times_of
from sparse_apca.panel.transforms import BASELINE, Recipes, need_positive, require_positive

_NEVER = -(2**62)
_CELLS_AT_ONCE = 2**15
_ARRAYS = "last_values", "last_changes", "last_times"


@dataclass(frozen=True, eq=False)
class ChangeState:
    """What the next changes need of the past: six numbers and a code per series."""

    codes: list[int]
    """Each series' transform, as `transforms.codes_for` gives it."""
    dated: bool
    spacing: Spacing
    """Fixed by the first periods."""
    clock: int
    """The time of the last row."""
    last_values: Floats
    """Each series' last value, or its logarithm if the transform takes one."""
    last_changes: Floats
    """The first difference or the growth at that value, for transforms that difference again."""
    last_times: Times

    @classmethod
    def before_any_row(cls, codes: list[int], dated: bool, spacing: Spacing) -> "ChangeState":
        """A state that knows the series' calendars and none of their values."""
        unknown = np.full(len(codes), np.nan)
        return cls(codes, dated, spacing, _NEVER, unknown, unknown, np.full(len(codes), _NEVER))

    def with_more_series(self, codes: list[int]) -> "ChangeState":
        """With new series after the others. They get the calendar of the typical series."""
        spacing = Spacing(
            *(np.r_[one, [low_quantile(one, 0.5)] * len(codes)].astype(int) for one in self.spacing)
        )
        blank = self.before_any_row(codes, self.dated, spacing)
        arrays = {name: np.r_[getattr(self, name), getattr(blank, name)] for name in _ARRAYS}
        return replace(self, codes=self.codes + codes, spacing=spacing, **arrays)

    def stored(self) -> Stored:
        """The state as fields and arrays, which `from_stored` turns back into it."""
        arrays = {name: getattr(self, name) for name in _ARRAYS} | self.spacing._asdict()
        return {"codes": self.codes, "dated": self.dated, "clock": self.clock}, arrays

    @classmethod
    def from_stored(cls, fields: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> "ChangeState":
        """The state that `stored` gave. Other fields and arrays are ignored."""
        spacing = Spacing(*(arrays[name] for name in Spacing._fields))
        return cls(
            fields["codes"], fields["dated"], spacing, fields["clock"], *(arrays[one] for one in _ARRAYS)
        )


class Changes(NamedTuple):
    """The changes of some rows."""

    values: Floats
    """T × N. NaN where a series has no value, has its first, or has the first after a hole."""
    state: ChangeState
    """To be passed with the rows that follow."""
    after_holes: Bools
    """T × N, true where a value has no change because its series paused for too long."""


def start_changes(first_periods: Panel, codes: list[int], *, may_be_dates: bool = True) -> ChangeState:
    """Learn each series' calendar. No row is taken in: pass these same periods to `next_changes` next."""
    times, dated = times_of(first_periods.index, may_be_dates=may_be_dates)
    return ChangeState.before_any_row(codes, dated, spacing_of(times, ~np.isnan(first_periods.values), dated))


def next_changes(state: ChangeState, rows: Panel, *, any_sign: bool = False) -> Changes:
    """The changes of rows that come after all that the state has seen.

    `rows` have the state's series, in its order. With `any_sign`, a price of zero or less is taken too, and a change
    that it leaves undefined counts as one after a hole. Otherwise it raises `InputError`, as dates out of order do.
    """
    if state.dated:
        times, dated = times_of(rows.index, any_year=True)
        if rows.index and (not dated or times[0] <= state.clock):
            raise InputError(
                "periods_out_of_order",
                f"The new periods, from {rows.index[0]}, must be dates in time order that follow the earlier "
                "ones. Check their labels.",
            )
    else:
        times = max(state.clock, -1) + 1 + np.arange(len(rows.index))
    if not any_sign:
        require_positive(rows, state.codes)
    return changes_at(state, times, rows.values)


def changes_at(state: ChangeState, times: Times, levels: Floats) -> Changes:
    """`next_changes` for rows that are already checked and whose times are known."""
    after_holes = np.zeros(levels.shape, dtype=bool)
    if not len(times):
        return Changes(levels, state, after_holes)
    if set(state.codes) <= {1, BASELINE}:
        return Changes(levels, replace(state, clock=int(times[-1])), after_holes)
    values, recipes = np.empty(levels.shape), Recipes.of(state.codes)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        for part in blocks(len(levels), levels.shape[1], _CELLS_AT_ONCE):
            values[part], state, after_holes[part] = _block(state, recipes, times[part], levels[part])
    return Changes(values, state, after_holes & (recipes.lags > 0))


def _block(state: ChangeState, recipes: Recipes, times: Times, levels: Floats) -> Changes:
    seen = ~np.isnan(levels)
    latest = None
    if not seen.all():
        # With the state as row 0: the row of each series' latest value, as a position in the flat block.
        width = seen.shape[1]
        rows = np.vstack([np.zeros(width, dtype=int), seen * np.arange(1, len(seen) + 1)[:, None]])
        latest = np.maximum.accumulate(rows) * width + np.arange(width)

    def carried(last: np.ndarray, block: np.ndarray) -> np.ndarray:
        """Row t holds what each series had before the block's row t. One more row holds what it has after."""
        stacked = np.vstack([last, np.broadcast_to(block, seen.shape)])
        return stacked if latest is None else stacked.take(latest)

    when = carried(state.last_times, times[:, None])
    holes = _too_long(state, when[:-1], times[:, None]) & seen
    levels = recipes.scaled(levels)
    before = carried(state.last_values, levels)
    first = recipes.first_change(levels, before[:-1])
    if not np.fmin.reduce(before, axis=None) > 0 or recipes.log.any():
        is_price = need_positive(state.codes)
        is_undefined = ~np.isfinite(first) | (recipes.growth & (before[:-1] <= 0))
        holes |= is_undefined & is_price & seen & (recipes.lags > 0)
    first[holes] = np.nan
    changes_before = carried(state.last_changes, first) if (recipes.lags == 2).any() else None
    state = replace(
        state,
        clock=int(times[-1]),
        last_values=before[-1],
        last_changes=state.last_changes if changes_before is None else changes_before[-1],
        last_times=when[-1],
    )
    values = recipes.finished(levels, first, first if changes_before is None else changes_before[:-1])
    return Changes(values, state, holes & (when[:-1] > _NEVER))


def _too_long(state: ChangeState, before: Times, now: Times) -> Bools:
    pause = now - before
    too_long = pause > state.spacing.reach
    if state.dated and (state.spacing.reach_in_a_day < ONE_DAY).any():
        too_long |= (pause > state.spacing.reach_in_a_day) & (pause <= now % ONE_DAY)
    return too_long
