"""Cheap approximations of the error at every sparsity at once. They tell the exact search where to look."""

import numpy as np

from sparse_apca.core.estimators.principal_components import DenseFit
from sparse_apca.core.estimators.thresholding import quartimax
from sparse_apca.core.numerics.arrays import Floats, Ints, blocks, divide
from sparse_apca.core.numerics.cells import Cells

RUN = 8
"""So many periods are summed at once by a triangular product, which is faster than `np.cumsum` down a panel."""
_TRIANGLE = np.tri(64)
"""Its corners serve for a run's periods, and for the runs themselves where they are few."""


def explained_along(cells: Cells, periods: Ints, factor: Floats, series: Ints) -> Floats:
    """What a factor explains of some series as its periods are added one by one: Σ_i (Σ f·x_i)² / Σ m_i·f².

    Parameters
    ----------
    periods : The periods, in the order in which they are added.
    factor : T values.
    series : The positions of the series to sum over.
    """
    padding = -len(periods) % RUN
    runs = np.pad(periods, (0, padding)).reshape(-1, RUN)
    values = np.pad(factor[periods], (0, padding)).reshape(-1, RUN)
    explained, cross, weight = np.empty(runs.shape), np.zeros(len(series)), np.zeros(len(series))
    for part in blocks(len(runs), RUN * cells.n_series, 2**16):
        crosses = _running_sums(values[part], _pick(cells.values, runs[part], series), cross)
        if cells.has_gaps:
            weights = _running_sums(values[part] ** 2, _pick(cells.observed, runs[part], series), weight)
            weights += 1e-300  # a series that is not yet seen has no cross either
            explained[part] = np.vecdot(crosses, np.divide(crosses, weights, out=weights))
        else:
            explained[part] = np.vecdot(crosses, crosses)
    found = explained.ravel()[: len(periods)]
    return found if cells.has_gaps else divide(found, np.cumsum(factor[periods] ** 2))


def in_sample_errors(dense: DenseFit, max_sparsity: int) -> Floats:
    """The whole panel's error with its rotated dense factors cut to 1, 2, … periods. It is only a hint."""
    eigenvalues = dense.eigenvalues.values[: len(dense.factors)]
    rotated = quartimax(dense.factors, eigenvalues)
    variances = (rotated @ dense.factors.T / rotated.shape[1]) ** 2 @ eigenvalues
    kept = np.sort(rotated**2)[:, ::-1][:, :max_sparsity].cumsum(1) / rotated.shape[1]
    return dense.residual_variance + variances @ (1 - kept).clip(0)


def _pick(panel: Floats, periods: Ints, series: Ints) -> Floats:
    return panel.take(periods, axis=0).take(series, axis=-1, mode="clip")  # "clip" skips a slow check


def _running_sums(weights: Floats, terms: Floats, total: Floats) -> Floats:
    """Cumulative sums of weighted terms (runs × RUN × series), which go on from `total` and update it."""
    sums, n = (_TRIANGLE[:RUN, :RUN] * weights[:, None]) @ terms, len(terms)
    gains = np.concatenate([total[None], sums[:-1, -1]])
    sums += (_TRIANGLE[:n, :n] @ gains if n <= len(_TRIANGLE) else gains.cumsum(0))[:, None]
    total[:] = sums[-1, -1]
    return sums
