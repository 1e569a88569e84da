import numpy as np
import pytest

from sparse_apca import core
from tests.panels import sample


def warnings_of(X, **options):
    return {notice.code: notice.message for notice in core.fit(X, **options).warnings}


@pytest.mark.parametrize("design", ["one-factor", "one-factor-ar", "three-factors", "missing", "late-starts"])
def test_a_sound_fit_has_none(design):
    assert warnings_of(sample(design).values) == {}


@pytest.mark.parametrize("share_missing", [0, 0.2])
def test_pure_noise(share_missing):
    rng = np.random.default_rng(0)
    X = np.where(rng.random((200, 40)) < share_missing, np.nan, rng.standard_normal((200, 40)))
    assert "no_factor_structure" in warnings_of(X)


@pytest.mark.parametrize("design", ["one-factor", "missing"])
def test_levels(design):
    X = sample(design).values
    levels = np.where(np.isnan(X), np.nan, 100 + np.nancumsum(X, axis=0))
    assert "transform" in warnings_of(levels, sparsity=20)["looks_like_levels"]


def test_one_bad_cell_is_named_and_winsorizing_mends_it():
    X = sample().values
    X[16, 7] = 1047
    message = warnings_of(X, sparsity=20)["dominated_by_one_series"]
    assert "series 8 " in message
    assert "period 17," in message
    assert warnings_of(X, sparsity=20, winsorize=8) == {}


def test_mixed_units_are_mended_by_standardizing():
    X = sample().values * np.r_[1e5, np.ones(49)]
    assert "dominated_by_one_series" in warnings_of(X, sparsity=20)
    assert warnings_of(X, sparsity=20, standardize=True) == {}


def test_one_factor_returned_twice():
    X = sample(sparsity=[60], keep_largest=True).values
    assert "1 and 2" in warnings_of(X, n_factors=2, sparsity=20)["repeated_factor"]


@pytest.mark.parametrize(("grid", "remedy"), [(range(2, 6), "Widen"), (range(50, 60), "Lower")])
def test_a_minimum_on_the_edge(grid, remedy):
    assert remedy in warnings_of(sample().values, grid=grid)["sparsity_at_boundary"]


@pytest.mark.parametrize("method", ["paper", "refined"])
def test_too_few_iterations(method):
    fit = core.fit(sample("correlated-loadings").values, sparsity=90, method=method, max_iterations=1)
    assert not all(fit.converged)
    assert "not_converged" in [notice.code for notice in fit.warnings]


def test_unusable_series_are_named_and_change_nothing():
    X = sample().values
    short = np.r_[1.0, 2.0, np.full(198, np.nan)]
    fit = core.fit(np.column_stack([np.full(200, 14.62), short, X]))
    messages = {notice.code: notice.message for notice in fit.warnings}
    assert "series 1." in messages["constant_series"]
    assert "series 2." in messages["too_few_observations"]
    assert not fit.identified[:2].any()
    assert fit.sparsity_choice.train_sets.min() >= 2
    np.testing.assert_allclose(fit.loadings[2:], core.fit(X).loadings)


def test_a_series_seen_on_no_active_date_has_no_loading():
    drawn = sample(keep_largest=True)
    drawn.values[drawn.factors[:, 0] != 0, 4] = np.nan
    fit = core.fit(drawn.values, sparsity=20)
    assert np.flatnonzero(~fit.identified).tolist() == [4]
    assert [notice.code for notice in fit.warnings] == ["loadings_unidentified"]


def test_a_date_that_only_one_series_has():
    X = sample().values
    X[:50, 1:], X[7, 0] = np.nan, 90
    assert "period 8" in warnings_of(X, sparsity=15)["thin_periods"]


def test_factors_that_cancel():
    drawn = sample("correlated-loadings", keep_largest=True)
    loadings = drawn.loadings[:, :1] + 0.4 * drawn.loadings
    factors = drawn.factors.copy()
    factors[11] = 30, -30, 0
    X = factors @ loadings.T + 0.1 * np.random.default_rng(0).standard_normal((300, 100))
    assert "period 12," in warnings_of(X, method="refined", n_factors=3, sparsity=31)["offsetting_factors"]
