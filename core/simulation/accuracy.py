"""How far estimated factors (T × r) are from the true ones."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from sparse_apca.core.numerics.arrays import Floats


def factor_error(estimated: Floats, true: Floats) -> float:
    """The paper's d: √(1 − (f̂'f/T)²) for one factor, and ‖F̂F̂' − FF'‖/T for several.

    Parameters
    ----------
    estimated, true : Factors, T × r.
    """
    overlap, own, true_own = (
        ((a.T @ b / len(true)) ** 2).sum()
        for a, b in ((estimated, true), (estimated, estimated), (true, true))
    )
    squared = 1 - overlap if true.shape[1] == 1 else own + true_own - 2 * overlap
    return float(np.sqrt(max(squared, 0)))


def recovery(estimated: Floats, true: Floats) -> float:
    """The share of the true factors' periods that the same estimated column selects.

    Parameters
    ----------
    estimated, true : Factors, T × r.
    """
    return float(np.count_nonzero((estimated != 0) & (true != 0)) / np.count_nonzero(true))


def matched(estimated: Floats, true: Floats) -> Floats:
    """The estimated factors, in the order of the true ones.

    Parameters
    ----------
    estimated, true : Factors, T × r.
    """
    return estimated[:, linear_sum_assignment(np.abs(true.T @ estimated), maximize=True)[1]]
