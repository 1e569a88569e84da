"""Joins an archive's tables into one panel: a file for each series, or for each stretch of time."""

import re
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from pathlib import PurePosixPath

import numpy as np
import polars as pl

from sparse_apca.errors import Error, InputError
from sparse_apca.ingest.formats.json_panel import read_json_panel
from sparse_apca.ingest.formats.json_tables import grid_from_frame
from sparse_apca.ingest.formats.opening import TABLE_ENDINGS, Archive, Source, ambiguous_file, in_file
from sparse_apca.ingest.formats.partitions import are_parts
from sparse_apca.ingest.layouts.assemble import from_cells
from sparse_apca.ingest.layouts.detection import read_table
from sparse_apca.ingest.layouts.long import looks_long
from sparse_apca.ingest.reading import Reading, count, listing, quote
from sparse_apca.ingest.structure.grid import EMPTY, Grid
from sparse_apca.ingest.structure.locate import find_table
from sparse_apca.ingest.structure.period_column import find_period_column
from sparse_apca.ingest.structure.price_bars import are_bars, best_field
from sparse_apca.ingest.structure.table import Columns, Table, no_data
from sparse_apca.ingest.structure.vocabulary import (
    FIELD_WORDS,
    RETURN_RANK,
    SERIES_RANKS,
    VALUE_RANKS,
    are_fields,
    key,
)
from sparse_apca.ingest.values.dates import Dates, offset_text
from sparse_apca.ingest.values.period_labels import parse_periods
from sparse_apca.ingest.values.spellings import POSSIBLE_DATE, spelling_of
from sparse_apca.panel.panel import Panel
from sparse_apca.panel.periods import Calendar

_EXTENSION = re.compile(rf"(?i)(\.({TABLE_ENDINGS}))?(\.(gz|bz2|xz|zip))?$")
_MOST_NOTES = 12


@dataclass(frozen=True, eq=False)
class _File:
    name: str
    panel: Panel
    field: str | None
    """The column that was taken, where the file has several for each series."""

    @property
    def is_dated(self) -> bool:
        return POSSIBLE_DATE.match(self.panel.index[0].lower()) is not None

    @property
    def own_name(self) -> str:
        """What the file calls its one series. It is blank where the header says only Close or the like."""
        name = self.panel.series[0]
        says_nothing = name == self.field or key(name) in FIELD_WORDS | {"series1", "0", "x"}
        return "" if says_nothing else name


def join_files(archive: Archive, reading: Reading) -> Panel:
    """Read every table of an archive, and align them by period."""
    files, undated, n_cells = [], [], 0
    for name, source, own in archive.tables(reading):
        try:
            files.append(_read_file(name, source, own))
        except Error as error:
            if error.code in ("no_data", "unknown_field", "invalid_panel"):
                archive.skipped.append(name)
            elif not isinstance(source, Grid) or _has_periods(source):
                raise in_file(name, error) from None
            else:
                undated.append((name, error))
            continue
        reading.used |= own.used
        for notice in [*own.warnings, *files[-1].panel.warnings]:
            if all(notice.code != given.code for given in reading.warnings):
                reading.warn(notice.code, f"In {quote(name)}: {notice.message}")
        if (n_cells := n_cells + files[-1].panel.values.size) > reading.limits.max_cells:
            raise reading.too_many_cells(f"{n_cells:,} values or more")
    # Beside dated tables, one without dates is a list of tickers or the like.
    if dated := [file for file in files if file.is_dated]:
        archive.skipped += [name for name, _ in undated] + [file.name for file in files if not file.is_dated]
        files = dated
    elif undated:
        raise in_file(*undated[0])
    if not files:
        raise no_data()
    if len(orders := {file.panel.day_first for file in files} - {None}) == 1:
        reading.day_first = orders.pop()
    names = _series_names(files)
    _check_fields(files)
    _write_notes(files, archive.skipped, reading)
    return _aligned(files, names, reading)


