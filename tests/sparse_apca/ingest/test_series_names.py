"""Where the names of series and fields stand, and which of them are read."""

import pytest

from sparse_apca.ingest.annotations import read_groups
from sparse_apca.ingest.reading import LONGEST_LABEL
from sparse_apca.ingest.structure.vocabulary import preferred_value
from tests.sparse_apca.ingest.helpers import as_bytes, contents, noted, read, refusal
from tests.sparse_apca.ingest.test_layouts import BODY, DAYS, NAMES, ROWS, WIDE, fill

PAIRS = "2020-01-13,1.5,2020-01-14,2.5\n2020-01-14,3.5,2020-01-15,4.5\n2020-01-15,5.5,,\n"
ALIGNED = [[1.5, None], [3.5, 2.5], [5.5, 4.5]]


@pytest.mark.parametrize(
    "header",
    [
        "A,,B,",
        "A,Unnamed: 1,B,Unnamed: 3",
        "A,PX_LAST,B,PX_LAST",
        "A Date,Value,B Date,Value.1",
        "A,,B,\nDatum,Stand,Datum,Stand",
        "A,,B,\nDate,Close,Date,Close",
        "A,A,B,B\nDate,Close,Date,Close",
        ",A,,B",
        "Prices\n\nA,,B,",
    ],
)
def test_names_over_columns_of_dates(header):
    assert contents(read(f"{header}\n{PAIRS}")) == (DAYS, NAMES, ALIGNED)
    assert contents(read(f"{header}\n2020-01-13,1.5,2020-01-13,2.5\n")) == (DAYS[:1], NAMES, ROWS[:1])


@pytest.mark.parametrize(
    "text",
    [
        "A,,B,\n" + PAIRS.replace("-", ""),
        "date,A,date,B\n" + PAIRS.replace("2020-01-1", "4384"),
        ",date,A,date.1,B\n" + "".join(f"{i},{line}\n" for i, line in enumerate(PAIRS.splitlines())),
        "A,date,B,date\n1.5,2020-01-13,2.5,2020-01-14\n3.5,2020-01-14,4.5,2020-01-15\n5.5,2020-01-15,,\n",
        "A;;;B;\n13.01.2020;1,5;;14.01.2020;2,5\n14.01.2020;3,5;;15.01.2020;4,5\n15.01.2020;5,5\n",
    ],
)
def test_each_series_goes_by_its_own_dates(text):
    assert contents(read(text)) == (DAYS, NAMES, ALIGNED)


@pytest.mark.parametrize(
    ("header", "names"),
    [
        (",A,,C,\ndate,,B,,D", ["A", "B", "C", "D"]),
        (",US,,UK,\ndate,gdp,cpi,gdp,cpi", ["US / gdp", "US / cpi", "UK / gdp", "UK / cpi"]),
        (",US,,,UK\n,gdp,,cpi,gdp\ndate,real,nominal,real,real", None),
        (",US,US,US,UK\n,gdp,gdp,cpi,gdp\n,real,nominal,real,real\ndate,,,,", None),
        (",US,US,DE,DE\n,2,10,2,10", ["US / 2", "US / 10", "DE / 2", "DE / 10"]),
        (",US,,DE,\n,2,5,2,5", ["US / 2", "US / 5", "DE / 2", "DE / 5"]),
        ("date,A,A,B,B\nCurrency,USD,EUR,USD,EUR", ["A / USD", "A / EUR", "B / USD", "B / EUR"]),
        (",NY,NY,LN,LN\n,A,B,A,B\n,Close,Close,Close,Close", ["NY / A", "NY / B", "LN / A", "LN / B"]),
    ],
)
def test_names_over_several_header_rows(header, names):
    names = names or ["US / gdp / real", "US / gdp / nominal", "US / cpi / real", "UK / gdp / real"]
    panel = read(fill(header + "\n", "{t},{a},{b},0.{n},1.{n}"))
    assert (panel.index, panel.series, panel.transform_codes) == (DAYS, names, None)


