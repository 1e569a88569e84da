import csv
import io
from dataclasses import replace

import numpy as np
import pytest

from sparse_apca.analysis import csv_tables
from sparse_apca.analysis.finished_fit import explain_period, with_shocks
from sparse_apca.analysis.fitting import analyse
from sparse_apca.analysis.shocks import episode_gap, number_episodes
from sparse_apca.core.result import Notice
from sparse_apca.errors import InputError, NotFoundError
from sparse_apca.schema.requests import FitRequest
from tests.panels import labelled, real_panel
from tests.shared import shared_file

CRASH, REBOUND, SECTOR, LONE = 100, 102, 200, 300
GROUPS = {f"S{i:03}": "Oil" if i < 5 else "Banks" if i < 12 else "Food" for i in range(20)}
METHODS = "paper", "refined", "lasso", "dense", "surprise"


def planted():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(400, 20)) * 0.8 + rng.normal(size=(400, 1)) * 0.5
    values[:, :5] += rng.normal(size=(400, 1)) * 0.7
    values[CRASH] -= 12
    values[REBOUND] += 6
    values[SECTOR, :5] -= 14
    values[LONE, 19] += 50
    return labelled(values / 100)


PANEL = planted()


def fitted(panel=PANEL, **request):
    return analyse(panel, FitRequest.model_validate(request))[0]


def shock_at(result, row):
    return next(shock for shock in result.shocks if shock.period == PANEL.index[row])


def rows_of(table):
    return list(csv.DictReader(io.StringIO(table)))


@pytest.mark.parametrize("groups", [None, GROUPS], ids=["no groups", "groups"])
@pytest.mark.parametrize("method", METHODS)
def test_every_method_tells_a_crash_from_a_sector_and_a_lone_series(method, groups):
    options = {"dense": {"n_factors": 3}, "surprise": {"alert_rate": 0.02}}.get(
        method, {"sparsity": [2, 2, 2]}
    )
    result = fitted(method=method, groups=groups, **options)
    crash, rebound, sector = (shock_at(result, row) for row in (CRASH, REBOUND, SECTOR))
    assert (crash.scope, crash.direction, crash.breadth, crash.n_observed) == ("system", "down", 1, 20)
    assert (rebound.direction, rebound.episode) == ("up", crash.episode)
    assert (sector.scope, sector.direction) == ("group", "down")
    assert {leader.series for leader in sector.leaders} == set(PANEL.series[:5])
    assert [group.group for group in sector.groups] == (["Oil"] if groups else [])
    if method != "surprise":  # which does not select a lone series
        lone = shock_at(result, LONE)
        assert (lone.scope, lone.direction, lone.leaders[0].series) == ("single", "up", "S019")
    chances = [shock.rarity or shock.q_value or 0 for shock in result.shocks]
    assert chances == sorted(chances)
    assert result.n_shocks == len(result.shocks) == len(rows_of(csv_tables.shocks_csv(result)))


@pytest.mark.parametrize(
    "choice", [{"sparsity": [3, 2]}, {"false_discovery_rate": 0.1}], ids=["count", "rate"]
)
@pytest.mark.parametrize("method", ["paper", "refined", "lasso"])
def test_a_shock_has_the_least_q_value_of_its_factors_also_with_gaps(method, choice):
    values = np.where(np.random.default_rng(1).random(PANEL.values.shape) < 0.1, np.nan, PANEL.values)
    result = fitted(labelled(values), method=method, n_factors=2, **choice)
    by_factor = [dict(zip(factor.support, factor.q_values, strict=True)) for factor in result.factors]
    for shock in result.shocks:
        assert shock.q_value == min(one[shock.period] for one in by_factor if shock.period in one)
    assert shock_at(result, CRASH).q_value < 1e-6


def test_sizes_are_in_the_panels_units_after_its_transform_alone():
    prices = labelled(100 * np.cumprod(1 + PANEL.values, axis=0))
    result = fitted(prices, transform="returns", standardize=True, winsorize=4, sparsity=2, n_factors=1)
    crash = shock_at(result, CRASH)
    assert result.loading_units == "standard_deviations"
    assert crash.move == pytest.approx(PANEL.values[CRASH].mean())
    for leader in crash.leaders:
        assert leader.move == pytest.approx(PANEL.values[CRASH, PANEL.series.index(leader.series)])


def test_a_surprise_fit_gives_rarity_and_says_what_its_loadings_mean():
    result = fitted(
        method="surprise", alert_rate=0.02, events=[{"period": PANEL.index[CRASH], "text": "Fall"}]
    )
    rare = {p for p, rarity in zip(result.index, result.rarity, strict=True) if rarity and rarity <= 0.02}
    assert {shock.period for shock in result.shocks} == rare
    assert set(result.events.unexplained) == rare - {PANEL.index[CRASH]}
    assert (result.loading_units, shock_at(result, CRASH).events[0].text) == ("expected_volatility", "Fall")
    assert float(rows_of(csv_tables.factors_csv(result))[CRASH]["rarity"]) == shock_at(result, CRASH).rarity
    assert all(float(row["rarity"]) <= 0.02 for row in rows_of(csv_tables.support_csv(result)))


