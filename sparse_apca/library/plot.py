"""A result as one Plotly figure: the shocks over time, and below them the factors."""

from typing import Any

import plotly.graph_objects as go
from plotly.subplots import make_subplots

from sparse_apca.analysis.columns import LEADERS_SHOWN, leader_text
from sparse_apca.panel.periods import Calendar
from sparse_apca.report.figures.figure import BLUE, GREY, ORANGE, hovering, literal, strokes
from sparse_apca.schema.results import FitResult
from sparse_apca.schema.shocks import Shock

MOST_FACTORS_DRAWN = 6
_MARKERS = {"system": (BLUE, "circle"), "group": (ORANGE, "diamond"), "single": ("#555", "x")}


def plot_result(result: FitResult) -> go.Figure:
    """Draw the shocks and the leading factors on one time axis."""
    calendar = Calendar.of(result.index)
    places: list[Any] = calendar.starts.tolist() if calendar else result.index
    place_of = dict(zip(result.index, places, strict=True))
    factors = result.factors[:MOST_FACTORS_DRAWN]
    titles = ["Shocks: the mean move of the series"] * bool(result.shocks) + [
        f"Factor {j}: {literal(factor.label, 60)}" if factor.label else f"Factor {j}"
        for j, factor in enumerate(factors, 1)
    ]
    figure = make_subplots(max(len(titles), 1), shared_xaxes=True, subplot_titles=titles)
    for row, factor in enumerate(factors, 1 + bool(result.shocks)):
        line = {"color": GREY, "width": 1}
        figure.add_scatter(
            x=places, y=factor.dense_values, line=line, name="every period", showlegend=False, row=row, col=1
        )
        if result.offers.selects:
            ends = [(place, value) for place, value in zip(places, factor.values, strict=True) if value]
            figure.add_scatter(**strokes([(place, 0) for place, _ in ends], ends, BLUE, 1), row=row, col=1)
    for scope, (color, symbol) in _MARKERS.items():
        if shocks := [shock for shock in result.shocks if shock.scope == scope]:
            figure.add_scatter(
                x=[place_of[shock.period] for shock in shocks],
                y=[shock.move for shock in shocks],
                name=scope,
                mode="markers",
                marker={"color": color, "symbol": symbol, "size": 7},
                **hovering([_hover(shock, result) for shock in shocks]),
                row=1,
                col=1,
            )
    if result.shocks and result.units.are_shares:
        figure.update_yaxes(tickformat=".1%", row=1, col=1)
    figure.update_xaxes(showticklabels=True)
    if calendar is None:
        figure.update_xaxes(type="category", categoryorder="array", categoryarray=places, nticks=12)
    doubts = ", ".join(dict.fromkeys(warning.code for warning in result.warnings))
    return figure.update_layout(
        title=f"Read the warnings first: {doubts}"
        if doubts
        else literal(result.name or result.data_name or "", 80),
        template="plotly_white",
        height=140 + 200 * len(titles),
        showlegend=bool(result.shocks),
    )


def _hover(shock: Shock, result: FitResult) -> str:
    leaders = [literal(leader_text(one, result.units), 120) for one in shock.leaders[:LEADERS_SHOWN]]
    return "<br>".join([f"<b>{literal(shock.period)}</b>", f"Mean {result.units.move(shock.move)}", *leaders])
