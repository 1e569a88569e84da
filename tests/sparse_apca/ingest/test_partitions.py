"""One table that is stored as a folder of parts."""

import datetime

import pandas as pd
import polars as pl
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest

import sparse_apca
from tests.sparse_apca.ingest.helpers import contents, read, refusal, saved, zipped

DAYS = ["2019-12-31", "2020-01-02", "2020-02-03"]
NAMES = ["BRK/B", "C D", "E=F"]
ROWS = [[1.5, 2.5, 3.5], [4.5, 5.5, 6.5], [7.5, 8.5, 9.5]]
LONG = pl.DataFrame(
    {"date": datetime.date.fromisoformat(day), "ticker": name, "open": 1.0, "close": ROWS[t][j]}
    for t, day in enumerate(DAYS)
    for j, name in enumerate(NAMES)
)
KEYS = {
    "year": pl.col("date").dt.year(),
    "month": pl.col("date").dt.month(),
    "ym": pl.col("date").dt.to_string("%Y-%m"),
    "batch": pl.col("date").dt.day() * 7,
}
WRITERS = {
    "polars": lambda table, folder, keys: table.write_parquet(folder, partition_by=keys),
    "pyarrow": lambda table, folder, keys: pq.write_to_dataset(table.to_arrow(), folder, keys),
    **{
        kind: lambda table, folder, keys, kind=kind: ds.write_dataset(
            table.to_arrow(compat_level=pl.CompatLevel.oldest()),
            folder,
            format=kind,
            partitioning=keys,
            partitioning_flavor="hive",
        )
        for kind in ("csv", "feather")
    },
}


def in_order(panel):
    order = [panel.series.index(name) for name in sorted(panel.series)]
    return panel.index, sorted(panel.series), panel.values[:, order].tolist()


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize(
    "keys", ["ticker", "ticker month", "ym ticker", "date", "year month", "date ticker", "batch"]
)
def test_each_folder_is_a_column_of_a_long_table(writer, keys, tmp_path):
    table = LONG.with_columns(**{name: KEYS[name] for name in keys.split() if name in KEYS})
    WRITERS[writer](table, tmp_path / "table", keys.split())
    assert in_order(sparse_apca.read(tmp_path / "table")) == (DAYS, NAMES, ROWS)


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("keys", ["date", "year", "year month", "ym", "batch"])
def test_a_wide_table_gains_no_series_from_its_folders(writer, keys, tmp_path):
    table = LONG.pivot("ticker", index="date", values="close")
    table = table.with_columns(**{name: KEYS[name] for name in keys.split() if name in KEYS})
    WRITERS[writer](table, tmp_path / "table", keys.split())
    assert in_order(sparse_apca.read(tmp_path / "table")) == (DAYS, NAMES, ROWS)


def test_one_partition_keeps_its_key(tmp_path):
    WRITERS["pyarrow"](LONG, tmp_path, ["date"])
    assert in_order(sparse_apca.read(tmp_path / f"date={DAYS[1]}")) == (DAYS[1:2], NAMES, ROWS[1:2])


def parts(**others):
    by_ticker = [*LONG.partition_by("ticker"), LONG.clear()]
    files = {
        f"part-0000{i}-c000.snappy.parquet": saved(part.write_parquet) for i, part in enumerate(by_ticker)
    }
    return zipped(files | others)


def test_parts_are_one_table_and_their_bookkeeping_is_ignored():
    metadata = saved(lambda stream: pq.write_metadata(LONG.to_arrow().schema, stream))
    data = parts(_metadata=metadata, _common_metadata=metadata, _SUCCESS=b"")
    assert contents(read(data)) == (DAYS, NAMES, ROWS)


def test_a_broken_part_or_a_delta_log_is_refused():
    assert "'part-9.parquet'" in refusal(parts(**{"part-9.parquet": b"PAR1\0 cut short"})).detail
    assert "Delta Lake" in refusal(parts(**{"_delta_log/0.json": b"{}"})).detail


def test_files_named_after_series_stay_series():
    files = {f"year=2020/{name}.csv": "date,close\n2020-01-13,1.5\n2020-01-14,2.5" for name in "AB"}
    assert read(zipped(files)).series == ["A", "B"]


def test_a_table_that_cannot_be_read_does_not_vanish_from_a_folder():
    one = LONG.filter(ticker="C D").select("date", "close")
    files = {f"{name}.parquet": saved(one.write_parquet) for name in "AB"}
    problem = refusal(zipped(files | {"C.parquet": saved(one.with_columns(tags=[1, 2]).write_parquet)}))
    assert (problem.code, "'C.parquet'" in problem.detail, "'tags'" in problem.detail) == (
        "invalid_table",
        True,
        True,
    )
    for others in (files, {"A.parquet": files["A.parquet"]}):
        (warning,) = read(zipped(others | {"C.csv": "<html>Not found</html>"})).warnings
        assert (warning.code, "'C.csv'" in warning.message) == ("partial_file", True)


@pytest.mark.parametrize("index", [[7, 3, 90], pd.to_datetime(DAYS)])
def test_the_index_of_pandas_parts_is_no_series(index, tmp_path):
    frame = pd.DataFrame(ROWS, columns=NAMES, index=index).assign(batch=[4, 5, 5])
    (frame.assign(date=DAYS) if isinstance(index, list) else frame).to_parquet(
        tmp_path, partition_cols=["batch"]
    )
    assert in_order(sparse_apca.read(tmp_path)) == (DAYS, NAMES, ROWS)


def test_plain_folders_name_the_series_where_no_column_does(tmp_path):
    table = LONG.with_columns(pl.col("ticker").replace(NAMES, list("ABC"))).to_arrow()
    ds.write_dataset(table, tmp_path, format="parquet", partitioning=["ticker"])
    assert in_order(sparse_apca.read(tmp_path)) == (DAYS, list("ABC"), ROWS)
