"""Names the series of a wide table from its header, which may have several rows."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from sparse_apca.errors import Error, InputError
from sparse_apca.ingest.reading import Reading, bad_option, listing, quote, sentence
from sparse_apca.ingest.structure.grid import Flags, Ints
from sparse_apca.ingest.structure.price_bars import are_bars, best_field
from sparse_apca.ingest.structure.table import Table
from sparse_apca.ingest.structure.vocabulary import (
    ATTRIBUTE_WORDS,
    PERIOD_WORDS,
    SERIES_RANKS,
    TRANSFORM_WORDS,
    are_fields,
    key,
    preferred_value,
)

_MOST_JOINED = 5
_CODE = re.compile(r"[1-7](\.0*)?")
_TUPLE = re.compile(r"\('(?P<a>.+)', '(?P<b>.+)'\)")
_JOINED = [
    _TUPLE,
    re.compile(r"(?P<a>.+?)[._ ](?P<b>(?i:adj(?:usted)?[._ ])?[^._ ]+)"),
    re.compile(r"(?P<a>(?i:adj(?:usted)?[._ ])?[^._ ]+)[._ ](?P<b>.+)"),
]


@dataclass(frozen=True)
class Series:
    """The columns of a wide table that are read, and what each is called."""

    columns: Ints
    names: list[str]
    transform_codes: list[int | None] | None = None
    aliases: dict[str, list[str]] = field(default_factory=dict)
    """What the header's other rows of identifiers call each series."""


@dataclass(frozen=True, eq=False)
class _Level:
    place: str
    label: str
    """The row's own name, in the column of periods."""
    cells: list[str]
    spread: list[str]
    """The cells, with each name carried rightwards over the blanks that a merged cell leaves."""
    is_wrapped: bool = False
    """Whether its words only begin names that go on below them, each in its own column."""

    @property
    def is_numeric(self) -> bool:
        return all(re.fullmatch(r"[-\d.]*", cell) for cell in self.cells)

    @property
    def names_all(self) -> bool:
        return len(set(self.cells) - {""}) == len(self.cells)


def name_series(table: Table, columns: Ints, label_column: int | None, reading: Reading) -> Series:
    """Name the columns of values. Where each series has several fields, keep one.

    Over the `label_column`, which holds the periods, each row of the header may say what it holds.
    """
    levels = [_level(table, i, columns, label_column) for i in range(len(table.header))]
    levels = [level for level in levels if any(level.spread)]
    if not levels:
        reading.note("No header names the series, so they are called series_1, series_2 and so on.")
        return Series(columns, [f"series_{j + 1}" for j in range(len(columns))])
    codes = _take_transform_codes(levels, reading)
    levels = [_unless_wrapped(level, levels) for level in levels]
    stacked = _split_joined(levels[0]) if len(levels) == 1 else levels
    keep, names, used = _by_field(table, columns, stacked, reading) or _by_name(levels, reading)
    for level in levels:
        if level.place not in used:
            cells = listing([cell for cell in (level.label, *level.cells[:6]) if cell], 7)
            reading.note(f"Skipped {level.place} of the header: {cells}.")
    if unnamed := [i for i, name in enumerate(names) if not name]:
        for i in unnamed:
            names[i] = f"series_{keep[i] + 1}"
        reading.note(f"Columns without a name are called {listing([names[i] for i in unnamed])}.")
    reading.series_heading = next((key(level.label) for level in levels if level.place in used), "")
    others = [level for level in levels if level.place not in used and key(level.label) in SERIES_RANKS]
    others = [level for level in others if len({level.cells[j] for j in keep}) > 0.7 * len(keep)]
    aliases = {
        name: known
        for name, j in zip(names, keep, strict=True)
        if others and (known := [level.cells[j] for level in others if 0 < len(level.cells[j]) <= 200])
    }
    return Series(columns[keep], names, [codes[j] for j in keep] if codes else None, aliases)


def _level(table: Table, index: int, columns: Ints, label_column: int | None) -> _Level:
    row = table.header[index]
    label = "" if label_column is None else row[label_column]
    spread, last = [], ""
    above = table.header[index - 1] if index else [""] * len(row)
    for j, cell in enumerate(row):
        # Bloomberg puts a ticker over its dates, with nothing over the values beside them.
        is_label = j == label_column and (key(cell) in PERIOD_WORDS or any(row[j + 1 : j + 2]))
        # A merged cell ends where a merged one above it does.
        ends = j > 1 and above[j] and not above[j - 1]
        last = "" if is_label else cell or ("" if ends else last)
        spread.append(last)
    place = table.grid.place(table.header_rows[index])
    return _Level(place, label, [row[j] for j in columns.tolist()], [spread[j] for j in columns.tolist()])


