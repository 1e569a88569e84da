"""Tables with a row for each period and series, or for each year and series with the months across the top."""

import numpy as np
import polars as pl

from sparse_apca.errors import InputError
from sparse_apca.ingest.layouts.assemble import completed, from_cells
from sparse_apca.ingest.reading import Reading, count, listing, quote, sentence, shorten
from sparse_apca.ingest.structure.grid import EMPTY, NUMBER, Floats, Ints, build_grid
from sparse_apca.ingest.structure.header import ambiguous_value
from sparse_apca.ingest.structure.identifiers import choose_names, other_names
from sparse_apca.ingest.structure.period_column import PeriodColumn
from sparse_apca.ingest.structure.price_bars import best_field
from sparse_apca.ingest.structure.table import Columns, Table, no_data, run_one_way
from sparse_apca.ingest.structure.vocabulary import (
    FIELD_WORDS,
    MATURITY_WORDS,
    PERIOD_WORDS,
    RETURN_RANK,
    SERIES_RANKS,
    TICKER_RANK,
    VALUE_RANKS,
    key,
    names_time,
    preferred_value,
    unit_named,
)
from sparse_apca.ingest.values.numbers import blank_codes, declared_codes, parse_numbers
from sparse_apca.ingest.values.period_labels import Periods, factorize
from sparse_apca.ingest.values.summaries import find_summaries
from sparse_apca.ingest.values.year_parts import IN_A_YEAR, are_years, join_years, unit_of
from sparse_apca.panel.panel import Panel

_CRSP_CODES = [-44.0, -55.0, -66.0, -77.0, -88.0, -99.0]
_MOST_COLUMNS = 100


def looks_long(columns: Columns, period: PeriodColumn) -> bool:
    """Whether periods repeat beside a column that could name series, or the header says so."""
    table, keys = columns.table, columns.keys
    others = [j for j in np.flatnonzero(columns.filled).tolist() if j not in period.columns]
    named = [j for j in others if keys[j] in SERIES_RANKS and _can_name(columns, j)]
    n_periods, n_rows = period.text.n_unique(), len(period.text)
    if n_rows == 1 and len(others) == 2 and keys[others[0]] in MATURITY_WORDS - {"term"}:
        return True
    if named and any(keys[j] in VALUE_RANKS and not columns.words[j] for j in others):
        # A single series repeats no period, so there the header must leave no doubt.
        certain = any(SERIES_RANKS[keys[j]] <= TICKER_RANK and table.text(j).n_unique() == 1 for j in named)
        if certain or all(keys[j] in FIELD_WORDS or j in named for j in others) or n_periods < n_rows:
            return len(table.header) == 1 or n_periods < n_rows
    if n_periods > (n_rows - 1 if named and len(others) <= 3 else 0.75 * n_rows):
        return False
    # Names recur, unlike the remarks beside a wide table's repeated period.
    most = n_rows if named or n_periods == 1 else n_rows - 1
    return any(1 < table.text(j).n_unique() <= most for j in _identifiers(columns, period))


def _can_name(columns: Columns, column: int) -> bool:
    if not columns.numeric[column]:
        return bool(columns.words[column] or columns.dates[column])  # Futures are named as in MAR21.
    # GEO and RIC are tickers as well as words for an identifier.
    ticker = (
        len(columns.names[column]) == 3 and columns.names[column].isupper() and columns.keys[column] != "cik"
    )
    return columns.table.is_whole(column) and not ticker and not columns.is_row_index(column)


def _identifiers(columns: Columns, period: PeriodColumn) -> list[int]:
    others = [int(j) for j in np.flatnonzero(columns.filled) if j not in period.columns]
    first, last, n_others = others[:1], others[-1:], len(others)
    n_numeric = columns.numeric[others].sum()
    others = [j for j in others if columns.keys[j] not in FIELD_WORDS]
    found = [
        j for j in others if columns.words[j] or (columns.keys[j] in SERIES_RANKS and _can_name(columns, j))
    ]
    found += [j for j in others if columns.keys[j] in MATURITY_WORDS and j not in found + last]
    if len(others) > _MOST_COLUMNS or any(columns.keys[j] in SERIES_RANKS for j in found):
        return found
    # Numbers or dates under any other name identify series if they recur, but hardly ever within a period.
    _, periods = factorize(period.text)
    for j in others[:4]:
        if j in found or columns.keys[j] in PERIOD_WORDS or n_numeric == columns.numeric[j]:
            continue
        whole = _can_name(columns, j)
        if not (columns.numeric[j] or columns.dates[j]) or (found and not whole) or columns.is_row_index(j):
            continue
        names, codes = factorize(columns.table.text(j))
        pairs = pl.Series(periods * len(names) + codes).n_unique()
        # Prices recur too, but there are more of them than a period has rows.
        recur = len(names) <= 0.6 * len(codes) and (whole or len(names) <= 2 * np.bincount(periods).max())
        one_period = not found and n_others == 2 and j in first and not periods.any()
        in_order = one_period and len(codes) > 2 and run_one_way(columns.table.numbers(j))
        if (recur or in_order) and pairs >= 0.9 * len(codes):
            return [*found, j]
    return found


