"""Tables shaped as vendors and libraries export them. Most hold the same small panel."""

import pytest

from tests.sparse_apca.ingest.helpers import contents, noted, read, refusal

DAYS = ["2020-01-13", "2020-01-14", "2020-01-15"]
MONTHS = ["2020-01", "2020-02", "2020-03"]
QUARTERS = ["2020-Q1", "2020-Q2", "2020-Q3"]
TIMES = ["2020", "2020.25", "2020.5"]
YEARS = ["2018", "2019", "2020"]
COUNT = ["1", "2", "3"]
NAMES = ["A", "B"]
UNNAMED = ["series_1", "series_2"]
ROWS = [[1.5, 2.5], [3.5, -4.5], [5.5, 6.5]]
BODY = "2020-01-13,1.5,2.5\n2020-01-14,3.5,-4.5\n2020-01-15,5.5,6.5\n"
WIDE = "date,A,B\n" + BODY
BARE = "1.5,2.5\n3.5,-4.5\n5.5,6.5\n"


def fill(header, line, labels=DAYS):
    """A line for each period, from a template of its label {t}, number {i} and values {a} and {b}."""
    return header + "".join(
        line.format(t=t, i=i, n=i + 1, a=a, b=b) + "\n"
        for i, (t, (a, b)) in enumerate(zip(labels, ROWS, strict=True))
    )


