"""A fit's result. An undefined number is null."""

from typing import TYPE_CHECKING, Any, Literal

import numpy as np
from pydantic import BaseModel, model_validator

from sparse_apca.core.estimators.table import estimator_named
from sparse_apca.core.options import Criterion, FactorRule, Method
from sparse_apca.schema.fields import FitWarning as FitWarning
from sparse_apca.schema.fields import documented
from sparse_apca.schema.requests import Transformed
from sparse_apca.schema.shocks import LoneMove, Shock
from sparse_apca.schema.units import Units

if TYPE_CHECKING:
    from sparse_apca.core.estimators.base import Offers

Numbers = list[float | None]
LoadingUnits = Literal["panel", "standard_deviations", "expected_volatility"]


def or_null(defined: np.ndarray, values: np.ndarray) -> list[Any]:
    """Return an array as a list, with None wherever it is not defined."""
    return np.where(defined, values, np.array(None)).tolist()


def numbers(values: np.ndarray) -> Numbers:
    """Return an array as a list, with None for NaN."""
    return or_null(~np.isnan(values), values)


class Factor(BaseModel):
    """One sparse factor: the periods on which it moved, and each series' exposure to it."""

    label: str | None = documented(
        "A few words for the factor, from its groups or else from its leading series.", "Oil", default=None
    )
    sparsity: int = documented("The number of periods on which the factor is not zero.", 2)
    values: list[float] = documented(
        "The factor on every period, scaled to a mean square of 1 if any was selected. With method `surprise` "
        "it is not scaled: a value is the factor's move over the volatility that was expected of it.",
        [0.0, -1.6, 0.0, 1.2],
    )
    support: list[str] = documented(
        "The selected periods, on which the factor is not zero, in time order.", ["2008-10-09", "2008-10-13"]
    )
    q_values: Numbers | None = documented(
        "For each selected period, the lowest false discovery rate at which it is a discovery. "
        "It is null if the method gives none.",
        [0.004, 0.03],
        default=None,
    )
    stability: list[float] = documented(
        "For each selected period, the share of random halves of the series that select it too. With method "
        "`surprise` it is the probability that this factor had a shock.",
        [0.8, 1.0],
    )
    loadings: Numbers = documented(
        "Each series' exposure to the factor, in the result's `loading_units`. It is null where it is unknown.",
        [0.012, None],
    )
    standard_errors: Numbers = documented("The standard error of each loading.", [0.0004, None])
    explained_variance: float = documented(
        "The share of the panel's variance that this factor adds to what the earlier ones explain.", 0.25
    )
    dense_values: list[float] = documented(
        "The factor's dense counterpart on every period: its projection on the principal components. With "
        "method `surprise` it is the factor's surprise, whether or not the period was selected.",
        [0.2, -1.5, 0.1, 1.3],
    )
    dense_variance_share: float = documented(
        "The share of the dense counterpart's variance that falls on the selected periods.", 0.62
    )
    converged: bool = documented("Whether the estimator's iterations converged.", True)
    iterations: int = documented("How many iterations the estimator took.", 2)


class RSquared(BaseModel):
    """The share of each series' variance that is explained. It is null for a series that was left out."""

    sparse: Numbers = documented("The share that the sparse factors explain.", [0.31, None])
    dense: Numbers = documented("The share that the same number of dense factors explain.", [0.45, None])


class FactorSelection(BaseModel):
    """How the number of factors was chosen."""

    rule: FactorRule = documented("The rule that chose the number.", "ratio")
    eigenvalues: list[float] = documented("The leading eigenvalues of XX'/(NT).", [1.7e-4, 1.4e-5, 1.1e-5])
    criterion: list[float] = documented(
        "The rule's criterion for 1, 2, … factors. The smallest wins.", [0.08, 0.79]
    )


class SparsityCurve(BaseModel):
    """The cross-validation criterion by sparsity."""

    grid: list[int] = documented("The sparsities that were considered.", [215, 216, 217])
    criterion: list[float] = documented(
        "The criterion at each sparsity of the grid. The smallest wins.", [-7.9301, -7.9302, -7.9301]
    )
    exact: list[bool] = documented(
        "True where the criterion was computed in full, and false where it is approximated.",
        [False, True, True],
    )
    plausible: list[int] = documented(
        "The least and the greatest sparsity whose criterion is within 0.001 of the minimum (0.1% for `pc`), on "
        "these random halves. It does not cover their choice: with few series, another `seed` can move it far.",
        [189, 239],
    )


class SparsitySelection(SparsityCurve):
    """How the sparsity was chosen. The curve is for one sparsity common to all factors."""

    rule: Criterion = documented("The criterion that was minimized.", "ic")
    train_sets: list[list[int]] = documented(
        "The random halves that were fitted, each as positions in `series`.", [[0, 3], [1, 3]]
    )
    per_factor: list[SparsityCurve] | None = documented(
        "With `cv.per_factor`, each factor's own curve, with the other factors held at their choice.", None
    )


class Selection(BaseModel):
    """What was chosen automatically."""

    n_factors: FactorSelection | None = documented(
        "How the number of factors was chosen. It is null unless `factor_rule` chose it.", None
    )
    sparsity: SparsitySelection | None = documented(
        "How the sparsity was chosen. It is null unless cross-validation chose it.", None
    )


