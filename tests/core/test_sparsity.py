import numpy as np
import pytest

from sparse_apca import core
from sparse_apca.core.numerics.cells import Cells
from sparse_apca.core.numerics.regression import regress_series
from sparse_apca.core.selection.approximation import explained_along
from sparse_apca.core.selection.search import search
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


# The last two have a second dip, far from the approximate minimum.
@pytest.mark.parametrize("seed", [0, 9, 11])
def test_the_search_finds_the_minimum_on_the_stock_panel(seed):
    panel = real_panel()
    searched, exact = (
        core.fit(panel.values, series=panel.series, seed=seed, grid=grid).sparsity_choice.common
        for grid in (None, range(170, 260))
    )
    assert exact.criterion[searched.best - 170] <= exact.criterion.min() + 1e-4
    np.testing.assert_allclose(searched.plausible, exact.plausible, atol=3)


def test_far_sparsities_are_left_out_and_still_drawn():
    X = sample("three-factors", n_periods=600, n_series=60).values
    searched, far = (
        core.fit(X, n_factors=3, grid=grid).sparsity_choice.common for grid in (None, [154, 300])
    )
    assert not searched.exact[153:].any()
    assert far.criterion.min() > searched.criterion.min() + 1
    np.testing.assert_allclose(searched.criterion[[153, 299]], far.criterion, atol=0.1)


@pytest.mark.parametrize("seed", [0, 4])
def test_a_minimum_at_the_far_end_is_not_left_out(seed):
    # With hardly any noise, spare factors pay off only once they cover every period between them.
    rng = np.random.default_rng(seed)
    X = 0.01 * rng.normal(size=(40, 40))
    X[[5, 25]] += rng.normal(size=(2, 40)) * [[8], [1]]
    searched, exhaustive = (core.fit(X, n_factors=3, grid=grid).sparsity for grid in (None, range(1, 21)))
    assert searched == exhaustive == (20, 20, 20)


def test_the_tail_of_a_long_curve_is_near_the_exact_one():
    X = sample(n_periods=3000, n_series=40).values
    searched, far = (
        core.fit(X, n_factors=1, grid=grid).sparsity_choice.common for grid in (None, [1000, 1500])
    )
    np.testing.assert_allclose(searched.criterion[[999, 1499]], far.criterion, atol=0.05)


@pytest.mark.parametrize("lowest", [0, 1, 37, 640, 998, 999])
def test_a_smooth_valley_takes_few_points(lowest):
    curve, exact = search(lambda points: np.abs(points - lowest) ** 1.5, 1000)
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


@pytest.mark.parametrize("design", ["one-factor", "missing"])
def test_the_approximation_equals_a_regression_at_each_cut(design):
    cells = Cells.adopt(sample(design, n_periods=90, n_series=3000).values)
    rng = np.random.default_rng(0)
    factor, periods, series = rng.standard_normal(90), rng.permutation(90)[:45], np.arange(0, 3000, 2)
    cuts = np.array([[factor * np.isin(np.arange(90), periods[:count])] for count in range(1, 46)])
    expected = regress_series(cells, cuts).explained[:, series].sum(1)
    np.testing.assert_allclose(explained_along(cells, periods, factor, series), expected, rtol=1e-9)
