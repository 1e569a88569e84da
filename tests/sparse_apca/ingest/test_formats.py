import bz2
import json
import lzma
from datetime import date, datetime

import pandas as pd
import polars as pl
import pytest

from tests.sparse_apca.ingest.helpers import (
    contents,
    gzipped,
    noted,
    read,
    refusal,
    saved,
    undated,
    xls,
    xlsx,
    zipped,
)

TEXT = "date,Nestlé,B\n2020-01-13,1.5,\n2020-01-14,2.5,3.5\n"
EXPECTED = (["2020-01-13", "2020-01-14"], ["Nestlé", "B"], [[1.5, None], [2.5, 3.5]])
ROWS = [["date", "Nestlé", "B"], [date(2020, 1, 13), 1.5, None], [date(2020, 1, 14), 2.5, 3.5]]
FRAME = pl.DataFrame(ROWS[1:], schema=ROWS[0], orient="row")
MIDNIGHT_IN_TOKYO = pl.col("date").cast(pl.Datetime).dt.replace_time_zone("Asia/Tokyo")

FILES = {
    **{
        name: TEXT.encode(name)
        for name in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
    },
    **{repr(end): TEXT.replace("\n", end).encode() for end in ["\r\n", "\r", "\r\r\n"]},
    **{repr(mark): TEXT.replace(",", mark).encode() for mark in [";", "\t", "|", ", ", " "]},
    "declared separator": b"sep=~\n" + TEXT.replace(",", "~").encode(),
    "stray byte": TEXT.encode() + b"\xa9 A vendor\n",
    "gzip": gzipped(TEXT.encode()),
    "bzip2": bz2.compress(TEXT.encode()),
    "xz": lzma.compress(TEXT.encode()),
    "zip": zipped({"__MACOSX/._a.csv": b"\0", "Metadata.csv": "code,note\nB,Read me\n", "a.csv": TEXT}),
    "zipped workbook": zipped({"a.xlsx": xlsx(data=ROWS)}),
    "xlsx": xlsx(cover=[["Prices"], ["Version", 2]], data=ROWS),
    "xls": xls([[str(row[0]), *row[1:]] for row in ROWS]),
    "Parquet": saved(FRAME.write_parquet),
    "Parquet with a time zone": saved(FRAME.with_columns(MIDNIGHT_IN_TOKYO).write_parquet),
    "Parquet from pandas": saved(FRAME.select("Nestlé", "B", __index_level_0__="date").write_parquet),
    "long Parquet": saved(FRAME.unpivot(index="date").cast({"variable": pl.Categorical}).write_parquet),
    "pandas xlsx with merged dates": undated(
        saved(pd.DataFrame(ROWS[1:], columns=ROWS[0]).set_index("date").stack().to_frame("ret").to_excel)
    ),
    "pandas CSV": pd.DataFrame(ROWS[1:], columns=ROWS[0]).to_csv().encode(),
    "JSON": json.dumps(
        {"index": ["14 Jan 2020", "13 Jan 2020"], "series": EXPECTED[1], "values": EXPECTED[2][::-1]}
    ).encode(),
}


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_the_same_panel(name):
    assert contents(read(FILES[name])) == EXPECTED


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp1251", ["Сбербанк", "Газпром нефть"]),
        ("cp932", ["トヨタ自動車", "ソニーグループ"]),
        ("gbk", ["贵州茅台", "中国平安"]),
        ("cp949", ["삼성전자", "현대자동차"]),
        ("cp1252", ["Société Générale €", "Ação"]),
    ],
)
def test_a_code_page_is_guessed_and_noted(encoding, names):
    panel = read(f"date,{','.join(names)}\n2020-01-13,1,2\n".encode(encoding))
    assert panel.series == names
    assert noted(panel, "`encoding`")


@pytest.mark.parametrize(
    ("frequency", "label"), [("D", "1969-12-31"), ("M", "1969-12"), ("Q-DEC", "1969-Q4"), ("Y-DEC", "1969")]
)
def test_pandas_periods_in_parquet(frequency, label):
    dtype = pl.Extension("pandas.period", pl.Int64, json.dumps({"freq": frequency}))
    frame = pl.DataFrame({"A": [1.5], "__index_level_0__": pl.Series([-1]).ext.to(dtype)})
    assert contents(read(saved(frame.write_parquet))) == ([label], ["A"], [[1.5]])


def test_the_encoding_can_be_named():
    assert read("date,Łódź\n2020-01-13,1\n".encode("cp1250"), encoding="cp1250").series == ["Łódź"]


def test_a_sheet_or_a_file_can_be_chosen():
    book = xlsx(first=ROWS, second=[["date", "C"], [datetime(2020, 1, 13, 9, 30), 7]])
    assert noted(read(book), "sheet 'first'")
    assert contents(read(book, sheet="Second")) == (["2020-01-13T09:30:00"], ["C"], [[7]])
    archive = zipped({"a.csv": TEXT, "b.csv": TEXT.replace("B", "C")})
    assert refusal(archive).code == "ambiguous_file"
    assert read(archive, sheet="2").series[1] == "C"


def test_a_workbook_error_names_the_row_that_excel_shows():
    assert refusal(xlsx(data=[[], [], *ROWS, [date(2020, 1, 15), 1, "x"]])).detail.startswith("Row 6")


def test_json_labels_are_optional():
    panel = read('{"values": [[1, null], [2.5, 3]]}')
    assert contents(panel) == (["1", "2"], ["series_1", "series_2"], [[1, None], [2.5, 3]])
    assert panel.notes == []
