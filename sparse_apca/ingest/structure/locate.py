"""Finds the table to read in a grid, notes what stands around it, and checks the length of its lines."""

import numpy as np

from sparse_apca.errors import InputError
from sparse_apca.ingest.reading import Reading, bad_option, count, listing, quote, sentence
from sparse_apca.ingest.structure.grid import DATE, EMPTY, NUMBER, Grid, Ints
from sparse_apca.ingest.structure.period_parts import complete_split_labels
from sparse_apca.ingest.structure.rows import Rows
from sparse_apca.ingest.structure.table import Table, are_whole, look_like_dates, no_data
from sparse_apca.ingest.structure.units import strip_units
from sparse_apca.ingest.structure.vocabulary import PERIOD_WORDS, key, names_time, unit_named


def find_table(grid: Grid, reading: Reading) -> Table:
    """The first table of a grid, or the one that `table` asks for."""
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


def check_widths(table: Table) -> None:
    """Refuse a line with a field too many or too few, which would put values under the wrong names."""
    grid = table.grid
    if grid.widths is None:
        return
    widths = grid.widths[table.body]
    used = int(np.flatnonzero(table.counts[EMPTY] < len(table.body))[-1]) + 1
    if table.header:
        _make_room_for_row_names(table, used, widths)
        named = max(max((j + 1 for j, name in enumerate(row) if name), default=0) for row in table.header)
        allowed = max(named, int(grid.widths[table.header_rows].max()))
        # An empty field after a trailing separator may be unnamed, but a stray value there is a shifted line.
        if allowed == named + 1 == used and 0 < table.counts[NUMBER, named] < len(table.body) / 2:
            allowed = named
        needed, model = max(named, min(used, allowed)), "the header has"
        if widths.max() >= needed:
            # Whole lines show that the last columns are empty, so others may stop early.
            needed = min(needed, used)
    else:
        needed = allowed = min(int(np.bincount(widths).argmax()), used)
        model = "most lines have"
    short = np.flatnonzero(widths < needed)
    # A holiday may be a line that stops after its labels, or after a remark.
    labels = _n_label_columns(table) if len(short) else 0
    has_values = (grid.kinds[table.body[short], labels:] == NUMBER).any(axis=1)
    short = short[has_values | (widths[short] < labels) | (labels == 0)]
    if len(short) and table.counts[DATE, 0]:
        # Where each series has its own dates, a line may stop before the dates of those that have ended.
        filled = np.flatnonzero(table.counts[EMPTY] < len(table.body))
        following = filled[np.searchsorted(filled, widths[short]).clip(max=len(filled) - 1)]
        short = short[(table.counts[DATE, following] == 0) | (following == filled[-1])]
    long = np.flatnonzero(grid.kinds[table.body, allowed:].any(axis=1))
    if len(short) or len(long):
        first = int(long[0] if len(long) else short[0])
        remedy = "Keep an empty field for each gap, and check that the file is not cut short."
        if len(long):
            remedy = "Remove the extra field, or quote any that holds the separator."
        raise InputError(
            "ragged_table",
            f"{sentence(table.place(first))} has {count(int(widths[first]), 'field')}, "
            f"but {model} {needed}. {remedy}",
        )


def _n_label_columns(table: Table) -> int:
    """How many columns lead up to the last one that holds periods, before any that holds values."""
    found = 0
    for j in range(min(table.counts.shape[1], 8)):
        numbers = table.numbers(j)
        numbers = numbers[~np.isnan(numbers)]
        keys = [key(row[j]) for row in table.header]
        named = any(names_time(name) or (len(name) > 1 and unit_named(name)) for name in keys)
        if table.counts[DATE, j] > len(numbers) or (named and (not found or are_whole(numbers))):
            found = j + 1
        elif j == 0 and len(numbers) and look_like_dates(numbers).all():
            found = 1
        elif table.counts[NUMBER, j] and (found or not are_whole(numbers)):
            break
    return found


def _make_room_for_row_names(table: Table, used: int, widths: Ints) -> None:
    """R's write.table and aligned text give the column of row names no header cell."""
    grid, first = table.grid, table.numbers(0)
    assert grid.widths is not None
    width = int(np.bincount(widths).argmax())
    if width != used or grid.widths[table.header_rows].max() != width - 1:
        return
    if table.counts[NUMBER, 0] and not (are_whole(first) and len(np.unique(first)) == len(first)):
        return
    heads_dates = table.counts[DATE, 0] or look_like_dates(first).all()
    for i, row in enumerate(table.header_rows):
        names = table.header[i]
        if grid.widths[row] == width - 1 and not (heads_dates and key(names[0]) in PERIOD_WORDS - {"t"}):
            table.header[i] = ["", *names[:-1]]
