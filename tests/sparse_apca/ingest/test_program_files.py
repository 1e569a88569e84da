"""The files of Stata, SAS, SPSS, Arrow, MATLAB, NumPy, R and spreadsheet programs."""

import io
import pickle
import struct
import subprocess
import sys
from datetime import date, timedelta, timezone
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyreadstat
import pytest
from pyarrow import feather, parquet
from scipy.io import savemat

import sparse_apca
from sparse_apca.errors import Error
from sparse_apca.ingest.formats.child_process import rehearse_in_child
from sparse_apca.ingest.formats.r_data import _are_local_midnights
from sparse_apca.ingest.options import ReadLimits
from sparse_apca.ingest.panels import read_frame
from tests.sparse_apca.ingest.helpers import contents, noted, read, refusal, saved, zipped

SAMPLES = Path(__file__).parent / "samples"
DAYS = ["2020-01-13", "2020-01-14", "2020-01-15"]
ROWS = [[1.5, None], [2.5, 3.5], [4.5, -1.0]]
EXPECTED = (DAYS, ["A", "B"], ROWS)
VALUES = np.array(ROWS, dtype=float)
DATENUMS = np.array([737803.0, 737804, 737805])
NAMES = np.array(["A", "B"], dtype=object)
FRAME = pd.DataFrame({"date": pd.to_datetime(DAYS), "A": VALUES[:, 0], "B": VALUES[:, 1]})
POLARS = pl.DataFrame({"date": map(date.fromisoformat, DAYS), "A": VALUES[:, 0], "B": VALUES[:, 1]})
SHEET = [["date", "A", "B"], *([day, *row] for day, row in zip(DAYS, ROWS, strict=True))]


def sample(name):
    return (SAMPLES / name).read_bytes()


def readstat(kind, frame, folder, **options):
    getattr(pyreadstat, f"write_{kind}")(frame, folder / "file", **options)
    return (folder / "file").read_bytes()


def mat(compress=True, **variables):
    return saved(lambda stream: savemat(stream, variables, do_compression=compress))


def mat73(**variables):
    def put(group, name, value):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for field, member in value.items():
                put(node, field, member)
        elif isinstance(value, str):
            node, kind = group.create_dataset(name, data=[[ord(c)] for c in value], dtype="u2"), "char"
        elif isinstance(value, list):
            cells = [[put(group.file.require_group("#refs#"), name + cell, cell).ref] for cell in value]
            node, kind = group.create_dataset(name, data=cells, dtype=h5py.ref_dtype), "cell"
        else:
            node, kind = group.create_dataset(name, data=value.T, compression="gzip"), "double"
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    stream = io.BytesIO()
    with h5py.File(stream, "w", userblock_size=512) as file:
        for name, value in variables.items():
            put(file, name, value)
    return (b"MATLAB 7.0 MAT-file".ljust(124) + b"\0\2IM").ljust(512) + stream.getvalue()[512:]


def npy(array):
    return saved(lambda stream: np.save(stream, array))


def npz(**arrays):
    return zipped({f"{name}.npy": npy(array) for name, array in arrays.items()})


def ods(frame):
    return saved(lambda stream: frame.to_excel(stream, engine="odf", index=False))


def xlsb(rows, first_row=0):
    def record(kind, body=b""):
        return bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7]) + bytes([len(body)]) + body

    def text(words):
        return struct.pack("<I", len(words)) + words.encode("utf-16-le")

    sheet = record(129) + record(148, struct.pack("<4I", 0, len(rows) - 1, 0, len(rows[0]) - 1)) + record(145)
    for i, row in enumerate(rows, first_row):
        sheet += record(0, struct.pack("<I", i) + bytes(13))
        for j, cell in enumerate(row):
            if cell is not None:
                kind, body = (6, text(cell)) if isinstance(cell, str) else (5, struct.pack("<d", cell))
                sheet += record(kind, struct.pack("<II", j, 0) + body)
    entry = record(156, struct.pack("<II", 0, 1) + text("rId1") + text("data"))

    def relation(kind, target):
        kind = f"http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}"
        return f'<Relationships><Relationship Id="rId1" Type="{kind}" Target="{target}"/></Relationships>'

    return zipped(
        {
            "_rels/.rels": relation("officeDocument", "xl/workbook.bin"),
            "xl/workbook.bin": record(131) + record(143) + entry + record(144) + record(157) + record(132),
            "xl/_rels/workbook.bin.rels": relation("worksheet", "worksheets/sheet1.bin"),
            "xl/worksheets/sheet1.bin": sheet + record(146) + record(130),
        }
    )


