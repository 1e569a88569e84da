"""Finds the table among the named variables of a MATLAB, NumPy or R file, and the labels saved beside it."""

import re
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sparse_apca.errors import InputError
from sparse_apca.ingest.formats.counted_time import (
    SECONDS_A_DAY,
    from_datenums,
    from_seconds,
    from_year_fractions,
)
from sparse_apca.ingest.formats.data_frames import grid_from_series
from sparse_apca.ingest.reading import Reading, count, listing, pick, quote
from sparse_apca.ingest.structure.grid import Floats, Grid, build_grid, grid_from_rows
from sparse_apca.ingest.structure.table import are_whole, look_like_dates, run_one_way
from sparse_apca.ingest.structure.vocabulary import (
    PERIOD_WORDS,
    SERIES_RANKS,
    are_fields,
    key,
    preferred_value,
)
from sparse_apca.ingest.values.spellings import POSSIBLE_DATE
from sparse_apca.ingest.values.year_parts import are_years

Frame = list[pl.Series]
"""A table that has its own column names, which may be blank or repeated."""
Array = NDArray[Any]

_CALENDAR_PARTS = ["year", "month", "day"]
_PART_LIMITS = [12, 31, 24, 59, 60]


@dataclass
class Variables:
    """What a file holds. The members of a struct or list are named as in `prices.dates`."""

    arrays: dict[str, Array] = field(default_factory=dict)
    frames: dict[str, Frame] = field(default_factory=dict)
    unread: dict[str, str] = field(default_factory=dict)
    """What each variable is that cannot be read."""

    def add_array(self, name: str, array: Array) -> None:
        """Keep `array` under `name`: a row or a column as a vector, and records as a table."""
        if array.ndim > 2:
            array = array.squeeze()
        if array.ndim > 2 or array.dtype.kind in "cm":
            self.unread[name] = "an array of over two dimensions" if array.ndim > 2 else "not real numbers"
        elif array.dtype.names:
            self.frames[name] = [as_column(part, array[part].ravel()) for part in array.dtype.names]
        elif array.size:
            self.arrays[name] = array.ravel() if 1 in array.shape or not array.ndim else array


def grid_from_variables(variables: Variables, reading: Reading, remedy: str) -> Grid:
    """Lay out the variable that `sheet` names, or else the largest table, with the labels beside it."""
    arrays, frames = variables.arrays, variables.frames
    unread = ", ".join(f"{quote(name)} ({what})" for name, what in list(variables.unread.items())[:8])
    sizes = {name: len(frame) * len(frame[0]) for name, frame in frames.items() if frame}
    sizes |= {name: size for name, array in arrays.items() if (size := _n_values(name, array))}
    if not sizes:
        found = f"Its variables cannot be read: {unread}. " if unread else ""
        raise InputError("no_data", f"The file holds no table of numbers. {found}{remedy}")
    if unread:
        reading.note(f"Skipped {unread}. {remedy}")
    names = list(sizes)
    if reading.options.sheet is not None and "sheet" not in reading.used:
        reading.used.add("sheet")
        return _lay_out(names[pick("sheet", reading.options.sheet, names)], variables, reading)
    largest = max(sizes.values())
    if (together := _vectors(arrays, largest, reading) or _frames(frames, largest, reading)) is not None:
        return grid_from_series(_with_periods(together, arrays, reading), reading)
    # A lone vector with no dates beside it, such as a model's residuals, is no rival to a table.
    dated = {len(array) for name, array in arrays.items() if name not in sizes}
    tables = [name for name in names if name in frames or arrays[name].ndim > 1 or len(arrays[name]) in dated]
    largest = max(sizes[name] for name in tables or names)
    # Returns are a row shorter than the prices that they come from.
    rivals = sorted(
        (name for name in tables or names if sizes[name] >= 0.5 * largest), key=lambda name: -sizes[name]
    )
    name = rivals[preferred_value([rival.split(".")[-1] for rival in rivals]) or 0]
    reading.note_choice("the variable", name, names)
    return _lay_out(name, variables, reading)


