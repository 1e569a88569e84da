"""Judges many periods in turn, with every refit that falls among them."""

from collections.abc import Callable

from sparse_apca.core.options import Progress
from sparse_apca.monitor.judging import advance
from sparse_apca.monitor.refitting import refit
from sparse_apca.monitor.rows import take
from sparse_apca.monitor.state import MonitorState
from sparse_apca.panel.panel import Panel
from sparse_apca.schema.monitors import Verdict

Rows = Callable[[range], Panel]
"""Gives the monitor's periods at some positions, counted from its first."""


def catch_up(
    state: MonitorState, rows: Rows, n_periods: int, progress: Progress | None = None
) -> tuple[MonitorState, list[Verdict]]:
    """Take in periods until the monitor has `n_periods`. A refit that only a later period needs is left due.

    Parameters
    ----------
    state : It is not altered.
    rows : It is asked for the new periods, and for each refit's window.
    n_periods : How many periods there are in all.
    progress : It is called with the name of the stage and the share of the work that is done.
    """
    verdicts: list[Verdict] = []
    count = n_periods - state.n_periods
    while state.n_periods < n_periods:
        if progress:
            progress("replaying the history", len(verdicts) / count)
        if state.needs_refit:
            state = refit(state, rows(state.window))
        state, more = advance(state, rows(range(state.n_periods, min(state.next_refit, n_periods))))
        verdicts += more
    return state, verdicts


def replay(
    state: MonitorState, history: Panel, progress: Progress | None = None
) -> tuple[MonitorState, list[Verdict]]:
    """Judge a whole history from its first period, as if each period were new.

    Parameters
    ----------
    state : Only its settings are used.
    history : From `begin`, or from `with_corrections`.
    progress : As for `catch_up`.
    """
    return catch_up(MonitorState(state.settings), rows_of(history), len(history.index), progress)


def rows_of(history: Panel) -> Rows:
    """The periods of a history that is held in memory."""
    return lambda positions: take(history, slice(positions.start, positions.stop))
