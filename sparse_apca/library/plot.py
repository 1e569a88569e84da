"""A result as one Plotly figure: the shocks over time, and below them the factors."""

from typing import Any

import plotly.graph_objects as go
from plotly.subplots import make_subplots

from sparse_apca.analysis.columns import LEADERS_SHOWN, leader_text
from sparse_apca.panel.periods import Calendar
from sparse_apca.report.figures.figure import BLUE, GREY, ORANGE, hovering, literal, strokes
from sparse_apca.schema.results import FitResult
from sparse_apca.schema.shocks import SeenAndExpected, Shock

MOST_FACTORS_DRAWN = 6
_MARKERS = {"system": (BLUE, "circle"), "group": (ORANGE, "diamond"), "single": ("#555", "x")}


def plot_expected(around: SeenAndExpected) -> go.Figure:
    """Draw seen against expected around one period."""
    return go.Figure(_expected_traces(around)).update_layout(
        title=_expected_title(around), template="plotly_white"
    )


def plot_result(result: FitResult, around: SeenAndExpected | None = None) -> go.Figure:
    """Draw the shocks and the leading factors on one time axis, below seen against expected if that is given."""
    calendar = Calendar.of(result.index)
    places: list[Any] = calendar.starts.tolist() if calendar else result.index
    place_of = dict(zip(result.index, places, strict=True))
    factors = result.factors[:MOST_FACTORS_DRAWN]
    titles = ["Shocks: the mean move of the series"] * bool(result.shocks) + [
        f"Factor {j}: {literal(factor.label, 60)}" if factor.label else f"Factor {j}"
        for j, factor in enumerate(factors, 1)
    ]
    if around:
        titles.insert(0, _expected_title(around))
    first = 2 if around else 1
    figure = make_subplots(max(len(titles), 1), shared_xaxes=True, subplot_titles=titles)
    for row, factor in enumerate(factors, first + bool(result.shocks)):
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
                row=first,
                col=1,
            )
    if result.shocks and result.units.are_shares:
        figure.update_yaxes(tickformat=".1%", row=first, col=1)
    figure.update_xaxes(showticklabels=True)
    if calendar is None:
        figure.update_xaxes(type="category", categoryorder="array", categoryarray=places, nticks=12)
    if around:
        figure.add_traces(_expected_traces(around), rows=1, cols=1)
        figure.update_xaxes(matches=None, categoryarray=None if calendar else around.periods, row=1, col=1)
    title = literal(result.name or result.data_name or "", 80)
    if doubts := ", ".join(dict.fromkeys(warning.code for warning in result.warnings)):
        title = f"Read the warnings first: {doubts}"
    return figure.update_layout(
        title=title,
        template="plotly_white",
        height=140 + 200 * len(titles),
        showlegend=bool(result.shocks),
    )


def _expected_traces(around: SeenAndExpected) -> list[go.Scatter]:
    calendar, at = Calendar.of(around.periods), around.periods.index(around.period)
    places: list[Any] = calendar.starts.tolist() if calendar else around.periods
    marker = {"color": ORANGE, "size": 10}
    return [
        go.Scatter(
            x=places, y=around.expected, name="expected", mode="lines", line={"color": GREY, "width": 4}
        ),
        go.Scatter(x=places, y=around.seen, name="seen", mode="lines", line={"color": BLUE, "width": 1.5}),
        go.Scatter(x=[places[at]], y=[around.seen[at]], name="seen", marker=marker, showlegend=False),
    ]


def _expected_title(around: SeenAndExpected) -> str:
    whose = literal(around.series or "All series together", 60)
    return f"{whose}: seen against expected around {literal(around.period)}"


def _hover(shock: Shock, result: FitResult) -> str:
    leaders = [literal(leader_text(one, result.units), 120) for one in shock.leaders[:LEADERS_SHOWN]]
    return "<br>".join([f"<b>{literal(shock.period)}</b>", f"Mean {result.units.move(shock.move)}", *leaders])
