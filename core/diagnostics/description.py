"""From estimated factors to a `Fit`: standard errors, explained variance and the caller's units."""

import numpy as np

from sparse_apca.core.diagnostics.standard_errors import infer
from sparse_apca.core.estimators.estimate import Estimate
from sparse_apca.core.estimators.principal_components import DenseFit
from sparse_apca.core.numerics.arrays import Floats, as_factors, divide
from sparse_apca.core.numerics.cells import Cells
from sparse_apca.core.numerics.coverage import is_known
from sparse_apca.core.numerics.regression import regress_series
from sparse_apca.core.options import Options
from sparse_apca.core.result import Fit
from sparse_apca.core.scoring import Scorer
from sparse_apca.core.selection.factor_count import default_max_factors


def describe(
    cells: Cells,
    dense: DenseFit,
    estimated: Estimate,
    scorer: Scorer,
    options: Options,
    counterparts: Floats | None = None,
) -> Fit:
    """The fit, with a stability of one, and with no warnings, q-values or choice of sparsity yet.

    `counterparts`: the dense factors to report (r × T). By default, the factors' projections on the components.
    """
    factors, noise, scaling = estimated.factors, estimated.noise, scorer.scaling
    n_factors, totals = len(factors), cells.sums_of_squares
    explained = [
        regress_series(cells, estimated.design(factors[: j + 1])).explained for j in range(n_factors)
    ]
    cumulative = (np.sum(explained, axis=1) / totals.sum()).clip(0, 1) * factors.any(1).cumsum().clip(0, 1)
    if counterparts is None:
        counterparts = as_factors(factors @ dense.factors.T @ dense.factors)
    persistence = None if noise is None else noise.persistence
    inference = infer(
        cells, estimated.design(factors), estimated.coefficients, options.standard_errors, persistence
    )
    identified = inference.identified[:n_factors] & is_known(cells, factors)
    shown = len(dense.count.criterion) if dense.count else default_max_factors(*cells.values.shape)
    return Fit(
        factors=factors.T,
        loadings=scaling.spread(estimated.loadings * identified * scaling.unit).T,
        sparsity=tuple(np.count_nonzero(factors, axis=1).tolist()),
        standard_errors=scaling.spread(inference.standard_errors[:n_factors] * identified * scaling.unit).T,
        hac_lags=scaling.spread(inference.lags),
        identified=scaling.spread(identified).T,
        used=scaling.used,
        stability=np.ones_like(factors.T),
        dense_factors=counterparts.T,
        explained_variance=np.diff(cumulative, prepend=0).clip(0),
        dense_variance_share=(counterparts**2 * (factors != 0)).mean(1).clip(0, 1),
        r_squared_sparse=scaling.spread(divide(explained[-1], totals).clip(0, 1)),
        r_squared_dense=scaling.spread(
            divide(regress_series(cells, dense.factors).explained, totals).clip(0, 1)
        ),
        iterations=estimated.iterations,
        converged=estimated.converged,
        eigenvalues=dense.eigenvalues.values[: max(shown, n_factors) + 1],
        factor_count=dense.count,
        sparsity_choice=None,
        scorer=scorer,
    )
