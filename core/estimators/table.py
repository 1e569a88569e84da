"""The table of estimators. To add one, write `estimators/NAME.py` with an `ESTIMATOR`, and list NAME here."""

from collections.abc import Mapping
from importlib import import_module
from typing import TYPE_CHECKING, Any, Literal, cast, get_args

from sparse_apca.core.errors import FitError

if TYPE_CHECKING:
    from sparse_apca.core.estimators.base import Estimator
    from sparse_apca.core.estimators.pipeline import PipelineEstimator
    from sparse_apca.core.scoring import PeriodScorer

Method = Literal[
    "paper",
    "refined",
    "lasso",
    "dense",
    "surprise",
]


def estimator_named(method: str) -> "Estimator":
    """The estimator of this name. Raises `FitError` if there is none."""
    if not isinstance(method, str) or method not in get_args(Method):
        raise FitError("invalid_option", f"method must be one of {', '.join(get_args(Method))}.")
    # Imported on demand, because every estimator imports `Options`, which consults this table.
    estimator: Estimator = import_module(f"{__package__}.{method}").ESTIMATOR
    return estimator


def pipeline_named(method: str) -> "PipelineEstimator":
    """The estimator of this name, for a step of the shared pipeline. Raises `FitError` if it has no such steps."""
    estimator = estimator_named(method)
    if not hasattr(estimator, "estimate"):
        raise FitError("invalid_option", f"Method {method!r} cannot be run step by step. Call fit instead.")
    return cast("PipelineEstimator", estimator)


def load_scorer(fields: Mapping[str, Any], arrays: Mapping[str, Any]) -> "PeriodScorer":
    """Rebuild a scorer of any method from what its `stored()` gave. Other entries are ignored.

    Parameters
    ----------
    fields : Values that JSON can hold. `method` names the estimator.
    arrays : Arrays, by name.
    """
    return estimator_named(fields["method"]).load_scorer(fields, arrays)
