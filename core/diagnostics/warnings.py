"""Warnings that stop a user from trusting nonsense."""

from collections.abc import Iterator, Sequence
from itertools import combinations, compress

import numpy as np

from sparse_apca.core.estimators.principal_components import DenseFit
from sparse_apca.core.numerics.arrays import Bools, divide, unit
from sparse_apca.core.numerics.cells import Cells, consecutive
from sparse_apca.core.numerics.scaling import Survey, min_observations
from sparse_apca.core.result import Fit, Notice

LEVELS_AUTOCORRELATION = 0.9
REPEATED_COSINE = 0.95
THIN_PERIOD_SERIES = 5
NAMES_SHOWN = 20
SURE_Q_VALUE = 0.05
TOP_PERIODS = 10
LONE_SHARE = 0.8
"""A period is one series alone if that series holds this share of its squared moves (more, among few series)."""


def name_some(names: Sequence[str]) -> str:
    rest = f" and {len(names) - NAMES_SHOWN} more" if len(names) > NAMES_SHOWN else ""
    return ", ".join(names[:NAMES_SHOWN]) + rest


def review(
    fit: Fit, cells: Cells, found: Survey, no_factor: bool, index: Sequence[str], series: Sequence[str]
) -> Iterator[Notice]:
    yield from levels_warning(cells)
    if no_factor:
        yield Notice(
            "no_factor_structure",
            "The series share no common factor: Bai and Ng's criterion prefers none, so these dates may be "
            "noise. Check that the panel holds related series, add more of them, or set standardize.",
        )
    yield from _not_sparse(fit)
    yield from _dominated(fit, cells, index, series)
    yield from _lone_periods(fit, cells, index, series)
    yield from _repeated(fit)
    yield from _offsetting(fit, index)
    yield from _thin(fit, cells, index)
    yield from _boundary(fit)
    if stuck := [str(j + 1) for j, converged in enumerate(fit.converged) if not converged]:
        yield Notice(
            "not_converged",
            f"Factor {', '.join(stuck)} was still changing after {max(fit.iterations)} iterations, as happens "
            "when factors are weak or alike. Ask for fewer factors, or another sparsity.",
        )
    yield from left_out_warnings(found, len(index), series)
    yield from _unknown_loadings(fit, cells, index, series)


def count_warning(dense: DenseFit) -> Iterator[Notice]:
    """Warn if counting the factors stopped at its bound.

    Parameters
    ----------
    dense : The panel's principal components.
    """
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
    """Warn if the series look like prices or other levels, not changes.

    Parameters
    ----------
    cells : The scaled panel.
    """
    values, observed, counts = cells.values, cells.observed, cells.counts
    mean = values.sum(0) / counts
    # From squared changes, which a trend cannot bias toward zero in a short sample.
    if cells.has_gaps:
        pairs = consecutive(observed)
        change = divide(((np.diff(values, axis=0) * pairs) ** 2).sum(0), pairs.sum(0))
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


def _dominated(fit: Fit, cells: Cells, index: Sequence[str], series: Sequence[str]) -> Iterator[Notice]:
    bar = 0.5 if cells.n_series >= 10 else 0.9  # among a few series, one often holds half by chance
    for j, shares in enumerate(unit(fit.loadings.T) ** 2):
        if shares.max() > bar:
            column = int(shares.argmax())
            values = cells.values[:, np.count_nonzero(fit.used[:column])]
            period = index[int(np.abs(values * fit.factors[:, j]).argmax())]
            yield Notice(
                "dominated_by_one_series",
                f"{series[column]} holds {shares.max():.0%} of factor {j + 1}'s squared loadings, most of all on "
                f"{period}, so the factor is that series and not the system. If the cell is wrong, correct it "
                "or set winsorize; if the series differ in units, set standardize.",
            )


def _lone_periods(fit: Fit, cells: Cells, index: Sequence[str], series: Sequence[str]) -> Iterator[Notice]:
    names, lone = list(compress(series, fit.used)), dict[int, str]()
    counts = np.broadcast_to(cells.by_period(np.ones(cells.n_series)), cells.n_periods)
    for factor in fit.factors.T:
        for row in np.argsort(-np.abs(factor), kind="stable")[: min(TOP_PERIODS, np.count_nonzero(factor))]:
            shares = unit(cells.values[row]) ** 2
            if counts[row] >= THIN_PERIOD_SERIES and shares.max() > max(LONE_SHARE, 1 - counts[row] / 100):
                lone[row] = f"{index[row]} ({names[shares.argmax()]}, {shares.max():.0%})"
    if lone:
        yield Notice(
            "single_series_period",
            "In some of the largest selected periods, one series holds nearly all of the squared moves, so they "
            f"are not moves of the system: {name_some(list(lone.values()))}. Correct a value that is wrong. "
            "Otherwise set winsorize to 5, or leave the series out.",
        )


