"""A fit request."""

from collections.abc import Iterator
from contextlib import contextmanager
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

from sparse_apca.core import FitError, Options
from sparse_apca.core.options import MIN_WINSORIZE, Auto, Criterion, FactorRule, Method, StandardErrors
from sparse_apca.errors import InputError
from sparse_apca.schema.fields import documented

Transform = Literal["none", "returns", "log_returns", "diff", "fred"]
Count = Annotated[int, Field(ge=1, le=2**31)]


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
    """Sparsities to try, each evaluated exactly."""

    min: Count = documented("The smallest sparsity.", 20, default=1)
    max: Count = documented("The largest sparsity.", 60)
    step: Count = documented("The distance between them.", 2, default=1)

    @model_validator(mode="after")
    def _is_not_empty(self) -> Self:
        if self.min > self.max:
            raise ValueError(f"min ({self.min}) is above max ({self.max})")
        return self

    @property
    def points(self) -> range:
        return range(self.min, self.max + 1, self.step)


class CrossValidation(_Strict):
    """How the sparsity is chosen: fit on half of the series, and measure the error on the others."""

    splits: Count = documented("How many random halves. They also give `stability`.", 10, default=10)
    criterion: Criterion = documented("The paper's IC, or its PC.", "ic", default="ic")
    grid: Grid | None = documented("By default, a search of 1 to T/2.", {"min": 20, "max": 60}, default=None)
    per_factor: bool = documented("Choose one sparsity per factor.", False, default=False)


class Event(_Strict):
    """Something that happened, to be joined to the factors' dates."""

    period: Label = documented("A date, month, quarter or year, or one of the panel's labels.", "2008-10-13")
    category: str | None = documented("Several are joined by `;`.", "Policy; Banks", default=None)
    text: str | None = documented("What happened.", "Bank rescue announced", default=None)


class FitRequest(_Strict):
    """What to fit, and how."""

    panel_id: str | None = documented(
        "An uploaded panel. Leave it out when the file comes in the same call.", "pnl_5f0c1a", default=None
    )
    method: Method = documented(
        "`paper`: Gao's estimator. `refined`: more accurate with uneven or autocorrelated noise and correlated "
        "loadings. `lasso`: the paper's baseline. `dense`: ordinary asymptotic PCA.",
        "paper",
        default="paper",
    )
    n_factors: Annotated[Count | Auto, _expecting("'auto' or a whole number from 1")] = documented(
        "The number of factors.", "auto", default="auto"
    )
    factor_rule: FactorRule = documented(
        "What `auto` uses: the eigenvalue ratio, the paper's criterion, or Bai and Ng's.",
        "ratio",
        default="ratio",
    )
    max_factors: Count | None = documented(
        "The most that `auto` considers. By default min(N, T)/3.", 8, default=None
    )
    sparsity: Annotated[
        Count | Annotated[list[Count], Field(min_length=1)] | Auto,
        _expecting("'auto', a whole number from 1, or a list of such numbers"),
    ] = documented(
        "On how many periods each factor is non-zero; or one number per factor.", 30, default="auto"
    )
    cv: CrossValidation = documented(
        "How `auto` chooses it. With a given sparsity, only `splits` counts.",
        {"splits": 10},
        default=CrossValidation(),
    )
    seed: int = documented("Of the random halves.", 0, default=0, ge=0, lt=2**63)
    center: bool = documented("Subtract each series' mean. `refined` always fits one.", True, default=True)
    standardize: bool | None = documented(
        "Divide each series by its standard deviation. By default only with `transform: fred`.",
        False,
        default=None,
    )
    transform: Transform = documented(
        "Turn levels into changes first. `fred` applies the file's own codes.", "none", default="none"
    )
    start: Label | None = documented("The first period to fit.", "2007-01-01", default=None)
    end: Label | None = documented(
        "The last period to fit. A year or a month counts whole.", "2010", default=None
    )
    series: list[Label] | None = documented("Fit only these series.", ["AAPL", "XOM"], default=None)
    winsorize: float | None = documented(
        "Cap each series at this many robust standard deviations from its median.",
        10,
        default=None,
        ge=MIN_WINSORIZE,
    )
    standard_errors: StandardErrors = documented(
        "`hac` allows for autocorrelated noise of changing variance.", "hac", default="hac"
    )
    groups: dict[str, Label] | None = documented("Each series' group.", {"XOM": "Oil"}, default=None)
    events: list[Event] | None = documented(
        "Dated events.", [{"period": "2008-10-13", "category": "Policy"}], default=None
    )
    callback_url: str | None = documented(
        "Gets a signed POST when the job ends. The operator must allow its host.",
        "https://risk.example.com/hooks/apca",
        default=None,
        max_length=2000,
    )

    @property
    def standardizes(self) -> bool:
        return self.transform == "fred" if self.standardize is None else self.standardize

    def options(self) -> Options:
        shared = {
            "method",
            "n_factors",
            "factor_rule",
            "max_factors",
            "sparsity",
            "seed",
            "center",
            "winsorize",
        }
        with fit_errors():
            return Options(
                **self.model_dump(include=shared),
                **self.cv.model_dump(exclude={"grid"}),
                grid=self.cv.grid.points if self.cv.grid else None,
                standardize=self.standardizes,
                standard_errors=self.standard_errors,
            )


@contextmanager
def fit_errors() -> Iterator[None]:
    try:
        yield
    except FitError as error:
        raise InputError(error.code, error.message) from None
