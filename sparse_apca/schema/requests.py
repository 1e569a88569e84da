"""A fit request."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)

from sparse_apca.core import FitError, Options, estimator_named
from sparse_apca.core.options import MIN_WINSORIZE, Auto, Criterion, FactorRule, Method, StandardErrors
from sparse_apca.errors import InputError
from sparse_apca.schema.fields import documented

AppliedTransform = Literal["none", "returns", "log_returns", "diff", "fred"]
Transform = Literal[AppliedTransform, "auto"]
Count = Annotated[int, Field(ge=1, le=2**31)]
Name = Annotated[str, Field(max_length=200)]
Rate = Annotated[float, Field(gt=0, lt=1)]

DEFAULT_ALERT_RATE = 0.01


def _expecting(expected: str) -> WrapValidator:
    """One message for a union, in place of one per member."""

    def validate(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
        try:
            return handler(value)
        except ValidationError:
            raise ValueError(f"Input should be {expected}") from None

    return WrapValidator(validate)


Label = Annotated[str | int, _expecting("text or a whole number"), AfterValidator(str)]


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

    splits: Count = documented(
        "How many random halves of the series to fit. They also give `stability`.", 10, default=10
    )
    criterion: Criterion = documented(
        "Which of the paper's two criteria to minimize: `ic` penalizes the log of the error, and `pc` the "
        "error itself.",
        "ic",
        default="ic",
    )
    grid: Grid | None = documented(
        "The sparsities to try. By default, all from 1 to half the number of periods are searched.",
        {"min": 20, "max": 60},
        default=None,
    )
    per_factor: bool = documented(
        "Choose a sparsity for each factor, in place of one for all.", False, default=False
    )


class Event(_Strict):
    """Something that happened, to be joined to the selected periods."""

    period: Label = documented(
        "When it happened: a date, a month, a quarter, a year, or one of the panel's labels.", "2008-10-13"
    )
    category: str | None = documented(
        "The kind of event. Join several kinds with `;`.", "Policy; Banks", default=None
    )
    text: str | None = documented("What happened, in your own words.", "Bank rescue announced", default=None)


class FitRequest(_Strict):
    """What to fit, and how."""

    panel_id: str | None = documented(
        "The id of an uploaded panel. Leave it out when the file comes in the same call.",
        "pnl_5f0c1a",
        default=None,
    )
    name: Name | None = documented("A name for this fit, in your own words.", "US stocks", default=None)
    method: Method = documented(
        "`paper` is Gao's estimator, which finds the largest common moves. `surprise` finds the most "
        "unexpected ones, and tells their kinds apart. `refined` is more accurate than `paper` with uneven or "
        "autocorrelated noise and correlated loadings. `lasso` is the paper's baseline, and `dense` is "
        "ordinary asymptotic PCA.",
        "paper",
        default="paper",
    )
    n_factors: Annotated[Count | Auto, _expecting("'auto' or a whole number from 1")] = documented(
        "The number of factors, or `auto` to let the data choose it.", "auto", default="auto"
    )
    factor_rule: FactorRule = documented(
        "How the number of factors is chosen: by the eigenvalue `ratio`, by the paper's criterion `ic`, or "
        "by Bai and Ng's.",
        "ratio",
        default="ratio",
    )
    max_factors: Count | None = documented(
        "The most factors that `auto` considers. By default it is a third of the number of series or of "
        "periods, whichever is smaller.",
        8,
        default=None,
    )
    sparsity: Annotated[
        Count | Annotated[list[Count], Field(min_length=1)] | Auto,
        _expecting("'auto', a whole number from 1, or a list of such numbers"),
    ] = documented(
        "How many periods each factor selects. Give one number for all factors, a list with one per factor, "
        "or `auto` to choose by cross-validation.",
        30,
        default="auto",
    )
    false_discovery_rate: Rate | None = documented(
        "Select the periods whose q-value is at most this, in place of `sparsity`. There may be none.",
        0.05,
        default=None,
    )
    alert_rate: Rate = documented(
        "For method `surprise`: a period is a shock if its rarity is at most this. It is about the share of "
        "periods that are selected.",
        DEFAULT_ALERT_RATE,
        default=DEFAULT_ALERT_RATE,
    )
    cv: CrossValidation = documented(
        "How cross-validation chooses the sparsity. If the sparsity is given, only `splits` counts.",
        {"splits": 10},
        default=CrossValidation(),
    )
    seed: int = documented("The seed from which the random halves are drawn.", 0, default=0, ge=0, lt=2**63)
    center: bool = documented(
        "Subtract each series' mean first. Method `refined` always fits a mean.", True, default=True
    )
    standardize: bool | None = documented(
        "Divide each series by its standard deviation. By default this is done only with transform `fred`, "
        "or where `auto` finds series in different units.",
        False,
        default=None,
    )
    transform: Transform = documented(
        "How to turn levels into changes before the fit. `fred` applies the file's own transformation codes, "
        "and `auto` chooses from the data and says why in the notes.",
        "none",
        default="none",
    )
    start: Label | None = documented("The first period to fit.", "2007-01-01", default=None)
    end: Label | None = documented(
        "The last period to fit. A year or a month is included to its end.", "2010", default=None
    )
    series: list[Label] | None = documented("Fit only these series.", ["AAPL", "XOM"], default=None)
    winsorize: float | None = documented(
        "Cap each series at this many robust standard deviations from its median.",
        10,
        default=None,
        ge=MIN_WINSORIZE,
    )
    standard_errors: StandardErrors = documented(
        "`hac` allows for noise that is autocorrelated or of changing variance, and `iid` does not.",
        "hac",
        default="hac",
    )
    groups: dict[str, Label] | None = documented(
        "Each series' group, such as its sector. Groups label the factors and describe the shocks.",
        {"XOM": "Oil"},
        default=None,
    )
    events: list[Event] | None = documented(
        "Dated events, to be joined to the selected periods.",
        [{"period": "2008-10-13", "category": "Policy"}],
        default=None,
    )
    callback_url: str | None = documented(
        "This address gets a signed POST when the job ends. The operator must allow its host.",
        "https://risk.example.com/hooks/apca",
        default=None,
        max_length=2000,
    )

    @property
    def standardizes(self) -> bool:
        """Whether the series are standardized, once the default is applied."""
        if self.standardize is None:
            return self.transform == "fred" and "standardize" in estimator_named(self.method).options
        return self.standardize

    def options(self, groups: Sequence[str | None] | None = None) -> Options:
        """Return the core's options for this request. Raises `InputError` for one that does not apply.

        Parameters
        ----------
        groups : Each fitted series' group, in the panel's order. Only a method that uses groups gets them.
        """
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
                false_discovery_rate=self.false_discovery_rate,
            )
            return replace(options, groups=groups) if options.accepts("groups") else options


@contextmanager
def fit_errors() -> Iterator[None]:
    """Raise the core's `FitError` as a plain `InputError` with the same code and message."""
    try:
        yield
    except FitError as error:
        raise InputError(error.code, error.message) from None
