"""Finds the periods that the caller expects to be unusual, among a panel's rows."""

from collections.abc import Sequence

import numpy as np

from sparse_apca.core.diagnostics.warnings import name_some
from sparse_apca.core.numerics.arrays import Bools
from sparse_apca.core.result import Notice
from sparse_apca.panel.periods import DAY, Calendar, span, weekdays


def known_rows(index: list[str], known: Sequence[str] | None, step_days: float) -> tuple[Bools, list[str]]:
    """Which rows the `known` periods name or overlap, and those of them that match no row.

    A date covers all its hours, and falls in its week or month. `step_days` is the panel's usual step, or zero if
    its labels are not dates. It is given so that a row's answer does not depend on the rows that come with it.
    """
    rows, unmatched = np.zeros(len(index), dtype=bool), []
    if not known:
        return rows, []
    places = {label: row for row, label in enumerate(index)}
    calendar = Calendar.of(index) if step_days else None
    starts, ends = _covered(calendar.starts, step_days) if calendar else (None, None)
    for label in known:
        found = range(places[label], places[label] + 1) if label in places else range(0)
        if starts is not None and ends is not None and (own := span(label)) and not found:
            found = range(np.searchsorted(ends, own[0], "right"), np.searchsorted(starts, own[1]))
        rows[found.start : found.stop] = True
        if not found:
            unmatched.append(label)
    return rows, unmatched


def unmatched_warning(unmatched: list[str], index: list[str], is_dated: bool) -> list[Notice]:
    """`unmatched_periods`, for known periods that name no row. Those outside the panel's dates are in order."""
    if is_dated and unmatched and index and (first := span(index[0])) and (last := span(index[-1])):
        spans = map(span, unmatched)
        unmatched = [
            label
            for label, own in zip(unmatched, spans, strict=True)
            if not own or first[0] < own[0] < last[0]
        ]
    elif index and index[-1].isdecimal():
        unmatched = [label for label in unmatched if not label.isdecimal()]
    if not unmatched:
        return []
    message = f"These known_periods match no period: {name_some(unmatched)}. Spell them like {index[-1]}."
    return [Notice("unmatched_periods", message)]


def _covered(starts: np.ndarray, step_days: float) -> tuple[np.ndarray, np.ndarray]:
    """As `Calendar.spans`: one date a month is that month; Mondays start weeks, and other days end them."""
    if step_days >= 27:
        months = round(step_days / 30.4)
        first = (starts.astype("M8[M]").astype(np.int64) // months * months).astype("M8[M]")
        return first.astype("M8[us]"), (first + np.timedelta64(months, "M")).astype("M8[us]")
    if 6 <= step_days <= 8:
        first = starts - 6 * DAY * (weekdays(starts) > 0)
        return first, first + 7 * DAY
    return starts, starts + np.timedelta64(round(min(step_days, 1) * 86_400e6), "us")
