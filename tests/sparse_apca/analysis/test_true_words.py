"""What is said of a period is true of that period's own moves."""

import csv

import numpy as np
import pytest

import sparse_apca
from sparse_apca.analysis.fitting import analyse
from sparse_apca.analysis.preparation import check_request, prepare
from sparse_apca.analysis.shocks import moves_at
from sparse_apca.schema.requests import FitRequest
from tests.panels import labelled, real_panel
from tests.shared import shared_file

pytestmark = pytest.mark.filterwarnings("ignore::sparse_apca.SparseAPCAWarning")
PANELS = [
    *(
        "sp500_2004_2016",
        "hangseng_2000_2015",
        "eurostoxx50",
        "fx_ecb",
        "ust_curve",
        "commodities",
        "flights_nyc",
    ),
    *("chicago_l", "auckland_ped_daily", "auckland_ped_hourly", "pjm_load_daily", "us_deaths_weekly"),
    *("aus_retail_monthly", "etf_multi_asset", "us_stocks_2016_2025"),
]


def sectors():
    return dict(list(csv.reader(shared_file("paper/sectors.csv").read_text().splitlines()))[1:])


def named_in(label, members):
    """The series or groups in a label, as lists of columns. Every word of it must be one of them."""
    rest, found = f", {label.removeprefix('Broad').removeprefix(', led by ')}, ", []
    for name in sorted(members, key=len, reverse=True):
        if f", {name}, " in rest:
            rest = rest.replace(f", {name}, ", ", ")
            found.append(members[name])
    assert not rest.strip(", "), label
    return found


def check_shock(shock, moves, z, members, series):
    way = 1 if shock.direction == "up" else -1
    groups = [members[one.group] for one in shock.groups if one.group != shock.against]
    for side, named in (
        (way, named_in(shock.label or "", members) + groups),
        (-way, named_in(shock.against or "", members)),
    ):
        for columns in named:
            assert not np.isnan(z[columns]).all()
            assert side * np.nanmean(z[columns]) >= 1
            assert side * np.nanmean(moves[columns]) > 0
    if abs(middle := np.nanmedian(z)) > 2:
        assert (shock.scope, shock.label[:5], way) == ("system", "Broad", np.sign(middle))
    second, first = np.sort(np.nan_to_num(np.abs(z)))[-2:]
    if first > max(2 * second, 2):
        assert series[np.nanargmax(np.abs(z))] in [one.series for one in shock.leaders]


def checked_fit(panel, **options):
    request = check_request(panel, FitRequest.model_validate(options))
    result, model = analyse(panel, request)
    prepared = prepare(panel, request)
    rows = np.array([result.index.index(shock.period) for shock in result.shocks])
    moves = moves_at(prepared.panel, prepared.shown, model.scorer, result.units, rows)
    members = {name: [at] for at, name in enumerate(result.series)}
    members |= {one.name: [result.series.index(name) for name in one.series] for one in result.groups or ()}
    assert result.shocks
    for shock, row, z in zip(result.shocks, moves.shown.moves, moves.standardized, strict=True):
        check_shock(shock, row, np.where(np.isnan(row), np.nan, z), members, result.series)
    return {shock.period: shock for shock in result.shocks}


