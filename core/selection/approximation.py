"""Cheap approximations of the error at every sparsity at once. They tell the exact search where to look."""

import numpy as np

from sparse_apca.core.estimators.principal_components import DenseFit
from sparse_apca.core.estimators.thresholding import quartimax
from sparse_apca.core.numerics.arrays import Floats, Ints, blocks, divide
from sparse_apca.core.numerics.cells import Cells


def explained_along(cells: Cells, periods: Ints, factor: Floats, series: Ints) -> Floats:
    """What a factor explains of some series as its periods are added one by one: Σ_i (Σ f·x_i)² / Σ m_i·f².

    Parameters
    ----------
    cells : The scaled panel.
    periods : The periods, in the order in which they are added.
    factor : T values.
    series : The positions of the series to sum over.
    """
    explained = np.empty(len(periods))
    cross = weight = np.zeros((1, 1))
    for part in blocks(len(periods), cells.n_series, 2**16):
        rows = periods[part]
        values = factor[rows, None]
        observed = cells.observed[rows].take(series, axis=1) if cells.has_gaps else 1.0
        cross = _running_sum(cells.values[rows].take(series, axis=1) * values, cross[-1])
        weight = _running_sum(observed * values**2, weight[-1])
        if cells.has_gaps:
            explained[part] = np.vecdot(cross, divide(cross, weight))
        else:
            explained[part] = divide(np.vecdot(cross, cross), weight[:, 0])
    return explained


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


def _running_sum(terms: Floats, carried: Floats) -> Floats:
    terms[0] += carried
    return np.cumsum(terms, axis=0, out=terms)
