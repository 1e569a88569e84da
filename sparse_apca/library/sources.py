"""Whatever a caller gives as a panel, in one form that is read here or sent to a service."""

import datetime
import io
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import narwhals as nw
import numpy as np
import orjson
import polars as pl
from narwhals.dependencies import is_pandas_dataframe, is_pandas_series, is_pyarrow_table

from sparse_apca.errors import InputError
from sparse_apca.ingest.formats.arrow import check_types, schema_of
from sparse_apca.ingest.options import DEFAULT_LIMITS, ReadLimits, ReadOptions
from sparse_apca.ingest.panels import read_frame, read_panel
from sparse_apca.ingest.reading import only_problems
from sparse_apca.ingest.structure.vocabulary import ATTRIBUTE_WORDS, key
from sparse_apca.library import pandas_frames
from sparse_apca.library.files import name_of, read_files
from sparse_apca.library.labels import Candidate, as_text, unused_heading
from sparse_apca.panel.panel import Panel

_KINDS = "a pandas or polars frame, an array of periods × series, or a file's path"


@dataclass(frozen=True, eq=False)
class Source:
    """A caller's data.

    Parameters
    ----------
    content : A file's bytes, a table, or a panel that was read before.
    kind : The kind of frame to answer in: `pandas`, `polars`, `numpy`, or another that narwhals knows.
    frame : The pandas or polars frame that holds the caller's labels, if there is one.
    name : The file's name, if there is one.
    implied : Reading options that follow from the frame, as when its index holds the periods.
    array_width : The number of columns, if the data is an array.
    """

    content: bytes | pl.DataFrame | Panel
    kind: str = "polars"
    frame: Any = None
    name: str | None = None
    implied: Mapping[str, str] = field(default_factory=dict)
    array_width: int | None = None

    def options(self, given: ReadOptions) -> ReadOptions:
        """The caller's reading options. Those that the frame implies are added, unless they say otherwise."""
        is_overruled = given.period_column or given.layout == "transposed"
        return given if is_overruled else given.model_copy(update=self.implied)

    def read(self, given: ReadOptions, limits: ReadLimits = DEFAULT_LIMITS) -> Panel:
        """The panel, as a service would read it from `as_bytes` with the given options."""
        if isinstance(self.content, Panel):
            if unused := given.model_dump(exclude_none=True, exclude={"day_first"}):
                detail = f"{', '.join(unused)}: this panel is already read. Give reading options to `read`."
                raise InputError("invalid_option", detail)
            return self.content
        if isinstance(self.content, bytes) or _has_row_of_attributes(self.content):
            return read_panel(self.as_bytes(), self.options(given), limits)
        return read_frame(self.content, self.options(given), limits)

    def as_bytes(self) -> bytes:
        """The file to upload. A table goes as Parquet, which keeps every digit."""
        if isinstance(self.content, bytes):
            return self.content
        table = _panel_table(self.content) if isinstance(self.content, Panel) else self.content
        if _has_row_of_attributes(table):
            return table.write_csv().encode()
        table.write_parquet(file := io.BytesIO(), compression="lz4", statistics=False)
        return file.getvalue()

    def series_name(self, label: Any) -> str:
        """The name that the panel has for the caller's `label` of a series."""
        if is_pandas_dataframe(self.frame):
            return pandas_frames.series_name(self.frame, label)
        return as_text(label)

    def candidates(self, *, for_series: bool) -> Iterator[Candidate]:
        """The frame's labels that may have become the names of the series, or else the periods."""
        if self.frame is None:
            return
        if self.kind == "pandas":
            yield from pandas_frames.candidates(self.frame, for_series=for_series)
        else:
            labelling = [column for column in self.frame if not column.dtype.is_float()]
            for column in labelling[: pandas_frames.LABEL_COLUMNS_TRIED]:
                yield Candidate.of(column.unique(maintain_order=True))