DAILY = {
    "titles": "Returns, daily, in percent\nSource,Vendor\nExported,2021-03-01\nRows,3\n\n" + WIDE,
    "title right above": "Returns, daily, in percent\n,A,B\n" + BODY,
    "date as title": "2021-03-01\n" + WIDE,
    "footers": WIDE + "Total,10.5,4.5\nMean,3.5,1.5\n\nSource: a vendor, 2021\nCopyright 2021\n",
    "comments": "# made by a script\n" + WIDE.replace("2020-01-14", "# 2020-01-14,9,9\n2020-01-14"),
    "blank rows": "\n\n" + WIDE.replace("\n", "\n\n,,\n"),
    "trailing separators": WIDE.replace("\n", ",,\n"),
    "trailing separators in the body": "date,A,B\n" + BODY.replace("\n", ",\n"),
    "margin": fill(",,\n,date,A,B\n", ",{t},{a},{b}"),
    "repeated header": WIDE.replace("2020-01-15", "date,A,B\n2020-01-15"),
    "repeated row": WIDE + "2020-01-14,3.5,-4.5\n",
    "dates last": fill("A,B,date\n", "{a},{b},{t}"),
    "units": "date,A,B\n,USD,EUR\n" + BODY,
    "sectors": "date,A,B\nSector,Oil,Banks\n" + BODY,
    "groups above": ",Stocks,\ndate,A,B\n" + BODY,
    "weekday": fill("date,weekday,A,B\n", "{t},Mon,{a},{b}"),
    "markdown": fill("| date | A | B |\n|---|---:|---:|\n", "| {t} | {a} | {b} |"),
    "pandas index": fill(",date,A,B\n", "{i},{t},{a},{b}"),
    "pandas to_string": fill("               A    B\ndate\n", "{t}   {a}  {b}"),
    "R write.csv": fill('"","date","A","B"\n', '"{n}","{t}",{a},{b}'),
    "R write.table": fill('"A" "B"\n', '"{t}" {a} {b}'),
    "R write.table with commas": fill('"A","B"\n', '"{t}",{a},{b}'),
    "R write.table with row numbers": fill('"date" "A" "B"\n', '"{n}" {t} {a} {b}'),
    "quantmod": fill("Index,A.Open,A.Close,A.Adjusted,B.Open,B.Close,B.Adjusted\n", "{t},9,8,{a},9,8,{b}"),
    "flattened fields": fill("Date,Close_A,Close_B,Volume_A,Volume_B\n", "{t},{a},{b},7,7"),
    "yfinance": fill(
        "Price,Adj Close,Adj Close,Close,Close\nTicker,A,B,A,B\nDate,,,,\n", "{t} 00:00:00-05:00,{a},{b},9,9"
    ),
    "yfinance by ticker": fill("Ticker,A,A,B,B\nPrice,Open,Close,Open,Close\nDate,,,,\n", "{t},9,{a},9,{b}"),
    "old yfinance": fill(",Close,Close,Open,Open\n,A,B,A,B\nDate,,,,\n", "{t},{a},{b},9,9"),
    "Bloomberg": fill(
        "Start Date,1/13/2020,,,\nEnd Date,1/15/2020,,,\n,,,,\n,A,,B,\n"
        ",Last Price,Volume,Last Price,Volume\nDates,PX_LAST,PX_VOLUME,PX_LAST,PX_VOLUME\n",
        "{t},{a},7,{b},7",
    ),
    "Bloomberg with one field": ",A,B\nDates,PX_LAST,PX_LAST\n" + BODY,
    "Bloomberg with dates for each": fill("A,,,B,\nDate,PX_LAST,,Date,PX_LAST\n", "{t},{a},,{t},{b}"),
    "Datastream": "Start,13/01/2020\nEnd,15/01/2020\nFrequency,D\n"
    "Name,A,B\nCode,U:A(P),U:B(P)\nCURRENCY,U$,U$\n" + BODY,
    "Federal Reserve": "Series Description,Rate of A,Rate of B\nUnit:,Percent,Percent\nMultiplier:,1,1\n"
    "Time Period,A,B\n" + BODY,
    "long": fill("date,ticker,x\n", "{t},A,{a}\n{t},B,{b}"),
    "long without a header": fill("", "A,{t},{a}\nB,{t},{b}"),
    "long with odd names": fill("wann,wer,wieviel\n", "{t},A,{a}\n{t},B,{b}"),
    "long from pandas": fill(",date,variable,value\n", "{i}0,{t},A,{a}\n{i}1,{t},B,{b}"),
    "Kaggle": fill(
        "Date,Sector,Symbol,Open,Close,Adj Close,Volume\n", "{t},Oil,A,9,8,{a},100\n{t},Oil,B,9,8,{b},100"
    ),
    "long with fields in rows": fill(
        "date,ticker,field,value\n", "{t},A,open,9\n{t},A,close,{a}\n{t},B,open,9\n{t},B,close,{b}"
    ),
    "long with a renamed company": fill("date,name,ticker,ret\n", "{t},A {i},A,{a}\n{t},Bee,B,{b}"),
    "long with a total": fill("ticker,date,ret\n", "A,{t},{a}\nB,{t},{b}") + "Total,,15\n",
    "long with a slip in case": fill("date,ticker,ret\n", "{t},A,{a}\n{t},B,{b}").replace("4,B", "4,b"),
    "transposed": "ticker,2020-01-15,2020-01-14,2020-01-13\nA,5.5,3.5,1.5\nB,6.5,-4.5,2.5\n",
    "transposed by R": '"","X2020.01.13","X2020.01.14","X2020.01.15"\n"A",1.5,3.5,5.5\n"B",2.5,-4.5,6.5\n',
    "year, month and day": fill("year,month,day,A,B\n", "2020,1,{t},{a},{b}", [13, 14, 15]),
    "statistics below": WIDE + "Sharpe,0.1,0.2\nBeta,1,2\n",
    "summary beside": fill("date,A,B,,mean,sd\n", "{t},{a},{b},,0.{n},1.{n}"),
    "labelled block beside": fill("date,A,B,,,x\n", "{t},{a},{b},,stat {n},0.{n}") + ",,,,stat 4,0.4\n",
    "short block beside": fill("date,A,B,,weight\n", "{t},{a},{b},,").replace(",,\n", ",,0.5\n", 1),
    "same names beside": fill("date,A,B,,date,A,B\n", "{t},{a},{b},,{t},0.{n},1.{n}"),
    "block on the left": fill("mean,,date,A,B\n", "0.{n},,{t},{a},{b}"),
    "empty column between series": fill("date,A,,B\n", "{t},{a},,{b}"),
    "tuples with one field": "Date,\"('Close', 'A')\",\"('Close', 'B')\"\n" + BODY,
    "pandas to_string with times": fill("                       A    B\n", "{t} 00:00:00  {a}  {b}"),
    "JSON records": "[" + fill("", '{{"date": "{t}", "A": {a}, "B": {b}}},')[:-2] + "]",
}

