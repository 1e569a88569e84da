"""Standard errors of the loadings (Theorem 3): Q⁻¹ΓQ⁻¹/T, with Γ iid or HAC, for all series at once."""

from typing import NamedTuple

import numpy as np

from sparse_apca.core.estimators.noise import whiten
from sparse_apca.core.numerics.arrays import Bools, Floats, Ints, blocks, divide
from sparse_apca.core.numerics.cells import Cells
from sparse_apca.core.numerics.coverage import MIN_SELECTED_PERIODS
from sparse_apca.core.numerics.regression import invert
from sparse_apca.core.options import StandardErrors

MAX_SCORE_PERSISTENCE = 0.97  # Andrews and Monahan's bound, which keeps the bandwidth finite


class Inference(NamedTuple):
    """The precision of each series' coefficients.

    Parameters
    ----------
    standard_errors : k × N.
    identified : k × N. False where a series' observed periods cannot tell the coefficient.
    lags : Each series' Bartlett lags; zero for iid errors.
    """

    standard_errors: Floats
    identified: Bools
    lags: Ints


def infer(
    cells: Cells,
    design: Floats,
    coefficients: Floats,
    kind: StandardErrors,
    persistence: Floats | None = None,
) -> Inference:
    """Standard errors of each series' regression on the design: the roots of the diagonal of Q⁻¹ΓQ⁻¹/T.

    Parameters
    ----------
    kind : `iid`, or `hac` for noise that is autocorrelated or of changing variance.
    persistence : Each series' AR(1) coefficient, if the regressions are to be whitened.

    References
    ----------
    Gao, arXiv 2407.09738, Theorem 3. Andrews (1991) for the number of lags.
    """
    # Scores are zero where the design is, so a sparse design needs only its own periods.
    periods = np.flatnonzero(design.any(0)) if persistence is None else np.arange(cells.n_periods)
    if not len(periods):
        nothing = np.zeros(coefficients.shape)
        return Inference(nothing, nothing > 0, np.zeros(cells.n_series, np.intp))
    design = design[:, periods]
    found = Inference(
        np.empty(coefficients.shape),
        np.empty(coefficients.shape, dtype=bool),
        np.zeros(cells.n_series, np.intp),
    )
    for part in blocks(cells.n_series, design.size, 2**18):
        observed = cells.observed[periods, part] if cells.has_gaps else cells.observed[periods]
        values = cells.values[periods, part]
        residuals = (values - design.T @ coefficients[:, part]) * observed
        regressors = design[..., None] * observed
        elsewhere = (cells.sums_of_squares[part] - np.vecdot(values.T, values.T)).clip(0)
        if persistence is not None:
            residuals = whiten(residuals, observed, persistence[part])
            regressors = whiten(regressors, observed, persistence[part])
        grams = np.einsum("ati,bti->abi", regressors, regressors)
        inverses = invert(grams)
        own = np.einsum("aai->ai", inverses)
        found.identified[:, part] = (own * np.einsum("aai->i", grams) < 1e10) & grams.any((0, 1))
        squared_error = np.vecdot(residuals.T, residuals.T) + elsewhere
        variances = iid = own * divide(squared_error, cells.counts[part] - len(design))
        if kind == "hac":
            scores = regressors * residuals
            found.lags[part] = _andrews_lags(scores, periods, cells.n_periods, cells.counts[part])
            variances = _bartlett(np.einsum("abi,bti->ati", inverses, scores), periods, found.lags[part])
            if (
                cells.has_gaps
            ):  # so few periods are fitted almost exactly, which leaves HAC nothing to measure
                is_thin = (design != 0) @ observed.astype(np.float64) < MIN_SELECTED_PERIODS
                variances = np.maximum(variances, iid * is_thin)
        found.standard_errors[:, part] = np.sqrt(variances.clip(0)) * found.identified[:, part]
    return found


def _andrews_lags(scores: Floats, periods: Ints, n_periods: int, counts: Floats) -> Ints:
    """Andrews (1991): 1.1447·(αT)^⅓, with α from an AR(1) fit to each column of scores."""
    squares = np.einsum("ati,ati->ai", scores, scores)
    lagged = np.einsum("ati,ati,t->ai", scores[:, 1:], scores[:, :-1], (np.diff(periods) == 1) * 1.0)
    rho = divide(lagged, squares).clip(-MAX_SCORE_PERSISTENCE, MAX_SCORE_PERSISTENCE)
    weights = (divide(squares, squares.max(0)) * (1 - rho**2)) ** 2 / (1 - rho) ** 4
    alpha = divide((weights * 4 * rho**2 / (1 - rho**2) ** 2).sum(0), weights.sum(0))
    return np.minimum(1.1447 * np.cbrt(alpha * counts), n_periods - 1).astype(np.intp)


def _bartlett(terms: Floats, periods: Ints, lags: Ints) -> Floats:
    """Σ_t Σ_u ψ_t·ψ_u·max(0, 1 − |t − u|/(L + 1)). Running sums make the cost independent of L."""
    variances = np.einsum("ati,ati->ai", terms, terms)
    times = periods[:, None].astype(np.float64)
    for width in np.unique(lags[lags > 0]) + 1:
        group = terms[..., lags + 1 == width]
        first = np.searchsorted(periods, periods - width, side="right")
        plain, timed = (np.cumulative_sum(x, axis=1, include_initial=True) for x in (group, group * times))
        earlier = (width - times) * (plain[:, :-1] - plain[:, first]) + timed[:, :-1] - timed[:, first]
        variances[:, lags + 1 == width] += 2 * np.einsum("ati,ati->ai", group, earlier) / width
    return variances
