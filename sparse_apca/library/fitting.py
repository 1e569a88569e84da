"""`fit` and `read`: the service's work, in the caller's own process."""

from dataclasses import dataclass
from typing import Any

from sparse_apca.analysis.finished_fit import explain_period, seen_and_expected, with_moves
from sparse_apca.analysis.fitting import analyse
from sparse_apca.analysis.portfolio import explain_portfolio
from sparse_apca.analysis.preparation import check_request
from sparse_apca.analysis.scoring import Scores, score
from sparse_apca.analysis.scoring_model import ScoringModel
from sparse_apca.core.options import Progress
from sparse_apca.errors import InputError
from sparse_apca.ingest.fit_requests import assemble_request, parse_read_options
from sparse_apca.ingest.options import DEFAULT_LIMITS, ReadOptions
from sparse_apca.ingest.weights import read_weights
from sparse_apca.library.keywords import as_call
from sparse_apca.library.result import Result
from sparse_apca.library.sources import Source, as_source
from sparse_apca.panel.panel import Panel
from sparse_apca.schema.portfolios import PortfolioResult
from sparse_apca.schema.requests import FitRequest
from sparse_apca.schema.results import FitResult
from sparse_apca.schema.shocks import PeriodExplanation, SeenAndExpected
from sparse_apca.warnings import DataWarning, warn_of


def fit(data: Any, *, progress: Progress | None = None, **options: Any) -> Result:
    """Find the periods on which a panel moved. The numbers are those that the service gives.

    It fits X = FΛ' + e, where each factor in F is non-zero on few periods (Gao, arXiv 2407.09738).
    The result's warnings are also issued as Python warnings.

    Parameters
    ----------
    data : A pandas or polars frame, an array of periods × series, a `Panel`, or the path of a file or a
        folder. A frame may be wide or long, and may have gaps.
    progress : It is called with the name of the stage and the share of the work that is done.
    method : `paper` finds the largest moves, and `surprise` the most unexpected ones. `refined`, `lasso`
        and `dense` are the others.
    transform : `returns`, `log_returns`, `diff` or `fred` turn levels into changes. `baseline` compares riders,
        sales or load with what was expected. `auto` chooses, and the default is `none`.
    start, end : The first and the last period to fit, as labels or as text.
    series : The names of the series to fit. The default is all.
    groups : Each series' group, as a mapping, a pandas series, a frame or a path.
    events : A mapping from period to text, a list of `{period, category, text}`, a frame or a path.
    **options : Any other field of the service's fit request, such as `n_factors`, `sparsity`,
        `false_discovery_rate`, `alert_rate` or `name`, and the reading options of `read`.
    """
    source = as_source(data)
    call = as_call(options, source.series_name)
    request = assemble_request(call.parts, call.reading, DEFAULT_LIMITS)
    if for_service := [name for name in ("panel_id", "callback_url") if getattr(request, name) is not None]:
        raise InputError("invalid_request", f"{for_service[0]} needs a service. Use sparse_apca.Client.")
    panel = source.read(call.reading)
    model = LocalModel.fit(panel, check_request(panel, request), progress, source.name)
    warn_of(model.result.warnings)
    return Result(model.result, model, source, call.reading.day_first)


def read(data: Any, **reading: Any) -> Panel:
    """The panel as a fit would read it. Its `notes` list every guess, and `fit` takes it as it is.

    Parameters
    ----------
    data : A file's path or bytes, a folder, a list of paths, or a frame.
    **reading : For where a guess is wrong: `layout`, `value`, `series_column`, `period_column`, `table`,
        `sheet`, `day_first`, `decimal` and `encoding`.
    """
    panel = as_source(data).read(parse_read_options(reading))
    warn_of(panel.warnings, DataWarning)
    return panel


@dataclass(frozen=True, eq=False)
class LocalModel:
    """A fit that is held in this process, with all that a service would store of it.

    The `panel` is as it was read, and the `request` has its defaults filled in.
    """

    panel: Panel
    request: FitRequest
    result: FitResult
    scoring: ScoringModel

    @classmethod
    def fit(
        cls, panel: Panel, request: FitRequest, progress: Progress | None, name: str | None
    ) -> "LocalModel":
        """Fit the `panel`, which is called `name`, as the `request` asks, and report to `progress`."""
        fitted = analyse(panel, request, progress or (lambda stage, fraction: None), data_name=name)
        return cls(panel, request, *fitted)

    def score(self, source: Source, options: ReadOptions) -> Scores:
        """Score the periods of the `source`, read with the given `options`."""
        return score(self.scoring, source.read(options))

    def explain(self, period: str) -> PeriodExplanation:
        """Explain the fitted `period`."""
        return explain_period(self.panel, self.request, self.result, self.scoring, period)

    def seen_and_expected(self, period: str | None, series: str | None) -> SeenAndExpected:
        """The values around a `period`, beside the baseline's."""
        return seen_and_expected(self.panel, self.request, self.result, period, series)

    def portfolio(self, weights: bytes) -> PortfolioResult:
        """Explain the portfolio with this file of `weights`."""
        return explain_portfolio(self.panel, self.request, self.result, self.scoring, read_weights(weights))

    def report(self, weights: bytes | None = None) -> str:
        """The report, as HTML, with a section on the portfolio if there are `weights`."""
        from sparse_apca.report.render import render_report  # its templates are slow to load

        portfolio = None if weights is None else self.portfolio(weights)
        return render_report(*with_moves(self.panel, self.request, self.result, self.scoring), portfolio)
