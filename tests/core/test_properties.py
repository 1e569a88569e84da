"""What must hold for any panel."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from sparse_apca import core
from tests.panels import sample

METHODS = "paper", "refined", "lasso", "dense"
every_method = pytest.mark.parametrize("method", METHODS)
full_and_gapped = pytest.mark.parametrize("design", ["three-factors-ar", "missing"])


def panel(design):
    return sample(design, n_periods=120, n_series=30).values


@pytest.mark.parametrize("shape", [(80, 20), (20, 80)])
def test_full_sparsity_and_the_dense_method_are_pca(shape):
    X = sample("three-factors", n_periods=shape[0], n_series=shape[1]).values
    components = np.linalg.svd(X - X.mean(0))[0][:, :3] * np.sqrt(len(X))
    for fit in core.fit(X, n_factors=3, sparsity=len(X)), core.fit(X, n_factors=3, method="dense"):
        np.testing.assert_allclose(np.abs(fit.factors), np.abs(components), atol=1e-8)
        np.testing.assert_allclose(fit.r_squared_sparse, fit.r_squared_dense)
        assert fit.sparsity == (len(X),) * 3


@every_method
@full_and_gapped
@pytest.mark.parametrize(("scale", "criterion"), [(1e-15, "ic"), (1e12, "pc"), (1e-120, "pc"), (1e120, "ic")])
def test_units_change_only_the_loadings(method, design, scale, criterion):
    X = panel(design)
    plain, scaled = (core.fit(X * unit, method=method, criterion=criterion, splits=3) for unit in (1, scale))
    np.testing.assert_allclose(scaled.factors, plain.factors, atol=1e-7)
    np.testing.assert_allclose(scaled.loadings / scale, plain.loadings, atol=1e-7)
    np.testing.assert_allclose(scaled.standard_errors / scale, plain.standard_errors, atol=1e-7)


@every_method
@full_and_gapped
@pytest.mark.parametrize("has_names", [True, False])
def test_column_order_changes_nothing(method, design, has_names):
    X, order = panel(design), np.random.default_rng(1).permutation(30)
    names = np.array([f"S{i}" for i in range(30)])
    plain, shuffled = (
        core.fit(
            X[:, columns], series=names[columns].tolist() if has_names else None, method=method, splits=3
        )
        for columns in (np.arange(30), order)
    )
    np.testing.assert_allclose(shuffled.factors, plain.factors, atol=1e-7)
    np.testing.assert_allclose(shuffled.loadings, plain.loadings[order], atol=1e-7)
    np.testing.assert_array_equal(shuffled.stability, plain.stability)


@full_and_gapped
def test_a_rerun_is_identical_and_the_input_is_untouched(design):
    X = panel(design)
    X.flags.writeable = False
    first, second, other = core.fit(X), core.fit(X), core.fit(X, seed=1)
    np.testing.assert_array_equal(first.factors, second.factors)
    np.testing.assert_array_equal(
        first.sparsity_choice.common.criterion, second.sparsity_choice.common.criterion
    )
    assert (first.sparsity_choice.train_sets != other.sparsity_choice.train_sets).any()


@pytest.mark.parametrize("method", ["paper", "lasso"])
def test_the_earlier_period_wins_a_tie(method):
    factor = np.tile([0.1, 3, -3, 0.2, 3], 9)
    X = np.outer(factor, np.random.default_rng(0).uniform(0.5, 2, 11))
    fit = core.fit(X, n_factors=1, sparsity=4, center=False, method=method)
    assert np.flatnonzero(fit.factors).tolist() == [1, 2, 4, 6]


@every_method
def test_loadings_sum_to_zero_or_more(method):
    X = panel("three-factors-ar")
    fit, mirrored = core.fit(X, method=method), core.fit(-X, method=method)
    assert (fit.loadings.sum(0) >= 0).all()
    np.testing.assert_allclose(mirrored.factors, -fit.factors, atol=1e-8)
    np.testing.assert_allclose((fit.factors**2).mean(0), 1)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_largest_loading_is_positive_when_they_cancel(sign):
    X = sign * np.outer(np.random.default_rng(0).standard_normal(30), [1, 1, -3, 1])
    assert np.sign(core.fit(X, sparsity=5).loadings[:, 0]).tolist() == [-1, -1, 1, -1]


def test_the_result_is_frozen():
    fit = core.fit(sample().values)
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.sparsity = (1,)
    with pytest.raises(ValueError, match="read-only"):
        fit.factors[0] = 1


def test_a_noiseless_panel_gives_its_rank_and_its_sparsity():
    drawn = sample("three-factors", keep_largest=True)
    fit = core.fit(drawn.factors @ drawn.loadings.T, center=False)
    assert fit.sparsity == (30, 30, 30)
    np.testing.assert_allclose(np.abs(fit.factors), np.abs(drawn.factors), atol=1e-8)


def test_progress_only_rises():
    fractions = []
    core.fit(
        panel("three-factors-ar"), per_factor=True, progress=lambda _, fraction: fractions.append(fraction)
    )
    assert len(fractions) > 5
    assert fractions == sorted(fractions)
    assert 0 <= fractions[0] < fractions[-1] <= 1


@settings(max_examples=300)
@given(
    arrays(
        float,
        st.tuples(st.integers(3, 14), st.integers(2, 9)),
        elements=st.sampled_from([0, 1, -1, 2.5, 1e6, np.nan]),
    ),
    st.sampled_from(METHODS),
    st.sampled_from(["auto", 1, 2, 3]),
    st.sampled_from(["auto", 1, 3]),
    st.fixed_dictionaries(
        {"center": st.booleans(), "standardize": st.booleans(), "per_factor": st.booleans()}
    ),
    st.sampled_from([None, 2.0]),
)
def test_a_degenerate_panel_gives_finite_numbers_or_a_clear_error(X, method, n_factors, sparsity, flags, cap):
    sparsity = "auto" if method == "dense" else sparsity
    try:
        fit = core.fit(
            X, method=method, n_factors=n_factors, sparsity=sparsity, splits=2, winsorize=cap, **flags
        )
    except core.FitError as error:
        refusal = error.code
    else:
        refusal = None
        numbers = [value for value in vars(fit).values() if isinstance(value, np.ndarray)]
        numbers += [
            *fit.scorer.score(X),
            *([fit.sparsity_choice.common.criterion] if fit.sparsity_choice else []),
        ]
        assert all(np.isfinite(array).all() for array in numbers)
        assert fit.explained_variance.sum() <= 1 + 1e-9
        np.testing.assert_allclose((fit.factors**2).mean(0), 1)
    assert refusal in (None, "too_few_series", "too_many_factors")
