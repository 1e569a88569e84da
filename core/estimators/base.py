"""What every estimator provides."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from sparse_apca.core.numerics.arrays import Floats
from sparse_apca.core.options import Options, Progress
from sparse_apca.core.result import Fit
from sparse_apca.core.scoring import PeriodScorer


class Labels(NamedTuple):
    """What warnings call the periods and the series.

    `has_names`: false if the caller gave no names, so that `series` only numbers the columns.
    """

    index: Sequence[str]  # type: ignore[assignment]
    series: Sequence[str]
    has_names: bool


class Offers(NamedTuple):
    """What an estimator's fits hold, so that nothing else has to know a method by its name."""

    selects: bool = True
    """It singles out some periods. Otherwise every period is in every factor."""
    rarity: bool = False
    """It ranks every period by how unexpected it was. Otherwise its shocks are the largest moves."""
    joint: bool = False
    """One series alone never makes a shock."""
    in_volatilities: bool = False
    """Factors and loadings are in expected volatilities, and each factor is a kind of shock."""


class Estimator(ABC):
    """A way to turn a panel into a `Fit`. To reuse the usual steps, derive from `PipelineEstimator`."""

    options: frozenset[str]
    """The fields of `Options` that it accepts. Any other is refused unless it has its default."""
    offers = Offers()
    fits_intercept = False
    """Whether each series gets a mean even when `center` is off."""

    @abstractmethod
    def fit(self, values: Floats, options: Options, labels: Labels, progress: Progress) -> Fit:
        """Fit a panel, warnings included. Raises `FitError` if there can be no fit.

        Parameters
        ----------
        values : T × N, with NaN for gaps. It is the caller's array: not yet surveyed, and not to be changed.
        progress : To be called with each stage's name and the share of the work that is done.
        """

    @abstractmethod
    def load_scorer(self, fields: Mapping[str, Any], arrays: Mapping[str, Any]) -> PeriodScorer:
        """Rebuild this estimator's scorer."""
