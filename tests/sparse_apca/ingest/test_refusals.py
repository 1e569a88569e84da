import polars as pl
import pytest

from sparse_apca.errors import InputError, UnsupportedFormatError
from tests.sparse_apca.ingest.helpers import gzipped, refusal, saved, xlsx, zipped

WIDE = "date,A,B\n2020-01-13,1,2\n2020-01-14,3,4\n2020-01-15,5,6\n"
LONG = "date,ticker,ret\n2020-01-13,A,1\n2020-01-13,B,2\n2020-01-14,A,3\n2020-01-14,B,4\n"
BOOK = xlsx(data=[["date", "A"], ["2020-01-13", 1]])
PARQUET = saved(pl.DataFrame({"A": [1.5]}).write_parquet)


@pytest.mark.parametrize(
    ("content", "code", "words"),
    [
        (b"", "empty_file", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty_file", "empty"),
        (",,\n,,\n", "empty_file", "no filled cell"),
        ("date,A,B\n", "no_data", "no rows of numbers"),
        ("Access denied. Please log in.\n", "no_data", "no rows of numbers"),
        ("date,A\n2020-01-13,NA\n", "no_data", "missing"),
        (WIDE + "2020-01-14,3,5\n", "duplicate_period", "line 3 and line 5"),
        (WIDE.replace("B", "A"), "duplicate_series", "column 2 and column 3"),
        (LONG + "2020-01-13,B,7\n", "duplicate_period", "line 3 and line 6"),
        ("name,2019,2020\nA,1,2\nB,1,2\nA,3,4\n", "duplicate_series", "line 2 and line 4"),
        ("name,2018,2O19,2020\nA,1,2,3\n", "invalid_period", "Column 3"),
        (LONG.replace("B,4", ",4"), "missing_series", "Line 5"),
        (WIDE.replace("3,4", "3"), "ragged_table", "Line 3 has 2 fields"),
        (WIDE.replace("3,4", "3,000.5,4"), "ragged_table", "Line 3 has 4 fields"),
        ("date,A\n2020-01-13,1,5\n2020-01-14,2,5\n", "ragged_table", "Line 2 has 3 fields"),
        ("1,2,3\n4,5\n6,7,8\n", "ragged_table", "Line 2"),
        (WIDE.replace("3,4", '"3,4'), "invalid_number", "Line 3"),
        ("country,year,gdp,cpi\nA,2019,1,2\nB,2019,3,4\n", "ambiguous_value", "`value`"),
        (gzipped(WIDE.encode())[:-9], "damaged_file", "gzip"),
        (BOOK[:-30], "damaged_file", "workbook"),
        (PARQUET[:-5], "damaged_file", "Parquet"),
        (saved(pl.DataFrame({"A": [[1]]}).write_parquet), "invalid_table", "'A'"),
        ('{"values": [[1]], "columns": ["A"]}', "unknown_field", "'columns'"),
        ('{"index": []}', "invalid_panel", "`values`"),
        ('{"values": []}', "no_data", "`values`"),
        ('{"values": [[1, 2], [3]]}', "ragged_table", "values[1]"),
        ('{"values": [[1, "2"]]}', "invalid_number", "values[0][1], period 1, series series_2"),
        ('{"values": [[true]]}', "invalid_number", "true"),
        ('{"values": [[1]], "index": [1, 2]}', "invalid_panel", "`index` has 2 labels"),
        ('{"values": [[1]], "series": [null]}', "invalid_panel", "`series[0]`"),
        ('{"values": [[1], [2]], "index": ["a", "a"]}', "duplicate_period", "`index[1]`"),
        ('{"values": [[1],\n [NaN]]}', "invalid_json", "NaN at line 2, column 3, after the key 'values'"),
        ('{"values": [[-Infinity]]}', "invalid_json", "Infinity at line 1"),
        ('{"values": [[1e999]]}', "invalid_json", "infinite number"),
        ('{"values": [[1]]', "invalid_json", "line 1"),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_a_refusal_names_its_cause(content, code, words):
    problem = refusal(content)
    assert (type(problem), problem.code) == (InputError, code)
    assert words in problem.detail


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"\x80\x04\x95", "pickle"),
        (b"\x89HDF\r\n", "HDF5"),
        (b"%PDF-1.7", "PDF"),
        (b"<!DOCTYPE html><html>", "HTML"),
        (zipped({"word/document.xml": ""}), "Word"),
        (bytes(range(256)), "binary"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_format_that_is_not_read_is_named(content, name):
    problem = refusal(content)
    assert (type(problem), problem.code) == (UnsupportedFormatError, "unsupported_format")
    assert name in problem.detail
    assert "CSV" in problem.detail


@pytest.mark.parametrize(
    ("content", "option", "value"),
    [
        (WIDE, "sheet", "1"),
        (WIDE, "value", "close"),
        (WIDE, "table", 0),
        (WIDE, "period_column", "when"),
        (WIDE, "encoding", "no-such-thing"),
        (WIDE, "encoding", "base64"),
        (LONG, "value", "close"),
        (LONG, "series_column", "9"),
        (BOOK, "sheet", "other"),
        (BOOK, "encoding", "utf-8"),
        (PARQUET, "decimal", ","),
        (PARQUET, "table", 1),
        ('{"values": [[1]]}', "layout", "long"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_an_option_that_cannot_be_used_is_refused(content, option, value):
    problem = refusal(content, **{option: value})
    assert problem.code == "invalid_option"
    assert f"`{option}`" in problem.detail


def test_a_layout_or_an_encoding_that_does_not_fit_is_refused():
    assert refusal(WIDE, layout="long").code == "no_series_column"
    assert refusal("A,B\n1.5,2.5\n", layout="long").code == "no_period_column"
    assert refusal(LONG, layout="wide").code == "duplicate_period"
    assert refusal(b"date,A\n\xe9", encoding="utf-8").code == "invalid_encoding"
