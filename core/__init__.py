"""Sparse Asymptotic PCA (Gao, arXiv 2407.09738): arrays in, a frozen result out."""

from sparse_apca.core.errors import FitError
from sparse_apca.core.estimators.table import estimator_named, load_scorer
from sparse_apca.core.fitting import fit, fit_with
from sparse_apca.core.options import Options
from sparse_apca.core.result import Fit, Notice
from sparse_apca.core.scoring import Moves, PeriodScorer, PeriodScores

__all__ = [
    "Fit",
    "FitError",
    "Moves",
    "Notice",
    "Options",
    "PeriodScorer",
    "PeriodScores",
    "estimator_named",
    "fit",
    "fit_with",
    "load_scorer",
]

if __name__ == "core":  # the released name; the library imports this folder as `sparse_apca.core`
    from sparse_apca.released import keep_released_names

    keep_released_names(__name__)
