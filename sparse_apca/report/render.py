"""A result as one HTML file."""

from jinja2 import Environment, PackageLoader, StrictUndefined

from sparse_apca.analysis.periods import PanelMoves
from sparse_apca.report import finding, wording
from sparse_apca.report.figures.criterion import criterion_figures
from sparse_apca.report.figures.events import event_figure
from sparse_apca.report.figures.loadings import loadings_figure
from sparse_apca.report.figures.r_squared import r_squared_figure
from sparse_apca.report.figures.spectrum import spectrum_figures
from sparse_apca.report.figures.timeline import timeline_figure
from sparse_apca.report.inlining import load_assets
from sparse_apca.report.study import Study
from sparse_apca.report.table import table_data
from sparse_apca.schema.results import FitResult

MOST_FACTORS_DRAWN = 12

_TEMPLATES = Environment(
    loader=PackageLoader("sparse_apca.report"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
_TEMPLATES.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
_TEMPLATES.filters |= {
    "counted": wording.counted,
    "percent": wording.percent,
    "signed": wording.signed,
    "clipped": wording.clipped,
    "thousands": "{:,}".format,
}


def render_report(result: FitResult, moves: PanelMoves | None = None) -> str:
    study, drawn = Study(result), range(min(result.n_factors, MOST_FACTORS_DRAWN))
    return _TEMPLATES.get_template("report.html").render(
        assets=load_assets(),
        result=result,
        study=study,
        noun=study.noun,
        method=finding.METHODS[result.method],
        values_fitted=finding.values_fitted(result.preparation),
        headline=finding.headline(study),
        lede=finding.lede(study),
        timelines=[timeline_figure(study, j) for j in drawn],
        criteria=criterion_figures(study, drawn),
        spectrum=spectrum_figures(result),
        loadings=[loadings_figure(result, j) for j in drawn],
        r_squared=r_squared_figure(study),
        event_frequencies=event_figure(study),
        table=table_data(study),
    )
