"""Tables with a row for each series, and the periods across the top."""

import re
from collections import Counter
from itertools import compress

import numpy as np
import polars as pl

from sparse_apca.errors import InputError
from sparse_apca.ingest.layouts.assemble import completed, from_matrix, numbered
from sparse_apca.ingest.reading import Reading, listing, sentence, shorten
from sparse_apca.ingest.structure.grid import DATE, NUMBER, TEXT, Flags
from sparse_apca.ingest.structure.identifiers import choose_names, other_names
from sparse_apca.ingest.structure.table import Columns, Table, no_data
from sparse_apca.ingest.structure.vocabulary import INDEX_WORDS, PERIOD_WORDS, SERIES_RANKS, SUMMARY, key
from sparse_apca.ingest.values.numbers import blank_codes, block, declared_codes, parse_numbers
from sparse_apca.ingest.values.period_labels import parse_periods
from sparse_apca.ingest.values.spellings import POSSIBLE_DATE
from sparse_apca.ingest.values.summaries import find_summaries
from sparse_apca.panel.panel import Panel

_YEAR_AND_FRACTION = r"(?:19|20)\d\d\.\d+"
_HOLDS_YEAR = re.compile(r"(?<![0-9])(?:19|20)[0-9]{2}|(?:19|20)[0-9]{2}(?![0-9])")
_SERIAL = r"|[34]\d{4}|1\d{9}(?:000)*"


