"""Labels a bare matrix with the dates and the names that are saved beside it."""

import re
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sparse_apca.errors import InputError
from sparse_apca.ingest.formats.clocks import DAY, from_datenums, from_seconds, from_year_fractions
from sparse_apca.ingest.formats.frames import grid_from_series
from sparse_apca.ingest.reading import Reading, count, quote
from sparse_apca.ingest.structure.grid import Floats, Grid, build_grid
from sparse_apca.ingest.structure.table import are_whole, look_like_dates
from sparse_apca.ingest.structure.vocabulary import PERIOD_WORDS, SERIES_RANKS, key
from sparse_apca.ingest.values.spellings import POSSIBLE_DATE
from sparse_apca.ingest.values.year_parts import are_years

Array = NDArray[Any]

_CALENDAR_PARTS = ["year", "month", "day"]
_PART_LIMITS = [12, 31, 24, 59, 60]


def is_numeric(array: Array) -> bool:
    """Tell whether `array` holds real numbers."""
    return array.dtype.kind in "fiub"


def as_column(name: str, vector: Array) -> pl.Series:
    """Turn a vector of numbers, text or NumPy times into a column.

    Parameters
    ----------
    name : the column's name.
    vector : its cells.
    """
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
    """Turn an array into columns of periods, if its values or its name show that it holds them.

    Parameters
    ----------
    name : the variable's name.
    array : a vector, or a matrix of years, months and days as MATLAB's `datevec` gives it.
    """
    word = key(name.split(".")[-1])
    called_so = bool({word, word.removesuffix("s")} & (PERIOD_WORDS | {"index"})) or "date" in word
    if array.ndim == 2:
        return _from_date_vectors(array) if called_so or array.shape[1] == len(_PART_LIMITS) + 1 else None
    if not is_numeric(array):
        column = as_column("date", array)
        dated = all(POSSIBLE_DATE.match(label.strip().lower()) for label in column[:20])
        return [column] if dated or (called_so and word != "index") else None
    numbers = array.astype(np.float64)
    steps = np.diff(numbers)
    in_order = len(steps) > 1 and ((steps > 0).all() or (steps < 0).all())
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
    if not ((array[:, 1:] >= 0) & (array[:, 1:] <= _PART_LIMITS[: width - 1])).all() or not are_whole(
        array[:, :5]
    ):
        return None
    parts = ["year", "quarter"] if width == 2 and array[:, 1].max() == 4 else _CALENDAR_PARTS
    if not array[:, 3:].any():
        return [as_column(part, column) for part, column in zip(parts, array.T, strict=False)]
    years, months, days, *times = array.astype(np.float64).T
    first_days = (12 * (years - 1970) + months - 1).astype("M8[M]").astype("M8[D]").astype(np.int64)
    seconds = sum(part * size for part, size in zip(times, (3600, 60, 1), strict=False))
    return [from_seconds((first_days + days - 1) * DAY + seconds).alias("date")]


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

    Parameters
    ----------
    name : the matrix's name.
    matrix : periods by series, or the reverse if the labels say so. A vector is one series.
    others : the file's other variables, the most likely first.
    reading : the state of this reading.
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
    return known if known is not None else 8 if re.search("name|col|head|label|mnem|var", word) else 9


def _can_name(name: str, array: Array, dated: bool) -> bool:
    if array.ndim != 1:
        return False
    if is_numeric(array):
        return _naming_rank(name) < 8 and bool((array == np.round(array)).all())
    return array.dtype.kind in "USO" and (not dated or _naming_rank(name) < 9)
