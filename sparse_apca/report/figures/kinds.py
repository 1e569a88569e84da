"""The kinds of shock over time: a lane per kind, and a mark per shock."""

from collections import Counter
from collections.abc import Sequence

from sparse_apca.analysis.columns import kinds_of
from sparse_apca.report.figures.figure import (
    SCOPE_COLORS,
    Figure,
    Spec,
    axis,
    bands,
    hovering,
    literal,
    named_rows,
    rounded,
    wrapped,
)
from sparse_apca.report.figures.time_axis import TimeAxis
from sparse_apca.report.shock_rows import SCOPES, ShockRow
from sparse_apca.schema.units import Units

MOST_LANES = 12
_GUIDE = (
    "A mark points the way that its leading series moved, and its lane names one of them. "
    "Larger is more remarkable. Choose one to open it."
)


def kinds_figure(rows: Sequence[ShockRow], time: TimeAxis, units: Units, what: str) -> Figure | None:
    """Draw the shocks, if there are any."""
    if not rows:
        return None
    kinds = kinds_of([row.shock for row in rows])
    title = f"Kinds of {what} over time"
    if len(set(kinds) - {SCOPES["single"]}) == 1 and units.shared:  # one lane would say little
        marks = shock_marks(rows, time, rounded(row.shock.move for row in rows))
        scale = axis("Mean move", rangemode="tozero") | ({"tickformat": "%"} if units.are_shares else {})
        return Figure(title, _GUIDE, marks, {"xaxis": time.spec(), "yaxis": scale, "showlegend": True}, 280)
    counts = Counter(kinds).most_common()
    named = counts if len(counts) <= MOST_LANES else counts[: MOST_LANES - 1]
    lane_of = {kind: lane for lane, (kind, _) in enumerate(named)}
    names = [kind for kind, _ in named]
    if n_others := len(counts) - len(named):
        names.append(f"{n_others} other kinds")
    marks = shock_marks(rows, time, [lane_of.get(kind, len(named)) for kind in kinds])
    return Figure(
        title,
        _GUIDE,
        marks,
        {"xaxis": time.spec(), "yaxis": named_rows(names), "shapes": bands(len(names)), "showlegend": True},
        36 + (34 if len(names) > 3 else 48) * len(names),
    )


def shock_marks(rows: Sequence[ShockRow], time: TimeAxis, heights: Sequence[float]) -> list[Spec]:
    """A trace for each scope among the `rows`, with marks at the given `heights` that open their shocks."""
    traces = []
    for scope, color in SCOPE_COLORS.items():
        if chosen := [at for at, row in enumerate(rows) if row.shock.scope == scope]:
            shown = [rows[at] for at in chosen]
            marker = {
                "color": color,
                "opacity": 0.85,
                "size": [round(8 + 10 / row.rank**0.4) for row in shown],
                "symbol": [f"triangle-{row.shock.direction}" for row in shown],
            }
            traces.append(
                {
                    "name": SCOPES[scope],
                    "x": time.places([row.row for row in shown]),
                    "y": [heights[at] for at in chosen],
                    "mode": "markers",
                    "marker": marker,
                    "customdata": chosen,
                    **hovering([_hover(row) for row in shown]),
                }
            )
    return traces


def _hover(row: ShockRow) -> str:
    rarity = row.sureness if row.shock.rarity else ""
    lines = [literal(text, 60) for text in (row.kind, rarity, *row.leaders[:1]) if text]
    return "<br>".join(filter(None, [f"<b>{literal(row.shock.period)}</b>", *lines, wrapped(row.events)]))