def stacked(frames: dict[str, Frame]) -> Frame | None:
    """Stack a table for each series into a long table. Tables with different columns give None."""
    parts: list[pl.DataFrame] = []
    for name, frame in frames.items():
        columns = {column.name.removeprefix(name + "."): column for column in frame}
        if len(columns) < len(frame) or (parts and list(columns) != parts[0].columns[: len(columns)]):
            return None
        part = pl.DataFrame(columns)
        parts.append(part if "series" in columns else part.with_columns(series=pl.lit(name)))
    if len({part.width for part in parts}) != 1:
        return None
    return pl.concat(parts, how="vertical_relaxed").get_columns()


def _n_values(name: str, array: Array) -> int:
    if array.dtype.kind == "O":
        return sum(isinstance(cell, float) and cell == cell for cell in array.flat) * (array.ndim == 2)
    if is_numeric(array) and array.size > 1 and as_periods(name, array) is None:
        return array.size
    return 0


def _lay_out(name: str, variables: Variables, reading: Reading) -> Grid:
    if name in variables.frames:
        return grid_from_series(_with_periods(variables.frames[name], variables.arrays, reading), reading)
    array = variables.arrays[name]
    reading.check_table_size(len(array), array.size // len(array))
    if array.dtype.kind == "O":
        return grid_from_rows(array.tolist(), reading)
    # The members of the same struct come first.
    others = sorted(
        variables.arrays.keys() - {name}, key=lambda other: (_owner(other) != _owner(name), other)
    )
    return labelled_matrix(name, array, {other: variables.arrays[other] for other in others}, reading)


def _with_periods(frame: Frame, arrays: dict[str, Array], reading: Reading) -> Frame:
    """A table of numbers alone takes the dates that are saved beside it."""
    if all(column.dtype.is_float() and key(column.name) not in PERIOD_WORDS for column in frame):
        for name, array in arrays.items():
            if len(array) == len(frame[0]) and (periods := as_periods(name, array)):
                reading.note(f"The periods are those of {quote(name)}.")
                return periods + [column for column in frame if column.name]
    return frame


def _owner(name: str) -> str:
    return name.rpartition(".")[0]


def _vectors(arrays: dict[str, Array], largest: int, reading: Reading) -> Frame | None:
    """Vectors of one length are the columns of a table, unless some matrix holds more."""
    vectors = {name: array for name, array in arrays.items() if array.ndim == 1 and len(array) > 1}
    totals = Counter[int]()
    for name, array in vectors.items():
        totals[len(array)] += len(array) if array.dtype.kind == "U" else _n_values(name, array)
    length = max(totals, key=totals.__getitem__, default=0)
    matrices = [array for name, array in arrays.items() if array.ndim == 2 and _n_values(name, array)]
    if totals[length] <= largest or any(length in matrix.shape for matrix in matrices):
        return None
    names = [name for name, array in vectors.items() if len(array) == length]
    if left := [name for name, array in vectors.items() if name not in names and _n_values(name, array)]:
        reading.note(f"Skipped {listing(left)}, whose length is not {length:,} like the other vectors'.")
    owners = list(dict.fromkeys(map(_owner, names)))

    def columns(owner: str) -> Frame:
        own = [(name.split(".")[-1], vectors[name]) for name in names if _owner(name) == owner]
        return [one for name, array in own for one in as_periods(name, array) or [as_column(name, array)]]

    parts = {owner.split(".")[-1]: columns(owner) for owner in owners}
    # A struct for each series, as in AAPL.date and AAPL.close.
    if len(parts) > 1 and (long := stacked(parts)) is not None:
        return long
    return [column for owner in owners for column in columns(owner)]


def _frames(frames: dict[str, Frame], largest: int, reading: Reading) -> Frame | None:
    """Several tables of one series each, as quantmod's getSymbols leaves them."""
    # The list that holds them all is no part of their names.
    lists = {name.partition(".")[0] for name in frames}
    parts = {name.partition(".")[2] if len(lists) == 1 else name: frame for name, frame in frames.items()}
    if len(parts) < 2 or sum(len(frame) * len(frame[0]) for frame in parts.values() if frame) <= largest:
        return None
    long = stacked(parts)
    if long is None or not are_fields([column.name for column in long if column.dtype.is_float()]):
        return None
    reading.note(f"Read each of the tables {listing(list(parts))} as one series. Set `sheet` for just one.")
    return long


def is_numeric(array: Array) -> bool:
    """Tell whether `array` holds real numbers."""
    return array.dtype.kind in "fiub"


def as_column(name: str, vector: Array) -> pl.Series:
    """Turn a vector of numbers, text or NumPy times into a column."""
    kind = vector.dtype.kind
    if kind == "M":
        return pl.Series(name, np.where(np.isnat(vector), "", np.datetime_as_string(vector)))
    if kind == "S":
        return pl.Series(name, np.char.decode(vector, errors="replace"))
    if kind == "O":
        return pl.Series(name, ["" if cell is None else str(cell) for cell in vector], dtype=pl.String)
    if kind not in "fiubU":
        raise InputError("invalid_table", f"{quote(name)} is neither numbers nor labels. Drop or convert it.")
    return pl.Series(name, vector if kind == "U" else vector.astype(np.int64 if kind == "i" else np.float64))


def as_periods(name: str, array: Array) -> list[pl.Series] | None:
    """Turn an array into columns of periods, if its values or its name show that it holds them."""
    word = key(name.split(".")[-1])
    called_so = bool({word, word.removesuffix("s")} & (PERIOD_WORDS | {"index"})) or "date" in word
    if array.ndim == 2:
        if not called_so and min(array.shape) < len(_CALENDAR_PARTS):
            return None
        return _from_date_vectors(array) or _from_date_vectors(array.T)
    if not is_numeric(array):
        column = as_column("date", array)
        dated = all(POSSIBLE_DATE.match(label.strip().lower()) for label in column[:20])
        return [column] if dated or (called_so and word != "index") else None
    numbers = array.astype(np.float64)
    in_order = len(numbers) > 2 and run_one_way(numbers)
    if (called_so or in_order) and (dates := _counted_dates(numbers, called_so)) is not None:
        return [dates.alias("date")]
    # A series may be called t or obs, but periods are whole or rise.
    if called_so and (in_order or (numbers == np.round(numbers)).all()):
        return [as_column(word if word in PERIOD_WORDS else "date", array)]
    return None


def _from_date_vectors(array: Array) -> list[pl.Series] | None:
    """Rows of a year, a month, a day, an hour, a minute and a second, or of the first few of them."""
    width = array.shape[1]
    if not is_numeric(array) or width > len(_PART_LIMITS) + 1 or not are_years(array[:, 0]):
        return None
    in_range = (array[:, 1:] >= 0) & (array[:, 1:] <= _PART_LIMITS[: width - 1])
    if not in_range.all() or not are_whole(array[:, :5]):
        return None
    parts = ["year", "quarter"] if width == 2 and array[:, 1].max() == 4 else _CALENDAR_PARTS
    if not array[:, 3:].any():
        return [as_column(part, column) for part, column in zip(parts, array.T, strict=False)]
    years, months, days, *times = array.astype(np.float64).T
    first_days = (12 * (years - 1970) + months - 1).astype("M8[M]").astype("M8[D]").astype(np.int64)
    seconds = sum(part * size for part, size in zip(times, (3600, 60, 1), strict=False))
    return [from_seconds((first_days + days - 1) * SECONDS_A_DAY + seconds).alias("date")]


def _counted_dates(numbers: Floats, called_so: bool) -> pl.Series | None:
    if (dates := from_datenums(numbers)) is not None:
        return dates
    if numbers.min() > 10**5 and look_like_dates(numbers).all():
        return pl.Series(numbers.astype(np.int64))
    if (numbers == np.round(numbers)).all() and called_so:
        return None  # Years keep their name, so that a month beside them is joined.
    return from_year_fractions(numbers) if called_so or np.ptp(np.diff(numbers)) < 0.01 else None


def labelled_matrix(name: str, matrix: Array, others: dict[str, Array], reading: Reading) -> Grid:
    """Lay out a matrix under the names, and beside the periods, that match its sides.

    It is periods by series, or the reverse if the labels say so. The `others` come with the most likely first.
    """
    single = [name.split(".")[-1]] if matrix.ndim == 1 and name else None
    matrix = matrix.reshape(len(matrix), -1)
    others = others | _edges_of_text(others, *matrix.shape)
    dated = {other: columns for other, array in others.items() if (columns := as_periods(other, array))}
    named = {other: array for other, array in others.items() if _can_name(other, array, other in dated)}
    lengths = [len(columns[0]) for columns in dated.values()]
    widths = [len(array) for other, array in named.items() if other not in dated]
    n_rows, n_columns = matrix.shape
    if n_rows not in lengths and (n_columns in lengths or (n_rows in widths and n_columns not in widths)):
        reading.note(f"The labels show that {quote(name)} has a row for each series, so it was transposed.")
        matrix, single, (n_columns, n_rows) = matrix.T, None, matrix.shape

    fitting = [other for other, columns in dated.items() if len(columns[0]) == n_rows]
    periods: list[pl.Series] = []
    if fitting:
        parts = [other for other in fitting if dated[other][0].name in [*_CALENDAR_PARTS, "quarter"]]
        whole = [other for other in fitting if other not in parts]
        fitting = sorted(whole, key=lambda other: dated[other][0].name != "date")[:1] or parts
        periods = [column for other in fitting for column in dated[other]]
        reading.note(f"The periods are those of {' and '.join(map(quote, fitting))}.")
    elif n_columns > 6 and (first := as_periods("", matrix[:, :6])):
        reading.note("The first six columns hold dates and times, and were read as the periods.")
        periods, matrix, n_columns = first, matrix[:, 6:], n_columns - 6
    elif n_columns > 1 and (first := as_periods("", matrix[:, 0])):
        reading.note("The first column holds dates, and was read as the periods.")
        periods, matrix, n_columns = first, matrix[:, 1:], n_columns - 1
    elif dated:
        other = next(iter(dated))
        reading.note(f"Did not use {quote(other)}: it has {count(lengths[0], 'period')}, and not {n_rows:,}.")

    names = single
    for other in sorted(
        named.keys() - set(fitting), key=lambda one: (_naming_rank(one), list(named).index(one))
    ):
        labels = as_column("", named[other]).cast(pl.String).str.strip_suffix(".0").to_list()
        if periods and len(labels) == n_columns + 1 and key(labels[0]) in PERIOD_WORDS | {""}:
            labels = labels[1:]
        if len(labels) == n_columns == len(set(labels)):
            reading.note(f"The series are named by {quote(other)}.")
            names = labels
            break
    if names is None and not periods and reading.options.layout is not None:
        cells = pl.repeat(None, matrix.size, dtype=pl.String, eager=True)
        return build_grid(cells, np.arange(n_rows) + 1, matrix.astype(np.float64).ravel())
    names = names or [f"series_{j + 1}" for j in range(n_columns)]
    return grid_from_series(
        periods + [as_column(*pair) for pair in zip(names, matrix.T, strict=True)], reading
    )


def _edges_of_text(others: dict[str, Array], n_rows: int, n_columns: int) -> dict[str, Array]:
    """MATLAB's xlsread and importdata keep a sheet's header and dates in one matrix of text."""
    edges: dict[str, Array] = {}
    for name, text in others.items():
        if text.ndim == 2 and text.dtype.kind == "U":
            edges |= {f"{name}(1,:)": text[0, -n_columns:], f"{name}(:,1)": text[-n_rows:, 0]}
    return edges


def _naming_rank(name: str) -> int:
    word = key(name.split(".")[-1])
    known = SERIES_RANKS.get(word, SERIES_RANKS.get(word.removesuffix("s")))
    if known is not None:
        return known
    return 8 if re.search("name|col|head|label|mnem|var", word) else 9


def _can_name(name: str, array: Array, dated: bool) -> bool:
    if array.ndim != 1:
        return False
    if is_numeric(array):
        return _naming_rank(name) < 8 and bool((array == np.round(array)).all())
    return array.dtype.kind in "USO" and (not dated or _naming_rank(name) < 9)
