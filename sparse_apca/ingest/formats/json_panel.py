"""The JSON form of a panel: {"values": [[row], ...], "index": [...], "series": [...]}."""

from itertools import chain
from typing import Any

import numpy as np
import orjson
import polars as pl

from sparse_apca.errors import Error, InputError
from sparse_apca.ingest.layouts.assemble import from_matrix, numbered
from sparse_apca.ingest.reading import Reading, count, listing, shorten
from sparse_apca.ingest.values.period_labels import parse_periods
from sparse_apca.panel.panel import Panel

_FORM = '{"values": [[row], ...], "index": [...], "series": [...]}'
_CELL_TYPES = {float, int, type(None)}


def read_json_panel(document: dict[str, Any], reading: Reading) -> Panel:
    """Read a panel from its own JSON form."""
    if unknown := [name for name in document if name not in ("values", "index", "series")]:
        raise InputError("unknown_field", f"A panel has no field {listing(unknown)}. Send {_FORM}.")
    if reading.options.layout == "wide":
        reading.used.add("layout")
    rows = document.get("values")
    if not isinstance(rows, list) or not all(isinstance(row, list) for row in rows):
        raise _invalid(f"`values` must be a list with a list of numbers for each period. Send {_FORM}.")
    if not any(rows):
        raise InputError("no_data", f"`values` is empty. Send {_FORM}.")
    for t, row in enumerate(rows):
        if len(row) != len(rows[0]):
            raise InputError(
                "ragged_table",
                f"values[{t}] has {count(len(row), 'value')}, but values[0] has {len(rows[0])}. "
                "Write null for each gap.",
            )
    reading.check_panel_size(len(rows), len(rows[0]))
    index = _labels(document, "index", len(rows), "row")
    names = _labels(document, "series", len(rows[0]), "column") or [
        f"series_{j + 1}" for j in range(len(rows[0]))
    ]
    if not set(map(type, chain.from_iterable(rows))) <= _CELL_TYPES:
        t, j = next(
            (t, j)
            for t, row in enumerate(rows)
            for j, cell in enumerate(row)
            if type(cell) not in _CELL_TYPES
        )
        raise InputError(
            "invalid_number",
            f"values[{t}][{j}], period {shorten(index[t]) if index else t + 1}, series {shorten(names[j])}: "
            f"{shorten(orjson.dumps(rows[t][j]).decode())} is not a number. "
            "Give a number, or null for a gap.",
        )
    places = (lambda t: f"`index[{t}]`", lambda j: f"`series[{j}]`")
    periods = parse_periods(pl.Series(index), places[0], reading) if index else numbered(len(rows))
    return from_matrix(np.array(rows, dtype=np.float64), periods, names, places, reading)


def _labels(document: dict[str, Any], field: str, length: int, noun: str) -> list[str] | None:
    labels = document.get(field)
    if labels is None:
        return None
    if not isinstance(labels, list):
        raise _invalid(f"`{field}` must be a list with a label for each {noun} of `values`.")
    if len(labels) != length:
        raise _invalid(
            f"`{field}` has {count(len(labels), 'label')}, but `values` has {count(length, noun)}. "
            f"Give one for each {noun}: a row is a period, and a column a series."
        )
    for i, label in enumerate(labels):
        if type(label) not in (str, int, float) or not str(label).strip():
            raise _invalid(f"`{field}[{i}]` is not a label. Give a number, or text that is not blank.")
    return [str(label).strip() for label in labels]


def _invalid(detail: str) -> Error:
    return InputError("invalid_panel", detail)