def period_row(table: Table) -> int | None:
    """The header row that has a period over most columns of numbers, if one has."""
    numeric = np.flatnonzero(table.counts[NUMBER] > 0)
    sample = numeric[:: -(len(numeric) // 40 + 1)][::-1]
    scores = []
    for row in table.header:
        names = [row[j] for j in sample]
        is_dated = _are_periods(names, row, table)
        dated = {name for name, found in zip(names, is_dated, strict=True) if found}
        named = any(key(name) in SERIES_RANKS for name in row[:4])
        # With few periods, numbers that describe a series, such as its PERMNO or weight, may outnumber them.
        first = is_dated.index(True) if dated and (named or table.counts[TEXT, 0]) else 0
        rivals = [name for name in names[first:] if name in dated or not SUMMARY.match(name)]
        # One date over the only column of values is a period; one year-like name may be a ticker.
        enough = len(dated) > 1 or (len(rivals) == 1 and (named or _is_surely_period(dated, table)))
        scores.append(len(dated) if enough and 2 * len(dated) > len(rivals) else 0)
    return scores.index(max(scores)) if any(scores) else None


def _are_periods(names: list[str], row: list[str], table: Table) -> list[bool]:
    """Numbers such as 2020.1 or 43843 could name series, so they count only above rows that words name."""
    found = [POSSIBLE_DATE.match(name.lower()) is not None for name in names]
    if table.counts[TEXT, 0] < len(table.body):
        return found
    if sum(alike := _numbered_alike(names, row, table)) > 2 * sum(found):
        return alike
    pattern = _YEAR_AND_FRACTION + (_SERIAL if key(row[0]) in SERIES_RANKS else "")
    numbers = [one or re.fullmatch(pattern, name) is not None for one, name in zip(found, names, strict=True)]
    covers_all = all(one or not name[:1].isdigit() for one, name in zip(numbers, names, strict=True))
    return numbers if covers_all else found


def _numbered_alike(names: list[str], row: list[str], table: Table) -> list[bool]:
    """Labels of one form, such as 'H1 2020', are periods in any spelling if plain names stand down the side."""
    forms = [re.sub(r"[0-9]+|\b[IVX]+\b", "0", name) for name in names]
    form, uses = Counter(forms).most_common(1)[0] if forms else ("", 0)
    if "0" not in form or uses < 3 or key(row[0]) in PERIOD_WORDS:
        return []
    alike = [one == form for one in forms]
    has_years = all(_HOLDS_YEAR.search(name) for name in compress(names, alike))
    named = key(row[0]) in SERIES_RANKS and (form.count("0") > 1 or form.lower() in ("fy0", "q0"))
    side = table.text(0)
    are_names = side.is_unique().all() and 2 * side.str.contains("[0-9]").sum() < len(side)
    return alike if (has_years or named) and are_names else []


def _is_surely_period(labels: set[str], table: Table) -> bool:
    """A year alone is a period if the rows are named by words."""
    return any(not label.isdecimal() for label in labels) or table.counts[TEXT, 0] == len(table.body)


def read_transposed(table: Table, header_index: int | None, reading: Reading) -> Panel:
    """Read a table with a row for each series."""
    columns = Columns(table, header_index)
    across = _period_columns(columns, header_index is not None, reading)
    value_columns = np.flatnonzero(across)
    if not len(value_columns):
        raise no_data()
    is_summary = find_summaries(pl.Series([columns.names[j] for j in value_columns]), reading)
    summaries, value_columns = value_columns[is_summary], value_columns[~is_summary]
    others = [int(j) for j in np.flatnonzero(columns.filled & ~across) if not table.counts[DATE, j]]
    # A heading or a remark between the rows has a name at most.
    has_cells = block(table.grid.kinds, table.body, value_columns).any(axis=1)
    label_cells = np.count_nonzero(table.grid.kinds[np.ix_(table.body, np.flatnonzero(~across))], axis=1)
    keep = has_cells | (label_cells >= np.median(label_cells))
    candidates = [j for j in others if columns.words[j] or columns.keys[j] in SERIES_RANKS] or others[:1]
    if candidates:
        candidates += _numbers_that_name(
            columns, candidates, [j for j in others if j < value_columns[0]], keep
        )
    if reading.options.layout is None:
        reading.note("The periods run across the top, so each row was read as a series.")
    if candidates or reading.options.series_column is not None:
        text, keep = choose_names(columns, candidates, np.zeros(len(keep), dtype=np.int64), keep, reading)
        names = text.to_list()
    else:
        reading.note("No column names the series, so they are called series_1, series_2 and so on.")
        names = [f"series_{i + 1}" for i in range(keep.sum())]
    if dropped := [columns.name(j) for j in others if j not in candidates and columns.numeric[j]]:
        reading.note(f"Dropped columns that are not periods: {listing(dropped)}.")
    if len(table.header) > 1:
        skipped = [
            table.grid.row_text(row) for i, row in enumerate(table.header_rows) if i != columns.header_index
        ]
        reading.note(f"Skipped the other rows of the header: {listing(skipped)}.")
    rows = table.body[keep]
    reading.check_panel_size(len(value_columns), len(rows))
    labels = [columns.names[j] for j in value_columns]

    def place(i: int, t: int) -> str:
        period = shorten(labels[t] or str(t + 1))
        return f"{table.grid.place(rows[i])}, period {period}, series {shorten(names[i])}"

    def period_place(t: int) -> str:
        return f"column {value_columns[t] + 1}"

    values = parse_numbers(table.grid, rows, value_columns, place, reading)
    blank_codes(values, declared_codes(table.remarks), reading)
    for i, name in enumerate(names):
        if not name and not np.isnan(values[i]).all():
            raise InputError(
                "missing_series",
                f"{sentence(table.grid.place(rows[i]))} has values but names no series. "
                "Fill the name in, or choose a complete column with `series_column`.",
            )
    heading = "" if header_index is None else "date"
    if any(labels):
        periods = parse_periods(pl.Series(labels), period_place, reading, heading=heading)
    else:
        periods = numbered(len(labels))
    panel = from_matrix(
        values.T, periods, names, (period_place, lambda i: table.grid.place(rows[i])), reading
    )
    aliases = other_names(columns, candidates, np.flatnonzero(keep), np.arange(len(names)), names)
    summed = np.flatnonzero((block(table.grid.kinds, rows, summaries) == NUMBER).any(axis=1))
    return completed(panel, aliases, [names[i] for i in summed])


def _numbers_that_name(columns: Columns, naming: list[int], leading: list[int], keep: Flags) -> list[int]:
    """Where the `naming` columns leave most rows alike, numbers that recur complete the names, as ages do."""
    table = columns.table
    names = pl.DataFrame({str(j): table.text(j) for j in naming}).filter(keep)
    if 2 * names.is_duplicated().sum() <= len(names):
        return []
    numeric = [j for j in leading if columns.numeric[j] and j not in naming]
    return [j for j in numeric if table.text(j).filter(keep).is_duplicated().all()]


def _period_columns(columns: Columns, dated: bool, reading: Reading) -> Flags:
    named = np.array([bool(name) for name in columns.names])
    if dated:
        across = np.array(_are_periods(columns.names, columns.names, columns.table))
        # A mistyped period stays, to be refused with its place; a total or an identifier goes.
        inside = np.maximum.accumulate(across) & np.maximum.accumulate(across[::-1])[::-1]
        for j in np.flatnonzero(columns.numeric & ~across):
            name = columns.names[j]
            across[j] = not SUMMARY.match(name) and (inside[j] or name[:1].isdigit())
    else:
        across = (columns.filled | named) & ~columns.dates
        first_number = int((columns.table.counts[NUMBER] > 0).argmax())
        across[:first_number] &= ~columns.words[:first_number]
        if columns.table.header and (columns.keys[0] in SERIES_RANKS or columns.keys[0] in INDEX_WORDS):
            across[0] = False
    if reading.options.series_column is not None:
        across[columns.pick("series_column", reading.options.series_column, reading)] = False
    return across
