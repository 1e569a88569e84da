"""The worst days of a feed are never passed over: in monitors, in fits and in scores, whatever the transform."""

from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest

import sparse_apca
from sparse_apca import Monitor
from sparse_apca.analysis.fitting import analyse
from sparse_apca.analysis.scoring import score
from sparse_apca.schema.requests import FitRequest
from tests.shared import shared_file

pytestmark = pytest.mark.filterwarnings("ignore::sparse_apca.SparseAPCAWarning")
DAYS = pd.date_range("2021-01-04", periods=400)
DAY, LABEL = 330, "2021-11-30"
WARM_UP = {"warm_up": 300}


def frame(values):
    return pd.DataFrame(
        values, DAYS[: len(values)], [f"s{i:02}" for i in range(values.shape[1])], dtype=float
    )


def counts(mean, n_series=12):
    return np.random.default_rng(0).poisson(mean, (len(DAYS), n_series)).astype(float)


def returns(n_series=12):
    rng = np.random.default_rng(1)
    return 0.006 * (rng.normal(size=(len(DAYS), n_series)) + 0.7 * rng.normal(size=(len(DAYS), 1)))


def prices(n_series=12):
    return 100 * (1 + returns(n_series)).cumprod(0)


def codes(holder):
    return [warning.code for warning in holder.warnings]


def monitored(values, transform):
    """Every verdict, with the rows after the first 320 appended."""
    monitor = Monitor(frame(values)[:320], transform=transform, **WARM_UP)
    monitor.append(frame(values)[320:])
    return monitor.verdicts


def fitted(values, transform):
    return sparse_apca.fit(frame(values), transform=transform, method="surprise")


def scored(values, transform):
    """The scores of the rows from 320 on."""
    history, new = (sparse_apca.read(rows) for rows in (frame(values)[:320], frame(values)[320:]))
    return score(analyse(history, FitRequest(transform=transform, method="surprise"))[1], new)


@pytest.mark.parametrize("transform", ["none", "auto", "baseline"])
@pytest.mark.parametrize("n_out", [12, 6])
def test_an_outage_to_zero_is_a_fall(transform, n_out):
    values = counts(200)
    values[DAY, :n_out] = 0
    verdict, top = monitored(values, transform)[DAY], fitted(values, transform).details.shocks[0]
    assert (verdict.status, verdict.shock.direction) == ("alert", "down")
    assert verdict.move < 0
    assert (top.period, top.direction) == (LABEL, "down")
    assert scored(values, transform).selected[DAY - 320]


@pytest.mark.parametrize("transform", ["none", "auto"])
def test_a_storm_is_an_alert_and_does_not_hide_the_next_shock(transform):
    values = counts(3)
    values[DAY], values[DAY + 4] = counts(400)[0], counts(15)[0]
    verdicts, scores = monitored(values, transform), scored(values, transform)
    assert [verdict.alert for verdict in verdicts[DAY : DAY + 5]] == [True, False, False, False, True]
    assert scores.selected[DAY - 320 : DAY - 315] == [True, False, False, False, True]


def test_a_row_in_other_units_is_judged_with_the_doubt_and_teaches_nothing():
    values = returns()
    wrong, absent = values.copy(), values.copy()
    wrong[DAY] *= 100
    absent[DAY, 1:] = np.nan
    verdicts, without = (Monitor(frame(one), refit_every=50, **WARM_UP).verdicts for one in (wrong, absent))
    assert (verdicts[DAY].status, codes(verdicts[DAY])) == ("alert", ["wrong_units"])
    assert "unless the units have changed" in verdicts[DAY].text
    assert [one.rarity for one in verdicts[DAY + 1 :]] == [one.rarity for one in without[DAY + 1 :]]


@pytest.mark.parametrize("unit", [1, 0.37])
def test_quiet_periods_of_a_kind_seen_before_are_not_doubted(unit):
    means = np.where(np.arange(len(DAYS)) % 29 == 0, 4, 800)[:, None]
    assert not any(codes(one) for one in monitored(unit * counts(means), "none"))


def test_units_that_stay_changed_are_learnt():
    values = returns()
    values[DAY:] *= 100
    assert sum(verdict.alert for verdict in monitored(values, "none")[DAY + 20 :]) <= 3


