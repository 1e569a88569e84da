"""Chooses the column that names the series, where each row belongs to one: long and transposed tables."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from sparse_apca.ingest.reading import Reading, bad_option, listing, quote
from sparse_apca.ingest.structure.grid import Flags, Ints
from sparse_apca.ingest.structure.table import Columns
from sparse_apca.ingest.structure.vocabulary import SERIES_RANKS, are_fields, preferred_value
from sparse_apca.ingest.values.period_labels import factorize

# Below this share of distinct (period, name) pairs, repeats are the table's design and not a slip.
_MOSTLY = 0.7
_MOST_CANDIDATES = 24
_LONGEST_ALIAS = 200


@dataclass(frozen=True, eq=False)
class _Candidate:
    column: int
    names: pl.Series
    codes: Ints
    n_pairs: int
    n_blank: int


def choose_names(
    columns: Columns, candidates: list[int], periods: Ints, keep: Flags, reading: Reading
) -> tuple[pl.Series, Flags]:
    """Each kept row's series, and the rows to keep: fewer, where a column says which value a row holds.

    `periods` has a number for each row's period, and `keep` says which rows of the body count.
    """
    table, options = columns.table, reading.options
    given = None
    if options.series_column is not None:
        given = columns.pick("series_column", options.series_column, reading)
    candidates = sorted(candidates, key=lambda j: columns.keys[j] not in SERIES_RANKS)[:_MOST_CANDIDATES]
    texts = {j: table.text(j) for j in (candidates if given is None else [given, *candidates])}
    keep = keep & _rows_of_value(columns, {j: texts[j] for j in candidates if j != given}, reading)
    rows = np.flatnonzero(keep)
    periods = periods[rows]

    def measure(column: int, text: pl.Series) -> _Candidate:
        names, codes = factorize(text)
        n_pairs = pl.Series(periods * len(names) + codes).n_unique()
        return _Candidate(column, names, codes, n_pairs, int((text == "").sum()))

    def numbers_rows(one: _Candidate) -> bool:
        return bool(len(one.names) == len(rows) and np.ptp(periods) > 0)

    def rank(one: _Candidate) -> tuple[bool, bool, bool, int, int, int]:
        word = SERIES_RANKS.get(columns.keys[one.column], len(SERIES_RANKS))
        # A renamed company has two tickers, so the stable identifier is the one with fewer names.
        n_names = len(one.names) if one.n_pairs == most_pairs else len(rows)
        return (
            one.n_pairs < _MOSTLY * most_pairs,
            numbers_rows(one),
            one.n_blank > 0,
            n_names if word else 0,
            word,
            one.column,
        )

    measured = [measure(j, text.gather(rows)) for j, text in texts.items()]
    most_pairs = max(one.n_pairs for one in measured)
    best = measured[0] if given is not None else min(measured, key=rank)
    used, text = [best.column], best.names.gather(best.codes)
    while given is None and _repeats_by_design(best, periods):
        joined = [
            measure(one.column, _join_names(text, one.names.gather(one.codes)))
            for one in measured
            if one.column not in used and len(one.names) > 1 and not numbers_rows(one)
        ]
        better = max(joined, key=lambda one: (one.n_pairs, -len(one.names)), default=best)
        # The join must tell rows apart, and must not cut series into stretches, as a remark or a flag would.
        gains_much = better.n_pairs * _MOSTLY >= best.n_pairs
        is_tight = len(better.names) * _MOSTLY <= np.bincount(periods).max()
        if not (gains_much or (is_tight and better.n_pairs > best.n_pairs)):
            break
        best, text = better, better.names.gather(better.codes)
        used.append(best.column)
    reading.series_heading = columns.keys[best.column]
    if len(used) > 1:
        titles = " and ".join(map(columns.title, used))
        reading.note(
            f"No one column names the series, so {titles} were joined. Set `value` to take one indicator."
        )
    elif given is None:
        other = " Set `series_column` for another." if len(candidates) > 1 else ""
        reading.note(f"The series are named by {columns.title(best.column)}.{other}")
    return text, keep


def _repeats_by_design(names: _Candidate, periods: Ints) -> bool:
    """Whether names repeat within most periods, or very often. A few repeats are slips, and are refused later."""
    if names.n_pairs == len(periods):
        return False
    repeats = pl.Series(periods * len(names.names) + names.codes).is_duplicated().to_numpy()
    return names.n_pairs < _MOSTLY * len(periods) or 2 * len(set(periods[repeats])) > len(set(periods))


def _join_names(first: pl.Series, second: pl.Series) -> pl.Series:
    """Either may be blank, as the province of a country that has none is."""
    return (first + " / " + second).zip_with((first != "") & (second != ""), first + second)


def other_names(
    columns: Columns, candidates: list[int], rows: Ints, series: Ints, names: list[str]
) -> dict[str, list[str]]:
    """What the table's other identifiers call each series, as the tickers beside a PERMNO do.

    `series` gives the position in `names` for each of the body's `rows` that were read.
    """
    table, aliases = columns.table, dict[str, list[str]]()
    named = [j for j in candidates if columns.keys[j] in SERIES_RANKS]
    for j in named[:_MOST_CANDIDATES] if len(candidates) > 1 else []:
        pairs = pl.DataFrame({"series": series, "alias": table.grid.text(table.body[rows], j)})
        pairs = pairs.filter(pl.col("alias").str.len_chars().is_between(1, _LONGEST_ALIAS))
        pairs = pairs.unique(maintain_order=True)
        # A country or a sector is shared by many series, and a name changes only now and then.
        if pairs["alias"].n_unique() < _MOSTLY * pairs["series"].n_unique() or len(pairs) > 10 * len(names):
            continue
        for position, alias in pairs.iter_rows():
            if alias != names[position] and alias not in aliases.get(names[position], ()):
                aliases.setdefault(names[position], []).append(alias)
    return aliases


def _rows_of_value(columns: Columns, texts: dict[int, pl.Series], reading: Reading) -> Flags:
    """The rows of the indicator that `value` names, or of the preferred field. Otherwise all rows."""
    wanted = reading.options.value
    distinct = {j: text.unique(maintain_order=True) for j, text in texts.items()}
    if wanted is not None and "value" not in reading.used:
        reading.used.add("value")
        for text in texts.values():
            if (found := text.str.to_lowercase() == wanted.strip().lower()).any():
                return found.to_numpy()
        indicators = sorted((names for names in distinct.values() if len(names) > 1), key=len)[:1]
        choices = [name for names in indicators for name in names[:12]]
        choices += [columns.names[j] for j in np.flatnonzero(columns.numeric)[:8]]
        raise bad_option(
            f"`value` is {quote(wanted)}, which is neither a column of values nor an indicator in the file. "
            f"Give one of {listing(choices, 20)}."
        )
    for j, names in distinct.items():
        fields = names.to_list() if 1 < len(names) <= 12 and len(texts) > 1 else []
        best = preferred_value(fields) if are_fields(fields) else None
        # A column may be headed y, but a cell that says Y is a name or a yes.
        if best is not None and len(fields[best]) > 1:
            reading.note(
                f"Took {quote(fields[best])} of {listing(fields)} in {columns.title(j)}. "
                "Set `value` for another."
            )
            return (texts[j] == fields[best]).to_numpy()
    return np.ones(len(columns.table.body), dtype=bool)
