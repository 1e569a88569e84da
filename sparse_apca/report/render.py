"""A fit as one HTML file."""

from sparse_apca.analysis.columns import leader_text
from sparse_apca.analysis.detail import PanelDetail
from sparse_apca.analysis.grouping import Grouping
from sparse_apca.report import finding
from sparse_apca.report.expectations import expectations_data
from sparse_apca.report.factor_table import table_data
from sparse_apca.report.figures.criterion import criterion_figures
from sparse_apca.report.figures.events import event_figure
from sparse_apca.report.figures.figure import Figure
from sparse_apca.report.figures.kinds import kinds_figure
from sparse_apca.report.figures.loadings import loading_meaning, loadings_figure
from sparse_apca.report.figures.losses import largest_losses, losses_figure
from sparse_apca.report.figures.r_squared import r_squared_figure
from sparse_apca.report.figures.spectrum import spectrum_figures
from sparse_apca.report.figures.timeline import timeline_figure
from sparse_apca.report.movers import mover_entries, shock_entries
from sparse_apca.report.series import series_data
from sparse_apca.report.study import Study
from sparse_apca.report.templating import fill
from sparse_apca.schema.portfolios import PortfolioResult
from sparse_apca.schema.results import FitResult
from sparse_apca.schema.units import USUAL, move_text
from sparse_apca.wording import clipped

MOST_FACTORS_DRAWN = 12
_ROOM = 1_200_000  # characters, which the factors' figures share with the table of shocks
_ROOM_PER_SHOCK = 700


def render_report(
    result: FitResult, detail: PanelDetail | None = None, portfolio: PortfolioResult | None = None
) -> str:
    """Return a fit's report, which needs no network.

    Without the `detail` that `with_moves` gives, it says what it cannot show. A `portfolio` gets a section of its own.
    """
    study = Study(result, detail)
    drawn = _factor_figures(study)
    units, doubt = result.units, finding.gravest_doubt(study)
    grouping = Grouping.of(result.series_groups())
    known, others = None, {}
    if detail:
        known = mover_entries(detail.shocks, result.series, units, grouping)
        entries = mover_entries(detail.others, result.series, units, grouping)
        others = dict(zip(detail.others.rows.tolist(), entries, strict=True))
    data = {
        "areShares": study.units.are_shares,
        "usual": "× expected" if result.offers.in_volatilities else "× usual",
        "isShared": study.units.shared,
        "names": [clipped(name, 200) for name in result.series],
        "groups": grouping and {"names": grouping.names, "of": grouping.number_of.tolist()},
        "shocks": shock_entries(result.shocks, result.series, units, known),
        "others": others,
        "expectations": expectations_data(study),
        "series": series_data(study),
    }
    return fill(
        "report.html",
        result=result,
        study=study,
        noun=study.noun,
        method=finding.METHODS[result.method],
        values_fitted=finding.values_fitted(result.preparation),
        is_doubtful=doubt is not None,
        warnings=sorted(result.warnings, key=lambda warning: warning.code != doubt),
        headline=finding.headline(study),
        lede=finding.lede(study),
        kinds=kinds_figure(study.shock_rows, study.time, study.units, "shock"),
        lone_moves=[
            (one, leader_text(one, units), move_text(one.standardized, USUAL)) for one in result.lone_moves
        ],
        loading_meaning=loading_meaning(result),
        drawn=drawn,
        criteria=criterion_figures(study, range(len(drawn))),
        spectrum=spectrum_figures(result),
        r_squared=r_squared_figure(study),
        event_frequencies=event_figure(study),
        portfolio=portfolio,
        losses=portfolio and largest_losses(portfolio),
        losses_figure=portfolio and losses_figure(portfolio),
        table=table_data(study),
        data=data,
    )


def _factor_figures(study: Study) -> list[list[Figure]]:
    """The figures of the first factors: as many as there is room for, and at least one factor's."""
    drawn: list[list[Figure]] = []
    room = _ROOM - _ROOM_PER_SHOCK * len(study.result.shocks)
    for j, factor in enumerate(study.result.factors[:MOST_FACTORS_DRAWN]):
        figures = [timeline_figure(study, j)]
        if any(loading is not None for loading in factor.loadings):
            figures.append(loadings_figure(study.result, j))
        room -= len(repr(figures))
        if drawn and room < 0:
            break
        drawn.append(figures)
    return drawn
