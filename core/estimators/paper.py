"""Method `paper`: Gao's Sparse Asymptotic PCA."""

import numpy as np

from sparse_apca.core.estimators.estimate import Estimate
from sparse_apca.core.estimators.pipeline import PipelineEstimator
from sparse_apca.core.estimators.principal_components import DenseFit
from sparse_apca.core.estimators.truncated_power import PowerMethod
from sparse_apca.core.numerics.arrays import Floats, Ints, divide
from sparse_apca.core.numerics.cells import Cells
from sparse_apca.core.numerics.regression import regress_series
from sparse_apca.core.options import Options
from sparse_apca.core.scoring import Decide, Scorer
from sparse_apca.core.selection.cross_validation import HalfFitter, TrainingHalves


class Paper(PipelineEstimator):
    """Each factor maximises f'XX'f among vectors with s non-zero periods, once the earlier ones are removed.

    References
    ----------
    Gao, "Sparse Asymptotic PCA", arXiv 2407.09738, Algorithms 1 to 3.
    """

    def estimate(self, cells: Cells, dense: DenseFit, sparsities: Ints, options: Options) -> Estimate:
        """See `PipelineEstimator.estimate`."""
        power = PowerMethod(cells, dense.spectra, options.max_iterations)
        steering = np.ones((1, len(sparsities), cells.n_series), dtype=bool)
        found = power.run(np.zeros(1, np.intp), sparsities[None], steering)
        factors, iterations, converged = (part[0] for part in found)
        loadings = regress_series(cells, factors).loadings
        return Estimate(
            factors, loadings, tuple(iterations.tolist()), tuple(converged.tolist()), set_aside=~steering[0]
        )

    def on_halves(self, halves: TrainingHalves, options: Options) -> HalfFitter:
        """The same iterations run on each half."""
        power = PowerMethod(halves.cells, halves.spectra, options.max_iterations)
        return HalfFitter(power, power.first_scores if halves.n_factors == 1 else None)

    def period_scores(self, scorer: Scorer, cells: Cells, decide: Decide) -> tuple[Floats, Floats]:
        """Each factor is scored on what the active earlier ones leave, as deflation does."""
        gram, loadings = scorer.factor_gram, scorer.coefficients
        scores, information, sparse = np.zeros((3, len(gram), cells.n_periods))
        for j in range(len(gram)):
            # The loadings as they stood when only the earlier factors were known follow from the final ones.
            mixing = np.linalg.lstsq(gram[:j, :j], gram[:j])[0]
            earlier, own = mixing @ loadings, (gram[j] - gram[j, :j] @ mixing) @ loadings / gram[j, j]
            cross = cells.values @ own
            if j:
                cross -= (sparse[:j] * cells.by_period(earlier * own)).sum(0)
            information[j] = cells.by_period(own**2)
            scores[j] = divide(cross, information[j])
            sparse[j] = scores[j] * decide(j, scores[j], information[j])
        return scores, information


ESTIMATOR = Paper()