@pytest.mark.parametrize(
    ("request_", "named"),
    [
        ({"method": "surprise", "sparsity": 5}, "sparsity"),
        ({"method": "surprise", "standardize": True}, "standardize"),
        ({"method": "surprise", "false_discovery_rate": 0.1}, "false_discovery_rate"),
        ({"alert_rate": 0.05}, "alert_rate"),
        ({"false_discovery_rate": 0.1, "sparsity": 5}, "sparsity"),
    ],
)
def test_an_option_that_does_not_apply_is_refused_by_name(request_, named):
    with pytest.raises(InputError, match=named):
        FitRequest.model_validate(request_).options()


def test_a_default_is_never_refused():
    assert not FitRequest(method="surprise", transform="fred").options().standardize


def test_an_empty_answer_works_everywhere():
    noise = labelled(np.random.default_rng(1).normal(size=(200, 20)))
    request = FitRequest(false_discovery_rate=0.01, groups=GROUPS, events=[{"period": "2020"}])
    result, model = analyse(noise, request)
    assert (result.shocks, result.n_shocks, result.events.inactive) == ([], 0, ["2020"])
    for table in csv_tables.shocks_csv, csv_tables.support_csv:
        assert table(result).startswith("period,factor,")
        assert rows_of(table(result)) == []
    assert {row["loading_1"] for row in rows_of(csv_tables.loadings_csv(result))} == {""}
    assert {row["factor_1"] for row in rows_of(csv_tables.factors_csv(result))} == {"0.0"}
    assert not explain_period(noise, request, result, model, noise.index[3]).selected


def test_only_the_thousand_most_remarkable_are_listed_and_it_says_so():
    values = np.random.default_rng(0).normal(size=(1200, 5)) + np.linspace(-5, 5, 1200)[:, None]
    result = fitted(panel := labelled(values), method="dense", n_factors=1)
    assert (len(result.shocks), result.n_shocks, result.warnings[-1].code) == (1000, 1200, "shocks_abridged")
    listed = np.isin(panel.index, [shock.period for shock in result.shocks])
    sizes = np.abs(result.factors[0].values)
    assert sizes[listed].min() > np.median(sizes[~listed])


def test_doubts_about_the_input_come_first():
    result = fitted(replace(PANEL, warnings=[Notice("doubt", "Look.")]), groups={"S000": "a"})
    assert (result.warnings[0].code, result.warnings[-1].code) == ("doubt", "ungrouped_series")


def test_groups_may_name_a_series_by_its_alias():
    aliases = {name: [f"T{name}"] for name in PANEL.series}
    groups = {f"T{name}": group for name, group in GROUPS.items()}
    result = fitted(replace(PANEL, aliases=aliases), groups=groups, sparsity=[2, 2, 2])
    assert result.series_groups() == list(GROUPS.values())
    assert "Oil" in [factor.label for factor in result.factors]
    assert not {"unmatched_groups", "ungrouped_series"} & {warning.code for warning in result.warnings}


def test_episodes_count_in_time_order():
    assert number_episodes(np.array([40, 0, 11, 5, 43]), 5).tolist() == [3, 1, 2, 1, 3]
    assert [episode_gap(index) for index in (PANEL.index, ["2020-01", "2020-02"], ["a", "b"])] == [5, 2, 5]


@pytest.mark.parametrize("method", METHODS)
def test_any_period_is_split_into_common_and_own(method):
    values = PANEL.values.copy()
    values[CRASH, 3], values[:, 7] = np.nan, 0.5
    panel, request = labelled(values), FitRequest(method=method, groups=GROUPS, n_factors=1)
    result, model = analyse(panel, request)
    crash = explain_period(panel, request, result, model, panel.index[CRASH])
    assert (crash.selected, crash.shock) == (True, shock_at(result, CRASH))
    assert (crash.move, crash.breadth) == pytest.approx((crash.shock.move, crash.shock.breadth))
    gap, constant, usual = crash.series[3], crash.series[7], crash.series[10]
    assert (gap.move, gap.own, constant.move, constant.common) == (None, None, 0.5, None)
    assert usual.common + usual.own == pytest.approx(usual.move) == values[CRASH, 10]
    assert abs(usual.own) < abs(usual.common) / 2
    oil = crash.groups[2]
    assert (oil.group, oil.n_observed, oil.move) == ("Oil", 4, pytest.approx(np.nanmean(values[CRASH, :5])))
    quiet = explain_period(panel, request, result, model, panel.index[50])
    assert (quiet.selected, quiet.series[0].move) == (method == "dense", values[50, 0])


