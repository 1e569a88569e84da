"""Finds the table to read in a grid, and notes the titles, footers and other tables around it."""

import numpy as np

from sparse_apca.errors import InputError
from sparse_apca.ingest.formats.widths import check_widths
from sparse_apca.ingest.reading import Reading, bad_option, count, listing, quote
from sparse_apca.ingest.structure.grid import Grid
from sparse_apca.ingest.structure.rows import Rows
from sparse_apca.ingest.structure.split_labels import complete_split_labels
from sparse_apca.ingest.structure.table import Table, no_data
from sparse_apca.ingest.structure.units import strip_units


def find_table(grid: Grid, reading: Reading) -> Table:
    """The first table of a grid, or the one that `table` asks for.

    Parameters
    ----------
    grid : The file's cells.
    reading : The state of this reading.
    """
    if not grid.kinds.any():
        raise InputError("empty_file", "The file has no filled cell. Export the table again and send it.")
    complete_split_labels(grid, reading)
    strip_units(grid, reading)
    if grid.has_header:
        body = np.flatnonzero(grid.kinds[1:].any(axis=1)) + 1
        if not len(body):
            raise no_data()
        return Table(grid, [grid.row(0)], [0], body, [])

    rows = Rows(grid)
    blocks = rows.blocks()
    if not blocks:
        raise no_data()
    reading.used.add("table")
    number = 1 if reading.options.table is None else reading.options.table
    if not 1 <= number <= len(blocks):
        raise bad_option(
            f"`table` is {number}, but the file has {count(len(blocks), 'table')}, numbered from 1."
        )
    block = blocks[number - 1]
    header_rows = rows.header_rows(block.above)
    titles = [row for row in block.above if row not in header_rows]
    if len(blocks) > 1:
        title = f", {quote(grid.row_text(titles[-1]))}" if titles else ""
        where = grid.place(block.body[0])
        reading.note(f"Read table {number} of {len(blocks)}{title}, from {where}. Set `table` for another.")
    for skipped, where in [(titles, "above"), (block.inside, "inside"), (block.below, "below")]:
        if skipped:
            texts = listing([grid.row_text(row) for row in skipped[:3]])
            reading.note(
                f"Skipped {count(len(skipped), 'row')} {where} the table, "
                f"from {grid.place(skipped[0])}: {texts}."
            )
    remarks = [grid.row_text(row) for row in blocks[0].above[:50] + block.above[-10:] + blocks[-1].below[:20]]
    table = Table(grid, [grid.row(row) for row in header_rows], header_rows, block.body, remarks)
    check_widths(table)
    return table
