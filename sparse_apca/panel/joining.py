"""Joins rows that are one period under several labels."""

import re
from dataclasses import replace

import numpy as np

from sparse_apca.core.numerics.arrays import Floats
from sparse_apca.panel.panel import Panel
from sparse_apca.panel.periods import DAY, YEAR, Calendar, weekdays
from sparse_apca.panel.subsets import only_periods

_MONTHS_IN = {"year": 12, "quarter": 3, "month": 1}
_LABELS = {"year": YEAR, "quarter": r"\d{4}-Q\d", "month": r"\d{4}-\d\d"}
_PAIRS_TRIED_FIRST = 16


def join_split_periods(panel: Panel) -> Panel:
    """One row per period, where series date the same period differently.

    Markets stamp a day with their own closing times or time zones, and sources date a month by its first or its
    last day. Rows are joined by year, quarter, month, week or day, whichever is the longest of which no series
    has two values while most values follow one in the period before. A note says what was joined.
    """
    if not np.isnan(panel.values.min(initial=0)):
        return panel
    whole, panel = panel, only_periods(panel, ~np.isnan(np.fmax.reduce(panel.values, axis=1)))
    if not (calendar := Calendar.of(panel.index)):
        return whole
    for unit in (*_MONTHS_IN, "week", "day"):
        numbers = _period_numbers(calendar.starts, unit, panel.values)
        if (values := _joined(panel.values, numbers, unit)) is not None:
            index = _labels(np.unique(numbers), unit, calendar.starts)
            row = int((np.diff(numbers) == 0).argmax())
            note = (
                f"Series date the same {unit} differently, as {panel.index[row]} and {panel.index[row + 1]}. "
                f"The {len(numbers):,} rows were joined into {len(index):,}, one per {unit}."
            )
            return replace(panel, index=index, values=values, notes=[*panel.notes, note])
    return whole


def dated_like(rows: Panel, label: str) -> Panel:
    """New rows under labels of the earlier periods' kind, where those name months, quarters or years.

    `label` is an earlier period's. Only days are relabelled, and only if no series has two values in a period.
    """
    unit = next((unit for unit, pattern in _LABELS.items() if re.fullmatch(pattern, label)), None)
    if unit is None or not (calendar := Calendar.of(rows.index)) or calendar.shortest > DAY:
        return rows
    numbers = _period_numbers(calendar.starts, unit, rows.values)
    distinct, firsts = np.unique(numbers, return_index=True)
    values = np.fmax.reduceat(rows.values, firsts)
    if np.count_nonzero(~np.isnan(values)) < np.count_nonzero(~np.isnan(rows.values)):
        return rows
    index = _labels(distinct, unit, calendar.starts)
    note = f"The earlier periods are {unit}s, so {rows.index[-1]} was read as {index[-1]}."
    return replace(rows, index=index, values=values, notes=[*rows.notes, note], follows_empty=[])


def _period_numbers(starts: np.ndarray, unit: str, values: Floats) -> np.ndarray:
    """The period of each row, counted from 1970."""
    if unit in _MONTHS_IN:
        return starts.astype("M8[M]").astype(np.int64) // _MONTHS_IN[unit]
    if unit == "week":
        return (starts.astype("M8[D]").astype(np.int64) + 3) // 7  # 1970 began on a Thursday
    return _trading_days(starts.astype("M8[h]").astype(np.int64), values)


def _trading_days(hours: np.ndarray, values: Floats) -> np.ndarray:
    """Tokyo's Monday begins on Sunday in UTC, so a day begins at the hour that lines the markets' weeks up."""
    if not (hours % 24).any():
        return hours // 24
    # A series that trades every day would hide the weekends.
    seen = ~np.isnan(values)
    rests = np.count_nonzero(seen, axis=0) < 0.85 * (hours[-1] - hours[0]) / 24
    opened = hours[(seen & rests).any(axis=1)] if rests.any() else hours
    counts = [np.count_nonzero(np.diff((opened + shift) // 24)) for shift in range(24)]
    shift = int(np.argmin(counts))
    if counts[0] - counts[shift] < max(2, counts[0] / 20):
        return hours // 24
    shift = max(shift, shift - 24, key=lambda by: np.is_busday(((opened + by) // 24).astype("M8[D]")).sum())
    return np.asarray((hours + shift) // 24)


def _joined(values: Floats, numbers: np.ndarray, unit: str) -> Floats | None:
    is_first = np.r_[True, np.diff(numbers) > 0]
    later = np.flatnonzero(~is_first)[:_PAIRS_TRIED_FIRST]
    if not len(later) or not np.isnan(values[later] + values[later - 1]).all():
        return None
    firsts, seen = np.flatnonzero(is_first), ~np.isnan(values)
    joined = np.logical_or.reduceat(seen, firsts)
    n_values = np.count_nonzero(joined)
    if n_values < np.count_nonzero(seen):
        return None
    n_following = np.count_nonzero((joined[1:] & joined[:-1])[np.diff(numbers[firsts]) == 1])
    # A few days sent for scoring cannot show a rhythm, and need none.
    is_rhythm = 2 * n_following > n_values - values.shape[1] or (unit == "day" and len(firsts) <= 2)
    return np.fmax.reduceat(values, firsts) if is_rhythm else None


def _labels(numbers: np.ndarray, unit: str, starts: np.ndarray) -> list[str]:
    if unit == "quarter":
        return [f"{1970 + number // 4:04}-Q{number % 4 + 1}" for number in numbers.tolist()]
    if unit == "week":
        numbers = 7 * numbers - 3 + np.bincount(weekdays(starts)).argmax()
    spelling = {"year": "M8[Y]", "month": "M8[M]"}.get(unit, "M8[D]")
    return list(map(str, numbers.astype(spelling)))