def read_long(columns: Columns, period: PeriodColumn | None, reading: Reading) -> Panel:
    """Read a table with a row for each period and series."""
    table, options = columns.table, reading.options
    if period is None:
        raise InputError(
            "no_period_column", "A long table needs a column of periods. Name it with `period_column`."
        )
    candidates = _identifiers(columns, period)
    taken = [*period.columns, *candidates]
    if options.series_column is not None:
        taken.append(columns.pick("series_column", options.series_column, reading))
    elif not candidates:
        raise InputError(
            "no_series_column",
            "A long table needs a column that names the series. Name it with `series_column`.",
        )
    value = _value_column(columns, taken, period, reading)
    candidates = [j for j in candidates if j != value]
    if not candidates and options.series_column is None:
        raise no_data()

    keep = (period.text != "").to_numpy() | (table.grid.kinds[table.body, value] != EMPTY)
    if not keep.any():
        raise no_data()
    names, keep = choose_names(columns, candidates, factorize(period.text)[1], keep, reading)
    summaries = find_summaries(period.text.filter(keep), reading)
    summarised = names.filter(summaries).unique().to_list()
    keep[np.flatnonzero(keep)[summaries]] = False
    names, rows = names.filter(~summaries), np.flatnonzero(keep)

    def place(i: int, _: int) -> str:
        row = int(rows[i])
        return f"{table.place(row)}, period {shorten(period.text[row])}, series {shorten(names[int(i)])}"

    crsp = "permno" in columns.keys or columns.keys[value] in ("ret", "retx", "dlyret", "mthret")
    is_return = VALUE_RANKS.get(columns.keys[value], RETURN_RANK + 1) <= RETURN_RANK
    values = parse_numbers(
        table.grid, table.body[rows], np.array([value]), place, reading, letters=crsp or is_return
    )[:, 0]
    # Returns in percent can really be -55.
    has_codes = crsp and is_return and np.isin(values[values < -1], _CRSP_CODES).all()
    blank_codes(values, declared_codes(table.remarks) + (_CRSP_CODES if has_codes else []), reading)
    if crsp and columns.keys[value] in ("prc", "priceorbidaskaverage"):
        _unsign_prices(values, reading)

    if (unnamed := (names == "").to_numpy()).any():
        if (orphans := unnamed & ~np.isnan(values)).any():
            raise InputError(
                "missing_series",
                f"{sentence(table.place(rows[orphans.argmax()]))} has a value but names no series. "
                "Fill the name in, or choose a complete column with `series_column`.",
            )
        if unnamed.all():
            raise no_data()
        keep[rows[unnamed]] = False
        rows, values, names = rows[~unnamed], values[~unnamed], names.filter(pl.Series(~unnamed))
    periods = period.parse(table, reading, keep, any_order=True)
    distinct, series = _one_spelling_each(*factorize(names), periods, reading)
    panel = from_cells(values, periods, series, distinct, lambda i: table.place(rows[i]), reading)
    if reading.limits.keep_blanks:
        for at in np.flatnonzero(np.isnan(values)):
            panel.blanks.setdefault(periods.labels[periods.positions[at]], []).append(distinct[series[at]])
    return completed(panel, other_names(columns, candidates, rows, series, distinct), summarised)


def _value_column(columns: Columns, taken: list[int], period: PeriodColumn, reading: Reading) -> int:
    wanted = reading.options.value
    if wanted is not None:
        by_name = [j for j, name in enumerate(columns.keys) if name and name == key(wanted)]
        if by_name or wanted.isdecimal():
            exact = wanted.strip() in columns.names or not by_name
            reading.used.add("value")
            return columns.pick("value", wanted, reading) if exact else by_name[0]
    with_numbers = np.flatnonzero(columns.table.counts[NUMBER] > 0).tolist()
    numeric = [
        j for j in with_numbers if j not in taken and not columns.dates[j] and not columns.is_row_index(j)
    ]
    timed = [j for j in numeric if names_time(columns.keys[j]) or unit_named(columns.keys[j])]
    numeric = [j for j in numeric if j not in timed or not columns.table.is_whole(j)] or numeric
    if not numeric:
        # Let the cells of a column that should hold the values be refused with their place.
        numeric = [j for j, name in enumerate(columns.keys) if name in VALUE_RANKS]
    if not numeric:
        raise no_data()
    if len(numeric) > 1 and preferred_value([columns.names[j] for j in numeric]) is None:
        numeric = _without_clocks(columns, numeric, period, reading)
    names = [columns.names[j] or str(j + 1) for j in numeric]
    best = 0 if len(numeric) == 1 else best_field(columns.table, numeric, names)
    if best is None:
        raise ambiguous_value(names)
    if len(numeric) > 1:
        reading.note(
            f"Took {quote(names[best])} of the value columns {listing(names)}. Set `value` for another."
        )
    return int(numeric[best])


