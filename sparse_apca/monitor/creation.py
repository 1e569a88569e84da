"""Makes a monitor's settings from a request and its history. None depends on the history's length."""

from typing import NamedTuple

import numpy as np

from sparse_apca.core.diagnostics.warnings import name_some
from sparse_apca.core.surprise.model import MIN_PERIODS, check_size
from sparse_apca.errors import InputError
from sparse_apca.monitor.admission import tidy
from sparse_apca.monitor.state import MonitorState, Settings
from sparse_apca.panel.choice import choose_transform
from sparse_apca.panel.joining import join_split_periods
from sparse_apca.panel.names import match_names
from sparse_apca.panel.panel import Panel
from sparse_apca.panel.spacing import ONE_DAY, low_quantile, times_of
from sparse_apca.panel.subsets import only_periods
from sparse_apca.panel.transforms import codes_for
from sparse_apca.schema.fields import FitWarning
from sparse_apca.schema.monitors import MonitorRequest

_PERIODS_THAT_TELL = 20
_LAST_YEAR = 2199
# The longest step in days, then the default warm-up and the default distance between refits.
_DEFAULTS = (4, 750, 250), (20, 156, 52), (float("inf"), 60, 12)


class Beginning(NamedTuple):
    """A monitor that has taken in no period yet, the history that it is to replay, and doubts about that."""

    state: MonitorState
    history: Panel
    warnings: list[FitWarning]


def begin(request: MonitorRequest, panel: Panel) -> Beginning:
    """Check a request against its history, and settle its defaults. It is quick, and raises `InputError`.

    Parameters
    ----------
    request : What was asked.
    panel : The history, as it was read. It may be shorter than the warm-up.
    """
    panel = join_split_periods(panel)
    check_size(MIN_PERIODS, len(panel.series))
    if len(panel.index) < 2:
        raise InputError("too_few_periods", "A monitor needs two periods to tell its frequency. Send more.")
    is_count = panel.index[0].isdecimal() and int(panel.index[0]) > _LAST_YEAR
    times, dated = times_of(panel.index[:_PERIODS_THAT_TELL], may_be_dates=not is_count)
    step_days = float(low_quantile(np.diff(times), 0.5) / ONE_DAY) if dated else 0.0
    _, warm_up, refit_every = next(one for one in _DEFAULTS if step_days <= one[0])
    warm_up = request.warm_up or warm_up

    choice = choose_transform(only_periods(panel, slice(warm_up)))
    notes, doubts = list(panel.notes), list(panel.warnings)
    transform = choice.transform if request.transform == "auto" else request.transform
    if request.transform == "auto":
        doubts += choice.warnings
        notes.append(f"transform 'auto' chose '{transform}'. {choice.reason}")
    warnings = [FitWarning(code=one.code, message=one.message) for one in doubts]
    if transform == "none" and choice.transform != "none":
        message = f"{choice.reason} Create the monitor with transform '{choice.transform}', or 'auto'."
        warnings.append(FitWarning(code="looks_like_levels", message=message))
    groups = None if request.groups is None else {name: str(one) for name, one in request.groups.items()}
    if unknown := sorted(set(groups or ()) - set(match_names(groups or (), panel.series, panel.aliases))):
        message = (
            f"These series have a group but are not in the history: {name_some(unknown)}. Check their names."
        )
        warnings.append(FitWarning(code="unmatched_groups", message=message))

    settings = Settings(
        transform=transform,
        alert_rate=request.alert_rate,
        warm_up=warm_up,
        refit_every=request.refit_every or refit_every,
        groups=groups,
        codes=dict(zip(panel.series, codes_for(panel, "fred"), strict=True)) if transform == "fred" else {},
        aliases=panel.aliases,
        first_period=panel.index[0],
        step_days=step_days,
        notes=notes,
    )
    state = MonitorState(settings)
    return Beginning(state, tidy(state, panel), warnings)
