import pytest

from tests.sparse_apca.ingest.helpers import noted, read, refusal


def table(labels, header="date"):
    return f"{header};A\n" + "".join(f"{label};0.{i + 1}\n" for i, label in enumerate(labels))


@pytest.mark.parametrize(
    ("label", "canonical"),
    [
        *[
            (label, "2004-01-23")
            for label in [
                *("2004/1/23", "2004.01.23", "20040123", "1/23/2004", "23/01/2004", "23.01.2004", "1/23/04"),
                *("23-Jan-04", "23jan2004", "23 January 2004", "Jan 23, 2004", "Friday, January 23rd, 2004"),
                *(
                    "23. Januar 2004",
                    "2004年1月23日",
                    "2004-01-23 00:00:00",
                    "1/23/2004 12:00:00 AM",
                    "38009",
                ),
                *("2004-01-23T00:00:00Z", "2004-01-23 00:00:00+09:00", "2004-01-23T00:00:00.000-0800"),
                *("1074816000", "1074816000000"),
            ]
        ],
        *[
            (label, "2004-03")
            for label in [
                "2004-03",
                "200403",
                "2004M03",
                "2004m3",
                "3/2004",
                "03.2004",
                "Mar 2004",
                "Mar-04",
                "2004 MAR",
            ]
        ],
        *[(label, "2004-Q3") for label in ["2004Q3", "2004 Q3", "2004-q3", "Q3 2004", "3Q04", "2004:Q3"]],
        *[(label, "2004") for label in ["2004", "2004.0", "2004 [YR2004]"]],
        ("2004-01-23 23:30:00-05:00", "2004-01-23T23:30:00"),
        ("1/23/2004 1:05 PM", "2004-01-23T13:05:00"),
        ("2004-01-23T09:30:00.25", "2004-01-23T09:30:00.250000"),
        ("2004-W03", "2004-W03"),
    ],
)
def test_a_label_gets_its_canonical_spelling(label, canonical):
    assert read(table([label])).index == [canonical]


@pytest.mark.parametrize(
    ("labels", "index"),
    [
        (["1/1/59", "1/1/99", "1/1/19"], ["1959-01-01", "1999-01-01", "2019-01-01"]),
        (["01/11/2019", "01/12/2019", "01/01/2020"], ["2019-11-01", "2019-12-01", "2020-01-01"]),
        (
            ["1959:01", "1959:02", "1959:03", "1959:04", "1960:01"],
            [*(f"1959-Q{q}" for q in "1234"), "1960-Q1"],
        ),
        (["2011-12", "2012-13"], ["2011-12", "2012-13"]),
        (["b", "a", "10", "9"], ["b", "a", "10", "9"]),
        (
            ["2020-11-01 01:30:00-04:00", "2020-11-01 01:30:00-05:00"],
            ["2020-11-01T05:30:00", "2020-11-01T06:30:00"],
        ),
    ],
)
def test_a_column_is_read_as_a_whole(labels, index):
    assert read(table(labels)).index == index


def test_a_long_count_is_not_read_as_years():
    labels = [str(t) for t in range(2500, 0, -1)]
    assert read(table(labels, "t")).index == labels


def test_newest_first_is_turned_round():
    panel = read(table(["2020-03", "2020-02", "2020-01"]))
    assert (panel.index[0], panel.values[0, 0]) == ("2020-01", 0.3)
    assert noted(panel, "newest first")


def test_day_or_month_first_is_never_a_blind_guess():
    text = table(["01/02/2024", "01/03/2024"])
    problem = refusal(text)
    assert problem.code == "ambiguous_date"
    assert "`day_first`" in problem.detail
    assert read(text, day_first=True).index == ["2024-02-01", "2024-03-01"]
    assert read(text, day_first=False).index == ["2024-01-02", "2024-01-03"]


def test_a_short_year_that_may_come_first_is_refused():
    assert refusal(table(["24-01-15", "24-01-16", "24-01-17"])).code == "ambiguous_date"


def test_day_first_that_contradicts_the_dates_is_refused():
    assert "`day_first`" in refusal(table(["1/23/2004"]), day_first=True).detail


def test_day_first_without_effect_is_noted():
    assert noted(read(table(["2004-01-23"]), day_first=True), "`day_first` changed nothing")


@pytest.mark.parametrize("position", [0, 2, 4])
@pytest.mark.parametrize("bad", ["2020-02-30", "2O20-01-05", "1/25/2020", "2020-01", "20200105", ""])
def test_a_bad_period_is_refused_with_its_line(bad, position):
    labels = [f"2020-01-1{day}" for day in range(4)]
    labels.insert(position, bad)
    problem = refusal(table(labels))
    assert problem.code == ("invalid_period" if bad else "missing_period")
    assert problem.detail.startswith(f"Line {position + 2}")
