"""Goes back to the panel of a finished fit, to explain a period or to add shocks to a result that has none."""

from bisect import bisect
from dataclasses import replace

import numpy as np

from sparse_apca.analysis.columns import with_period_text
from sparse_apca.analysis.describing import ShownMoves, group_means, is_unusual, units_of_groups
from sparse_apca.analysis.detail import PanelDetail, panel_detail
from sparse_apca.analysis.grouping import Grouping
from sparse_apca.analysis.labels import label_factors
from sparse_apca.analysis.preparation import prepare
from sparse_apca.analysis.scoring import ScoringModel
from sparse_apca.analysis.shocks import Selected, find_shocks, moves_at
from sparse_apca.core.diagnostics.warnings import name_some
from sparse_apca.core.numerics.arrays import Floats, divide
from sparse_apca.errors import NotFoundError
from sparse_apca.panel.panel import Panel
from sparse_apca.panel.periods import Calendar, span
from sparse_apca.schema.requests import FitRequest
from sparse_apca.schema.results import FitResult, FitWarning, numbers
from sparse_apca.schema.shocks import GroupMove, PeriodExplanation, SeriesMove


def explain_period(
    panel: Panel, request: FitRequest, result: FitResult, model: ScoringModel, period: str
) -> PeriodExplanation:
    """Split each series' move on one period into the part that the factors explain, and its own.

    Raises `NotFoundError` if the fit has no such period.
    """
    row = _row_of(period, result.index)
    (fitted, shown), label = _fitted_panel(panel, request, result), result.index[row]
    result = _completed(fitted, result, model)
    parts = moves_at(fitted, shown, model.scorer, result.units, np.array([row]))
    moves, common, standardized = parts.shown.moves[0], parts.common[0], parts.standardized[0]
    counted, groups = ~np.isnan(moves + standardized), result.series_groups()
    shock = next((shock for shock in result.shocks if shock.period == label), None)
    rarity = result.rarity[row] if result.rarity else None
    by_series = [
        SeriesMove(
            series=name,
            move=move,
            common=part,
            own=own,
            standardized=size,
            group=groups[at] if groups else None,
            **parts.shown.seen_and_expected(0, at),
        )
        for at, (name, move, part, own, size) in enumerate(
            zip(result.series, *map(numbers, (moves, common, moves - common, standardized)), strict=True)
        )
    ]
    explained = PeriodExplanation(
        period=label,
        selected=shock is not None
        or any(factor.values[row] for factor in result.factors)
        or (rarity is not None and rarity <= request.alert_rate),
        move=(moves if result.units.shared else standardized)[counted].mean() if counted.any() else None,
        breadth=is_unusual(standardized[counted]).mean() if counted.any() else None,
        q_value=shock.q_value if shock else None,
        rarity=rarity,
        shock=shock,
        series=by_series,
        groups=None if groups is None else _by_group(result, moves, common, standardized),
    )
    return with_period_text(explained, result.units)


def with_shocks(panel: Panel, request: FitRequest, result: FitResult, model: ScoringModel) -> FitResult:
    """Return a result with its shocks and labels, which are computed now if it was stored without them.

    Such shocks have no q-values, and are ordered by the size of the factors' move.
    """
    return _completed(_fitted_panel(panel, request, result)[0], result, model)


def with_moves(
    panel: Panel, request: FitRequest, result: FitResult, model: ScoringModel
) -> tuple[FitResult, PanelDetail]:
    """Return the result as `with_shocks` does, and the detail that lets its report show every series."""
    fitted, shown = _fitted_panel(panel, request, result)
    result = _completed(fitted, result, model)
    return result, panel_detail(fitted, shown, result, model.scorer)


def fitted_moves(
    panel: Panel, request: FitRequest, result: FitResult, model: ScoringModel
) -> tuple[FitResult, Floats, Floats]:
    """Return the result as `with_shocks` does, the values that were fitted, and every period's shown moves."""
    fitted, shown = _fitted_panel(panel, request, result)
    if result.units.levels:
        shown = moves_at(fitted, shown, model.scorer, result.units, np.arange(len(fitted.index))).shown
    return _completed(fitted, result, model), fitted.values, shown.moves if shown else fitted.values


