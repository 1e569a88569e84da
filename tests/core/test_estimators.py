import sys
from types import SimpleNamespace
from typing import Literal

import numpy as np
import pandas as pd
import polars as pl
import pytest

from sparse_apca import core
from sparse_apca.core.estimators import principal_components, table
from sparse_apca.core.estimators.estimate import Estimate
from sparse_apca.core.estimators.pipeline import PipelineEstimator
from sparse_apca.core.numerics.arrays import as_factors
from sparse_apca.core.selection import cross_validation
from tests.panels import sample


class Signs(PipelineEstimator):
    options = frozenset({"n_factors"})

    def estimate(self, cells, dense, sparsities, options):
        return Estimate.from_factors(cells, as_factors(np.sign(dense.factors)))


def test_a_new_estimator_is_one_module_and_one_name(monkeypatch):
    monkeypatch.setitem(sys.modules, f"{table.__package__}.signs", SimpleNamespace(ESTIMATOR=Signs()))
    monkeypatch.setattr(table, "Method", Literal["signs"])
    X = sample().values
    fit = core.fit(X, method="signs", n_factors=1)
    np.testing.assert_allclose(np.abs(fit.factors), 1)
    assert core.load_scorer(*fit.scorer.stored()).score(X).scored.all()
    with pytest.raises(core.FitError, match="winsorize must be left out with method 'signs'"):
        core.fit(X, method="signs", winsorize=5)


def test_a_stored_scorer_of_an_unknown_method_is_refused():
    with pytest.raises(core.FitError, match="method must be one of"):
        core.load_scorer({"method": "noise"}, {})


@pytest.mark.parametrize(
    "options",
    [
        {"alert_rate": 0.05},
        {"groups": ["a", None]},
        {"false_discovery_rate": 0.1, "method": "dense"},
        {"sparsity": 3, "false_discovery_rate": 0.1},
        {"grid": [3], "false_discovery_rate": 0.1},
        {"false_discovery_rate": 1.0},
    ],
)
def test_an_option_that_does_not_apply_is_refused(options):
    with pytest.raises(core.FitError, match=f"^{next(iter(options))} must be"):
        core.Options(**options)


def test_a_frame_gives_its_names_and_its_nullable_gaps():
    X, names = sample("missing").values, [f"s{i}" for i in range(100)]
    expected, frame = core.fit(X, series=names, sparsity=30), pd.DataFrame(X, columns=names)
    for given in frame.astype("Float64"), pl.DataFrame(X, schema=names).fill_nan(None):
        found = core.fit(given, sparsity=30)
        np.testing.assert_allclose(found.factors, expected.factors)
        np.testing.assert_array_equal(found.stability, expected.stability)


@pytest.mark.parametrize("method", ["paper", "refined", "lasso", "dense"])
def test_any_period_splits_into_its_common_part_in_the_panels_units(method):
    drawn = sample()
    X, rows = 100 * drawn.values, np.arange(200)
    X[3, 5] = np.nan
    common, standardized = core.fit(X, method=method, standardize=True).scorer.decompose(X, rows)
    assert np.isnan(common).sum() == np.isnan(standardized).sum() == 1
    assert np.nanstd(common - 100 * drawn.factors @ drawn.loadings.T) < 30
    assert np.nanmedian(np.abs(standardized)) == pytest.approx(0.6745, rel=0.01)


@pytest.mark.parametrize("design", ["one-factor", "missing"])
def test_preparing_the_halves_in_groups_changes_nothing(design, monkeypatch):
    X = sample(design).values
    together = core.fit(X, splits=7)
    monkeypatch.setattr(cross_validation, "MIN_BATCH_CELLS", 1)
    monkeypatch.setattr(cross_validation, "MIN_HALVES_AT_A_TIME", 1)
    apart = core.fit(X, splits=7)
    np.testing.assert_allclose(
        apart.sparsity_choice.common.criterion, together.sparsity_choice.common.criterion
    )
    np.testing.assert_allclose(apart.stability, together.stability)


def test_counting_factors_with_gaps_stops_at_its_bound(monkeypatch):
    rng = np.random.default_rng(0)
    factors = rng.standard_normal((120, 25)) * 0.8 ** np.arange(25)
    X = factors @ rng.standard_normal((25, 90)) + 1e-4 * rng.standard_normal((120, 90))
    X[0, 0] = np.nan
    assert core.fit(X, method="dense").n_factors == 25
    monkeypatch.setattr(principal_components, "MAX_COUNTING_SWEEPS", 10)
    fit = core.fit(X, method="dense")
    assert len(fit.factor_count.criterion) == 8
    assert "factor_count_cut_short" in [notice.code for notice in fit.warnings]
    assert core.fit(X, method="dense", n_factors=25).warnings == ()
