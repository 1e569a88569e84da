"""Warnings that stop a user from trusting nonsense."""

from collections.abc import Iterator, Sequence
from itertools import combinations, compress

import numpy as np

from sparse_apca.core.diagnostics.concentration import dominated_warnings, single_series_warning
from sparse_apca.core.diagnostics.gaps import THIN_PERIOD_SERIES as THIN_PERIOD_SERIES
from sparse_apca.core.diagnostics.gaps import thin_periods_warning, unknown_loadings_warning
from sparse_apca.core.diagnostics.wording import name_some as name_some
from sparse_apca.core.estimators.principal_components import DenseFit
from sparse_apca.core.numerics.arrays import blocks, divide, unit
from sparse_apca.core.numerics.cells import Cells, consecutive
from sparse_apca.core.numerics.coverage import MIN_SELECTED_PERIODS
from sparse_apca.core.numerics.scaling import Survey, min_observations
from sparse_apca.core.result import Fit, Notice

LEVELS_AUTOCORRELATION = 0.9
REPEATED_COSINE = 0.95
SURE_Q_VALUE = 0.05
_MEND_DOMINATED = "First deal with the series that dominates the factor."
_GRID = "the grid (cv.grid in a request, grid in core.fit)"


def review(
    fit: Fit, cells: Cells, found: Survey, no_factor: bool, index: Sequence[str], series: Sequence[str]
) -> Iterator[Notice]:
    """Every warning about a fit of the shared pipeline.

    `no_factor`: whether Bai and Ng's criterion prefers no factor at all.
    """
    levels = list(levels_warning(cells))
    yield from levels
    if no_factor:
        yield Notice(
            "no_factor_structure",
            "The series share no common factor: Bai and Ng's criterion prefers none, so the selected "
            "periods may be noise. Check that the panel holds related series, or add more of them. If they differ "
            "in units, set standardize.",
        )
    if not levels:  # no level stands out, and the advice for that would contradict the remedy for levels
        yield from _not_sparse(fit)
    dominated = list(dominated_warnings(fit, cells, index, series))
    yield from dominated
    yield from single_series_warning(fit, cells, index, series)
    yield from _repeated(fit)
    yield from _offsetting(fit, index)
    yield from thin_periods_warning(fit, cells, index)
    # More periods would not help a factor that is one series, so only that cause's remedy is offered.
    boundary = list(_boundary(fit, is_dominated=bool(dominated)))
    yield from boundary
    yield from _too_few_selected(fit, is_dominated=bool(dominated), is_at_boundary=bool(boundary))
    if stuck := [str(j + 1) for j, converged in enumerate(fit.converged) if not converged]:
        yield Notice(
            "not_converged",
            f"Factor {', '.join(stuck)} was still changing after {max(fit.iterations)} iterations, as happens "
            "when factors are weak or alike. Ask for fewer factors, or another sparsity.",
        )
    yield from left_out_warnings(found, len(index), series)
    yield from unknown_loadings_warning(fit, cells, index, series)


def count_warning(dense: DenseFit) -> Iterator[Notice]:
    """Warn if counting the factors stopped at its bound."""
    if dense.count_was_cut_short:
        yield Notice(
            "factor_count_cut_short",
            f"Counting factors is slow with gaps, so it stopped after {len(dense.eigenvalues.values) - 1}, "
            "although further components were still above the noise. Set n_factors to choose the number yourself.",
        )


def _not_sparse(fit: Fit) -> Iterator[Notice]:
    if fit.q_values is None:
        return
    if (least := fit.q_values.min()) > SURE_Q_VALUE:
        meaning = "The selected periods may be only the largest of the ordinary ones. " * any(fit.sparsity)
        yield Notice(
            "not_sparse",
            f"No period stands out from the ordinary ones: the smallest q-value is {least:.2g}. {meaning}"
            "To describe the everyday common moves, use method 'dense'.",
        )
    elif empty := [str(j + 1) for j, sparsity in enumerate(fit.sparsity) if not sparsity]:
        yield Notice(
            "empty_factor",
            f"No period of factor {', '.join(empty)} passes the false discovery rate, so it has no loadings. "
            "Raise false_discovery_rate, or ask for fewer factors.",
        )


def levels_warning(cells: Cells) -> Iterator[Notice]:
    """Warn if the series look like prices or other levels, not changes."""
    values, observed, counts = cells.values, cells.observed, cells.counts
    mean = values.sum(0) / counts
    # From squared changes, which a trend cannot bias toward zero in a short sample.
    if cells.has_gaps:
        squares, n_pairs = np.zeros((2, cells.n_series))
        for part in blocks(cells.n_periods - 1, cells.n_series, 2**15):
            rows = slice(part.start, part.stop + 1)
            pairs = consecutive(observed[rows])
            squares += (np.diff(values[rows], axis=0) ** 2 * pairs).sum(0)
            n_pairs += pairs.sum(0)
        change = divide(squares, n_pairs)
    else:
        lagged = np.einsum("ti,ti->i", values[1:], values[:-1])
        change = (2 * (cells.sums_of_squares - lagged) - values[0] ** 2 - values[-1] ** 2) / (counts - 1)
    autocorrelation = 1 - divide(change, 2 * (cells.sums_of_squares / counts - mean**2))
    # A random walk's falls short of 1 by about 7/T.
    bar = max(min(LEVELS_AUTOCORRELATION, 1 - 12 / cells.n_periods), 0.7)
    typical = float(np.median(np.where(change > 0, autocorrelation, 0)))
    if typical > bar:
        yield Notice(
            "looks_like_levels",
            f"The typical series has a first autocorrelation of {typical:.2f}, as prices and other levels do. "
            "Fit their changes. In a request or sparse_apca.fit, set transform to 'returns', 'log_returns' or "
            "'diff' ('fred' for a FRED file); core.fit needs the changes themselves.",
        )