def test_a_period_is_found_by_a_date_within_it_or_refused_with_its_neighbours():
    months = replace(PANEL, index=[f"{1980 + i // 12}-{i % 12 + 1:02}" for i in range(400)])
    fit = months, FitRequest(), *analyse(months, FitRequest())
    assert explain_period(*fit, "2008-10-13").period == "2008-10"
    with pytest.raises(NotFoundError, match=r"covers several.*2008-01"):
        explain_period(*fit, "2008")
    with pytest.raises(NotFoundError, match=r"nearest: 2020-01-03.*2020-01-06"):
        explain_period(PANEL, FitRequest(), *analyse(PANEL, FitRequest()), "2020-01-04")


def test_a_result_without_shocks_gets_them_from_its_panel():
    request = FitRequest(sparsity=[2, 2, 2], groups=GROUPS, events=[{"period": "2020", "text": "A year"}])
    result, model = analyse(PANEL, request)
    bare = result.model_copy(update={"shocks": [], "n_shocks": None})
    # The panel may now be prepared with a period that the old fit did not keep.
    longer = labelled(np.vstack([PANEL.values, PANEL.values[:1]]))
    again = {shock.period: shock for shock in with_shocks(longer, request, bare, model).shocks}
    for shock in result.shocks:
        shock.q_value, shock.shown.evidence = None, ""
    assert again == {shock.period: shock for shock in result.shocks}


def test_a_selected_period_that_can_no_longer_be_prepared_is_named_and_not_described():
    levels, request = labelled(PANEL.values.cumsum(0)), FitRequest(transform="diff", sparsity=2, n_factors=1)
    result, model = analyse(levels, request)
    levels.values[CRASH] = np.nan
    again = with_shocks(levels, request, result.model_copy(update={"n_shocks": None}), model)
    assert [shock.period for shock in again.shocks] == [PANEL.index[REBOUND]]
    assert PANEL.index[CRASH] in again.warnings[-1].message


def test_the_lira_alone_is_no_system_move():
    result = fitted(real_panel("data/fx_ecb.csv"))
    shocks = {shock.period: shock for shock in result.shocks}
    lira = shocks["2021-12-21"]
    assert (lira.scope, lira.leaders[0].series, round(lira.leaders[0].move, 2)) == ("single", "TRY", 0.31)
    assert shocks["2015-01-23"].scope == "system"


@pytest.mark.parametrize("has_groups", [False, True])
def test_the_days_of_oil_read_in_the_direction_of_oil(has_groups):
    sectors = dict(list(csv.reader(shared_file("paper/sectors.csv").read_text().splitlines()))[1:])
    result = fitted(
        real_panel("data/sp500_2004_2016.csv"), method="surprise", groups=sectors if has_groups else None
    )
    shocks = {shock.period: shock for shock in result.shocks}
    for period, direction in ("2016-11-30", "up"), ("2014-11-28", "down"):
        shock = shocks[period]
        assert (shock.scope, shock.direction) == ("group", direction)
        assert {sectors.get(name, name) for name in shock.label.split(", ")} == {"Oil"}
    assert (shocks["2007-02-27"].scope, shocks["2007-02-27"].direction) == ("system", "down")
    assert "single" not in {shock.scope for shock in result.shocks}
    assert len({factor.label for factor in result.factors}) == result.n_factors


@pytest.mark.parametrize(
    ("name", "method", "scopes"),
    [
        ("sp500_2004_2016", "paper", {"2008-10-15": "system", "2016-06-24": "system", "2009-05-08": "group"}),
        ("ust_curve", "paper", {"2008-09-15": "system", "2007-08-20": "group"}),
        ("commodities", "paper", {"2020-04-20": "single"}),
    ],
)
def test_known_days_read_as_history_has_them(name, method, scopes):
    found = {
        shock.period: shock.scope for shock in fitted(real_panel(f"data/{name}.csv"), method=method).shocks
    }
    assert {period: found.get(period) for period in scopes} == scopes


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(30))
def test_odd_panels_give_finite_and_consistent_shocks(seed):
    rng = np.random.default_rng(seed)
    values = rng.standard_t(2, size=(rng.integers(12, 40), rng.integers(2, 9)))
    values = (values.round() if seed % 3 == 0 else values) * 10.0 ** rng.choice([-120, 0, 120])
    values[rng.random(values.shape) < 0.15 * (seed % 2)] = np.nan
    panel, groups = labelled(values), {"S000": "a", "S001": "b"} if seed % 4 else {"unknown": "a"}
    method = METHODS[seed % 4]
    request = FitRequest(method=method, groups=groups, sparsity="auto" if method == "dense" else 3)
    result, model = analyse(panel, request)
    assert type(result).model_validate_json(result.model_dump_json()) == result
    assert len(result.shocks) >= 3
    for shock in result.shocks:
        assert 0 <= shock.n_moved <= shock.n_observed > 0
        assert explain_period(panel, request, result, model, shock.period).move == pytest.approx(shock.move)
        if shock.scope == "single":
            assert shock.leaders
