"""Parts of a panel: some of its series, or some of its periods."""

from dataclasses import replace
from difflib import get_close_matches
from itertools import compress

from sparse_apca.core.diagnostics.warnings import name_some
from sparse_apca.core.numerics.arrays import Bools
from sparse_apca.errors import InputError
from sparse_apca.panel.names import match_names
from sparse_apca.panel.panel import Panel
from sparse_apca.panel.periods import Calendar, span


def only_series(panel: Panel, names: list[str]) -> Panel:
    """The panel with these series alone, in this order. Raises `InputError` for a name that it lacks.

    The `names` may be aliases.
    """
    positions = match_names(names, panel.series, panel.aliases)
    if unknown := [name for name in names if name not in positions]:
        close = get_close_matches(unknown[0][:100], panel.series, n=1)
        hint = f"Did you mean {close[0]}?" if close else f"It has {name_some(panel.series)}."
        raise InputError(
            "unknown_series", f"series names {name_some(unknown)}, which the panel lacks. {hint}"
        )
    columns = [positions[name] for name in dict.fromkeys(names)]
    codes = panel.transform_codes and [panel.transform_codes[column] for column in columns]
    series = [panel.series[column] for column in columns]
    return replace(panel, series=series, values=panel.values.take(columns, axis=1), transform_codes=codes)


def only_periods(panel: Panel, rows: slice | Bools) -> Panel:
    """The panel with some periods alone. The values are copied only if the periods are not consecutive."""
    if not isinstance(rows, slice) and rows.any():
        first, n_kept = int(rows.argmax()), int(rows.sum())
        rows = slice(first, first + n_kept) if rows[first : first + n_kept].all() else rows
    index = panel.index[rows] if isinstance(rows, slice) else list(compress(panel.index, rows))
    return replace(panel, index=index, values=panel.values[rows], follows_empty=[])


def window_rows(panel: Panel, start: str | int | None, end: str | int | None) -> tuple[int, int]:
    """The first row of a window, and the row after its last.

    `start` and `end` are dates or labels, or None for no bound. A year or a month counts whole.
    """
    calendar = None if start is None and end is None else Calendar.of(panel.index)
    extent = f"The panel runs from {panel.index[0]} to {panel.index[-1]}."

    def rows(field: str, label: str) -> range:
        if calendar and (covered := span(label)):
            return calendar.rows_dated_in(covered)
        if label in panel.index:
            return range(row := panel.index.index(label), row + 1)
        expected = "a date such as 2008-10-13, 2008-10 or 2008" if calendar else "one of the panel's labels"
        raise InputError("invalid_window", f"{field} is '{label}', and must be {expected}. {extent}")

    first = 0 if start is None else rows("start", str(start)).start
    stop = len(panel.index) if end is None else rows("end", str(end)).stop
    if first >= stop:
        raise InputError("empty_window", f"No period lies between start and end. {extent} Widen the window.")
    return first, stop
