import pytest

from tests.sparse_apca.ingest.helpers import noted, read, refusal, xlsx
from worker.problems import status_of


def table(*cells, separator="\t"):
    return f"date{separator}A\n" + "".join(f"2020-01-1{i}{separator}{cell}\n" for i, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("0.1000000000000000055511", 0.1),
        ("2.2250738585072014e-308", 2.2250738585072014e-308),
        ("9007199254740993", 9007199254740992.0),
        ("+.5", 0.5),
        ("1,5", 1.5),
        ("0,125", 0.125),
        ("-1,5E-03", -0.0015),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1,234,567", 1234567),
        ("1.234.567", 1234567),
        ("12,34,567.5", 1234567.5),
        ("1\u00a0234,5", 1234.5),
        ("1'234.5", 1234.5),
        ("1.1%", 0.011),
        ("-0,7 %", -0.007),
        ("(2.5)", -2.5),
        ("($2.5)", -2.5),
        ("-$2.5", -2.5),
        ("2,5 €", 2.5),
        ("2.5-", -2.5),
        ("−2.5", -2.5),
        ("１２.５", 12.5),
    ],
)
def test_a_number_is_read_exactly(cell, value):
    assert read(table(cell)).values.tolist() == [[value]]


@pytest.mark.parametrize(
    "mark",
    [
        "",
        "NA",
        "N/A",
        "n.a.",
        "NaN",
        "null",
        "None",
        ".",
        "..",
        "-",
        ":",
        "ND",
        "#N/A N/A",
        "#DIV/0!",
        "-999",
    ],
)
def test_the_usual_marks_are_gaps(mark):
    assert read(table(1, mark, 2)).index == ["2020-01-10", "2020-01-12"]


def test_a_usual_code_among_values_like_it_is_a_value():
    assert read(table(-999, -1200, 5)).values.ravel().tolist() == [-999, -1200, 5]


@pytest.mark.parametrize("position", [0, 1, 2])
@pytest.mark.parametrize(
    "cell", ["0.0l2", "abc", "C", "1.2.3", "1 2", "--1", "1_0", "inf", "-Infinity", "1e999", "2020-01-01"]
)
def test_anything_else_is_refused_with_line_and_series(cell, position):
    cells = [0.5, 0.25]
    cells.insert(position, cell)
    problem = refusal(table(*cells))
    assert (status_of(problem), problem.code) == (422, "invalid_number")
    assert problem.detail.startswith(f"Line {position + 2}, period 2020-01-1{position}, series A: '{cell}'")


@pytest.mark.parametrize(
    "text",
    [
        "date,A,B\n2020-01-10,1,abc\n",
        "date,A,B\n2020-01-10,1,inf\n2020-01-11,1,inf\n",
        "date,A,B\n2020-01-10,1,1.5M\n2020-01-11,1,2.5M\n",
        "A,B\n1,x\n2,3\n4,5\n",
        "A,B\n1,2\n2,3\n4,x\n",
        "B,A\nx,1.5\n2.5,3.5\n4.5,5.5\n",
        "B,A\n0.5,1.5\n2.5,3.5\nx,5.5\n",
        "wave,B\nw1,1\nw2,x\nw3,2\n",
        "date,ticker,close\n2020-01-10,A,1\n2020-01-10,B,C\n",
        "name,2019,2020\nA,1,2\nB,x,3\n",
        "name,2019,2020\nA,1,2\nC,1,2\nB,x,y\n",
    ],
)
def test_text_in_a_cell_is_never_taken_for_a_label(text):
    problem = refusal(text)
    assert problem.code == "invalid_number"
    assert "series B" in problem.detail


def test_one_comma_before_three_digits_needs_the_option():
    text = table("1,234", "2,345")
    problem = refusal(text)
    assert problem.code == "ambiguous_number"
    assert "`decimal`" in problem.detail
    assert read(text, decimal=".").values.ravel().tolist() == [1234, 2345]
    assert read(text, decimal=",").values.ravel().tolist() == [1.234, 2.345]


def test_other_values_settle_the_decimal_mark():
    assert read(table("1,234", "0,5")).values.ravel().tolist() == [1.234, 0.5]
    assert read(table("1.234", "999,5")).values.ravel().tolist() == [1234, 999.5]
    panel = read(table("1,234", "999.5"))
    assert panel.values.ravel().tolist() == [1234, 999.5]
    assert noted(panel, "thousands")


def test_a_point_before_three_digits_is_doubted_only_among_semicolons():
    assert read(table("1.234", "987")).values.ravel().tolist() == [1.234, 987]
    assert refusal(table("1.234", "987", separator=";")).code == "ambiguous_number"


@pytest.mark.parametrize("slip", ["1,5", "1,234"])
def test_a_stray_comma_among_points_is_refused(slip):
    assert refusal(table("1.25", slip, "1.35")).detail.startswith("Line 3")


def test_the_decimal_mark_leaves_stored_numbers_alone():
    panel = read(xlsx(data=[["date", "A"], ["2020-01-10", 1.234], ["2020-01-11", "2,5"]]))
    assert panel.values.ravel().tolist() == [1.234, 2.5]