OTHERS = {
    "no header": (BODY, DAYS, UNNAMED),
    "title without a header": ("My returns\n" + BODY, DAYS, UNNAMED),
    "no periods": ("A,B\n" + BARE, COUNT, NAMES),
    "tickers like period words": ("T,DAY\n" + BARE, COUNT, ["T", "DAY"]),
    "bare": (BARE, COUNT, UNNAMED),
    "numpy": (fill("", "{a:.18e} {b:.18e}"), COUNT, UNNAMED),
    "numpy with a header": (fill("# A B\n", "{a:.18e} {b:.18e}"), COUNT, NAMES),
    "numpy with dates": (
        fill("", "{t:.18e} {a:.18e} {b:.18e}", [20200113, 20200114, 20200115]),
        DAYS,
        UNNAMED,
    ),
    "R zoo by month": (fill('"Index" "A" "B"\n', "{t} 2020 {a} {b}", ["Jan", "Feb", "Mar"]), MONTHS, NAMES),
    "R zoo by quarter": (fill('"Index" "A" "B"\n', "2020 Q{n} {a} {b}"), QUARTERS, NAMES),
    "year and quarter by spaces": (fill("year quarter A B\n", "2020 Q{n} {a} {b}"), QUARTERS, NAMES),
    "R time after row numbers": (fill('"","time","A","B"\n', '"{n}",{t},{a},{b}', TIMES), QUARTERS, NAMES),
    "aligned names with spaces": (
        fill("Sorted on size\n\n       Lo 30   Hi 30\n", "20200{n}   {a}   {b}"),
        MONTHS,
        ["Lo 30", "Hi 30"],
    ),
    "CRSP with labels as names": (
        fill(
            "PERMNO,Names Date,Price or Bid/Ask Average,Returns without Dividends\n",
            "7,{t},-9,{a}\n8,{t},9,{b}",
        ),
        DAYS,
        ["7", "8"],
    ),
    "MATLAB ascii": (fill("", "  {a:15.7e}  {b:15.7e}"), COUNT, UNNAMED),
    "pandas unnamed": (fill(",0,1\n", "{i},{a},{b}"), ["0", "1", "2"], ["0", "1"]),
    "pandas unnamed without index": ("0,1\n" + BARE, COUNT, ["0", "1"]),
    "identifiers without periods": ("10001,10002\n" + BARE, COUNT, ["10001", "10002"]),
    "R matrix": (fill('"V1" "V2"\n', '"{n}" {a} {b}'), COUNT, ["V1", "V2"]),
    "counted": (fill("t,A,B\n", "{n},{a},{b}"), COUNT, NAMES),
    "text labels": (fill("wave,A,B\n", "{t},{a},{b}", ["z", "a", "m"]), ["z", "a", "m"], NAMES),
    "named NA": ("date,NA,null\n" + BODY, DAYS, ["NA", "null"]),
    "long named NA": (fill("date,ticker,ret\n", "{t},NA,{a}\n{t},INF,{b}"), DAYS, ["NA", "INF"]),
    "numbers as names": ("date,10001,0005\n" + BODY, DAYS, ["10001", "0005"]),
    "names like years": ("date,1925,1928\n" + BODY, DAYS, ["1925", "1928"]),
    "names like months": ("date,Mar 2021,Jun 2021\n" + BODY, DAYS, ["Mar 2021", "Jun 2021"]),
    "maturities": (",0.25,0.5\n" + BODY, DAYS, ["0.25", "0.5"]),
    "quoted names": ('date,"A, ""Inc.""","B\nPlc"\n' + BODY, DAYS, ['A, "Inc."', "B Plc"]),
    "two-level names": (",US,\ndate,gdp,cpi\n" + BODY, DAYS, ["gdp", "cpi"]),
    "joined names": (",US,UK\ndate,gdp,gdp\n" + BODY, DAYS, ["US", "UK"]),
    "year and month": (fill("year,month,A,B\n", "2020,{n},{a},{b}"), MONTHS, NAMES),
    "year and quarter": (
        fill("year,quarter,A,B\n", "2020,{n},{a},{b}"),
        QUARTERS,
        NAMES,
    ),
    "date and time": (
        fill("date,time,A,B\n", "2020-01-13,09:3{i},{a},{b}"),
        [f"2020-01-13T09:3{i}:00" for i in range(3)],
        NAMES,
    ),
    "years without a header": (fill("", "{t},{a},{b}", YEARS), YEARS, UNNAMED),
    "French text": (
        fill(
            "This file was created using the 202104 database.\n\n  Monthly Returns\n        A    B\n",
            "20200{n}  {a}  {b}",
        )
        + "\n  Annual Returns\n        A    B\n  2020  9.5  9.5\n\nCopyright 2021 A. Name\n",
        MONTHS,
        NAMES,
    ),
    "CRSP": (
        fill(
            "PERMNO,date,NAMEENDT,SHRCD,TICKER,COMNAM,PERMCO,DLRET,PRC,RET,RETX,vwretd\n",
            "10001,2020011{t},,11,A{i},A CORP,7,,-20,{a},9,0.1\n"
            "10002,2020011{t},20200131,11,,B CORP,7,S,30,{b},9,0.1",
            [3, 4, 5],
        ),
        DAYS,
        ["10001", "10002"],
    ),
    "long with numbers as names": (fill("k,t,x\n", "7,{n},{a}\n9,{n},{b}"), COUNT, ["7", "9"]),
    "long by year": (fill("country,year,gdp\n", "A,{t},{a}\nB,{t},{b}", YEARS), YEARS, NAMES),
    "SDMX": (
        fill(
            "DATAFLOW,LAST UPDATE,freq,geo,TIME_PERIOD,OBS_VALUE,OBS_FLAG\n",
            "ESTAT:X(1.0),21/03/24 23:00:00,A,A,{t},{a},p\nESTAT:X(1.0),21/03/24 23:00:00,A,B,{t},{b},",
            YEARS,
        ),
        YEARS,
        NAMES,
    ),
    "World Bank DataBank": (
        """
        Series Name,Series Code,Country Name,Country Code,2018 [YR2018],2019 [YR2019],2020 [YR2020]
        GDP,NY.GDP,C,CCC,..,..,..
        GDP,NY.GDP,A,AAA,1.5,3.5,5.5
        GDP,NY.GDP,B,BBB,2.5,-4.5,6.5
        ,,,,,,
        Data from database: World Development Indicators,,,,,,
        Last Updated: 12/16/2024,,,,,,
        """,
        YEARS,
        NAMES,
    ),
    "transposed with an empty first series": (
        "Country,Code,2018,2019,2020,Average\nC,CC,,,,\nA,AA,1.5,3.5,5.5,3.5\n"
        "B,BB,2.5,-4.5,6.5,1.5\nTotal,,4,-1,12,5\n",
        YEARS,
        NAMES,
    ),
    "transposed with numbers as names": (
        "permno,202001,202002,202003\n10001,1.5,3.5,5.5\n10002,2.5,-4.5,6.5\n",
        MONTHS,
        ["10001", "10002"],
    ),
    "Eurostat": (
        "freq,unit,geo\\TIME_PERIOD\t2018 \t2019 \t2020 \nA,PC,AT\t1.5 \t3.5 p\t5.5 ep\n"
        "A,PC,BE\t2.5 b\t-4.5 \t6.5 \nA,PC,BG\t: \t: c\t: \n",
        YEARS,
        ["A,PC,AT", "A,PC,BE"],
    ),
    "Eurostat sheet": (
        "Dataset:,GDP [X]\nLast updated:,21/03/2024 23:00\n\nTIME,2018,,2019,,2020,\nGEO (Labels),,,,,,\n"
        "A,1.5,,3.5,p,5.5,p\nB,2.5,b,-4.5,,6.5,\n\nSpecial value\n:,not available\np,provisional\n",
        YEARS,
        NAMES,
    ),
}


