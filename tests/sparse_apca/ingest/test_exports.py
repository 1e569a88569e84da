"""What dashboards, grid operators and statistics offices export."""

import datetime
import io

import numpy as np
import pandas as pd
import pytest

import sparse_apca
from sparse_apca.monitor.admission import begin
from sparse_apca.panel.choice import settle_transform
from sparse_apca.schema.monitors import MonitorRequest
from tests.sparse_apca.ingest.helpers import contents, noted, read, refusal, xlsx, zipped

DAYS = ["2020-01-13", "2020-01-14", "2020-01-15"]
ROWS = [[1.5, 7.0], [2.5, 3.5], [4.5, 6.5]]
ALL_ROWS = [*ROWS, [5.1, 5.2], [6.1, 6.2], [7.1, 7.2]]


def wide(labels, cell="{}", header="date,A,B"):
    lines = [",".join([label, *map(cell.format, ALL_ROWS[t])]) for t, label in enumerate(labels)]
    return "\n".join([header, *lines])


def long(labels, cell="{}", header="date,name,load", names="AB"):
    cells = [(t, j) for j in (0, 1) for t in range(len(labels))]
    return "\n".join([header, *(f"{labels[t]},{names[j]},{cell.format(ALL_ROWS[t][j])}" for t, j in cells)])


def across(labels, cell="{}"):
    lines = [",".join([name, *(cell.format(row[j]) for row in ROWS)]) for j, name in enumerate("AB")]
    return "\n".join([",".join(["name", *labels]), *lines])


def one_file_each(labels, cell="{}"):
    lines = [
        [f"{label},{cell.format(row[j])}" for label, row in zip(labels, ROWS, strict=True)] for j in (0, 1)
    ]
    return zipped(
        {f"{name}.csv": "\n".join(["date,value", *own]) for name, own in zip("AB", lines, strict=True)}
    )


LAYOUTS = [wide, long, across, one_file_each]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("cell", ["{} GiB", "{}ms", "{} °C", "{} req/s", "{} µg/m³"])
def test_a_unit_in_every_cell_is_dropped(layout, cell):
    panel = read(layout(DAYS, cell))
    assert contents(panel) == (DAYS, ["A", "B"], ROWS)
    assert noted(panel, cell[2:].strip())


def test_each_column_may_have_its_own_unit_and_gaps():
    panel = read(
        'date,A,B,C\n2020-01-13,"1,200.5 kW",7,3 ms\n2020-01-14,undefined,8,0\n2020-01-15,-2 kW,9,4 ms'
    )
    assert contents(panel)[2] == [[1200.5, 7, 3], [None, 8, 0], [-2, 9, 4]]
    assert contents(read("date,A,B\n2020-01-13,1.5 GiB,2 ms"))[2] == [[1.5, 2]]
    assert contents(read("A,B\n1.5 W,2 W\n3 W,4.5 W")) == (["1", "2"], ["A", "B"], [[1.5, 2], [3, 4.5]])


@pytest.mark.parametrize("odd", ["900 MiB", "900"])
@pytest.mark.parametrize("row", range(3))
def test_unlike_units_in_a_column_are_refused(odd, row):
    problem = refusal(wide(DAYS, "{} GiB").replace(f"{ROWS[row][0]} GiB", odd))
    assert problem.code == "invalid_number"
    assert "whole column has the same" in problem.detail


@pytest.mark.parametrize("names", [["2Y", "10Y"], ["7203 JP", "6758 JP"]])
@pytest.mark.parametrize("cell", ["{}", "{} bp"])
def test_names_that_look_like_measures_stay_names(names, cell):
    assert contents(read(long(DAYS, cell, "date,which,level", names))) == (DAYS, names, ROWS)
    assert read(wide(DAYS, cell, ",".join(["date", *names]))).series == names


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize(
    "form",
    [
        "14.02.2022 {}:00 - 14.02.2022 {}:00",
        "14.02.2022 {}:00 - 14.02.2022 {}:00 (CET/CEST)",
        "14/02/2022 {}:00:00 (CET) - 14/02/2022 {}:00:00 (CET)",
        "2022-02-14 {}:00 – {}:00",
        "2022-02-14 {}:00-{}:00",
        "2022-02-14T{}:00Z/2022-02-14T{}:00Z",
        "2022-02-14T{}:00:00+01:00 to 2022-02-14T{}:00:00+01:00",
    ],
)
def test_a_range_is_dated_by_its_start(layout, form):
    panel = read(layout([form.format(hour, hour + 1) for hour in (10, 11, 12)]))
    assert contents(panel) == ([f"2022-02-14T{hour}:00:00" for hour in (10, 11, 12)], ["A", "B"], ROWS)


