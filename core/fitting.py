"""`fit`: from a panel to a result, by any estimator."""

from collections.abc import Iterable, Sequence
from typing import Any

from numpy.typing import ArrayLike

from sparse_apca.core.errors import FitError
from sparse_apca.core.estimators.base import Labels
from sparse_apca.core.estimators.table import estimator_named
from sparse_apca.core.numerics.scaling import as_panel
from sparse_apca.core.options import Options, Progress
from sparse_apca.core.result import Fit


def _report_nothing(stage: str, fraction: float) -> None:
    pass


def fit(
    X: ArrayLike,
    *,
    index: Sequence[str] | None = None,
    series: Sequence[str] | None = None,
    progress: Progress = _report_nothing,
    **options: Any,
) -> Fit:
    """Fit X = FΛ' + e, where each factor is non-zero on few periods. Raises `FitError` if there can be no fit.

    Parameters
    ----------
    X : The panel: T periods × N series, with NaN for gaps.
    index : The periods' labels, for the warnings. By default, a data frame's own.
    series : The series' names. They also fix the order in which the series are split into halves.
        By default, a data frame's column names.
    progress : Called with each stage's name and the share of the work that is done.
    **options : The fields of `Options`.

    References
    ----------
    Gao, "Sparse Asymptotic PCA", arXiv 2407.09738.
    """
    return fit_with(X, Options(**options), index=index, series=series, progress=progress)


def fit_with(
    X: ArrayLike,
    options: Options,
    *,
    index: Sequence[str] | None = None,
    series: Sequence[str] | None = None,
    progress: Progress = _report_nothing,
) -> Fit:
    """The same as `fit`, with the options as one object, which a type checker can follow."""
    values = as_panel(X)
    n_periods, n_series = values.shape
    index = _frame_labels(X, "index") if index is None else index
    series = _frame_labels(X, "columns") if series is None else series
    if (index is not None and len(index) != n_periods) or (series is not None and len(series) != n_series):
        raise FitError("invalid_panel", f"index and series must have {n_periods} and {n_series} labels.")
    if options.groups is not None and len(options.groups) != n_series:
        raise FitError(
            "invalid_option",
            f"groups has {len(options.groups)} entries for {n_series} series. Give each series a label or None.",
        )
    labels = Labels(
        [f"period {t + 1}" for t in range(n_periods)] if index is None else list(map(str, index)),
        [f"series {i + 1}" for i in range(n_series)] if series is None else list(map(str, series)),
        has_names=series is not None,
    )
    return estimator_named(options.method).fit(values, options, labels, progress)


def _frame_labels(frame: object, axis: str) -> list[str] | None:
    """A data frame's labels along one axis, unless they only count from zero."""
    found = getattr(frame, axis, None)
    if not isinstance(found, Iterable):
        return None
    labels = [str(label).removesuffix(" 00:00:00") for label in found]
    return None if labels == list(map(str, range(len(labels)))) else labels