@pytest.mark.parametrize("name", DAILY)
def test_every_layout_gives_the_same_daily_panel(name):
    assert contents(read(DAILY[name])) == (DAYS, NAMES, ROWS)


@pytest.mark.parametrize("name", OTHERS)
def test_layouts_with_other_labels(name):
    text, index, series = OTHERS[name]
    assert contents(read(text)) == (index, series, ROWS)


@pytest.mark.parametrize(
    "name", ["titles", "footers", "comments", "units", "weekday", "pandas index", "yfinance"]
)
def test_what_is_left_out_is_noted(name):
    assert read(DAILY[name]).notes


@pytest.mark.parametrize("name", [name for name in DAILY if "beside" in name or "between" in name])
def test_columns_beyond_an_empty_one_are_noted(name):
    assert noted(read(DAILY[name]), "beyond an empty")


def test_the_fields_of_one_stock_are_noted():
    assert noted(read(fill("Date,Open,Close,Volume\n", "{t},{a},{b},100")), "fields of one")


@pytest.mark.parametrize(
    ("text", "options", "rows"),
    [
        ("0,5\n-1,05\n2\n", {}, [[0.5], [-1.05], [2]]),
        ("-0,5\n1,5E-02\n", {}, [[-0.5], [0.015]]),
        ("12,5\n11,25\n", {"decimal": ","}, [[12.5], [11.25]]),
        ("12,5\n11,25\n", {"decimal": "."}, [[12, 5], [11, 25]]),
    ],
)
def test_one_bare_column_of_decimal_commas(text, options, rows):
    assert read(text, **options).values.tolist() == rows