def test_ranges_of_days_and_of_times_beside_a_date():
    weeks = ["Jan 6 2020 - Jan 12 2020", "Jan 13 2020 - Jan 19 2020", "Jan 20 2020 - Jan 26 2020"]
    assert read(wide(weeks)).index == ["2020-01-06", "2020-01-13", "2020-01-20"]
    for heading, minutes in ("time", ":00"), ("Hours", ""):
        hours = [f"2020-01-13,{hour}{minutes} - {hour + 1}{minutes}" for hour in (10, 11, 12)]
        assert read(wide(hours, header=f"date,{heading},A,B")).index[-1] == "2020-01-13T12:00:00"


@pytest.mark.parametrize("title", ["2020-01-13 - 2020-01-15", "Report\n01/13/2020 - 01/15/2020\n"])
def test_a_range_above_the_table_is_a_title(title):
    assert contents(read(f"{title}\n{wide(DAYS)}")) == (DAYS, ["A", "B"], ROWS)


@pytest.mark.parametrize("layout", [wide, long])
@pytest.mark.parametrize(
    ("day", "times"),
    [
        ("2022-10-30", "01:30 02:00 02:30 02:00 02:30 03:00"),
        ("2022-11-06", "00:00 01:00 01:00 02:00"),
        ("2022-11-06", "01:00 02:00 02:00 03:00"),
        ("2022-04-03", "01:00 02:00 02:00 03:00"),
    ],
    ids=["Berlin", "New York", "labelled by the hour's end", "Sydney"],
)
def test_the_second_pass_of_a_repeated_hour_is_dropped(layout, day, times):
    labels = [f"{day}T{time}:00" for time in times.split()]
    panel = read(layout(labels))
    assert panel.index == sorted(set(labels))
    assert panel.values.tolist() == [ALL_ROWS[labels.index(label)] for label in panel.index]
    assert noted(panel, "The clocks went back")
    assert not noted(panel, "out of order")


@pytest.mark.parametrize("layout", [wide, long])
@pytest.mark.parametrize("twice", ["2022-10-29 02:00", "2022-10-30 14:00"])
def test_any_other_repeated_hour_is_refused(layout, twice):
    assert refusal(layout(["2022-10-28 01:00", twice, twice])).code == "duplicate_period"


def test_two_columns_name_the_series_of_a_long_table_together():
    places = [",Norland", "East,Ostia", "West,Ostia", ",Pelagia", ",Quorra", ",Rhea"]
    lines = [f"{day},{place},{t}.{j}" for t, day in enumerate(DAYS) for j, place in enumerate(places)]
    panel = read("\n".join(["date,province,country,cases", *lines]))
    assert panel.series == ["Norland", "Ostia / East", "Ostia / West", "Pelagia", "Quorra", "Rhea"]


def test_a_flag_does_not_excuse_a_repeated_row():
    lines = [f"{day},{name},final,1.5" for day in DAYS for name in "ABCD"] + [f"{DAYS[0]},A,revised,2.5"]
    assert refusal("\n".join(["date,name,status,value", *lines])).code == "duplicate_period"


@pytest.mark.parametrize("strikes", [(95, 100), (1950, 2000), (97.5, 102.5), (1, 2), (4000, 4005)])
@pytest.mark.parametrize("heading", ["strike", "Strike Price", "maturity", "store", "K"])
@pytest.mark.parametrize("by_date", [False, True])
def test_a_long_table_may_start_with_a_numeric_name(strikes, heading, by_date):
    lines = [
        f"{strike},{day},{row[j]}"
        for j, strike in enumerate(strikes)
        for day, row in zip(DAYS, ROWS, strict=True)
    ]
    lines = sorted(lines, key=lambda line: line.split(",")[1]) if by_date else lines
    assert contents(read("\n".join([f"{heading},date,value", *lines]))) == (
        DAYS,
        list(map(str, strikes)),
        ROWS,
    )


