"""One replication of each experiment. A trial draws a panel and returns its measures by name.

The paper's simulations are uncentred. Trials that need only factors skip the diagnostics of `fit`.
"""

import numpy as np

from sparse_apca.core.diagnostics.standard_errors import infer
from sparse_apca.core.estimators.estimate import estimate
from sparse_apca.core.estimators.principal_components import fit_dense
from sparse_apca.core.estimators.thresholding import soft_threshold
from sparse_apca.core.fitting import fit
from sparse_apca.core.numerics.arrays import Floats, as_factors, largest
from sparse_apca.core.numerics.cells import Cells
from sparse_apca.core.options import Method, Options, StandardErrors
from sparse_apca.core.simulation.accuracy import factor_error, matched, recovery
from sparse_apca.core.simulation.designs import Sample

Measures = dict[str, float]
Z_95 = 1.959964


def _factors(sample: Sample, method: Method, center: bool) -> Floats:
    cells = Cells.adopt(sample.values - (np.nanmean(sample.values, axis=0) if center else 0))
    options = Options(method=method, n_factors=len(sample.sparsity), center=center)
    return estimate(cells, fit_dense(cells, options), np.array(sample.sparsity), options).factors.T


def known_sparsity(sample: Sample) -> Measures:
    """The factors' accuracy when their sparsity is given: the paper's Tables 1, 2 and S.I to S.III."""
    cells, true = Cells.adopt(sample.values), sample.factors
    options = Options(n_factors=true.shape[1], center=False)
    dense = fit_dense(cells, options)
    sparse = estimate(cells, dense, np.array(sample.sparsity), options).factors.T
    measures = {"error": factor_error(sparse, true), "recovery": recovery(sparse, true)}
    if true.shape[1] > 1:
        chosen = dense.eigenvalues.choose("ratio", min(sample.values.shape) // 3).n_factors
        return measures | {"hit_rate_r": float(chosen == true.shape[1])}
    shrunk = soft_threshold(dense.factors, 0.6 * np.abs(true[true != 0]).min())
    return measures | {
        "lasso_error": factor_error(shrunk.T, true),
        "lasso_rescaled_error": factor_error(as_factors(shrunk).T, true),
        "lasso_recovery": recovery(largest(np.abs(shrunk), np.array(sample.sparsity)).T.astype(float), true),
    }


def chosen_sparsity(sample: Sample) -> Measures:
    """Whether cross-validation finds the true sparsity: the paper's Table S.IV."""
    chosen = fit(sample.values, n_factors=1, center=False, splits=1, standard_errors="iid").sparsity[0]
    return {"hit_rate_s": float(chosen == sample.sparsity[0])}


def loading_errors(sample: Sample) -> Measures:
    """Figure S.2's statistic, √T(λ̂₁ − Hλ₁), and how often 95% intervals hold Hλᵢ."""
    cells, options = Cells.adopt(sample.values), Options(n_factors=1, center=False)
    found = estimate(cells, fit_dense(cells, options), np.array(sample.sparsity), options)
    rotation = found.factors @ sample.factors / cells.n_periods
    errors = (found.loadings - rotation @ sample.loadings.T)[0]
    kinds: tuple[StandardErrors, ...] = "iid", "hac"
    spreads = {kind: infer(cells, found.factors, found.loadings, kind).standard_errors[0] for kind in kinds}
    coverage = {f"coverage_{kind}": float(np.mean(np.abs(errors) <= Z_95 * spreads[kind])) for kind in kinds}
    root = np.sqrt(cells.n_periods)
    return coverage | {
        "statistic": float(root * errors[0]),
        "variance": float((root * spreads["iid"][0]) ** 2),
    }


def both_methods(sample: Sample, center: bool) -> Measures:
    """The paper's estimator and the refined one, on the same panel.

    Parameters
    ----------
    sample : A simulated panel.
    center : Whether the paper's estimator gets a centred panel. The refined one always does.
    """
    measures = {}
    methods: tuple[Method, ...] = "paper", "refined"
    for method in methods:
        found = matched(_factors(sample, method, center or method == "refined"), sample.factors)
        measures[f"{method}_error"] = factor_error(found, sample.factors)
        measures[f"{method}_recovery"] = recovery(found, sample.factors)
    return measures
