import numpy as np
import pytest
import statsmodels.api as sm

from sparse_apca import core
from sparse_apca.core.simulation.trials import loading_errors
from tests.panels import sample


def small(design):
    return sample(design, n_periods=150, n_series=14, noise="ar", keep_largest=True).values


def statsmodels_fit(y, design, observed, lags):
    if lags is None:
        return sm.OLS(y[observed], design[observed]).fit()
    # Rows of zeros keep the distance in time across a gap.
    model = sm.OLS(np.where(observed, y, 0), design * observed[:, None])
    return model.fit(cov_type="HAC", cov_kwds={"maxlags": lags, "use_correction": False})


@pytest.mark.parametrize("kind", ["iid", "hac"])
@pytest.mark.parametrize("design", ["three-factors", "missing", "late-starts"])
@pytest.mark.parametrize("method", ["paper", "dense", "lasso"])
def test_against_statsmodels(kind, design, method):
    X = small(design)
    fit = core.fit(
        X, n_factors=3, sparsity="auto" if method == "dense" else 50, method=method, standard_errors=kind
    )
    for i, y in enumerate((X - np.nanmean(X, axis=0)).T):
        expected = statsmodels_fit(y, fit.factors, ~np.isnan(y), fit.hac_lags[i] if kind == "hac" else None)
        np.testing.assert_allclose(fit.loadings[i], expected.params, rtol=1e-7)
        np.testing.assert_allclose(fit.standard_errors[i], expected.bse, rtol=1e-7)
        assert fit.r_squared_sparse[i] == pytest.approx(expected.rsquared)
    assert fit.hac_lags.any() == (kind == "hac")


@pytest.mark.parametrize("kind", ["iid", "hac"])
@pytest.mark.parametrize("design", ["three-factors", "missing"])
def test_refined_errors_are_those_of_its_whitened_regressions(kind, design):
    X = small(design)
    fit = core.fit(X, n_factors=3, sparsity=15, method="refined", standard_errors=kind)
    for i, phi in enumerate(fit.scorer.noise.persistence):
        observed = ~np.isnan(X[:, i])
        both = np.column_stack([np.nan_to_num(X[:, i]), fit.factors, np.ones(len(X))])
        follows = np.r_[False, observed[:-1]][:, None]
        white = np.where(follows, both - phi * np.roll(both, 1, axis=0), both * np.sqrt(1 - phi**2))
        expected = statsmodels_fit(
            white[:, 0], white[:, 1:], observed, fit.hac_lags[i] if kind == "hac" else None
        )
        np.testing.assert_allclose(fit.loadings[i], expected.params[:3], rtol=1e-7)
        np.testing.assert_allclose(fit.standard_errors[i], expected.bse[:3], rtol=1e-7)


def test_the_bandwidth_is_that_of_andrews():
    X = sample("one-factor-ar", n_periods=400, n_series=12).values
    fit = core.fit(X, method="dense", n_factors=1)
    scores = fit.factors * (X - X.mean(0) - fit.factors @ fit.loadings.T)
    rho = (scores[1:] * scores[:-1]).sum(0) / (scores**2).sum(0)
    expected = 1.1447 * (400 * 4 * rho**2 / ((1 - rho) ** 2 * (1 + rho) ** 2)) ** (1 / 3)
    assert fit.hac_lags.tolist() == np.floor(expected).tolist()


def test_intervals_cover():
    found = [loading_errors(sample(seed=seed, n_periods=500, n_series=150)) for seed in range(30)]
    assert 0.93 <= np.mean([one["coverage_iid"] for one in found]) <= 0.97
    assert np.mean([one["coverage_hac"] for one in found]) >= 0.90
