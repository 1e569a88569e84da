"""Earlier states of a monitor, so that a correction is replayed from the last refit before it.

A checkpoint is listed under the number of periods that it has taken in, and rests on those rows alone.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeVar

from sparse_apca.core.options import Progress
from sparse_apca.monitor.judging import catch_up
from sparse_apca.monitor.rows import Rows
from sparse_apca.monitor.state import MonitorState, Settings
from sparse_apca.schema.monitors import Verdict

T = TypeVar("T")


def up_to(checkpoints: Mapping[int, T], position: int) -> dict[int, T]:
    """Those that still hold once the row at `position` has changed, oldest first."""
    return {at: checkpoints[at] for at in sorted(checkpoints) if at <= position}


def with_checkpoint(checkpoints: Mapping[int, T], position: int, newest: T) -> dict[int, T]:
    """The checkpoints up to a new one, thinned so that their number grows as the logarithm of the refits.

    An old one goes if that adds no more than half to the periods that a correction there must redo anyway.
    """
    kept = up_to(checkpoints, position) | {position: newest}
    places, later = list(kept), position
    for earlier, at in zip(places[-3::-1], places[-2::-1], strict=False):
        if later - earlier <= (position - later) / 2:
            del kept[at]
        else:
            later = at
    return kept


def resumed(checkpoint: MonitorState | None, settings: Settings) -> MonitorState:
    """The state to replay from, under the monitor's present settings. With no checkpoint, that is the first."""
    return replace(checkpoint, settings=settings) if checkpoint else MonitorState(settings)


def catch_up_keeping(
    checkpoints: Mapping[int, T],
    state: MonitorState,
    rows: Rows,
    n_periods: int,
    progress: Progress | None = None,
) -> tuple[MonitorState, list[Verdict], dict[int, T | MonitorState]]:
    """As `catch_up`. It also returns the checkpoints, with those of its own refits among them."""
    kept: dict[int, T | MonitorState] = dict(up_to(checkpoints, state.n_periods))

    def keep(refitted: MonitorState) -> None:
        nonlocal kept
        kept = with_checkpoint(kept, refitted.n_periods, refitted)

    state, verdicts = catch_up(state, rows, n_periods, progress, keep)
    return state, verdicts, kept
