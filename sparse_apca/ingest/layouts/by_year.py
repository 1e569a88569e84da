"""Tables with a row for each series and year, and the months or quarters across the top."""

import numpy as np
import polars as pl

from sparse_apca.ingest.reading import Reading, listing
from sparse_apca.ingest.structure.columns import Columns
from sparse_apca.ingest.structure.grid import build_grid
from sparse_apca.ingest.structure.period_column import PeriodColumn
from sparse_apca.ingest.structure.table import Table
from sparse_apca.ingest.structure.vocabulary import SERIES_RANKS
from sparse_apca.ingest.values.year_parts import IN_A_YEAR, are_years, join_years, unit_of


def as_long(columns: Columns, period: PeriodColumn, reading: Reading) -> Table | None:
    """The table with a row for each series and month or quarter. None unless it has this shape.

    Parameters
    ----------
    columns : A table whose periods repeat.
    period : Its periods.
    reading : Gives the options, and takes the notes.
    """
    table = columns.table
    is_yearly = len(period.columns) == 1 and are_years(table.numbers(period.columns[0]))
    if not is_yearly or reading.options.value is not None or len(columns.names) > 50:
        return None
    units = [unit_of(pl.Series([name]), expected=False) for name in columns.names]
    unit = next((unit for unit, n in IN_A_YEAR.items() if units.count(unit) == n), None)
    if unit is None:
        return None
    parts = np.flatnonzero([one == unit for one in units])
    others = [j for j in np.flatnonzero(columns.filled).tolist() if j not in (*parts, *period.columns)]
    labels = [j for j in others if not columns.numeric[j] or columns.keys[j] in SERIES_RANKS]
    reading.note(f"Each row was read as a year of one series, with its {unit}s across.")
    if dropped := [columns.name(j) for j in others if j not in labels]:
        reading.note(f"Dropped columns that are not {unit}s: {listing(dropped)}.")

    rows, across = np.repeat(table.body, len(parts)), np.tile(parts, len(table.body))
    periods = join_years(table.grid.numbers[rows, period.columns[0]], pl.Series(columns.names)[across], unit)
    cells = [periods, *(table.grid.text(rows, j) for j in labels), table.grid.text(rows, across)]
    by_row = np.arange(len(cells) * len(rows)).reshape(len(cells), -1).T.ravel()
    grid = build_grid(pl.concat(cells).gather(by_row), table.grid.lines[rows])
    grid.separator = table.grid.separator
    header = ["period", *(columns.names[j] for j in labels), "value"]
    return Table(grid, [header], [0], np.arange(len(rows)), table.remarks)
