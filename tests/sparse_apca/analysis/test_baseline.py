"""Transform `baseline`, `holidays` and `known_periods`, through the calls that users make."""

from dataclasses import replace

import numpy as np
import pytest

import sparse_apca
from sparse_apca.analysis.fitting import analyse
from sparse_apca.analysis.scoring import ScoringModel, score
from sparse_apca.errors import InputError
from sparse_apca.panel.choice import choose_transform
from sparse_apca.panel.panel import Panel
from sparse_apca.panel.subsets import only_periods
from sparse_apca.schema.requests import FitRequest
from tests.seasonal import scaled, seasonal
from tests.shared import ROOT, shared_file

pytestmark = pytest.mark.filterwarnings("ignore::sparse_apca.SparseAPCAWarning")
FALL = 500
DAYS = scaled(seasonal("D", 600), FALL, 0.6)
DAY = DAYS.index[FALL]


def fitted(panel=DAYS, **options):
    return analyse(panel, FitRequest(**{"transform": "baseline", "method": "surprise"} | options))


def codes(answer):
    return [warning.code for warning in answer.warnings]


@pytest.mark.parametrize("method", ["paper", "refined", "lasso", "surprise"])
def test_every_method_finds_the_fall_and_tells_what_was_expected(method):
    result = fitted(method=method, transform="auto")[0]
    shock = result.shocks[0]
    assert (result.preparation.transform, shock.period, shock.direction) == ("baseline", DAY, "down")
    assert shock.move == pytest.approx(-0.4, abs=0.05)
    for leader in shock.leaders:
        assert leader.value == DAYS.values[FALL, DAYS.series.index(leader.series)]
        assert leader.move == pytest.approx(leader.value / leader.expected - 1)
    assert "follow the calendar: the weekday" in " ".join(result.notes)
    assert "looks_seasonal" not in codes(result)


def test_a_move_is_a_difference_where_values_can_be_negative():
    result = fitted(replace(DAYS, values=DAYS.values - 1000))[0]
    leader = result.shocks[0].leaders[0]
    assert leader.move == pytest.approx(leader.value - leader.expected)
    assert not result.units.are_shares


@pytest.mark.parametrize("transform", ["none", "returns", "diff"])
def test_any_other_transform_is_warned_of(transform):
    assert "looks_seasonal" in codes(fitted(transform=transform, method="paper", sparsity=5)[0])
    assert "looks_seasonal" in codes(sparse_apca.Monitor(DAYS, transform=transform))


@pytest.mark.parametrize(("step", "length"), [("h", 700), ("D", 60), ("W", 208), ("M", 48)])
def test_auto_takes_seasons_for_seasons_and_prices_for_prices(step, length):
    panel = seasonal(step, length)
    assert choose_transform(panel).transform == "baseline"
    for seed in range(25):
        rng = np.random.default_rng(seed)
        returns = 0.01 * (rng.standard_t(4, (length, 1)) + 0.3 * rng.standard_t(4, panel.values.shape))
        for values in returns, 1 + returns, 50 * np.exp(returns.cumsum(0)):
            assert choose_transform(replace(panel, values=values)).transform != "baseline"


def test_counts_that_wander_are_not_called_prices():
    levels = 5000 * np.exp(np.random.default_rng(0).normal(0, 0.02, DAYS.values.shape).cumsum(0))
    prices, counts = (choose_transform(replace(DAYS, values=one)) for one in (levels, levels.round()))
    assert prices.transform == counts.transform == "returns"
    assert "prices" in prices.reason
    assert "prices" not in counts.reason


def test_yields_that_are_named_by_bare_maturities_are_differenced():
    rng, maturities = np.random.default_rng(0), np.array([0.5, 1, 2, 3, 5, 7, 10])
    curve = (
        3 + np.log(maturities) / 2 + rng.normal(0, 0.03, (120, 1)).cumsum(0) + rng.normal(0, 0.01, (120, 7))
    )
    panel = Panel(seasonal("M", 120).index, list(map(str, maturities)), curve)
    assert choose_transform(panel).transform == "diff"
    assert choose_transform(replace(panel, values=curve[:, [3, 0, 6, 1, 5, 2, 4]])).transform == "returns"


def test_a_countrys_calendar_explains_a_holiday_that_is_new():
    panel = seasonal("D", 700, start="2020-01-01")
    holidays = [
        "2020-05-25",
        "2020-09-07",
        "2020-11-26",
        "2021-05-31",
        "2021-06-18",
        "2021-09-06",
        "2021-11-25",
    ]
    panel = scaled(panel, [panel.index.index(day) for day in holidays], 0.5)
    assert fitted(panel)[0].shocks[0].period == "2021-06-18"
    assert not {shock.period for shock in fitted(panel, holidays="US")[0].shocks} & set(holidays)


@pytest.mark.parametrize(("country", "remedy"), [("Narnia", "ISO 3166"), ("NZ-XYZ", "AUK")])
def test_an_unknown_country_is_refused(country, remedy):
    for call in sparse_apca.fit, sparse_apca.Monitor:
        with pytest.raises(InputError, match=remedy):
            call(DAYS, transform="baseline", holidays=country)


def test_options_that_have_no_effect_are_warned_of():
    result = fitted(transform="diff", holidays="US", known_periods=["Christmas", "2040-01-01"])[0]
    assert {"holidays_unused", "unmatched_periods"} <= set(codes(result))
    assert not any("2040" in warning.message for warning in result.warnings)


