"""What is read by the pattern of its numbers, in any language: periods, price bars, totals and counters."""

import numpy as np
import pytest

from tests.sparse_apca.ingest.helpers import noted, read, refusal, zipped

NAMES = ["ALFA", "BRAV", "CHAR"]
ROMAN = ["I", "II", "III", "IV"]
MONTHS = [(year, month) for year in (2019, 2020) for month in range(1, 13)]
QUARTERS = [(year, quarter) for year in (2019, 2020, 2021) for quarter in range(1, 5)]
WEEKS = [(2020, week) for week in range(45, 54)] + [(2021, week) for week in range(1, 6)]
DAYS = [str(day) for day in np.arange("2021-12-20", "2022-01-19", dtype="M8[D]")]


def prices(n_periods, n_series=3):
    steps = np.random.default_rng(n_periods).normal(0, 0.02, (n_periods, n_series))
    return (50 * np.exp(steps.cumsum(0))).round(2)


def table(*rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def newest_first(layout, labels, values):
    labels, values = labels[::-1], values[::-1]
    if layout == "transposed":
        return table(["ticker", *labels], *([name, *values[:, j]] for j, name in enumerate(NAMES)))
    if layout == "wide":
        return table(["period", *NAMES], *([label, *row] for label, row in zip(labels, values, strict=True)))
    cells = ([label, name, values[t, j]] for j, name in enumerate(NAMES) for t, label in enumerate(labels))
    return table(["period", "ticker", "close"], *cells)


def spelled(form, periods):
    return [form.format(y=y, yy=y % 100, n=n, roman=ROMAN[(n - 1) % 4]) for y, n in periods]


@pytest.mark.parametrize("layout", ["wide", "long", "transposed"])
@pytest.mark.parametrize(
    ("form", "periods", "canonical"),
    [
        *(
            (form, MONTHS, "{y}-{n:02}")
            for form in ["{n:02}/{yy}", "{yy}M{n:02}", "{y}년 {n}월", "{y} {n:02}"]
        ),
        *((form, QUARTERS, "{y}-Q{n}") for form in ["{n}T{yy}", "{y} {roman}", "{n} кв. {y}", "{n}/{y}"]),
        *((form, WEEKS, "{y}-W{n:02}") for form in ["{yy}W{n:02}", "{n}/{y}"]),
    ],
)
def test_a_number_that_goes_round_each_year_divides_it(form, periods, canonical, layout):
    panel = read(newest_first(layout, spelled(form, periods), values := prices(len(periods))))
    assert (panel.index, panel.series) == (spelled(canonical, periods), NAMES)
    assert np.array_equal(panel.values, values)


@pytest.mark.parametrize(
    "labels",
    [
        spelled("Q{n} FY{yy}", QUARTERS),
        [str(day)[5:].replace("-", "/") for day in np.arange("2021-01-01", "2022-01-01", dtype="M8[D]")],
        [f"{wave}.{part}" for wave in (1, 2, 3) for part in (1, 2, 3, 4)],
    ],
    ids=["fiscal quarters", "days without a year", "waves"],
)
def test_other_pairs_of_numbers_stay_as_typed(labels):
    panel = read(table(["period", *NAMES], *([label, 1.5, 2.5, 3.5] for label in labels)))
    assert panel.index == labels
    assert noted(panel, "not read as dates")


@pytest.mark.parametrize(
    "label",
    [
        "23 de enero de 2020",
        "23 января 2020",
        "2020년 1월 23일",
        "2020-01-23 (Thu)",
        "Thu Jan 23 00:00:00 UTC 2020",
        "2020-01-23 00:00:00 Asia/Tokyo",
        "2020-01-17/2020-01-23",
    ],
)
def test_more_spellings_of_a_day(label):
    assert read(table(["date", "ticker", "close"], [label, "A", 1.5], [label, "B", 2.5])).index == [
        "2020-01-23"
    ]


@pytest.mark.parametrize("layout", ["wide", "long"])
def test_falling_years_turn_unknown_labels_round(layout):
    labels = [f"{season} {year}" for year in (2019, 2020) for season in ("kevät", "kesä", "syksy")]
    panel = read(newest_first(layout, labels, values := prices(6)))
    assert panel.index == labels
    assert np.array_equal(panel.values, values)


def test_half_years_across_the_top_are_periods():
    labels = [f"H{half} {year}" for year in (2019, 2020) for half in (1, 2)]
    panel = read(newest_first("transposed", labels, prices(4)))
    assert (panel.index, panel.series) == (labels, NAMES)


def test_any_word_beside_a_full_year_is_its_total_but_not_in_place_of_a_month():
    rows = [[label, 1.5, 2.5] for label in spelled("{y}-{n:02}", MONTHS)]
    assert len(read(table(["month", "A", "B"], *rows, ["2020 Ø", 9, 9])).index) == 24
    assert refusal(table(["month", "A", "B"], *rows[:-1], ["2020 joulu", 9, 9])).code == "invalid_period"


@pytest.mark.parametrize("layout", ["long", "stacked", "files", "files without headers"])
def test_a_close_is_known_by_its_bar(layout):
    closes, fields = prices(len(DAYS) + 1), ["Avaus", "Ylin", "Alin", "Päätös", "Vaihto"]
    opens, closes = closes[:-1], closes[1:]
    highs, lows = np.maximum(opens, closes) + 0.25, np.minimum(opens, closes) - 0.25
    bars = np.stack([opens, highs, lows, closes, np.full(closes.shape, 900)], axis=2)
    own = {name: [[day, *bars[t, j]] for t, day in enumerate(DAYS)] for j, name in enumerate(NAMES)}
    content = {
        "long": table(["ticker", "date", *fields], *([name, *row] for name in NAMES for row in own[name])),
        "stacked": table(
            ["", *np.repeat(NAMES, 5)],
            ["date", *fields * 3],
            *([d, *bars[t].flat] for t, d in enumerate(DAYS)),
        ),
        "files without headers": zipped({f"{name}.csv": table(*own[name]) for name in NAMES}),
        "files": zipped({f"{name}.csv": table(["date", *fields], *own[name]) for name in NAMES}),
    }
    panel = read(content[layout])
    assert panel.series == NAMES
    assert np.array_equal(panel.values, closes)


def test_levels_that_keep_their_order_are_no_bar():
    levels = np.tile([100, 108, 95, 103], 2) + prices(len(DAYS), 8) / 50
    header = [["", *["US"] * 4, *["UK"] * 4], ["date", *["gdp", "cons", "inv", "exp"] * 2]]
    assert len(read(table(*header, *([day, *levels[t]] for t, day in enumerate(DAYS)))).series) == 8


@pytest.mark.parametrize("counts", ["rows", "periods"])
def test_a_counter_is_not_a_long_tables_value(counts):
    values = prices(len(DAYS))
    cells = [(t, j) for t in range(len(DAYS)) for j in range(3)]
    rows = (
        [100 + (i if counts == "rows" else t), DAYS[t], NAMES[j], values[t, j]]
        for i, (t, j) in enumerate(cells)
    )
    assert np.array_equal(read(table(["rad", "date", "firm", "x"], *rows)).values, values)


@pytest.mark.parametrize("layout", ["above", "beside", "once", "a row for each year"])
@pytest.mark.parametrize("names", ["Jan-Mar,Apr-Jun,Jul-Sep,Oct-Dec", "1er trim.,2e trim.,3e trim.,4e trim."])
def test_quarters_named_apart_from_their_year(names, layout):
    values, parts = prices(12), names.split(",") * 3
    years = [year if quarter == 1 else "" for year, quarter in QUARTERS]
    rows = list(zip(years, parts, *values.T, strict=True))
    yearly = (
        [name, 2019 + y, *values[4 * y : 4 * y + 4, j], 9.5] for j, name in enumerate(NAMES) for y in range(3)
    )
    content = {
        "above": table(*zip(["", "", *NAMES], *rows, strict=True)),
        "beside": table(["", "", *NAMES], *rows),
        "once": table(["period", *NAMES], *([f"{year} {part}", *row] for year, part, *row in rows)),
        "a row for each year": table(["id", "year", *parts[:4], "Annual"], *yearly),
    }
    panel = read(content[layout])
    assert (panel.index, panel.series) == (spelled("{y}-Q{n}", QUARTERS), NAMES)
    assert np.array_equal(panel.values, values)


def test_tickers_may_look_like_months():
    rows = ([day, name, 1.5] for day in DAYS for name in ("MAR22", "JUN22"))
    assert read(table(["date", "ticker", "close"], *rows)).series == ["MAR22", "JUN22"]
