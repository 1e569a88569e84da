"""What `Result.portfolio` returns, and a caller's weights in the form that goes over the wire."""

import os
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import orjson
import polars as pl
from narwhals.dependencies import is_pandas_dataframe, is_pandas_series

from sparse_apca.errors import InputError
from sparse_apca.library.files import write_text
from sparse_apca.library.frames import Axis
from sparse_apca.library.keywords import as_file
from sparse_apca.library.labels import as_text
from sparse_apca.library.sources import as_source
from sparse_apca.library.summary import Summary
from sparse_apca.library.tables import numbers
from sparse_apca.schema.fields import FitWarning
from sparse_apca.schema.portfolios import PortfolioMove, PortfolioResult
from sparse_apca.wording import printable, warning_line

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class Portfolio:
    """What a portfolio would have done on a fit's periods. Tables are frames of the kind that was fitted.

    `details` has the whole answer, as the service gives it.
    """

    def __init__(self, details: PortfolioResult, periods: Axis, report: Callable[[], str]):
        self.details, self._periods, self._report = details, periods, report

    @property
    def periods(self) -> Any:
        """Its `move` on every period, and the share of the gross weight whose moves were estimated (`filled`)."""
        periods = self.details.periods
        columns = {name: numbers([getattr(one, name) for one in periods]) for name in ("move", "filled")}
        return self._periods.table(columns)

    @property
    def shocks(self) -> Any:
        """Its move on each of the fit's shocks. The columns `factor_1`, … and `own` add up to `move`."""
        return self._listing(self.details.shocks)

    @property
    def worst(self) -> Any:
        """The same for its own worst periods, which need not be shocks."""
        return self._listing(self.details.worst)

    @property
    def warnings(self) -> Sequence[FitWarning]:
        """The reasons to doubt these figures. Each has a `code` and a `message`."""
        return self.details.warnings

    @property
    def notes(self) -> Sequence[str]:
        """How the weights were read, and what a weight means here."""
        return self.details.notes

    def summary(self) -> str:
        """A few lines of text: any warnings, the costliest shocks, and the worst other periods."""
        return Summary(summarise_portfolio(self.details))

    def plot(self) -> "Figure":
        """A Plotly figure of its largest losses, by kind of shock."""
        from plotly.graph_objects import Figure  # Plotly is slow to import

        from sparse_apca.report.figures.losses import losses_figure

        drawn = losses_figure(self.details)
        layout = drawn.layout | {
            "title": drawn.title,
            "template": "plotly_white",
            "height": drawn.height + 160,
        }
        return Figure(drawn.data, layout)

    def save_report(self, path: str | os.PathLike[str]) -> Path:
        """Write the fit's report with a section on this portfolio, and return its path."""
        return write_text(path, self._report())

    def __repr__(self) -> str:
        return self.summary()

    def _listing(self, moves: list[PortfolioMove]) -> Any:
        row_of = {one.period: row for row, one in enumerate(self.details.periods)}
        kinds = self.details.worst[0].kinds
        columns = {
            "move": numbers([one.move for one in moves]),
            "filled": numbers([one.filled for one in moves]),
            "is_shock": pl.Series([one.is_shock for one in moves], dtype=pl.Boolean),
            "label": pl.Series([one.label for one in moves], dtype=pl.String),
            **{f"factor_{j + 1}": numbers([one.kinds[j].move for one in moves]) for j in range(len(kinds))},
            "own": numbers([one.own for one in moves]),
            "contributors": pl.Series(
                [[by.series for by in one.contributors] for one in moves], dtype=pl.List(pl.String)
            ),
        }
        return self._periods.listing([row_of[one.period] for one in moves], columns)


def summarise_portfolio(portfolio: PortfolioResult) -> str:
    """Its warnings, its text and its notes."""
    warnings = [warning_line(one, "Warning") for one in portfolio.warnings]
    return printable(
        [*warnings, *portfolio.text.splitlines(), *(f"Note: {note}" for note in portfolio.notes)]
    )


def weights_file(
    weights: Any, series_name: Callable[[Any], str] = as_text, series: Sequence[str] = ()
) -> bytes:
    """A caller's weights as the bytes that `read_weights` takes. A flat list has one for each of the `series`."""
    if is_pandas_dataframe(weights) and weights.index.dtype.kind == "M":
        return as_source(weights).as_bytes()
    if not _has_labels(weights) and (table := as_file(weights)) is not None:
        return table
    is_list = isinstance(weights, list | tuple | np.ndarray | pl.Series)
    if series and is_list and np.shape(weights) == (len(series),):
        weights, series_name = dict(zip(series, weights, strict=True)), str
    if not _has_labels(weights):
        raise InputError(
            "invalid_weights",
            f"This {type(weights).__name__} does not say which series holds each weight. Give a mapping such as "
            "{'XOM': 0.6, 'APA': 0.4}, a pandas series, a frame or a file's path.",
        )

    def by_name(given: Any) -> dict[str, Any]:
        named = {series_name(name): _number(one) for name, one in given.items()}
        if len(named) < len(given):
            raise InputError("invalid_weights", "A series has two weights. Add them up first.")
        return named

    if len(weights) and all(_has_labels(one) for _, one in weights.items()):
        return orjson.dumps({"weights": {as_text(date): by_name(one) for date, one in weights.items()}})
    return orjson.dumps({"weights": by_name(weights)})


def _number(weight: Any) -> float | str:
    """A weight for JSON. The reader refuses a bad one by name, so it goes as text, or as null if it is not finite."""
    return float(weight) if isinstance(weight, Real | Decimal) else str(weight)


def _has_labels(weights: Any) -> bool:
    return isinstance(weights, Mapping) or is_pandas_series(weights)
