"""Simulated panels with changing volatility and five sectors, for the surprise method and monitors."""

import numpy as np


def stormy(n_periods=900, n_series=40, seed=0):
    """Normal surprises only. Series i is in sector i % 5, and the middle of the sample is a storm."""
    rng = np.random.default_rng(seed)
    storm = 1 + 3 * np.exp(-(((np.arange(n_periods) / n_periods - 0.5) / 0.08) ** 2))
    sectors = rng.normal(0, 0.7, (n_periods, 5))[:, np.arange(n_series) % 5]
    moves = rng.normal(size=(n_periods, 1)) + sectors + rng.normal(size=(n_periods, n_series))
    return 0.01 * moves * storm[:, None]


def shocked(n_periods=900, n_series=40, seed=0):
    """The market falls at 150, sector 1 at 250, and at 750 sector 2 rises as sector 3 falls."""
    values = stormy(n_periods, n_series, seed)
    values[150] -= 0.09
    values[250, 1::5] -= 0.09
    values[750, 2::5] += 0.07
    values[750, 3::5] -= 0.07
    return values
