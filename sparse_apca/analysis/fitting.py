"""The one function from a panel and a request to a result."""

from functools import cache
from importlib import metadata

import numpy as np

from sparse_apca import core
from sparse_apca.analysis.attribution import attribute_events, group_loadings
from sparse_apca.analysis.describing import ShownMoves
from sparse_apca.analysis.factor_labels import label_factors
from sparse_apca.analysis.grouping import groups_of
from sparse_apca.analysis.lone_moves import find_lone_moves
from sparse_apca.analysis.preparation import prepare
from sparse_apca.analysis.scoring_model import ScoringModel
from sparse_apca.analysis.shocks import Selected, find_shocks
from sparse_apca.core.options import Progress
from sparse_apca.core.selection.sparsity import Curve
from sparse_apca.panel.panel import Panel
from sparse_apca.schema.requests import FitRequest, fit_errors
from sparse_apca.schema.results import (
    Factor,
    FactorSelection,
    FitResult,
    FitWarning,
    LoadingUnits,
    Preparation,
    RSquared,
    Selection,
    SparsityCurve,
    SparsitySelection,
    numbers,
    or_null,
)


def analyse(
    panel: Panel,
    request: FitRequest,
    progress: Progress = lambda stage, fraction: None,
    *,
    data_name: str | None = None,
) -> tuple[FitResult, ScoringModel]:
    """Prepare a panel, fit it, and describe the fit. Returns the result, and the model that scores new periods.

    The `panel` is as it was read. `data_name` is its name or its file's, for the result to repeat.
    """
    prepared = prepare(panel, request)
    request, fitted = prepared.request, prepared.panel
    index, series = fitted.index, fitted.series
    group_of = None if request.groups is None else groups_of(request.groups, series, panel.aliases)
    units = prepared.units(group_of)
    with fit_errors():
        fit = core.fit_with(
            fitted.values, request.options(group_of), index=index, series=series, progress=progress
        )

    # Doubts about the input come first, since they may explain the others.
    notices = prepared.warnings_with(fit.warnings)
    warnings = [FitWarning.of(notice) for notice in notices]
    groups = events = None
    if request.groups is not None:
        groups, more = group_loadings(request.groups, series, fit, panel.series, panel.aliases)
        warnings += more
    if request.events is not None:
        events, more = attribute_events(request.events, index, fit, request.horizon)
        warnings += more
    selected = Selected.of(fit)
    shocks, more = find_shocks(
        fitted, selected, fit.scorer, group_of, events, units, prepared.shown, request.horizon
    )
    labels = label_factors(fit.loadings.T, series, group_of)
    result = FitResult(
        name=request.name,
        data_name=data_name,
        version=_version(),
        seed=request.seed,
        index=index,
        series=series,
        method=request.method,
        preparation=Preparation(
            transform=prepared.transform, winsorize=request.winsorize, standardize=request.standardizes
        ),
        units=units,
        shocks=shocks,
        horizon=request.horizon,
        n_shocks=int(selected.mask.sum()),
        lone_moves=find_lone_moves(fitted, prepared.shown or ShownMoves(fitted.values), fit.used, units),
        rarity=None if fit.rarity is None else numbers(fit.rarity),
        n_factors=fit.n_factors,
        factors=[_factor(fit, j, index, label) for j, label in enumerate(labels)],
        loading_units=_loading_units(request),
        r_squared=RSquared(
            sparse=or_null(fit.used, fit.r_squared_sparse), dense=or_null(fit.used, fit.r_squared_dense)
        ),
        eigenvalues=fit.eigenvalues.tolist(),
        selection=_selection(fit, request),
        groups=groups,
        events=events,
        warnings=warnings + more,
        notes=fitted.notes,
    )
    return result, ScoringModel.of(fit, prepared)


def _loading_units(request: FitRequest) -> LoadingUnits:
    if core.estimator_named(request.method).offers.in_volatilities:
        return "expected_volatility"
    if request.standardizes or request.transform == "baseline":
        return "standard_deviations"
    return "panel"


def _factor(fit: core.Fit, j: int, index: list[str], label: str | None) -> Factor:
    support = np.flatnonzero(fit.factors[:, j])
    return Factor(
        label=label,
        sparsity=fit.sparsity[j],
        values=fit.factors[:, j].tolist(),
        support=[index[row] for row in support],
        q_values=None if fit.q_values is None else numbers(fit.q_values[support, j]),
        stability=fit.stability[support, j].tolist(),
        loadings=or_null(fit.identified[:, j], fit.loadings[:, j]),
        standard_errors=or_null(fit.identified[:, j], fit.standard_errors[:, j]),
        explained_variance=fit.explained_variance[j],
        dense_values=fit.dense_factors[:, j].tolist(),
        dense_variance_share=fit.dense_variance_share[j],
        converged=fit.converged[j],
        iterations=fit.iterations[j],
    )


def _selection(fit: core.Fit, request: FitRequest) -> Selection:
    n_factors = sparsity = None
    if count := fit.factor_count:
        n_factors = FactorSelection(
            rule=count.rule, eigenvalues=fit.eigenvalues.tolist(), criterion=count.criterion.tolist()
        )
    if choice := fit.sparsity_choice:
        sparsity = SparsitySelection(
            **dict(_curve(choice.common)),
            rule=request.cv.criterion,
            train_sets=choice.train_sets.tolist(),
            per_factor=[_curve(curve) for curve in choice.per_factor] or None,
        )
    return Selection(n_factors=n_factors, sparsity=sparsity)


def _curve(curve: Curve) -> SparsityCurve:
    return SparsityCurve(
        grid=curve.grid.tolist(),
        criterion=curve.criterion.tolist(),
        exact=curve.exact.tolist(),
        plausible=list(curve.plausible),
    )


@cache
def _version() -> str | None:
    try:
        return metadata.version("sparse-apca")
    except metadata.PackageNotFoundError:  # a clone that is imported without being installed
        return None
