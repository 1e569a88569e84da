"""What `fit` and `Client.fit` return."""

import os
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from sparse_apca.analysis.scoring import Scores
from sparse_apca.errors import InputError
from sparse_apca.ingest.annotations import canonical_labels
from sparse_apca.ingest.fit_requests import parse_read_options
from sparse_apca.ingest.options import ReadOptions
from sparse_apca.library import tables
from sparse_apca.library.files import write_text
from sparse_apca.library.frames import Axis, Columns
from sparse_apca.library.labels import as_text
from sparse_apca.library.portfolio import Portfolio, weights_file
from sparse_apca.library.sources import Source, as_source
from sparse_apca.library.summary import DATES_SHOWN, Summary, summarise, summarise_as_html
from sparse_apca.panel.transforms import MAX_LAGS
from sparse_apca.schema.fields import FitWarning
from sparse_apca.schema.portfolios import PortfolioResult
from sparse_apca.schema.results import FitResult
from sparse_apca.schema.shocks import PeriodExplanation, SeenAndExpected
from sparse_apca.warnings import ScoreWarning, warn_of

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


class FittedModel(Protocol):
    """What a result asks of the place where it was fitted: this process, or a service."""

    def score(self, source: Source, options: ReadOptions) -> Scores: ...

    def explain(self, period: str) -> PeriodExplanation: ...

    def seen_and_expected(self, period: str | None, series: str | None) -> SeenAndExpected: ...

    def portfolio(self, weights: bytes) -> PortfolioResult: ...

    def report(self, weights: bytes | None = None) -> str: ...


