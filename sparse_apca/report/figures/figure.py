"""What every figure is made of."""

import textwrap
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from html import escape
from typing import Any

import numpy as np

from sparse_apca.core.numerics.arrays import Floats
from sparse_apca.schema.shocks import Scope
from sparse_apca.wording import clipped

Spec = dict[str, Any]

BLUE, PALE_BLUE, GREY, ORANGE = "#1d4f91", "#a9c1e2", "#b7bec8", "#c2570c"
BAND = "rgba(29, 79, 145, 0.06)"
SCOPE_COLORS: dict[Scope, str] = {"system": BLUE, "group": ORANGE, "single": "#566170"}
MOST_POINTS = 400


@dataclass(frozen=True)
class Figure:
    """A `title`, a `guide`, the traces (`data`), their `layout`, a `height` in pixels, and a `remark`."""

    title: str
    guide: str
    """How to read it."""
    data: list[Spec]
    layout: Spec
    height: int = 300
    remark: str = ""
    """What stands out, and what was left out."""


def literal(text: str, length: int = 40) -> str:
    """A user's `text`, cut to a `length`. A figure would read tags and entities in it, so they are escaped."""
    return escape(clipped(text, length), quote=False)


@lru_cache(256)  # one event can cover thousands of periods
def wrapped(text: str) -> str:
    """A user's long `text` as the short lines of a hover label."""
    return "<br>".join(map(literal, textwrap.wrap(clipped(text, 200), 36)))


def rounded(values: Iterable[float]) -> list[float]:
    """The `values` to five digits, which is finer than a screen."""
    return [float(f"{value:.5g}") for value in values]


def axis(title: str, **settings: Any) -> Spec:
    """An axis with a `title`, and any further `settings`."""
    return {"title": {"text": title}, **settings}


def named_rows(names: list[str]) -> Spec:
    """A vertical axis with the `names` at 0, 1, 2, … from the top. As categories, equal names would merge."""
    return {
        "tickvals": list(range(len(names))),
        "ticktext": [literal(name, 80) for name in names],
        "range": [len(names) - 0.5, -0.5],
        "showgrid": False,
        "zeroline": False,
    }


def bands(count: int) -> list[Spec]:
    """Shapes that shade every other one of `count` named rows."""
    look = {"type": "rect", "fillcolor": BAND, "line": {"width": 0}, "layer": "below"}
    return [
        look | {"xref": "paper", "x0": 0, "x1": 1, "y0": k - 0.5, "y1": k + 0.5} for k in range(0, count, 2)
    ]


def strokes(
    starts: Iterable[tuple[Any, float]], ends: Iterable[tuple[Any, float]], color: str, width: float
) -> Spec:
    """Straight lines from `starts` to `ends`, of one `color` and `width`, as one trace."""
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
    """A hover label for each point, from its `texts`. Only Plotly itself adds the `template` after them."""
    return {"hovertext": texts, "hovertemplate": f"%{{hovertext}}{template}<extra></extra>"}


def evenly(count: int, most: int) -> list[int]:
    """About `most` evenly spaced positions out of `count`, the first and the last among them."""
    return np.linspace(0, count - 1, min(count, max(most, 2))).round().astype(int).tolist()


def extremes(values: Floats, most: int) -> list[int]:
    """At `most` so many positions: of the lowest and highest `values` in each stretch, so that no spike is lost."""
    if len(values) <= most:
        return list(range(len(values)))
    kept, start = {0, len(values) - 1}, 0
    for stretch in np.array_split(values, most // 2 - 1):
        kept |= {start + int(stretch.argmin()), start + int(stretch.argmax())}
        start += len(stretch)
    return sorted(kept)