@pytest.mark.parametrize(
    ("header", "names"),
    [
        (",Retail,,Share,\ndate,Price,Rate,Price,Wage", ["Retail / Price", "Rate", "Share / Price", "Wage"]),
        (
            ",,Gross,,\n,Real,Real,Long,Short\ndate,Wage,Wage,Rate,Rate",
            ["Real / Wage", "Gross / Real / Wage", "Long / Rate", "Short / Rate"],
        ),
        (",US,,UK,\ndate,GDP,CPI,GDP,CPI", ["US / GDP", "US / CPI", "UK / GDP", "UK / CPI"]),
    ],
)
def test_a_word_spreads_only_over_a_group(header, names):
    assert read("\n".join([header, *(f"{day},1.5,2.5,3.5,4.5" for day in DAYS)])).series == names


SHEET = [["date", "A", "B"], *([day, *row] for day, row in zip(DAYS, ROWS, strict=True))]


@pytest.mark.parametrize(("first", "listed"), [("Overview", "Data"), ("Contents", "Table")])
def test_a_sheet_of_contents_is_passed_over(first, listed):
    rows = [[f"{listed}{i}", "Prices", i, datetime.date(2020, 1, i)] for i in (1, 2, 3)]
    book = xlsx(**{first: [["Sheet", "Subject", "Series", "Updated"], *rows], "Data1": SHEET})
    assert contents(read(book)) == (DAYS, ["A", "B"], ROWS)


def test_a_fault_in_the_first_sheet_is_refused_with_a_word_on_the_others():
    problem = refusal(xlsx(Prices=[*SHEET, [DAYS[0], 9, 9]], Volumes=SHEET))
    assert problem.code == "duplicate_period"
    assert "'Volumes'. Set `sheet`" in problem.detail


def test_only_columns_that_are_shown_to_be_empty_may_be_left_off():
    assert read("date,A,B,C,D\n2020-01-13,1,2,,\n2020-01-14,3,4,\n2020-01-15,5,6").series == ["A", "B"]
    assert refusal("date,A,B,C\n2020-01-13,1,2,\n2020-01-14,3").code == "ragged_table"
    assert refusal("date,A,B,C\n2020-01-13,1,2\n2020-01-14,3,4").code == "ragged_table"


@pytest.mark.parametrize("address", ["https://example.invalid/prices.csv", "s3://bucket/prices.parquet"])
def test_a_web_address_is_not_read(address):
    with pytest.raises(sparse_apca.InputError, match="Web addresses are not read"):
        sparse_apca.read(address)


def test_strikes_name_the_series_of_a_pandas_index_and_of_a_folder():
    lines = [
        f"{strike},{day},{ROWS[t][j]}" for t, day in enumerate(DAYS) for j, strike in enumerate([1950, 2000])
    ]
    frame = pd.read_csv(io.StringIO("\n".join(["strike,date,close", *lines])), index_col=0)
    folder = zipped({"a.csv": frame[:4].to_csv(), "b.csv": frame[4:].to_csv()})
    for data in (frame, folder):
        assert contents(sparse_apca.read(data)) == (DAYS, ["1950", "2000"], ROWS)


@pytest.mark.parametrize(
    ("content", "unstated"),
    [
        ("date,A,B\n2020-01-13,1.5,", False),
        ('{"date": "2020-01-13", "A": 1.5, "B": null}', False),
        ('[{"date": "2020-01-13", "A": 1.5, "B": null}, {"date": "2020-01-14", "A": 1.5}]', True),
        ("date,ticker,value\n2020-01-13,A,1.5\n2020-01-13,B,", True),
    ],
)
def test_a_panel_says_which_blanks_were_stated(content, unstated):
    panel = read(content)
    assert (panel.series, panel.has_unstated_gaps) == (["A"], unstated)


