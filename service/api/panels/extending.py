"""A panel with further rows. They are matched to its labels and names by the rules of a monitor's append."""

from dataclasses import replace

import numpy as np

from sparse_apca.core.diagnostics.warnings import name_some
from sparse_apca.errors import Error
from sparse_apca.monitor.admission import admit, with_corrections
from sparse_apca.monitor.rows import History, joined
from sparse_apca.monitor.state import MonitorState, Settings
from sparse_apca.panel.joining import join_split_periods
from sparse_apca.panel.panel import Panel
from sparse_apca.panel.periods import DAY, Calendar
from sparse_apca.panel.spacing import times_of


def extended(panel: Panel, sent: Panel, *, correct: bool) -> Panel:
    """The panel with the sent rows. Repeats are harmless, and only with `correct` may the past change."""
    panel = join_split_periods(panel)
    try:
        admitted = admit(as_monitor(panel), sent, panel.index[-1], History(panel).known, correct=correct)
    except Error as error:
        detail = error.detail.replace("he monitor", "he panel").removesuffix(
            " Later verdicts are then redone."
        )
        raise type(error)(error.code, detail) from None
    whole = joined([panel, admitted.new])
    if admitted.corrected.index:
        whole, _ = with_corrections(whole, admitted.corrected)

    added = whole.series[len(panel.series) :]
    notes = [*panel.notes, *(f"In added rows: {note}" for note in sent.notes if note not in panel.notes)]
    if added:
        notes.append(f"These series came with added rows, and have no earlier values: {name_some(added)}.")
    codes = dict(zip(sent.series, sent.transform_codes or (), strict=False))
    after_empty = {part.index[row] for part in (panel, sent) for row in part.follows_empty}
    return replace(
        panel,
        index=whole.index,
        series=whole.series,
        values=whole.values,
        notes=list(dict.fromkeys(notes)),
        warnings=list(dict.fromkeys([*panel.warnings, *sent.warnings])),
        transform_codes=panel.transform_codes and [*panel.transform_codes, *map(codes.get, added)],
        follows_empty=[row for row, label in enumerate(whole.index) if label in after_empty],
        aliases=panel.aliases | {name: sent.aliases[name] for name in added if name in sent.aliases},
        utc_offsets=panel.utc_offsets | _later_offsets(panel, sent),
    )


def as_monitor(panel: Panel) -> MonitorState:
    """A monitor that labels its periods and names its series as the panel does. It can judge nothing."""
    calendar = Calendar.of(panel.index) if times_of(panel.index)[1] else None
    offsets = sorted(set(panel.utc_offsets.values()))
    settings = Settings(
        transform="none",
        alert_rate=0,
        warm_up=0,
        refit_every=0,
        groups=None,
        codes={},
        notes=[],
        aliases=panel.aliases,
        first_period=panel.index[0],
        step_days=float(calendar.step / DAY) if calendar else 0,
        in_utc=panel.in_utc or offsets == [0],
        utc_offsets=offsets,
        day_first=panel.day_first,
    )
    return MonitorState(settings, panel.series)


def _later_offsets(panel: Panel, sent: Panel) -> dict[str, int]:
    """The changes of the clock among the rows after the panel's last, under labels on the panel's own clock."""
    if not panel.utc_offsets or (clocks := sent.clocks()) is None:
        return {}
    utc, local = clocks
    is_in_utc = panel.in_utc or set(panel.utc_offsets.values()) == {0}
    labels = np.datetime_as_string(utc if is_in_utc else local, "s").tolist()
    minutes = ((local - utc) // np.timedelta64(1, "m")).tolist()
    changes, last = {}, [*panel.utc_offsets.values()][-1]
    for label, offset in zip(labels, minutes, strict=True):
        # Rows in another zone were moved to UTC, and say nothing of the panel's own clock.
        if label > panel.index[-1] and 0 < abs(offset - last) <= 60 and (panel.in_utc or not is_in_utc):
            changes[label] = last = offset
    return changes
