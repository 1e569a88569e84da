"""Each warning's remedy is followed, and must end the warning."""

import numpy as np
import pandas as pd
import pytest

from sparse_apca import core
from tests.core.test_notices import warnings_of
from tests.panels import sample
from tests.shared import shared_file


def real(name):
    return pd.read_csv(shared_file(f"data/{name}.csv"), index_col=0)


def test_a_wrong_cell_is_offered_the_cap_alone():
    X = sample().values
    X[16, 7] = 1047
    found = warnings_of(X, sparsity=20)
    for code in "dominated_by_one_series", "single_series_period":
        assert "winsorize to 5" in found[code]
        assert "standardize" not in found[code]
    assert warnings_of(X, sparsity=20, winsorize=5) == {}


def test_other_units_are_offered_standardizing_alone():
    X = np.random.default_rng(0).standard_normal((200, 1)) * np.r_[1e3, np.zeros(49)] + sample().values
    message = warnings_of(X, sparsity=20)["dominated_by_one_series"]
    assert "standardize" in message
    assert "winsorize" not in message
    assert warnings_of(X, sparsity=20, standardize=True) == {}


def test_levels_are_mended_by_their_changes():
    levels = sample().values.cumsum(0)
    assert "core.fit needs the changes" in warnings_of(levels, sparsity=20)["looks_like_levels"]
    assert "not_sparse" not in warnings_of(levels, sparsity=20)
    assert warnings_of(np.diff(levels, axis=0), sparsity=20) == {}


def test_a_repeated_factor_is_mended_by_fewer():
    X = sample(sparsity=[60], keep_largest=True).values
    assert "fewer factors" in warnings_of(X, n_factors=2, sparsity=20)["repeated_factor"]
    assert warnings_of(X, n_factors=1, sparsity=40) == {}


def test_repeated_and_offsetting_factors_are_mended_by_fewer_or_by_surprise():
    drawn = sample("correlated-loadings", keep_largest=True)
    drawn.factors[11] = 30, -30, 0
    loadings = drawn.loadings[:, :1] + 0.4 * drawn.loadings
    X = drawn.factors @ loadings.T + 0.1 * np.random.default_rng(0).standard_normal((300, 100))
    found = warnings_of(X, method="refined", n_factors=3, sparsity=31)
    for code in "repeated_factor", "offsetting_factors":
        assert "'surprise'" in found[code]
        assert code not in warnings_of(X, method="refined", n_factors=1, sparsity=31)
        assert code not in warnings_of(X, method="surprise")


def test_a_factor_that_is_not_sparse_is_described_by_dense():
    rng = np.random.default_rng(1)
    X = rng.standard_normal((200, 30)) + rng.standard_normal((200, 1))
    assert "'dense'" in warnings_of(X, sparsity=20)["not_sparse"]
    assert warnings_of(X, method="dense") == {}


def test_a_factor_that_other_units_hide_is_found_by_standardizing():
    noise = np.random.default_rng(0).standard_normal((200, 150))
    X = np.column_stack([sample().values, 30 * noise])
    assert "standardize" in warnings_of(X, sparsity=20)["no_factor_structure"]
    assert warnings_of(X, sparsity=20, standardize=True) == {}


def test_an_empty_factor_is_mended_by_fewer():
    X = sample().values
    assert "fewer factors" in warnings_of(X, n_factors=2, false_discovery_rate=0.01)["empty_factor"]
    assert warnings_of(X, n_factors=1, false_discovery_rate=0.01) == {}


def test_the_alert_rate_that_a_short_panel_is_offered_is_within_reach():
    X = sample().values[:60]
    offered = float(warnings_of(X, method="surprise")["alert_rate_out_of_reach"].split()[-1].rstrip("."))
    assert "alert_rate_out_of_reach" not in warnings_of(X, method="surprise", alert_rate=offered)


def test_one_period_of_many_is_mended_by_q_values():
    X = sample().values
    X[10] += 100 * np.random.default_rng(0).standard_normal(50) + 40 * sample().loadings[:, 0]
    assert "false_discovery_rate to 0.05" in warnings_of(X, n_factors=1)["sparsity_at_boundary"]
    assert warnings_of(X, n_factors=1, false_discovery_rate=0.05) == {}


