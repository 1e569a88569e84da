"""Forecasts the size of each column's next move from its earlier moves alone.

The forecast blends exponential means of past absolute moves with the long-run mean, as in the long-memory
ARCH model of Zumbach (2004). All columns share one set of weights.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from sparse_apca.core.numerics import lazy_scipy as scipy
from sparse_apca.core.numerics.arrays import Bools, Floats, blocks
from sparse_apca.core.numerics.cells import WIDE

HALF_LIVES = np.array([3.0, 12.0, 48.0, 192.0])
DECAYS = 0.5 ** (1 / HALF_LIVES)
MIN_LONG_RUN_WEIGHT = 0.03
GAP_WEIGHT = 0.15
"""A gap counts as this much of an ordinary move, so that a forecast is never made from a move or two."""
MEAN_SIZE_TO_SD = np.sqrt(np.pi / 2)

_STRIDES_AT_ONCE = 32
_CACHED_CELLS = 2**16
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
        (sample, seen), weights = _sample(sizes, observed), _PRIOR_WEIGHTS
        for _ in range(5):
            sums = _PRIOR_CELLS * np.column_stack([np.eye(len(weights)), _PRIOR_WEIGHTS])
            for part in blocks(sample.shape[1], len(sample), 2**16):
                scaled = sample[:, part] * (seen[part] / (weights @ sample[:-1, part]))
                scaled[-1].clip(0, 8, out=scaled[-1])  # one wild move must not choose the weights
                sums += np.vecdot(scaled[:-1, None], scaled)
            root = np.linalg.cholesky(sums[:, :-1])
            weights = scipy.optimize.nnls(root.T, np.linalg.solve(root, sums[:, -1]))[0]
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
        n_columns, k = sizes.shape[1], len(HALF_LIVES)
        forecasts, past = np.empty(sizes.shape), memory.swapaxes(0, 1)
        # A longer step takes more arithmetic but fewer calls, which is what counts for few columns.
        step = 20 if n_columns >= WIDE else 44
        for part in _cached_parts(len(sizes), n_columns, step):
            length = len(forecasts[part])
            inputs, sums = np.empty((2, 2, k + length, n_columns))
            _weigh(sizes[part], observed[part], out=inputs[:, k:])
            for start in range(0, length, step):
                # A step finds the memory in the rows before its periods, and leaves it in the rows after them.
                n = min(step, length - start)
                inputs[:, start : start + k] = past
                rows = slice(start, start + k + n)
                past = np.matmul(self._step(n), inputs[:, rows], out=sums[:, rows])[:, n:]
            sums[:, :length] += self.weights[-1]
            np.divide(sums[0, :length], sums[1, :length], out=forecasts[part])
        return forecasts, past.swapaxes(0, 1).copy()

    def next(self, memory: Floats) -> Floats:
        """The expected size in the period after those that `memory` holds."""
        sums = np.tensordot(self.weights[:-1], memory, 1) + self.weights[-1]
        return sums[0] / sums[1]

    @property
    def effective_periods(self) -> float:
        """How many equally weighted periods would give a forecast as steady: 1 / Σ kernel²."""
        first = self.weights[:-1] * (1 - DECAYS)
        return float(1 / max(first @ (1 / (1 - np.outer(DECAYS, DECAYS))) @ first, 1e-9))

    def _step(self, n_periods: int) -> Floats:
        """The matrix from the memory and so many periods, to their sums and the memory after them.

        One product with it is far faster than going period by period.
        """
        if n_periods not in self._steps:
            lags, (left, added) = np.arange(n_periods), _fading(n_periods)
            from_past = self.weights[:-1] * DECAYS ** lags[:, None]
            from_block = np.tril((from_past @ (1 - DECAYS))[lags[:, None] - lags - 1], -1)
            self._steps[n_periods] = np.vstack(
                [np.hstack([from_past, from_block]), np.hstack([np.diagflat(left), added])]
            )
        return self._steps[n_periods]

    @cached_property
    def _steps(self) -> dict[int, Floats]:
        return {}


def _cached_parts(n_periods: int, n_columns: int, step: int) -> list[slice]:
    """Whole steps of periods, few enough to stay in the processor's cache."""
    length = step * max(_CACHED_CELLS // (2 * step * n_columns), 1)
    return [slice(start, start + length) for start in range(0, n_periods, length)]


def _weigh(sizes: Floats, observed: Bools, out: Floats) -> Floats:
    """The weighted sizes, and then their weights: 2 × periods × columns."""
    gaps = np.flatnonzero(~observed)
    for half, values in zip(out, (sizes, 1), strict=True):
        half[:] = values
        half.reshape(-1)[gaps] = GAP_WEIGHT
    return out


@lru_cache(maxsize=128)
def _fading(n_periods: int) -> tuple[Floats, Floats]:
    """After so many periods: what is left of each exponential mean, and what each of the periods adds to it."""
    powers = DECAYS[:, None] ** np.arange(n_periods, -1, -1)
    return powers[:, :1], powers[:, 1:] * (1 - DECAYS[:, None])


def _sample(sizes: Floats, observed: Bools) -> tuple[Floats, Floats]:
    """Rows of the five means and of the size that followed them, and a row that is one where that size counts.

    They are from evenly spaced periods, so that the order of the columns plays no part.
    """
    n_periods, n_columns = sizes.shape
    wanted = max(_FITTED_CELLS // n_columns, min(_MIN_FITTED_PERIODS, n_periods // 8), 1)
    stride = max(-(-n_periods // min(wanted, 1500)), 1)
    # A stride that divides a week or a day would see one weekday or one hour only.
    while stride > 4 and np.gcd(stride, 2 * 3 * 5 * 7) > 1:
        stride += 1
    sample = np.empty((len(HALF_LIVES) + 2, *sizes[::stride].shape))
    _means_at(stride, sizes, observed, out=sample[:-2])
    sample[-2], sample[-1] = 1, np.where(observed[::stride], sizes[::stride], 0)
    return sample.reshape(len(sample), -1), observed[::stride].astype(np.float64).ravel()


def _means_at(stride: int, sizes: Floats, observed: Bools, out: Floats) -> None:
    """The exponential means before every `stride`th period, as half-lives × those periods × columns."""
    n_strides, n_columns = (len(sizes) - 1) // stride, sizes.shape[1]
    step = min(max(_CACHED_CELLS // (2 * stride * n_columns), 1), _STRIDES_AT_ONCE)
    (left, added), lags = _fading(stride), np.arange(step + 1)
    fading = np.tril(left[..., None] ** np.abs(lags[:, None] - lags))[:, 1:]
    # For sizes and weights, and for each half-life: the memory, and then what each stride adds to it.
    gains = np.ones((2, len(HALF_LIVES), step + 1, n_columns))
    out[:, 0] = 1
    for start in range(0, n_strides, step):
        n = min(step, n_strides - start)
        rows = slice(start * stride, (start + n) * stride)
        weighted = _weigh(sizes[rows], observed[rows], out=np.empty((2, n * stride, n_columns)))
        np.matmul(added, weighted.reshape(2, n, stride, -1), out=gains[:, :, 1 : n + 1].swapaxes(1, 2))
        sums = fading[:, :n, : n + 1] @ gains[:, :, : n + 1]
        gains[:, :, 0] = sums[:, :, -1]
        np.divide(sums[0], sums[1], out=out[:, start + 1 : start + n + 1])