class Group(BaseModel):
    """Series that the request put in one group."""

    name: str = documented("The group's name, as it was given.", "Oil")
    n_series: int = documented("How many of its series were fitted.", 2)
    series: list[str] = documented("The names of those series.", ["APA", "XOM"])
    mean_loadings: Numbers = documented("The mean of their loadings on each factor.", [0.0124])


class MatchedEvent(BaseModel):
    """An event that falls on a selected period."""

    period: str = documented("The selected period.", "2008-10")
    event_period: str = documented("The event's own date, as it was given.", "2008-10-13")
    factors: list[int] = documented("The factors that are not zero on that period, counted from 1.", [1])
    category: str | None = documented("The event's category, as it was given.", "Policy; Banks")
    text: str | None = documented("The event's text, as it was given.", "Bank rescue announced")


class Attribution(BaseModel):
    """The request's events, joined to the selected periods."""

    matched: list[MatchedEvent] = documented(
        "Each pair of a selected period and an event that falls on it, in time order.", []
    )
    frequencies: dict[str, int] = documented(
        "How many selected periods have an event of each category, the most frequent first.", {"Policy": 78}
    )
    unexplained: list[str] = documented("The selected periods that have no event.", ["2008-03-11"])
    inactive: list[str] = documented(
        "The dates of events that fall on a fitted period, but not on a selected one.", ["2009-06-01"]
    )
    unmatched: list[str] = documented("The dates of events that fall on no fitted period.", ["2008-09-14"])


class Preparation(Transformed):
    """What was done to the values before the fit."""

    winsorize: float | None = documented(
        "The cap on each series, in robust standard deviations. It is null if there was none.", None
    )
    standardize: bool = documented("Whether each series was divided by its standard deviation.", False)


class FitResult(BaseModel):
    """On which dates the whole panel moved, by how much, and how exposed each series was."""

    name: str | None = documented("The name that the request gave the fit.", "US stocks", default=None)
    data_name: str | None = documented(
        "The name of the panel, or of its file, where one is known.", "prices.csv", default=None
    )
    index: list[str] = documented(
        "The labels of the fitted periods.", ["2008-10-08", "2008-10-09", "2008-10-10", "2008-10-13"]
    )
    series: list[str] = documented("The names of the series.", ["APA", "XOM"])
    method: Method = documented("The method that was used.", "paper")
    version: str | None = documented(
        "The version of sparse-apca that made it. Null in a result that was stored without one.",
        "0.1.0",
        default=None,
    )
    seed: int | None = documented(
        "The request's seed. With the same version, panel and request, the result is the same.",
        0,
        default=None,
    )
    preparation: Preparation = documented(
        "How the values were prepared.", {"transform": "none", "winsorize": None, "standardize": False}
    )
    units: Units = documented("The unit of each series' move.", {"default": "fraction"}, default=Units())
    shocks: list[Shock] = documented(
        "What happened on each selected period, the most remarkable first. At most 1,000 are listed.",
        [],
        default=[],
    )
    horizon: int = documented("Over how many periods a shock's moves are summed.", 1, default=1)
    n_shocks: int | None = documented(
        "How many periods were selected. It is null if the fit was stored without `shocks`; "
        "the fit's route `/shocks` then computes them.",
        2,
        default=None,
    )
    lone_moves: list[LoneMove] = documented(
        "The most extreme moves of one series alone, the most extreme first: at most 20, and 3 of a series.",
        [],
        default=[],
    )
    rarity: Numbers | None = documented(
        "For each period, the share of periods that are at least as surprising, or null where none can be "
        "given. Only method `surprise` gives it.",
        [None, 0.004, 0.61, 0.001],
        default=None,
    )
    n_factors: int = documented("The number of factors.", 1)
    factors: list[Factor] = documented("The factors, in the order in which they are numbered.", [])
    loading_units: LoadingUnits | None = documented(
        "What a loading measures. A factor's value times a loading is a move in the `panel`'s units, in the "
        "series' `standard_deviations`, or in multiples of its `expected_volatility` on that period.",
        "panel",
        default=None,
    )
    r_squared: RSquared = documented(
        "How much of each series the factors explain.", {"sparse": [0.31, None], "dense": [0.45, None]}
    )
    eigenvalues: list[float] = documented("The leading eigenvalues of XX'/(NT).", [1.7e-4, 1.4e-5])
    selection: Selection = documented(
        "How the number of factors and the sparsity were chosen.", {"n_factors": None, "sparsity": None}
    )
    groups: list[Group] | None = documented(
        "The mean loadings of each group. It is null unless the request has groups.", None
    )
    events: Attribution | None = documented(
        "The events that fall on selected periods. It is null unless the request has events.", None
    )
    warnings: list[FitWarning] = documented("The reasons to doubt this result. Read these first.", [])
    notes: list[str] = documented("How the file was read and prepared.", ["Dates were read day first."])

    @model_validator(mode="after")
    def _has_units(self) -> "FitResult":
        if "units" not in self.model_fields_set:  # an earlier release stored it
            self.units = Units.of_transform(self.preparation.transforms, self.preparation.standardize)
        return self

    @property
    def offers(self) -> "Offers":
        """What a fit by this method holds."""
        return estimator_named(self.method).offers

    def series_groups(self) -> list[str | None] | None:
        """Return each series' group, with None for a series in no group, or None if there are no groups."""
        if self.groups is None:
            return None
        group_of = {name: group.name for group in self.groups for name in group.series}
        return [group_of.get(name) for name in self.series]