def _unless_wrapped(level: _Level, levels: list[_Level]) -> _Level:
    """A word reaches over the blanks beside it only if it heads a group, or those columns need it for a name."""
    if level.spread == level.cells or level is levels[-1]:
        return level
    own = list(zip(*(one.cells for one in levels), strict=True))
    if len(set(own)) < len(own) or not all(map(any, own)):
        return level
    below = list(zip(*(one.cells for one in levels[levels.index(level) + 1 :]), strict=True))
    sizes, uses = Counter(level.spread), Counter(below)
    members_recur = min(sizes.values()) > 1 and 2 * sum(uses[one] > 1 for one in below) > len(below)
    of_fields = all(are_fields([cell]) for cell in levels[-1].cells)
    is_one_group = len(sizes) == 1 and len(uses) == len(below)
    is_tree = sum(one.spread != one.cells for one in levels) > 1 and all(own[0])
    if all(level.spread) and (members_recur or of_fields or is_one_group or is_tree):
        return level
    return replace(level, spread=level.cells, is_wrapped=True)


def _take_transform_codes(levels: list[_Level], reading: Reading) -> list[int | None] | None:
    for level in levels[1:]:
        named = key(level.label) in TRANSFORM_WORDS
        # Under names that repeat, such numbers are more likely maturities.
        unlabelled = not level.label and levels[0].names_all
        if named or (unlabelled and all(_CODE.fullmatch(cell) for cell in level.cells)):
            levels.remove(level)
            reading.note(
                f'{sentence(level.place)} holds transformation codes, which `transform: "fred"` applies.'
            )
            return [int(cell[0]) if _CODE.fullmatch(cell) else None for cell in level.cells]
    return None


def _split_joined(level: _Level) -> list[_Level]:
    """Makes two rows of names such as AAPL.Close, Close_AAPL or ('Close', 'AAPL')."""
    for pattern in _JOINED if max(map(len, level.cells)) < 200 else []:
        if not pattern.fullmatch(level.cells[0]):
            continue
        matches = [match for cell in level.cells if (match := pattern.fullmatch(cell))]
        halves = [[match[half] for match in matches] for half in "ab"]
        distinct = [set(half) for half in halves]
        n_fields = max((len(half) for half in distinct if all(are_fields([one]) for one in half)), default=0)
        # Only a tuple is surely two names. Otherwise both halves must recur.
        crossed = n_fields > 1 and max(map(len, distinct)) < len(matches)
        if len(matches) == len(level.cells) and (crossed or (n_fields and pattern is _TUPLE)):
            return [_Level(level.place, "", half, half) for half in halves]
    return [level]


def _by_field(
    table: Table, columns: Ints, levels: list[_Level], reading: Reading
) -> tuple[list[int], list[str], set[str]] | None:
    """Where one row names series and another their fields, takes one field of each series."""
    wanted = reading.options.value
    for fields in levels if len(levels) > 1 else []:
        distinct = list(dict.fromkeys(fields.spread))
        asked = [name for name in distinct if wanted is not None and key(name) == key(wanted)]
        recur = 2 * len(distinct) <= len(columns) and len(distinct) <= 12
        firsts = columns[[fields.spread.index(name) for name in distinct] if recur else []]
        if not asked and not are_fields(distinct) and not are_bars(table, firsts):
            continue
        others = [
            level for level in levels if level is not fields and key(level.label) not in ATTRIBUTE_WORDS
        ]
        if not others or key(fields.label) in ("ticker", "symbol"):
            continue
        series = max(others, key=lambda level: (len(set(level.spread)), key(level.label) in SERIES_RANKS))
        if series.is_wrapped:
            continue
        places = {series.place}
        if joined := _join_until_distinct(series, others, fields.spread):
            series, places = _Level(series.place, "", joined[0], joined[0]), joined[1]
        if len(distinct) == 1 and len(set(series.spread)) < len(series.spread):
            continue
        if wanted is not None and not asked:
            raise bad_option(
                f"`value` is {quote(wanted)}, but the header has {listing(distinct)}. Give one of these."
            )
        if not asked and len(set(series.spread)) == len(series.spread):
            return list(range(len(series.spread))), list(series.spread), places
        best = distinct.index(asked[0]) if asked else best_field(table, firsts, distinct)
        if best is None:
            raise ambiguous_value(distinct)
        reading.used.add("value")
        if not asked:
            best = _fullest(distinct, best, fields, series)
            reading.note(
                f"Took {quote(distinct[best])} of the fields {listing(distinct)}. Set `value` for another."
            )
        keep = [j for j, name in enumerate(fields.spread) if name == distinct[best]]
        names = [series.spread[j] for j in keep]
        if lost := sorted(set(series.spread) - set(names)):
            reading.note(f"Dropped {listing(lost)}, for want of a column {quote(distinct[best])}.")
        return keep, names, {fields.place, *places}
    return None