def test_two_bare_columns_of_whole_numbers_are_noted():
    assert noted(read("12,5\n11,25\n"), "set `decimal`")


def test_a_clean_file_has_no_notes():
    assert read(WIDE).notes == []


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("date,A,B\n2020-01-13,1,2\n", (DAYS[:1], NAMES, [[1, 2]])),
        (",A,B\n202001,1,2\n", (MONTHS[:1], NAMES, [[1, 2]])),
        ("A,B\n1,2\n", (["1"], NAMES, [[1, 2]])),
        ("A,B\n1,2\n2,5\n3,1\n", (COUNT, NAMES, [[1, 2], [2, 5], [3, 1]])),
        ("1.5,2\n", (["1"], UNNAMED, [[1.5, 2]])),
        ("A\n1\n2.5\n", (["1", "2"], ["A"], [[1], [2.5]])),
        ("A\n0,5\n-1,25\n", (["1", "2"], ["A"], [[0.5], [-1.25]])),
        ("sasdate,A\nTransform:,5\n10/1/2019,1\n", (["2019-10-01"], ["A"], [[1]])),
        (",Mom\n202001,1\n,\nAnnual:,\n,\n,Mom\n2020,2\n", (MONTHS[:1], ["Mom"], [[1]])),
        ("date,A\n2020-01-13,1\n", (DAYS[:1], ["A"], [[1]])),
        ("date,ticker,ret\n2020-01-13,A,1\n2020-01-13,B,2\n", (DAYS[:1], NAMES, [[1, 2]])),
        ("date,ticker,ret\n2020-01-13,A,1\n", (DAYS[:1], ["A"], [[1]])),
        ("name,2020-01-13\nA,1\nB,2\n", (DAYS[:1], NAMES, [[1, 2]])),
        ("Price,Close,Open\nTicker,A,A\nDate,,\n2020-01-13,1,2\n", (DAYS[:1], ["A"], [[1]])),
    ],
)
def test_no_table_is_too_small(text, expected):
    assert contents(read(text)) == expected


def test_prices_near_2000_are_not_years():
    assert contents(read("A,B\n,5\n1940,6\n1920,7\n1930,8\n")) == (
        ["1", "2", "3", "4"],
        NAMES,
        [[None, 5], [1940, 6], [1920, 7], [1930, 8]],
    )


def test_shape_alone_never_transposes():
    text = "name,a,b,c,d\nx,1,2,3,4\ny,5,6,7,8\n"
    assert read(text).index == ["x", "y"]
    assert contents(read(text, layout="transposed")) == (
        list("abcd"),
        ["x", "y"],
        [[1, 5], [2, 6], [3, 7], [4, 8]],
    )
    assert read("1,2,3\n4,5,6\n", layout="transposed").values.tolist() == [[1, 4], [2, 5], [3, 6]]


def test_fred_codes_follow_their_series():
    panel = read(
        """
        sasdate,A,EMPTY,B
        factors,1,0,1
        transform,5,1,2
        3/1/1959,1,,2
        6/1/1959,3,,4
        3/1/1960,5,,6
        """
    )
    assert contents(panel) == (["1959-03-01", "1959-06-01", "1960-03-01"], NAMES, [[1, 2], [3, 4], [5, 6]])
    assert panel.transform_codes == [5, 2]
    assert read(WIDE).transform_codes is None


