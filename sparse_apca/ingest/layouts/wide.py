"""Tables with a row for each period."""

import numpy as np
import polars as pl

from sparse_apca.errors import InputError
from sparse_apca.ingest.layouts.assemble import from_cells, from_matrix, numbered
from sparse_apca.ingest.reading import Reading, listing, quote, shorten
from sparse_apca.ingest.structure.columns import Columns, PeriodColumn
from sparse_apca.ingest.structure.grid import DATE, NUMBER, TEXT, Floats, Ints
from sparse_apca.ingest.structure.header import Series, all_named, name_series
from sparse_apca.ingest.structure.neighbours import columns_beside
from sparse_apca.ingest.structure.table import Table, no_data
from sparse_apca.ingest.structure.vocabulary import REMARK_WORDS, are_fields, preferred_value
from sparse_apca.ingest.values.labels import parse_periods
from sparse_apca.ingest.values.numbers import blank_codes, declared_codes, parse_numbers
from sparse_apca.panel.panel import Panel

_CALENDAR_WORDS = {"year", "quarter", "month", "week", "day", "period"}


def read_wide(columns: Columns, period: PeriodColumn | None, reading: Reading) -> Panel:
    table = columns.table
    label_column = period.columns[0] if period else None
    beside = columns_beside(columns, label_column, reading)
    date_columns = _own_date_columns(columns, beside, reading) if period else []
    value_columns = _value_columns(
        columns, (period.columns if period else []) + date_columns, beside, reading
    )
    series = name_series(table, value_columns, label_column, reading)
    if 2 < len(series.names) < 13 and are_fields(series.names) and preferred_value(series.names) is not None:
        reading.note(
            f"Each of {listing(series.names)} was read as a series, though they look like fields of one."
        )
    reading.check_panel_size(len(table.body), len(series.names))

    def place(i: int, j: int) -> str:
        when = f", period {shorten(period.text[int(i)])}" if period and not date_columns else ""
        return f"{table.place(i)}{when}, series {shorten(series.names[j])}"

    permnos = all(len(name) == 5 and name.isdecimal() for name in series.names)
    values = parse_numbers(table.grid, table.body, series.columns, place, reading, letters=permnos)
    blank_codes(values, declared_codes(table.remarks), reading)
    if date_columns:
        return _align(columns, date_columns, series, values, reading)
    keep = np.ones(len(values), dtype=bool)
    if period is None:
        reading.note("No column holds periods, so the rows are numbered from 1.")
        values = _with_empty_rows(values, table)
        periods = numbered(len(values))
    else:
        if (blank := (period.text == "").to_numpy()).any():
            keep = ~(blank & np.isnan(values).all(axis=1))
            values = values[keep]
        if not keep.any():
            raise no_data()
        periods = period.parse(table, reading, keep)
    rows = np.flatnonzero(keep)
    places = (lambda i: table.place(int(rows[i])), lambda j: f"column {series.columns[j] + 1}")
    return from_matrix(values, periods, series.names, places, reading, series.transform_codes)


def _with_empty_rows(values: Floats, table: Table) -> Floats:
    """Where rows are only counted, a row of empty cells is a period too."""
    between = np.arange(table.header_rows[0] + 1 if table.grid.has_header else table.body[0], table.body[-1])
    rows = np.union1d(table.body, between[~table.grid.kinds[between].any(axis=1)])
    if len(rows) == len(values):
        return values
    spread = np.full((len(rows), values.shape[1]), np.nan)
    spread[np.searchsorted(rows, table.body)] = values
    return spread


def _value_columns(columns: Columns, taken: list[int], beside: list[int], reading: Reading) -> Ints:
    table, counts = columns.table, columns.table.counts
    wanted = columns.filled | all_named(table)
    if not table.header:
        # An empty column between others is still a series, and keeps their numbers right.
        wanted[columns.leading()[0] : np.flatnonzero(columns.filled)[-1]] = True
    wanted[taken + beside] = False
    labels = [
        j for j in np.flatnonzero(wanted & (counts[TEXT] + counts[DATE] > 0)).tolist() if _is_text(columns, j)
    ]
    ends = {columns.leading()[0], len(wanted) - 1}
    if taken:
        labels += [
            j
            for j in ends
            if wanted[j] and (j < taken[0] or table.grid.has_header) and columns.is_row_index(j)
        ]
        labels += [j for j in columns.leading() if wanted[j] and _is_calendar_part(columns, j)]
    if labels:
        names = [columns.name(j) for j in sorted(set(labels))]
        reading.note(f"Dropped columns that hold labels and not values: {listing(names)}.")
        wanted[labels] = False
    if not wanted.any():
        raise no_data()
    return np.flatnonzero(wanted)


def _is_text(columns: Columns, column: int) -> bool:
    """A column of words can go. One of mistyped numbers stays, to be refused with its place."""
    table = columns.table
    if columns.keys[column] in REMARK_WORDS and columns.words[column]:
        return True
    if table.counts[NUMBER, column] or len(table.body) == 1:
        return False
    if columns.dates[column]:
        return True
    words = table.text(column).filter(pl.Series(table.grid.kinds[table.body, column] == TEXT))
    return not words.str.contains(r"(?i)^[^a-z]{0,3}(?:[0-9]|inf$|infinity$)|[0-9][.,][0-9]").all()


def _is_calendar_part(columns: Columns, column: int) -> bool:
    return (
        columns.keys[column] in _CALENDAR_WORDS
        and columns.names[column] != "DAY"
        and columns.table.is_whole(column)
    )


def _own_date_columns(columns: Columns, beside: list[int], reading: Reading) -> list[int]:
    """Where dates and values alternate, as Bloomberg's add-in lays them out, the columns of dates."""
    dates = np.flatnonzero(columns.dates)
    dates = dates[~np.isin(dates, beside)] if beside else dates
    if len(dates) < 2 or reading.options.period_column is not None or columns.numeric[: dates[0]].any():
        return []
    # Dates that head no values are attributes of the row.
    spans = np.split(columns.numeric, dates)[1:]
    heading = [int(j) for j, span in zip(dates, spans, strict=True) if span.any()]
    return heading if len(heading) > 1 else []


def _align(
    columns: Columns, date_columns: list[int], series: Series, values: Floats, reading: Reading
) -> Panel:
    table = columns.table
    reading.note("The table has several columns of dates. Each series was aligned by the one to its left.")
    owners = np.array(date_columns)[np.searchsorted(date_columns, series.columns) - 1]
    i, j = np.nonzero(~np.isnan(values) | (table.grid.kinds[np.ix_(table.body, owners)] == DATE))
    if not len(i):
        raise no_data()
    if len(set(series.names)) < len(series.names):
        twice = next(name for name in series.names if series.names.count(name) > 1)
        raise InputError(
            "duplicate_series", f"Several columns are called {quote(twice)}. Give each series its own name."
        )

    def place(k: int) -> str:
        return f"{table.place(i[k])}, column {owners[j[k]] + 1}"

    periods = parse_periods(table.grid.text(table.body[i], owners[j]), place, reading)
    return from_cells(values[i, j], periods, j, series.names, place, reading, series.transform_codes)
