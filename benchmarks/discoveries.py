"""How often a period that is selected by its q-value is false, and how many true periods are found."""

from dataclasses import replace

import numpy as np

from sparse_apca import core
from sparse_apca.core.simulation.accuracy import matched
from sparse_apca.core.simulation.designs import DESIGNS, Sample, simulate

RATE = 0.1
DRAWS = 200
ONE = DESIGNS["one-factor"]
LONGER = replace(ONE, n_periods=300)


def gaussian(rng, shape):
    return rng.standard_normal(shape)


def heavy_cells(rng, shape):
    """Each cell has its own t law with 4 degrees of freedom, and unit variance."""
    return rng.standard_t(4, shape) / np.sqrt(2)


def heavy_periods(rng, shape):
    """The same law, but all series share each period's scale."""
    return gaussian(rng, shape) * np.sqrt(2 / rng.chisquare(4, (shape[0], 1)))


def garch(rng, shape, *, shared=False):
    """GARCH(1, 1) with α = 0.1 and β = 0.85: one volatility per series, or one for all."""
    values, variance = gaussian(rng, shape), 1.0
    for row in values:
        row *= np.sqrt(variance)
        variance = 0.05 + 0.1 * (row[0] if shared else row) ** 2 + 0.85 * variance
    return values


def with_noise(noise, strength=1.0):
    """The paper's one factor on 300 periods and 50 series, at some share of its strength."""

    def draw(rng):
        drawn = simulate(LONGER, rng)
        factors = drawn.factors * strength
        return Sample(factors @ drawn.loadings.T + noise(rng, drawn.values.shape), factors, drawn.loadings)

    return draw


def papers(name):
    return lambda rng: simulate(DESIGNS[name], rng)


def everyday_factor(rng, shape):
    """Gaussian, with a strong common factor that moves in every period."""
    return gaussian(rng, shape) + np.outer(gaussian(rng, shape[0]), rng.uniform(0.5, 1.5, shape[1]))


def late_starts(noise):
    def draw(rng, shape):
        starts = rng.integers(0, 0.8 * shape[0], shape[1]) * (np.arange(shape[1]) >= 3)
        return np.where(np.arange(shape[0])[:, None] < starts, np.nan, noise(rng, shape))

    return draw


def shared_garch(rng, shape):
    return garch(rng, shape, shared=True)


WITH_FACTORS = {
    **{name: papers(name) for name in ("one-factor", "one-factor-ar", "three-factors", "three-factors-ar")},
    **{name: papers(name) for name in ("missing", "late-starts")},
    "0.3 of the strength": with_noise(gaussian, 0.3),
    "t(4) per cell": with_noise(heavy_cells),
    "GARCH per series": with_noise(garch),
    "t(4) per period": with_noise(heavy_periods),
    "one GARCH for all": with_noise(shared_garch),
}
WITHOUT = {
    "Gaussian": (gaussian, "auto"),
    "Gaussian, three factors asked": (gaussian, 3),
    "Gaussian, late starts": (late_starts(gaussian), "auto"),
    "Gaussian everyday factor": (everyday_factor, "auto"),
    "the same, late starts": (late_starts(everyday_factor), "auto"),
    "t(4) per cell": (heavy_cells, "auto"),
    "GARCH per series": (garch, "auto"),
    "t(4) per period": (heavy_periods, "auto"),
    "one GARCH for all": (shared_garch, "auto"),
}


def shares(fit, drawn):
    """The share of the selected periods that are false, and the share of the true ones that are found."""
    selected, true = matched(fit.factors, drawn.factors) != 0, drawn.factors != 0
    return (selected & ~true).sum() / max(selected.sum(), 1), (selected & true).sum() / true.sum()


def with_factors(draw, draws):
    """One row per draw: the false share, the share found, and the share that cross-validation finds."""
    rows = []
    for seed in range(draws):
        drawn = draw(np.random.default_rng(seed))
        n_factors = drawn.factors.shape[1]
        by_q_value = core.fit(drawn.values, n_factors=n_factors, false_discovery_rate=RATE, splits=1)
        # Cross-validation is far slower, and varies less.
        by_error = shares(core.fit(drawn.values, n_factors=n_factors), drawn)[1] if seed % 10 == 0 else np.nan
        rows.append([*shares(by_q_value, drawn), by_error])
    return np.array(rows)


def without_factors(noise, n_factors, draws):
    """One row per draw: whether any period is selected by q-value, and whether a default fit warns."""
    rows = []
    for seed in range(draws):
        values = noise(np.random.default_rng(seed), (300, 50))
        selected = core.fit(values, n_factors=n_factors, false_discovery_rate=RATE, splits=1).factors.any()
        warnings = core.fit(values, n_factors=n_factors, splits=2).warnings
        rows.append([selected, any(notice.code == "not_sparse" for notice in warnings)])
    return np.array(rows, dtype=float)


def run(subject=None, draws=DRAWS):
    """at a rate of 0.1. Targets: a false share up to 0.1, 85% found on one-factor, 90% of Gaussian panels warned"""
    print(f"  {'with factors':32}{'false share':>16}{'found':>8}{'by cross-validation':>21}")
    for name, draw in WITH_FACTORS.items():
        rows = with_factors(draw, draws)
        (false, found, by_error), error = np.nanmean(rows, axis=0), rows[:, 0].std() / np.sqrt(draws)
        print(f"  {name:32}{false:8.3f} ± {error:.3f}{found:8.0%}{by_error:21.0%}", flush=True)
    print(f"  {'with no sparse factor':32}{'false share':>16}{'not_sparse':>12}")
    for name, (noise, n_factors) in WITHOUT.items():
        rows = without_factors(noise, n_factors, draws)
        (false, warned), error = rows.mean(0), rows[:, 0].std() / np.sqrt(draws)
        print(f"  {name:32}{false:8.3f} ± {error:.3f}{warned:12.0%}", flush=True)


if __name__ == "__main__":
    run()
