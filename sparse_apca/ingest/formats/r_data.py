"""R's rds and RData files: data frames, matrices, ts, zoo and xts. They are parsed, and no R code runs."""

import re
import warnings
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
import polars as pl

from sparse_apca.errors import InputError
from sparse_apca.ingest.formats.counted_time import SECONDS_A_DAY, from_counts, from_seconds
from sparse_apca.ingest.formats.variables import Array, Frame, Variables, grid_from_variables
from sparse_apca.ingest.reading import Reading, damaged, needs_extra, quote
from sparse_apca.ingest.structure.grid import Grid
from sparse_apca.panel.periods import could_be_years

Node = Any
"""An object as the rdata library parses it."""

_REMEDY = "Save a data.frame, a matrix, or a ts, zoo or xts object, or write a CSV with write.csv."
_VECTORS = ("REAL", "INT", "LGL", "STR")
_LATIN_1 = 4
_FURTHEST_EAST = 13.75 * 3600  # The Chatham Islands in summer.


def read_r(data: bytes, reading: Reading) -> Grid:
    """Read the table in an rds or RData file."""
    variables = Variables()
    with damaged("R data file"), warnings.catch_warnings(action="ignore"):
        top = _parse(data, reading)
        for name, node in _pairs(top) if data.startswith(b"RD") else [("", top)]:
            # R hides these, and keeps its own state in them, as in .Random.seed.
            if not name.startswith("."):
                _add(variables, name, node, reading)
        return grid_from_variables(variables, reading, _REMEDY)


def _parse(data: bytes, reading: Reading) -> Node:
    try:
        from rdata import parser
        from rdata.parser import _ascii, _parser, _xdr
    except ImportError:
        raise needs_extra("an R data file") from None
    header = re.match(rb"(?:RD.[23]\r?\n)?([XA])\r?\n", data)
    if header is None:
        raise NotImplementedError("in one machine's own byte order; save it with xdr = TRUE")
    is_binary = header[1] == b"X"
    base: Any = _xdr.ParserXDR if is_binary else _ascii.ParserASCII

    class Parser(base):  # type: ignore[misc]
        """rdata stops at a raw vector, just after its flags. This goes on past it."""

        def parse_int(self) -> int:
            self.last_int = super().parse_int()
            return self.last_int

        def parse_R_object(self, *known: Any, **more: Any) -> Node:
            try:
                return super().parse_R_object(*known, **more)
            except NotImplementedError as error:
                if "RAW" not in str(error):
                    raise
            info, size = _parser.parse_r_object_info(self.last_int), self.parse_int()
            if not 0 <= size <= len(data):
                raise ValueError("a vector has an impossible length")
            self.file.read(size if is_binary else 3 * size)  # As text, a byte is two digits on a line.
            attributes = self.parse_R_object(*known[:2]) if info.attributes else None
            return _parser.RObject(info, value=(), attributes=attributes, tag=None)

        def expand_altrep_to_object(self, info: Node, state: Node) -> Any:
            name = _target(info.value[0]).value.value
            if name not in parser.DEFAULT_ALTREP_MAP:
                raise NotImplementedError(f"with a vector of class {name.decode()}")
            if name.startswith(b"compact_"):  # R stores 1:1e9 as three numbers.
                reading.count_unpacked(8 * abs(int(state.value[0])))
                reading.check_table_size(int(state.value[0]), 1)
            return super().expand_altrep_to_object(info, state)

    reader = Parser(
        data[header.end() :], expand_altrep=True, altrep_constructor_dict=parser.DEFAULT_ALTREP_MAP
    )
    top = reader.parse_all().object
    reader.check_complete()
    return top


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


def _add(variables: Variables, name: str, node: Node, reading: Reading) -> None:
    kind, attributes = node.info.type.name, dict(_pairs(node.attributes))
    classes = _words(attributes.get("class"))
    if "data.frame" in classes:
        variables.frames[name] = _data_frame(node, attributes, reading)
    elif kind == "VEC" and not classes:
        names = _words(attributes.get("names")) or [str(i + 1) for i in range(len(node.value))]
        for part, member in zip(names, node.value, strict=True):
            _add(variables, f"{name or 'list'}.{part}", _target(member), reading)
    elif kind not in _VECTORS or len(getattr(attributes.get("dim"), "value", ())) > 2:
        if kind in ("VEC", "S4", "ENV", *_VECTORS):
            variables.unread[name] = f"an R {classes[0] if classes else 'object'}"
    elif {"tsp", "index", "dimnames"} & attributes.keys():
        variables.frames[name] = _matrix(name, node, attributes, reading)
    else:
        column = _column(node, reading)
        if column.dtype.is_float():
            array = column.to_numpy()
        else:
            text = column.cast(pl.String).fill_null("")
            # NumPy pads each text to the longest.
            reading.count_text(pl.repeat(text.str.len_bytes().max() or 0, len(text), eager=True))
            array = np.array(text.to_list())
        shape = attributes["dim"].value if "dim" in attributes else -1
        variables.add_array(name, array.reshape(shape, order="F"))