def _without_clocks(
    columns: Columns, numeric: list[int], period: PeriodColumn, reading: Reading
) -> list[int]:
    """A column that counts the rows, or is the same for all series of a period, is no series' own value."""
    labels, periods = factorize(period.text)

    def is_clock(column: int) -> bool:
        numbers, by_period = columns.table.numbers(column), np.empty(len(labels))
        by_period[periods] = numbers
        counts = len(numbers) > 2 and columns.table.is_whole(column) and (np.diff(numbers) == 1).all()
        return bool(counts or (2 * len(labels) <= len(numbers) and (by_period[periods] == numbers).all()))

    clocks = list(filter(is_clock, numeric[:_MOST_COLUMNS]))
    if not 0 < len(clocks) < len(numeric):
        return numeric
    names = listing([columns.name(j) for j in clocks])
    reading.note(f"Dropped columns that count the rows or are the same for every series: {names}.")
    return [j for j in numeric if j not in clocks]


def _one_spelling_each(
    names: pl.Series, series: Ints, periods: Periods, reading: Reading
) -> tuple[list[str], Ints]:
    """AAPL and 'aapl' are one series, unless they share a period, as BCPC and BCpC do."""
    folded = names.str.normalize("NFKC").str.to_lowercase().str.replace_all(r"\s+", " ").str.strip_suffix(".")
    distinct, groups = factorize(folded)
    if len(distinct) == len(names):
        return names.to_list(), series
    cells = pl.DataFrame({"group": groups[series], "period": periods.positions, "series": series}).unique()
    clashing = cells.filter(cells.drop("series").is_duplicated())["group"].to_numpy()
    by_use = np.lexsort((-np.bincount(series), groups))
    usual = by_use[np.diff(groups[by_use], prepend=-1) > 0]
    target = np.where(np.isin(groups, clashing), np.arange(len(names)), usual[groups])
    if len(merged := np.flatnonzero(target != np.arange(len(names)))):
        reading.note(
            f"Read {listing(names.gather(merged).to_list())} as other spellings of "
            f"{listing(names.gather(target[merged]).to_list())}."
        )
    kept, series = factorize(names.gather(target[series]))
    return kept.to_list(), series


def _unsign_prices(prices: Floats, reading: Reading) -> None:
    if n_negative := int((prices < 0).sum()):
        np.abs(prices, out=prices)
        reading.note(
            f"Dropped the minus sign, CRSP's mark for a bid-ask midpoint, from {count(n_negative, 'price')}."
        )


def as_long(columns: Columns, period: PeriodColumn, reading: Reading) -> Table | None:
    """The table with a row for each series and month or quarter. None unless it has this shape."""
    table = columns.table
    is_yearly = len(period.columns) == 1 and are_years(table.numbers(period.columns[0]))
    if not is_yearly or reading.options.value is not None or len(columns.names) > 50:
        return None
    units = [unit_of(pl.Series([name]), expected=False) for name in columns.names]
    unit = next((unit for unit, n in IN_A_YEAR.items() if units.count(unit) == n), None)
    if unit is None:
        return None
    parts = np.flatnonzero([one == unit for one in units])
    others = [j for j in np.flatnonzero(columns.filled).tolist() if j not in (*parts, *period.columns)]
    labels = [j for j in others if not columns.numeric[j] or columns.keys[j] in SERIES_RANKS]
    reading.note(f"Each row was read as a year of one series, with its {unit}s across.")
    if dropped := [columns.name(j) for j in others if j not in labels]:
        reading.note(f"Dropped columns that are not {unit}s: {listing(dropped)}.")

    rows, across = np.repeat(table.body, len(parts)), np.tile(parts, len(table.body))
    periods = join_years(table.grid.numbers[rows, period.columns[0]], pl.Series(columns.names)[across], unit)
    cells = [periods, *(table.grid.text(rows, j) for j in labels), table.grid.text(rows, across)]
    by_row = np.arange(len(cells) * len(rows)).reshape(len(cells), -1).T.ravel()
    grid = build_grid(pl.concat(cells).gather(by_row), table.grid.lines[rows])
    grid.separator = table.grid.separator
    header = ["period", *(columns.names[j] for j in labels), "value"]
    return Table(grid, [header], [0], np.arange(len(rows)), table.remarks)
