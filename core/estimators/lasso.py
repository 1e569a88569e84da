"""Method `lasso`: the baseline that the paper compares itself with."""

import numpy as np

from sparse_apca.core.estimators.estimate import Estimate
from sparse_apca.core.estimators.pipeline import PipelineEstimator
from sparse_apca.core.estimators.principal_components import DenseFit
from sparse_apca.core.estimators.thresholding import lasso, soft_threshold
from sparse_apca.core.numerics.arrays import Bools, Floats, Ints, as_factors, divide
from sparse_apca.core.numerics.cells import Cells
from sparse_apca.core.numerics.coverage import steering_coefficients
from sparse_apca.core.numerics.regression import regress_series
from sparse_apca.core.options import Options
from sparse_apca.core.selection.cross_validation import HalfFitter, TrainingHalves


class Lasso(PipelineEstimator):
    """Each dense factor is soft-thresholded, sign(f)·max(|f| − c, 0), at the c that leaves its sparsity."""

    def estimate(self, cells: Cells, dense: DenseFit, sparsities: Ints, options: Options) -> Estimate:
        """See `PipelineEstimator.estimate`."""
        information = cells.by_period(regress_series(cells, dense.factors).loadings ** 2)
        return Estimate.from_factors(cells, lasso(dense.factors, sparsities, information))

    def estimate_selected(
        self, cells: Cells, scores: Floats, deviations: Floats, selected: Bools
    ) -> Estimate:
        """The scores are shrunk by the largest of the periods that lie below every selected one."""
        sizes = divide(np.abs(scores), deviations)
        smallest = sizes.min(1, where=selected, initial=np.inf, keepdims=True)
        level = sizes.max(1, where=sizes < smallest * (1 - 1e-9), initial=0, keepdims=True)
        return Estimate.from_factors(cells, as_factors(soft_threshold(scores, level * deviations) * selected))

    def on_halves(self, halves: TrainingHalves, options: Options) -> HalfFitter:
        """Each half's dense factors are soft-thresholded in the same way."""
        factors, information = halves.dense_factors()
        return HalfFitter(lambda sets, sparsities: lasso(factors[sets], sparsities, information[sets]))

    def scoring_coefficients(self, cells: Cells, dense: DenseFit, estimated: Estimate) -> Floats:
        """The dense loadings, since it was the dense factors that chose the periods."""
        signs = np.sign(np.vecdot(estimated.factors, dense.factors))
        loadings = regress_series(cells, dense.factors).loadings * signs[:, None]
        return steering_coefficients(cells, dense.factors, loadings)


ESTIMATOR = Lasso()
