"""What can be asked of a fit, and whether a panel of a given shape can answer it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import get_args

import numpy as np

from sparse_apca.core.choices import MIN_WINSORIZE, Auto
from sparse_apca.core.choices import Criterion as Criterion
from sparse_apca.core.choices import FactorRule as FactorRule
from sparse_apca.core.choices import StandardErrors as StandardErrors
from sparse_apca.core.errors import FitError
from sparse_apca.core.estimators.table import Method as Method
from sparse_apca.core.estimators.table import estimator_named
from sparse_apca.core.numerics.arrays import Ints

Progress = Callable[[str, float], None]

MIN_PERIODS = 3
MIN_SERIES = 2
MIN_SERIES_TO_SPLIT = 4  # the penalty is negative for a training half of one series


@dataclass(frozen=True, kw_only=True)
class Options:
    """What to fit, and how. An option that the method does not take must keep its default, or `FitError` is raised.

    Parameters
    ----------
    method : The estimator.
    n_factors : The number of factors, or "auto".
    factor_rule : How "auto" counts: the eigenvalue ratio, the paper's criterion, or Bai and Ng's.
    max_factors : The most factors that "auto" considers. By default min(N, T)/3.
    sparsity : How many periods each factor selects: one number, one per factor, or "auto" to cross-validate.
    splits : How many random halves of the series choose the sparsity and measure stability.
    criterion : What cross-validation minimises: the paper's IC or its PC.
    grid : The sparsities to try, each evaluated exactly. By default, a search of 1 to T/2.
    per_factor : Choose one sparsity for each factor, not one for all.
    seed : The seed of the random halves.
    center : Subtract each series' mean.
    standardize : Divide each series by its standard deviation.
    winsorize : Cap each series at this many robust standard deviations from its median.
    standard_errors : "hac" allows for autocorrelated noise of changing variance; "iid" does not.
    max_iterations : The most steps that one factor may take.
    alert_rate : For `surprise`: the share of periods that are to count as shocks.
    false_discovery_rate : Select the periods whose q-value is at most this, in place of `sparsity`.
    groups : For `surprise`: each series' group, or None if it has none.
    horizon : For `surprise`: judge the move over this many periods.
    """

    method: Method = "paper"
    n_factors: int | Auto = "auto"
    factor_rule: FactorRule = "ratio"
    max_factors: int | None = None
    sparsity: int | Sequence[int] | Auto = "auto"
    splits: int = 10
    criterion: Criterion = "ic"
    grid: Sequence[int] | None = None
    per_factor: bool = False
    seed: int = 0
    center: bool = True
    standardize: bool = False
    winsorize: float | None = None
    standard_errors: StandardErrors = "hac"
    max_iterations: int = 500
    alert_rate: float = 0.01
    false_discovery_rate: float | None = None
    groups: Sequence[str | None] | None = None
    horizon: int = 1

    def __post_init__(self) -> None:
        accepted = estimator_named(self.method).options
        choices = {
            "factor_rule": FactorRule,
            "criterion": Criterion,
            "standard_errors": StandardErrors,
        }
        for name, choice in choices.items():
            _require(getattr(self, name) in get_args(choice), name, f"one of {', '.join(get_args(choice))}")
        for name in "splits", "max_iterations", "horizon":
            _require(_is_count(getattr(self, name)), name, "a positive integer")
        _require(self.max_factors is None or _is_count(self.max_factors), "max_factors", "a positive integer")
        _require(_is_auto(self.n_factors) or _is_count(self.n_factors), "n_factors", "a positive integer")
        _require(
            _is_auto(self.sparsity) or _are_counts(self.sparsity), "sparsity", "'auto' or positive integers"
        )
        is_grid = np.ndim(self.grid) == 1 and _are_counts(self.grid)  # type: ignore[arg-type]
        _require(self.grid is None or is_grid, "grid", "a list of positive integers")
        _require(isinstance(self.seed, int | np.integer) and self.seed >= 0, "seed", "an integer from zero")
        for name in "center", "standardize", "per_factor":
            _require(getattr(self, name) in (True, False), name, "true or false")
        is_cap = isinstance(self.winsorize, int | float | np.number) and self.winsorize >= MIN_WINSORIZE
        _require(self.winsorize is None or is_cap, "winsorize", f"a number from {MIN_WINSORIZE}")
        _require(_is_share(self.alert_rate), "alert_rate", "a number between 0 and 1")
        if self.false_discovery_rate is not None:
            _require(_is_share(self.false_discovery_rate), "false_discovery_rate", "a number between 0 and 1")
        _require(
            self.groups is None or _are_labels(self.groups),
            "groups",
            "a list with a label or None per series",
        )
        for field in fields(self):
            is_default = np.isscalar(value := getattr(self, field.name)) or value is None
            if field.name not in {"method", *accepted} and not (is_default and value == field.default):
                _require(False, field.name, f"left out with method {self.method!r}")
        if self.false_discovery_rate is not None:
            _require(
                _is_auto(self.sparsity), "sparsity", "left out when false_discovery_rate chooses the periods"
            )
            _require(self.grid is None, "grid", "left out when false_discovery_rate chooses the periods")

    def accepts(self, name: str) -> bool:
        """Whether the chosen method takes an option.

        Parameters
        ----------
        name : A field of `Options`.
        """
        return name in estimator_named(self.method).options

    @property
    def chooses_sparsity(self) -> bool:
        """Whether cross-validation chooses the sparsity."""
        return self.accepts("sparsity") and _is_auto(self.sparsity) and self.false_discovery_rate is None

    @property
    def given_n_factors(self) -> int | None:
        """The number of factors, if `n_factors` or a list of sparsities gives it."""
        if self.n_factors != "auto":
            return int(self.n_factors)
        return len(self.given_sparsity) if np.ndim(self.sparsity) == 1 else None

    @property
    def given_sparsity(self) -> Ints:
        """The sparsities that were given. It is empty for "auto"."""
        return np.array([] if _is_auto(self.sparsity) else self.sparsity, dtype=np.intp, ndmin=1)

    def check_shape(self, n_periods: int, n_series: int) -> None:
        """Raise `FitError` if no panel of this shape can answer these options."""
        if n_periods < MIN_PERIODS:
            raise FitError(
                "too_few_periods",
                f"A fit needs at least {MIN_PERIODS} periods and has {n_periods}. "
                "Send a longer panel, or widen the window.",
            )
        if n_series < MIN_SERIES:
            raise FitError(
                "too_few_series",
                f"A fit needs at least {MIN_SERIES} series that vary and has {n_series}. Send more series.",
            )
        if self.chooses_sparsity and n_series < MIN_SERIES_TO_SPLIT:
            raise FitError(
                "too_few_series",
                f"Choosing the sparsity needs at least {MIN_SERIES_TO_SPLIT} series that vary, and the panel "
                f"has {n_series}. Send more series, or set sparsity to a number.",
            )
        n_factors = self.given_n_factors
        if np.ndim(self.sparsity) == 1 and len(self.given_sparsity) != n_factors:
            raise FitError(
                "sparsity_length",
                f"sparsity lists {len(self.given_sparsity)} values but n_factors is {n_factors}. "
                "Give one per factor, or a single number for all.",
            )
        for name, values in ("sparsity", self.given_sparsity), ("grid", self.grid):
            if values is not None and len(values) and max(values) > n_periods:
                raise FitError(
                    "sparsity_too_large",
                    f"{name} asks for {max(values)} periods but the panel has {n_periods}. "
                    f"Use at most {n_periods}.",
                )
        self.check_rank(self.max_rank(n_periods, n_series))

    def max_rank(self, n_periods: int, n_series: int) -> int:
        """The highest rank that a panel of this shape can have. Centring costs one dimension."""
        return min(n_periods - self.center, n_series)

    def check_rank(self, rank: int) -> None:
        """Raise `FitError` if more factors are asked for than the panel has dimensions."""
        if (self.given_n_factors or 1) > rank:
            raise FitError(
                "too_many_factors",
                f"n_factors is {self.given_n_factors or 1} but the panel's rank is no more than {rank}. "
                f"Use at most {rank}.",
            )


def _is_auto(value: object) -> bool:
    return isinstance(value, str) and value == "auto"


def _is_share(value: object) -> bool:
    return isinstance(value, float | np.floating) and bool(0 < value < 1)


def _are_labels(value: object) -> bool:
    labels = np.asarray(value, dtype=object)
    return labels.ndim == 1 and all(label is None or isinstance(label, str) for label in labels)


def _is_count(value: object) -> bool:
    return np.asarray(value).ndim == 0 and _are_counts(value)


def _are_counts(value: object) -> bool:
    array = np.asarray(value)
    return array.dtype.kind in "iu" and array.ndim <= 1 and array.size > 0 and bool(array.min() >= 1)


def _require(holds: bool, name: str, expected: str) -> None:
    if not holds:
        raise FitError("invalid_option", f"{name} must be {expected}.")
