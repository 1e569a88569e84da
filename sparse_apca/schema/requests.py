"""What can be asked of a fit and of a monitor. Each field is also a keyword, a flag and a field of the page.

The command line's help reads this file, so it loads no numpy.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from sparse_apca.core.choices import (
    MIN_SURPRISE_PERIODS,
    MIN_WINSORIZE,
    Auto,
    Criterion,
    FactorRule,
    Method,
    StandardErrors,
)
from sparse_apca.core.errors import FitError
from sparse_apca.core.estimators.table import estimator_named
from sparse_apca.errors import InputError
from sparse_apca.schema.fields import documented
from sparse_apca.schema.options import Names, Shown, option

if TYPE_CHECKING:
    from sparse_apca.core.options import Options

AppliedTransform = Literal["none", "returns", "log_returns", "diff", "fred", "baseline"]
Transform = Literal[AppliedTransform, "auto"]
Status = Literal["warm_up", "not_judged", "alert", "large", "watch", "ordinary"]
Announced = Literal[Status, "overdue"]
AppliedTransforms = AppliedTransform | dict[str, AppliedTransform]
"""One for all series; or one under `*`, and those of the other series under their names."""
Transforms = Transform | Mapping[str, Transform]
Count = Annotated[int, Field(ge=1, le=2**31)]
Name = Annotated[str, Field(max_length=200)]
Rate = Annotated[float, Field(gt=0, lt=1)]
Unit = Annotated[str, Field(min_length=1, max_length=20)]

DEFAULT_ALERT_RATE = 0.01
MAX_HORIZON = 250
LARGEST_WEIGHT = 1e15
MOST_PORTFOLIOS = 20
MOST_WEIGHTS = 20_000
MIN_WARM_UP = MIN_SURPRISE_PERIODS + 2  # a transform can use up two periods


def _expecting(expected: str) -> WrapValidator:
    """One message for a union, in place of one per member."""

    def validate(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        try:
            return handler(value)
        except ValidationError:
            raise ValueError(f"Input should be {expected}") from None

    return WrapValidator(validate)


Label = Annotated[str | int, _expecting("text or a whole number"), AfterValidator(str)]
Period = Annotated[Label, Names.PERIOD]
Series = Annotated[Label, Names.SERIES]
KnownPeriods = Annotated[
    list[Period],
    Field(max_length=10_000),
    BeforeValidator(lambda given: [given] if isinstance(given, str) else given),
]
SeriesKey = Annotated[str, Names.SERIES]


PortfolioName = Annotated[
    str, Field(min_length=1, max_length=100, pattern=r"^[^\x00-\x1f]*[^/.\x00-\x1f][^\x00-\x1f]*$")
]
Weights = Annotated[
    dict[SeriesKey, Annotated[float, Field(ge=-LARGEST_WEIGHT, le=LARGEST_WEIGHT)]],
    Field(min_length=1, max_length=MOST_WEIGHTS),
]


def word_and_exceptions(transform: AppliedTransforms) -> tuple[AppliedTransform, dict[str, AppliedTransform]]:
    """The transform of most series, and those of the others. Answers keep them apart, as clients expect a word."""
    if isinstance(transform, str):
        return transform, {}
    return transform["*"], {name: one for name, one in transform.items() if name != "*"}


class Transformed(BaseModel):
    """An answer that says how values became moves."""

    transform: AppliedTransform = documented(
        "The transform of every series that `transform_by_series` lacks. For `auto`, it is the one that was chosen.",
        "returns",
    )
    transform_by_series: dict[str, AppliedTransform] = documented(
        "The transforms of the other series.", {"US10Y": "diff"}, default={}
    )

    @model_validator(mode="before")
    @classmethod
    def _takes_a_mapping(cls, fields: Any) -> Any:
        if isinstance(fields, dict) and isinstance(fields.get("transform"), dict):
            word, others = word_and_exceptions(fields["transform"])
            return fields | {"transform": word, "transform_by_series": others}
        return fields

    @property
    def transforms(self) -> AppliedTransforms:
        """Both fields, as a request gives them."""
        return (
            {"*": self.transform, **self.transform_by_series} if self.transform_by_series else self.transform
        )


class _Strict(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)


class Grid(_Strict):
    """The sparsities that cross-validation tries. The criterion is computed in full at each."""

    min: Count = documented("The smallest sparsity to try.", 20, default=1)
    max: Count = documented("The largest sparsity to try.", 60)
    step: Count = documented("The distance from one sparsity to the next.", 2, default=1)

    @model_validator(mode="after")
    def _is_not_empty(self) -> Self:
        if self.min > self.max:
            raise ValueError(f"min ({self.min}) is above max ({self.max})")
        return self

    @property
    def points(self) -> range:
        """The sparsities, in rising order."""
        return range(self.min, self.max + 1, self.step)


class CrossValidation(_Strict):
    """How the sparsity is chosen: fit on half of the series, and measure the error on the others."""

    splits: Count = option(
        "How many random halves of the series to fit. They also give `stability`.",
        10,
        Shown("Random halves"),
        default=10,
    )
    criterion: Criterion = option(
        "Which of the paper's two criteria to minimize: `ic` penalizes the log of the error, and `pc` the "
        "error itself.",
        "ic",
        Shown("Criterion for the sparsity", words={"ic": "IC", "pc": "PC"}),
        default="ic",
    )
    grid: Grid | None = option(
        "The sparsities to try. By default, all from 1 to half the number of periods are searched.",
        {"min": 20, "max": 60},
        Shown("Sparsities to try", "All; or least, most, step"),
    )
    per_factor: bool = option(
        "Choose a sparsity for each factor, in place of one for all.",
        False,
        Shown("A sparsity for each factor"),
        default=False,
    )


class Event(_Strict):
    """Something that happened, to be joined to the selected periods."""

    period: Period = documented(
        "When it happened: a date, a month, a quarter, a year, or one of the panel's labels.", "2008-10-13"
    )
    category: str | None = documented(
        "The kind of event. Join several kinds with `;`.", "Policy; Banks", default=None
    )
    text: str | None = documented("What happened, in your own words.", "Bank rescue announced", default=None)


class Request(_Strict):
    """The options that fits and monitors share."""

    panel_id: str | None = option(
        "The id of an uploaded panel. Leave it out when the file comes in the same call.",
        "pnl_5f0c1a",
        Shown(flag=False),
    )
    name: Name | None = option("A name for it, in your own words.", "US stocks", Shown("Name"))
    transform: Annotated[
        Transform | dict[SeriesKey, Transform],
        _expecting(
            f"one of {', '.join(map(repr, get_args(Transform)))}, or a mapping from series or groups to those"
        ),
    ] = option(
        "How to turn levels into changes. `fred` applies the file's own transformation codes. `baseline` "
        "compares each value with what its level, the calendar and holidays led one to expect, for riders, sales "
        "or load. `auto` chooses from the data and says why in the notes; a monitor chooses once, at its creation. "
        "It may map series or groups to transforms, with `*` for the rest.",
        "returns",
        Shown(),
        default="none",
    )
    holidays: Annotated[str, Field(min_length=2, max_length=40)] | None = option(
        "For transform `baseline`: a country, or a country and region, whose public holidays are expected to be "
        "unusual. Holidays that recur are learnt from other years without it.",
        "NZ-AUK",
        Shown("Country of the holidays", "None; or US, NZ-AUK"),
    )
    known_periods: KnownPeriods | None = option(
        "Periods that you expect to be unusual, such as planned closures. They are never shocks, and teach "
        "nothing. A date covers its hours, and a month its days.",
        ["2024-12-24"],
        Shown("Periods known to be unusual", "None; or 2024-12-24, 2025-01"),
    )
    alert_rate: Rate = option(
        "For method `surprise` and monitors: a period is a shock, or an alert, if its rarity is at most this. "
        "About this share of the periods are.",
        DEFAULT_ALERT_RATE,
        Shown("Share of periods to flag", "0.01, or 1%"),
        default=DEFAULT_ALERT_RATE,
    )
    horizon: Annotated[int, Field(ge=1, le=MAX_HORIZON)] = option(
        "For method `surprise` and monitors: judge the move over this many periods, to find one that builds "
        "slowly. Such a slide is one shock, from its `start` to its `period`.",
        5,
        Shown("Periods to judge together", "1; or 5 for a slide over a week"),
        default=1,
    )
    groups: dict[SeriesKey, Annotated[Label, Names.GROUP]] | None = option(
        "Each series' group, such as its sector. Groups label the factors and describe the shocks. Method "
        "`surprise` and monitors test each group too.",
        {"XOM": "Oil"},
        Shown("Groups", table="A table of series and group."),
    )
    unit: Annotated[
        Unit | dict[SeriesKey, Unit] | None, _expecting("a short word, or a mapping to such words")
    ] = option(
        "The unit of the moves, after the transform. It changes how they are written, and no mean is taken over "
        "unlike ones. `fraction` shows 0.01 as 1%, `percent` is in percent already, `number` has no name, `own` "
        "differs from series to series, and any other word follows the number. It may map series or groups to "
        "units, with `*` for the rest. By default it is told from the transform and the values.",
        "bp",
        Shown("Unit of the moves", "Automatic; or fraction, percent, bp"),
    )


class FitRequest(Request):
    """What to fit, and how."""

    method: Method = option(
        "`paper` is Gao's estimator, which finds the largest common moves. `surprise` finds the most "
        "unexpected ones, and tells their kinds apart. `refined` is more accurate than `paper` with uneven or "
        "autocorrelated noise and correlated loadings. `lasso` is the paper's baseline, and `dense` is "
        "ordinary asymptotic PCA.",
        "paper",
        Shown(),
        default="paper",
    )
    n_factors: Annotated[Count | Auto, _expecting("'auto' or a whole number from 1")] = option(
        "The number of factors, or `auto` to let the data choose it.",
        "auto",
        Shown("Number of factors", "Automatic"),
        default="auto",
    )
    sparsity: Annotated[
        Count | Annotated[list[Count], Field(min_length=1)] | Auto,
        _expecting("'auto', a whole number from 1, or a list of such numbers"),
    ] = option(
        "How many periods each factor selects. Give one number for all factors, a list with one per factor, "
        "or `auto` to choose by cross-validation.",
        30,
        Shown("Periods per factor", "Automatic; or 30; or 30, 12"),
        default="auto",
    )
    false_discovery_rate: Rate | None = option(
        "Select the periods whose q-value is at most this, in place of `sparsity`. There may be none.",
        0.05,
        Shown("Or select by q-value", "Such as 0.05"),
    )
    start: Period | None = option(
        "The first period to fit.", "2007-01-01", Shown("First period", "The panel’s first")
    )
    end: Period | None = option(
        "The last period to fit. A year or a month is included to its end.",
        "2010",
        Shown("Last period", "The panel’s last"),
    )
    series: list[Series] | None = option(
        "Fit only these series.", ["AAPL", "XOM"], Shown("Only these series", "All; or A, B, C")
    )
    standardize: bool | None = option(
        "Divide each series by its standard deviation. By default this is done only where the series are "
        "in different units: with transform `fred`, with several transforms, or where `auto` finds so.",
        False,
        Shown("One scale for all series"),
    )
    winsorize: float | None = option(
        "Cap each series at this many robust standard deviations from its median.",
        10,
        Shown("Cap on outliers, in deviations", "None; or 10"),
        ge=MIN_WINSORIZE,
    )
    center: bool = option(
        "Subtract each series' mean first. Method `refined` always fits a mean.",
        True,
        Shown("Subtract each mean"),
        default=True,
    )
    factor_rule: FactorRule = option(
        "How the number of factors is chosen: by the eigenvalue `ratio`, by the paper's criterion `ic`, or "
        "by Bai and Ng's.",
        "ratio",
        Shown(
            "Rule that counts factors",
            words={"ratio": "Eigenvalue ratio", "ic": "Gao’s criterion", "bai_ng": "Bai and Ng’s criterion"},
        ),
        default="ratio",
    )
    max_factors: Count | None = option(
        "The most factors that `auto` considers. By default it is a third of the number of series or of "
        "periods, whichever is smaller.",
        8,
        Shown("Most factors to consider", "Automatic"),
    )
    standard_errors: StandardErrors = option(
        "`hac` allows for noise that is autocorrelated or of changing variance, and `iid` does not.",
        "hac",
        Shown("Standard errors", words={"hac": "Robust (HAC)", "iid": "For independent noise"}),
        default="hac",
    )
    cv: CrossValidation = documented(
        "How cross-validation chooses the sparsity. If the sparsity is given, only `splits` counts.",
        {"splits": 10},
        default=CrossValidation(),
    )
    seed: int = option(
        "The seed from which the random halves are drawn.", 0, Shown("Seed"), default=0, ge=0, lt=2**63
    )
    events: list[Event] | None = option(
        "Dated events, to be joined to the selected periods.",
        [{"period": "2008-10-13", "category": "Policy"}],
        Shown("Events", table="A table of period, category and text."),
    )
    callback_url: str | None = option(
        "This address gets a signed POST when the job ends. The operator must allow its host.",
        "https://risk.example.com/hooks/apca",
        Shown(flag=False),
        max_length=2000,
    )

    @property
    def standardizes(self) -> bool:
        """Whether the series are standardized, once the default is applied."""
        if self.standardize is None:
            kinds = transforms_in(self.transform)
            are_unlike = "fred" in kinds or (len(kinds) > 1 and kinds != {"returns", "log_returns"})
            return are_unlike and "standardize" in estimator_named(self.method).options
        return self.standardize

    def options(self, groups: Sequence[str | None] | None = None) -> "Options":
        """Return the core's options for this request. Raises `InputError` for one that does not apply.

        `groups` has each fitted series' group, in the panel's order. Only a method that uses groups gets them.
        """
        from sparse_apca.core.options import Options

        with fit_errors():
            options = Options(
                method=self.method,
                n_factors=self.n_factors,
                factor_rule=self.factor_rule,
                max_factors=self.max_factors,
                sparsity=self.sparsity,
                splits=self.cv.splits,
                criterion=self.cv.criterion,
                grid=self.cv.grid.points if self.cv.grid else None,
                per_factor=self.cv.per_factor,
                seed=self.seed,
                center=self.center,
                standardize=self.standardizes,
                winsorize=self.winsorize,
                standard_errors=self.standard_errors,
                alert_rate=self.alert_rate,
                horizon=self.horizon,
                false_discovery_rate=self.false_discovery_rate,
            )
            return replace(options, groups=groups) if options.accepts("groups") else options


class MonitorRequest(Request):
    """What to monitor, and how."""

    warm_up: Annotated[Count, Field(ge=MIN_WARM_UP)] | None = option(
        "How many first periods only teach the model, and get no rarity. The default is 750 on a daily or faster "
        "panel, 156 on a weekly one, and 60 on a slower one. With a baseline it is four weeks of hours, 112 days or "
        "104 weeks.",
        750,
        Shown("Periods to learn from first", "750 on a daily panel"),
    )
    refit_every: Count | None = option(
        "After how many periods the model is fitted again. The default is 250 on a daily or faster panel, 52 on a "
        "weekly one, and 12 on a slower one. With a baseline it is about half a year, or 13 weeks of hours, and "
        "less at first.",
        250,
        Shown("Periods between refits", "250 on a daily panel"),
    )
    notify: list[Announced] = option(
        "The statuses that are announced: they send a callback, and give the command line's exit status 3. For a "
        "monitor that runs unattended, choose `alert`, `large` and `not_judged`.",
        ["alert", "large", "not_judged"],
        Shown("Statuses to announce", "alert; or alert, large, not_judged"),
        default=["alert"],
    )
    portfolios: dict[PortfolioName, Weights] | None = option(
        "Each portfolio's name, and its weight on each series. Verdicts then have its move, and the outlook its "
        "value at risk.",
        {"Energy": {"XOM": 0.6, "APA": 0.4}},
        Shown("Portfolio", table="A table of series and weight, which may have a column of portfolios."),
        max_length=MOST_PORTFOLIOS,
    )
    callback_url: str | None = option(
        "On a service, this address gets a signed POST for each appended period that is announced. The operator must "
        "allow its host.",
        "https://risk.example.com/hooks/apca",
        Shown("Address to announce them to", "None"),
        max_length=2000,
    )


def transforms_in(transform: Transforms) -> set[str]:
    """The names of the transforms that a request's `transform` uses."""
    return {transform} if isinstance(transform, str) else set(transform.values())


@contextmanager
def fit_errors() -> Iterator[None]:
    """Raise the core's `FitError` as a plain `InputError` with the same code and message."""
    try:
        yield
    except FitError as error:
        raise InputError(error.code, error.message) from None
