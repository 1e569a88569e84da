"""The one function from a panel and a request to a result."""

import numpy as np

from sparse_apca import core
from sparse_apca.analysis.attribution import attribute_events, group_loadings
from sparse_apca.analysis.preparation import prepare
from sparse_apca.analysis.scoring import ScoringModel
from sparse_apca.core.options import Progress
from sparse_apca.core.selection.sparsity import Curve
from sparse_apca.panel.panel import Panel
from sparse_apca.schema.requests import FitRequest, fit_errors
from sparse_apca.schema.results import (
    Factor,
    FactorSelection,
    FitResult,
    FitWarning,
    Preparation,
    RSquared,
    Selection,
    SparsityCurve,
    SparsitySelection,
    or_null,
)


def analyse(
    panel: Panel,
    request: FitRequest,
    progress: Progress = lambda stage, fraction: None,
    *,
    data_name: str | None = None,
) -> tuple[FitResult, ScoringModel]:
    prepared = prepare(panel, request)
    index, series = prepared.panel.index, prepared.panel.series
    with fit_errors():
        options = vars(request.options())
        fit = core.fit(prepared.panel.values, index=index, series=series, progress=progress, **options)

    warnings = [FitWarning(code=notice.code, message=notice.message) for notice in fit.warnings]
    groups = events = None
    if request.groups is not None:
        groups, more = group_loadings(request.groups, series, fit, panel.series)
        warnings += more
    if request.events is not None:
        events, more = attribute_events(request.events, index, fit)
        warnings += more
    result = FitResult(
        name=request.name,
        data_name=data_name,
        index=index,
        series=series,
        method=request.method,
        preparation=Preparation(
            transform=request.transform, winsorize=request.winsorize, standardize=request.standardizes
        ),
        n_factors=fit.n_factors,
        factors=[_factor(fit, j, index) for j in range(fit.n_factors)],
        r_squared=RSquared(
            sparse=or_null(fit.used, fit.r_squared_sparse), dense=or_null(fit.used, fit.r_squared_dense)
        ),
        eigenvalues=fit.eigenvalues.tolist(),
        selection=_selection(fit, request),
        groups=groups,
        events=events,
        warnings=warnings,
        notes=prepared.panel.notes,
    )
    fewest = int((~np.isnan(prepared.panel.values))[:, fit.used].sum(1).min())
    return result, ScoringModel(
        fit.scorer, series, prepared.codes, prepared.last_rows, prepared.recent_labels, fewest
    )


def _factor(fit: core.Fit, j: int, index: list[str]) -> Factor:
    support = np.flatnonzero(fit.factors[:, j])
    return Factor(
        sparsity=fit.sparsity[j],
        values=fit.factors[:, j].tolist(),
        support=[index[row] for row in support],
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
