"""A portfolio's weights: one for each series, or a table of dates × series."""

from dataclasses import replace
from itertools import zip_longest
from typing import Any

import numpy as np
import orjson

from sparse_apca.errors import InputError
from sparse_apca.ingest.annotations import SERIES_HEADINGS, Records, records_of
from sparse_apca.ingest.formats.opening import grid_from_json, open_source
from sparse_apca.ingest.layouts.assemble import check_lengths
from sparse_apca.ingest.options import DEFAULT_LIMITS, NO_OPTIONS, ReadLimits
from sparse_apca.ingest.panels import read_panel
from sparse_apca.ingest.reading import Reading, only_problems, quote
from sparse_apca.ingest.structure.grid import DATE, NUMBER, Grid, grid_with_header
from sparse_apca.ingest.structure.vocabulary import key, words_in_order
from sparse_apca.ingest.values.numbers import parse_numbers
from sparse_apca.panel.panel import Panel
from sparse_apca.schema.requests import LARGEST_WEIGHT, MOST_PORTFOLIOS

_WEIGHT = words_in_order(
    "weight weights gewicht poids peso allocation exposure marketvalue value amount position"
)
_PORTFOLIO = ["portfolio", "book"]
_PERIOD = {"period", "date", "asof"}
_FORMS = 'Send {"weights": {"XOM": 0.6, "APA": 0.4}}, a table of series and weight, or one of dates × series.'


def read_weights(data: bytes, limits: ReadLimits = DEFAULT_LIMITS) -> Panel:
    """Weights as a panel with no gaps. If they are not dated, it has one row and an empty index."""
    if not data.strip():
        raise InputError("invalid_weights", f"There are no weights. {_FORMS}")
    reading = Reading(NO_OPTIONS, limits)
    with only_problems():
        source: Any = open_source(data, reading)
        if isinstance(source, dict) and "weights" in source:
            if others := [name for name in source if name != "weights"]:
                raise InputError("invalid_request", f"{others[0][:80]}: unknown field. Send only weights.")
            source = _by_rows(source["weights"])
            if not (isinstance(source, list | dict) and source):
                raise InputError("invalid_weights", f"There are no weights. {_FORMS}")
            data = orjson.dumps(source)
            source = grid_from_json(source, reading) if isinstance(source, list) else source
        weights = _from_grid(source, reading) if isinstance(source, Grid) else _from_mapping(source)
    if weights is None:
        weights = _dated(data, limits)
    if not 0 < np.abs(weights.values).max(initial=0) <= LARGEST_WEIGHT:
        raise InputError(
            "invalid_weights", f"Give a weight that is not zero, and none over {LARGEST_WEIGHT:g}."
        )
    return weights


def read_undated_weights(data: bytes, limits: ReadLimits = DEFAULT_LIMITS) -> dict[str, float]:
    """Each series' weight, for a monitor."""
    weights = read_weights(data, limits)
    if len(weights.index) > 1:
        raise InputError(
            "invalid_weights",
            "A monitor's weights apply from its next period, so they take no dates. Send the latest alone.",
        )
    return _by_series(weights)


def read_portfolios(data: bytes, limits: ReadLimits = DEFAULT_LIMITS) -> Any:
    """A monitor's field `portfolios`, from that field's JSON or from a table. A lone one is named `main`."""
    reading = Reading(NO_OPTIONS, limits)
    with only_problems():
        source = open_source(data, reading)
        if isinstance(source, dict) and all(isinstance(one, dict) for one in source.values()):
            return source.get("portfolios", source)
        if isinstance(source, Grid):
            records = records_of(source, {*SERIES_HEADINGS, *_WEIGHT, *_PORTFOLIO}, "weights")
            if (column := records.named(_PORTFOLIO)) is not None:
                names = np.array(records.text(column))
                found = {
                    name: _from_records(replace(records, rows=records.rows[names == name]), reading, column)
                    for name in list(dict.fromkeys(names.tolist()))[: MOST_PORTFOLIOS + 1]
                }
                return {name: _by_series(weights) for name, weights in found.items()}
    return {"main": read_undated_weights(data, limits)}