@pytest.mark.parametrize(
    ("header", "line", "names"),
    [
        ("date,maturity,yield", "{t},0.25,{a}\n{t},10,{b}", ["0.25", "10"]),
        ("date,years,rate", "{t},0.25,{a}\n{t},0.5,{b}", ["0.25", "0.5"]),
        ("Datum;Restlaufzeit;Zins", "{t};0.5;{a}\n{t};1.5;{b}", ["0.5", "1.5"]),
        ("tenor,date,rate", "3M,{t},{a}\n10Y,{t},{b}", ["3M", "10Y"]),
        ("date,country,maturity,yield", "{t},US,0.5,{a}\n{t},US,2,{b}", ["0.5", "2"]),
        ("date,contract,open,settle", "{t},2020-03,9,{a}\n{t},2020-06,9,{b}", ["2020-03", "2020-06"]),
        ("Maturity,0.5,1", "{t},{a},{b}", ["0.5", "1"]),
        ("Spot curve\nyears:,0.08,0.17", "{t},{a},{b}", ["0.08", "0.17"]),
        ("Date,1 Mo,30 Yr", "{t},{a},{b}", ["1 Mo", "30 Yr"]),
    ],
)
def test_maturities_name_series(header, line, names):
    assert contents(read(fill(header + "\n", line))) == (DAYS, names, ROWS)
    one_day = f"{header}\n{line}\n".format(t=DAYS[0], a=1.5, b=2.5)
    assert contents(read(one_day)) == (DAYS[:1], names, ROWS[:1])


@pytest.mark.parametrize(
    "fields",
    [
        "Opnprc,Hiprc,Clsprc",
        "OpnPric,PrvsClsgPric,LastPric,ClsPric",
        "S_DQ_PRECLOSE,S_DQ_OPEN,S_DQ_CLOSE",
        "TR.PriceOpen,TR.PriceCloseDate,TR.PriceClose",
        "OPEN_PRC,HIGH_1,TRDPRC_1",
        "1. open,4. close,5. adjusted close",
        "o,h,l,c",
        "PREV_CLOSE,Close Bid,Close (USD)",
        "Eröffnung,Schluss Vortag,Schlusskurs",
        "Ouverture,Plus haut,Cours de clôture",
        "Apertura,Cierre anterior,Cierre,Cierre ajustado",
        "Abertura,Máxima,Último",
        "Prezzo di apertura,Prezzo di chiusura",
        "Otwarcie,Zamkniecie",
        "Цена открытия,Цена закрытия",
        "开盘价,前收盘价,收盘价",
        "始値,終値,調整後終値",
        "시가,종가",
        "Clsprc,Dretwd",
    ],
)
def test_the_closing_price_is_found_under_any_name(fields):
    others = "9," * fields.count(",")
    assert contents(read(fill(f"code,when,{fields}\n", f"A,{{t}},{others}{{a}}\nB,{{t}},{others}{{b}}"))) == (
        DAYS,
        NAMES,
        ROWS,
    )


@pytest.mark.parametrize(
    "header",
    [",A,A,B,B\nDatum,Eröffnung,Schluss,Eröffnung,Schluss", "Fecha,A_Apertura,A_Cierre,B_Apertura,B_Cierre"],
)
def test_foreign_fields_of_a_wide_table(header):
    assert contents(read(fill(header + "\n", "{t},9,{a},9,{b}"))) == (DAYS, NAMES, ROWS)


@pytest.mark.parametrize(
    "name", ["closures", "foreclosed", "Open price", "prev_close", "last_year", "CLS", "gdp"]
)
def test_other_words_are_no_closing_price(name):
    assert preferred_value([name, "other"]) is None


@pytest.mark.parametrize(
    ("text", "index"),
    [
        ("ticker,2020\nA,1.5\nB,2.5\n", ["2020"]),
        (",2020\nA,1.5\nB,2.5\n", ["2020"]),
        ("Land,2020\nA,1.5\nB,2.5\n", ["2020"]),
        ("Land,202001\nA,1.5\nB,2.5\n", ["2020-01"]),
        ("Firma,20200113\nA,1.5\nB,2.5\n", DAYS[:1]),
        ("ticker,weight,beta,2020-01-13\nA,0.3,1.1,1.5\nB,0.7,0.9,2.5\n", DAYS[:1]),
        ("Firma,size,beta,2019,2020\nA,3,1.1,9,1.5\nB,7,0.9,9,2.5\n", ["2019", "2020"]),
        ("ticker,2019,2020,Mean,Total\nA,9,1.5,7,7\nB,9,2.5,7,7\n", ["2019", "2020"]),
        ("Prices\n\n,2020-01-13,2020-01-14\nA,9,1.5\nB,9,2.5\n", DAYS[:2]),
        ("Country,Indicator,2020 [YR2020]\nA,gdp,1.5\nB,gdp,2.5\n", ["2020"]),
        (",2020.01,2020.02\nA,9,1.5\nB,9,2.5\n", ["2020-01", "2020-02"]),
        ("ticker,2020.1,2020.2,2020.3,2020.4,2021.1\nA,9,9,9,9,1.5\nB,9,9,9,9,2.5\n", None),
        ("ticker,43843,43844\nA,9,1.5\nB,9,2.5\n", DAYS[:2]),
        ("ticker,2022-W10\nA,1.5\nB,2.5\n", ["2022-W10"]),
    ],
)
def test_a_transposed_table_with_few_periods(text, index):
    panel = read(text)
    assert panel.index == (index or ["2020-Q1", "2020-Q2", "2020-Q3", "2020-Q4", "2021-Q1"])
    assert (panel.series, panel.values[-1].tolist()) == (NAMES, ROWS[0])


