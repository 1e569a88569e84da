"""The steps that most estimators share: scale, count the factors, choose the sparsity, estimate, diagnose."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from sparse_apca.core.diagnostics.description import describe
from sparse_apca.core.diagnostics.gaps import set_aside_warning
from sparse_apca.core.diagnostics.warnings import count_warning, review
from sparse_apca.core.estimators.base import Estimator, Labels
from sparse_apca.core.estimators.estimate import Estimate, estimate, with_signs
from sparse_apca.core.estimators.noise import Noise
from sparse_apca.core.estimators.principal_components import DenseFit, fit_dense
from sparse_apca.core.numerics.arrays import Bools, Floats, Ints, as_factors
from sparse_apca.core.numerics.cells import Cells
from sparse_apca.core.numerics.coverage import steering_coefficients
from sparse_apca.core.numerics.regression import regress_periods
from sparse_apca.core.numerics.scaling import Scaling, learn_scaling, survey
from sparse_apca.core.options import Options, Progress
from sparse_apca.core.result import Fit
from sparse_apca.core.scoring import Decide, Scorer
from sparse_apca.core.selection.cross_validation import HalfFitter, Halves, TrainingHalves, draw_halves
from sparse_apca.core.selection.discoveries import weigh_evidence
from sparse_apca.core.selection.false_discovery import DiscoveryScorer, discover, stability_of_discoveries
from sparse_apca.core.selection.sparsity import choose_sparsity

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
        """Factors and loadings at known sparsities, with any signs."""

    def estimate_selected(
        self, cells: Cells, scores: Floats, deviations: Floats, selected: Bools
    ) -> Estimate:
        """Factors and loadings when q-values have selected the periods. By default the scores are kept whole.

        Parameters
        ----------
        scores, deviations : The scores that were tested, and their ordinary deviations (r × T each).
        selected : Each factor's periods. A factor may have none.
        """
        return Estimate.from_factors(cells, as_factors(scores * selected))

    def on_halves(self, halves: TrainingHalves, options: Options) -> HalfFitter:
        """How to fit halves of the series. Only an estimator that accepts `sparsity` needs it."""
        raise NotImplementedError(f"Method {options.method!r} accepts sparsity, so it must define on_halves.")

    def scoring_coefficients(self, cells: Cells, dense: DenseFit, estimated: Estimate) -> Floats:
        """The coefficients that score a period. By default the fit's own, without those that gaps leave in doubt."""
        return steering_coefficients(cells, estimated.factors, estimated.coefficients)

    def period_scores(self, scorer: Scorer, cells: Cells, decide: Decide) -> tuple[Floats, Floats]:
        """Each factor's score and information in each period (r × T each). By default, least squares.

        `decide`: says where a factor is active, for an estimator whose later factors depend on that.
        """
        scores = regress_periods(cells, scorer.coefficients)
        return scores, np.broadcast_to(cells.by_period(scorer.coefficients**2), scores.shape)

    def cutoffs(self, scorer: Scorer, cells: Cells, factors: Floats) -> tuple[Floats, Floats]:
        """The least |score|·√information that selects each factor's periods (r), and the information (r × T)."""
        selected = factors != 0
        scores, information = self.period_scores(scorer, cells, lambda j, *_: selected[j])
        ranked = -np.sort(-np.abs(scores) * np.sqrt(information))
        return ranked[np.arange(len(ranked)), selected.sum(1) - 1] * (1 - 1e-9), information

    def load_scorer(self, fields: Mapping[str, Any], arrays: Mapping[str, Any]) -> Scorer:
        """See `Estimator.load_scorer`."""
        return (DiscoveryScorer if fields.get("selects_by_q_value") else Scorer).from_stored(fields, arrays)

    def fit(self, values: Floats, options: Options, labels: Labels, progress: Progress) -> Fit:
        """See `Estimator.fit`."""
        found = survey(values, options)
        scaling = learn_scaling(values, found, options)
        cells = scaling.apply(values)

        progress("counting factors", 0.05)
        dense = fit_dense(cells, options, scaling.unit)
        names = list(compress(labels.series, scaling.used)) if labels.has_names else None
        if options.false_discovery_rate is None:
            result, set_aside = self._by_sparsity(cells, scaling, dense, names, options, progress)
        else:
            progress("testing the periods", 0.5)
            result = self._by_q_value(cells, scaling, dense, names, options, options.false_discovery_rate)
            set_aside = None
        notices = [
            *review(result, cells, found, dense.eigenvalues.show_no_factor(), labels.index, labels.series),
            *set_aside_warning(result, cells, set_aside, labels.index, labels.series),
            *count_warning(dense),
        ]
        return replace(result, warnings=tuple(notices))

    def _by_sparsity(
        self,
        cells: Cells,
        scaling: Scaling,
        dense: DenseFit,
        names: list[str] | None,
        options: Options,
        progress: Progress,
    ) -> tuple[Fit, Bools | None]:
        choice, halves = None, None
        is_sparse = options.accepts("sparsity")
        sparsities = np.resize(options.given_sparsity if is_sparse else cells.n_periods, len(dense.factors))
        if is_sparse:
            progress("splitting the series", 0.2)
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
        factors = estimated.factors
        coefficients = self.scoring_coefficients(cells, dense, estimated)
        scorer = _uncalibrated(options, scaling, coefficients, estimated).calibrated(cells, factors)
        result = describe(cells, dense, estimated, scorer, options)
        if halves is not None:
            stability = halves.stability(factors, sparsities)
            q_values = weigh_evidence(cells, dense.factors, factors).q_values
            result = replace(result, sparsity_choice=choice, stability=stability.T, q_values=q_values.T)
        return result, estimated.set_aside

    def _by_q_value(
        self,
        cells: Cells,
        scaling: Scaling,
        dense: DenseFit,
        names: list[str] | None,
        options: Options,
        rate: float,
    ) -> Fit:
        evidence = discover(cells, dense)
        selected = evidence.q_values <= rate
        estimated = with_signs(
            cells, self.estimate_selected(cells, *evidence.ordinary.scores(cells), selected)
        )
        plain = _uncalibrated(options, scaling, estimated.coefficients, estimated)
        scorer = DiscoveryScorer.of(plain, cells, evidence, estimated.factors, rate)
        halves = draw_halves(cells, names, options.splits, options.seed)
        return replace(
            describe(cells, dense, estimated, scorer, options, scorer.dense_factors(dense.factors)),
            stability=stability_of_discoveries(cells, evidence, selected, halves).T,
            q_values=evidence.q_values.T,
        )


def _uncalibrated(options: Options, scaling: Scaling, coefficients: Floats, estimated: Estimate) -> Scorer:
    noise = estimated.noise or Noise.white(coefficients.shape[1])
    gram = estimated.factors @ estimated.factors.T
    return Scorer(options.method, scaling, coefficients, gram, noise, np.empty(0), np.empty(0))
