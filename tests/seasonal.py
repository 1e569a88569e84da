"""Simulated amounts that follow the calendar."""

from dataclasses import replace

import numpy as np

from sparse_apca.panel.panel import Panel


def seasonal(step, n_periods, n_series=8, seed=0, start="2018-01-01", hours_ahead=0):
    """Each series has its own level and strength of the day, the week and the year, and 4% of noise.

    `step` is h, D, W or M. `hours_ahead` is how far the people's clock is ahead of the labels, in each period.
    """
    rng, count = np.random.default_rng(seed), np.arange(n_periods)
    times = np.datetime64(start, step.replace("W", "D")) + count * (7 if step == "W" else 1)
    days = times.astype("M8[h]").astype(float) / 24 + np.divide(hours_ahead, 24)
    pattern = 0.2 * np.cos(2 * np.pi * days / 365.25)
    if step in "hD":
        pattern += np.take([0, 0.03, 0.05, 0.03, 0, -0.4, -0.7], (days.astype(int) + 3) % 7)
    if step == "h":
        pattern += 0.6 * np.sin(2 * np.pi * (days - 0.3)) + 0.5 * (np.abs(days % 1 * 24 - 8) < 0.9)
    if step == "M":
        pattern += 0.3 * (times.astype(int) % 12 == 11)
    noise = rng.normal(0, 0.02, (n_periods, 1)) + rng.normal(0, 0.035, (n_periods, n_series))
    values = rng.uniform(500, 5000, n_series) * np.exp(
        np.outer(pattern, rng.uniform(0.7, 1.3, n_series)) + noise
    )
    index = times.astype("M8[s]" if step == "h" else times.dtype).astype(str).tolist()
    return Panel(index, [f"s{at}" for at in range(n_series)], values)


def scaled(panel, rows, factor):
    """A copy with some rows multiplied."""
    values = panel.values.copy()
    values[rows] *= factor
    return replace(panel, values=values)