def _completed(fitted: Panel, result: FitResult, model: ScoringModel) -> FitResult:
    if result.n_shocks is not None:
        return result
    loadings = np.nan_to_num(np.array([factor.loadings for factor in result.factors], dtype=np.float64))
    selected = Selected.by_factors(np.transpose([factor.values for factor in result.factors]), loadings.T)
    groups = result.series_groups()
    lost = selected.mask & np.isnan(fitted.values).all(1)
    known = replace(selected, mask=selected.mask & ~lost)
    shocks, warnings = find_shocks(fitted, known, model.scorer, groups, result.events, result.units)
    if lost.any():
        message = (
            "These selected periods have too few series to be fitted today, so shocks leaves them out: "
            f"{name_some([result.index[row] for row in np.flatnonzero(lost)])}. Fit the panel again."
        )
        warnings.append(FitWarning(code="shocks_abridged", message=message))
    labelled = zip(result.factors, label_factors(loadings, result.series, groups), strict=True)
    return result.model_copy(
        update={
            "shocks": shocks,
            "n_shocks": int(selected.mask.sum()),
            "factors": [factor.model_copy(update={"label": label}) for factor, label in labelled],
            "warnings": result.warnings + warnings,
        }
    )


def _fitted_panel(panel: Panel, request: FitRequest, result: FitResult) -> tuple[Panel, ShownMoves | None]:
    """The values that were fitted, and the moves to show if they are others."""
    again = prepare(panel, request.model_copy(update={"transform": result.preparation.transform}))
    prepared = again.panel
    if prepared.index == result.index and prepared.series == result.series:
        return prepared, again.shown
    # An earlier release kept other rows, so they are matched by label.
    if result.preparation.transform == "none":
        prepared = panel
    padded = np.pad(prepared.values, (0, 1), constant_values=np.nan)
    cells = np.ix_(_positions(result.index, prepared.index), _positions(result.series, prepared.series))
    return Panel(result.index, result.series, padded[cells]), None


def _positions(wanted: list[str], present: list[str]) -> list[int]:
    positions = {label: position for position, label in enumerate(present)}
    return [positions.get(label, -1) for label in wanted]


def _row_of(period: str, index: list[str]) -> int:
    if period in index:
        return index.index(period)
    hint = f"Use a label of the result's index, which runs from {index[0]} to {index[-1]}."
    if (covered := span(period)) and (calendar := Calendar.of(index)):
        rows = calendar.rows_in(covered)
        if len(rows) == 1:
            return rows[0]
        if rows:
            hint = f"It covers several, so ask for one of them: {name_some([index[row] for row in rows])}."
        else:
            after = bisect(index, period)
            hint += f" The nearest: {name_some(index[max(after - 1, 0) : after + 1])}."
    raise NotFoundError("period_not_found", f"'{period[:100]}' is not a period of this fit. {hint}")


def _by_group(result: FitResult, moves: Floats, common: Floats, standardized: Floats) -> list[GroupMove]:
    if not (grouping := Grouping.of(result.series_groups())):
        return []
    units = units_of_groups(result.units, result.series, grouping)
    common_in_usual = common * divide(np.abs(standardized), np.abs(moves))
    counts = grouping.sums(~np.isnan(moves + standardized))
    figures = np.transpose(
        [
            counts,
            group_means(grouping, units, moves, standardized),
            group_means(grouping, units, common, common_in_usual),
            divide(grouping.sums(is_unusual(standardized)), counts),
        ]
    )
    return [
        GroupMove(
            group=name,
            n_observed=count,
            move=move,
            common=explained,
            own=move - explained,
            breadth=breadth,
            unit=unit,
        )
        for name, unit, (count, move, explained, breadth) in zip(
            grouping.names, units, figures.tolist(), strict=True
        )
        if count
    ]
