"""One table that is stored as many files, as Spark, Arrow, polars, Dask and DuckDB write it."""

import re
from collections.abc import Iterable
from pathlib import PurePosixPath
from urllib.parse import unquote

import polars as pl

from sparse_apca.ingest.formats.data_frames import grid_from_series
from sparse_apca.ingest.reading import Reading, count, listing, unsupported
from sparse_apca.ingest.structure.grid import Grid
from sparse_apca.ingest.structure.vocabulary import SERIES_RANKS, key
from sparse_apca.ingest.values.spellings import SURE_DATE

_PART = r"part[-_.].*|(?:part|data_)\d+|[0-9a-f-]{32,}(?:_\d+)?|0000\d{4}|\d{6}_\d+"
_NO_VALUE = "__HIVE_DEFAULT_PARTITION__"


def partition_keys(name: str) -> dict[str, str | None]:
    """The columns that a file's folders stand for, as in ticker=BRK%2FB/year=2020/part-0.parquet."""
    pairs = [folder.split("=", 1) for folder in PurePosixPath(name).parts[:-1] if "=" in folder]
    return {unquote(column): None if value == _NO_VALUE else unquote(value) for column, value in pairs}


def are_parts(names: list[str]) -> bool:
    """Whether these files' own names say nothing, so that they are pieces of one table."""
    if any("_delta_log" in PurePosixPath(name).parts for name in names):
        raise unsupported("a Delta Lake table", "Its folder holds deleted rows too. Export it as Parquet.")
    stems = {re.sub(r"(\.[a-z]\w*)+$", "", PurePosixPath(name).name.lower()) for name in names}
    if names and all(map(partition_keys, names)):
        return len(stems) == 1 or all(re.fullmatch(rf"{_PART}|\d\d?", stem) for stem in stems)
    return len(names) > 1 and all(re.fullmatch(_PART, stem) for stem in stems)


def are_named_by_folder(parts: dict[str, pl.DataFrame]) -> bool:
    """Whether only plain folders tell the parts apart, as in AAPL/part-0.parquet, so that stacking would mix them."""
    folders = {tuple(one for one in PurePosixPath(name).parts[:-1] if "=" not in one) for name in parts}
    columns = {column for name, frame in parts.items() for column in [*frame.columns, *partition_keys(name)]}
    return len(folders) > 1 and not any(key(column) in SERIES_RANKS for column in columns)


def stack_parts(parts: Iterable[tuple[str, pl.DataFrame]], reading: Reading) -> Grid:
    """Lay out the files' tables one under the other, with a column for each key of their folders."""
    frames, keys = [], dict[str, None]()
    for name, frame in parts:
        added = {column: value for column, value in partition_keys(name).items() if column not in frame}
        frames.append(frame.with_columns(pl.lit(added[one], dtype=pl.String).alias(one) for one in added))
        keys |= dict.fromkeys(partition_keys(name))
    names = {column for frame in frames for column in frame.columns}
    reading.check_table_size(sum(map(len, frames)), len(names))
    reading.has_unstated_gaps |= any(frame.width < len(names) for frame in frames)
    # The keys go first, since pandas' index is looked for in the last column.
    table = pl.concat([pl.DataFrame(schema=dict.fromkeys(keys, pl.Null)), *frames], how="diagonal_relaxed")
    from_folders = f", partitioned by {listing(list(keys))}" if keys else ""
    reading.note(f"Read {count(len(frames), 'file')} as one table{from_folders}.")
    if any(_are_own_dates(column) for column in table if not column.dtype.is_float()):
        # The table is wide, so a key such as batch=3 would be taken for one more series.
        table = table.drop(one for one in keys if key(one) not in SERIES_RANKS and _are_numbers(table[one]))
    return grid_from_series(table.get_columns(), reading)


def _are_own_dates(column: pl.Series) -> bool:
    first = str(column.first(ignore_nulls=True)).lower()
    return re.match(SURE_DATE, first) is not None and bool(column.is_unique().all())


def _are_numbers(column: pl.Series) -> bool:
    return not column.drop_nulls().cast(pl.String).cast(pl.Float64, strict=False).has_nulls()
