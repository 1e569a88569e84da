"""Each series' exposures and worst dates. assets/series.js shows them for the series that is searched for."""

from typing import Any

import numpy as np

from sparse_apca.core.numerics.arrays import Floats, blocks
from sparse_apca.report.figures.loadings import Z_95
from sparse_apca.report.study import Study
from sparse_apca.schema.units import Units, move_text, number_text
from sparse_apca.wording import clipped

# Over all series together, so that a wide panel cannot make the file large.
MOST_EXPOSURES = 20_000
MOST_DATES = 20_000
MOST_SERIES = 20_000
DATES_EACH = 5


def series_data(study: Study) -> dict[str, Any]:
    """Return what the search shows. Each list of the answer has an item for each of the first series.

    `exposures` holds factor, loading and margin in turn. `lowest`, `highest` and `onShocks` hold period and move
    in turn, and `periods` gives those periods' labels. `first` is the series that is shown before any search.

    Parameters
    ----------
    study : The fit. Without its panel's moves, there are no dates.
    """
    result, units, moves = study.result, study.units, study.moves
    count = min(len(result.series), MOST_SERIES)
    shares = result.r_squared.dense if study.has_kinds else result.r_squared.sparse
    leaders = result.shocks[0].leaders if result.shocks else []
    data: dict[str, Any] = {
        "factors": [study.factor_name(j) for j in range(result.n_factors)],
        "exposures": _exposures(study, count),
        "explained": [None if share is None else round(100 * share) for share in shares[:count]],
        "first": result.series.index(leaders[0].series) if leaders else 0,
    }
    if moves is None:
        return data
    values, each = moves.values[:, :count], min(max(MOST_DATES // count, 1), DATES_EACH)
    shocks = np.array([study.row_of[shock.period] for shock in result.shocks], dtype=np.intp)
    everywhere = np.arange(len(values))
    dates = {
        "lowest": _foremost(values, everywhere, 1, each, result.series, units),
        "highest": _foremost(values, everywhere, -1, each, result.series, units),
        "onShocks": _foremost(values[shocks], shocks, 0, each, result.series, units),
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


def _foremost(
    values: Floats, rows: np.ndarray, sign: int, most: int, series: list[str], units: Units
) -> list[list[int | str]]:
    """Each column's lowest values (sign 1), its highest (−1) or its largest in size (0), with their rows."""
    if not len(rows):
        return [[] for _ in range(values.shape[1])]
    found: list[list[int | str]] = []
    most = min(most, len(rows))
    for part in blocks(values.shape[1], len(rows)):
        block = values[:, part].T
        keys = sign * block if sign else -np.abs(block)
        kept = np.argpartition(keys, most - 1)[:, :most]
        kept = np.take_along_axis(kept, np.take_along_axis(keys, kept, 1).argsort(stable=True), 1)
        for places, picked in zip(
            rows[kept].tolist(), np.take_along_axis(block, kept, 1).tolist(), strict=True
        ):
            pairs = [
                (row, units.move(move, series[len(found)]))
                for row, move in zip(places, picked, strict=True)
                if not np.isnan(move)
            ]
            found.append([number for pair in pairs for number in pair])
    return found