@pytest.mark.parametrize("seed", range(20))
def test_every_name_in_a_label_went_the_way_it_says(seed):
    rng = np.random.default_rng(seed)
    n_series = rng.integers(6, 40)
    group = rng.integers(0, 4, n_series)
    common = rng.standard_t(2.5, (300, 1)) * rng.normal(0.6, 0.6, n_series)
    values = (rng.standard_t(3, (300, n_series)) + common + rng.standard_t(2.5, (300, 4))[:, group]) / 100
    values *= rng.lognormal(0, 0.7, n_series)
    values[:150, : n_series // 4] = np.nan
    values[rng.random(values.shape) < 0.05] = np.nan
    panel = labelled(values + 1 if seed % 3 == 0 else values)
    options = [
        *({"method": method, "sparsity": 25, "n_factors": 2} for method in ("paper", "refined", "lasso")),
        {"method": "dense", "n_factors": 3},
        {"method": "surprise", "alert_rate": 0.1},
    ][seed % 5]
    groups = {name: f"G{at}" for name, at in zip(panel.series, group, strict=True)}
    checked_fit(panel, groups=groups if seed % 2 else None, **options)


@pytest.mark.parametrize("name", PANELS)
def test_the_rule_holds_on_real_panels(name):
    panel = real_panel(f"data/{name}.csv")
    checked_fit(panel, method="surprise", transform="auto")
    checked_fit(panel, sparsity=40, n_factors=2, cv={"splits": 1}, transform="auto")


def test_the_days_that_wore_a_false_label():
    stocks = real_panel("data/sp500_2004_2016.csv")
    lehman = checked_fit(stocks, method="surprise", groups=sectors())["2008-09-17"]
    assert lehman.shown.what.startswith("Broad fall, led by Finance")
    assert checked_fit(stocks, method="surprise")["2015-08-21"].shown.what.startswith("Broad fall")
    currencies = checked_fit(real_panel("data/fx_ecb.csv"), method="surprise")
    assert "GBP -5.28%" in currencies["2016-06-24"].shown.leaders
    assert currencies["2016-06-24"].shown.what.endswith("up; GBP, PLN down")
    assert currencies["2015-01-15"].leaders[0].series == "CHF"
    dow = checked_fit(real_panel("data/files/r_write_zoo_djia_prices.csv"), transform="auto")
    assert "JPM" not in dow["2008-10-13"].label


@pytest.mark.parametrize("method", ["paper", "surprise"])
def test_a_level_is_shown_as_its_gap_from_what_was_expected(method):
    values = np.linspace(1000, 4000, 8) * np.random.default_rng(0).normal(1, 0.03, (300, 8))
    values[200] *= 0.6
    result = sparse_apca.fit(values, method=method)
    shock = result.details.shocks[0]
    assert (shock.period, shock.direction, shock.move) == ("201", "down", pytest.approx(-1000, rel=0.1))
    leader = shock.leaders[0]
    assert leader.value / leader.expected == pytest.approx(0.6, abs=0.06)
    assert (
        f"{leader.move:,.0f} ({leader.expected:,.0f} expected, {leader.value:,.0f} seen)" in result.summary()
    )
    explained = result.explain("201")
    np.testing.assert_allclose(explained["value"], values[200])
    np.testing.assert_allclose(explained["move"], explained["value"] - explained["expected"])


@pytest.mark.parametrize("method", ["paper", "surprise"])
def test_a_lone_move_is_listed_apart(method):
    rng = np.random.default_rng(0)
    values = (rng.normal(size=(400, 12)) + rng.normal(size=(400, 1))) / 100
    values[100] -= 0.12
    values[100, 2] -= 0.3  # in a crash it is a leader, and not alone
    values[200:210, 5] = -0.4
    values[300, 7] = 0.2
    values[:, 11] /= 1000
    values[50, 11] = 0.001  # a peg's few pips
    result = sparse_apca.fit(labelled(values), method=method)
    table = result.lone_moves
    assert table.columns == ["period", "series", "move", "standardized"]
    assert list(zip(table["series"], table["move"], strict=True)) == [("S005", -0.4)] * 3 + [("S007", 0.2)]
    assert f"S007 +20.00% on {result.details.index[300]}" in result.summary()


@pytest.mark.parametrize(
    "draw", [lambda rng: rng.normal(size=(600, 30)), lambda rng: rng.poisson(0.05, (600, 8))]
)
def test_noise_has_no_lone_move(draw):
    result = sparse_apca.fit(draw(np.random.default_rng(0)), method="surprise")
    assert (len(result.lone_moves), "alone" in result.summary()) == (0, False)


def test_the_lira_is_a_lone_move():
    result = sparse_apca.fit(real_panel("data/fx_ecb.csv"), method="surprise")
    assert "TRY +30.92% on 2021-12-21" in result.summary()
    assert len(result.lone_moves) == 20


@pytest.mark.parametrize("seed", range(3))
def test_the_rule_holds_for_a_monitors_alerts(seed):
    rng = np.random.default_rng(seed)
    values = rng.standard_t(3, (500, 12)) + rng.standard_t(2.5, (500, 3)) @ rng.normal(0.3, 0.8, (3, 12))
    panel = labelled(values / 100 + seed % 2)
    monitor = sparse_apca.Monitor(panel, warm_up=200, alert_rate=0.05)
    members = {name: [at] for at, name in enumerate(panel.series)}
    shocks = [verdict.shock for verdict in monitor.verdicts if verdict.alert]
    assert len(shocks) > 5
    for shock in shocks:
        row = monitor.explain(shock.period)
        check_shock(shock, row["move"].to_numpy(), row["standardized"].to_numpy(), members, panel.series)
