"""Sorts the rows that a caller sends into new periods, harmless repeats and changes to the past."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sparse_apca.core.diagnostics.warnings import name_some
from sparse_apca.errors import ConflictError, InputError
from sparse_apca.monitor.rows import columns_of, joined, take
from sparse_apca.monitor.state import MonitorState, Settings
from sparse_apca.panel.joining import dated_like, join_split_periods
from sparse_apca.panel.names import match_names
from sparse_apca.panel.panel import Panel
from sparse_apca.panel.periods import Span, span
from sparse_apca.panel.transforms import codes_for, require_positive

SAME_VALUE = 1e-9
"""The relative difference that saving a number as text and reading it again can make."""
_REMEDY = "To change the past on purpose, send it again with correct=true. Later verdicts are then redone."


class Admitted(NamedTuple):
    """What a call's rows amount to.

    Parameters
    ----------
    periods : The labels of all its rows that hold a value, as the monitor spells them.
    new : The rows that come after the monitor's last period.
    corrected : The rows that replace a known period or come before the last. It is empty unless that was asked.
    """

    periods: list[str]
    new: Panel
    corrected: Panel


def admit(
    state: MonitorState, sent: Panel, last: str, known: Callable[[list[str]], Panel], *, correct: bool = False
) -> Admitted:
    """Sort the sent rows. If any is refused, with `InputError` or `ConflictError`, none may be stored.

    A row that only repeats values of a known period is harmless, even if it has fewer of them.

    Parameters
    ----------
    state : The monitor. Only its settings and its series are used.
    sent : The rows, as they were read.
    last : The last period that was accepted, whether or not it is judged yet.
    known : Gives the stored rows of those of some labels that are known.
    correct : Whether rows may change the past.
    """
    rows = tidy(state, dated_like(join_split_periods(sent), last))
    rows = replace(rows, index=[_respelled(label, last, state.settings) for label in rows.index])
    _require_fit_for(state, rows, sent)
    stored = known(rows.index)
    before = dict(zip(stored.index, columns_of(stored, rows.series), strict=True))
    new, corrected = [], []
    for at, (label, values) in enumerate(zip(rows.index, rows.values, strict=True)):
        if label not in before and _comes_after(label, last):
            new.append(at)
        elif label not in before:
            if not correct:
                detail = f"{label} is not a known period, and comes before the last one, {last}. {_REMEDY}"
                raise ConflictError("period_out_of_order", detail)
            corrected.append(at)
        elif (differs := ~np.isclose(values, before[label], SAME_VALUE, 0) & ~np.isnan(values)).any():
            if not correct:
                names = name_some([rows.series[column] for column in np.flatnonzero(differs)])
                raise ConflictError(
                    "period_conflict", f"{label} is known with other values of {names}. {_REMEDY}"
                )
            corrected.append(at)
    return Admitted(rows.index, take(rows, new), take(rows, corrected))


def tidy(state: MonitorState, rows: Panel) -> Panel:
    """The rows without empty periods and series, under the monitor's names. Raises `InputError` for a bad price.

    Parameters
    ----------
    state : The monitor.
    rows : As they were read.
    """
    seen = ~np.isnan(rows.values)
    periods, columns = np.flatnonzero(seen.any(1)), np.flatnonzero(seen.any(0))
    matches = match_names(rows.series, state.series, state.settings.aliases)
    names = [state.series[matches[name]] if name in matches else name for name in rows.series]
    values = (
        rows.values if len(periods) * len(columns) == seen.size else rows.values[np.ix_(periods, columns)]
    )
    tidied = Panel([rows.index[at] for at in periods], [names[at] for at in columns], values)
    if tidied.series:
        require_positive(tidied, codes_of(state.settings, tidied.series))
    return tidied


def codes_of(settings: Settings, series: list[str]) -> list[int]:
    """Each series' transform, as `codes_for` numbers it. Raises `InputError` for one with no FRED code."""
    codes = [settings.codes.get(name) for name in series]
    return codes_for(Panel([], series, np.empty((0, len(series))), transform_codes=codes), settings.transform)


def with_corrections(history: Panel, corrected: Panel) -> tuple[Panel, int]:
    """The history with each corrected row in its place, and the position of the first of them.

    A corrected row changes the series that it has values for, and leaves the others as they were.

    Parameters
    ----------
    history : Every period that the monitor has accepted.
    corrected : From `admit`.
    """
    both, positions = joined([history, corrected]), {label: at for at, label in enumerate(history.index)}
    for at, label in enumerate(corrected.index, len(history.index)):
        row, place = both.values[at], positions.setdefault(label, at)
        both.values[place] = np.where(np.isnan(row), both.values[place], row)
    labels = list(positions)
    if len(labels) > len(history.index):
        labels.sort(key=_rank)
    changed = set(corrected.index)
    first = next(at for at, label in enumerate(labels) if label in changed)
    return take(both, [positions[label] for label in labels]), first


def _as_date(label: str) -> Span | None:
    """Years are ordered as numbers and not as dates, so that 1000 follows 999."""
    return None if label.isdecimal() else span(label)


def _rank(label: str) -> int:
    """A label's place in time, or among whole numbers."""
    covered = _as_date(label)
    return int(covered[0].astype("M8[us]").astype(np.int64)) if covered else int(label)


def _comes_after(label: str, last: str) -> bool:
    """Labels that are neither dates nor whole numbers are taken in their order of arrival."""
    are_numbers, are_dates = label.isdecimal() and last.isdecimal(), _as_date(label) and _as_date(last)
    return _rank(label) > _rank(last) if are_numbers or are_dates else True


def _respelled(label: str, last: str, settings: Settings) -> str:
    """A day may come with its closing time, and a month under any of its days."""
    if not settings.step_days or not span(label):
        return label
    if settings.step_days >= 1 and "T" not in settings.first_period:
        label = label.partition("T")[0]
    if settings.step_days < 1 and "T" in last and len(label) == len("2024-01-02"):
        return label + "T00:00:00"[: len(last) - len(label)]
    return last if 28 <= settings.step_days <= 31 and label[:7] == last[:7] else label


def _require_fit_for(state: MonitorState, rows: Panel, sent: Panel) -> None:
    if not rows.index:
        raise InputError("no_data", "The rows hold no value. Send a period's label and its series' values.")
    if state.series and not set(rows.series) & set(state.series):
        raise InputError(
            "too_few_common_series",
            f"The rows share no series with the monitor. Name them as it does ({name_some(state.series)}); "
            f"they have {name_some(sent.series)}.",
        )
    is_dated = state.settings.step_days > 0
    if is_dated and (
        undated := [label for label in rows.index if not span(label) or _is_coarse(label, state)]
    ):
        raise InputError(
            "invalid_period",
            f"The monitor's periods are dates such as {state.settings.first_period}, and these are not: "
            f"{name_some(undated)}. Give each row its date.",
        )
    if len(set(rows.index)) < len(rows.index):
        detail = f"Several rows fall in one period of the monitor, such as {state.settings.first_period}. Send one."
        raise InputError("duplicate_period", detail)


def _is_coarse(label: str, state: MonitorState) -> bool:
    """A year or a month cannot be a day, nor a day a quarter."""
    return min(len(label), len("2024-01-02")) != min(len(state.settings.first_period), len("2024-01-02"))
