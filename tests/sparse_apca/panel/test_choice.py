from dataclasses import replace

import numpy as np
import pytest

from sparse_apca.analysis.preparation import prepare
from sparse_apca.panel.choice import choose_transform
from sparse_apca.schema.requests import FitRequest
from tests.panels import labelled, real_panel

MOVES = np.random.default_rng(0).normal(0, 0.01, (600, 12))
PRICES = np.exp(MOVES.cumsum(0)) * np.linspace(20, 200, 12)
RATES = 0.1 + np.abs(np.linspace(0, 5, 600)[:, None] + 4 * MOVES.cumsum(0))


def with_cell(values, value):
    return np.where(values == values[400, 3], value, values)


@pytest.mark.parametrize(
    ("values", "transform", "mixed"),
    [
        (MOVES, "none", False),
        (1 + MOVES, "none", False),
        (PRICES, "returns", False),
        (PRICES[:8], "returns", False),
        (PRICES / PRICES[0], "returns", False),
        (PRICES * np.where(np.arange(600) == 400, 100, 1)[:, None], "returns", False),
        (RATES, "diff", False),
        (RATES - 1, "diff", False),
        (MOVES.cumsum(0), "diff", False),
        (with_cell(PRICES, 0), "diff", True),
        (np.hstack([MOVES, PRICES[:, :1]]), {"*": "none", "S012": "returns"}, False),
        (np.hstack([PRICES, MOVES[:, :1]]), {"*": "returns", "S012": "none"}, False),
        (np.ones((5, 3)), "none", False),
        (PRICES[:1], "none", False),
    ],
    ids=[
        *("returns", "gross returns", "prices", "few prices", "rebased prices", "wrong ticks", "rates"),
        *("negative rates", "sums", "a zero price", "a price among returns", "a return among prices"),
        *("constants", "one row"),
    ],
)
def test_the_transform_follows_the_kind_of_values(values, transform, mixed):
    choice = choose_transform(labelled(values))
    assert (choice.transform, [one.code for one in choice.warnings]) == (transform, ["mixed_panel"] * mixed)


@pytest.mark.parametrize(
    ("name", "transform"), [("DGS{}", "diff"), ("{} Yr", "diff"), ("Exchange rate {}", "returns")]
)
def test_names_tell_calm_rates_from_small_prices(name, transform):
    panel = replace(labelled(4 + MOVES.cumsum(0)), series=[name.format(i) for i in range(12)])
    assert choose_transform(panel).transform == transform


@pytest.mark.parametrize(("method", "standardized"), [("paper", True), ("surprise", False)])
def test_auto_says_what_it_chose_and_standardizes_fred_where_the_method_can(method, standardized):
    panel = replace(labelled(PRICES), transform_codes=[5] * 12)
    found = prepare(panel, FitRequest(transform="auto", method=method))
    assert (found.transform, found.request.options().standardize) == ("fred", standardized)
    assert found.panel.notes[0].startswith("transform 'auto' chose 'fred'. The file gives")


@pytest.mark.parametrize(
    ("name", "transform"),
    [
        ("flights_nyc.csv", "none"),
        ("files/managers_unbalanced.csv", "none"),
        ("files/worldbank_wdi_gdp_growth.csv", "none"),
        ("files/bloomberg_hedge_fund_indices_monthly.csv", "returns"),
        ("files/kaggle_long_2018.csv", "returns"),
        ("files/fred_md_current.csv", "fred"),
    ],
)
def test_real_files(name, transform):
    choice = choose_transform(real_panel(f"data/{name}"))
    assert (choice.transform, choice.warnings) == (transform, [])


@pytest.mark.parametrize(
    ("name", "is_rate"),
    [
        *(
            (name, True)
            for name in (
                "US10Y",
                "UST_2Y",
                "10 Yr",
                "DGS10",
                "Italy (bp)",
                "^TNX",
                "Bund yield",
                "Euribor 3M",
                "FedFunds",
            )
        ),
        *(
            (name, False)
            for name in (
                "Corporate",
                "Strategy",
                "3M",
                "BOR",
                "BP",
                "y1",
                "CDS",
                "High Yield Fund",
                "Exchange rate",
                "0700.HK",
            )
        ),
    ],
)
def test_one_rate_among_prices_is_told_by_its_name(name, is_rate):
    panel = labelled(np.hstack([PRICES, 4 + MOVES[:, :1].cumsum(0)]))
    chosen = choose_transform(replace(panel, series=[*panel.series[:-1], name])).transform
    assert chosen == ({"*": "returns", name: "diff"} if is_rate else "returns")


def test_a_price_among_yields_takes_returns():
    panel = labelled(np.hstack([RATES, PRICES[:, -1:]]))
    panel = replace(panel, series=[*(f"{years} Yr" for years in range(1, 13)), "SPY"])
    assert choose_transform(panel).transform == {"*": "diff", "SPY": "returns"}
