"""Method `dense`: ordinary asymptotic PCA, which selects every period."""

from sparse_apca.core.estimators.base import Offers
from sparse_apca.core.estimators.estimate import Estimate
from sparse_apca.core.estimators.pipeline import PIPELINE_OPTIONS, PipelineEstimator
from sparse_apca.core.estimators.principal_components import DenseFit
from sparse_apca.core.numerics.arrays import Ints
from sparse_apca.core.numerics.cells import Cells
from sparse_apca.core.options import Options


class Dense(PipelineEstimator):
    """The factors are √T times the leading eigenvectors of XX' (Connor and Korajczyk, 1986)."""

    # The options of cross-validation do nothing here, but released requests may carry them.
    options = PIPELINE_OPTIONS - {"sparsity", "false_discovery_rate"}
    offers = Offers(selects=False)

    def estimate(self, cells: Cells, dense: DenseFit, sparsities: Ints, options: Options) -> Estimate:
        """See `PipelineEstimator.estimate`."""
        return Estimate.from_factors(cells, dense.factors)


ESTIMATOR = Dense()
