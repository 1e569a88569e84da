"""The columns of a result's tables. Each has its type even when the table is empty."""

from collections.abc import Sequence
from functools import reduce
from operator import or_

import polars as pl

from sparse_apca.analysis.columns import cell, columns_of
from sparse_apca.analysis.scoring import Scores
from sparse_apca.library.frames import Columns
from sparse_apca.schema.results import FitResult
from sparse_apca.schema.shocks import PeriodExplanation

_TYPES: dict[type, pl.DataType] = {
    int: pl.Int64(),
    float: pl.Float64(),
    str: pl.String(),
    list: pl.List(pl.String),
}


def numbers(values: Sequence[float | None]) -> pl.Series:
    """A column of the given `values`, with None for what is undefined."""
    return pl.Series(values, dtype=pl.Float64)


def per_factor(result: FitResult, field: str) -> Columns:
    """One column for each factor of the `result`, holding the named `field` of that factor."""
    return {f"factor_{j}": numbers(getattr(factor, field)) for j, factor in enumerate(result.factors, 1)}


def shock_columns(result: FitResult) -> Columns:
    """The shocks of the `result`, without their periods. Groups and events are there if they were given."""
    return {
        name: pl.Series([cell(shock, name) for shock in result.shocks], dtype=_TYPES[kind])
        for name, kind, _ in columns_of(result)
        if name != "period"
    }


def lone_move_columns(result: FitResult) -> Columns:
    """The lone moves of the `result`, without their periods."""
    lone = result.lone_moves
    fields = ["move", "standardized"]
    if any(one.expected is not None for one in lone):
        fields += ["value", "expected"]
    columns = {"series": pl.Series([one.series for one in lone], dtype=pl.String)}
    return columns | {field: numbers([getattr(one, field) for one in lone]) for field in fields}


def score_columns(scores: Scores) -> Columns:
    """The `scores` of new periods: whether each is an alert, and each factor's part in that."""
    active = [pl.Series(factor.active, dtype=pl.Boolean) for factor in scores.factors]
    # A service of the first release does not say which periods are selected.
    alerts = pl.Series(scores.selected, dtype=pl.Boolean) if scores.selected else reduce(or_, active)
    columns = {"alert": alerts}
    if scores.rarity is not None:
        columns["rarity"] = numbers(scores.rarity)
    for j, factor in enumerate(scores.factors, 1):
        columns[f"score_{j}"] = numbers(factor.scores)
        columns[f"threshold_{j}"] = numbers(factor.thresholds)
        columns[f"active_{j}"] = active[j - 1]
    return columns | {"n_observed": pl.Series(scores.n_observed, dtype=pl.Int64)}


def explanation_columns(explanation: PeriodExplanation) -> Columns:
    """Each series' move in the `explanation` of a period, and its common and own parts."""
    fields = ["move", "common", "own", "standardized"]
    if any(one.expected is not None for one in explanation.series):
        fields += ["value", "expected"]
    columns = {field: numbers([getattr(one, field) for one in explanation.series]) for field in fields}
    if explanation.groups is not None:
        columns["group"] = pl.Series([one.group for one in explanation.series], dtype=pl.String)
    return columns
