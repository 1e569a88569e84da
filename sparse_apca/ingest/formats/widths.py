"""Checks that each line of a text table has as many fields as its header."""

import numpy as np

from sparse_apca.errors import InputError
from sparse_apca.ingest.reading import count, sentence
from sparse_apca.ingest.structure.grid import DATE, EMPTY, NUMBER, Ints
from sparse_apca.ingest.structure.table import Table, are_whole, look_like_dates
from sparse_apca.ingest.structure.vocabulary import PERIOD_WORDS, key


def check_widths(table: Table) -> None:
    """A line with a field too many or too few would put values under the wrong names."""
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
    else:
        needed = allowed = min(int(np.bincount(widths).argmax()), used)
        model = "most lines have"
    short = np.flatnonzero(widths < needed)
    short = short[
        np.count_nonzero(grid.kinds[table.body[short]], axis=1) > (grid.kinds[table.body[short], 0] == DATE)
    ]
    long = np.flatnonzero(grid.kinds[table.body, allowed:].any(axis=1))
    if len(short) or len(long):
        first = int(long[0] if len(long) else short[0])
        remedy = (
            "Remove the extra field, or quote any that holds the separator."
            if len(long)
            else "Keep an empty field for each gap, and check that the file is not cut short."
        )
        raise InputError(
            "ragged_table",
            f"{sentence(table.place(first))} has {count(int(widths[first]), 'field')}, "
            f"but {model} {needed}. {remedy}",
        )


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
