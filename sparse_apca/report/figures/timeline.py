"""A sparse factor over time, against its dense counterpart."""

import numpy as np

from sparse_apca.report.figures.figure import (
    BLUE,
    GREY,
    MOST_POINTS,
    Figure,
    Spec,
    axis,
    extremes,
    hovering,
    literal,
    rounded,
    strokes,
    wrapped,
)
from sparse_apca.report.study import STABLE, Study
from sparse_apca.wording import signed

MOST_LINE_POINTS = 1_000


def timeline_figure(study: Study, j: int) -> Figure:
    """Draw factor `j`, from 0, of the `study` over time."""
    noun, dense = study.noun, np.array(study.result.factors[j].dense_values)
    rows, support = extremes(dense, MOST_LINE_POINTS), np.flatnonzero(study.values[j]).tolist()
    data = [
        {
            "name": f"Every {noun}",
            "x": study.time.places(rows),
            "y": rounded(dense[rows]),
            "mode": "lines",
            "line": {"color": GREY if study.is_sparse else BLUE, "width": 1},
        }
    ]
    remarks = []
    if len(rows) < len(dense):
        remarks.append(
            f"The line joins the highs and lows of short stretches: {len(rows):,} of {len(dense):,} {noun}s."
        )
    if study.is_sparse:
        marked = support
        if len(support) > MOST_POINTS:
            marked = [row for row in extremes(study.values[j], MOST_POINTS) if study.values[j, row]]
            remarks.append(
                f"Spikes mark the {len(marked):,} locally largest of {len(support):,} selected {noun}s."
            )
        data += _spikes(study, j, marked)
    name = "Expected volatilities" if study.has_kinds else "Factor value"
    layout = {"xaxis": study.time.spec(), "yaxis": axis(name), "showlegend": study.is_sparse}
    title = "The factor over time" if study.result.n_factors == 1 else f"Factor {j + 1} over time"
    return Figure(title, _guide(study), data, layout, 280, " ".join(remarks))


def _guide(study: Study) -> str:
    noun = study.noun
    if study.has_kinds:
        return f"The factor’s move over the volatility expected of it. Spikes are the {noun}s that it made a shock."
    if study.is_sparse:
        return (
            f"Spikes are the selected {noun}s, and grey is every {noun}’s common move. Each is scaled to a mean "
            "square of 1, so the spikes stand taller."
        )
    return f"The common move on every {noun}, scaled to a mean square of 1."


def _spikes(study: Study, j: int, rows: list[int]) -> list[Spec]:
    places, values = study.time.places(rows), rounded(study.values[j, rows])
    data = [strokes([(x, 0) for x in places], zip(places, values, strict=True), BLUE, 1)]
    weaker = "Less probable" if study.has_kinds else "Less stable"
    for name, is_stable, fill in ("Selected", True, BLUE), (weaker, False, "white"):
        if chosen := [row for row in rows if (study.stability[j, row] >= STABLE) == is_stable]:
            data.append(
                {
                    "name": name,
                    "x": study.time.places(chosen),
                    "y": rounded(study.values[j, chosen]),
                    "mode": "markers",
                    "marker": {"size": 5, "color": fill, "line": {"color": BLUE, "width": 1}},
                    **hovering([_hover(study, j, row) for row in chosen]),
                }
            )
    return data


def _hover(study: Study, j: int, row: int) -> str:
    label, sureness = study.result.index[row], "probability" if study.has_kinds else "stability"
    text = (
        f"<b>{literal(label)}</b><br>{signed(study.values[j, row])}, {sureness} {study.stability[j, row]:.0%}"
    )
    return f"{text}<br>{wrapped(study.events[label])}" if label in study.events else text