def _by_rows(table: Any) -> Any:
    """Turn {"series": […], "weight": […]} into a list of rows. Anything else stays as it is."""
    if not (isinstance(table, dict) and any(key(name) in _WEIGHT for name in table)):
        return table
    if not all(isinstance(one, list) for one in table.values()):
        return table
    return [dict(zip(table, row, strict=True)) for row in zip_longest(*table.values())]


def _dated(data: bytes, limits: ReadLimits) -> Panel:
    try:
        weights = read_panel(data, NO_OPTIONS, limits)
    except InputError as error:  # its remedy may be a reading option, and weights take none
        plain = "Weights take no reading options, so write rows such as date,XOM,APA and 2024-01-31,0.6,0.4."
        detail = f"The table of dated weights cannot be read. {error.detail} {plain}"
        raise type(error)(error.code, detail) from None
    return replace(weights, values=np.nan_to_num(weights.values))


def _by_series(weights: Panel) -> dict[str, float]:
    return dict(zip(weights.series, weights.values[0].tolist(), strict=True))


def _from_mapping(given: dict[str, Any]) -> Panel | None:
    """None if it holds dates."""
    if given and all(isinstance(one, dict | list) for one in given.values()):
        return None
    if wrong := [name for name, one in given.items() if type(one) not in (int, float)]:
        raise InputError(
            "invalid_weights",
            f"The weight of {quote(wrong[0])} is not a finite number. Give one, or leave it out.",
        )
    return _summed(list(given), list(given.values()), [])


def _from_grid(grid: Grid, reading: Reading) -> Panel | None:
    """None if it holds dates."""
    filled = np.flatnonzero(grid.kinds.any(1))
    is_dated = bool((grid.kinds == DATE).any())
    headings = {key(cell) for row in filled[:1] for cell in grid.row(row)}
    if len(filled) == 2 and not is_dated and not headings & {*_PERIOD, *_WEIGHT, *SERIES_HEADINGS}:
        names, cells = map(grid.row, filled.tolist())
        # A row of names over one of weights.
        if (grid.kinds[filled[1]] == NUMBER).sum() >= max(len(names) - 1, 2):
            grid = grid_with_header(["series", "weight"], list(zip(names, cells, strict=True)), reading)
    records = records_of(grid, {*SERIES_HEADINGS, *_WEIGHT}, "weights")
    # A list of bonds may give their maturities, which do not date the weights.
    is_list = None not in (records.named_like(_WEIGHT, []), records.named(SERIES_HEADINGS))
    if _PERIOD & {*records.keys, *headings} or (is_dated and not is_list):
        return None
    return _from_records(records, reading)


def _from_records(records: Records, reading: Reading, taken: int | None = None) -> Panel:
    grid, weight = records.grid, records.named_like(_WEIGHT, [])
    series = records.named(SERIES_HEADINGS, [weight, taken])
    if series is None:
        series = next(iter(records.free([weight, taken])), None)
    if weight is None:
        numeric = [j for j in records.free([series, taken]) if (grid.kinds[records.rows, j] == NUMBER).any()]
        weight = numeric[0] if len(numeric) == 1 else None
    if series is None or weight is None:
        raise InputError("invalid_weights", f"The table has no plain columns `series` and `weight`. {_FORMS}")
    rows = records.rows
    if not records.keys and grid.kinds[rows[0], weight] != NUMBER:  # a header in words that are not known
        rows = rows[1:]
    values = parse_numbers(
        grid, rows, np.array([weight]), lambda i, _: f"{grid.place(rows[i])} of the weights", reading
    )
    pairs = [(name, one) for name, one in zip(grid.text(rows, series), values[:, 0], strict=True) if name]
    if blank := [name for name, one in pairs if not np.isfinite(one)]:
        raise InputError("invalid_weights", f"{quote(blank[0])} has no weight. Give one, or leave it out.")
    return _summed([name for name, _ in pairs], [one for _, one in pairs], reading.notes)


def _summed(names: list[str], weights: list[float], notes: list[str]) -> Panel:
    """A series may be listed once for each lot."""
    check_lengths(names, "name in the weights")
    totals = dict.fromkeys(names, 0.0)
    for name, weight in zip(names, weights, strict=True):
        totals[name] += weight
    if len(totals) < len(names):
        notes = [*notes, "The weights of a series that is listed more than once were added up."]
    return Panel([], list(totals), np.array([list(totals.values())]), notes)