@pytest.mark.parametrize("transform", ["returns", "auto"])
def test_pegs_that_break_together_are_a_shock(transform):
    values = prices(30)
    values[:, :10] = 3.75
    values[DAY:, :10] = 3.0
    verdict, result, scores = (
        monitored(values, transform)[DAY],
        fitted(values, transform),
        scored(values, transform),
    )
    assert (verdict.status, codes(verdict)) == ("alert", ["constant_series_moved"])
    assert "s00" in verdict.warnings[0].message
    assert verdict.shock.direction == "down"
    assert [one.move for one in verdict.leaders[:3]] == pytest.approx([-0.2] * 3)
    assert verdict.size_rarity < 0.01
    assert result.details.shocks[0].period == LABEL
    assert "constant_series_moved" in codes(result.details)
    assert (scores.selected[DAY - 320], codes(scores)) == (True, ["constant_series_moved"])


@pytest.mark.parametrize("transform", ["none", "auto", "returns"])
@pytest.mark.parametrize("n_floating", [0, 5])
def test_broken_pegs_alert_and_are_explained_with_a_model_or_none(transform, n_floating):
    pegs = np.where(np.arange(len(DAYS))[:, None] < DAY, 5.0, 4.0) * np.ones(4)
    monitor = Monitor(frame(np.c_[pegs, prices(5)[:, :n_floating]]), transform=transform, **WARM_UP)
    verdict = monitor.verdicts[DAY]
    assert (verdict.status, verdict.shock.direction) == ("alert", "down")
    assert monitor.explain(LABEL).loc["s03", "move"] == verdict.leaders[0].move


def test_the_still_days_of_pegs_are_no_shocks():
    pegs = np.where(np.arange(len(DAYS))[:, None] < DAY, 5.0, 4.0) * np.arange(1, 11)
    assert [one.period for one in fitted(pegs, "returns").details.shocks] == [LABEL]


def test_a_burst_from_zero_is_no_percentage():
    values = counts(50)
    values[:, :3], values[DAY, :3] = 0, 300
    assert "s00 +300," in monitored(values, "baseline")[DAY].text


def test_the_text_of_an_ordinary_day_tells_of_a_lone_move():
    values = returns()
    values[DAY, 0] = -0.5
    assert "no other series shares" in monitored(values, "none")[DAY].text


def test_two_of_three_series_can_alert_while_the_third_is_unchanged():
    values = returns(3)
    values[DAY] = -0.08, -0.09, 0
    assert monitored(values, "none")[DAY].alert
    assert fitted(values, "none").details.shocks[0].period == LABEL


@pytest.mark.parametrize("transform", ["none", "auto", "diff"])
def test_an_outage_of_some_series_is_named_for_as_long_as_it_lasts(transform):
    values = counts(200)
    values[DAY : DAY + 12, :6] = 0
    verdicts = monitored(values, transform)
    assert {one.status for one in verdicts[DAY : DAY + 10]} <= {"alert", "not_judged"}
    warned = [at for at, one in enumerate(verdicts) if "still_at_zero" in codes(one)]
    assert warned == list(range(DAY + 1, DAY + 12))


def test_an_outage_does_not_hide_the_next():
    values = counts(80, 5)
    values[DAY : DAY + 4], values[DAY + 20, :3] = 0, 0
    assert monitored(values, "none")[DAY + 20].alert


def test_the_catch_up_of_half_a_feed_is_no_bare_alert():
    values = prices()
    values[DAY : DAY + 20, :6] = values[DAY - 1, :6]
    values[DAY + 20 :, :6] *= 0.92
    verdict = monitored(values, "auto")[DAY + 20]
    assert (verdict.alert, codes(verdict)) == (True, ["no_movement"])
    assert "stuck" in verdict.text


def test_a_doubted_row_is_no_part_of_a_slide():
    values = prices()
    values[DAY] *= 100
    verdicts = Monitor(frame(values), transform="returns", horizon=3, **WARM_UP).verdicts
    assert [one.shock.direction for one in verdicts[DAY : DAY + 2]] == ["up", "down"]


def test_one_constant_series_that_moves_is_named_and_is_no_alert():
    values = prices()
    values[:, 0] = np.where(np.arange(len(values)) < DAY, 3.75, 3.0)
    verdict = monitored(values, "returns")[DAY]
    assert (verdict.alert, codes(verdict)) == (False, ["constant_series_moved"])


@pytest.mark.parametrize("tightness", [1e-3, 1e-5])
def test_pegs_that_begin_to_float_alert_at_first_and_then_no_more(tightness):
    values = returns(25)
    values[:DAY, :3] *= tightness
    alerts = [verdict.alert for verdict in monitored(values, "none")[DAY:]]
    assert alerts[0]
    assert sum(alerts) <= 6