class Result:
    """A fitted panel: on which periods it moved, by how much, and how exposed each series was.

    The model is X = FΛ' + e, where each factor in F is non-zero on few periods (Gao, arXiv 2407.09738).
    Tables are frames of the kind that was fitted, with its labels. After a file they are polars frames.
    After an array, `factors`, `loadings`, `standard_errors` and `rarity` are arrays.

    Parameters
    ----------
    details : The whole result, as the service gives it. It stays available as an attribute.
    model : Where new periods are scored and periods are explained.
    source : The data that was fitted, for its kind of frame and its labels.
    day_first : As it was given for reading.
    id : The fit's id, if a service made it. It stays available as an attribute.
    """

    def __init__(
        self,
        details: FitResult,
        model: FittedModel,
        source: Source,
        day_first: bool | None = None,
        id: str | None = None,
    ):
        self.details, self.id = details, id
        self._model, self._day_first = model, day_first
        self._periods = Axis.of_periods(source, details.index, day_first)
        self._series = Axis.of_series(source, details.series)
        self._array_width, self._names = source.array_width, {}
        if source.kind == "pandas":
            self._names = dict(zip(self._series.labels, details.series, strict=True))

    @property
    def factors(self) -> Any:
        """Periods × factors. A factor is zero outside its selected periods."""
        return self._periods.matrix(tables.per_factor(self.details, "values"))

    @property
    def loadings(self) -> Any:
        """Series × factors: each series' exposure, in `details.loading_units`. An unknown one is missing."""
        return self._series.matrix(tables.per_factor(self.details, "loadings"))

    @property
    def standard_errors(self) -> Any:
        """Series × factors: the standard error of each loading."""
        return self._series.matrix(tables.per_factor(self.details, "standard_errors"))

    @property
    def shocks(self) -> Any:
        """One row for each selected period, the most remarkable first, and at most 1,000 of them."""
        return self._listing(
            [shock.period for shock in self.details.shocks], tables.shock_columns(self.details)
        )

    @property
    def lone_moves(self) -> Any:
        """The most extreme moves of one series alone, which make no shock: `period`, `series`, `move` and
        `standardized`, the move as a multiple of the series' usual one."""
        periods = [one.period for one in self.details.lone_moves]
        return self._listing(periods, tables.lone_move_columns(self.details))

    @property
    def rarity(self) -> Any:
        """For each period, the share that are at least as surprising. None unless the method is `surprise`."""
        rarity = self.details.rarity
        return None if rarity is None else self._periods.matrix({"rarity": tables.numbers(rarity)})

    @property
    def n_factors(self) -> int:
        """The number of factors."""
        return self.details.n_factors

    @property
    def version(self) -> str | None:
        """The version of sparse-apca that made it."""
        return self.details.version

    @property
    def seed(self) -> int | None:
        """The seed that made it. With the same version, panel and options, the result is the same."""
        return self.details.seed

    @property
    def warnings(self) -> Sequence[FitWarning]:
        """The reasons to doubt the result. Each has a `code` and a `message`."""
        return self.details.warnings

    @property
    def notes(self) -> Sequence[str]:
        """How the data was read and prepared."""
        return self.details.notes

    def summary(self, shocks: int = DATES_SHOWN) -> str:
        """A few lines of text: any warnings, then the shocks, then the factors.

        Parameters
        ----------
        shocks : The most shocks to list.
        """
        return Summary(summarise(self.details, shocks))

    def plot(self, period: Any = None, series: Any = None) -> "Figure":
        """A Plotly figure of the shocks and the factors over time. Outside a notebook, call its `show()`.

        After transform `baseline`, it begins with seen against expected around the first shock. Name a `period`
        or a `series` to get that picture alone, around that period and for that series.
        """
        from sparse_apca.library.plot import plot_expected, plot_result  # Plotly is slow to import

        if period is None and series is None:
            around = None
            if self.details.preparation.transforms == "baseline":
                around = self._model.seen_and_expected(None, None)
            return plot_result(self.details, around)
        label = None if period is None else self._label(period)
        name = None if series is None else self._series_name(series)
        return plot_expected(self._model.seen_and_expected(label, name))

    def score(self, new_rows: Any, **reading: Any) -> Any:
        """Judge new periods by this fit, with no refit. Series are matched by name, in any order.

        The answer has a row for each period: `alert`, then each factor's score, threshold and whether it is
        active. A period that cannot be scored has missing values, and a `ScoreWarning` says why.

        Parameters
        ----------
        new_rows : Values of the kind that was fitted (prices, if prices were), in any form that `fit` takes.
            A pandas series or a flat array is one period.
        **reading : Reading options, as for `read`.
        """
        source, options = as_source(new_rows, one_row_allowed=True), parse_read_options(reading)
        if source.array_width not in (None, self._array_width) and self._array_width:
            # An array's columns have no names, so a missing one would shift all that follow it.
            raise InputError(
                "unnamed_series",
                f"The fitted array had {self._array_width} columns, and this one has {source.array_width}. "
                "Give every column in its place, with NaN for what is missing.",
            )
        scores = self._model.score(source, options)
        lags = {"none": 0, "fred": MAX_LAGS}.get(str(self.details.preparation.transforms), 1)
        warn_of(_doubts_about(scores, lags), ScoreWarning)
        return Axis.of_periods(source, scores.index, options.day_first).table(tables.score_columns(scores))

    def explain(self, period: Any) -> Any:
        """Each series' move on one fitted period, split into its common and its own part.

        Parameters
        ----------
        period : One of the caller's labels, or a date as text. It need not be a selected period.
        """
        return self._series.table(tables.explanation_columns(self._model.explain(self._label(period))))

    def _label(self, period: Any) -> str:
        text, index = as_text(period), self.details.index
        if text not in index:
            own = dict(zip(map(as_text, self._periods.labels), index, strict=True))
            text = own.get(text) or canonical_labels([text], self._day_first)[0]
        return text

    def portfolio(self, weights: Any) -> Portfolio:
        """What each shock would have cost a portfolio, and why. Its warnings are also issued as Python warnings.

        A series that was not yet listed gets an estimated move, so this is a stress test of today's weights.

        Parameters
        ----------
        weights : Each series' weight, long or short, as a fraction or as money: a mapping, a pandas series,
            a frame, a file's path, or a list in the order of the fitted series. In a table of dates × series,
            a weight is held from the end of its period until the next row's.
        """
        file = weights_file(weights, self._series_name, self.details.series)
        details = self._model.portfolio(file)
        warn_of(details.warnings)
        return Portfolio(details, self._periods, partial(self._model.report, file))

    def save_report(self, path: str | os.PathLike[str]) -> Path:
        """Write the report, one HTML file that needs no network, and return its path.

        Parameters
        ----------
        path : Where to write it. A file that is there is replaced.
        """
        return write_text(path, self._model.report())

    def _series_name(self, label: Any) -> str:
        return self._names.get(label) or as_text(label)

    def _listing(self, periods: list[str], columns: Columns) -> Any:
        rows = {period: row for row, period in enumerate(self.details.index)}
        return self._periods.listing([rows[period] for period in periods], columns)

    def __repr__(self) -> str:
        details = self.details
        facts = [
            *([self.id] if self.id else []),
            f"{len(details.index):,} periods × {len(details.series):,} series",
            f"method={details.method!r}",
            f"n_factors={details.n_factors}",
            f"n_shocks={details.n_shocks}",
            *([f"warnings={sorted({one.code for one in details.warnings})}"] if details.warnings else []),
        ]
        return f"<sparse_apca.Result: {', '.join(facts)}>"

    def _repr_html_(self) -> str:
        return summarise_as_html(self.details)


def _doubts_about(scores: Scores, lags: int) -> list[FitWarning]:
    """A frame has no place for notes, so those that bear on the answer become a warning."""
    doubts = list(scores.warnings)
    # Rows that were sent only to give the next one its change are no fault.
    first = min(lags, len(scores.index) - 1)
    has_gaps = scores.absent_series or any(None in factor.scores[first:] for factor in scores.factors)
    if has_gaps and not {"unknown_change", "absent_series"} & {warning.code for warning in doubts}:
        doubts.append(FitWarning(code="incomplete_scores", message=" ".join(scores.notes)))
    return doubts
