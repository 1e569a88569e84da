"""R's rds and RData files: data frames, matrices, ts, zoo and xts. They are parsed, and no R code runs."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from sparse_apca.errors import InputError
from sparse_apca.ingest.formats.clocks import DAY, from_counts, from_seconds
from sparse_apca.ingest.formats.matrices import Array
from sparse_apca.ingest.formats.variables import Frame, Variables, grid_from_variables
from sparse_apca.ingest.reading import Reading, damaged, needs_extra, quote
from sparse_apca.ingest.structure.grid import Grid
from sparse_apca.panel.periods import could_be_years

Node = Any
"""An object as the rdata library parses it."""

_REMEDY = "Save a data.frame, a matrix, or a ts, zoo or xts object, or write a CSV with write.csv."
_VECTORS = ("REAL", "INT", "LGL", "STR")
_LATIN_1 = 4


def read_r(data: bytes, reading: Reading) -> Grid:
    """Read the table in an rds or RData file.

    Parameters
    ----------
    data : the file's bytes, already decompressed.
    reading : the state of this reading.
    """
    try:
        from rdata import parser
    except ImportError:
        raise needs_extra("an R data file") from None

    def expand(name: bytes, state: Node) -> Any:
        # R stores 1:1e9 as three numbers.
        if name.startswith(b"compact_"):
            reading.count_unpacked(8 * abs(int(state.value[0])))
            reading.check_table_size(int(state.value[0]), 1)
        return parser.DEFAULT_ALTREP_MAP[name](state)

    is_workspace = data.startswith(b"RD")
    variables = Variables()
    with damaged("R data file"), warnings.catch_warnings(action="ignore"):
        top = parser.parse_data(
            data,
            altrep_constructor_dict={name: partial(expand, name) for name in parser.DEFAULT_ALTREP_MAP},
            extension=".rda" if is_workspace else ".rds",
        ).object
        for name, node in _pairs(top) if is_workspace else [("", top)]:
            _add(variables, name, node)
        return grid_from_variables(variables, reading, _REMEDY)


def _target(node: Node) -> Node:
    return node.referenced_object if node.info.type.name == "REF" else node


def _pairs(node: Node) -> Iterator[tuple[str, Node]]:
    while node is not None and node.info.type.name == "LIST":
        yield _text(_target(node.tag).value) or "", _target(node.value[0])
        node = node.value[1]


def _text(node: Node) -> str | None:
    if node.value is None:
        return None
    return node.value.decode("latin-1" if node.info.gp & _LATIN_1 else "utf-8", errors="replace")


def _words(node: Node | None) -> list[str]:
    is_text = node is not None and node.info.type.name == "STR"
    return [_text(item) or "" for item in node.value] if node is not None and is_text else []


def _numbers(node: Node) -> Array:
    numbers = np.ma.filled(np.ma.asarray(node.value).astype(np.float64), np.nan)
    return np.where(np.isnan(numbers), np.nan, numbers)  # R's NA is a signalling NaN.


def _add(variables: Variables, name: str, node: Node) -> None:
    kind, attributes = node.info.type.name, dict(_pairs(node.attributes))
    classes = _words(attributes.get("class"))
    if "data.frame" in classes:
        variables.frames[name] = _data_frame(node, attributes)
    elif kind == "VEC" and not classes:
        names = _words(attributes.get("names")) or [str(i + 1) for i in range(len(node.value))]
        for part, member in zip(names, node.value, strict=True):
            _add(variables, f"{name or 'list'}.{part}", _target(member))
    elif kind not in _VECTORS or len(getattr(attributes.get("dim"), "value", ())) > 2:
        if kind in ("VEC", "S4", "ENV", *_VECTORS):
            variables.unread[name] = f"an R {classes[0] if classes else 'object'}"
    elif {"tsp", "index", "dimnames"} & attributes.keys():
        variables.frames[name] = _matrix(name, node, attributes)
    else:
        column = _column(node)
        array = (
            column.to_numpy()
            if column.dtype.is_float()
            else np.array(column.cast(pl.String).fill_null("").to_list())
        )
        shape = attributes["dim"].value if "dim" in attributes else -1
        variables.add_array(name, array.reshape(shape, order="F"))


def _column(node: Node) -> pl.Series:
    if node.info.type.name == "STR":
        return pl.Series([_text(item) for item in node.value], dtype=pl.String)
    attributes = dict(_pairs(node.attributes))
    classes = _words(attributes.get("class"))
    if "integer64" in classes:
        whole = pl.Series(np.asarray(node.value, dtype=np.float64).view(np.int64))
        return whole.set(whole == np.iinfo(np.int64).min, None)
    numbers = _numbers(node)
    if "factor" in classes:
        return pl.Series(_words(attributes["levels"])).gather(
            pl.Series(numbers - 1, nan_to_null=True).cast(pl.Int64)
        )
    if "yearmon" in classes or "yearqtr" in classes:
        per_year = 12 if "yearmon" in classes else 4
        return from_counts(np.round(numbers * per_year), per_year)
    if "Date" in classes:
        return from_seconds(np.floor(numbers) * DAY)
    return _on_its_clock(numbers, attributes) if "POSIXct" in classes else pl.Series(numbers)


def _on_its_clock(seconds: Array, attributes: dict[str, Node]) -> pl.Series:
    """Without a stated time zone, the times are in UTC."""
    times = from_seconds(seconds).cast(pl.Datetime("ms")).dt.replace_time_zone("UTC")
    for zone in filter(None, _words(attributes.get("tzone") or attributes.get(".indexTZ"))[:1]):
        with suppress(pl.exceptions.ComputeError):
            return times.dt.convert_time_zone(zone)
    return times


def _data_frame(node: Node, attributes: dict[str, Node]) -> Frame:
    columns = []
    if labels := _words(attributes.get("row.names")):
        columns.append(pl.Series("", labels))
    for name, member in zip(_words(attributes["names"]), map(_target, node.value), strict=True):
        if member.info.type.name not in _VECTORS or len(member.value) != len(_target(node.value[0]).value):
            raise InputError(
                "invalid_table",
                f"Column {quote(name)} is a list or a matrix. Drop it, or convert it to a vector.",
            )
        columns.append(_column(member).alias(name))
    return columns


def _matrix(name: str, node: Node, attributes: dict[str, Node]) -> Frame:
    n_rows = int(attributes["dim"].value[0]) if "dim" in attributes else len(node.value)
    cells = pl.Series(_words(node)) if node.info.type.name == "STR" else pl.Series(_numbers(node))
    n_columns = len(cells) // max(n_rows, 1)
    sides = [_words(side) for side in attributes["dimnames"].value] if "dimnames" in attributes else []
    row_names, names = [*sides, [], []][:2]
    if not names:
        names = (
            [name.split(".")[-1]]
            if name and n_columns == 1
            else [f"series_{j + 1}" for j in range(n_columns)]
        )
    columns = [cells.slice(j * n_rows, n_rows).alias(names[j]) for j in range(n_columns)]
    if "index" in attributes:
        return [_index(attributes).alias("date"), *columns]
    if "tsp" in attributes:
        start, _, frequency = _numbers(attributes["tsp"])
        if frequency in (1, 2, 4, 12) and could_be_years(start):
            periods = from_counts(np.round(start * frequency) + np.arange(n_rows), int(frequency))
        else:
            periods = pl.Series(np.arange(1, n_rows + 1))  # Such times name no day of the calendar.
        return [periods.alias("period"), *columns]
    return [pl.Series("", row_names), *columns] if row_names else columns


def _index(attributes: dict[str, Node]) -> pl.Series:
    """zoo keeps its index as it was given. xts keeps seconds, and the class to show them in."""
    index = attributes["index"]
    if "xts" not in _words(attributes.get("class")):
        return _column(index)
    about = attributes | dict(_pairs(index.attributes))
    shown_as = _words(about.get("tclass") or about.get(".indexCLASS"))
    times = _on_its_clock(_numbers(index), about)
    for kind, spelling in [("Date", "%Y-%m-%d"), ("yearmon", "%Y-%m"), ("yearqtr", "%Y-Q%q")]:
        if kind in shown_as:
            return times.dt.to_string(spelling)
    return times