def test_a_narrow_grid_is_mended_by_a_wider_one():
    assert "grid in core.fit" in warnings_of(sample().values, grid=range(3, 6))["sparsity_at_boundary"]
    assert warnings_of(sample().values, grid=range(3, 30)) == {}


def test_thin_periods_are_mended_by_a_window():
    X = sample().values
    X[:50, 1:], X[7, 0] = np.nan, 90
    assert "thin_periods" in warnings_of(X, sparsity=15)
    assert warnings_of(X[50:], sparsity=15) == {}


def test_too_few_selected_periods_are_mended_by_more():
    assert list(warnings_of(sample().values, sparsity=2)) == ["too_few_selected_periods"]
    assert warnings_of(sample().values, sparsity=3) == {}


@pytest.mark.parametrize("method", ["paper", "refined", "lasso"])
def test_a_series_that_misses_the_largest_periods_neither_steers_nor_gets_a_loading(method):
    X = sample().values
    X[10] += 30 * sample().loadings[:, 0]
    X[10, 4], X[20, 4] = np.nan, 25
    fit = core.fit(X, method=method, n_factors=1, sparsity=10)
    without = core.fit(np.delete(X, 4, axis=1), method=method, n_factors=1, sparsity=10)
    assert np.flatnonzero(~fit.identified).tolist() == [4]
    assert fit.scorer.coefficients[0, 4] == 0
    if method != "lasso":  # it cuts the principal components, in which every series has a say
        np.testing.assert_allclose(fit.factors, without.factors, atol=0.02)
    assert "series 5 on factor 1 (missing on period 11" in fit.warnings[-1].message
    assert warnings_of(X[21:], method=method, n_factors=1, sparsity=10) == {}


def test_commodities_are_offered_only_what_works():
    panel = real("commodities")
    found = warnings_of(panel)
    assert "winsorize to 5" in found["dominated_by_one_series"]
    for useless in "standardize", "false_discovery_rate", "set sparsity", "grid":
        assert useless not in "".join(found.values())
    assert warnings_of(panel, winsorize=5) == {}


def test_the_liras_day_is_named():
    panel = real("fx_ecb")
    message = warnings_of(panel, n_factors=2, sparsity=40)["single_series_period"]
    assert "system: 2021-12-21 (TRY" in message
    assert "winsorize to 5" in message
    assert warnings_of(panel, n_factors=2, sparsity=40, winsorize=5) == {}


def test_a_route_with_one_observation_has_no_loading():
    fit = core.fit(real("flights_nyc"), n_factors=3, sparsity=2)
    assert np.abs(fit.loadings).max() < 40
    assert fit.standard_errors[fit.identified].min() > 1e-6
    assert "EWR_SLC on factor 1 (missing on 2013-03-08" in fit.warnings[-1].message


@pytest.mark.parametrize(("method", "sparsity"), [("lasso", 2), ("refined", 1), ("paper", 1)])
def test_a_loading_that_fits_its_few_periods_exactly_is_not_called_precise(method, sparsity):
    fit = core.fit(real("flights_nyc"), method=method, n_factors=3, sparsity=sparsity, splits=1)
    assert fit.standard_errors[fit.identified].min() > 0.1


def test_the_one_month_yield_does_not_take_a_factor():
    fit = core.fit(real("ust_curve"), n_factors=3, sparsity=166, splits=1)
    assert np.abs(fit.loadings).max() < 4
    assert "1Mo on factor 3 (missing on 1990-07-12" in fit.warnings[-1].message
    covered = real("ust_curve").dropna(subset="1Mo")
    assert "1Mo on factor" not in warnings_of(covered, n_factors=3, sparsity=166, splits=1).get(
        "series_set_aside", ""
    )


def test_two_warnings_with_one_cause_give_one_remedy():
    X = sample().values
    X[10] += 100 * np.random.default_rng(0).standard_normal(50) + 40 * sample().loadings[:, 0]
    found = warnings_of(X, n_factors=1)
    assert "set false_discovery_rate" in found["sparsity_at_boundary"]
    assert "false_discovery_rate" not in found["too_few_selected_periods"]