def _column(node: Node, reading: Reading) -> pl.Series:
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
        return from_seconds(np.floor(numbers) * SECONDS_A_DAY)
    return _on_its_clock(numbers, attributes, reading) if "POSIXct" in classes else pl.Series(numbers)


def _on_its_clock(seconds: Array, attributes: dict[str, Node], reading: Reading) -> pl.Series:
    """Times with no zone were on their writer's clock, which the file does not name."""
    times = from_seconds(seconds).cast(pl.Datetime("ms")).dt.replace_time_zone("UTC")
    for zone in filter(None, _words(attributes.get("tzone") or attributes.get(".indexTZ"))[:1]):
        with suppress(pl.exceptions.ComputeError):
            return times.dt.convert_time_zone(zone)
    if not (seconds % SECONDS_A_DAY > 0).any():
        return times
    if _are_local_midnights(seconds[~np.isnan(seconds)]):
        reading.note("The times have no zone, and were read as local midnights, that is, as dates.")
        return from_seconds((seconds + _FURTHEST_EAST) // SECONDS_A_DAY * SECONDS_A_DAY)
    reading.note(
        'Times with no zone were read in UTC. For local ones, set attr(times, "tzone") before saving.'
    )
    return times


def _are_local_midnights(seconds: Array) -> bool:
    """Whether all fall at one time of day, summer time apart. So do closing times, which keep off weekends."""
    seconds = np.unique(seconds)
    days, into_day = np.divmod(seconds + _FURTHEST_EAST, SECONDS_A_DAY)
    if (seconds % 900).any() or np.ptp(into_day) > 2 * 3600 or not np.diff(days).all():
        return False
    local, utc = (
        np.is_busday(one.astype(np.int64).astype("M8[D]")).sum() for one in (days, seconds // SECONDS_A_DAY)
    )
    are_closes = utc > local + 1 and utc > 0.95 * len(seconds)
    return not are_closes


def _data_frame(node: Node, attributes: dict[str, Node], reading: Reading) -> Frame:
    columns = []
    for name, member in zip(_words(attributes["names"]), map(_target, node.value), strict=True):
        if member.info.type.name not in _VECTORS or len(member.value) != len(_target(node.value[0]).value):
            raise InputError(
                "invalid_table",
                f"Column {quote(name)} is a list, a matrix or raw bytes. Drop it, or convert it to numbers.",
            )
        columns.append(_column(member, reading).alias(name))
    row_names = attributes.get("row.names")
    if labels := _words(row_names):
        return [pl.Series("", labels), *columns]
    if row_names is None or any(column.dtype.is_temporal() for column in columns):
        return columns
    # R keeps the default names, 1 to n, as NA and a count. Other numbers may be years.
    numbers = _numbers(row_names)
    return columns if np.isnan(numbers).any() else [pl.Series("", numbers), *columns]


def _matrix(name: str, node: Node, attributes: dict[str, Node], reading: Reading) -> Frame:
    n_rows = int(attributes["dim"].value[0]) if "dim" in attributes else len(node.value)
    cells = pl.Series(_words(node)) if node.info.type.name == "STR" else pl.Series(_numbers(node))
    n_columns = len(cells) // max(n_rows, 1)
    sides = [_words(side) for side in attributes["dimnames"].value] if "dimnames" in attributes else []
    row_names, names = [*sides, [], []][:2]
    if not names and name and n_columns == 1:
        names = [name.split(".")[-1]]
    names = names or [f"series_{j + 1}" for j in range(n_columns)]
    columns = [cells.slice(j * n_rows, n_rows).alias(names[j]) for j in range(n_columns)]
    if "index" in attributes:
        return [_index(attributes, reading).alias("date"), *columns]
    if "tsp" in attributes:
        start, _, frequency = _numbers(attributes["tsp"])
        if frequency in (1, 2, 4, 12) and could_be_years(start):
            periods = from_counts(np.round(start * frequency) + np.arange(n_rows), int(frequency))
        else:
            periods = pl.Series(np.arange(1, n_rows + 1))  # Such times name no day of the calendar.
        return [periods.alias("period"), *columns]
    return [pl.Series("", row_names), *columns] if row_names else columns


def _index(attributes: dict[str, Node], reading: Reading) -> pl.Series:
    """zoo keeps its index as it was given. xts keeps seconds, and the class to show them in."""
    index = attributes["index"]
    if "xts" not in _words(attributes.get("class")):
        return _column(index, reading)
    about = attributes | dict(_pairs(index.attributes))
    shown_as = _words(about.get("tclass") or about.get(".indexCLASS"))
    times = _on_its_clock(_numbers(index), about, reading)
    for kind, spelling in [("Date", "%Y-%m-%d"), ("yearmon", "%Y-%m"), ("yearqtr", "%Y-Q%q")]:
        if kind in shown_as:
            return times.dt.to_string(spelling)
    return times
