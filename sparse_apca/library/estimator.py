"""Sparse Asymptotic PCA as a scikit-learn transformer."""

import math
from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils.validation import check_is_fitted, validate_data

from sparse_apca import core
from sparse_apca.core.numerics.arrays import Floats
from sparse_apca.core.options import MIN_PERIODS, MIN_SERIES, MIN_SERIES_TO_SPLIT
from sparse_apca.library.labels import as_text
from sparse_apca.library.sources import numbered_series
from sparse_apca.warnings import warn_of


class SparseAPCA(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Factors that are non-zero on few rows: X = FΛ' + e (Gao, arXiv 2407.09738).

    Rows are periods and columns are series, with NaN for gaps. Give it returns or changes, not levels.

    Parameters
    ----------
    n_factors : The number of factors, or "auto".
    method : `paper`, `refined`, `lasso`, `dense` or `surprise`.
    sparsity : On how many periods each factor is non-zero: a number, one for each factor, or "auto".
        With fewer than four series, which cannot be cross-validated, "auto" takes a tenth and warns.
    false_discovery_rate : Chooses the periods by q-value, in place of `sparsity`.
    alert_rate, horizon : The share of periods that `surprise` selects, and how many it judges together.
    factor_rule : How "auto" counts the factors: `ratio`, `ic` or `bai_ng`.
    max_factors : The most factors that "auto" considers.
    splits : The number of random halves of the series that choose the sparsity.
    center : Whether to subtract each series' mean.
    standardize : Whether to divide each series by its standard deviation.
    winsorize : A cap on each series, in robust standard deviations from its median.
    seed : The seed of the random halves.

    Attributes
    ----------
    components_ : The loadings, factors × series.
    factors_ : The fitted factors, periods × factors.
    sparsity_ : The number of selected periods of each factor.
    n_factors_ : The number of factors.
    fit_ : The whole `sparse_apca.core.Fit`, with standard errors and diagnostics.
    """

    def __init__(
        self,
        n_factors: int | str = "auto",
        *,
        method: str = "paper",
        sparsity: int | Sequence[int] | str = "auto",
        false_discovery_rate: float | None = None,
        alert_rate: float = 0.01,
        factor_rule: str = "ratio",
        max_factors: int | None = None,
        splits: int = 10,
        center: bool = True,
        standardize: bool = False,
        winsorize: float | None = None,
        seed: int = 0,
        horizon: int = 1,
    ):
        self.n_factors = n_factors
        self.method = method
        self.sparsity = sparsity
        self.false_discovery_rate = false_discovery_rate
        self.alert_rate = alert_rate
        self.factor_rule = factor_rule
        self.max_factors = max_factors
        self.splits = splits
        self.center = center
        self.standardize = standardize
        self.winsorize = winsorize
        self.seed = seed
        self.horizon = horizon

    def fit(self, X: Any, y: Any = None) -> Self:
        """Estimate the factors and the loadings.

        Parameters
        ----------
        X : Periods × series.
        y : It is ignored.
        """
        values = self._checked(X, ensure_min_samples=MIN_PERIODS, ensure_min_features=MIN_SERIES)
        (n_periods, n_series), options, doubts = values.shape, self.get_params(), []
        if n_series < MIN_SERIES_TO_SPLIT and core.Options(**options).chooses_sparsity:
            options["sparsity"] = math.ceil(n_periods / 10)
            message = (
                f"{n_series} series are too few to choose the sparsity, so a tenth of the periods "
                f"({options['sparsity']}) were selected. Set sparsity, or give more series."
            )
            doubts.append(core.Notice("sparsity_not_chosen", message))
        # The names fix how the series are split, so the answer is that of `sparse_apca.fit`.
        names = list(map(as_text, X.columns)) if hasattr(X, "columns") else numbered_series(n_series)
        self.fit_ = core.fit(values, series=names, **options)
        self.components_, self.factors_ = self.fit_.loadings.T.copy(), self.fit_.factors.copy()
        self.sparsity_, self.n_factors_ = self.fit_.sparsity, self.fit_.n_factors
        self._n_features_out = self.n_factors_
        warn_of([*doubts, *self.fit_.warnings])
        return self

    def transform(self, X: Any) -> Floats:
        """Each factor's score on the periods that the fit's rule selects, and zero on the others.

        A period with too few values to be scored is NaN.

        Parameters
        ----------
        X : Periods × series, with the fitted columns in the fitted order.
        """
        check_is_fitted(self)
        found = self.fit_.scorer.score(self._checked(X, reset=False))
        return np.where(found.scored, np.where(found.active, found.scores, 0.0), np.nan)

    def _checked(self, X: Any, **rules: Any) -> Floats:
        return validate_data(self, X, dtype=np.float64, order="C", ensure_all_finite="allow-nan", **rules)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags
