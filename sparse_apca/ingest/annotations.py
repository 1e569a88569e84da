"""The tables that go with a panel: groups of series, and dated events."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from sparse_apca.errors import InputError
from sparse_apca.ingest.formats.delimited import SPACES
from sparse_apca.ingest.formats.opening import grid_from_json, open_source
from sparse_apca.ingest.layouts.assemble import check_lengths
from sparse_apca.ingest.options import DEFAULT_LIMITS, NO_OPTIONS, ReadLimits, ReadOptions
from sparse_apca.ingest.reading import Reading, count, only_problems, quote, sentence
from sparse_apca.ingest.structure.grid import DATE, Grid, Ints, grid_with_header
from sparse_apca.ingest.structure.period_parts import complete_periods
from sparse_apca.ingest.structure.table import Columns, Table
from sparse_apca.ingest.structure.vocabulary import (
    PERIOD_WORDS,
    REMARK_WORDS,
    SERIES_RANKS,
    YEAR_WORDS,
    key,
    words_in_order,
)
from sparse_apca.ingest.values.period_labels import parse_mixed
from sparse_apca.ingest.values.spellings import POSSIBLE_DATE

# Each list is in order of preference.
SERIES_HEADINGS = ["series", "ticker", "symbol", "mnemonic", "fred", *SERIES_RANKS]
_GROUP = words_in_order(
    "group groups sector gicssector industry assetclass category class type region country "
    "gruppe groupe grupo sektor secteur branche"
)
_PERIOD = ["period", "date", "eventdate"]
_CATEGORY = words_in_order("category categories type eventtype kind class group topic tag tags")
_TEXT = words_in_order("text description headline event title news details comment note notes name")
_NO_CATEGORY = PERIOD_WORDS | REMARK_WORDS | {"url", "link"}


@dataclass(frozen=True)
class Records:
    """The rows of a small table, and its headings as `key` spells them."""

    grid: Grid
    keys: list[str]
    """The header, if there is one."""
    rows: Ints

    def named(self, words: Iterable[str], taken: Iterable[int | None] = ()) -> int | None:
        columns = {name: j for j, name in reversed(list(enumerate(self.keys))) if j not in taken}
        return next((columns[word] for word in words if word in columns), None)

    def named_like(self, words: list[str], taken: list[int | None]) -> int | None:
        """The column with one of these names, or else with one inside its name, as in 'Sector Name'."""
        longer = (name for word in words if len(word) > 3 for name in self.keys if word in name)
        return self.named([*words, *longer], taken)

    def free(self, taken: Iterable[int | None]) -> list[int]:
        """The filled columns that have no role yet, without the row numbers that pandas and R add."""
        filled = np.flatnonzero(self.grid.kinds[self.rows].any(axis=0)).tolist()
        numbering = len(filled) > 2 and self.keys[:1] == [""] and all(map(str.isdecimal, self.text(0)))
        return [j for j in filled if j not in taken and not (numbering and j == 0)]

    def text(self, column: int | None) -> list[str]:
        return [""] * len(self.rows) if column is None else self.grid.text(self.rows, column).to_list()

    def place(self, position: int) -> str:
        return self.grid.place(self.rows[position])


def read_groups(data: bytes, limits: ReadLimits = DEFAULT_LIMITS) -> dict[str, str]:
    """Each series' group. A series without one is left out."""
    with only_problems():
        reading = Reading(NO_OPTIONS, limits)
        grid = _upright(_open(data, reading, "groups"), reading)
        records = records_of(grid, {*SERIES_HEADINGS, *_GROUP}, "groups")
        series, group = _group_columns(records)
        groups: dict[str, str] = {}
        for i, (name, label) in enumerate(zip(records.text(series), records.text(group), strict=True)):
            if name and label and groups.setdefault(name, label) != label:
                raise InputError(
                    "invalid_groups",
                    f"{sentence(records.place(i))} of the groups puts {quote(name)} in {quote(label)}, "
                    f"but it is already in {quote(groups[name])}. Give each series one group.",
                )
        check_lengths([*groups, *groups.values()], "name in the groups")
        return groups


def _upright(grid: Grid, reading: Reading) -> Grid:
    """Turns a row of series over a row of groups into columns."""
    rows = [grid.row(row) for row in np.flatnonzero(grid.kinds.any(axis=1))[:4]]
    if not 1 < len(rows) < 4 or any(key(name) in _GROUP for name in rows[0]):
        return grid
    names, *pairs = zip(*rows, strict=True)
    if key(names[0]) in ("", *SERIES_HEADINGS) and key(names[1]) in _GROUP:
        return grid_with_header(names, pairs, reading)
    return grid


def _group_columns(records: Records) -> tuple[int, int]:
    series = records.named(SERIES_HEADINGS, [records.named(_GROUP)])
    group = records.named_like(_GROUP, [series])
    if series is None:
        series = next(iter(records.free([group])), None)
    if group is None:
        free = records.free([series])
        # Of several unnamed columns, the groups are the one whose labels recur.
        recurring = (
            j for j in free if 1 < len(set(labels := records.text(j)) - {""}) < sum(map(bool, labels))
        )
        group = free[0] if len(free) == 1 else next(recurring, None)
    if series is None or group is None:
        raise InputError(
            "invalid_groups", "The groups need a row for each series, and two columns: `series` and `group`."
        )
    return series, group


