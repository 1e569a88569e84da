"""Sparse Asymptotic PCA (Gao, arXiv 2407.09738): arrays in, a frozen result out."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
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

# Names are imported on first use, because `sparse-apca --help` and the client pass through this file.
_HOMES = {
    "errors": ["FitError"],
    "estimators.table": ["estimator_named", "load_scorer"],
    "fitting": ["fit", "fit_with"],
    "options": ["Options"],
    "result": ["Fit", "Notice"],
    "scoring": ["Moves", "PeriodScorer", "PeriodScores"],
}


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"sparse_apca.core.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__


if __name__ == "core":  # the released name; the library imports this folder as `sparse_apca.core`
    from sparse_apca.released import keep_released_names

    keep_released_names(__name__)
