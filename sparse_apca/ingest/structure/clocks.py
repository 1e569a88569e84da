"""Tells columns that count time from series.

A series may rise in every period, as a price index does. Only a clock rises exactly in step with the calendar.
"""

import re

import numpy as np
import polars as pl

from sparse_apca.errors import InputError
from sparse_apca.ingest.reading import Reading
from sparse_apca.ingest.structure.columns import Columns
from sparse_apca.ingest.structure.grid import Floats, Ints
from sparse_apca.ingest.structure.table import are_whole
from sparse_apca.ingest.structure.vocabulary import (
    NAMING_WORDS,
    PERIOD_WORDS,
    names_time,
    unit_named,
)
from sparse_apca.ingest.values.dates import DAY, SECOND
from sparse_apca.ingest.values.labels import Periods, parse_periods
from sparse_apca.ingest.values.serials import steps_like_time
from sparse_apca.panel.periods import FIRST_YEAR, YEAR, could_be_years

_COULD_BE_TIME = re.compile(
    YEAR + r"\.[0-9]+|[0-9]{4,19}(?:\.0+)?|[0-9]{1,2}\.[12][0-9]{3}|1[0-9]{9}\.[0-9]+"
    r"|[12]\.[0-9]+[eE]\+(?:0[3-9]|1[0-8])"
)
_SAMPLE = 300
_FEWEST_ROWS = 8
"""With fewer rows, a series may match a part of the calendar by chance."""


def rises_like_time(columns: Columns, column: int, reading: Reading) -> bool:
    """Whether a column of numbers reads as dates, and is named so or moves one way in a calendar's steps.

    Parameters
    ----------
    columns : The table.
    column : The column to judge.
    reading : Gives the options. It gets no notes.
    """
    name, table = columns.keys[column], columns.table
    if not columns.numeric[column] or name in NAMING_WORDS:
        return False
    text = table.grid.text(table.body[: 20 * _SAMPLE], column)
    text = text.filter(text != "")
    if not len(text) or not all(map(_COULD_BE_TIME.fullmatch, text.head(20))):
        return False
    try:
        periods = parse_periods(text, str, Reading(reading.options, reading.limits), heading=name)
    except InputError:
        return False
    if periods.moments is None:
        return False
    steps = np.diff(periods.positions)
    one_way = max((steps >= 0).sum(), (steps <= 0).sum()) >= 0.9 * len(steps)
    ticker = len(name) < 4 and columns.names[column].isupper() and len(text[0]) < 9
    return (names_time(name) and not ticker) or bool(one_way and steps_like_time(periods.moments))


def clock_columns(columns: Columns, wanted: Ints, rows: Ints, periods: Periods, period_column: int) -> Ints:
    """Those of a wide table's columns that only number its rows, or say the period again in another way.

    Parameters
    ----------
    columns : The table.
    wanted : The columns that would be read as series.
    rows : The grid's rows that hold the periods.
    periods : The period of each of those rows.
    period_column : The column that they were read from.
    """
    sample = np.arange(min(len(rows), _SAMPLE))
    numbers = columns.table.grid.numbers[np.ix_(rows[sample], wanted)]
    whole = (np.isfinite(numbers) & (numbers == np.round(numbers))).all(axis=0)
    yearly = could_be_years(numbers).all(axis=0)
    if not (whole | yearly).any():
        return wanted[:0]
    parts = None if periods.moments is None else _calendar(periods.moments[periods.positions[sample]])
    among_fractions = not are_whole(numbers[~np.isnan(numbers)])
    found = []
    for k in np.flatnonzero(whole | yearly).tolist():
        column, values = int(wanted[k]), numbers[:, k]
        name, steps = columns.keys[column], np.diff(values)
        ticker = len(name) < 4 and columns.names[column].isupper()
        if not ticker and whole[k] and (name in PERIOD_WORDS - {"t", "data"} or name == "ts"):
            found.append(column)
            continue
        named = not ticker and len(name) > 1 and (names_time(name) or unit_named(name) is not None)
        # Labels stand to the left of the dates, unless the dates come last.
        left = column < period_column < wanted[-1]
        if not (named or left or (len(values) >= _FEWEST_ROWS and among_fractions)):
            continue
        counts = len(steps) > 1 and whole[k] and (abs(steps.sum()) == len(steps)) and np.ptp(steps) == 0
        ordered = left and len(steps) > 1 and whole[k] and np.abs(steps).max() < 10 and _one_way(steps)
        if counts or ordered or (parts is not None and _follows(values, parts, named)):
            found.append(column)
    return np.array(found, dtype=np.int64)


def _one_way(steps: Floats) -> bool:
    return bool((steps > 0).all() or (steps < 0).all())


def _calendar(moments: Ints) -> tuple[Floats, Floats]:
    """A row for each part of these moments, such as the month, and a row for each count of time since 1970."""
    time = pl.Series(moments).cast(pl.Datetime("us")).dt
    year, quarter, month, week, day, weekday, ordinal, iso_year = (
        part().to_numpy().astype(np.float64)
        for part in (
            *(time.year, time.quarter, time.month, time.week),
            *(time.day, time.weekday, time.ordinal_day, time.iso_year),
        )
    )
    months = 12 * year + month
    parts = [year, quarter, month, week, day, ordinal, weekday, weekday - 1, weekday % 7 + 1]
    parts += [moments % DAY // (3600 * SECOND), 10 * year + quarter, 100 * iso_year + week]
    parts += [100 * year + month, 10_000 * year + 100 * month + day, year + month / 100]
    parts += [year + (month - 1) / 12, year + (month - 0.5) / 12, year + (ordinal - 1) / 365]
    counts = [moments // DAY, months, 4 * year + quarter, *(moments / 10**power for power in (6, 3, 0, -3))]
    return np.array(parts), np.array(counts)


def _follows(values: Floats, calendar: tuple[Floats, Floats], named: bool) -> bool:
    parts, counts = calendar
    varies = np.ptp(values) > 0
    if (np.abs(parts - values).max(axis=1) < 0.006).any():
        return bool(named or values[0] >= FIRST_YEAR or len(np.unique(values)) > 2)
    # A count may start anywhere, and Unix time may be that of the day's close in any time zone.
    offsets = counts - values
    if varies and len(values) > 2 and (np.ptp(offsets, axis=1) == 0).any():
        return True
    return bool((np.abs(offsets[3:]) * 10.0 ** np.array([[6], [3], [0], [-3]]) < DAY).all(axis=1).any())
