import numpy as np
import pytest

from sparse_apca import core
from tests.panels import sample


@pytest.mark.parametrize("method", ["paper", "refined", "lasso", "dense"])
@pytest.mark.parametrize(
    "design", ["one-factor-ar", "three-factors-ar", "correlated-loadings", "means", "late-starts"]
)
def test_the_fitted_panel_is_marked_as_the_fit_did(method, design):
    drawn = sample(design)
    sparsity = "auto" if method == "dense" else drawn.sparsity
    fit = core.fit(drawn.values, method=method, sparsity=sparsity, standardize=design == "means", splits=1)
    found, support = fit.scorer.score(drawn.values), fit.factors != 0
    assert (found.active == support).all(1).mean() >= 0.99
    assert (np.sign(found.scores) == np.sign(fit.factors))[support].mean() >= 0.99
    if method != "lasso":
        assert np.median(np.abs(found.scores - fit.factors)[support]) < 0.01


@pytest.mark.parametrize("method", ["paper", "refined", "lasso"])
def test_new_periods_with_half_the_series_absent(method):
    drawn = sample(n_periods=400, n_series=100, keep_largest=True)
    truth = np.abs(drawn.factors[300:, 0])
    fit = core.fit(drawn.values[:300], method=method, sparsity=int(np.count_nonzero(drawn.factors[:300])))
    new = drawn.values[300:].copy()
    new[:, ::2] = np.nan
    together = fit.scorer.score(new)
    alone = np.array([fit.scorer.score(row[None]).active[0, 0] for row in new])
    for active in together.active[:, 0], alone:
        assert active[truth > np.median(truth[truth > 0])].all()
        assert not active[truth == 0].any()
    np.testing.assert_allclose(together.thresholds, fit.scorer.thresholds[0], rtol=0.01)


def test_an_empty_period_has_no_score():
    fit = core.fit(sample().values)
    found = fit.scorer.score(np.full((1, 50), np.nan))
    assert not found.scored.any()
    assert not found.active.any()
