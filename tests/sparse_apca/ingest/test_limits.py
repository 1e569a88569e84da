import io
import json
import subprocess
import sys
import tracemalloc
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pyarrow import feather, parquet

from sparse_apca.errors import Error, InputError, TooLargeError
from sparse_apca.ingest.formats.json_body import load_json
from sparse_apca.ingest.options import ReadLimits
from tests.sparse_apca.ingest.helpers import gzipped, read, refusal, saved, xls, xlsx, zipped

SMALL = ReadLimits(max_unpacked_bytes=100_000)


def matrix(n_periods, n_series):
    return [["t", *(f"s{j}" for j in range(n_series))], *([t, *[0.5] * n_series] for t in range(n_periods))]


WRITERS = {
    "csv": lambda rows: "\n".join(",".join(map(str, row)) for row in rows),
    "xlsx": lambda rows: xlsx(data=rows),
    "parquet": lambda rows: saved(pl.DataFrame(rows[1:], schema=rows[0], orient="row").write_parquet),
    "json": lambda rows: json.dumps({"values": [row[1:] for row in rows[1:]]}),
}

PACKERS = {
    "gzip": lambda: gzipped(b"1,2\n" * 100_000),
    "gzip in gzip": lambda: gzipped(gzipped(b"1,2\n" * 100_000)),
    "zip": lambda: zipped({"a.csv": b"1,2\n" * 100_000}),
    "xlsx": lambda: xlsx(data=matrix(200, 30)),
    "Parquet of numbers": lambda: saved(pl.DataFrame({"A": [0.5] * 100_000}).write_parquet),
    "Parquet of one long text": lambda: saved(pl.DataFrame({"A": ["x" * 1_000_000]}).write_parquet),
    "Parquet of repeated text": lambda: saved(pl.DataFrame({"A": ["x" * 1000] * 1000}).write_parquet),
}


@pytest.mark.parametrize("name", PACKERS)
def test_the_unpacked_size_is_limited(name):
    data = PACKERS[name]()
    problem = refusal(data, SMALL)
    assert len(data) < SMALL.max_unpacked_bytes
    assert (type(problem), problem.code) == (TooLargeError, "unpacked_too_large")
    assert "SPARSE_APCA_MAX_UNPACKED_BYTES" in problem.detail


@pytest.mark.parametrize("name", WRITERS)
def test_the_limit_on_cells_counts_the_panel_exactly(name):
    data = WRITERS[name](matrix(30, 20))
    assert read(data, ReadLimits(max_cells=600)).values.size == 600
    for limit in (599, 10):
        problem = refusal(data, ReadLimits(max_cells=limit))
        assert (type(problem), problem.code) == (TooLargeError, "too_many_cells")
        assert "SPARSE_APCA_MAX_CELLS" in problem.detail


def test_refusals_hold_little_in_memory():
    packed = gzipped(bytes(2**20)) * 200
    diagonal = "t,id,value\n" + "".join(f"{i},s{i},1\n" for i in range(20_000))
    tracemalloc.start()
    try:
        codes = [refusal(packed, ReadLimits(max_unpacked_bytes=10**8)).code, refusal(diagonal).code]
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert codes == ["unpacked_too_large", "too_many_cells"]
    assert peak < 20 * 2**20


def test_a_far_cell_does_not_make_a_huge_sheet():
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    assert refusal(saved(book.save)).code == "too_many_cells"


def test_a_far_cell_in_a_damaged_xls_does_not_abort_the_process():
    number_at_origin = b"\x03\x02\x0e\x00\x00\x00\x00\x00"
    data = xls([[0.123456789, 1], [1, 1]]).replace(number_at_origin, number_at_origin[:4] + b"\xff" * 4)
    assert refusal(data).code == "damaged_file"


def test_one_long_line_does_not_make_a_huge_table():
    assert refusal("1,2\n" * 10_000 + "," * 10_000 + "1\n").code == "ragged_table"


def test_json_depth_is_limited():
    limits = ReadLimits(max_json_depth=3)
    assert load_json(rb'{"a": [["[[[\"{{", "\\"]]}', limits) == {"a": [['[[["{{', "\\"]]}
    for data in (rb'{"a\\": [[[1]]]}', b"[" * 3_000_000):
        with pytest.raises(Error, match="SPARSE_APCA_MAX_JSON_DEPTH") as caught:
            load_json(data, limits)
        assert (type(caught.value), caught.value.code) == (InputError, "json_too_deep")


def test_a_nearly_empty_grid_is_noted_before_any_fit():
    lines = [f"{1900 + t},S{t},1.5\n{1900 + t},S{t + 1},2.5" for t in range(99)]
    assert "98.0% of the 99 × 100 cells are empty" in " ".join(read("\n".join(["year,id,ret", *lines])).notes)


UNDER_A_CAP = """
import resource, sys
import sparse_apca
from sparse_apca.ingest.formats import statistical
sparse_apca.read(b"date,A\\n2020-01-13,1.5")
in_use = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 2**30,) * 2)
for path in sys.argv[1:]:
    try:
        sparse_apca.read(path)
    except sparse_apca.Error as error:
        print(error.code, "unpacks to" in error.detail)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="measures memory through /proc")
def test_a_text_that_many_rows_share_is_counted_before_it_is_copied(tmp_path):
    text, paths = "x" * 10**6, []
    for n_rows in (1_500, 10_000):  # 1.5 GB are within the default limit, and 10 GB are not.
        paths.append(tmp_path / f"{n_rows}.arrow")
        shared = pa.DictionaryArray.from_arrays(np.zeros(n_rows, np.int8), [text])
        feather.write_feather(pa.table({"A": np.ones(n_rows), "note": shared}), paths[-1])
    paths += [tmp_path / "shared.parquet", tmp_path / "views.arrow", tmp_path / "shared.dta"]
    parquet.write_table(
        pa.table({"A": np.ones(1_500), "note": shared[:1_500]}), paths[-3], store_schema=False
    )
    _, view, letters = pa.array([text], pa.string_view()).buffers()
    views = pa.Array.from_buffers(
        pa.string_view(), 1_500, [None, pa.py_buffer(view.to_pybytes()[:16] * 1_500), letters]
    )
    feather.write_feather(pa.table({"A": np.ones(1_500), "note": views}), paths[-2])
    notes = pd.DataFrame({"A": 1.5, "note": pd.Series([text] * 1_500, dtype=object)})
    notes.to_stata(paths[-1], version=117, write_index=False)
    paths.append(tmp_path / "shared.xlsx")
    with zipfile.ZipFile(io.BytesIO(xlsx(data=[[1.5, "note"]] * 1_500))) as book:
        inline, by_number = b'"inlineStr"><is><t>note</t></is>', b'"s"><v>0</v>'
        members = {name: book.read(name).replace(inline, by_number) for name in book.namelist()}
    paths[-1].write_bytes(zipped(members | {"xl/sharedStrings.xml": f"<sst><si><t>{text}</t></si></sst>"}))
    run = subprocess.run(
        [sys.executable, "-c", UNDER_A_CAP, *paths], capture_output=True, text=True, check=True
    )
    assert run.stdout.splitlines() == ["unpacked_too_large True"] * len(paths)