@pytest.mark.parametrize("transform", ["baseline", "none"])
def test_a_known_period_is_no_shock_and_teaches_nothing(transform):
    options = {"transform": transform, "known_periods": [DAY]}
    wilder = scaled(DAYS, FALL, 50)
    results = [fitted(panel, **options)[0] for panel in (DAYS, wilder)]
    assert DAY not in results[0].index
    assert results[0].rarity == results[1].rarity
    one, other = (sparse_apca.Monitor(panel, warm_up=300, **options).verdicts for panel in (DAYS, wilder))
    assert (one[FALL].status, codes(one[FALL])) == ("not_judged", ["known_period"])
    assert [verdict.rarity for verdict in one] == [verdict.rarity for verdict in other]


def test_a_day_that_is_always_closed_is_no_stuck_feed():
    values = DAYS.values.copy()
    values[::7] = 0
    verdicts = sparse_apca.Monitor(replace(DAYS, values=values), transform="auto").verdicts
    assert {code for one in verdicts[140::7] for code in codes(one)} == {"closed_as_usual"}


def test_a_known_date_covers_its_hours():
    result = fitted(seasonal("h", 500), known_periods=["2018-01-10"])[0]
    assert len(result.index) == 500 - 1 - 24


def test_a_window_starts_from_the_periods_before_it():
    result = fitted(start=DAYS.index[FALL - 60])[0]
    assert (result.index[0], result.shocks[0].period) == (DAYS.index[FALL - 60], DAY)


def test_new_periods_are_scored_by_a_stored_model():
    result, model = fitted(end=DAYS.index[FALL - 4], known_periods=[DAYS.index[FALL + 2]])
    model = ScoringModel.from_stored(*model.stored())
    scores = score(model, only_periods(DAYS, slice(FALL - 3, FALL + 3)))
    assert scores.selected == [False, False, False, True, False, None]
    assert scores.warnings == []
    again = score(model, only_periods(DAYS, slice(FALL - 13, FALL + 3)))
    assert again.rarity == pytest.approx(result.rarity[-10:] + scores.rarity)
    assert codes(score(model, only_periods(DAYS, slice(590, 592)))) == ["skipped_periods"]


def test_only_values_in_other_units_cast_doubt_on_the_units():
    monitor = sparse_apca.Monitor(only_periods(DAYS, slice(400)), transform="baseline")
    monitor.append(only_periods(scaled(scaled(DAYS, 410, 0.1), 430, 1000), slice(400, 440)))
    assert [(verdict.alert, codes(verdict)) for verdict in monitor.verdicts[410:431:20]] == [
        (True, []),
        (True, ["wrong_units"]),
    ]


def test_a_monitor_judges_alike_row_by_row_and_across_a_save(tmp_path):
    options = {"transform": "auto", "holidays": "US"}
    whole = sparse_apca.Monitor(only_periods(DAYS, slice(FALL + 5)), **options)
    monitor = sparse_apca.Monitor(only_periods(DAYS, slice(400)), **options)
    for row in range(400, 410):  # a refit falls among them
        monitor.append(only_periods(DAYS, slice(row, row + 1)))
    monitor.save(tmp_path / "saved")
    monitor = sparse_apca.Monitor.load(tmp_path / "saved")
    monitor.append(only_periods(DAYS, slice(410, FALL + 5)))
    assert monitor.verdicts == whole.verdicts
    assert [one.alert for one in whole.verdicts[FALL : FALL + 2]] == [True, False]
    assert 0.03 < whole.outlook.series[0].usual < 0.06


@pytest.mark.parametrize(("step", "length", "warm_up"), [("h", 700, 672), ("D", 365, 112), ("W", 156, 104)])
def test_a_monitors_warm_up_suits_the_frequency(step, length, warm_up):
    verdicts = sparse_apca.Monitor(seasonal(step, length), transform="baseline").verdicts
    assert [verdict.rarity is None for verdict in verdicts] == [True] * warm_up + [False] * (length - warm_up)


def test_the_plot_draws_seen_against_expected():
    result = sparse_apca.fit(DAYS, transform="baseline", method="surprise")
    lines = {trace.name: trace.y for trace in result.plot().data if trace.mode == "lines"}
    assert lines["seen"] == pytest.approx(DAYS.values[FALL - 14 : FALL + 15].sum(1))
    assert lines["seen"][14] / lines["expected"][14] == pytest.approx(0.6, abs=0.05)
    assert result.plot(DAYS.index[100], "s3").data[1].y == pytest.approx(DAYS.values[86:115, 3])
    with pytest.raises(InputError, match="s0, s1"):
        result.plot(series="nobody")
    with pytest.raises(InputError, match="transform 'baseline'"):
        sparse_apca.fit(DAYS, method="surprise").plot(DAY)


def test_the_example_shows_its_planted_shocks_first():
    shocks = sparse_apca.fit(ROOT / "examples/riders.csv", transform="auto", method="surprise").details.shocks
    assert {shock.period for shock in shocks[:4]} == {"2022-02-02", "2022-10-15", "2023-05-17", "2024-09-10"}


@pytest.mark.parametrize(
    ("name", "history", "period"),
    [
        ("weekly_pattern", 800, "2023-07-19"),
        ("hourly_pattern", 900, "2023-02-20T08:00:00"),
        ("day_of_month_pattern", 800, "2023-08-17"),
        ("yearly_pattern", 150, "2019-12"),
        ("blind_after_level_shift", 800, "2023-10-07"),
    ],
)
def test_the_shared_cases(name, history, period):
    panel = sparse_apca.read(shared_file(f"cases/{name}.csv"))
    shocks = fitted(panel, transform="auto")[0].shocks
    assert next(shock.period for shock in shocks if shock.direction == "down") == period
    monitor = sparse_apca.Monitor(only_periods(panel, slice(history)), transform="auto")
    monitor.append(only_periods(panel, slice(history, None)))
    assert period in [verdict.period for verdict in monitor.alerts]