def structs():
    series = [("A", DATENUMS, VALUES[:, 0]), ("B", DATENUMS[1:], VALUES[1:, 1])]
    return np.array(series, dtype=[("name", "O"), ("date", "O"), ("close", "O")])


WRITERS = {
    "Stata": lambda _: saved(lambda s: FRAME.to_stata(s, write_index=False, convert_dates={"date": "td"})),
    "Stata 118": lambda _: saved(lambda s: FRAME.to_stata(s, version=118)),
    "SAS": lambda _: sample("frame.sas7bdat"),
    "SAS transport": lambda folder: readstat("xport", POLARS.fill_nan(None), folder),
    "SPSS": lambda folder: readstat("sav", POLARS, folder, compress=True),
    "SPSS portable": lambda folder: readstat("por", POLARS.rename({"date": "DATE"}), folder),
    "Feather": lambda _: saved(lambda s: feather.write_feather(FRAME.set_index("date"), s)),
    "Arrow from polars": lambda _: saved(lambda s: POLARS.write_ipc(s, compression="zstd")),
    "Arrow stream": lambda _: saved(
        POLARS.unpivot(index="date").cast({"variable": pl.Categorical}).write_ipc_stream
    ),
    "MATLAB": lambda _: mat(X=VALUES, dates=DATENUMS, names=NAMES, T=3),
    "MATLAB 7.3": lambda _: mat73(s={"X": VALUES, "dates": DATENUMS[:, None], "names": ["A", "B"]}),
    "npz": lambda _: npz(values=VALUES, index=np.array(DAYS, "datetime64[ns]"), columns=NAMES.astype(str)),
    "npy": lambda _: npy(FRAME.to_records(index=False)),
    "ods": lambda _: ods(FRAME),
    "xlsb": lambda _: xlsb(SHEET),
    "rds": lambda _: sample("matrix.rds"),
    "RData": lambda _: sample("frame.RData"),
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_gives_the_panel_and_refuses_half_a_file(name, tmp_path):
    data = WRITERS[name](tmp_path)
    assert contents(read(data)) == EXPECTED
    assert refusal(data[: len(data) * 3 // 5 | 1]).code == "damaged_file"


@pytest.mark.parametrize("name", ["frame", "long", "row_names", "zoo", "xts", "xts_tokyo", "list_of_xts"])
def test_r_objects(name):
    assert contents(read(sample(f"{name}.rds"))) == EXPECTED


@pytest.mark.parametrize(
    ("name", "index"),
    [
        ("ts_months.rds", ["2019-12", "2020-01", "2020-02"]),
        ("xts_months.rds", ["2019-12", "2020-01", "2020-02"]),
        ("zoo_quarters.rds", ["2019-Q4", "2020-Q1", "2020-Q2"]),
    ],
)
def test_r_periods(name, index):
    assert contents(read(sample(name))) == (index, ["A", "B"], ROWS)


def test_an_r_matrix_takes_the_dates_beside_it():
    assert contents(read(sample("parts.RData"))) == EXPECTED


@pytest.mark.parametrize(
    ("kind", "shown_as", "counts", "index"),
    [
        ("dta", "%tm", [-1, 721], ["1959-12", "2020-02"]),
        ("dta", "%tqCCYY!qq", [-1, 241], ["1959-Q4", "2020-Q2"]),
        ("dta", "%tw", [3171, 3172], ["2020-12-23", "2021-01-01"]),
        ("dta", "%th", [120, 121], ["2020-01", "2020-07"]),
        ("dta", "%ty", [2019, 2020], ["2019", "2020"]),
        ("dta", "%tC", [0, 21927 * 86_400_000 + 27_000], ["1960-01-01", "2020-01-13"]),
        ("dta", "%9.0g", [21927, 21928], DAYS[:2]),
        ("xport", "YYMMDDN8", [21927, 21928], DAYS[:2]),
        ("sav", "QYR8", [13_797_216_000, 13_805_078_400], ["2020-Q1", "2020-Q2"]),
    ],
)
def test_counted_periods(kind, shown_as, counts, index, tmp_path):
    frame = pl.DataFrame({"A": [1.5, 2.5], "date": np.array(counts, dtype=float)})
    assert read(readstat(kind, frame, tmp_path, variable_format={"date": shown_as})).index == index


def test_value_labels_name_series_and_user_missing_values_are_gaps(tmp_path):
    long = pl.DataFrame({"date": DAYS * 2, "who": [1.0] * 3 + [2.0] * 3, "ret": [1.5, 2.5, 4.5, 97, 3.5, -1]})
    labels = {"who": {1: "A", 2: "B"}, "ret": {97: "Not asked"}}
    data = readstat("sav", long, tmp_path, variable_value_labels=labels, missing_ranges={"ret": [97]})
    assert contents(read(data)) == EXPECTED


def test_a_series_of_labelled_ratings_keeps_its_numbers(tmp_path):
    frame = POLARS.with_columns(B=pl.Series([1, 2, 1]))
    data = readstat("dta", frame, tmp_path, variable_value_labels={"B": {1: "Low", 2: "High"}})
    assert read(data).values[:, 1].tolist() == [1, 2, 1]


@pytest.mark.parametrize(
    "variables",
    [
        {"s": {"ret": VALUES.T, "when": np.array(DAYS), "tickers": np.array(["A", "B"])}},
        {"data": np.c_[DATENUMS, VALUES], "header": np.array(["Date", "A", "B"], dtype=object)},
        {"date": DATENUMS, "A": VALUES[:, 0], "B": VALUES[:, 1]},
        {
            "raw": np.array(
                [[np.nan if cell is None else cell for cell in row] for row in SHEET], dtype=object
            )
        },
        {"num": VALUES, "txt": np.array([SHEET[0], *([day, "", ""] for day in DAYS)], dtype=object)},
        {"stocks": structs()},
    ],
    ids=["transposed struct", "dates in the matrix", "vectors", "cells", "xlsread", "struct for each series"],
)
def test_matlab_shapes(variables):
    assert contents(read(mat(**variables))) == EXPECTED


def test_a_variable_can_be_chosen():
    data = npz(volume=VALUES + 1, returns=VALUES, time=np.array([2019.75, 2020, 2020.25]))
    panel = read(data)
    assert contents(panel) == (["2019-Q4", "2020-Q1", "2020-Q2"], ["series_1", "series_2"], ROWS)
    assert noted(panel, "`sheet`")
    assert read(data, sheet="volume").values[0, 0] == 2.5


def test_a_bare_matrix_keeps_every_column():
    counts = np.array([[1, 5], [4, 2], [9, 7]], dtype=">i2")
    assert contents(read(npy(counts))) == (["1", "2", "3"], ["series_1", "series_2"], counts.tolist())
    assert read(npy(VALUES), layout="transposed").values.shape == (2, 3)


class Trap:
    def __reduce__(self):
        return pytest.fail, ("A pickle was loaded.",)


@pytest.mark.parametrize(
    "write",
    [
        lambda: pickle.dumps(Trap()),
        lambda: npy(np.array([Trap()])),
        lambda: npz(X=VALUES, n=np.array([Trap()])),
    ],
    ids=["pickle", "npy", "npz"],
)
def test_a_pickle_is_never_loaded(write):
    problem = refusal(write())
    assert problem.code == "unsupported_format"
    assert "pickle" in problem.detail


@pytest.mark.parametrize(
    ("module", "write"), [("h5py", lambda: mat73(X=VALUES)), ("rdata", lambda: sample("frame.rds"))]
)
def test_a_missing_extra_is_named(module, write, monkeypatch):
    data = write()
    monkeypatch.setitem(sys.modules, module, None)
    assert 'pip install ".[formats]"' in refusal(data).detail


ZEROS = np.zeros((5000, 10))
LARGE = {
    "Arrow": lambda _: saved(lambda s: pl.DataFrame(ZEROS).write_ipc(s, compression="zstd")),
    "Arrow stream": lambda _: saved(lambda s: pl.DataFrame(ZEROS).write_ipc_stream(s, compression="lz4")),
    "SPSS": lambda folder: readstat("sav", pl.DataFrame(ZEROS), folder, compress=True),
    "MATLAB": lambda _: mat(X=ZEROS),
    "MATLAB 7.3": lambda _: mat73(X=ZEROS),
    "npz": lambda _: npz(X=ZEROS),
    "R sequence": lambda _: sample("sequence.rds"),
}


@pytest.mark.parametrize("name", LARGE)
def test_the_limits_hold(name, tmp_path):
    data = LARGE[name](tmp_path)
    assert len(data) < 100_000
    assert refusal(data, ReadLimits(max_unpacked_bytes=100_000)).code == "unpacked_too_large"
    assert refusal(data, ReadLimits(max_cells=1000)).code == "too_many_cells"


def test_a_far_or_repeated_cell_does_not_make_a_huge_sheet():
    cell = (
        '<table:table-cell office:value-type="float" office:value="1" table:number-columns-repeated="16000"/>'
    )
    row = f'<table:table-row table:number-rows-repeated="999999">{cell}</table:table-row>'
    content = f"<table:table>{row}</table:table>"
    assert refusal(zipped({"mimetype": "spreadsheet", "content.xml": content})).code == "too_many_cells"
    assert refusal(xlsb(SHEET, first_row=2**31)).code == "too_many_cells"


def test_a_decoder_that_dies_is_a_damaged_file():
    with pytest.raises(Error, match="Stata file is damaged"):
        rehearse_in_child("os.abort()", b"", "Stata file", 0)


@pytest.mark.parametrize("write", ["to_parquet", "to_feather"])
@pytest.mark.parametrize("minutes", [330, -210, 345, 60])
def test_a_fixed_time_zone_keeps_its_dates(write, minutes):
    frame = FRAME.assign(date=FRAME["date"].dt.tz_localize(timezone(timedelta(minutes=minutes))))
    assert contents(read(saved(getattr(frame, write)))) == EXPECTED


def test_a_time_zone_of_dateutil_keeps_its_dates():
    midnight = pa.array(pd.to_datetime(DAYS).tz_localize("Asia/Tokyo")).cast(
        pa.timestamp("us", "dateutil/Asia/Tokyo")
    )
    table = pa.table({"date": midnight, "A": VALUES[:, 0]})
    assert read(saved(lambda stream: feather.write_feather(table, stream))).index == DAYS


@pytest.mark.parametrize("frame", [POLARS, POLARS.unpivot(index="date")], ids=["wide", "long"])
def test_a_frame_reads_as_its_parquet_file(frame):
    local, sent = read_frame(frame), read(saved(frame.write_parquet))
    assert (contents(local), local.notes) == (EXPECTED, sent.notes)


def test_a_csv_loads_no_other_formats_library():
    script = (
        "import sys; from sparse_apca.ingest.panels import read_panel; read_panel(b'A,B\\n1.5,2\\n');"
        "print(*{'pyreadstat', 'h5py', 'rdata', 'scipy.io', 'pandas'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script]).strip() == b""


@pytest.mark.parametrize(
    "name",
    [
        *("midnights_berlin.rds", "midnights_auckland.rds", "midnights_chicago.rds"),
        *("subset.rds", "workspace.RData", "workspace_ascii.RData"),
    ],
)
def test_r_files_with_local_dates_or_other_objects(name):
    assert contents(read(sample(name))) == EXPECTED


def test_r_closing_times_stay_on_their_day_and_years_name_rows():
    assert read(sample("friday_closes.rds")).index[0] == "2020-01-10T21:00:00"
    assert contents(read(sample("years_as_row_names.rds"))) == (["1991", "1992", "1993"], ["A", "B"], ROWS)


@pytest.mark.parametrize("write", ["to_parquet", "to_feather"])
@pytest.mark.parametrize("name", [None, "year"])
@pytest.mark.parametrize("years", [range(1991, 1994), range(2000, 1985, -5)])
def test_a_range_of_years_that_pandas_keeps_in_its_metadata(write, name, years):
    frame = FRAME[["A", "B"]].set_axis(pd.RangeIndex(years.start, years.stop, years.step, name=name))
    assert contents(read(saved(getattr(frame, write)))) == (
        sorted(map(str, years)),
        ["A", "B"],
        ROWS[:: np.sign(years.step)],
    )
    assert contents(read(saved(getattr(FRAME.set_axis(pd.RangeIndex(5, 8)), write)))) == EXPECTED


@pytest.mark.parametrize(
    "variables",
    [
        lambda times: {"dates": times, "x": VALUES},
        lambda times: {"dates": times[:, :5], "x": VALUES},
        lambda times: {"dv": times, "x": VALUES},
        lambda times: {"x": np.c_[times, VALUES]},
    ],
)
def test_matlab_date_vectors_with_a_time(variables):
    times = np.array([[2020, 1, 13, hour, 30, 0] for hour in (9, 10, 11)], dtype=float)
    panel = read(mat(**variables(times)))
    assert contents(panel)[::2] == ([f"2020-01-13T{hour:02}:30:00" for hour in (9, 10, 11)], ROWS)


@pytest.mark.parametrize("shown_as", ["YEARFMT", "DATEGRP4", "TIMEPT", "DTYPE"])
def test_a_users_sas_format_is_no_date_format(shown_as, tmp_path):
    frame = pl.DataFrame({"year": [1990.0, 1991.0], "A": [1.5, 2.5]})
    assert read(readstat("xport", frame, tmp_path, variable_format={"year": shown_as})).index == [
        "1990",
        "1991",
    ]


def test_quarters_without_a_format_read_as_in_a_csv(tmp_path):
    frame = pl.DataFrame({"date": [19903, 19904, 19911, 19912], "A": [1.5, 2.5, 3.5, 4.5]})
    assert read(readstat("dta", frame, tmp_path)).index == read(frame.write_csv()).index
    assert read(frame.write_csv()).index[0] == "1990-Q3"


@pytest.mark.parametrize("version", [117, 118, 119])
def test_long_texts_of_stata_are_counted_for_each_row(version):
    frame = FRAME.assign(note="x" * 5000)
    data = saved(lambda stream: frame.to_stata(stream, version=version, write_index=False))
    assert read(data, ReadLimits(max_unpacked_bytes=16_000)).series == ["A", "B"]
    assert refusal(data, ReadLimits(max_unpacked_bytes=14_000)).code == "unpacked_too_large"


ODD_COLUMNS = {
    "decimal256": lambda: pa.array([1, 2, 3], pa.decimal256(50, 2)),
    "short decimal256": lambda: pa.array([1, 2, 3], pa.decimal256(10, 2)),
    "interval": lambda: pa.array([(1, 1, 1)] * 3, pa.month_day_nano_interval()),
    "run ends": lambda: pa.RunEndEncodedArray.from_arrays([3], [1.5]),
    "list view": lambda: pa.array([[1]] * 3, pa.list_view(pa.int8())),
}


@pytest.mark.parametrize("name", ODD_COLUMNS)
def test_a_valid_type_that_is_not_read_is_not_called_damaged(name, capfd):
    table = pa.table({"date": DAYS, "odd": ODD_COLUMNS[name]()})
    files = [saved(lambda stream: feather.write_feather(table, stream))]
    if "decimal" in name:
        files += [saved(lambda stream: parquet.write_table(table, stream, store_schema=name != "decimal256"))]
    for data in [*files, table]:
        with pytest.raises(Error, match=r"'odd' holds .* not read") as caught:
            sparse_apca.read(data)
        assert caught.value.code == "unsupported_format"
    assert "panic" not in capfd.readouterr().err


@pytest.mark.parametrize("shape", ["to the minute", "by column", "beside vectors"])
def test_date_vectors_are_periods_under_any_name(shape):
    times = np.array([[2021.0, 1, 4, hour, 30, 0] for hour in range(9, 17)])
    values = np.arange(16.0).reshape(8, 2) ** 2 / 7
    variables = {
        "to the minute": {"dv": times[:, :5], "X": values},
        "by column": {"dv": times.T, "X": values},
        "beside vectors": {"dv": times, "a": values[:, 0], "b": values[:, 1]},
    }
    panel = read(mat(**variables[shape]))
    assert (panel.index[-1], panel.values.tolist()) == ("2021-01-04T16:30:00", values.tolist())


@pytest.mark.parametrize("year", range(2010, 2017))
def test_local_midnights_that_start_months_are_dates(year):
    months = pd.date_range(f"{year}-01-01", periods=24, freq="MS", tz="Europe/Berlin")
    assert _are_local_midnights(np.array([month.timestamp() for month in months]))
