"""Completes periods whose year stands elsewhere: in a header row of its own, or on the year's first label."""

import numpy as np
import polars as pl

from sparse_apca.ingest.reading import Reading, quote
from sparse_apca.ingest.structure.grid import DATE, EMPTY, NUMBER, TEXT, Grid, Ints
from sparse_apca.ingest.structure.vocabulary import key, unit_named
from sparse_apca.ingest.values.year_parts import are_years, cycle_unit, join_years, unit_of
from sparse_apca.panel.periods import YEAR

_TOP_ROWS, _LEFT_COLUMNS = 30, 3
_YEAR = rf"\b({YEAR})\b"


def complete_split_labels(grid: Grid, reading: Reading) -> None:
    """Rewrite such labels in place as whole ones, so that the later steps see ordinary dates.

    Parameters
    ----------
    grid : The file's cells.
    reading : Takes a note of what was joined.
    """
    n_rows, width = grid.kinds.shape
    top = [] if grid.has_header else np.flatnonzero(grid.kinds[:_TOP_ROWS].any(axis=1)).tolist()
    for row in top:
        numbers = grid.numbers[row]
        if are_years(numbers[grid.kinds[row] == NUMBER]):
            for other in (row + 1, row - 1):
                if other in top and _join_rows(grid, row, other, reading):
                    return
    lines = [np.arange(n_rows) * width + j for j in range(min(width, _LEFT_COLUMNS))]
    lines += [row * width + np.arange(width) for row in top if (grid.kinds[row] == DATE).any()][:2]
    for line in lines:
        _carry_years(grid, line, reading)


def _join_rows(grid: Grid, year_row: int, part_row: int, reading: Reading) -> bool:
    """A row of years over, or under, a row of months, quarters or weeks."""
    width = grid.kinds.shape[1]
    first = int((grid.kinds[year_row] == NUMBER).argmax())
    if (grid.kinds[year_row, first:] >= DATE).sum() > (grid.kinds[year_row] == NUMBER).sum():
        return False
    cells = grid.text(part_row, np.arange(width))
    # A year may be centred over its months.
    while first and not grid.kinds[year_row, first - 1] and unit_of(cells[first - 1 : first], "week"):
        first -= 1
    years, parts = grid.numbers[year_row, first:].copy(), cells[first:]
    named = unit_named(key(cells[first - 1])) if first else None
    unit = unit_of(parts, named) or cycle_unit(grid.numbers[part_row, first:], years)
    if unit is None:
        return False
    wanted = np.flatnonzero((grid.kinds[part_row, first:] != EMPTY) | ~np.isnan(years))
    wanted = wanted[grid.kinds[year_row, first + wanted] < DATE]
    labels = join_years(years, parts, unit).gather(wanted)
    grid.rewrite(part_row * width + first + wanted, labels)
    grid.rewrite(year_row * width + first + wanted, pl.Series([""] * len(wanted)))
    reading.note(f"The periods join {grid.place(year_row)} and {grid.place(part_row)}.")
    return True


def _carry_years(grid: Grid, line: Ints, reading: Reading) -> None:
    """Labels such as '2020 Jan', 'Feb', 'Mar', or a year on a line of its own above its months."""
    kinds = grid.kinds.ravel()[line[:400]]
    bare = line[:400][kinds == TEXT]
    if len(bare) < 3:
        return
    if (unit := unit_of(last := grid.cells.gather(bare[-40:]))) is None:
        return
    line = line[grid.kinds.ravel()[line] != EMPTY]
    cells = grid.text(*np.divmod(line, grid.kinds.shape[1]))
    years = cells.str.extract(_YEAR).cast(pl.Float64).to_numpy()
    parts = cells.str.replace(_YEAR, "").str.strip_chars(" -/:,")
    known = [part for part in parts.unique().head(200) if unit_of(pl.Series([part]))]
    is_part = parts.is_in(known).to_numpy()
    wanted = np.flatnonzero(is_part | (parts == "").to_numpy())
    if not len(wanted) or np.isnan(years[wanted[0]]):
        return
    if np.isfinite(years[wanted]).sum() < 2 and unit_of(last, expected=False) is None:
        return  # Under one year, M1 and M2 are more likely series.
    carried = pl.Series(years[wanted], nan_to_null=True).forward_fill().to_numpy()
    labels = join_years(carried, parts.gather(wanted), unit).filter(is_part[wanted])
    grid.rewrite(line[is_part], labels)
    reading.note(f"Labels without a year took the last one given, as in {quote(labels[-1])}.")
