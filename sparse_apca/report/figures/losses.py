"""A portfolio's largest losses, each split into kinds of shock."""

import numpy as np

from sparse_apca.report.figures.figure import (
    BLUE,
    GREY,
    ORANGE,
    Figure,
    axis,
    hovering,
    literal,
    named_rows,
    rounded,
)
from sparse_apca.schema.portfolios import PortfolioMove, PortfolioResult
from sparse_apca.schema.units import SHARES, move_text

_MOST_SHOCKS = 10
_COLORS = BLUE, ORANGE, "#2f8f83", "#8a5fb0", "#c9a227"


def largest_losses(portfolio: PortfolioResult) -> list[PortfolioMove]:
    """Its costliest shocks and its own worst periods, the worst first."""
    losses = sorted((one for one in portfolio.shocks if one.move < 0), key=lambda one: one.move)
    by_period = {one.period: one for one in [*portfolio.worst, *losses[:_MOST_SHOCKS]]}
    return sorted(by_period.values(), key=lambda one: one.move)


def losses_figure(portfolio: PortfolioResult) -> Figure:
    """A bar for each of the largest losses. The kinds that matter least to them share a colour."""
    losses, unit = largest_losses(portfolio), portfolio.unit
    kinds = np.array([[kind.move for kind in one.kinds] for one in losses]).T
    order = np.argsort(-np.abs(kinds).sum(1), kind="stable")
    parts = [
        (losses[0].kinds[j].label or f"Factor {j + 1}", kinds[j], color)
        for j, color in zip(order.tolist(), _COLORS, strict=False)
    ]
    if len(others := order[len(_COLORS) :]):
        parts.append(("Other kinds", kinds[others].sum(0), "#566170"))
    parts.append(("Its own", np.array([one.own for one in losses]), GREY))
    places = list(range(len(losses)))
    bars = [
        {
            "type": "bar",
            "orientation": "h",
            "name": literal(name, 60),
            "x": rounded(moves),
            "y": places,
            "marker": {"color": color},
            **hovering([f"{literal(name)}: {move_text(move, unit)}" for move in moves]),
        }
        for name, moves, color in parts
    ]
    totals = {
        "name": "In all",
        "mode": "markers",
        "x": rounded(one.move for one in losses),
        "y": places,
        "marker": {"color": "#111", "symbol": "diamond", "size": 11, "line": {"color": "#fff", "width": 1}},
        **hovering([f"In all: {move_text(one.move, unit)}" for one in losses]),
    }
    scale = axis("The portfolio’s move") | ({"tickformat": "~%"} if unit in SHARES else {})
    return Figure(
        "Losses by kind",
        "The costliest shocks and the portfolio’s own worst periods. A part to the right of zero was a gain.",
        [*bars, totals],
        {
            "barmode": "relative",
            "xaxis": scale,
            "yaxis": named_rows([one.period for one in losses]),
            "showlegend": True,
        },
        110 + 24 * len(losses),
    )
