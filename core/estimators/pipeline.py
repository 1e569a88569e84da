"""The steps that most estimators share: scale, count the factors, choose the sparsity, estimate, diagnose."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from sparse_apca.core.diagnostics.standard_errors import infer
from sparse_apca.core.diagnostics.warnings import review
from sparse_apca.core.estimators.base import Estimator, Labels
from sparse_apca.core.estimators.estimate import Estimate, estimate
from sparse_apca.core.estimators.noise import Noise
from sparse_apca.core.estimators.principal_components import DenseFit, fit_dense
from sparse_apca.core.numerics.arrays import Floats, Ints, as_factors, divide
from sparse_apca.core.numerics.cells import Cells
from sparse_apca.core.numerics.regression import regress_periods, regress_series
from sparse_apca.core.numerics.scaling import Scaling, learn_scaling, survey
from sparse_apca.core.options import Options, Progress
from sparse_apca.core.result import Fit
from sparse_apca.core.scoring import Decide, Scorer
from sparse_apca.core.selection.cross_validation import HalfFitter, Halves, TrainingHalves, draw_halves
from sparse_apca.core.selection.factor_count import default_max_factors
from sparse_apca.core.selection.sparsity import SparsityChoice, choose_sparsity

PIPELINE_OPTIONS = frozenset(
    {"n_factors", "factor_rule", "max_factors", "center", "standardize", "winsorize", "standard_errors"}
    | {
        "sparsity",
        "false_discovery_rate",
        "splits",
        "criterion",
        "grid",
        "per_factor",
        "seed",
        "max_iterations",
    }
)


class PipelineEstimator(Estimator):
    """An estimator that starts from the principal components. Only `estimate` has to be written."""

    options = PIPELINE_OPTIONS

    @abstractmethod
    def estimate(self, cells: Cells, dense: DenseFit, sparsities: Ints, options: Options) -> Estimate:
        """Factors and loadings at known sparsities, with any signs.

        Parameters
        ----------
        cells : The scaled panel.
        dense : Its principal components.
        sparsities : How many periods each factor selects.
        options : What was asked.
        """

    def on_halves(self, halves: TrainingHalves, options: Options) -> HalfFitter:
        """How to fit halves of the series. Only an estimator that accepts `sparsity` needs it.

        Parameters
        ----------
        halves : The training halves and their principal components.
        options : What was asked.
        """
        raise NotImplementedError(f"Method {options.method!r} accepts sparsity, so it must define on_halves.")

    def scoring_coefficients(self, cells: Cells, dense: DenseFit, estimated: Estimate) -> Floats:
        """The coefficients that score a period. By default they are the fit's own.

        Parameters
        ----------
        cells : The scaled panel.
        dense : Its principal components.
        estimated : The fit.
        """
        return estimated.coefficients

    def period_scores(self, scorer: Scorer, cells: Cells, decide: Decide) -> tuple[Floats, Floats]:
        """Each factor's score and information in each period (r × T each). By default, least squares.

        Parameters
        ----------
        scorer : The fitted coefficients.
        cells : The scaled periods to score.
        decide : Says where a factor is active, for an estimator whose later factors depend on that.
        """
        scores = regress_periods(cells, scorer.coefficients)
        return scores, np.broadcast_to(cells.by_period(scorer.coefficients**2), scores.shape)

    def cutoffs(self, scorer: Scorer, cells: Cells, factors: Floats) -> tuple[Floats, Floats]:
        """The least |score|·√information that selects each factor's periods (r), and the information (r × T).

        Parameters
        ----------
        scorer : The fitted coefficients.
        cells : The scaled panel that was fitted.
        factors : The fitted factors, r × T.
        """
        selected = factors != 0
        scores, information = self.period_scores(scorer, cells, lambda j, *_: selected[j])
        ranked = -np.sort(-np.abs(scores) * np.sqrt(information))
        return ranked[np.arange(len(ranked)), selected.sum(1) - 1] * (1 - 1e-9), information

    def load_scorer(self, fields: Mapping[str, Any], arrays: Mapping[str, Any]) -> Scorer:
        """See `Estimator.load_scorer`."""
        return Scorer.from_stored(fields, arrays)

    def fit(self, values: Floats, options: Options, labels: Labels, progress: Progress) -> Fit:
        """See `Estimator.fit`."""
        found = survey(values, options)
        scaling = learn_scaling(values, found, options)
        cells = scaling.apply(values)

        progress("counting factors", 0.05)
        dense = fit_dense(cells, options, scaling.unit)
        choice, halves = None, None
        is_sparse = options.accepts("sparsity")
        sparsities = np.resize(options.given_sparsity if is_sparse else len(values), len(dense.factors))
        if is_sparse:
            progress("splitting the series", 0.2)
            names = list(compress(labels.series, scaling.used)) if labels.has_names else None
            train_sets = draw_halves(cells, names, options.splits, options.seed)
            halves = Halves(cells, dense, train_sets, options, scaling.unit)
            if options.chooses_sparsity:
                choice = choose_sparsity(
                    halves, options, dense, lambda done: progress("choosing sparsity", 0.3 + done / 2)
                )
                sparsities[:] = [curve.best for curve in choice.deciding]
                choice = replace(choice, train_sets=np.flatnonzero(scaling.used)[choice.train_sets])

        progress("fitting factors", 0.8)
        estimated = estimate(cells, dense, sparsities, options)
        progress("diagnostics", 0.9)
        stability = halves.stability(estimated.factors, sparsities) if halves else np.ones_like(dense.factors)
        result = _describe(self, cells, scaling, dense, choice, estimated, stability, options)
        notices = review(
            result, cells, found, dense.eigenvalues.show_no_factor(), labels.index, labels.series
        )
        return replace(result, warnings=tuple(notices))


def _describe(
    estimator: PipelineEstimator,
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

    coefficients = estimator.scoring_coefficients(cells, dense, estimated)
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
