"""Cheap approximations of the error at every sparsity at once. They tell the exact search where to look."""

import numpy as np

from sparse_apca.core.estimators.principal_components import DenseFit
from sparse_apca.core.estimators.thresholding import quartimax
from sparse_apca.core.numerics.arrays import Floats, Ints, blocks, divide
from sparse_apca.core.numerics.cells import Cells

RUN = 16
_TRIANGLE = np.tri(RUN)


def explained_along(cells: Cells, periods: Ints, factor: Floats, series: Ints) -> Floats:
    """What a factor explains of some series as its periods are added one by one: Σ_i (Σ f·x_i)² / Σ m_i·f².

    Parameters
    ----------
    cells : The scaled panel.
    periods : The periods, in the order in which they are added.
    factor : T values.
    series : The positions of the series to sum over.
    """
    padding = -len(periods) % RUN
    padded, values = np.pad(periods, (0, padding)), np.pad(factor[periods], (0, padding))
    padded, values = padded.reshape(-1, RUN), values.reshape(-1, RUN)
    explained = np.empty(padded.shape)
    cross = weight = np.zeros((1, 1, 1))
    for part in blocks(len(padded), RUN * cells.n_series, 2**16):
        rows = padded[part]
        cross = _running_sums(
            values[part], cells.values.take(rows, axis=0).take(series, axis=2), cross[-1, -1]
        )
        observed = cells.observed.take(rows, axis=0)
        observed = observed.take(series, axis=2) if cells.has_gaps else observed
        weight = _running_sums(values[part] ** 2, observed, weight[-1, -1])
        if cells.has_gaps:
            explained[part] = np.vecdot(cross, cross / (weight + 1e-300))
        else:
            explained[part] = divide(np.vecdot(cross, cross), weight[..., 0])
    return explained.ravel()[: len(periods)]


def in_sample_errors(dense: DenseFit, max_sparsity: int) -> Floats:
    """The whole panel's error with its rotated dense factors cut to 1, 2, … periods. It is only a hint.

    Parameters
    ----------
    dense : The panel's principal components.
    max_sparsity : The largest number of periods.
    """
    eigenvalues = dense.eigenvalues.values[: len(dense.factors)]
    rotated = quartimax(dense.factors, eigenvalues)
    variances = (rotated @ dense.factors.T / rotated.shape[1]) ** 2 @ eigenvalues
    kept = np.sort(rotated**2)[:, ::-1][:, :max_sparsity].cumsum(1) / rotated.shape[1]
    return dense.residual_variance + variances @ (1 - kept).clip(0)


def _running_sums(weights: Floats, terms: Floats, carried: Floats) -> Floats:
    """Cumulative sums of weighted terms (runs × RUN × series). A triangular product is faster than `np.cumsum`."""
    sums = (_TRIANGLE * weights[:, None]) @ terms
    sums += np.vstack([np.broadcast_to(carried, sums.shape[2]), sums[:-1, -1]]).cumsum(0)[:, None]
    return sums
