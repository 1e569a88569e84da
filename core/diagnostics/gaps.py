"""Warnings about what gaps leave in doubt."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from sparse_apca.core.diagnostics.wording import NAMES_SHOWN, name_some
from sparse_apca.core.numerics.arrays import Bools
from sparse_apca.core.numerics.cells import Cells
from sparse_apca.core.result import Fit, Notice

THIN_PERIOD_SERIES = 5


def thin_periods_warning(fit: Fit, cells: Cells, index: Sequence[str]) -> Iterator[Notice]:
    """Warn of selected periods in which few series are observed."""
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


def unknown_loadings_warning(
    fit: Fit, cells: Cells, index: Sequence[str], series: Sequence[str]
) -> Iterator[Notice]:
    """Name the loadings that are not given, and the gaps that hide them."""
    if cases := _cases(fit, cells, ~fit.identified[fit.used] & fit.factors.any(0), index, series):
        cause = "Gaps leave too little of a factor" if cells.has_gaps else "The factors are too much alike"
        remedy = "Fit only periods that those series cover, or select more periods"
        yield Notice(
            "loadings_unidentified",
            f"{cause} to tell these loadings, so they are not given: {cases}. "
            f"{remedy if cells.has_gaps else 'Ask for fewer factors'}.",
        )


def set_aside_warning(
    fit: Fit, cells: Cells, set_aside: Bools | None, index: Sequence[str], series: Sequence[str]
) -> Iterator[Notice]:
    """Name the series that have a loading, but that gaps kept from steering the factor.

    `set_aside`: which fitted series did not steer each factor (r × N), if that is known.
    """
    if set_aside is not None and (
        cases := _cases(fit, cells, set_aside.T & fit.identified[fit.used], index, series)
    ):
        yield Notice(
            "series_set_aside",
            f"Because of their gaps, these series did not help to choose a factor's periods: {cases}. They would "
            "have drawn it toward their own moves. To let them count, fit only periods that they cover.",
        )


def _cases(fit: Fit, cells: Cells, which: Bools, index: Sequence[str], series: Sequence[str]) -> str:
    """Each marked series and factor (N × r), with the selected periods that the series lacks."""
    names, cases = list(compress(series, fit.used)), list[str]()
    for column, j in np.argwhere(which):
        case = f"{names[column]} on factor {j + 1}"
        if len(cases) < NAMES_SHOWN and cells.has_gaps:
            missed = fit.factors[:, j] ** 2 * (1 - cells.observed[:, column])
            if missed.mean() >= 0.01 and (n_missed := np.count_nonzero(missed)):
                more = f" and {n_missed - 1:,} more" if n_missed > 1 else ""
                case += (
                    f" (missing on {index[int(missed.argmax())]}{more}: {missed.mean():.0%} of its variance)"
                )
        cases.append(case)
    return name_some(cases)
