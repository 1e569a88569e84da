import json

import numpy as np
import pytest
from scipy.stats import false_discovery_control

from benchmarks import discoveries
from sparse_apca import core
from sparse_apca.core.selection.discoveries import benjamini_hochberg, fit_middle
from tests.panels import sample

SPARSE_METHODS = "paper", "refined", "lasso"


def codes(fit):
    return [notice.code for notice in fit.warnings]


def test_the_rule_is_scipys_and_skips_what_was_not_tested():
    p_values = np.random.default_rng(0).random(50) ** 3
    found = benjamini_hochberg(np.r_[np.nan, p_values])
    assert np.isnan(found[0])
    np.testing.assert_allclose(found[1:], false_discovery_control(p_values))


def test_the_middle_ignores_a_tenth_of_outliers():
    rng = np.random.default_rng(0)
    middle = fit_middle(np.r_[rng.normal(3, 2, 18_000), rng.normal(40, 5, 2000)])
    assert middle[:2] == pytest.approx((3, 2), rel=0.02)


@pytest.mark.parametrize("design", ["one-factor", "three-factors", "late-starts"])
def test_few_discoveries_are_false_and_most_true_periods_are_found(design):
    drawn = [sample(design, seed=seed) for seed in range(12)]
    fits = [
        core.fit(one.values, n_factors=len(one.sparsity), false_discovery_rate=0.1, splits=1) for one in drawn
    ]
    false, found = np.mean(list(map(discoveries.shares, fits, drawn)), axis=0)
    assert false <= 0.13
    assert found >= 0.85


@pytest.mark.parametrize("n_factors", [1, 6])
def test_noise_seldom_has_a_discovery(n_factors):
    panels = np.random.default_rng(0).standard_normal((40, 150, 30))
    fits = [core.fit(X, n_factors=n_factors, sparsity=3, splits=1) for X in panels]
    assert np.mean(["not_sparse" in codes(fit) for fit in fits]) >= 0.85


@pytest.mark.parametrize("method", SPARSE_METHODS)
@pytest.mark.parametrize("design", ["one-factor", "missing"])
def test_the_rate_selects_exactly_the_periods_that_pass_it(method, design):
    X = sample(design).values
    fit = core.fit(X, method=method, false_discovery_rate=0.05)
    selected, scored = fit.factors != 0, fit.scorer.score(X)
    assert (selected == (fit.q_values <= 0.05)).all()
    assert (selected == scored.active).all()
    assert (np.sign(scored.scores) == np.sign(fit.factors))[selected].all()
    assert fit.stability[selected].mean() > 0.7
    assert fit.sparsity_choice is None


@pytest.mark.parametrize("method", SPARSE_METHODS)
@pytest.mark.parametrize("share_missing", [0, 0.1])
def test_an_empty_answer_is_whole_and_still_scores(method, share_missing):
    rng = np.random.default_rng(1)
    X = discoveries.everyday_factor(rng, (200, 20))
    X[rng.random(X.shape) < share_missing] = np.nan
    fit = core.fit(X, method=method, false_discovery_rate=0.01)
    assert (fit.sparsity, codes(fit)) == ((0,), ["not_sparse"])
    assert not fit.identified.any()
    assert fit.explained_variance == 0
    assert all(np.isfinite(part).all() for part in vars(fit).values() if isinstance(part, np.ndarray))
    assert not fit.scorer.score(X).active.any()
    crash = fit.scorer.score(np.full((1, 20), -20.0))
    assert crash.active.all()
    assert crash.scores[0, 0] < -fit.scorer.thresholds[0] < 0


@pytest.mark.parametrize("method", SPARSE_METHODS)
def test_one_factor_too_many_is_empty(method):
    fit = core.fit(sample().values, method=method, n_factors=2, false_discovery_rate=0.01)
    assert fit.sparsity[0] > 10
    assert fit.sparsity[1] == 0
    assert fit.identified.all(0).tolist() == [True, False]
    assert codes(fit) == ["empty_factor"]


def test_periods_with_few_series_or_no_moves_are_not_discoveries():
    X = np.random.default_rng(2).standard_normal((600, 40))
    X += 0.3 * X[:, :1]
    thin, weekends = X.copy(), X * (np.arange(600) % 7 < 5)[:, None]
    thin[:100, 4:] = np.nan
    for panel in thin, weekends:
        assert core.fit(panel, n_factors=1, false_discovery_rate=0.05).sparsity == (0,)


@pytest.mark.parametrize("method", SPARSE_METHODS)
def test_a_degenerate_panel_gives_finite_numbers_or_a_clear_error(method):
    rng, n_fitted = np.random.default_rng(0), 0
    for _ in range(80):
        X = rng.choice([0, 0, 1, -1, 2.5, 1e6, np.nan][: rng.integers(3, 8)], rng.integers((3, 2), (15, 9)))
        try:
            fit = core.fit(X, method=method, n_factors=rng.integers(1, 4), false_discovery_rate=0.3, splits=2)
        except core.FitError:
            continue
        n_fitted += 1
        arrays = [part for part in vars(fit).values() if isinstance(part, np.ndarray)]
        assert all(np.isfinite(part).all() for part in [*arrays, *fit.scorer.score(X), fit.scorer.thresholds])
    assert n_fitted > 40


@pytest.mark.parametrize(
    "options", [{"false_discovery_rate": 0.1}, {"method": "refined", "winsorize": 4}, {}]
)
def test_a_stored_scorer_scores_the_same(options):
    X = sample("missing").values
    scorer = core.fit(X, splits=1, **options).scorer
    fields, arrays = scorer.stored()
    loaded = core.load_scorer(json.loads(json.dumps(fields)), arrays)
    np.testing.assert_array_equal(loaded.score(X), scorer.score(X))
