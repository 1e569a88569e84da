import numpy as np
import pytest

import core
from core.search import coarse_points, search
from tests.panels import real_panel, sample


@pytest.mark.parametrize(
    "design", ["one-factor", "one-factor-ar", "three-factors", "correlated-loadings", "missing"]
)
@pytest.mark.parametrize("seed", range(2))
def test_the_search_finds_the_exhaustive_minimum(design, seed):
    drawn = sample(design, seed, n_periods=160, n_series=40)
    searched, exhaustive = (
        core.fit(drawn.values, n_factors=len(drawn.sparsity), splits=4, grid=grid).sparsity_choice.common
        for grid in (None, range(1, 81))
    )
    assert exhaustive.criterion[searched.best - 1] <= exhaustive.criterion.min() + 1e-4
    assert not searched.exact.all()


def test_the_search_finds_the_minimum_on_the_stock_panel():
    X = real_panel().values
    searched, exact = (core.fit(X, grid=grid).sparsity_choice.common for grid in (None, range(150, 281)))
    assert searched.best == exact.best
    np.testing.assert_allclose(searched.plausible, exact.plausible, atol=3)


@pytest.mark.parametrize("lowest", [0, 1, 37, 640, 998, 999])
def test_a_smooth_valley_takes_few_points(lowest):
    curve, exact = search(lambda points: np.abs(points - lowest) ** 1.5, np.zeros(1000), coarse_points(1000))
    assert curve.argmin() == lowest
    assert exact.sum() < 45


@pytest.mark.parametrize("method", ["paper", "refined"])
@pytest.mark.parametrize("seed", range(2))
def test_one_sparsity_per_factor(method, seed):
    X = sample("three-factors", seed, n_series=150, keep_largest=True, sparsity=(15, 30, 45)).values
    assert core.fit(X, per_factor=True, method=method).sparsity == (15, 30, 45)


@pytest.mark.parametrize("method", ["paper", "refined", "lasso"])
def test_planted_dates_are_stable_and_forced_ones_are_not(method):
    drawn = sample(keep_largest=True)
    fit = core.fit(drawn.values, sparsity=40, method=method)
    planted = drawn.factors != 0
    assert fit.stability[planted].min() == 1
    assert fit.stability[(fit.factors != 0) & ~planted].mean() < 0.65