@pytest.mark.parametrize(
    ("header", "line", "holiday"),
    [
        ("date,A,B", "{t},{a},{b}", "2020-01-16"),
        ("date,A,B", "{t},{a},{b}", "2020-01-16,"),
        ("date,A,B", "{t},{a},{b}", "2020-01-16,ND"),
        ("date,A,B", "{t},{a},{b}", "2020-01-16,Bank holiday"),
        ("date;A;B", "{t};{a};{b}", "2020-01-16;Feiertag;Feiertag"),
        ("date,weekday,A,B", "{t},Mon,{a},{b}", "2020-01-16,Thu"),
        (",date,A,B", "{i},{t},{a},{b}", "9,2020-01-16"),
        ("date A B", "2020011{n}|{a} {b}", "20200116"),
        ("year,month,day,A,B", "2020,1,1{n}|{a},{b}", "2020,1,16"),
        ("date,ticker,ret", "{t},A,{a}\n{t},B,{b}", "2020-01-16,A"),
        ("date,ticker,ret", "{t},A,{a}\n{t},B,{b}", "2020-01-16"),
    ],
)
@pytest.mark.parametrize("position", [1, 2, 9])
def test_a_holiday_may_be_a_short_line(header, line, holiday, position):
    labels = [day[-1] for day in DAYS] if "|" in line else DAYS
    lines = fill(header + "\n", line.replace("{n}|", "{t}" + header[4]), labels).splitlines()
    lines.insert(position, holiday)
    assert contents(read("\n".join(lines))) == (DAYS, NAMES, ROWS)


def test_a_remark_for_a_holiday_is_noted():
    assert noted(read(WIDE + "2020-01-16,Closed,\n"), "'Closed'")


@pytest.mark.parametrize(
    "text",
    [
        fill("PERMNO,date,TICKER,state,RET\n", "10001,{t},A,NY,{a}\n10002,{t},B,NY,{b}"),
        "permno,ticker,2019,2020\n10001,A,1.5,2.5\n10002,B,3.5,4.5\n",
        "PERMNO,10001,10002\nTICKER,A,B\n" + BODY,
    ],
)
def test_tickers_beside_permnos_are_aliases(text):
    panel = read(text)
    known = {frozenset([name, *others]) for name, others in panel.aliases.items()}
    assert known == {frozenset(["10001", "A"]), frozenset(["10002", "B"])}


def test_a_renamed_company_has_both_its_tickers():
    text = "permno,date,ticker,ret\n1,2020-01-13,FB,1\n1,2020-01-14,META,2\n2,2020-01-13,,3\n"
    assert read(text).aliases == {"1": ["FB", "META"]}


@pytest.mark.parametrize(
    "form",
    [
        "date,LONG,B\n2020-01-13,1,2\n",
        "date,ticker,ret\n2020-01-13,LONG,1\n",
        "ticker,2019,2020\nLONG,1,2\n",
        '{"values": [[1]], "series": ["LONG"]}',
        '{"values": [[1]], "index": ["LONG"]}',
    ],
)
def test_names_and_labels_have_a_limit(form):
    name = "x" * LONGEST_LABEL
    panel = read(form.replace("LONG", name))
    assert name in panel.series + panel.index
    problem = refusal(form.replace("LONG", name + "x"))
    assert problem.code == "label_too_long"
    assert len(problem.detail) < 300


def test_the_names_of_groups_have_the_same_limit():
    with pytest.raises(ValueError, match="over the limit"):
        read_groups(as_bytes("series,group\nA," + "x" * 5000))
