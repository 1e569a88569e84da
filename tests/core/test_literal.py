"""The fast path equals the printed algorithms."""

import numpy as np
import pytest

from sparse_apca import core
from tests.core import literal
from tests.panels import sample

SHAPES = {"tall": (90, 24), "wide": (40, 100), "halves taller than the panel": (40, 60)}
cases = pytest.mark.parametrize("design", ["one-factor-ar", "three-factors-ar", "correlated-loadings"])
shapes = pytest.mark.parametrize("shape", SHAPES.values(), ids=SHAPES)


def centred(design, shape, seed=0):
    drawn = sample(design, seed, n_periods=shape[0], n_series=shape[1])
    return drawn.values - drawn.values.mean(0), drawn.factors.shape[1]


@cases
@shapes
@pytest.mark.parametrize("seed", range(3))
def test_factors_and_loadings(design, shape, seed):
    X, r = centred(design, shape, seed)
    sparsities = [[4, 9, 6], [12, 12, 12], [30, 1, 20]][seed][:r]
    fit, expected = core.fit(X, sparsity=sparsities), literal.factors(X, sparsities)
    expected *= np.sign(np.vecdot(expected.T, fit.factors.T))
    np.testing.assert_allclose(fit.factors, expected, atol=1e-8)
    np.testing.assert_allclose(fit.loadings.T, np.linalg.lstsq(expected, X)[0], atol=1e-8)
    unexplained = [literal.mean_squared_residual(X, expected[:, : j + 1]) / np.mean(X**2) for j in range(r)]
    np.testing.assert_allclose(fit.explained_variance, -np.diff([1, *unexplained]), atol=1e-9)


@cases
@shapes
@pytest.mark.parametrize("kind", ["ic", "pc"])
def test_criterion_curve(design, shape, kind):
    X, r = centred(design, shape)
    choice = core.fit(X * 50, n_factors=r, splits=3, grid=range(1, 20, 3), criterion=kind).sparsity_choice
    expected = [literal.criterion(X * 50, choice.train_sets, [s] * r, kind) for s in choice.common.grid]
    np.testing.assert_allclose(choice.common.criterion, expected, rtol=1e-9)
    assert choice.common.exact.all()
    assert choice.common.best == choice.common.grid[np.argmin(expected)]


@cases
def test_points_that_a_search_marks_exact(design):
    X, r = centred(design, SHAPES["tall"])
    choice = core.fit(X, n_factors=r, splits=2).sparsity_choice
    curve = choice.common
    expected = [literal.criterion(X, choice.train_sets, [s] * r) for s in curve.grid[curve.exact]]
    np.testing.assert_allclose(curve.criterion[curve.exact], expected, rtol=1e-9)
    assert curve.grid.tolist() == list(range(1, 46))
    assert curve.exact[curve.best - 1]


def test_stability_is_the_share_of_halves_that_select_a_period():
    X, _ = centred("one-factor-ar", SHAPES["tall"])
    fit = core.fit(X, n_factors=1)
    picks = [literal.factors(X[:, train], fit.sparsity) != 0 for train in fit.sparsity_choice.train_sets]
    np.testing.assert_allclose(fit.stability, np.mean(picks, axis=0))


@pytest.mark.parametrize(("rule", "weight"), [("ratio", None), ("ic", np.log(90)), ("bai_ng", 1)])
def test_rules_for_the_number_of_factors(rule, weight):
    X, _ = centred("three-factors", (90, 24))
    left, singular, _ = np.linalg.svd(X)
    k = np.arange(1, 9)
    expected = (singular[1:9] / singular[:8]) ** 2
    if weight:
        errors = [literal.mean_squared_residual(X, left[:, :count]) for count in k]
        expected = np.log(errors) + k * weight * 114 / 2160 * np.log(2160 / 114)
    fit = core.fit(X, factor_rule=rule, sparsity=9)
    np.testing.assert_allclose(fit.factor_count.criterion, expected, rtol=1e-9)
    np.testing.assert_allclose(fit.eigenvalues, singular[:9] ** 2 / X.size, rtol=1e-9)
    assert fit.n_factors == expected.argmin() + 1
