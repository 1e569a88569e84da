"""Tells a wide table from what stands beside it, beyond an empty column."""

import numpy as np

from sparse_apca.ingest.reading import Reading, listing
from sparse_apca.ingest.structure.columns import Columns
from sparse_apca.ingest.structure.grid import NUMBER, Ints
from sparse_apca.ingest.structure.header import all_named
from sparse_apca.ingest.structure.vocabulary import SUMMARY
from sparse_apca.ingest.values.numbers import block


def columns_beside(columns: Columns, period_column: int | None, reading: Reading) -> list[int]:
    """The columns of side calculations and other tables. An empty column may also just space series out."""
    if not columns.table.header or columns.filled.all():
        return []
    used = np.flatnonzero(columns.filled | all_named(columns.table))
    parts = np.split(used, np.flatnonzero(np.diff(used) > 1) + 1)
    parts = [part for part in parts if columns.numeric[part].any()]
    if len(parts) < 2:
        return []
    main = next((part for part in parts if period_column in part), parts[0])
    seen = _headings(columns, main)
    skipped: list[int] = []
    joined: list[int] = []
    for part in parts:
        if part is main:
            continue
        headings = _headings(columns, part)
        has_dates = columns.dates[part].any()
        if headings <= seen or not (has_dates or _runs_along(columns, part)):
            skipped += part.tolist()
        elif not has_dates:
            joined += part.tolist()
        seen |= headings
    if skipped:
        reading.note(
            f"Skipped what stands beside the table, beyond an empty column: {_names(columns, skipped)}. "
            "If these are series, remove the empty column."
        )
    if joined:
        reading.note(
            f"Read the columns beyond an empty one as series too: {_names(columns, joined)}. "
            "Remove them if they are not."
        )
    return skipped


def _headings(columns: Columns, part: Ints) -> set[tuple[str, ...]]:
    headings = (tuple(row[j] for row in columns.table.header) for j in part)
    return set(filter(any, headings))


def _runs_along(columns: Columns, part: Ints) -> bool:
    """Whether the part has no row labels of its own, is not a summary, and reaches well down the table."""
    table, numeric = columns.table, part[columns.numeric[part]]
    if columns.words[part[0]] or all(SUMMARY.fullmatch(columns.names[j]) for j in numeric):
        return False
    rows = np.flatnonzero((block(table.grid.kinds, table.body, numeric) == NUMBER).any(axis=1))
    return bool(2 * (rows[-1] + 1) > len(table.body))


def _names(columns: Columns, chosen: list[int]) -> str:
    return listing([columns.name(j) for j in chosen])
