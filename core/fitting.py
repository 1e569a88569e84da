"""`fit`: the whole method, from a panel to a result."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sparse_apca.core.diagnostics.standard_errors import infer
from sparse_apca.core.diagnostics.warnings import review
from sparse_apca.core.errors import FitError
from sparse_apca.core.estimators.dense import DenseFit, fit_dense
from sparse_apca.core.estimators.estimate import Estimate, estimate
from sparse_apca.core.estimators.noise import Noise
from sparse_apca.core.numerics.arrays import Floats, as_factors, divide
from sparse_apca.core.numerics.cells import Cells
from sparse_apca.core.numerics.regression import regress_series
from sparse_apca.core.numerics.scaling import Scaling, as_panel, learn_scaling, survey
from sparse_apca.core.options import Options, Progress
from sparse_apca.core.result import Fit
from sparse_apca.core.scoring import Scorer
from sparse_apca.core.selection.cross_validation import Halves, draw_halves
from sparse_apca.core.selection.factor_count import default_max_factors
from sparse_apca.core.selection.sparsity import SparsityChoice, choose_sparsity


def fit(
    X: ArrayLike,
    *,
    index: Sequence[str] | None = None,
    series: Sequence[str] | None = None,
    progress: Progress = lambda stage, fraction: None,
    **options: Any,
) -> Fit:
    """Fit X = FΛ' + e to a T × N panel with NaN for gaps, where each factor is non-zero on few periods.

    The options are the fields of `Options`. `index` and `series` are labels for the warnings, and the names
    also fix the order in which series are split. Raises `FitError` if there can be no fit.
    """
    asked, values = Options(**options), as_panel(X)
    n_periods, n_series = values.shape
    found = survey(values, asked)
    if (index is not None and len(index) != n_periods) or (series is not None and len(series) != n_series):
        raise FitError("invalid_panel", f"index and series must have {n_periods} and {n_series} labels.")
    series = None if series is None else list(map(str, series))
    scaling = learn_scaling(values, found, asked)
    cells = scaling.apply(values)

    progress("counting factors", 0.05)
    dense = fit_dense(cells, asked, scaling.unit)
    choice, halves = None, None
    sparsities = np.resize(asked.given_sparsity if asked.method != "dense" else n_periods, len(dense.factors))
    if asked.method != "dense":
        progress("splitting the series", 0.2)
        names = None if series is None else list(compress(series, scaling.used))
        halves = Halves(
            cells, dense, draw_halves(cells, names, asked.splits, asked.seed), asked, scaling.unit
        )
        if asked.chooses_sparsity:
            choice = choose_sparsity(
                halves,
                asked,
                dense,
                lambda done: progress("choosing sparsity", 0.3 + done / 2),
            )
            sparsities[:] = [curve.best for curve in choice.deciding]
            choice = replace(choice, train_sets=np.flatnonzero(scaling.used)[choice.train_sets])

    progress("fitting factors", 0.8)
    estimated = estimate(cells, dense, sparsities, asked)
    progress("diagnostics", 0.9)
    stability = halves.stability(estimated.factors, sparsities) if halves else np.ones_like(dense.factors)
    result = _describe(cells, scaling, dense, choice, estimated, stability, asked)
    index = index if index is not None else [f"period {t + 1}" for t in range(n_periods)]
    series = series if series is not None else [f"series {i + 1}" for i in range(n_series)]
    notices = review(result, cells, found, dense.eigenvalues.show_no_factor(), index, series)
    return replace(result, warnings=tuple(notices))


def _describe(
    cells: Cells,
    scaling: Scaling,
    dense: DenseFit,
    choice: SparsityChoice | None,
    estimated: Estimate,
    stability: Floats,
    options: Options,
) -> Fit:
    factors, noise = estimated.factors, estimated.noise
    n_factors, totals = len(factors), cells.sums_of_squares
    explained = [
        regress_series(cells, estimated.design(factors[: j + 1])).explained for j in range(n_factors)
    ]
    cumulative = (np.sum(explained, axis=1) / totals.sum()).clip(0, 1)
    on_dense = regress_series(cells, dense.factors)
    counterparts = as_factors(factors @ dense.factors.T @ dense.factors)
    inference = infer(
        cells,
        estimated.design(factors),
        estimated.coefficients,
        options.standard_errors,
        None if noise is None else noise.persistence,
    )
    identified = inference.identified[:n_factors]

    coefficients = estimated.coefficients
    if options.method == "lasso":
        coefficients = on_dense.loadings * np.sign(np.vecdot(factors, dense.factors))[:, None]
    noise = noise or Noise.white(cells.n_series)
    scorer = Scorer(
        options.method, scaling, coefficients, factors @ factors.T, noise, np.empty(0), np.empty(0)
    )
    shown = len(dense.count.criterion) if dense.count else default_max_factors(*cells.values.shape)
    return Fit(
        factors=factors.T,
        loadings=scaling.spread(estimated.loadings * identified * scaling.unit).T,
        sparsity=tuple(np.count_nonzero(factors, axis=1).tolist()),
        standard_errors=scaling.spread(inference.standard_errors[:n_factors] * scaling.unit).T,
        hac_lags=scaling.spread(inference.lags),
        identified=scaling.spread(identified).T,
        used=scaling.used,
        stability=stability.T,
        dense_factors=counterparts.T,
        explained_variance=np.diff(cumulative, prepend=0).clip(0),
        dense_variance_share=(counterparts**2 * (factors != 0)).mean(1).clip(0, 1),
        r_squared_sparse=scaling.spread(divide(explained[-1], totals).clip(0, 1)),
        r_squared_dense=scaling.spread(divide(on_dense.explained, totals).clip(0, 1)),
        iterations=estimated.iterations,
        converged=estimated.converged,
        eigenvalues=dense.eigenvalues.values[: max(shown, n_factors) + 1],
        factor_count=dense.count,
        sparsity_choice=choice,
        scorer=scorer.calibrated(cells, factors),
    )
