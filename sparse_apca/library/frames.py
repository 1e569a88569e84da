"""Builds tables in the caller's kind of frame, with the caller's labels."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any, Self

import narwhals as nw
import numpy as np
import polars as pl

from sparse_apca.errors import InputError
from sparse_apca.library.labels import find_periods, find_series
from sparse_apca.library.sources import Source, numbered_series
from sparse_apca.panel.periods import Calendar

Columns = Mapping[str, pl.Series]


@dataclass(frozen=True, eq=False)
class Axis:
    """The periods or the series of a result.

    Parameters
    ----------
    kind : The kind of frame to build: `pandas`, `polars`, `numpy`, or another that narwhals knows.
    heading : What the column of labels is called, where the caller's labels have no name.
    labels : A pandas index for pandas, and otherwise a polars series.
    places, length : For `numpy`: the row of each label in the array that is returned, and how many rows it has.
    """

    kind: str
    heading: str
    labels: Any
    places: Sequence[int] = ()
    length: int = 0

    @classmethod
    def of_periods(cls, source: Source, periods: list[str], day_first: bool | None = None) -> Self:
        """A panel's `periods`, labelled as in the `source` that it was read from with `day_first`."""
        found = find_periods(source.candidates(for_series=False), periods, day_first)
        labels = _parsed(periods, source.kind) if found is None else found
        if source.array_width is None:
            return cls(source.kind, "period", labels)
        places = [int(period) - int(periods[0]) for period in periods]
        return cls(source.kind, "period", labels, places, places[-1] + 1)

    @classmethod
    def of_series(cls, source: Source, series: list[str]) -> Self:
        """A panel's `series`, labelled as in the `source` that it was read from."""
        found = find_series(source.candidates(for_series=True), series)
        if found is None:
            found = _pandas().Index(series, name="series") if source.kind == "pandas" else pl.Series(series)
        if source.array_width is None:
            return cls(source.kind, "series", found)
        columns = {name: column for column, name in enumerate(numbered_series(source.array_width))}
        return cls(source.kind, "series", found, [columns[name] for name in series], source.array_width)

    def matrix(self, columns: Columns) -> Any:
        """Columns of numbers with a row for each label. A caller who gave an array gets an array."""
        if self.kind != "numpy":
            return self.table(columns)
        matrix = np.full((self.length, len(columns)), np.nan)
        for at, column in enumerate(columns.values()):
            matrix[self.places, at] = column.to_numpy()
        return matrix

    def table(self, columns: Columns) -> Any:
        """Columns with a row for each label. The labels are pandas' index, or else the first column."""
        if self.kind == "pandas":
            return _pandas().DataFrame({name: _for_pandas(one) for name, one in columns.items()}, self.labels)
        heading = self.labels.name if self.labels.name and self.labels.name not in columns else self.heading
        return self._converted({heading: self.labels, **columns})

    def listing(self, rows: Sequence[int], columns: Columns) -> Any:
        """Columns for the labels at the given `rows`, which are the first column in every kind of frame."""
        labels = self.labels[np.array(rows, dtype=np.int64)]
        if self.kind != "pandas":
            return self._converted({self.heading: labels, **columns})
        others = {name: _for_pandas(column) for name, column in columns.items()}
        return _pandas().DataFrame({self.heading: labels.to_flat_index(), **others})

    def _converted(self, columns: Columns) -> Any:
        frame = pl.DataFrame(columns)
        if self.kind in ("polars", "numpy"):
            return frame
        return nw.from_arrow(frame, backend=self.kind).to_native()  # type: ignore[arg-type]


def _pandas() -> Any:
    try:
        return import_module("pandas")
    except ImportError:
        raise InputError("missing_library", "pandas frames need pandas. Run `pip install pandas`.") from None


def _for_pandas(column: pl.Series) -> Any:
    """polars' own conversion needs pyarrow."""
    if column.dtype.is_float():
        return column.to_numpy(writable=True)
    if column.dtype == pl.Boolean:
        return _pandas().array(column.to_list(), dtype="boolean")
    if column.dtype.is_integer():
        return _pandas().array(column.to_list(), dtype="Int64")
    return np.fromiter(column.to_list(), dtype=object, count=len(column))


def _parsed(periods: list[str], kind: str) -> Any:
    """Labels for periods that came from a file: dates where they are days or times, and counts as numbers."""
    labels = pl.Series(periods, dtype=pl.String)
    if min(map(len, periods), default=0) >= len("2024-01-02") and Calendar.of(periods):
        labels = labels.str.to_datetime() if "T" in periods[0] else labels.str.to_date("%Y-%m-%d")
    elif labels.str.contains("^(0|[1-9][0-9]{0,17})$").all():
        labels = labels.cast(pl.Int64)
    return _pandas().Index(labels.to_numpy(), name="period") if kind == "pandas" else labels
