"""Transforms new periods as the fitted ones were, continuing from the fit's last values where that is safe."""

from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from sparse_apca.analysis.describing import ShownMoves
from sparse_apca.analysis.remarks import order_warning
from sparse_apca.analysis.scoring_model import ScoringModel, row_digests
from sparse_apca.core.diagnostics.warnings import name_some
from sparse_apca.core.numerics.arrays import Bools, Floats
from sparse_apca.core.result import Notice
from sparse_apca.errors import InputError
from sparse_apca.panel.adjacent_rows import rows_after_gaps, transformed
from sparse_apca.panel.baseline import BaselineState
from sparse_apca.panel.changes import ChangeState, next_changes, start_changes
from sparse_apca.panel.known import known_rows
from sparse_apca.panel.panel import Panel
from sparse_apca.panel.periods import directly_follows, skipped_days
from sparse_apca.panel.spacing import ONE_DAY, times_of
from sparse_apca.panel.subsets import only_periods
from sparse_apca.panel.transforms import BASELINE, lags_of

_LONG_PAUSE = 14  # periods


class Continued(NamedTuple):
    """New periods after the fit's transform, and what there is to say of that."""

    values: Floats
    notes: list[str]
    warnings: list[Notice]
    known: Bools
    """Which periods are among `known_periods`."""
    shown: ShownMoves | None
    """After a baseline, for the periods that were not fitted."""


def continue_fit(model: ScoringModel, levels: Panel) -> Continued:
    """Apply the fit's transform to new periods, which have its series in its order. Known periods become NaN."""
    values, notes, warnings = _changes(model, levels)
    known = known_rows(levels.index, model.known_periods, model.step_days)[0]
    shown = None
    if model.baseline:
        values, shown, more = _against_baseline(model, model.baseline, replace(levels, values=values), known)
        warnings += more
    if known.any():
        values = np.where(known[:, None], np.nan, values)
        notes.append(
            f"Not scored, being among known_periods: {name_some(list(compress(levels.index, known)))}."
        )
    return Continued(values, notes, warnings, known, shown)


def _against_baseline(
    model: ScoringModel, baseline: BaselineState, rows: Panel, known: Bools
) -> tuple[Floats, ShownMoves, list[Notice]]:
    """A fitted row that is sent again gets the gaps that it had. Any other is judged from the rows before it."""
    digests, fitted = model.compared or (np.empty(0), rows.values[:0])
    positions = {digest: at for at, digest in enumerate(digests.tolist())}
    places = np.array(
        [positions.get(one, -1) for one in row_digests(rows.index, rows.values, model.codes).tolist()]
    )
    is_new, last, warnings = places < 0, model.recent_labels[-1], []
    times, dated = times_of(rows.index, may_be_dates=model.step_days > 0, any_year=True)
    if model.step_days and not dated:
        raise InputError(
            "periods_out_of_order",
            f"The baseline follows the calendar, so new periods must be dates in time order, like {last}. "
            f"These start with {rows.index[0]}. Check their labels.",
        )
    first, end = int(is_new.argmax()), baseline.model.last_times[-1]
    if dated and times[first] <= end:
        first, baseline = 0, replace(baseline, model=baseline.model.before(times[0]))
    elif dated and times[first] - end > max(_LONG_PAUSE * model.step_days, 4) * ONE_DAY:
        message = (
            f"{rows.index[first]} comes long after the fit's last period, {last}, and is expected to be at the level "
            "of that time. Send the periods between them too."
        )
        warnings.append(Notice("skipped_periods", message))
    values, shown = rows.values.copy(), np.full((3, *rows.values.shape), np.nan)
    if is_new.any():
        later = only_periods(rows, slice(first, None))
        compared = baseline.follow(later, times[first:], known[first:])[1]
        values[first:], shown[:, first:] = compared.to_fit, compared[1:]
    cells = np.ix_(~is_new, np.equal(model.codes, BASELINE))
    values[cells] = fitted[places][cells]
    return values, ShownMoves(*shown), warnings


def _changes(model: ScoringModel, levels: Panel) -> tuple[Floats, list[str], list[Notice]]:
    if not lags_of(model.codes):
        return transformed(levels, model.codes, []), [], []
    first, last = levels.index[0], model.recent_labels[-1]
    follows = directly_follows(model.recent_labels, first)
    if model.state:
        values, follows, after_gaps = _from_last_values(model.state, levels, follows, model.is_auto)
    else:
        values, follows, after_gaps = _from_adjacent_rows(model, levels, follows)

    notes = [f"No change is known after a gap or a zero: {name_some(after_gaps)}."] if after_gaps else []
    if not follows:
        notes.append(
            f"{first} does not directly follow the fit's last period, {last}, so its change is unknown and its "
            "score is null. Send the period before it too."
        )
    # The first of several rows is usually sent only as a starting point, which needs no warning.
    warnings = []
    if notes and (after_gaps or np.isnan(values).all()):
        warnings.append(Notice("unknown_change", " ".join(notes)))
    if follows:
        notes.append(f"{first} is taken to follow the fit's last period, {last}.")
        if skipped := skipped_days(model.recent_labels, first):
            message = (
                f"{first} is taken to follow the fit's last period, {last}, as if {name_some(skipped)} had been a "
                "holiday. If the market was open then, this score is of both days' move and may have the wrong "
                "sign: send that day too."
            )
            warnings.append(Notice("assumed_to_follow", message))
    if len(levels.index) > 1 and not times_of(levels.index)[1]:
        warnings += order_warning(levels.index)
    return values, notes, warnings


def _from_last_values(
    state: ChangeState, levels: Panel, follows: bool, any_sign: bool
) -> tuple[Floats, bool, list[str]]:
    times, dated = times_of(levels.index, may_be_dates=state.dated or not levels.index[0].isdecimal())
    if dated != state.dated:
        state, follows = start_changes(levels, state.codes), False
    elif not follows or (dated and times[0] <= state.clock):
        state, follows = ChangeState.before_any_row(state.codes, dated, state.spacing), False
    values, _, after_holes = next_changes(state, levels, any_sign=any_sign)
    if not follows:
        # As in the fit, which drops the periods that only some codes can fill.
        values[: lags_of(state.codes)] = np.nan
    lost = after_holes.sum(1) > (~np.isnan(values)).sum(1)
    return values, follows, [levels.index[row] for row in np.flatnonzero(lost)]


def _from_adjacent_rows(model: ScoringModel, levels: Panel, follows: bool) -> tuple[Floats, bool, list[str]]:
    after_gaps = rows_after_gaps(levels, model.recent_labels)
    follows = follows and 0 not in after_gaps
    n_earlier = len(model.last_rows) if follows else 0
    labels = model.recent_labels[len(model.recent_labels) - n_earlier :] + levels.index
    both = Panel(labels, model.series, np.vstack([model.last_rows[:n_earlier], levels.values]))
    values = transformed(both, model.codes, [row + n_earlier for row in after_gaps])
    values[: lags_of(model.codes)] = np.nan
    return values[n_earlier:], follows, [levels.index[row] for row in after_gaps]
