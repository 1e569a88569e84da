"""Which loadings rest on enough of their factor, in a panel with gaps.

If a series is missing wherever a factor is large, least squares can shrink the factor on the remaining periods
and inflate that series' loading without limit. The factor then fits that one series' own moves.
"""

import numpy as np

from sparse_apca.core.numerics.arrays import Bools, Floats, divide
from sparse_apca.core.numerics.cells import Cells

SHARE_OF_OWN = 0.25
SHARE_OF_TYPICAL = 0.1
MIN_SELECTED_PERIODS = 3


def least_coverage(cells: Cells) -> Floats:
    """The share of a factor's Σf² that each series must have seen.

    It is a quarter of the share of periods that the series has, and at least a tenth of the median series' share.
    """
    return np.maximum(SHARE_OF_OWN * cells.counts, SHARE_OF_TYPICAL * cells.median_count) / cells.n_periods


def covers(cells: Cells, factors: Floats) -> Bools:
    """Whether each series has seen enough of each factor to steer it (r × N): Σ m·f² / Σ f² is large enough."""
    if not cells.has_gaps:
        return np.ones((len(factors), cells.n_series), dtype=bool)
    return divide(cells.by_series(factors**2), np.vecdot(factors, factors)[:, None]) >= least_coverage(cells)


def is_known(cells: Cells, factors: Floats) -> Bools:
    """Whether each loading can be reported (r × N).

    Its series must cover the factor, and have three of the selected periods (or all, if they are fewer). With
    fewer, the loading fits them almost exactly, and its standard error is falsely near zero.
    """
    selected = (factors != 0).astype(np.float64)
    needed = selected.sum(1, keepdims=True).clip(1, MIN_SELECTED_PERIODS)
    return covers(cells, factors) & (cells.by_series(selected) >= needed)


def still_steering(steering: Bools, covering: Bools) -> Bools:
    """The series that steer each factor's next step. One that has dropped out stays out, so steps cannot cycle.

    Parameters
    ----------
    steering : Those that steered it so far, with the series on the last axis.
    covering : Those that cover it now. If none of them steers, nothing changes.
    """
    remaining = steering & covering
    return np.where(remaining.any(-1, keepdims=True), remaining, steering)


def steering_coefficients(cells: Cells, factors: Floats, coefficients: Floats) -> Floats:
    """The coefficients, with zero for each loading whose series does not cover the factor.

    `coefficients`: r rows of loadings, and perhaps a row of intercepts.
    """
    covering = covers(cells, factors)
    kept = coefficients.copy()
    kept[: len(factors)] *= still_steering(np.ones_like(covering), covering)
    return kept
