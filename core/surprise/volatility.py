"""Forecasts the size of each column's next move from its earlier moves alone.

The forecast blends exponential means of past absolute moves with the long-run mean, as in the long-memory
ARCH model of Zumbach (2004). All columns share one set of weights.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from sparse_apca.core.numerics import lazy_scipy as scipy
from sparse_apca.core.numerics.arrays import Bools, Floats

HALF_LIVES = np.array([3.0, 12.0, 48.0, 192.0])
DECAYS = 0.5 ** (1 / HALF_LIVES)
MIN_LONG_RUN_WEIGHT = 0.03
GAP_WEIGHT = 0.15
"""A gap counts as this much of an ordinary move, so that a forecast is never made from a move or two."""
MEAN_SIZE_TO_SD = np.sqrt(np.pi / 2)

_STEP = 32
_CACHED_CELLS = 2**15
_FITTED_CELLS = 60_000
_MIN_FITTED_PERIODS = 200
_PRIOR_WEIGHTS = np.array([0.2, 0.35, 0.25, 0.1, 0.1])
_PRIOR_CELLS = 20


def fresh_memory(n_columns: int) -> Floats:
    """The exponential means of a past in which every move had the long-run size.

    The axes are the half-life, then the weighted sizes and their weights, then the column.
    """
    return np.ones((len(HALF_LIVES), 2, n_columns))


@dataclass(frozen=True, eq=False)
class Volatility:
    """v_t = (w_0 + Σ_h w_h·E_h[m·a]) / (w_0 + Σ_h w_h·E_h[m]).

    Here a is a move's size over its column's long-run mean size, m is its weight (1 unless it is missing),
    and E_h is the exponential mean with half-life h over the periods before t.

    Parameters
    ----------
    weights : One per half-life, then that of the long run. They sum to one.
    """

    weights: Floats

    @classmethod
    def fit(cls, sizes: Floats, observed: Bools, prior_periods: int = 0) -> "Volatility":
        """The non-negative weights that minimise Σ log v + a/v, the quasi-likelihood of the sizes.

        Parameters
        ----------
        sizes : Periods × columns of absolute moves, each over its column's mean.
        observed : False where a size is to be ignored.
        prior_periods : The weights are averaged with ones that are usual for markets, which count as so many periods.
        """
        means, targets = _sample(sizes, observed)
        weights = _PRIOR_WEIGHTS
        for _ in range(5):
            forecasts = weights @ means
            # One wild move must not choose the weights.
            scaled, ratios = means / forecasts, np.minimum(targets / forecasts, 8)
            gram = scaled @ scaled.T + _PRIOR_CELLS * np.eye(len(weights))
            root = np.linalg.cholesky(gram)
            cross = scaled @ ratios + _PRIOR_CELLS * _PRIOR_WEIGHTS
            weights = scipy.optimize.nnls(root.T, np.linalg.solve(root, cross))[0]
            weights[-1] = max(weights[-1], MIN_LONG_RUN_WEIGHT * weights.sum())
        trust = len(sizes) / (len(sizes) + prior_periods)
        return cls(trust * weights / weights.sum() + (1 - trust) * _PRIOR_WEIGHTS)

    def forecast(self, sizes: Floats, observed: Bools, memory: Floats) -> tuple[Floats, Floats]:
        """Each period's expected size given the periods before it, and the memory after the last one.

        Parameters
        ----------
        sizes, observed : As for `fit`.
        memory : What `fresh_memory` or an earlier call gave.
        """
        n_columns = sizes.shape[1]
        forecasts, past = np.empty(sizes.shape), memory.reshape(len(HALF_LIVES), -1)
        from_past, from_block = self._kernels
        for part in _cached_parts(len(sizes), n_columns):
            weighted = _weighted(sizes[part], observed[part])
            sums = np.empty(weighted.shape)
            for start in range(0, len(weighted), _STEP):
                block = weighted[start : start + _STEP]
                n = len(block)
                np.add(from_past[:n] @ past, from_block[:n, :n] @ block, out=sums[start : start + n])
                left, added = _fading(n)
                past = left * past + added @ block
            sums += self.weights[-1]
            np.divide(sums[:, :n_columns], sums[:, n_columns:], out=forecasts[part])
        return forecasts, past.reshape(memory.shape)

    def next(self, memory: Floats) -> Floats:
        """The expected size in the period after those that `memory` holds."""
        sums = np.tensordot(self.weights[:-1], memory, 1) + self.weights[-1]
        return sums[0] / sums[1]

    @property
    def effective_periods(self) -> float:
        """How many equally weighted periods would give a forecast as steady: 1 / Σ kernel²."""
        first = self.weights[:-1] * (1 - DECAYS)
        return float(1 / max(first @ (1 / (1 - np.outer(DECAYS, DECAYS))) @ first, 1e-9))

    @cached_property
    def _kernels(self) -> tuple[Floats, Floats]:
        """A block of periods is filtered by two matrix products, far faster than period by period."""
        lags = np.arange(_STEP)
        from_past = self.weights[:-1] * DECAYS ** lags[:, None]
        kernel = from_past @ (1 - DECAYS)
        return from_past, np.tril(kernel[lags[:, None] - lags - 1], -1)


def _cached_parts(n_periods: int, n_columns: int) -> list[slice]:
    """Whole steps of periods, few enough to stay in the processor's cache."""
    length = _STEP * max(_CACHED_CELLS // (2 * _STEP * n_columns), 1)
    return [slice(start, start + length) for start in range(0, n_periods, length)]


def _weighted(sizes: Floats, observed: Bools) -> Floats:
    """The weighted sizes, and beside them their weights."""
    both = np.full((len(sizes), 2, sizes.shape[1]), GAP_WEIGHT)
    np.copyto(both[:, 0], sizes, where=observed)
    np.copyto(both[:, 1], 1.0, where=observed)
    return both.reshape(len(sizes), -1)


@lru_cache(maxsize=128)
def _fading(n_periods: int) -> tuple[Floats, Floats]:
    """After so many periods: what is left of each exponential mean, and what each of the periods adds to it."""
    powers = DECAYS[:, None] ** np.arange(n_periods, -1, -1)
    return powers[:, :1], powers[:, 1:] * (1 - DECAYS[:, None])


def _sample(sizes: Floats, observed: Bools) -> tuple[Floats, Floats]:
    """The five means and the size that followed them, in evenly spaced periods. Column order plays no part."""
    n_periods, n_columns = sizes.shape
    wanted = max(_FITTED_CELLS // n_columns, min(_MIN_FITTED_PERIODS, n_periods // 8), 1)
    stride = max(-(-n_periods // min(wanted, 1500)), 1)
    # A stride that divides a week or a day would see one weekday or one hour only.
    while stride > 4 and np.gcd(stride, 2 * 3 * 5 * 7) > 1:
        stride += 1
    sums, seen = _sums_at(stride, sizes, observed), observed[::stride]
    means = np.ones((len(HALF_LIVES) + 1, np.count_nonzero(seen)))
    for mean, of_half_life in zip(means, sums, strict=False):
        mean[:] = (of_half_life[:, :n_columns] / of_half_life[:, n_columns:])[seen]
    return means, sizes[::stride][seen]


def _sums_at(stride: int, sizes: Floats, observed: Bools) -> Floats:
    """The memory before every `stride`th period, as half-lives × those periods × `_weighted`'s columns."""
    n_strides, width = (len(sizes) - 1) // stride, 2 * sizes.shape[1]
    sums = np.ones((len(HALF_LIVES), n_strides + 1, width))
    left, added = _fading(stride)
    step = min(max(_CACHED_CELLS // (stride * width), 1), _STEP)
    lags = np.arange(step)
    from_past = left ** (lags + 1)
    from_block = np.tril(left[..., None] ** np.abs(lags[:, None] - lags))
    for start in range(0, n_strides, step):
        n = min(step, n_strides - start)
        rows = slice(start * stride, (start + n) * stride)
        gains = added @ _weighted(sizes[rows], observed[rows]).reshape(n, stride, width)
        block = np.matmul(from_block[:, :n, :n], gains.swapaxes(0, 1), out=sums[:, start + 1 : start + n + 1])
        block += from_past[:, :n, None] * sums[:, start, None]
    return sums