@pytest.mark.parametrize(
    ("first", "second", "names"),
    [
        ("NNSS", [10, 20, 10, 20], ["N / 10", "N / 20", "S / 10", "S / 20"]),
        ([1, 1, 2, 2], [7, 8, 7, 8], ["1 / 7", "1 / 8", "2 / 7", "2 / 8"]),
        ("XXYY", "FMFM", ["X / F", "X / M", "Y / F", "Y / M"]),
    ],
)
def test_two_name_columns_may_hold_numbers_or_letters(first, second, names):
    lines = [f"{a},{b},{i}.5,{i}.25,{i}.75" for i, (a, b) in enumerate(zip(first, second, strict=True))]
    panel = read("\n".join([",".join(["store", "size", *DAYS]), *lines]))
    assert (panel.series, panel.values[0].tolist()) == (names, [0.5, 1.5, 2.5, 3.5])


def test_contents_with_more_numbers_than_words_are_passed_over():
    listed = [
        ["Series", "Start", "End", "Obs"],
        *([name, 1990 + i, 2020, 30] for i, name in enumerate("ABCD")),
    ]
    data = [["date", "A", "B"], *([day, *row] for day, row in zip(DAYS, ROWS, strict=True))]
    assert contents(read(xlsx(Contents=listed, Data=data))) == (DAYS, ["A", "B"], ROWS)


def test_a_range_needs_no_spaces_around_its_dash():
    labels = [f"{day}.01.2020 00:00-{day + 1}.01.2020 00:00" for day in (13, 14, 15)]
    assert read(wide(labels)).index == DAYS


def counted(heading, start, n_rows=300):
    values = np.random.default_rng(0).normal(size=(n_rows, 4)).round(3)
    return pd.DataFrame(values, pd.RangeIndex(start, start + n_rows, name=heading), list("ABCD")).to_csv()


@pytest.mark.parametrize(
    ("heading", "start", "warm_up"),
    [
        ("step", 1500, 750),
        ("row", 1700, 750),
        ("trial", 1700, 750),
        (None, 1850, 750),
        ("year", 1850, 60),
        (None, 1700, 60),
    ],
)
def test_a_count_is_neither_years_nor_a_series(heading, start, warm_up):
    panel = read(counted(heading, start))
    assert (panel.index[0], panel.series) == (str(start), list("ABCD"))
    assert begin(MonitorRequest(), panel).state.settings.warm_up == warm_up


def test_a_column_called_year_may_be_of_any_century():
    assert read(wide(["1500,11", "1500,12", "1501,1"], header="year,month,A,B")).index[-1] == "1501-01"


@pytest.mark.parametrize(
    ("heading", "transform"), [("Maturity", "diff"), ("Tenor (years)", "diff"), ("id", "returns")]
)
@pytest.mark.parametrize("is_long", [True, False])
def test_the_heading_tells_maturities_from_other_numbers(heading, transform, is_long):
    noise = np.random.default_rng(0).normal(size=(120, 4))
    yields = pd.DataFrame(
        3 + 0.05 * noise[:, :1].cumsum(0) + 0.01 * noise[:, 1:],
        pd.bdate_range("2020-01-01", periods=120, name="date"),
        pd.Index([2, 5, 10], name=heading),
    )
    table = yields.stack().rename("value") if is_long else yields.T
    assert settle_transform("auto", read(table.to_csv()), None).transform == transform


@pytest.mark.filterwarnings("ignore::sparse_apca.SparseAPCAWarning")
def test_a_monitor_keeps_the_first_pass_of_a_repeated_hour():
    times = pd.date_range(end="2022-10-30 05:00", periods=104, freq="h", tz="Europe/Berlin").tz_localize(None)
    rows = pd.DataFrame(np.random.default_rng(0).normal(size=(104, 4)), times, list("ABCD"))
    monitor = sparse_apca.Monitor(rows.iloc[:99])
    first = monitor.append(rows.iloc[99:100])
    with pytest.warns(sparse_apca.DataWarning, match="clocks go back"):
        assert monitor.append(rows.iloc[100:101]) == first
    assert monitor.append(rows.iloc[101:])[0].period == "2022-10-30T03:00:00"
    with pytest.raises(sparse_apca.ConflictError):
        monitor.append(rows.iloc[100:101])