def test_a_frozen_feed_is_named_and_its_catch_up_is_judged_as_that_many_periods():
    values = prices()
    values[DAY : DAY + 15] = values[DAY - 1]
    values[DAY + 15 :] *= values[DAY - 1] * 0.975 / values[DAY + 15]
    verdicts, result = monitored(values, "auto"), fitted(values, "auto").details
    assert {(one.status, *codes(one)) for one in verdicts[DAY : DAY + 15]} == {("not_judged", "no_movement")}
    assert (verdicts[DAY + 15].alert, codes(verdicts[DAY + 15])) == (False, ["no_movement"])
    assert "no_movement" in codes(result)
    assert "2021-12-15" not in [shock.period for shock in result.shocks]
    assert "no_movement" in codes(scored(values, "auto"))


@pytest.mark.parametrize("transform", ["none", "auto"])
def test_frozen_counts_are_named_too(transform):
    values = counts(200)
    values[DAY : DAY + 5] = values[DAY - 1]
    verdicts = monitored(values, transform)
    assert all("no_movement" in codes(one) for one in verdicts[DAY : DAY + 6])
    assert {one.status for one in verdicts[DAY : DAY + 5]} == {"not_judged"}


@pytest.mark.parametrize("transform", ["none", "auto", "diff"])
def test_an_outage_that_goes_on_is_never_ordinary(transform):
    values = counts(200)
    values[DAY : DAY + 20] = 0
    assert {one.status for one in monitored(values, transform)[DAY : DAY + 20]} <= {"alert", "not_judged"}


def test_repeats_that_are_a_habit_are_no_sign_of_a_stuck_feed():
    carried = frame(prices())[DAYS.day_of_week < 5].reindex(DAYS).ffill().to_numpy()
    assert not any(one.warnings for one in monitored(carried, "returns") if one.rarity is not None)
    assert all(one.rarity is not None for one in monitored(counts(0.15, 4), "none")[300:320])


@pytest.mark.parametrize("transform", ["auto", "returns"])
def test_a_zero_price_is_refused_only_if_the_caller_said_that_they_are_prices(transform):
    values = prices()
    values[DAY, :5] = 0
    with pytest.raises(sparse_apca.InputError, match="positive") if transform == "returns" else nullcontext():
        verdicts = monitored(values, transform)
        assert (verdicts[DAY].status, verdicts[DAY].leaders[0].move) == ("alert", -1)
        assert codes(verdicts[DAY + 1]) == ["unknown_change"]
        assert scored(values, transform).selected[DAY - 320]


def test_every_period_that_is_not_judged_says_why():
    values = returns()
    values[DAY], values[DAY + 5, 2:], values[DAY + 9, 2:] = 0, 0, np.nan
    verdicts = monitored(values, "none")
    assert {one.status for one in verdicts[:300]} == {"warm_up"}
    assert [
        (at, one.status, codes(one)[0]) for at, one in enumerate(verdicts[300:], 300) if one.rarity is None
    ] == [
        (DAY, "not_judged", "no_movement"),
        (DAY + 5, "not_judged", "too_few_series"),
        (DAY + 9, "not_judged", "too_few_series"),
    ]


def case(name, n_history):
    """A shared case's verdicts on its appended rows, by period."""
    header, *lines = shared_file(f"cases/{name}.csv").read_bytes().splitlines(keepends=True)
    monitor = Monitor(b"".join([header, *lines[:n_history]]), transform="auto")
    return {one.period: one for one in monitor.append(b"".join([header, *lines[n_history:]]))}


@pytest.mark.parametrize(
    ("name", "days", "direction"),
    [
        ("outage_to_zero", ["2023-08-23", "2023-10-02"], "down"),
        ("count_storm", ["2023-08-23"], "up"),
        ("flat_then_burst", ["2023-08-23"], "up"),
        ("zero_after_auto", ["2023-08-23"], "down"),
    ],
)
def test_the_shared_cases_are_alerts_and_shocks(name, days, direction):
    verdicts = case(name, 800)
    shocks = sparse_apca.fit(
        shared_file(f"cases/{name}.csv"), transform="auto", method="surprise"
    ).details.shocks
    for day in days:
        assert (verdicts[day].status, verdicts[day].shock.direction) == ("alert", direction)
        assert (day, direction) in [(shock.period, shock.direction) for shock in shocks]


def test_the_shared_frozen_feed():
    frozen = [one for day, one in case("frozen_feed", 800).items() if "2023-05-22" <= day <= "2023-06-12"]
    assert [codes(one) for one in frozen] == [["no_movement"]] * 16


def test_the_shared_level_is_shown_as_its_fall():
    result = sparse_apca.fit(
        shared_file("cases/level_shown_as_move.csv"), transform="auto", method="surprise"
    )
    (shock,) = [one for one in result.details.shocks if one.period == "2021-09-17"]
    assert (shock.direction, shock.move < 0) == ("down", True)
