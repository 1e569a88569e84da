"""One panel under many ways to write its periods: in either order, and one row at a time."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from tests.sparse_apca.ingest.helpers import contents, noted, read

NAMES = ["ALD", "BRC", "CED"]
VALUES = np.round(50 + np.random.default_rng(0).normal(size=(70, 3)).cumsum(axis=0), 2).tolist()
START = datetime(2023, 2, 20, tzinfo=UTC)
CALENDARS = {
    "month": [datetime(2019 + m // 12, m % 12 + 1, 1, tzinfo=UTC) for m in range(2, 30)],
    "quarter": [datetime(2019 + m // 12, m % 12 + 1, 1, tzinfo=UTC) for m in range(3, 45, 3)],
    "week": [datetime(2020, 8, 3, tzinfo=UTC) + timedelta(weeks=w) for w in range(45)],
    "day": [START + timedelta(d) for d in range(68) if d % 7 < 5],
    "bar": [START + timedelta(days=d, hours=9, minutes=35 + 5 * m) for d in range(2) for m in range(9)],
}
CANONICAL = {
    "month": "{t:%Y-%m}",
    "quarter": "{y}-Q{q}",
    "week": "{t:%G-W%V}",
    "day": "{t:%Y-%m-%d}",
    "bar": "{t:%Y-%m-%dT%H:%M:%S}",
}
GERMAN = ["Jan", "Feb", "Mär", "Apr", "Mai", "Jun", "Jul", "Aug", "Sep", "Okt", "Nov", "Dez"]


def spell(form, t, i=0):
    y, m, q, unix = t.year, t.month, (t.month + 2) // 3, int(t.timestamp())
    return form.format(
        **{"t": t, "i": i, "n": i + 1, "y": y, "m": m, "q": q, "w": t.isocalendar().week, "d": t.day},
        **{"unix": unix, "mixed": unix * 1000 ** (i % 3), "serial": unix // 86400 + 25569},
        **{"float": y + m / 100, "fraction": y + (m - 1) / 12, "clock": t.hour * 100 + t.minute},
        **{"german": GERMAN[m - 1], "roman": ["I", "II", "III", "IV"][q - 1], "gaps": 3 * i + i % 2},
    )


def wide(unit, header, form, rows=slice(None), separator=","):
    lines = [
        ",".join([spell(form, t, i), *map(str, VALUES[i])]) for i, t in list(enumerate(CALENDARS[unit]))[rows]
    ]
    top = [] if header is None else [",".join([header, *NAMES])]
    return "\n".join(top + lines).replace(",", separator) + "\n"


def expected(unit, rows=slice(None), names=NAMES):
    index = [spell(CANONICAL[unit], t) for t in CALENDARS[unit]]
    return index[rows], names, VALUES[: len(index)][rows]


# Each row of these says its period by itself.
PLAIN = [
    *[("month", "Month", form) for form in ["{t:%y-%b}", "{t:%y %b}", "{t:%Y.%m}", "{t:%Y_%m}", "{m}.{y}"]],
    *[("month", "date", form) for form in ["{t:%y}-{german}", "{t:%Y %m}", "{fraction:.3f}", "{t:M%m %Y}"]],
    *[("month", header, "{y},{m}") for header in ["yyyy,mm", "Jahr,Monat", "y,m", "YEAR,MONTH", "年,月"]],
    *[("month", ",", form) for form in ["{y},{t:%b}", "{t:%B},{y}", "{y},{t:M%m}", "{y},{german}"]],
    ("month", "month,year", "{m},{y}"),
    ("month", "yy,mm", "{t:%y,%m}"),
    ("month", "year,month", "{y}.0,{m}.0"),
    ("month", "year,quarter,month", "{y},{q},{m}"),
    ("month", "Date,Year,Month", "{t:%Y-%m},{y},{m}"),
    *[("quarter", "", form) for form in ["{t:%y}Q{q}", "Q{q}'{t:%y}", "{q}. Quartal {y}", "{y}K{q}"]],
    *[("quarter", "quarter", form) for form in ["{y}.{q}", "{y}{q}", "{y}-{q}"]],
    *[("quarter", "yr,qtr", form) for form in ["{y},{q}", "{y},Q{q}", "{y},{roman}"]],
    ("quarter", "Année,Trimestre", "{y},T{q}"),
    *[("week", "", form) for form in ["{t:%G-W%V}", "{t:%G}w{w}", "KW {w}/{t:%G}", "Week {w} {t:%G}"]],
    *[("week", "week", form) for form in ["{t:%G%V}", "{t:%G-%V}", "{t:%G}/{w}"]],
    *[("week", header, "{t:%G},{w}") for header in ["year,week", "Jahr,KW", "iso_year,iso_week"]],
    ("week", ",", "{t:%G,W%V}"),
    *[("day", header, "{unix}") for header in ["ts", "t", "epoch", "open_time", "Zeit"]],
    ("day", "timestamp_ms", "{unix}000"),
    ("day", "timestamp", "{mixed}"),
    ("day", "date", "{t:%y%m%d}"),
    ("day", "date", "{t:%G-W%V-%u}"),
    ("day", "trade_date", "{serial}"),
    ("day", "yyyy,mm,dd", "{y},{m},{d}"),
    ("day", "Tag,Monat,Jahr", "{d},{m},{y}"),
    ("day", "<DATE>,<TIME>", "{t:%Y%m%d},000000"),
    ("day", ",Unnamed: 0.1,Unnamed: 0,date", "{i},{i},{gaps},{t:%F}"),
    ("day", ",X.1,date", "{n},{gaps},{t:%F}"),
    ("day", "date,ts", "{t:%F},{unix}"),
    *[("bar", "date,time", "{t:%F}," + form) for form in ["{t:%H%M%S}", "{t:%H%M}", "{clock}", "{clock}00"]],
    ("bar", "date,time", "{t:%Y%m%d},{clock}00000"),
    ("bar", "Uhrzeit,Datum", "{t:%H:%M,%d.%m.%Y}"),
    ("bar", "year,month,day,hour,minute", "{y},{m},{d},{t.hour},{t.minute}"),
    ("bar", "datetime", "{t:%Y%m%d%H%M}"),
    ("bar", "", "{t:%Y%m%d%H%M%S}"),
]
# These need the whole column.
BY_COLUMN = [
    *[("month", header, "{float:g}") for header in ["Date", "", "when", None]],
    *[("month", "", form) for form in ["{y}.{m}", "{fraction}", "{fraction:.2f}"]],
    *[("month", header, "{y},{m}") for header in [",", "vuosi,kuukausi", "year,period", None]],
    ("month", None, "{y},{t:%b}"),
    *[("quarter", "Date", form) for form in ["{y}.{q}", "{y}-{q}", "{y}{q}", "{fraction:g}", "{y}0{q}"]],
    ("quarter", "year,period", "{y},{q}"),
    ("quarter", None, "{y},Q{q}"),
    *[("week", "period", form) for form in ["{t:%G%V}", "{t:%G-%V}"]],
    ("week", None, "{t:%G},{w}"),
    *[("day", header, form) for header in ["when", "", None] for form in ["{unix}", "{serial}"]],
    ("day", None, "{y},{m},{d}"),
    ("day", "date", "{t:%d%m%Y}"),
    ("day", "Nr.,date", "{n},{t:%F}"),
    ("day", "rid,date", "{gaps},{t:%F}"),
    ("day", "date,trend", "{t:%F},{n}"),
    ("day", "date,a,b,c,d,e", "{t:%F},{y},{m},{t:%u},{serial},{unix}000"),
    ("day", "date,key", "{t:%F},{t:%Y%m%d}"),
    ("day", ",ts", "{i},{unix}"),
    ("bar", None, "{t:%Y%m%d,%H%M%S}"),
    ("bar", "when", "{unix}000"),
]


@pytest.mark.parametrize(("unit", "header", "form"), PLAIN + BY_COLUMN)
def test_a_form_reads_oldest_first_and_newest_first(unit, header, form):
    right = expected(unit, names=NAMES if header is not None else ["series_1", "series_2", "series_3"])
    assert contents(read(wide(unit, header, form))) == right
    assert contents(read(wide(unit, header, form, slice(None, None, -1), ";"))) == right


@pytest.mark.parametrize(("unit", "header", "form"), PLAIN)
def test_a_single_new_row_reads(unit, header, form):
    assert contents(read(wide(unit, header, form, slice(2, 3)))) == expected(unit, slice(2, 3))


@pytest.mark.parametrize(
    ("unit", "header", "form"),
    [
        ("month", "yyyy,mm", "{y},{m}"),
        ("month", "Date", "{float:g}"),
        ("quarter", "year,period", "{y},Q0{q}"),
        ("week", "year,week", "{t:%G},{w}"),
        ("day", "ts", "{mixed}"),
        ("day", "Unnamed: 0,date,year", "{i},{t:%F},{y}"),
        ("bar", "date,time", "{t:%Y%m%d},{clock}00"),
    ],
)
def test_a_long_table_takes_the_same_forms(unit, header, form):
    lines = [
        f"{spell(form, t, i)},{name},{VALUES[i][j]}\n"
        for j, name in enumerate(NAMES)
        for i, t in enumerate(CALENDARS[unit])
    ]
    assert contents(read(f"{header},who,amount\n" + "".join(lines))) == expected(unit)


@pytest.mark.parametrize("form", ["{unix}", "{serial}"])
def test_counts_of_time_a_month_apart_are_periods_under_any_name(form):
    assert read(wide("month", "x", form)).index == [f"{t:%F}" for t in CALENDARS["month"]]


def once(cells):
    return [cell if i == 0 or cell != cells[i - 1] else "" for i, cell in enumerate(cells)]


def as_text(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("years", [once, list, lambda cells: once(cells[::-1])[::-1]])
@pytest.mark.parametrize(
    ("unit", "form"),
    [
        ("month", "{t:%b}"),
        ("month", "{m}"),
        ("month", "{german}"),
        ("quarter", "Q{q}"),
        ("quarter", "{roman}"),
    ],
)
def test_a_year_beside_or_above_its_parts(unit, form, years, step):
    times = CALENDARS[unit][::step]
    rows = zip(years([t.year for t in times]), times, VALUES[: len(times)][::step], strict=True)
    table = [["", "", *NAMES], *([year, spell(form, t), *values] for year, t, values in rows)]
    assert contents(read(as_text(table))) == expected(unit)
    across = list(zip(*table, strict=True))
    assert contents(read(as_text(across, "\t"))) == expected(unit)
    assert contents(read("Output\n\n" + as_text([across[1], across[0], *across[2:]]))) == expected(unit)


def test_one_new_period_under_its_year():
    assert contents(read(",2022\nSeries,Jan\nA,1.5\nB,2.5\n")) == (["2022-01"], ["A", "B"], [[1.5, 2.5]])


@pytest.mark.parametrize("first", ["{y} {t:%b}", "{t:%B} {y}", "{y}\n{t:%b}", "{y},,,\n{t:%b}"])
def test_a_year_given_with_its_first_month_only(first):
    times = CALENDARS["month"]
    labels = [spell(first if t.month == 1 or t is times[0] else "{t:%b}", t) for t in times]
    table = [["Period", *NAMES], *([label, *values] for label, values in zip(labels, VALUES, strict=False))]
    assert contents(read(as_text(table))) == expected("month")
    if "\n" not in first:
        assert contents(read(as_text(zip(*table, strict=True)))) == expected("month")


@pytest.mark.parametrize(
    ("unit", "header", "form", "total"),
    [
        *[
            ("month", "date", "{t:%Y-%m}", total)
            for total in ["{y}", "{y}-13", "Total {y}", "Annual average"]
        ],
        ("month", "", "{t:%Y%m}", "{y}13"),
        ("month", "", "{t:%Y%m}", "{y}"),
        ("month", "", "{t:%YM%m}", "{y}M13"),
        ("month", "", "{t:%b %Y}", "{y} Q4"),
        *[("month", "year,month", "{y},{m}", total) for total in ["{y},13", "{y},Annual", "{y},"]],
        ("month", ",", "{y},{t:%b}", ",Year"),
        ("quarter", "year,period", "{y},Q0{q}", "{y},Q05"),
        ("quarter", "", "{y} Q{q}", "{y}"),
    ],
)
def test_annual_figures_among_shorter_periods_are_dropped(unit, header, form, total):
    table = [[*header.split(","), *NAMES]]
    for t, values in zip(CALENDARS[unit], VALUES, strict=False):
        table.append([*spell(form, t).split(","), *values])
        if t.month == (12 if unit == "month" else 10):
            table.append([*spell(total, t).split(","), 7.5, 8.5, 9.5])
    panel = read(as_text(table))
    assert contents(panel) == expected(unit)
    assert noted(panel, "longer than the others")
    assert not panel.warnings
    if header in ("", ","):
        assert contents(read(as_text(zip(*table, strict=True)))) == expected(unit)


def test_a_series_with_only_annual_figures_is_named_in_a_warning():
    text = "id,period,value\nA,2020-01,1\nA,2020-02,2\nA,2020-03,3\nB,2020,4\n"
    (warning,) = read(text).warnings
    assert warning.code == "mixed_frequencies"
    assert "'B'" in warning.message


@pytest.mark.parametrize(
    "trend",
    [
        lambda i: round(250 * 1.002**i, 1),
        lambda i: 1_350_000_000 + 1_000_000 * i,
        lambda i: 30_000 + 17 * i + i % 5,
        lambda i: 1900 + 3 * i + i % 2,
        lambda i: 2000 + 0.25 * i,
    ],
)
def test_a_series_that_only_rises_is_kept(trend):
    rows = [[trend(i), VALUES[i][0]] for i in range(28)]
    dated = [[f"{t:%F}", *row] for t, row in zip(CALENDARS["month"], rows, strict=True)]
    assert read("date,CPI,B\n" + as_text(dated)).values.tolist() == rows
    assert read("CPI,B,date\n" + as_text([*row[1:], row[0]] for row in dated)).values.tolist() == rows
    if trend(1) != 2000.25:  # Without dates beside them, these are R's quarters.
        assert read("CPI,B\n" + as_text(rows)).values.tolist() == rows


@pytest.mark.parametrize(
    ("labels", "index"),
    [
        (["2021-H1", "2020-H2", "2020-H1"], ["2020-H1", "2020-H2", "2021-H1"]),
        (["H1 2021", "H2 2020", "H1 2020"], ["H1 2020", "H2 2020", "H1 2021"]),
        (["FY2021", "FY2020"], ["FY2020", "FY2021"]),
        (["2019/20", "2018/19"], ["2018/19", "2019/20"]),
        (["2021.1", "2020.2", "2020.1"], ["2020.1", "2020.2", "2021.1"]),
        (["2022-W01", "2022-W00", "2021-W52"], ["2021-W52", "2022-W00", "2022-W01"]),
        (["2-Apr", "1-Apr", "31-Mar", "30-Mar"], ["2-Apr", "1-Apr", "31-Mar", "30-Mar"]),
        (["Jan 30", "Jan 31", "Feb 01"], ["Jan 30", "Jan 31", "Feb 01"]),
        (["spring", "winter"], ["spring", "winter"]),
        (["3", "2", "1"], ["3", "2", "1"]),
    ],
)
def test_labels_that_are_not_dates_are_noted(labels, index):
    panel = read("t,A\n" + as_text([label, 0.5 + i] for i, label in enumerate(labels)))
    assert panel.index == index
    assert panel.values[:, 0].tolist() == [0.5 + labels.index(label) for label in index]
    assert noted(panel, "were not read as dates")