def as_source(data: Any, *, one_row_allowed: bool = False) -> Source:
    """Take a caller's data.

    Parameters
    ----------
    data : A frame, an array, a `Panel`, a file's path or bytes, an open file, a folder, or a list of paths.
        A mapping, or a list of them, is read as the same JSON would be: records, or columns by name.
    one_row_allowed : Whether a pandas series or a flat array stands for one period.
    """
    if isinstance(data, Panel):
        return Source(data, implied={"period_column": unused_heading(data.series)})
    if isinstance(data, bytes | bytearray | memoryview):
        return Source(bytes(data))
    if isinstance(data, io.IOBase):
        content = data.read()
        return Source(content.encode() if isinstance(content, str) else content)
    paths = data if isinstance(data, list | tuple) else [data]
    if paths and all(isinstance(path, str | os.PathLike) for path in paths):
        paths = list(map(Path, paths))
        return Source(read_files(paths), name=name_of(paths))
    if paths and all(isinstance(record, Mapping) for record in paths):
        return Source(orjson.dumps(_json_ready(data), default=as_text))
    if is_pandas_series(data):
        if one_row_allowed and (data.index.nlevels == 1 or data.name is not None):
            data = data.to_frame().T
        else:
            data = data.to_frame(name="value" if data.name is None else data.name)
    if is_pandas_dataframe(data):
        _require_cells(data.shape)
        table, implied = pandas_frames.as_table(data)
        return Source(table, "pandas", data, implied=implied)
    frame = nw.from_native(data, pass_through=True)
    if isinstance(frame, nw.DataFrame | nw.LazyFrame):
        frame = frame.collect() if isinstance(frame, nw.LazyFrame) else frame
        _require_cells(frame.shape)
        if is_pyarrow_table(data):
            check_types(schema_of(bytearray(data.schema.serialize())))
        with only_problems():
            table = frame.to_polars()
        return Source(table, frame.implementation.value, table)
    return _from_array(data, one_row_allowed)


def _json_ready(value: Any) -> Any:
    """With text for keys and dates, and JSON's own numbers and lists. A pandas series keeps its labels."""
    if isinstance(value, Mapping) or is_pandas_series(value):
        return {as_text(label): _json_ready(item) for label, item in value.items()}
    if isinstance(value, list | tuple | range | np.ndarray | pl.Series):
        return list(map(_json_ready, value))
    if isinstance(value, float | np.floating):
        return str(value) if np.isinf(value) else float(value)  # JSON would turn infinity into a gap
    if isinstance(value, np.integer):
        return int(value)
    return as_text(value) if isinstance(value, datetime.date) else value


def _from_array(data: Any, one_row_allowed: bool) -> Source:
    try:
        if np.iscomplexobj(data):
            raise TypeError("it holds complex numbers")
        values = np.ma.filled(np.ma.asarray(data, dtype=np.float64), np.nan)
    except (TypeError, ValueError) as error:
        detail = f"This {type(data).__name__} is not a table of numbers ({error}). Give {_KINDS}."
        raise InputError("invalid_panel", detail) from None
    values = values[None] if values.ndim == 1 and one_row_allowed else values
    if values.ndim != 2:
        detail = (
            f"A panel has two dimensions, and this {type(data).__name__} has {values.ndim}. Give {_KINDS}."
        )
        raise InputError("invalid_panel", detail)
    _require_cells(values.shape)
    numbers = [str(row + 1) for row in range(len(values))]
    table = _panel_table(Panel(numbers, numbered_series(values.shape[1]), np.asarray(values)))
    return Source(table, "numpy", implied={"period_column": table.columns[0]}, array_width=values.shape[1])


def numbered_series(count: int) -> list[str]:
    """The names of an array's `count` columns, as the service gives them."""
    return [f"series_{column + 1}" for column in range(count)]


def _require_cells(shape: tuple[int, ...]) -> None:
    if 0 in shape:
        detail = f"The data has {shape[0]} rows and {shape[1]} columns. Check the step that selected it."
        raise InputError("no_data", detail)


def _has_row_of_attributes(table: pl.DataFrame) -> bool:
    """Whether the header goes on in the first row, as with FRED's codes. Only text is read for that."""
    first = table[0, 0]
    return isinstance(first, str) and key(first) in ATTRIBUTE_WORDS


def _panel_table(panel: Panel) -> pl.DataFrame:
    index, values = panel.index, panel.values
    if panel.transform_codes:  # in the row where FRED's files have them
        codes = np.array(panel.transform_codes, dtype=np.float64)
        index, values = ["Transform:", *index], np.vstack([codes, values])
    return pl.DataFrame(
        [pl.Series(unused_heading(panel.series), index), *map(pl.Series, panel.series, values.T)]
    )
