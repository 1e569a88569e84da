"""What every figure is made of."""

import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from html import escape
from typing import Any

from sparse_apca.report.wording import clipped

Spec = dict[str, Any]

BLUE, PALE_BLUE, GREY, ORANGE = "#1d4f91", "#a9c1e2", "#b7bec8", "#c2570c"
BAND = "rgba(29, 79, 145, 0.06)"
MOST_POINTS = 1_500


@dataclass(frozen=True)
class Figure:
    title: str
    guide: str
    """How to read it."""
    data: list[Spec]
    layout: Spec
    height: int = 300
    remark: str = ""
    """What stands out, and what was left out."""


def literal(text: str, length: int = 40) -> str:
    """A user's text for Plotly, which would read tags and entities in it."""
    return escape(clipped(text, length), quote=False)


@lru_cache(256)  # one event can cover thousands of periods
def wrapped(text: str) -> str:
    """Plotly does not wrap a hover label, and a phone is narrow."""
    return "<br>".join(map(literal, textwrap.wrap(clipped(text, 200), 36)))


def rounded(values: Iterable[float]) -> list[float]:
    return [float(f"{value:.5g}") for value in values]


def axis(title: str, **settings: Any) -> Spec:
    return {"title": {"text": title}, **settings}


def named_rows(names: list[str]) -> Spec:
    """A vertical axis with a name at 0, 1, 2, … from the top. As categories, equal names would merge."""
    return {
        "tickvals": list(range(len(names))),
        "ticktext": [literal(name, 24) for name in names],
        "range": [len(names) - 0.5, -0.5],
        "showgrid": False,
        "zeroline": False,
        "fixedrange": True,
    }


def strokes(
    starts: Iterable[tuple[Any, float]], ends: Iterable[tuple[Any, float]], color: str, width: float
) -> Spec:
    """Separate straight lines as one trace, which the browser draws as one path."""
    points = [point for pair in zip(starts, ends, strict=True) for point in (*pair, (None, None))]
    return {
        "x": [x for x, _ in points],
        "y": [y for _, y in points],
        "mode": "lines",
        "line": {"color": color, "width": width},
        "hoverinfo": "skip",
        "showlegend": False,
    }


def hovering(texts: list[str], template: str = "") -> Spec:
    """Users' texts go in by `hovertext`: in the template itself, a %{…} of theirs would be expanded."""
    return {"hovertext": texts, "hovertemplate": f"%{{hovertext}}{template}<extra></extra>"}
