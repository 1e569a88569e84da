"""A fit's result. An undefined number is null."""

from typing import Any

import numpy as np
from pydantic import BaseModel

from sparse_apca.core.options import Criterion, FactorRule, Method
from sparse_apca.schema.fields import documented
from sparse_apca.schema.requests import Transform

Numbers = list[float | None]


def or_null(defined: np.ndarray, values: np.ndarray) -> list[Any]:
    return np.where(defined, values, np.array(None)).tolist()


class Factor(BaseModel):
    """One sparse factor."""

    sparsity: int = documented("On how many periods it is non-zero.", 2)
    values: list[float] = documented("One per period; their mean square is 1.", [0.0, -1.6, 0.0, 1.2])
    support: list[str] = documented("Those periods, in time order.", ["2008-10-09", "2008-10-13"])
    stability: list[float] = documented(
        "Per support period, the share of half-panels that select it too.", [0.8, 1.0]
    )
    loadings: Numbers = documented("Each series' exposure, in the fitted panel's units.", [0.012, None])
    standard_errors: Numbers = documented("Of the loadings.", [0.0004, None])
    explained_variance: float = documented("The share of the panel's variance that it adds.", 0.25)
    dense_values: list[float] = documented(
        "Its dense counterpart: its projection on the principal components.", [0.2, -1.5, 0.1, 1.3]
    )
    dense_variance_share: float = documented("The share of that counterpart's variance on the support.", 0.62)
    converged: bool = documented("Whether the iterations settled.", True)
    iterations: int = documented("How many there were.", 2)


class RSquared(BaseModel):
    """The share of each series' variance that is explained."""

    sparse: Numbers = documented("By the sparse factors.", [0.31, None])
    dense: Numbers = documented("By as many dense factors.", [0.45, None])


class FactorSelection(BaseModel):
    """How the number of factors was chosen."""

    rule: FactorRule = documented("The rule.", "ratio")
    eigenvalues: list[float] = documented("The leading eigenvalues of XX'/(NT).", [1.7e-4, 1.4e-5, 1.1e-5])
    criterion: list[float] = documented("For 1, 2, … factors. The smallest wins.", [0.08, 0.79])


class SparsityCurve(BaseModel):
    """The cross-validation criterion by sparsity."""

    grid: list[int] = documented("The sparsities.", [215, 216, 217])
    criterion: list[float] = documented("At each. The smallest wins.", [-7.9301, -7.9302, -7.9301])
    exact: list[bool] = documented("False where it is screened or interpolated.", [False, True, True])
    plausible: list[int] = documented(
        "The least and greatest sparsity within 0.001 of the minimum (0.1% for PC).", [189, 239]
    )


class SparsitySelection(SparsityCurve):
    """How the sparsity was chosen. The curve is for one sparsity common to all factors."""

    rule: Criterion = documented("The criterion.", "ic")
    train_sets: list[list[int]] = documented(
        "The training halves, as positions in `series`.", [[0, 3], [1, 3]]
    )
    per_factor: list[SparsityCurve] | None = documented(
        "With `cv.per_factor`: each factor's curve, the others held at their choice.", None
    )


class Selection(BaseModel):
    """What was chosen automatically."""

    n_factors: FactorSelection | None = documented("Null if the request gave it.", None)
    sparsity: SparsitySelection | None = documented("Null if the request gave it, and for `dense`.", None)


class Group(BaseModel):
    """Series that the request grouped."""

    name: str = documented("As given.", "Oil")
    n_series: int = documented("How many of its series were fitted.", 2)
    series: list[str] = documented("Their names.", ["APA", "XOM"])
    mean_loadings: Numbers = documented("One per factor.", [0.0124])


class MatchedEvent(BaseModel):
    """An event that falls on a support period."""

    period: str = documented("The support period.", "2008-10")
    event_period: str = documented("The event's own date.", "2008-10-13")
    factors: list[int] = documented("The factors active then, counted from 1.", [1])
    category: str | None = documented("As given.", "Policy; Banks")
    text: str | None = documented("As given.", "Bank rescue announced")


class Attribution(BaseModel):
    """The request's events, joined to the factors' supports."""

    matched: list[MatchedEvent] = documented("In time order.", [])
    frequencies: dict[str, int] = documented("Support periods per category, most first.", {"Policy": 78})
    unexplained: list[str] = documented("Support periods with no event.", ["2008-03-11"])
    inactive: list[str] = documented("Dates of events on which no factor is active.", ["2009-06-01"])
    unmatched: list[str] = documented("Dates of events that match no fitted period.", ["2008-09-14"])


class FitWarning(BaseModel):
    """A reason to doubt the result."""

    code: str = documented("A stable name for its kind.", "repeated_factor")
    message: str = documented(
        "What was seen, and the remedy.", "Factors 1 and 2 have nearly the same loadings."
    )


class Preparation(BaseModel):
    """What was done to the values before the fit. It sets the units of the loadings."""

    transform: Transform = documented("As in the request.", "returns")
    winsorize: float | None = documented("As in the request.", None)
    standardize: bool = documented("If so, loadings are in each series' standard deviations.", False)


class FitResult(BaseModel):
    """On which dates the whole panel moved, by how much, and how exposed each series was."""

    index: list[str] = documented(
        "The fitted periods.", ["2008-10-08", "2008-10-09", "2008-10-10", "2008-10-13"]
    )
    series: list[str] = documented("The series' names.", ["APA", "XOM"])
    method: Method = documented("The estimator.", "paper")
    preparation: Preparation = documented(
        "How the values were prepared.", {"transform": "none", "winsorize": None, "standardize": False}
    )
    n_factors: int = documented("The number of factors.", 1)
    factors: list[Factor] = documented("The factors.", [])
    r_squared: RSquared = documented("Per series.", {"sparse": [0.31, None], "dense": [0.45, None]})
    eigenvalues: list[float] = documented("The leading eigenvalues of XX'/(NT).", [1.7e-4, 1.4e-5])
    selection: Selection = documented("The automatic choices.", {"n_factors": None, "sparsity": None})
    groups: list[Group] | None = documented("Null unless the request has groups.", None)
    events: Attribution | None = documented("Null unless the request has events.", None)
    warnings: list[FitWarning] = documented("Read these first.", [])
    notes: list[str] = documented("How the file was read and prepared.", ["Dates were read day first."])