def _repeated(fit: Fit) -> Iterator[Notice]:
    directions = unit(fit.loadings.T)
    cosines = np.abs(directions @ directions.T)
    alike = [pair for pair in combinations(range(fit.n_factors), 2) if cosines[pair] > REPEATED_COSINE]
    if alike:
        pairs = name_some([f"{a + 1} and {b + 1} (cosine {cosines[a, b]:.2f})" for a, b in alike])
        yield Notice(
            "repeated_factor",
            f"Factors {pairs} have nearly the same loadings: they are one factor, on further dates. "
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


def _thin(fit: Fit, cells: Cells, index: Sequence[str]) -> Iterator[Notice]:
    counts = cells.by_period(np.ones(cells.n_series))
    rows = np.flatnonzero(
        fit.factors.any(1) & (counts < min(cells.n_series / 4, THIN_PERIOD_SERIES))
    ).tolist()
    if rows:
        yield Notice(
            "thin_periods",
            f"These selected periods have fewer than {THIN_PERIOD_SERIES} of the {cells.n_series} series, so they may "
            f"be one series' own move: {name_some([str(index[row]) for row in rows])}. Fit only the "
            "periods that most series cover (start and end, in a request or sparse_apca.fit).",
        )


def _boundary(fit: Fit) -> Iterator[Notice]:
    for curve in fit.sparsity_choice.deciding if fit.sparsity_choice else ():
        if len(curve.grid) > 1 and curve.best in (curve.grid[0], curve.grid[-1]):
            remedy = (
                "Widen cv.grid; if the choice keeps rising, the factor is not sparse: use method 'dense'."
            )
            if curve.best == curve.grid[0]:
                remedy = (
                    "Lower cv.grid.min." if curve.best > 1 else "Look for a wrong cell, or for no factor."
                )
            yield Notice(
                "sparsity_at_boundary",
                f"The chosen sparsity, {curve.best}, is on the edge of the range searched "
                f"({curve.grid[0]} to {curve.grid[-1]}). {remedy}",
            )
            return


def left_out_warnings(found: Survey, n_periods: int, series: Sequence[str]) -> Iterator[Notice]:
    """Name the series that could not be fitted.

    Parameters
    ----------
    found : The survey of the panel.
    n_periods : The panel's length.
    series : The names of all its series.
    """
    needed = min_observations(n_periods)
    reasons: list[tuple[str, Bools, str]] = [
        (
            "constant_series",
            found.constant,
            "Left out for never changing: {}. Check their data, or drop them.",
        ),
        (
            "too_few_observations",
            found.too_short,
            f"Left out for having fewer than {needed} observations: {{}}. Widen the window, or drop them.",
        ),
    ]
    for code, which, message in reasons:
        if which.any():
            yield Notice(code, message.format(name_some(list(compress(series, which)))))


def _unknown_loadings(
    fit: Fit, cells: Cells, index: Sequence[str], series: Sequence[str]
) -> Iterator[Notice]:
    names, cases = list(compress(series, fit.used)), []
    for column, j in np.argwhere(~fit.identified[fit.used] & fit.factors.any(0)):
        case = f"{names[column]} on factor {j + 1}"
        if len(cases) < NAMES_SHOWN and cells.has_gaps:
            missed = fit.factors[:, j] ** 2 * (1 - cells.observed[:, column])
            if n_missed := np.count_nonzero(missed):
                more = f" and {n_missed - 1:,} more" if n_missed > 1 else ""
                case += f" (missing on {index[missed.argmax()]}{more}, {missed.mean():.0%} of the factor's variance)"
        cases.append(case)
    if cases:
        yield Notice(
            "loadings_unidentified",
            f"Gaps leave too little of a factor to tell these loadings, so they are not given: {name_some(cases)}. "
            "Fit only periods that those series cover, or select more periods.",
        )
