"""Tells wide, long and transposed tables apart by their labels, never by their shape."""

from sparse_apca.ingest.layouts.long import as_long, looks_long, read_long
from sparse_apca.ingest.layouts.transposed import period_row, read_transposed
from sparse_apca.ingest.layouts.wide import read_wide
from sparse_apca.ingest.reading import Reading
from sparse_apca.ingest.structure.period_column import PeriodColumn, find_period_column
from sparse_apca.ingest.structure.table import Columns, Table, look_like_dates
from sparse_apca.ingest.structure.vocabulary import NAMING_WORDS, PERIOD_WORDS
from sparse_apca.panel.panel import Panel


def read_table(table: Table, reading: Reading) -> Panel:
    """Read a table in the layout that the options name, or else the one that its labels show."""
    options = reading.options
    reading.used.add("layout")
    columns = Columns(table)
    across = period_row(table) if options.layout in (None, "transposed") else None
    may_run_across = across is not None and options.period_column is None
    if options.layout == "transposed" or (may_run_across and not _periods_run_down(columns)):
        return read_transposed(table, across, reading)
    period = find_period_column(columns, reading)
    if options.layout is not None:
        long = options.layout == "long"
    else:
        long = options.series_column is not None or (period is not None and looks_long(columns, period))
        if long:
            reading.note("The table was read as long: each row holds one period of one series.")
    if long and period and (stacked := as_long(columns, period, reading)):
        columns = Columns(stacked)
        period = PeriodColumn([0], stacked.text(0), "period")
    return read_long(columns, period, reading) if long else read_wide(columns, period, reading)


def _periods_run_down(columns: Columns) -> bool:
    """Series can be named like periods: Tokyo's tickers, or the expiries of futures."""
    first = columns.leading()[0]
    if columns.dates[first]:
        return True
    if not columns.numeric[first] or columns.keys[first] in NAMING_WORDS:
        return any(columns.dates[j] and columns.keys[j] in PERIOD_WORDS for j in range(len(columns.keys)))
    return columns.keys[first] in PERIOD_WORDS or bool(look_like_dates(columns.table.numbers(first)).all())
