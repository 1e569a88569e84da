"""Checks that each line of a text table has as many fields as its header."""

import numpy as np

from sparse_apca.errors import InputError
from sparse_apca.ingest.reading import count, sentence
from sparse_apca.ingest.structure.grid import DATE, EMPTY, NUMBER, Ints
from sparse_apca.ingest.structure.table import Table, are_whole, look_like_dates
from sparse_apca.ingest.structure.vocabulary import PERIOD_WORDS, key, names_time, unit_named


def check_widths(table: Table) -> None:
    """Refuse a line with a field too many or too few, which would put values under the wrong names.

    Parameters
    ----------
    table : The table. A header that leaves out the column of row names is mended in place.
    """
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
            needed = min(
                needed, used
            )  # Whole lines show that the last columns are empty, so others may stop early.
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
