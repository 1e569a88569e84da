import json

import numpy as np
import pytest

from sparse_apca import core
from sparse_apca.core.surprise.model import learn
from sparse_apca.ingest.panels import read_panel
from tests.shared import shared_file
from tests.storms import shocked, stormy

PLANTED = {150, 250, 750}


def fit(values, **options):
    return core.fit(values, method="surprise", **options)


def rarest(found, count):
    return set(np.argsort(found.rarity)[:count].tolist())


def codes(found):
    return {warning.code for warning in found.warnings}


def leaders(found, row, count):
    return np.argsort(-found.loadings[:, found.leading_factor[row]])[:count]


def test_it_finds_each_kind_of_shock_and_not_the_storm():
    values = shocked()
    found = fit(values)
    assert rarest(found, 3) == PLANTED
    assert not {250, 750} & set(np.argsort(-np.abs(values.mean(1)))[:20].tolist())
    assert found.leading_factor[150] == 0
    assert found.factors[150, 0] < -5
    assert set(leaders(found, 250, 8) % 5) == {1}
    assert found.factors[250, found.leading_factor[250]] < -5
    assert found.selected.sum() == 8
    assert (found.selected == (found.rarity <= 0.01)).all()
    assert not found.factors[~found.selected].any()
    assert codes(found) == set()


@pytest.mark.parametrize("gaps", [0, 0.2])
def test_units_and_column_order_change_nothing(gaps):
    rng = np.random.default_rng(1)
    values = np.where(rng.random((900, 40)) < gaps, np.nan, shocked())
    order = rng.permutation(40)
    one, other = fit(values), fit((values * 10.0 ** rng.uniform(-30, 30, 40))[:, order])
    assert other.rarity == pytest.approx(one.rarity, nan_ok=True)
    assert other.factors == pytest.approx(one.factors, abs=1e-6)
    assert other.loadings == pytest.approx(one.loadings[order], abs=1e-6)


@pytest.mark.parametrize("n_series", [5, 12, 40])
@pytest.mark.parametrize("size", [0.5, 1e3, -1e12])
def test_one_wild_series_makes_no_shock(n_series, size):
    values = stormy(n_series=n_series)
    values[[150, 250, 750]] -= 0.1
    quiet = 50 + np.argsort(np.abs(values[50:850]).max(1))[:6]
    values[quiet, 2] += size
    found = fit(values)
    assert rarest(found, 3) == PLANTED
    assert not found.selected[quiet].any()


def test_gaps_late_starts_holidays_and_stale_prices():
    values = shocked(n_series=60)
    values[np.random.default_rng(0).random(values.shape) < 0.1] = np.nan
    values[:400, :10] = np.nan
    values[500:700, 40:55] = 0  # suspended together, and back together
    values[[100, 300, 800], 10:] = 0
    values[320, 3:], values[330] = np.nan, np.nan
    found = fit(values)
    assert rarest(found, 3) == PLANTED
    assert not found.selected[[100, 300, 800, 700, 701]].any()
    assert np.isnan(found.rarity[[0, 320, 330]]).all()


def test_the_opening_bar_of_an_intraday_panel_is_expected():
    index = [f"{np.datetime64('2024-01-01') + t // 15}T{9 + t % 15:02}:30:00" for t in range(900)]
    values = shocked()
    values[7::15] *= 6
    assert rarest(fit(values, index=index), 3) == PLANTED
    assert rarest(fit(values), 3) != PLANTED


def test_a_predictable_move_is_no_surprise():
    values = shocked()
    for t in range(1, 900):
        values[t] += 0.7 * values[t - 1]
    assert rarest(fit(values), 3) == PLANTED


@pytest.mark.parametrize("shape", [(60, 5), (120, 3000), (800, 720)])
def test_short_and_wide_panels(shape):
    values = stormy(*shape)
    values[shape[0] - 10] += 0.15
    found = fit(values)
    assert rarest(found, 1) == {shape[0] - 10}
    assert found.selected[shape[0] - 10]
    assert ("alert_rate_out_of_reach" in codes(found)) == (shape[0] == 60)


def test_it_says_when_nothing_stands_out():
    noise = [fit(np.random.default_rng(seed).normal(size=(400, 20))) for seed in range(10)]
    storms = [fit(stormy(seed=seed)) for seed in range(10)]
    assert all(found.selected.any() for found in noise)
    assert sum("not_sparse" in codes(found) for found in noise) >= 9
    assert sum("not_sparse" in codes(found) for found in storms) >= 8


def test_a_group_that_no_factor_describes_can_be_hit():
    values, members = stormy(n_series=300), np.arange(6)
    values[700, members] += 0.06
    found = fit(values, groups=["Small" if i in members else None for i in range(300)])
    assert rarest(found, 1) == {700}
    assert found.hit_group[700] == "Small"
    assert rarest(fit(values), 1) != {700}