def test_stacked_tables_and_declared_codes():
    text = """
        Missing data are indicated by -99.99 or -999.

          Monthly
        ,A,B
        202001, -99.99, -95.0
        202002,   1.00,  2.00

          Annual Factors: January-December
        ,A,B
          2020,   -999,  4.00
          2021,   5.00,  6.00
        """
    assert contents(read(text)) == (MONTHS[:2], NAMES, [[None, -95], [1, 2]])
    assert contents(read(text, table=2)) == (["2020", "2021"], NAMES, [[None, 4], [5, 6]])
    assert "2 tables" in refusal(text, table=3).detail


def test_crsp_codes_are_gaps_and_its_prices_are_positive():
    text = """
        PERMNO,date,TICKER,PRC,RET
        10001,20200113,A,-20,C
        10001,20200114,A,21,0.05
        10001,20200114,A,21,0.05
        10002,20200113,B,30,0.01
        10002,20200114,B,31,-66.0
        """
    assert contents(read(text)) == (DAYS[:2], ["10001", "10002"], [[None, 0.01], [0.05, None]])
    assert contents(read("date,10001,10002\n20200113,C,0.01\n20200114,0.05,B\n")) == contents(read(text))
    assert contents(read(text, value="prc", series_column="3")) == (DAYS[:2], NAMES, [[20, 30], [21, 31]])


def test_series_with_their_own_dates_are_aligned():
    text = "date,A,date,B\n2020-01-13,1,2020-01-14,3\n2020-01-15,2,,\n"
    assert contents(read(text)) == (DAYS, NAMES, [[1, None], [None, 3], [2, None]])


def test_several_indicators_are_joined_or_chosen():
    text = "Country,Indicator,2019,2020\nA,gdp,1,2\nA,cpi,3,4\nB,gdp,5,6\nB,cpi,7,8\n"
    assert read(text).series == ["A / gdp", "A / cpi", "B / gdp", "B / cpi"]
    assert contents(read(text, value="cpi")) == (YEARS[1:], NAMES, [[3, 7], [4, 8]])
    stacked = ",A,A,B,B\nyear,gdp,cpi,gdp,cpi\n2019,1,3,5,7\n2020,2,4,6,8\n"
    assert contents(read(stacked)) == contents(read(text))
    assert contents(read(stacked, value="cpi")) == contents(read(text, value="cpi"))


def test_names_that_differ_in_case_stay_apart_where_they_share_a_period():
    assert read(fill("date,ticker,ret\n", "{t},BCPC,{a}\n{t},BCpC,{b}")).series == ["BCPC", "BCpC"]


@pytest.mark.parametrize(
    ("early", "late"), [("2", "10"), ("wave 2", "wave 10"), ("2019-W52", "2020-W01"), ("2019-S1", "2019-S2")]
)
def test_numbered_periods_of_a_long_table_are_in_order(early, late):
    panel = read(f"id,t,value\nA,{late},3\nB,{early},1\nB,{late},2\n")
    assert contents(panel) == ([early, late], NAMES, [[None, 1], [3, 2]])


def test_empty_periods_are_dropped_and_marked_unless_they_are_weekends():
    panel = read(
        """
        date,A,B
        2020-01-10,1,
        2020-01-11,,
        2020-01-12,,
        2020-01-13,2,
        2020-01-14,NA,NA
        2020-01-15,3,
        """
    )
    assert contents(panel) == (["2020-01-10", "2020-01-13", "2020-01-15"], ["A"], [[1], [2], [3]])
    assert panel.follows_empty == [2]
    assert noted(panel, "3 periods with no values")
    assert noted(panel, "1 series with no values: 'B'")


def test_an_empty_row_of_a_bare_matrix_keeps_its_number():
    panel = read("1.5,2.5\n,\n3.5,4.5\n")
    assert (panel.index, panel.follows_empty) == (["1", "3"], [1])


def test_an_empty_month_that_ends_on_a_weekend_is_still_marked():
    assert read("date,A\n2020-01-31,1\n2020-02-29,\n2020-03-31,2\n").follows_empty == [1]


def test_options_choose_the_columns():
    text = "paid,who,booked,x,z\n2021-01-01,A,2020-01-13,1,2\n2021-01-02,B,2020-01-13,3,4\n"
    panel = read(text, layout="long", period_column="booked", series_column="who", value="z")
    assert contents(panel) == (DAYS[:1], NAMES, [[2, 4]])
