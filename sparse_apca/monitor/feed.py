"""Two mishaps of a daily feed: a date that one row cannot settle, and a row that was sent under a wrong date."""

from collections.abc import Callable, Sequence

import numpy as np

from sparse_apca.errors import ConflictError, InputError
from sparse_apca.ingest.options import ReadOptions
from sparse_apca.monitor.rows import take
from sparse_apca.panel.panel import Panel


def read_rows(read: Callable[[ReadOptions], Panel], options: ReadOptions, notes: Sequence[str]) -> Panel:
    """Read new rows. A date such as 01/02/2024 is read in the order that the history's dates showed.

    Parameters
    ----------
    read : Reads the rows with some options.
    options : The caller's.
    notes : Those of the monitor's settings, which say how its history was read.
    """
    try:
        return read(options)
    except InputError as error:
        said = [note for note in notes if note.startswith("Dates were read ")]
        orders = {order for order in ("day", "month") for note in said if f" read {order} first" in note}
        if error.code != "ambiguous_date" or options.day_first is not None or len(orders) != 1:
            raise
    (order,) = orders
    rows = read(options.model_copy(update={"day_first": order == "day"}))
    rows.notes.append(f"Dates were read {order} first, as in the monitor's history.")
    return rows


def without_period(history: Panel, position: int, n_replayed: int) -> Panel:
    """The history without one appended period, and without any series that only it had.

    Parameters
    ----------
    history : Every period that the monitor has accepted.
    position : Where that period is.
    n_replayed : How many first periods the monitor was created from. One of those raises `ConflictError`.
    """
    if position < n_replayed:
        raise ConflictError(
            "period_in_history",
            f"{history.index[position]} belongs to the history that the monitor was created from, and only an "
            "appended period can be removed. Correct its values, or create the monitor again.",
        )
    rest = take(history, [at for at in range(len(history.index)) if at != position])
    seen = np.flatnonzero(~np.isnan(rest.values).all(0))
    return Panel(rest.index, [rest.series[at] for at in seen], rest.values.take(seen, axis=1))
