"""Finds the table among the named variables of a MATLAB, NumPy or R file."""

from collections import Counter
from dataclasses import dataclass, field

import polars as pl

from sparse_apca.errors import InputError
from sparse_apca.ingest.formats.frames import grid_from_series
from sparse_apca.ingest.formats.matrices import Array, as_column, as_periods, is_numeric, labelled_matrix
from sparse_apca.ingest.reading import Reading, listing, pick, quote
from sparse_apca.ingest.structure.grid import Grid, grid_from_rows
from sparse_apca.ingest.structure.vocabulary import PERIOD_WORDS, are_fields, key, preferred_value

Frame = list[pl.Series]
"""A table that has its own column names, which may be blank or repeated."""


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
    """Lay out the variable that `sheet` names, or else the largest table, with the labels beside it.

    Parameters
    ----------
    variables : what the file holds.
    reading : the state of this reading.
    remedy : how to save what cannot be read, in the file's own program.
    """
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
        return grid_from_series(together, reading)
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
    """Stack a table for each series into a long table. Tables with different columns give None.

    Parameters
    ----------
    frames : each series' table by its name. A column such as AAPL.Close counts as Close.
    """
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
    return array.size if is_numeric(array) and array.size > 1 and as_periods(name, array) is None else 0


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
