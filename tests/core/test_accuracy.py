"""Statistical accuracy on simulated panels. `sparse-apca replicate` is the long version."""

import numpy as np
import pytest

from sparse_apca import core
from sparse_apca.core.simulation import trials
from sparse_apca.core.simulation.accuracy import factor_error
from tests.panels import sample


def mean_measures(trial, samples):
    found = [trial(drawn) for drawn in samples]
    return {name: np.mean([one[name] for one in found]) for name in found[0]}


def test_the_first_cell_of_tables_1_and_2():
    found = mean_measures(trials.known_sparsity, (sample(seed=seed) for seed in range(200)))
    assert found["error"] == pytest.approx(0.060, rel=0.05)
    assert found["recovery"] == pytest.approx(0.915, abs=0.015)
    assert found["lasso_error"] == pytest.approx(0.264, rel=0.15)


@pytest.mark.parametrize(
    ("design", "most"),
    [
        ("one-factor", 0.066),
        ("one-factor-ar", 0.055),
        ("three-factors", 0.070),
        ("three-factors-ar", 0.058),
        ("uneven-noise", 0.051),
        ("correlated-loadings", 0.091),
        ("means", 0.072),
        ("missing", 0.083),
        ("late-starts", 0.083),
    ],
)
def test_the_refined_estimator(design, most):
    samples = (sample(design, seed) for seed in range(15))
    found = mean_measures(lambda drawn: trials.both_methods(drawn, center=design == "means"), samples)
    assert found["refined_error"] <= min(most, 1.05 * found["paper_error"])


def test_refined_finds_the_sparsity_despite_correlated_loadings():
    for seed in range(4):
        X = sample("correlated-loadings", seed, keep_largest=True).values
        fit = core.fit(X, method="refined")
        assert fit.sparsity == (30, 30, 30)
        assert (np.diff(fit.explained_variance) < 0).all()


@pytest.mark.parametrize("design", ["missing", "late-starts"])
def test_gaps_are_fitted_on_the_observed_cells(design):
    samples = [sample(design, seed) for seed in range(10)]
    fits = [core.fit(drawn.values, sparsity=30, center=False, splits=1) for drawn in samples]
    assert [fit.n_factors for fit in fits] == [3] * 10
    assert (
        np.mean([factor_error(f.factors, drawn.factors) for f, drawn in zip(fits, samples, strict=True)])
        <= 0.10
    )


@pytest.mark.parametrize("method", ["paper", "refined"])
@pytest.mark.parametrize("design", ["missing", "late-starts"])
def test_the_sparsity_is_found_despite_gaps(design, method):
    assert core.fit(sample(design, keep_largest=True).values, method=method).sparsity == (30, 30, 30)


def test_the_lasso_soft_thresholds_the_dense_factor():
    X = sample().values
    dense, lasso = core.fit(X, method="dense").factors, core.fit(X, method="lasso", sparsity=25).factors
    shrunk = np.sign(dense) * np.maximum(np.abs(dense) - np.sort(np.abs(dense), axis=0)[-26], 0)
    np.testing.assert_allclose(np.abs(lasso), np.abs(shrunk) / np.sqrt(np.mean(shrunk**2)), atol=1e-10)


@pytest.mark.parametrize("rule", ["ratio", "bai_ng"])
def test_one_missing_cell_does_not_hide_many_factors(rule):
    rng = np.random.default_rng(0)
    X = rng.standard_normal((400, 10)) @ rng.standard_normal((10, 100)) + rng.standard_normal((400, 100))
    X[5, 5] = np.nan
    assert core.fit(X, method="dense", factor_rule=rule).n_factors == 10


def test_the_lasso_asks_more_of_a_period_with_few_series():
    drawn = sample(keep_largest=True)
    quiet = np.flatnonzero(drawn.factors == 0)[:100]
    drawn.values[quiet, 1:] = np.nan
    assert not core.fit(drawn.values, method="lasso", n_factors=1, sparsity=20).factors[quiet].any()


def test_a_masked_cell_is_a_gap():
    X = sample("missing").values
    masked = np.ma.masked_equal(np.nan_to_num(X, nan=-999), -999)
    np.testing.assert_array_equal(core.fit(masked, sparsity=30).factors, core.fit(X, sparsity=30).factors)