def _fullest(distinct: list[str], best: int, fields: _Level, series: _Level) -> int:
    """yfinance adds an 'Adj Close' for failed tickers alone; a field must cover most series."""
    n_series = len(set(series.spread))
    common = preferred_value([name if 2 * fields.spread.count(name) > n_series else "" for name in distinct])
    return best if common is None else common


def ambiguous_value(names: list[str]) -> Error:
    """The refusal of series with several values, of which none is the obvious one."""
    return InputError(
        "ambiguous_value",
        f"Each series has several values, {listing(names, 20)}, and none is a return or a closing price. "
        "Name the one to read with `value`.",
    )


def _by_name(levels: list[_Level], reading: Reading) -> tuple[list[int], list[str], set[str]]:
    def score(level: _Level) -> tuple[int, ...]:
        label = key(level.label)
        describes = label in ATTRIBUTE_WORDS or (
            level.is_numeric and level is not levels[0] and label not in PERIOD_WORDS
        )
        n_names = len(set(level.cells) - {""})
        # A title with commas in it is split into cells too.
        prose = " " in level.label or (level.label.istitle() and all(map(str.islower, level.cells)))
        return (
            not describes,
            n_names,
            label in PERIOD_WORDS,
            label in SERIES_RANKS,
            not level.is_numeric,
            not prose,
        )

    best = max(levels, key=score)
    everything = list(range(len(best.cells)))
    if best.names_all:
        return everything, list(best.cells), {best.place}
    naming = [level for level in levels if score(level)[0]]
    stacks = [list(filter(None, cells)) for cells in zip(*(level.cells for level in naming), strict=True)]
    names = [" / ".join(stack) for stack in stacks]
    # Each column has its name on one row or another, or wrapped over several.
    unwrapped = set(zip(*(level.cells for level in naming if not level.is_wrapped), strict=True))
    n_words = sum(bool(cell) for level in naming if level.is_wrapped for cell in level.cells)
    # A lone word that no name needs is more likely a title.
    are_own = all(len(stack) == 1 for stack in stacks) or n_words > (len(unwrapped) == len(names))
    if names and are_own and len(set(names)) == len(names):
        return everything, names, {level.place for level in naming}
    # Rows of units or maturities join the names only if nothing else tells the columns apart.
    for usable in (naming, levels):
        if joined := _join_until_distinct(best, usable, [""] * len(everything)):
            rows = " and ".join(level.place for level in levels if level.place in joined[1])
            reading.note(f"The names join {rows}. Set `value` to take one field.")
            return everything, *joined
    lone = len(everything) == 1
    return everything, list(best.spread if lone else best.cells), {best.place}


def _join_until_distinct(
    best: _Level, levels: list[_Level], fields: list[str]
) -> tuple[list[str], set[str]] | None:
    """Joins the fewest other rows to the best one that tell apart the columns of each field."""

    def are_distinct(names: list[str]) -> bool:
        return len(set(zip(names, fields, strict=True))) == len(fields)

    if best not in levels or (any(fields) and are_distinct(best.spread)):
        return None
    others = [level for level in levels if level is not best][-_MOST_JOINED:]
    for size in range(1, len(others) + 1):
        for chosen in combinations(others, size):
            *upper, lowest = sorted([best, *chosen], key=levels.index)
            rows = [*(level.spread for level in upper), lowest.spread if any(fields) else lowest.cells]
            names = [" / ".join(filter(None, cells)) for cells in zip(*rows, strict=True)]
            if are_distinct(names):
                return names, {level.place for level in (*upper, lowest)}
    return None


def all_named(table: Table) -> Flags:
    """Which columns have anything in the header."""
    named = np.zeros(table.counts.shape[1], dtype=bool)
    for row in table.header:
        named |= np.array([bool(cell) for cell in row])
    return named
