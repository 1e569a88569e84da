"""Each series' exposures and worst dates. assets/series.js shows them for the series that is searched for."""

import math
from typing import Any

import numpy as np

from sparse_apca.analysis.detail import MOST_SERIES, Extremes
from sparse_apca.report.figures.loadings import Z_95
from sparse_apca.report.study import Study
from sparse_apca.schema.units import Units, move_text, number_text
from sparse_apca.wording import clipped

MOST_EXPOSURES = 20_000
"""Over all series together, so that a wide panel cannot make the file large."""


def series_data(study: Study) -> dict[str, Any]:
    """Return what the search shows. Each list of the answer has an item for each of the first series.

    `exposures` holds factor, loading and margin in turn. `lowest`, `highest` and `onShocks` hold period and move
    in turn, and `periods` gives those periods' labels. `first` is the series that is shown before any search.
    `levels` are the series whose lowest and highest are values, not moves. Without the detail, there are no dates.
    """
    result, units, detail = study.result, study.units, study.detail
    count = min(len(result.series), MOST_SERIES)
    shares = result.r_squared.dense if study.has_kinds else result.r_squared.sparse
    leaders = result.shocks[0].leaders if result.shocks else []
    data: dict[str, Any] = {
        "factors": [study.factor_name(j) for j in range(result.n_factors)],
        "exposures": _exposures(study, count),
        "explained": [None if share is None else round(100 * share) for share in shares[:count]],
        "first": result.series.index(leaders[0].series) if leaders else 0,
    }
    if detail is None:
        return data
    levels = set(units.levels)
    data["levels"] = [at for at, name in enumerate(result.series[:count]) if name in levels]
    dates = {
        "lowest": _dated(detail.lowest, result.series, units, levels),
        "highest": _dated(detail.highest, result.series, units, levels),
        "onShocks": _dated(detail.on_shocks, result.series, units, set()),
    }
    used = {int(row) for lists in dates.values() for pairs in lists for row in pairs[::2]}
    return data | dates | {"periods": {row: clipped(result.index[row], 40) for row in sorted(used)}}


def _exposures(study: Study, count: int) -> list[list[int | str]]:
    factors = study.result.factors
    loadings, errors = (
        np.array([getattr(factor, field)[:count] for factor in factors], dtype=np.float64).T
        for field in ("loadings", "standard_errors")
    )
    kept = np.argsort(-np.abs(loadings), axis=1, kind="stable")[:, : max(MOST_EXPOSURES // count, 1)]
    return [
        [
            number
            for j in order
            if not np.isnan(values[j])
            for number in (j, move_text(values[j]), number_text(Z_95 * margins[j]))
        ]
        for order, values, margins in zip(
            kept.tolist(), loadings.tolist(), np.nan_to_num(errors).tolist(), strict=True
        )
    ]


def _dated(dates: Extremes, series: list[str], units: Units, levels: set[str]) -> list[list[int | str]]:
    return [
        [
            part
            for row, value in zip(rows, values, strict=True)
            if not math.isnan(value)
            for part in (row, number_text(value) if name in levels else units.move(value, name))
        ]
        for name, rows, values in zip(series, dates.rows.tolist(), dates.values.tolist(), strict=False)
    ]
