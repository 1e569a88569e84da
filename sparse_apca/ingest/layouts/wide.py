"""Tables with a row for each period."""

import numpy as np
import polars as pl

from sparse_apca.ingest.layouts.assemble import completed, from_matrix, numbered
from sparse_apca.ingest.layouts.paired import align, date_owners, with_names_over_values
from sparse_apca.ingest.reading import Reading, count, listing, shorten
from sparse_apca.ingest.structure.grid import DATE, EMPTY, NUMBER, TEXT, Flags, Floats, Ints
from sparse_apca.ingest.structure.header import Series, all_named, name_series
from sparse_apca.ingest.structure.period_column import PeriodColumn, time_counting_columns
from sparse_apca.ingest.structure.table import Columns, Table, no_data
from sparse_apca.ingest.structure.vocabulary import (
    PERIOD_WORDS,
    REMARK_WORDS,
    SUMMARY,
    are_fields,
    preferred_value,
)
from sparse_apca.ingest.values.numbers import blank_codes, block, declared_codes, parse_numbers
from sparse_apca.ingest.values.summaries import find_summaries
from sparse_apca.panel.panel import Panel

_REMARK = r"^(?:\p{L}\D{3,}|[\p{Han}\p{Hangul}]\D+)$"


def read_wide(columns: Columns, period: PeriodColumn | None, reading: Reading) -> Panel:
    """Read a table with a column for each series."""
    table = columns.table
    label_column = period.columns[0] if period else None
    beside = columns_beside(columns, label_column, reading)
    if period is None:
        series = _series(table, _value_columns(columns, [], beside, reading), None, reading)
        reading.note("No column holds periods, so the rows are numbered from 1.")
        values = _with_empty_rows(_values(table, table.body, series, None, reading), table)
        places = (table.place, lambda j: f"column {series.columns[j] + 1}")
        return from_matrix(
            values, numbered(len(values)), series.names, places, reading, series.transform_codes
        )
    if (owners := date_owners(columns, period.columns[0], beside, reading)) is not None:
        wanted = _value_columns(columns, [*period.columns, *np.unique(owners).tolist()], beside, reading)
        series = _series(with_names_over_values(table, owners), wanted, label_column, reading)
        return align(columns, owners, series, _values(table, table.body, series, None, reading), reading)
    return _read_by_period(columns, period, _value_columns(columns, period.columns, beside, reading), reading)


def _read_by_period(columns: Columns, period: PeriodColumn, wanted: Ints, reading: Reading) -> Panel:
    table = columns.table
    kinds = block(table.grid.kinds, table.body, wanted)
    summaries = find_summaries(period.text, reading)
    keep = ~summaries & ((period.text != "").to_numpy() | (kinds.max(axis=1) >= NUMBER))
    if not keep.any():
        raise no_data()
    _blank_remarks(table, kinds, wanted, reading)
    periods, rows = period.parse(table, reading, keep), table.body[keep]
    clocks = time_counting_columns(columns, wanted, rows, periods, period.columns[0])
    if 0 < len(clocks) < len(wanted):
        names = listing([columns.name(j) for j in clocks])
        reading.note(f"Dropped columns that count the rows or repeat the periods: {names}.")
        wanted = np.setdiff1d(wanted, clocks)
    series = _series(table, wanted, period.columns[0], reading)
    values = _values(table, rows, series, period.text.filter(keep), reading)
    places = (lambda i: table.grid.place(rows[i]), lambda j: f"column {series.columns[j] + 1}")
    panel = from_matrix(values, periods, series.names, places, reading, series.transform_codes)
    summed: Flags = (block(table.grid.kinds, table.body[summaries], series.columns) == NUMBER).any(axis=0)
    return completed(panel, series.aliases, [series.names[j] for j in np.flatnonzero(summed)])


def _series(table: Table, wanted: Ints, label_column: int | None, reading: Reading) -> Series:
    series = name_series(table, wanted, label_column, reading)
    if 2 < len(series.names) < 13 and are_fields(series.names) and preferred_value(series.names) is not None:
        reading.note(
            f"Each of {listing(series.names)} was read as a series, though they look like fields of one."
        )
    reading.check_panel_size(len(table.body), len(series.names))
    return series


def _values(table: Table, rows: Ints, series: Series, labels: pl.Series | None, reading: Reading) -> Floats:
    def place(i: int, j: int) -> str:
        when = "" if labels is None else f", period {shorten(labels[int(i)])}"
        return f"{table.grid.place(rows[i])}{when}, series {shorten(series.names[j])}"

    permnos = all(len(name) == 5 and name.isdecimal() for name in series.names)
    values = parse_numbers(table.grid, rows, series.columns, place, reading, letters=permnos)
    blank_codes(values, declared_codes(table.remarks), reading)
    return values


def _blank_remarks(table: Table, kinds: np.ndarray, wanted: Ints, reading: Reading) -> None:
    """A period with one remark, such as 'Holiday', in place of all its values has no values."""
    if len(wanted) < 2 or kinds.max() < TEXT:
        return
    remarks = []
    for i in np.flatnonzero((kinds == TEXT).any(axis=1) & ~(kinds == NUMBER).any(axis=1)).tolist():
        words = table.grid.text(table.body[i], wanted[kinds[i] >= DATE]).unique()
        if len(words) == 1 and words.str.contains(_REMARK).all() and words[0].lower() != "infinity":
            table.grid.kinds[table.body[i], wanted] = EMPTY
            remarks.append(words[0])
    if remarks:
        said = listing(list(dict.fromkeys(remarks)))
        reading.note(f"Read {count(len(remarks), 'row')} with only a remark as empty: {said}.")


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
    if taken:
        ends = [j for j in columns.leading() if j < max(taken)]
        ends += [j for j, name in enumerate(columns.names) if name.startswith("Unnamed: 0")]
        ends += [0, len(wanted) - 1] * table.grid.has_header
        labels += [j for j in ends if wanted[j] and columns.is_row_index(j)]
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
    if table.counts[NUMBER, column]:
        return False
    if columns.dates[column]:
        return True
    if len(table.body) == 1:
        return column < int(columns.numeric.argmax()) and columns.keys[column] in PERIOD_WORDS
    words = table.text(column).filter(pl.Series(table.grid.kinds[table.body, column] == TEXT))
    return not words.str.contains(r"(?i)^[^a-z]{0,3}(?:[0-9]|inf$|infinity$)|[0-9][.,][0-9]").all()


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