def read_events(
    data: bytes, *, day_first: bool | None = None, limits: ReadLimits = DEFAULT_LIMITS
) -> list[dict[str, str]]:
    """Each event's `period` (canonical), `category` and `text`. The last two may be empty."""
    reading = Reading(ReadOptions(day_first=day_first), limits)
    with only_problems():
        grid = _open(data, reading, "events")
        records = records_of(grid, {*_PERIOD, *PERIOD_WORDS, *_CATEGORY, *_TEXT}, "events", dated=True)
        period, labels = _event_periods(records)
        categories, texts = _event_words(records, period)
        if "" in labels:
            place = sentence(records.place(labels.index("")))
            raise InputError("invalid_events", f"{place} of the events has no period. Fill it in.")
        heading = records.keys[period] if records.keys else ""
        periods = parse_mixed(labels, lambda i: f"{records.place(i)} of the events", reading, heading=heading)
        return [
            {"period": p, "category": c, "text": t}
            for p, c, t in zip(periods, categories, texts, strict=True)
        ]


def canonical_labels(
    labels: list[str], day_first: bool | None = None, place: Callable[[int], str] = lambda i: f"label {i + 1}"
) -> list[str]:
    """Dates in their canonical spelling, each at its own granularity. Other labels stay as typed."""
    with only_problems():
        reading = Reading(ReadOptions(day_first=day_first), DEFAULT_LIMITS)
        return parse_mixed(labels, place, reading)


def _open(data: bytes, reading: Reading, what: str) -> Grid:
    source = open_source(data, reading)
    if isinstance(source, dict) and list(source) == [what] and isinstance(source[what], list | dict):
        source = source[what] if isinstance(source[what], dict) else grid_from_json(source[what], reading)
    if isinstance(source, Grid):
        return source
    if what == "groups" and all(isinstance(members, list) for members in source.values()):
        pairs = [[member, group] for group, members in source.items() for member in members]
    else:
        pairs = [list(pair) for pair in source.items()]
    header = ["series", "group"] if what == "groups" else ["period", "category"]
    if any(isinstance(cell, list | dict) for pair in pairs for cell in pair):
        raise InputError(
            f"invalid_{what}",
            f"The {what} must map each {header[0]} to its {header[1]}, or be a list of objects.",
        )
    return grid_with_header(header, pairs, reading)


def records_of(grid: Grid, words: set[str], what: str, dated: bool = False) -> Records:
    """Finds the header, if any, and leaves out titles and footers."""
    filled = np.count_nonzero(grid.kinds, axis=1)
    rows = np.flatnonzero(filled)
    top = {row: grid.row(row) for row in rows[:20].tolist()}

    def has_date(row: int) -> bool:
        return any(POSSIBLE_DATE.match(cell.lower()) for cell in grid.row(row))

    def hits(row: int) -> int:
        return len({key(cell) for cell in top[row]} & words - {"t"})

    header = next((row for row in top if hits(row) > 1 and not (dated and has_date(row))), None)
    if grid.has_header:
        header = 0
    if header is None and len(rows):
        first = next((row for row in top if filled[row] > 1), int(rows[0]))
        first_dated = next((row for row in top if dated and has_date(row)), None)
        if first_dated is not None:
            header = max((row for row in top if row < first_dated), default=None)
        elif hits(first):
            header = first
        else:
            rows = rows[rows >= first]
    if header is not None:
        rows = rows[rows > header]
    if (filled[rows] > 1).any():
        while filled[rows[-1]] == 1 and not (dated and has_date(rows[-1])):
            rows = rows[:-1]
    if not len(rows):
        raise InputError(f"invalid_{what}", f"The table of {what} has no rows. Fill it in, or leave it out.")
    if grid.widths is not None and header is not None and filled[header] > 1:
        width = grid.widths[header]
        long = grid.kinds[rows, width:].any(axis=1)
        if long.all() and len(rows) > 1 and grid.separator != ",":
            return Records(grid, ["", *map(key, grid.row(header)[:-1])], rows)  # R's row names.
        if long.any():
            raise InputError(
                f"invalid_{what}",
                f"{sentence(grid.place(rows[long.argmax()]))} of the {what} has more than the header's "
                f"{count(int(width), 'field')}. Quote any text that holds the separator.",
            )
    return Records(grid, [] if header is None else [key(cell) for cell in grid.row(header)], rows)


def _event_periods(records: Records) -> tuple[int, list[str]]:
    """The column of periods and its labels. A full date comes before a year or a weekday."""
    free = records.free([])
    dated = (j for j in free if (records.grid.kinds[records.rows, j] == DATE).mean() > 0.5)
    column = records.named(_PERIOD)
    if column is None:
        column = next(dated, None)
    if column is None and (year := records.named(YEAR_WORDS)) is not None:
        table = Table(records.grid, [records.keys], [], records.rows, [])
        return year, complete_periods(Columns(table), year)[1].to_list()
    if column is None:
        column = records.named(sorted(PERIOD_WORDS))
    if column is None:
        column = max(
            free, key=lambda j: sum(bool(POSSIBLE_DATE.match(cell.lower())) for cell in records.text(j)[:50])
        )
    return column, records.text(column)


def _event_words(records: Records, period: int) -> tuple[list[str], list[str]]:
    """Each event's category and text."""
    grid, rows = records.grid, records.rows
    if grid.separator in (SPACES, " ") and not records.keys and not grid.kinds[rows].all():
        # Lines of prose after a date were split into words.
        return records.text(None), [" ".join(filter(None, grid.row(row)[period + 1 :])) for row in rows]
    category = records.named_like(_CATEGORY, [period])
    text = records.named_like(_TEXT, [period, category])
    if category is None:
        # Other columns fill a role by position, if they hold words.
        wordy = (
            j
            for j in records.free([period, text])
            if not (records.keys and records.keys[j] in _NO_CATEGORY)
            and not (grid.kinds[rows, j] == DATE).any()
            and any(map(str.isalpha, "".join(records.text(j))))
        )
        category = next(wordy, None)
        text = next(wordy, None) if text is None else text
    return records.text(category), records.text(text)
