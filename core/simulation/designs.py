"""The paper's designs (sections 4.1 and 4.2), and variants that break its assumptions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from sparse_apca.core.errors import FitError
from sparse_apca.core.numerics.arrays import Floats, as_factors, largest, unit


@dataclass(frozen=True)
class Design:
    """A recipe for simulated panels.

    Parameters
    ----------
    description : What sets it apart, in a few words.
    n_periods, n_series, n_factors : T, N and r.
    noise : Independent, autocorrelated, or of a different size in each series.
    correlated_loadings : Draw loadings around one, so that the factors are alike.
    means : Give each series a mean.
    gaps : Remove cells at random, or let half of the series start late.
    keep_largest : Each factor keeps its largest values, not random periods.
    sparsity : How many periods each factor has. By default T/10.
    """

    description: str
    n_periods: int
    n_series: int
    n_factors: int
    noise: Literal["iid", "ar", "uneven"] = "iid"
    correlated_loadings: bool = False
    means: bool = False
    gaps: Literal["random", "late"] | None = None
    keep_largest: bool = False
    sparsity: Sequence[int] | None = None


@dataclass(frozen=True, eq=False)
class Sample:
    """A simulated panel, and the truth behind it.

    Parameters
    ----------
    values : T × N, with NaN for gaps.
    factors : T × r.
    loadings : N × r.
    """

    values: Floats
    factors: Floats
    loadings: Floats

    @property
    def sparsity(self) -> list[int]:
        """How many periods each true factor has."""
        return np.count_nonzero(self.factors, axis=0).tolist()


_ONE = Design("one factor, iid noise", 200, 50, 1)
_THREE = Design("three factors, iid noise", 300, 100, 3)
DESIGNS = {
    "one-factor": _ONE,
    "one-factor-ar": replace(_ONE, description="one factor, AR noise", noise="ar"),
    "three-factors": _THREE,
    "three-factors-ar": replace(_THREE, description="three factors, AR noise", noise="ar"),
    "uneven-noise": replace(_THREE, description="noise sd exp(0.6·z) per series", noise="uneven"),
    "correlated-loadings": replace(_THREE, description="loadings 1 + 0.8·z", correlated_loadings=True),
    "means": replace(_THREE, description="a mean of 5·z per series", means=True),
    "missing": replace(_THREE, description="20% of cells missing", gaps="random"),
    "late-starts": replace(_THREE, description="half the series start late", gaps="late"),
}


def simulate(design: Design, rng: np.random.Generator) -> Sample:
    """Draw one panel, X = FΛ' + e."""
    shape = design.n_periods, design.n_series
    factors, loadings = _factors(design, rng), _loadings(design, rng)
    values = factors @ loadings.T + _noise(design, rng)
    if design.means:
        values += 5 * rng.standard_normal(design.n_series)
    if design.gaps == "random":
        values[rng.random(shape) < 0.2] = np.nan
    if design.gaps == "late":
        starts = rng.integers(design.n_periods // 10, 2 * design.n_periods // 3 + 1, design.n_series)
        is_late = rng.permutation(design.n_series) < design.n_series // 2
        values[np.arange(design.n_periods)[:, None] < starts * is_late] = np.nan
    return Sample(values, factors, loadings)


def _factors(design: Design, rng: np.random.Generator) -> Floats:
    n_periods, n_factors = design.n_periods, design.n_factors
    sparsity = list(design.sparsity or [max(n_periods // 10, 1)] * n_factors)
    if len(sparsity) != n_factors or min(sparsity) < 1 or sum(sparsity) > n_periods:
        raise FitError(
            "invalid_design",
            f"The design needs {n_factors} positive sparsities that add up to at most {n_periods} periods.",
        )
    dense = _autoregressions(np.array([0.5, -0.6, 0.7][:n_factors]), n_periods, rng).T
    priority = np.abs(dense) if design.keep_largest else rng.random(dense.shape)
    free = np.ones(n_periods, dtype=bool)
    for j, count in enumerate(sparsity):  # no two factors share a date
        support = largest(priority[j] * free, np.array(count))
        dense[j] *= support
        free &= ~support
    return as_factors(dense).T


def _loadings(design: Design, rng: np.random.Generator) -> Floats:
    shape = design.n_series, design.n_factors
    if design.correlated_loadings:
        return 1 + 0.8 * rng.standard_normal(shape)
    drawn = rng.uniform(-2, 2, shape)
    directions = unit(drawn.T).T if design.n_factors == 1 else np.linalg.svd(drawn, full_matrices=False)[0]
    return directions * np.sqrt(design.n_series) * np.arange(design.n_factors, 0, -1)


def _noise(design: Design, rng: np.random.Generator) -> Floats:
    n_series = design.n_series
    if design.noise == "ar":
        persistence = rng.uniform(0.5, 0.9, n_series) * rng.choice([-1, 1], n_series)
        return _autoregressions(persistence, design.n_periods, rng)
    noise = rng.standard_normal((design.n_periods, n_series))
    return noise * np.exp(0.6 * rng.standard_normal(n_series)) if design.noise == "uneven" else noise


def _autoregressions(persistence: Floats, n_periods: int, rng: np.random.Generator) -> Floats:
    """Stationary AR(1) series with unit innovations, one per column."""
    values = rng.standard_normal((n_periods, len(persistence)))
    values[0] /= np.sqrt(1 - persistence**2)
    for t in range(1, n_periods):
        values[t] += persistence * values[t - 1]
    return values
