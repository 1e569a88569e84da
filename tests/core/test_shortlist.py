"""Iterating on a shortlist of the periods changes no result."""

import numpy as np
import pytest

from sparse_apca import core
from sparse_apca.core.numerics import shortlist
from sparse_apca.core.numerics.arrays import largest


def heavy_tailed(seed, n_series, missing):
    """Whole numbers, so that some periods tie."""
    rng = np.random.default_rng(seed)
    common = rng.standard_t(3, (600, 3)) @ rng.standard_normal((3, n_series))
    X = (common + rng.standard_t(3, common.shape)).round()
    X[300:350] = X[:50]
    return np.where(rng.random(X.shape) < missing, np.nan, X)


@pytest.mark.parametrize("missing", [0, 0.15])
@pytest.mark.parametrize("n_series", [6, 70])
@pytest.mark.parametrize("seed", range(2))
def test_a_fit_is_the_same_on_all_periods(seed, n_series, missing, monkeypatch):
    X, lengths, pick = heavy_tailed(seed, n_series, missing), [], shortlist.Shortlist.pick
    options = {"n_factors": 3, "splits": 3, "grid": [1, 4, 15, 40, 300]}
    monkeypatch.setattr(
        shortlist.Shortlist, "pick", lambda self, rows: lengths.append(len(self.periods)) or pick(self, rows)
    )
    short = core.fit(X, **options)
    assert np.mean(np.array(lengths) < 300) > 0.2
    monkeypatch.setattr(shortlist, "LONGEST_SHARE", 0)
    whole = core.fit(X, **options)
    np.testing.assert_allclose(
        short.sparsity_choice.common.criterion, whole.sparsity_choice.common.criterion, rtol=1e-9
    )
    np.testing.assert_allclose(short.factors, whole.factors, atol=1e-9)
    np.testing.assert_array_equal(short.stability, whole.stability)
    assert short.iterations == whole.iterations


def test_the_earlier_period_wins_a_tie():
    sizes = np.array([[1.0, 3, 3, 3], [4, 1, 2, 3], [0, 0, 5, 0]])
    assert largest(sizes, np.array([2, 2, 3])).tolist() == [[0, 1, 1, 0], [1, 0, 0, 1], [1, 1, 1, 0]]
    assert largest(sizes[0], np.array(1)).tolist() == [0, 1, 0, 0]