def test_a_crash_is_not_put_down_to_the_group_that_fell_most():
    values, members = stormy(n_series=300), np.arange(6)
    values[700] -= 0.08
    values[700, members] -= 0.04
    found = fit(values, groups=["Small" if i in members else None for i in range(300)])
    assert (found.leading_factor[700], found.hit_group[700]) == (0, None)


def test_standard_errors_match_the_spread_over_samples():
    fits = [fit(stormy(400, 20, seed)) for seed in range(12)]
    spread = np.std([found.loadings[:, 0] for found in fits], axis=0).mean()
    assert np.mean([found.standard_errors[:, 0] for found in fits]) == pytest.approx(spread, rel=0.4)


def test_levels_are_warned_of():
    assert "looks_like_levels" in codes(fit(100 + stormy().cumsum(0)))


@pytest.mark.parametrize(
    ("shape", "options", "code"),
    [
        ((39, 10), {}, "too_few_periods"),
        ((200, 2), {}, "too_few_series"),
        ((200, 10), {"sparsity": 5}, "invalid_option"),
        ((200, 10), {"false_discovery_rate": 0.1}, "invalid_option"),
        ((200, 10), {"winsorize": 5}, "invalid_option"),
    ],
)
def test_refusals(shape, options, code):
    with pytest.raises(core.FitError) as caught:
        fit(stormy(*shape), **options)
    assert caught.value.code == code


def test_a_period_is_judged_from_the_ones_before_it():
    values = shocked()
    model, _, _, memory = learn(values[:600])
    together = model.judge(values[600:], None, memory)[0].evidence
    for row, expected in zip(values[600:], together, strict=True):
        judged, memory = model.judge(row[None], None, memory)
        assert judged.evidence[0] == pytest.approx(expected, rel=1e-9)


def test_scoring_repeats_the_fit_and_judges_new_periods():
    values = shocked()
    found = fit(values[:700])
    fields, arrays = found.scorer.stored()
    scores = core.load_scorer(json.loads(json.dumps(fields)), arrays).score(values)
    assert scores.rarity[:700] == pytest.approx(found.rarity, nan_ok=True)
    assert (scores.active[:700] == (found.factors != 0)).all()
    assert scores.rarity[700:] == pytest.approx(found.scorer.score(values[700:]).rarity)
    assert scores.rarity[700:].argmin() == 50
    assert (scores.active == (np.abs(scores.scores) >= scores.thresholds * (1 - 1e-9)) & scores.scored).all()


def test_a_period_is_split_into_common_and_own_parts():
    values = shocked()
    values[250, 6] += 1
    common, standardized = fit(values).scorer.decompose(values, np.array([250]))
    assert common[0, 1::5].mean() == pytest.approx(np.delete(values[250, 1::5], 1).mean(), abs=0.025)
    assert standardized[0].argmax() == 6


REAL = {
    "sp500_2004_2016": {
        "2016-11-09": "LMT NOC RTN UHS THC",
        "2016-06-24": "",
        "2007-02-27": "",
        "2014-11-28": "APA HP NE",
        "2016-11-30": "APA HP NE",
        "2014-10-10": "ADI LLTC",
        "2016-05-18": "KEY STI ZION",
        "2015-11-06": "AEP SO XEL",
    },
    "eurostoxx50": {
        "2016-06-24": "SAN.MC",
        "2021-11-26": "",
        "2020-11-09": "",
        "2017-04-24": "",
        "2020-03-12": "",
    },
    "fx_ecb": {"2022-02-24": "PLN", "2025-04-03": "", "2015-01-15": "CHF NOK", "2016-06-24": "PLN"},
    "ust_curve": {"2001-09-13": "3Mo", "2008-09-15": "3Mo", "2023-03-13": "3Mo"},
}


@pytest.mark.parametrize("name", REAL)
def test_known_shocks_in_real_panels(name):
    """The expected leaders are model-labelled. None stands for the first factor."""
    panel = read_panel(shared_file(f"data/{name}.csv").read_bytes())
    found = fit(panel.values, index=panel.index)
    for period, expected in REAL[name].items():
        row = panel.index.index(period)
        assert found.selected[row], period
        if expected:
            assert {panel.series[i] for i in leaders(found, row, 3)} & set(expected.split()), period
        else:
            assert found.leading_factor[row] == 0, period


@pytest.mark.parametrize("seed", range(3))
def test_each_sector_gets_a_factor_of_its_own(seed):
    loadings = fit(stormy(seed=seed)).loadings[:, 1:]
    sectors = [set(np.flatnonzero(np.abs(one) > 0.6 * one.max()) % 5) for one in loadings.T]
    assert sorted(sectors, key=min) == [{0}, {1}, {2}, {3}, {4}]
