"""From a panel as it was read to the one that is fitted: a subset, a window and a transform."""

from dataclasses import dataclass, field, replace
from difflib import get_close_matches

import numpy as np

from sparse_apca.core.diagnostics.warnings import name_some
from sparse_apca.core.numerics.arrays import Floats
from sparse_apca.core.numerics.scaling import survey
from sparse_apca.core.result import Notice
from sparse_apca.core.selection.factor_count import default_max_factors
from sparse_apca.errors import InputError
from sparse_apca.panel.adjacent_rows import rows_after_gaps, transformed
from sparse_apca.panel.names import match_names
from sparse_apca.panel.panel import Panel
from sparse_apca.panel.periods import Calendar, span
from sparse_apca.panel.transforms import MAX_LAGS, codes_for, lags_of
from sparse_apca.schema.requests import FitRequest, Transform, fit_errors

RECENT_LABELS = 500  # enough to tell the calendar's trading days and hours


@dataclass(frozen=True, eq=False)
class Prepared:
    panel: Panel
    codes: list[int]
    last_rows: Floats
    """The last untransformed rows, from which a later change is computed."""
    recent_labels: list[str]
    warnings: list[Notice] = field(default_factory=list)
    request: FitRequest = field(default_factory=FitRequest)

    @property
    def transform(self) -> Transform:
        return self.request.transform


def prepare(panel: Panel, request: FitRequest) -> Prepared:
    if request.series is not None:
        panel = _subset(panel, list(map(str, request.series)))
    if not panel.values.size:
        with fit_errors():
            request.options().check_shape(*panel.values.shape)
    codes = codes_for(panel, request.transform)
    first, stop = _window(panel, request.start, request.end)
    lags = lags_of(codes)
    begin = max(first - lags, 0)  # the window's first change needs the periods before it
    after_gaps = [row - begin for row in rows_after_gaps(panel) if begin < row < stop] if lags else []
    levels = Panel(panel.index[begin:stop], panel.series, panel.values[begin:stop])
    index, values = levels.index[lags:], transformed(levels, codes, after_gaps)[lags:]

    notes = list(panel.notes)
    if lost := levels.index[first - begin : lags]:
        notes.append(
            f"The transform uses up the first {'period' if len(lost) == 1 else 'periods'}: {name_some(lost)}."
        )
    if (empty := np.isnan(values).all(1)).any():
        reason = "A change is never computed across a gap, so these" if lags else "These"
        dropped = name_some([index[row] for row in np.flatnonzero(empty)])
        notes.append(f"{reason} periods have no value and were left out: {dropped}.")
        index, values = [index[row] for row in np.flatnonzero(~empty)], values[~empty]
    if lags and (unknown := int((np.isnan(values) & ~np.isnan(levels.values[lags:][~empty])).sum())):
        notes.append(
            f"Values that come right after a gap in their series, and so have no change: {unknown:,}."
        )
    last_rows = levels.values[max([0, len(levels.index) - MAX_LAGS, *after_gaps]) :]
    return Prepared(
        Panel(index, panel.series, values, notes, aliases=panel.aliases),
        codes,
        last_rows,
        levels.index[-RECENT_LABELS:],
        list(panel.warnings),
        request,
    )


def settle(panel: Panel, request: FitRequest) -> FitRequest:
    """Refuse all that can be known to fail without fitting, and fill in the defaults that need the panel."""
    values, options = prepare(panel, request).panel.values, request.options()
    with fit_errors():
        n_usable = int(survey(values, options).usable.sum())
    max_factors = default_max_factors(len(values), n_usable)
    filled = {"standardize": request.standardizes, "max_factors": request.max_factors or max_factors}
    return request.model_copy(update=filled)


def _subset(panel: Panel, names: list[str]) -> Panel:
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
    values, calendar = panel.values[:, columns], Calendar.of(panel.index)
    # Weekends that only the other series had are no gap for these.
    closed = np.isnan(values).all(1) & (calendar.weekends if calendar else False)
    kept = np.flatnonzero(~closed)
    follows_empty = sorted(set(np.searchsorted(kept, panel.follows_empty).tolist()) - {len(kept)})
    return replace(
        panel,
        index=[panel.index[row] for row in kept],
        series=series,
        values=values[kept],
        transform_codes=codes,
        follows_empty=follows_empty,
    )


def _window(panel: Panel, start: str | int | None, end: str | int | None) -> tuple[int, int]:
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
