"""Warnings that a factor or a period is one series alone. Each offers the remedy that fits the cause."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from sparse_apca.core.diagnostics.wording import name_some
from sparse_apca.core.numerics.arrays import Floats, unit
from sparse_apca.core.numerics.cells import Cells
from sparse_apca.core.numerics.scaling import median_and_deviation
from sparse_apca.core.result import Fit, Notice

TOP_PERIODS = 10
MIN_SERIES_FOR_A_LONE_ONE = 5
LONE_SHARE = 0.8
"""A period is one series alone if that series holds this share of its squared moves (more, among few series)."""
ADVISED_CAP = 5
OTHER_UNITS = 3
"""A series seems to have other units if its ordinary moves are this many times those of the median series."""


def dominated_warnings(
    fit: Fit, cells: Cells, index: Sequence[str], series: Sequence[str]
) -> Iterator[Notice]:
    """Warn of each factor whose squared loadings belong mostly to one series."""
    bar = 0.5 if cells.n_series >= 10 else 0.9  # among a few series, one often holds half by chance
    names = list(compress(series, fit.used))
    for j, shares in enumerate(unit(fit.loadings[fit.used].T) ** 2):
        if shares.max() > bar:
            column, factor = int(shares.argmax()), fit.factors[:, j]
            period = index[int(np.abs(cells.values[:, column] * factor).argmax())]
            capped, deviation = _capped(cells)
            is_mended = bool(abs(factor @ capped[:, column]) < abs(factor @ cells.values[:, column]) / 2)
            yield Notice(
                "dominated_by_one_series",
                f"{names[column]} holds {shares.max():.0%} of factor {j + 1}'s squared loadings, most of all on "
                f"{period}, so the factor is that series and not the system. "
                + _remedy(deviation, [column], is_mended),
            )


def single_series_warning(
    fit: Fit, cells: Cells, index: Sequence[str], series: Sequence[str]
) -> Iterator[Notice]:
    """Warn if one of a factor's ten largest periods is the move of one series alone."""
    largest = np.argsort(-np.abs(fit.factors), axis=0, kind="stable")[:TOP_PERIODS]
    ranked = largest[np.take_along_axis(fit.factors, largest, axis=0) != 0]
    rows = np.array(list(dict.fromkeys(ranked.tolist())), dtype=np.intp)
    counts = np.broadcast_to(cells.by_period(np.ones(cells.n_series)), cells.n_periods)[rows]
    shares, bars = unit(cells.values[rows]) ** 2, np.maximum(LONE_SHARE, 1 - counts / 100)
    is_lone = (counts >= MIN_SERIES_FOR_A_LONE_ONE) & (shares.max(1) > bars)
    if not is_lone.any():
        return
    rows, shares = rows[is_lone], shares[is_lone]
    names, columns = list(compress(series, fit.used)), shares.argmax(1).tolist()
    cases = [
        f"{index[row]} ({names[column]}, {share:.0%})"
        for row, column, share in zip(rows, columns, shares.max(1), strict=True)
    ]
    capped, deviation = _capped(cells)
    is_mended = bool((np.abs(capped[rows, columns]) < np.abs(cells.values[rows, columns]) / 2).any())
    yield Notice(
        "single_series_period",
        "In some of the largest selected periods, one series holds nearly all of the squared moves, so they are "
        f"not moves of the system: {name_some(cases)}. " + _remedy(deviation, columns, is_mended),
    )


def _capped(cells: Cells) -> tuple[Floats, Floats]:
    """The panel as the advised cap would leave it, and each series' robust deviation."""
    median, deviation = median_and_deviation(np.where(cells.observed > 0, cells.values, np.nan))
    reach = ADVISED_CAP * deviation
    return cells.values.clip(median - reach, median + reach) * cells.observed, deviation


def _remedy(deviation: Floats, columns: list[int], is_mended_by_cap: bool) -> str:
    if (ratio := deviation[columns].max() / max(float(np.median(deviation)), 1e-200)) > OTHER_UNITS:
        cap = f", and winsorize to {ADVISED_CAP}" if is_mended_by_cap else ""
        return f"Its ordinary moves are {ratio:.3g} times those of the median series: set standardize{cap}."
    if is_mended_by_cap:
        return (
            f"A few extreme values cause this. Correct any that is wrong, or set winsorize to {ADVISED_CAP}."
        )
    return "If only moves of the system matter, leave that series out."
