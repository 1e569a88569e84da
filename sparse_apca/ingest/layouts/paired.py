"""Wide tables in which each series has its own column of dates, as Bloomberg's add-in lays them out."""

import re
from dataclasses import replace

import numpy as np

from sparse_apca.errors import InputError
from sparse_apca.ingest.layouts.assemble import from_cells
from sparse_apca.ingest.reading import Reading, quote
from sparse_apca.ingest.structure.grid import DATE, Floats, Ints
from sparse_apca.ingest.structure.header import Series
from sparse_apca.ingest.structure.period_column import rises_like_time
from sparse_apca.ingest.structure.table import Columns, Table, no_data
from sparse_apca.ingest.structure.vocabulary import PERIOD_WORDS, key
from sparse_apca.ingest.values.period_labels import parse_periods
from sparse_apca.panel.panel import Panel
from sparse_apca.panel.periods import FIRST_YEAR

_DATE_WORD = re.compile(r"(?i)^dates?[ _]+(?=\D)|[ _.]+dates?$")
_COPY_NUMBER = re.compile(r"\.\d+$")


def date_owners(columns: Columns, period_column: int, beside: list[int], reading: Reading) -> Ints | None:
    """For each column, the column of dates that it goes by. None unless dates and values alternate."""
    if reading.options.period_column is not None:
        return None
    dated, numeric = _date_columns(columns, period_column, reading), columns.numeric.copy()
    dated[beside] = False
    numeric[dated] = numeric[beside] = False
    numeric[[j for j in columns.leading() if columns.is_row_index(j)]] = False
    dates = np.flatnonzero(dated)
    if len(dates) < 2:
        return None
    spans, everything = np.split(numeric, dates), np.arange(len(numeric))
    if spans[0].any() and not spans[-1].any():  # Each series' dates are to its right.
        owning = dates[[span.any() for span in spans[:-1]]]
        owners = owning[np.searchsorted(owning, everything).clip(max=len(owning) - 1)]
    else:
        # Dates that head no values are attributes of the row.
        owning = dates[[span.any() for span in spans[1:]]]
        if not len(owning):
            return None
        owners = owning[(np.searchsorted(owning, everything, "right") - 1).clip(0)]
    return owners if len(owning) > 1 else None


def _date_columns(columns: Columns, period_column: int, reading: Reading) -> np.ndarray:
    """Dates that are numbers, as 20230301 is, are known by sharing most of them with the first such column."""
    dated, table = columns.dates.copy(), columns.table
    periods = table.numbers(period_column)
    if columns.numeric[period_column] and np.fmin.reduce(periods) >= FIRST_YEAR:
        dated[period_column] = True
        numbers = table.grid.numbers[table.body[:50]]
        shared = np.isin(numbers, periods[~np.isnan(periods)]).sum(axis=0)
        for j in np.flatnonzero(2 * shared > (~np.isnan(numbers)).sum(axis=0)).tolist():
            same_name = _COPY_NUMBER.sub("", columns.names[j]) == columns.names[period_column] != ""
            dated[j] |= same_name or np.fmin.reduce(periods) > 10**7
            dated[j] = dated[j] or rises_like_time(columns, j, reading)
    return dated


def with_names_over_values(table: Table, owners: Ints) -> Table:
    """The table with each name that stands over a column of dates put over that column's values."""
    dates = np.unique(owners).tolist()
    values = [j for j in np.flatnonzero(table.counts[DATE] == 0).tolist() if j not in dates]
    header, header_rows = [], []
    for cells, row in zip(table.header, table.header_rows, strict=True):
        names = {j: _DATE_WORD.sub("", cells[j]) for j in dates}
        own = {_COPY_NUMBER.sub("", cells[j]) for j in values if not cells[j].startswith("Unnamed: ")} - {""}
        are_names = all(key(_COPY_NUMBER.sub("", name)) not in PERIOD_WORDS for name in names.values())
        if are_names and len(own) < len(set(names.values()) - {""}):
            header.append(["" if j in names else names[owner] for j, owner in enumerate(owners.tolist())])
            header_rows.append(row)
            cells = [
                "" if j in names or not own else _COPY_NUMBER.sub("", cell) for j, cell in enumerate(cells)
            ]
        header.append(cells)
        header_rows.append(row)
    return replace(table, header=header, header_rows=header_rows)


def align(columns: Columns, owners: Ints, series: Series, values: Floats, reading: Reading) -> Panel:
    """The panel, with each value at the date beside it. `owners` is what `date_owners` gave."""
    table, owners = columns.table, owners[series.columns]
    reading.note("The table has several columns of dates. Each series was aligned by its own.")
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

    periods = parse_periods(table.grid.text(table.body[i], owners[j]), place, reading, heading="date")
    return from_cells(values[i, j], periods, j, series.names, place, reading, series.transform_codes)
