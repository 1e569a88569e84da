"""Takes in new periods, and gives a verdict on each."""

from dataclasses import replace

import numpy as np

from sparse_apca.analysis.describing import describe_period
from sparse_apca.analysis.shocks import episode_gap
from sparse_apca.core.diagnostics.warnings import name_some
from sparse_apca.core.numerics.arrays import Floats
from sparse_apca.monitor.calibration import calibrate
from sparse_apca.monitor.rows import take
from sparse_apca.monitor.screening import screen
from sparse_apca.monitor.state import Fitted, MonitorState
from sparse_apca.panel.panel import Panel
from sparse_apca.schema.fields import FitWarning
from sparse_apca.schema.monitors import Verdict
from sparse_apca.schema.shocks import Shock


def advance(state: MonitorState, rows: Panel) -> tuple[MonitorState, list[Verdict]]:
    """Judge rows until a refit is due. The number of verdicts tells how many were taken in, which may be none.

    Parameters
    ----------
    state : It is not altered.
    rows : The periods that follow the state's last, from `admit` or `begin`.
    """
    rows = take(rows, slice(state.next_refit - state.n_periods))
    if not rows.index:
        return state, []
    arrivals = _arrivals(state, rows)
    if state.fitted is None or state.last_period is None:
        warnings = [FitWarning(code="no_model", message=state.failure)] if state.failure else []
        verdicts = [
            Verdict(period=label, rarity=None, alert=False, shock=None, warnings=warnings)
            for label in rows.index
        ]
    else:
        state, verdicts = _judge(state, state.fitted, state.last_period, rows)
        for row, names in arrivals.items():
            message = (
                f"Not in the model yet: {name_some(names)}. A series joins at a refit, once it has ten moves."
            )
            verdicts[row].warnings.append(FitWarning(code="new_series", message=message))
    series = state.series + [name for row in sorted(arrivals) for name in arrivals[row]]
    return replace(
        state, series=series, n_periods=state.n_periods + len(verdicts), last_period=rows.index[-1]
    ), verdicts


def _arrivals(state: MonitorState, rows: Panel) -> dict[int, list[str]]:
    """The series that have their first value in each row."""
    known = set(state.series)
    found: dict[int, list[str]] = {}
    for name, column in sorted((name, at) for at, name in enumerate(rows.series) if name not in known):
        if (seen := ~np.isnan(rows.values[:, column])).any():
            found.setdefault(int(seen.argmax()), []).append(name)
    return found


def _judge(state: MonitorState, fitted: Fitted, last: str, rows: Panel) -> tuple[MonitorState, list[Verdict]]:
    screened, model = screen(fitted, last, rows), fitted.model
    judged, memory = model.judge(screened.to_judge, rows.index, fitted.memory)
    rarities, caution = calibrate(model.rarity.of(judged.evidence), state.caution)
    verdicts = [
        Verdict(
            period=label,
            rarity=rarity,
            alert=rarity is not None and rarity <= state.settings.alert_rate,
            shock=None,
            warnings=warnings,
        )
        for label, rarity, warnings in zip(rows.index, rarities, screened.warnings, strict=True)
    ]
    if len(alerts := np.flatnonzero([verdict.alert for verdict in verdicts])):
        standardized = model.split(screened.to_judge, rows.index, fitted.memory, alerts).standardized
        causes, gap = model.causes(judged), episode_gap(_two_periods(state.settings.step_days))
        for row, sizes in zip(alerts.tolist(), standardized, strict=True):
            position, verdict, factor = state.n_periods + row, verdicts[row], int(causes.factor[row])
            is_new_episode = not state.episode or position - state.last_alert > gap
            state = replace(state, episode=state.episode + is_new_episode, last_alert=position)
            label, loadings = _leader(fitted, factor, int(causes.group[row]))
            verdict.shock = Shock(
                period=verdict.period,
                factor=factor + 1 if factor >= 0 else None,
                label=label,
                episode=state.episode,
                rarity=verdict.rarity,
                rarity_extended=bool(judged.evidence[row] > model.rarity.ordered[-1]),
                **describe_period(
                    screened.moves[row], sizes, loadings, fitted.series, fitted.groups, joint=True
                ),
            )
    excluded = state.excluded + (state.n_periods + np.flatnonzero(screened.in_other_units)).tolist()
    return replace(
        state, fitted=replace(screened.fitted, memory=memory), excluded=excluded, caution=caution
    ), verdicts


def _two_periods(step_days: float) -> list[str]:
    """Labels that are the monitor's usual step apart."""
    return (np.datetime64("2000-01-01") + np.array([0, max(round(step_days), 1)])).astype(str).tolist()


def _leader(fitted: Fitted, factor: int, group: int) -> tuple[str | None, Floats | None]:
    """The label of what led, and each series' exposure to it."""
    if group >= 0:
        return fitted.model.groups[group], (fitted.model.membership == group).astype(np.float64)
    return (fitted.labels[factor], fitted.model.kinds.loadings[factor]) if factor >= 0 else (None, None)
