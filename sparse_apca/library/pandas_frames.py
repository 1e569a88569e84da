"""A pandas frame as a table for the reader. Nothing here imports pandas or needs pyarrow."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from sparse_apca.errors import Error
from sparse_apca.ingest.panels import read_frame
from sparse_apca.ingest.structure.vocabulary import PERIOD_WORDS, key
from sparse_apca.library.labels import Candidate, all_as_text, as_text, times_as_text, unused_heading

LABEL_COLUMNS_TRIED = 8
_SAMPLE_ROWS, _SAMPLE_COLUMNS = 200, 12


def as_table(frame: Any) -> tuple[pl.DataFrame | bytes, dict[str, str]]:
    """The frame with its index as leading columns, and the reading options that its index implies."""
    index, columns = _telling_level(frame.index), _telling_level(frame.columns)
    names = all_as_text(columns)
    levels = [index.get_level_values(level) for level in range(index.nlevels)]
    headings = [None if level.name is None else as_text(level.name) for level in levels]
    if len(levels) == 1 and headings[0] in names:  # as after set_index(..., drop=False)
        is_copy = np.array_equal(frame.iloc[:, names.index(headings[0])], index)
        levels, headings = ([], []) if is_copy else (levels, [None])
    titles: list[str] = []
    for heading in headings:
        titles.append(heading or unused_heading(names + titles))
    if columns.nlevels > 1 or len(set(names + titles)) < len(names + titles):
        # Only text can hold a header of several rows, or one name twice.
        spelled = frame.set_axis(all_as_text(index)) if index.nlevels == 1 else frame
        return spelled.to_csv().encode(), {}

    table = pl.DataFrame(_columns(frame, names))
    if not levels or (_only_numbers_rows(index) and _has_labels(table)):
        return table, {}
    labels = [_labels(heading, level) for heading, level in zip(titles, levels, strict=True)]
    is_periods = _is_time(index) or (index.dtype.kind in "iuf" and not _is_time(columns))
    if is_periods and not _is_time(index) and not index.is_unique:
        # Numbers that repeat beside a column of periods name the series, as strikes do.
        is_periods = not any(key(name) in PERIOD_WORDS for name in names) and not any(
            dtype.kind == "M" for dtype in frame.dtypes
        )
    return pl.DataFrame(labels).hstack(table), {"period_column": titles[0]} if is_periods else {}


def candidates(frame: Any, *, for_series: bool) -> Iterator[Candidate]:
    """The parts of a frame that may have given the panel its labels, the likeliest first."""
    for axis in (frame.columns, frame.index) if for_series else (frame.index, frame.columns):
        if axis.nlevels == 1 or _telling_level(axis).nlevels == 1:
            yield Candidate(axis, all_as_text(_telling_level(axis)))
            continue
        for level in range(axis.nlevels):
            yield Candidate.of(axis.get_level_values(level).unique())
        yield Candidate.of(axis)
        if axis.nlevels == 2:  # a year, and a month or a quarter
            yield Candidate(axis, [f"{year}-{as_text(part):0>2}" for year, part in axis])
            yield Candidate(axis, [f"{year}-Q{part}" for year, part in axis])
    labelling = [place for place, dtype in enumerate(frame.dtypes) if dtype.kind != "f"]
    for place in labelling[:LABEL_COLUMNS_TRIED]:
        column = frame.iloc[:, place].drop_duplicates()
        yield Candidate.of(column.set_axis(column).index)


def series_name(frame: Any, label: Any) -> str:
    """The name that the panel has for one of the frame's column labels, which may be a tuple of levels."""
    if isinstance(label, tuple) and len(label) == frame.columns.nlevels and label in frame.columns:
        label = _telling_level(frame.columns)[frame.columns.get_indexer_for([label])[0]]
    return as_text(label)


def _telling_level(axis: Any) -> Any:
    """The one level of an index that tells its entries apart, as tickers do below sectors; else the index."""
    levels = [axis.get_level_values(level) for level in reversed(range(axis.nlevels))]
    unique = [level for level in levels if level.is_unique]
    dated = [level for level in levels if _is_time(level)]
    if dated:  # in a long table of one period the names are unique, but they are not its periods
        unique = [level for level in dated if level.is_unique]
    return unique[0] if unique else axis


def _is_time(axis: Any) -> bool:
    return axis.inferred_type in ("datetime64", "datetime", "date", "period", "timedelta64", "time")


def _only_numbers_rows(index: Any) -> bool:
    return index.name is None and index.dtype.kind in "iu"


def _has_labels(table: pl.DataFrame) -> bool:
    """Whether a column holds the periods, perhaps as numbers such as 20240102. The reader is asked."""
    if any(dtype.is_temporal() for dtype in table.dtypes):
        return True
    sample = table[:_SAMPLE_ROWS, :_SAMPLE_COLUMNS]
    try:
        read = read_frame(sample)
    except Error as error:
        return error.code != "no_data"
    is_numbered = set(read.index) <= {str(row + 1) for row in range(len(sample))}
    first = sample.to_series()
    return not is_numbered or (first.name not in read.series and not _is_empty(first))


def _is_empty(column: pl.Series) -> bool:
    return (column.drop_nans() if column.dtype.is_float() else column).drop_nulls().is_empty()


def _columns(frame: Any, names: list[str]) -> list[pl.Series]:
    """Columns of plain floats are taken as one array, since pandas is slow to hand out each by itself."""
    is_plain = np.array([dtype == np.float64 for dtype in frame.dtypes])
    plain = iter((frame if is_plain.all() else frame.iloc[:, is_plain]).to_numpy().T)
    return [
        pl.Series(name, next(plain)) if is_plain[j] else _column(name, frame.iloc[:, j])
        for j, name in enumerate(names)
    ]


def _column(name: str, values: Any) -> pl.Series:
    values = values.infer_objects() if values.dtype == object else values
    if values.dtype.kind in "iu" and not values.hasnans:  # a float would round a large identifier
        return pl.Series(name, values.to_numpy(dtype=np.int64))
    if values.dtype.kind in "iufb":
        return pl.Series(name, values.to_numpy(dtype=np.float64, na_value=np.nan), nan_to_null=True)
    return _labels(name, values)


def _labels(name: str, values: Any) -> pl.Series:
    codes, distinct = values.factorize()  # a long table repeats each label many times; a gap has the code -1
    if len(distinct) == len(codes) and (text := times_as_text(distinct)) is not None:
        return text.alias(name)
    return pl.Series(name, [*all_as_text(distinct), None], dtype=pl.String).gather(codes)