def _has_periods(grid: Grid) -> bool:
    rows = (grid.row(row)[:6] for row in range(len(grid.kinds))[len(grid.kinds) // 2 :][:3])
    return any(POSSIBLE_DATE.match(cell.lower()) for row in rows for cell in row)


def _read_file(name: str, source: Source, reading: Reading) -> _File:
    if isinstance(source, dict):
        source = grid_from_frame(source, reading) or source
    if isinstance(source, dict):
        return _File(name, read_json_panel(source, reading), None)
    table, field = _with_one_field(find_table(source, reading), reading)
    return _File(name, read_table(table, reading), field)


def _with_one_field(table: Table, reading: Reading) -> tuple[Table, str | None]:
    """Empties all but one of the columns such as Open, Close and Volume, which describe a single series."""
    if len(table.header) > 1:
        return table, None
    columns = Columns(table)
    period = find_period_column(columns, Reading(reading.options, reading.limits))
    if period is None:
        return table, None
    others = [j for j in np.flatnonzero(columns.filled).tolist() if j not in period.columns]
    has_names = any(columns.keys[j] in SERIES_RANKS and table.text(j).n_unique() > 1 for j in others)
    if has_names or (period.text.is_duplicated().any() and looks_long(columns, period)):
        return table, None  # A long table chooses its own value.
    others = [j for j in others if columns.keys[j] not in SERIES_RANKS or not columns.words[j]]
    fields = [j for j in others if columns.numeric[j]]
    names, keys = [columns.names[j] for j in fields], [columns.keys[j] for j in fields]
    if (wanted := reading.options.value) is not None:
        best = keys.index(key(wanted)) if key(wanted) in keys else None
    else:
        is_one = are_fields(names) or {"open", "high"} <= set(keys) or are_bars(table, fields)
        best = best_field(table, fields, names) if is_one else None
        # Y, NAV and VAL are tickers too, so one such name among others proves nothing.
        known = FIELD_WORDS.intersection(keys)
        if best is not None and len(keys) > 1 and known == {keys[best]} and len(keys[best]) < 4:
            best = None
    if best is None:
        return table, None
    reading.used.add("value")
    dropped = [j for j in others if j != fields[best]]
    # The chosen column may leave a gap behind it, which is not a break between two tables.
    kept = np.delete(np.arange(len(columns.names)), dropped)
    grid, rows = table.grid, np.arange(len(table.grid.kinds))
    cells = grid.written((rows[:, None] * len(columns.names) + kept).ravel())
    narrow = replace(
        grid, cells=cells, numbers=grid.numbers[:, kept], kinds=grid.kinds[:, kept], rewritten=[]
    )
    narrow.widths = None if grid.widths is None else np.full(len(rows), len(kept))
    body = table.body[(narrow.kinds[table.body] != EMPTY).any(axis=1)]
    header = [[row[j] for j in kept] for row in table.header]
    field = columns.name(fields[best]) if dropped else None
    return Table(narrow, header, table.header_rows, body, table.remarks), field


def _series_names(files: list[_File]) -> list[list[str]]:
    """The first way of naming under which no two files give one series for the same periods."""
    inner = [file.panel.series for file in files]
    if any(len(names) > 1 for names in inner):
        uses = Counter(name for names in inner for name in names)
        related = all(len(files) == 1 or 2 * sum(uses[n] > 1 for n in names) > len(names) for names in inner)
        if related and not _clash(files, inner):
            return inner
        raise ambiguous_file(
            [file.name for file in files], "or set `value` to the column that holds each file's one series"
        )
    paths = [PurePosixPath(_EXTENSION.sub("", file.name)) for file in files]
    # In AAPL/prices.csv and ticker=AAPL/part-0.txt, the folder is the name.
    by_folder = len({path.name for path in paths}) == 1 or are_parts([file.name for file in files])
    short = [(by_folder and path.parent.name.split("=")[-1]) or path.name for path in paths]
    given = [file.own_name or stem for file, stem in zip(files, short, strict=True)]
    for names in (given, short, list(map(str, paths))):
        if not _clash(files, each := [[name] for name in names]):
            return each
    raise ambiguous_file([file.name for file in files])


def _clash(files: list[_File], names: list[list[str]]) -> bool:
    """Whether a file repeats most periods of a series. Stretches of time may overlap a little."""
    seen: dict[str, list[_File]] = defaultdict(list)
    for file, own in zip(files, names, strict=True):
        for name in own:
            seen[name].append(file)
    for group in {tuple(group) for group in seen.values() if len(group) > 1}:
        periods: set[str] = set()
        for file in sorted(group, key=lambda file: -len(file.panel.index)):
            if 2 * len(periods.intersection(file.panel.index)) > len(file.panel.index):
                return True
            periods.update(file.panel.index)
    return False


def _check_fields(files: list[_File]) -> None:
    ranked = [(VALUE_RANKS.get(key(file.field or file.panel.series[0])), file) for file in files]
    kinds = {rank <= RETURN_RANK: file for rank, file in ranked if rank is not None and file.field}
    if len(kinds) > 1:
        raise InputError(
            "ambiguous_value",
            f"{quote(kinds[True].name)} would give returns and {quote(kinds[False].name)} prices. "
            "Name a column that every file has with `value`.",
        )


def _write_notes(files: list[_File], skipped: list[str], reading: Reading) -> None:
    def which(names: list[str]) -> str:
        return "each file" if len(names) == len(files) else listing(names, 3)

    reading.note(f"Joined {count(len(files), 'file')} by period: {listing([file.name for file in files])}.")
    if skipped:
        reading.note(f"Skipped {count(len(skipped), 'file')} with no values by period: {listing(skipped)}.")
    notes = defaultdict(list)
    for file in files:
        taken = [f"Took the column {quote(file.field)}. Set `value` for another."] if file.field else []
        for note in taken + file.panel.notes:
            notes[note].append(file.name)
    for note, names in sorted(notes.items(), key=lambda pair: -len(pair[1]))[:_MOST_NOTES]:
        reading.note(f"In {which(names)}: {note}")
    if len(notes) > _MOST_NOTES:
        reading.note(f"Left out {count(len(notes) - _MOST_NOTES, 'note')}. Set `sheet` to see one file's.")


def _spelled_alike(files: list[_File], reading: Reading) -> list[list[str]]:
    """Beside a file of months, quarters or years, a file with one date in each means the same periods."""
    if all(clocks := [file.panel.clocks() for file in files]):
        # One file may have been moved to UTC and the next not, so the clock is chosen again for them all.
        return [_with_offsets(*pair) for pair in filter(None, clocks)]
    indexes = [file.panel.index for file in files]
    spellings = (spelling_of(index[0]) for index in indexes)
    units = {spelling.unit if spelling else None for spelling in spellings}
    if len(units) != 2 or "day" not in units or None in units:
        return indexes
    (unit,) = filter(None, units - {"day"})
    calendars = list(filter(None, map(Calendar.of, indexes)))
    longer = [
        Dates(calendar.starts.astype(np.int64), unit).labels() if calendar.iso_starts is None else index
        for calendar, index in zip(calendars, indexes, strict=False)
    ]
    if len(longer) < len(indexes) or any(len(set(index)) < len(index) for index in longer):
        return indexes
    reading.note(f"Some files give the {unit}, so the others' dates were read as their {unit}.")
    return longer


def _with_offsets(utc: np.ndarray, local: np.ndarray) -> list[str]:
    minutes = (local - utc).astype("m8[m]").astype(np.int64).tolist()
    return [f"{time}{offset_text(offset)}" for time, offset in zip(local, minutes, strict=True)]


def _aligned(files: list[_File], names: list[list[str]], reading: Reading) -> Panel:
    columns = {name: j for j, name in enumerate(dict.fromkeys(name for own in names for name in own))}
    ends = np.cumsum([len(file.panel.index) for file in files])

    def place(row: int) -> str:
        return f"the file {quote(files[int(np.searchsorted(ends, row, side='right'))].name)}"

    labels = pl.concat([pl.Series(index, dtype=pl.String) for index in _spelled_alike(files, reading)])
    periods = parse_periods(labels, place, reading)
    rows = np.repeat(np.arange(ends[-1]), np.repeat(list(map(len, names)), np.diff(ends, prepend=0)))
    series = [
        np.tile([columns[name] for name in own], len(file.panel.index))
        for file, own in zip(files, names, strict=True)
    ]
    return from_cells(
        np.concatenate([file.panel.values.ravel() for file in files]),
        replace(periods, positions=periods.positions[rows]),
        np.concatenate(series),
        list(columns),
        lambda cell: place(int(rows[cell])),
        reading,
    )