def _repeated(fit: Fit) -> Iterator[Notice]:
    directions = unit(fit.loadings.T)
    cosines = np.abs(directions @ directions.T)
    alike = [pair for pair in combinations(range(fit.n_factors), 2) if cosines[pair] > REPEATED_COSINE]
    if alike:
        pairs = name_some([f"{a + 1} and {b + 1} (cosine {cosines[a, b]:.2f})" for a, b in alike])
        yield Notice(
            "repeated_factor",
            f"Factors {pairs} have nearly the same loadings: they are one factor, on further periods. "
            "Try fewer factors with a larger sparsity, or method 'surprise', which tells kinds of shock apart.",
        )


def _offsetting(fit: Fit, index: Sequence[str]) -> Iterator[Notice]:
    overlaps = fit.loadings.T @ fit.loadings
    apart, together = fit.factors**2 @ np.diag(overlaps), np.vecdot(fit.factors @ overlaps, fit.factors)
    # Only where it matters: among the largest moves, with most of their size cancelled.
    cancelling = np.flatnonzero((apart > 3 * together) & (apart > apart.max() / 4))
    if len(cancelling):
        row = int(cancelling[apart[cancelling].argmax()])
        values = " and ".join(f"{value:+.1f}" for value in fit.factors[row] if value)
        yield Notice(
            "offsetting_factors",
            f"On {index[row]}, factors with similar loadings take the values {values}, which mostly cancel. "
            "Only their sum means something there. Try fewer factors, or method 'surprise', which tells "
            "kinds of shock apart.",
        )


def _boundary(fit: Fit, *, is_dominated: bool) -> Iterator[Notice]:
    for curve in fit.sparsity_choice.deciding if fit.sparsity_choice else ():
        if len(curve.grid) > 1 and curve.best in (curve.grid[0], curve.grid[-1]):
            if is_dominated and curve.best == 1:
                remedy = _MEND_DOMINATED
            elif curve.best == curve.grid[-1]:
                remedy = f"Widen {_GRID}; if the choice keeps rising, the factor is not sparse: use method 'dense'."
            elif curve.best > 1:
                remedy = f"Lower the start of {_GRID}."
            elif (
                fit.q_values is not None
                and (sure := (fit.q_values <= SURE_Q_VALUE).any(1).sum()) > fit.n_factors
            ):
                remedy = (
                    f"Yet {sure:,} periods stand out from the ordinary ones. To select those, set "
                    f"false_discovery_rate to {SURE_Q_VALUE}, with no grid."
                )
            else:
                remedy = "Look for a wrong cell, or for no factor."
            yield Notice(
                "sparsity_at_boundary",
                f"The chosen sparsity, {curve.best}, is on the edge of the range searched "
                f"({curve.grid[0]} to {curve.grid[-1]}). {remedy}",
            )
            return


def _too_few_selected(fit: Fit, *, is_dominated: bool, is_at_boundary: bool) -> Iterator[Notice]:
    if few := [str(j + 1) for j, sparsity in enumerate(fit.sparsity) if 0 < sparsity < MIN_SELECTED_PERIODS]:
        remedy = (
            f"To trust them, set sparsity to {MIN_SELECTED_PERIODS} or more, with no false_discovery_rate."
        )
        if is_dominated:
            remedy = _MEND_DOMINATED
        elif is_at_boundary:  # two remedies for one cause would read as opposite advice
            remedy = "The remedy for the sparsity at the edge of its range mends this too."
        yield Notice(
            "too_few_selected_periods",
            f"The loadings of factor {', '.join(few)} rest on fewer than {MIN_SELECTED_PERIODS} periods. They are "
            "little more than those periods' own moves, and their standard errors may be far too small. "
            f"{remedy}",
        )


def left_out_warnings(found: Survey, n_periods: int, series: Sequence[str]) -> Iterator[Notice]:
    """Name the series that could not be fitted."""
    if constant := list(compress(series, found.constant)):
        message = f"Left out for never changing: {name_some(constant)}. Check their data, or drop them."
        yield Notice("constant_series", message)
    if short := list(compress(series, found.too_short)):
        yield too_few_observations(short, n_periods)


def too_few_observations(series: Sequence[str], n_periods: int) -> Notice:
    """The warning for the `series` that are too short to be fitted in a panel of `n_periods`."""
    return Notice(
        "too_few_observations",
        f"Left out for having fewer than {min_observations(n_periods)} observations: {name_some(series)}. "
        "Widen the window, or drop them.",
    )
