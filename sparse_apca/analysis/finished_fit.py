"""Goes back to the panel of a finished fit, to explain a period or to add shocks to a result that has none."""

from bisect import bisect
from dataclasses import replace

import numpy as np

from sparse_apca.analysis.describing import ShownMoves
from sparse_apca.analysis.detail import PanelDetail, panel_detail
from sparse_apca.analysis.expectations import TOTAL, around
from sparse_apca.analysis.explaining import explained
from sparse_apca.analysis.factor_labels import label_factors
from sparse_apca.analysis.preparation import prepare_again
from sparse_apca.analysis.scoring_model import ScoringModel
from sparse_apca.analysis.shocks import Selected, find_shocks, moves_at
from sparse_apca.analysis.units import look_like_returns
from sparse_apca.core.diagnostics.warnings import name_some
from sparse_apca.core.numerics.arrays import Floats
from sparse_apca.errors import InputError, NotFoundError
from sparse_apca.panel.names import match_names
from sparse_apca.panel.panel import Panel
from sparse_apca.panel.periods import Calendar, span
from sparse_apca.schema.requests import FitRequest
from sparse_apca.schema.results import FitResult, FitWarning, numbers
from sparse_apca.schema.shocks import PeriodExplanation, SeenAndExpected
from sparse_apca.schema.units import Units


def explain_period(
    panel: Panel, request: FitRequest, result: FitResult, model: ScoringModel, period: str
) -> PeriodExplanation:
    """Split each series' move on one period into the part that the factors explain, and its own.

    Raises `NotFoundError` if the fit has no such period.
    """
    row = row_of(period, result.index)
    label = result.index[row]
    fitted, shown = _fitted_panel(panel, request, result)
    result = _completed(fitted, result, model)
    parts = moves_at(fitted, shown, model.scorer, result.units, np.array([row]))
    shock = next((shock for shock in result.shocks if shock.period == label), None)
    rarity = result.rarity[row] if result.rarity else None
    is_rare = rarity is not None and rarity <= request.alert_rate
    return explained(
        parts,
        result.series,
        result.series_groups(),
        result.units,
        period=label,
        selected=shock is not None or is_rare or any(factor.values[row] for factor in result.factors),
        q_value=shock.q_value if shock else None,
        rarity=rarity,
        shock=shock,
    )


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
    # An earlier release stored no units, and its report told returns from the values.
    if (
        result.version is None
        and result.preparation.transforms == "none"
        and look_like_returns(fitted.values)
    ):
        result = result.model_copy(update={"units": Units(default="fraction")})
    return result, panel_detail(fitted, shown, result, model.scorer)


def seen_and_expected(
    panel: Panel, request: FitRequest, result: FitResult, period: str | None, series: str | None
) -> SeenAndExpected:
    """The values around a period, by default the first shock; of one series, or by default in total."""
    row = row_of(period or (result.shocks[0].period if result.shocks else result.index[-1]), result.index)
    columns = list(match_names([series] if series else [], result.series, panel.aliases).values())
    _, shown = _fitted_panel(panel, request, result)
    found = around(shown, result.index, row, np.array(columns, dtype=np.intp))
    if found is None:
        raise InputError("no_baseline", "This fit has no expected values. Fit with transform 'baseline'.")
    if series and not (columns and columns[0] in found.lines):
        raise InputError(
            "unknown_series",
            f"'{series[:100]}' is no series with a baseline around {result.index[row]}. The fit has "
            f"{name_some(result.series)}.",
        )
    seen, expected = map(numbers, found.lines[columns[0] if columns else TOTAL])
    return SeenAndExpected(
        period=result.index[row],
        series=result.series[columns[0]] if columns else None,
        periods=[result.index[at] for at in found.rows],
        seen=seen,
        expected=expected,
    )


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
    prepared, shown = prepare_again(panel, request, result.preparation.transforms)
    if prepared.index == result.index and prepared.series == result.series:
        return prepared, shown
    # An earlier release kept other rows, so they are matched by label.
    if result.preparation.transforms == "none":
        prepared = panel
    padded = np.pad(prepared.values, (0, 1), constant_values=np.nan)
    cells = np.ix_(_positions(result.index, prepared.index), _positions(result.series, prepared.series))
    return Panel(result.index, result.series, padded[cells]), None


def _positions(wanted: list[str], present: list[str]) -> list[int]:
    positions = {label: position for position, label in enumerate(present)}
    return [positions.get(label, -1) for label in wanted]


def row_of(period: str, index: list[str]) -> int:
    """The row of a label, or of a date that falls in just one period. Raises `NotFoundError`."""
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
