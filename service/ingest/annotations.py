"""The tables that go with a panel: groups of series, and dated events."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from service.ingest.grid import Grid, Ints, grid_from_rows
from service.ingest.labels import parse_mixed
from service.ingest.options import DEFAULT_LIMITS, NO_OPTIONS, ReadLimits, ReadOptions
from service.ingest.reading import Reading, count, only_problems, quote, sentence
from service.ingest.sources import grid_from_json, open_source
from service.ingest.spellings import POSSIBLE_DATE
from service.ingest.vocabulary import PERIOD_WORDS, SERIES_RANKS, key
from worker.problems import ProblemError

# Each list is in order of preference.
_SERIES = ["series", "ticker", "symbol", *SERIES_RANKS]
_GROUP = [
    "group",
    "groups",
    "sector",
    "gicssector",
    "industry",
    "category",
    "class",
    "type",
    "region",
    "country",
]
_PERIOD = ["period", "date", "eventdate", *sorted(PERIOD_WORDS)]
_CATEGORY = ["category", "categories", "type", "eventtype", "kind", "class", "group", "topic", "tag", "tags"]
_TEXT = [
    "text",
    "description",
    "headline",
    "event",
    "title",
    "news",
    "details",
    "comment",
    "note",
    "notes",
    "name",
]


@dataclass(frozen=True)
class _Records:
    grid: Grid
    keys: list[str]
    """The header, if there is one."""
    rows: Ints

    def named(self, words: Iterable[str], taken: Iterable[int | None] = ()) -> int | None:
        columns = {name: j for j, name in reversed(list(enumerate(self.keys))) if j not in taken}
        return next((columns[word] for word in words if word in columns), None)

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
        records = _records(_open(data, Reading(NO_OPTIONS, limits), "groups"), {*_SERIES, *_GROUP}, "groups")
        group = records.named(_GROUP)
        series = records.named(_SERIES, [group])
        free = iter(records.free([series, group]))
        series = next(free, None) if series is None else series
        group = next(free, None) if group is None else group
        if series is None or group is None:
            raise ProblemError("invalid_groups", "The groups need two columns: `series` and `group`.")
        groups: dict[str, str] = {}
        for i, (name, label) in enumerate(zip(records.text(series), records.text(group), strict=True)):
            if name and label and groups.setdefault(name, label) != label:
                raise ProblemError(
                    "invalid_groups",
                    f"{sentence(records.place(i))} of the groups puts {quote(name)} in {quote(label)}, "
                    f"but it is already in {quote(groups[name])}. Give each series one group.",
                )
        return groups


def read_events(
    data: bytes, *, day_first: bool | None = None, limits: ReadLimits = DEFAULT_LIMITS
) -> list[dict[str, str]]:
    """Each event's `period` (canonical), `category` and `text`. The last two may be empty."""
    reading = Reading(ReadOptions(day_first=day_first), limits)
    with only_problems():
        records = _records(
            _open(data, reading, "events"), {*_PERIOD, *_CATEGORY, *_TEXT}, "events", dated=True
        )
        period = _period_column(records)
        category = records.named(_CATEGORY, [period])
        text = records.named(_TEXT, [period, category])
        # Other columns fill a role by position, unless they hold only signs or numbers.
        wordy = (
            j
            for j in records.free([period, category, text])
            if any(map(str.isalpha, "".join(records.text(j))))
        )
        if category is None:
            category = next(wordy, None)
            text = next(wordy, None) if text is None else text
        labels, categories, texts = records.text(period), records.text(category), records.text(text)
        if "" in labels:
            place = sentence(records.place(labels.index("")))
            raise ProblemError("invalid_events", f"{place} of the events has no period. Fill it in.")
        periods = parse_mixed(labels, lambda i: f"{records.place(i)} of the events", reading)
        return [
            {"period": p, "category": c, "text": t}
            for p, c, t in zip(periods, categories, texts, strict=True)
        ]


def canonical_labels(labels: list[str], day_first: bool | None = None) -> list[str]:
    """Dates in their canonical spelling, each at its own granularity. Other labels stay as typed."""
    with only_problems():
        reading = Reading(ReadOptions(day_first=day_first), DEFAULT_LIMITS)
        return parse_mixed(labels, lambda i: f"event {i + 1}", reading)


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
        raise ProblemError(
            f"invalid_{what}",
            f"The {what} must map each {header[0]} to its {header[1]}, or be a list of objects.",
        )
    grid = grid_from_rows([header, *pairs], reading, 0)
    grid.has_header = True
    return grid


def _records(grid: Grid, words: set[str], what: str, dated: bool = False) -> _Records:
    """Finds the header, if any, and leaves out titles and footers."""
    filled = np.count_nonzero(grid.kinds, axis=1)
    rows = np.flatnonzero(filled)
    top = {row: grid.row(row) for row in rows[:20].tolist()}

    def has_date(row: int) -> bool:
        return any(POSSIBLE_DATE.match(cell.lower()) for cell in grid.row(row))

    def hits(row: int) -> int:
        return len({key(cell) for cell in top[row]} & words - {"t"})

    header = (
        0
        if grid.has_header
        else next((row for row in top if hits(row) > 1 and not (dated and has_date(row))), None)
    )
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
        raise ProblemError(
            f"invalid_{what}", f"The table of {what} has no rows. Fill it in, or leave it out."
        )
    if grid.widths is not None and header is not None and filled[header] > 1:
        width = grid.widths[header]
        long = grid.kinds[rows, width:].any(axis=1)
        if long.all() and len(rows) > 1 and grid.separator != ",":
            return _Records(grid, ["", *map(key, grid.row(header)[:-1])], rows)  # R's row names.
        if long.any():
            raise ProblemError(
                f"invalid_{what}",
                f"{sentence(grid.place(rows[long.argmax()]))} of the {what} has more than the header's "
                f"{count(int(width), 'field')}. Quote any text that holds the separator.",
            )
    return _Records(grid, [] if header is None else [key(cell) for cell in grid.row(header)], rows)


def _period_column(records: _Records) -> int:
    named = records.named(_PERIOD)
    if named is not None:
        return named
    free = records.free([])
    return max(
        free, key=lambda j: sum(bool(POSSIBLE_DATE.match(cell.lower())) for cell in records.text(j)[:50])
    )
