"""Fits a monitor's model anew, from the last periods that it took in."""

from dataclasses import replace
from itertools import compress

import numpy as np

from sparse_apca.analysis.grouping import groups_of
from sparse_apca.analysis.labels import label_factors
from sparse_apca.analysis.yardstick import Yardstick
from sparse_apca.core import FitError, Options
from sparse_apca.core.numerics.scaling import survey
from sparse_apca.core.surprise.model import learn
from sparse_apca.monitor.admission import codes_of
from sparse_apca.monitor.rows import columns_of
from sparse_apca.monitor.schedule import Schedule
from sparse_apca.monitor.state import Fitted, MonitorState
from sparse_apca.panel.changes import ChangeState, next_changes, start_changes
from sparse_apca.panel.coverage import is_slower, thin_periods
from sparse_apca.panel.panel import Panel
from sparse_apca.panel.spacing import Spacing, times_of

PRIOR_PERIODS = 1000
"""A few calm years say that volatility never changes, and a model that believed them would be slow in a storm."""


def refit(state: MonitorState, window: Panel) -> MonitorState:
    """The monitor with a new model. If there can be none, it keeps the one that it had, and `failure` says why.

    Parameters
    ----------
    state : A monitor that `needs_refit`.
    window : The rows at the positions `state.window`, as they were admitted.
    """
    excluded = [at for at in state.excluded if at in state.window]
    state = replace(state, refitted_at=state.n_periods, excluded=excluded)
    try:
        return replace(state, fitted=_fit(state, window), failure=None)
    except FitError as error:
        return replace(state, failure=error.detail)


def _fit(state: MonitorState, window: Panel) -> Fitted:
    names = sorted(compress(window.series, np.count_nonzero(~np.isnan(window.values), axis=0)))
    levels = Panel(window.index, names, columns_of(window, names))
    times, dated = times_of(window.index, may_be_dates=state.settings.step_days > 0)
    changes = start_changes(levels, codes_of(state.settings, names), may_be_dates=dated)
    values, changes, _ = next_changes(changes, levels)
    is_thin = thin_periods(~np.isnan(values), times, changes.spacing)
    is_unfit = is_thin | np.isin(np.array(state.window), state.excluded)
    if is_unfit.any():
        values = np.where(is_unfit[:, None], np.nan, values)
    used = survey(values, Options(method="surprise")).usable
    if not used.all():
        values, changes = values.compress(used, axis=1), _of_series(changes, used)

    series, given = list(compress(names, used)), state.settings.groups
    groups = None if given is None else groups_of(given, series, state.settings.aliases)
    model, _, _, memory = learn(values, window.index, groups, prior_periods=PRIOR_PERIODS)
    return Fitted(
        series=series,
        groups=groups,
        labels=label_factors(model.kinds.loadings, series, groups),
        regular=~is_slower(changes.spacing),
        missing_for=(~np.isnan(levels.values[::-1])).argmax(0)[used],
        schedule=Schedule.of(times[~is_thin], dated, changes.spacing),
        yardstick=Yardstick.of(values, np.ones(len(series), dtype=bool)),
        changes=changes,
        model=model,
        memory=memory,
    )


def _of_series(changes: ChangeState, used: np.ndarray) -> ChangeState:
    return replace(
        changes,
        codes=list(compress(changes.codes, used)),
        spacing=Spacing(*(part[used] for part in changes.spacing)),
        last_values=changes.last_values[used],
        last_changes=changes.last_changes[used],
        last_times=changes.last_times[used],
    )
