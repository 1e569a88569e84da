"""Takes the unit off numbers such as 5.96 GiB, where a whole column has the same one."""

import re

import numpy as np
import polars as pl

from sparse_apca.ingest.reading import Reading, listing
from sparse_apca.ingest.structure.grid import DATE, NUMBER, TEXT, Grid, Ints
from sparse_apca.ingest.structure.table import look_like_dates

MEASURE = (
    r"^([-+−]?[0-9](?:[0-9.,' ]*[0-9])?(?:[eE][-+]?[0-9]+)?)\s?([\p{L}°‰][\p{L}\p{No}°/%·. ]{0,14}[23]?)$"
)
"""A pattern for a number and its unit."""


def strip_units(grid: Grid, reading: Reading) -> None:
    """Rewrite such columns in place as plain numbers."""
    found = columns_with_units(grid)
    if found:
        cells = np.concatenate([rows * grid.kinds.shape[1] + j for j, (rows, _) in found.items()])
        grid.rewrite(cells, grid.written(cells).str.extract(MEASURE, 1))
        units = listing(sorted({unit for _, unit in found.values()}))
        reading.note(f"Dropped the unit that every value of a column ends in: {units}.")


def columns_with_units(grid: Grid) -> dict[int, tuple[Ints, str]]:
    """The rows and the unit of each such column.

    Names can look the same, as 10Y and 7203 JP do, but they stand to the left of the values. So unless each
    row has a date of its own, only the last columns count, as far as they share one unit.
    """
    rows = np.flatnonzero(grid.kinds[:, :4].any(axis=1))[1:]
    sample = rows[len(rows) // 2 :][:: len(rows) // 20 + 1]
    i, j = np.nonzero(grid.kinds[sample] == TEXT)
    if not len(i):
        return {}
    likely = set(j[grid.text(sample[i], j).str.contains(MEASURE).to_numpy()].tolist())
    if not likely:
        return {}
    label, *_ = columns = np.flatnonzero(grid.kinds[sample].any(axis=0)).tolist()
    periods = rows[np.isin(grid.kinds[rows, label], (NUMBER, DATE))]
    is_wide = np.isin(sample, periods).mean() > 0.5 and grid.text(periods, label).is_unique().all()
    found: dict[int, tuple[Ints, str]] = {}
    for column in reversed(columns):
        measured = _measured(grid, periods if is_wide else rows, column) if column in likely else None
        if not is_wide and (measured is None or any(measured[1] != unit for _, unit in found.values())):
            break
        if measured is not None:
            found[column] = measured
    return found


def _measured(grid: Grid, rows: Ints, column: int) -> tuple[Ints, str] | None:
    """A number without the unit, unless it is 0, may be in another one."""
    written = rows[grid.kinds[rows, column] == TEXT]
    units: pl.Series = grid.text(written, column).str.extract(MEASURE, 2)
    written, units = written[units.is_not_null().to_numpy()], units.drop_nulls()
    if units.n_unique() != 1 or re.fullmatch(r".*\d(?:[kKMB]|bn|mn)", grid.cell(written[0], column)):
        return None  # In 1.5M the letter is part of the number.
    numbers = grid.numbers[rows, column]
    is_header = (rows < written[0]) & look_like_dates(numbers) & (grid.kinds[rows, 0] != DATE)
    has_bare = ((grid.kinds[rows, column] == NUMBER) & (numbers != 0) & ~is_header).any()
    return None if has_bare else (written, units[0])
