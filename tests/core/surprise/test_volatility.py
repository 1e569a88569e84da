import numpy as np
import pytest

from sparse_apca.core.surprise.groups import group_moves
from sparse_apca.core.surprise.rarity import Rarity
from sparse_apca.core.surprise.volatility import DECAYS, GAP_WEIGHT, Volatility, fresh_memory


@pytest.mark.parametrize("n_columns", [3, 1000])
def test_the_forecast_is_the_plain_recursion(n_columns):
    rng = np.random.default_rng(0)
    sizes, observed = rng.exponential(size=(101, n_columns)), rng.random((101, n_columns)) > 0.2
    weights = np.array([0.1, 0.3, 0.2, 0.3, 0.1])
    sums, masses, expected = np.ones((4, n_columns)), np.ones((4, n_columns)), []
    for size, seen in zip(sizes, observed, strict=True):
        expected.append((weights[:4] @ sums + weights[4]) / (weights[:4] @ masses + weights[4]))
        sums += (1 - DECAYS[:, None]) * (np.where(seen, size, GAP_WEIGHT) - sums)
        masses += (1 - DECAYS[:, None]) * (np.where(seen, 1, GAP_WEIGHT) - masses)
    volatility = Volatility(weights)
    forecasts, memory = volatility.forecast(sizes[:100], observed[:100], fresh_memory(n_columns))
    np.testing.assert_allclose(forecasts, expected[:100], rtol=1e-12)
    assert volatility.next(memory) == pytest.approx(expected[100])


def test_the_weights_follow_how_fast_volatility_changes():
    steady = np.random.default_rng(0).exponential(size=(1000, 20))
    changing = steady * np.exp(np.sin(np.arange(1000) / 20))[:, None]
    observed = np.ones(steady.shape, dtype=bool)
    assert Volatility.fit(steady, observed).weights[:2].sum() < 0.1
    assert Volatility.fit(changing / changing.mean(0), observed).weights[:2].sum() > 0.7


@pytest.mark.parametrize("shape", [(300, 5), (2000, 400)])
def test_the_weights_ignore_sizes_that_are_not_observed(shape):
    rng = np.random.default_rng(0)
    sizes, observed = rng.exponential(size=shape), rng.random(shape) > 0.2
    plain, hidden = (Volatility.fit(one, observed) for one in (sizes, np.where(observed, sizes, np.nan)))
    np.testing.assert_array_equal(plain.weights, hidden.weights)


def test_rarity_is_a_rank_and_goes_on_falling_past_the_sample():
    ordered = np.sort(np.random.default_rng(0).exponential(size=500))
    rarity = Rarity(ordered)
    assert rarity.of(ordered) == pytest.approx(np.arange(500, 0, -1) / 500)
    beyond = rarity.of(ordered[-1] + np.array([0.1, 2, 1e9]))
    assert 1 / 500 > beyond[0] > beyond[1] > beyond[2] > 0
    assert rarity.level(0.01) == pytest.approx(ordered[-5])


def test_a_group_moves_by_its_median_and_never_by_one_series():
    residuals = np.array([[9.0, 1, 2, 3, 50, 7], [9, -1, -2, -3, -4, 7], [9, 9, 2, 3, 4, 7]])
    observed = np.ones(residuals.shape, dtype=bool)
    observed[2, 1] = False
    medians, seen = group_moves(residuals, observed, np.array([0, 0, 1, 1, 1, -1]))
    assert medians.tolist() == [[1, 3], [0, -3], [0, 3]]
    assert seen[2].tolist() == [0, 1]
