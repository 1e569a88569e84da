"""A sparse factor over time, against its dense counterpart."""

from typing import Any

import numpy as np

from sparse_apca.report.figures.figure import (
    BLUE,
    GREY,
    MOST_POINTS,
    Figure,
    Spec,
    axis,
    hovering,
    literal,
    rounded,
    strokes,
    wrapped,
)
from sparse_apca.report.study import STABLE, Study
from sparse_apca.report.thinning import extremes
from sparse_apca.report.wording import signed

MOST_LINE_POINTS = 5_000


def timeline_figure(study: Study, j: int) -> Figure:
    result, noun = study.result, study.noun
    dense = np.array(result.factors[j].dense_values)
    rows, support = extremes(dense, MOST_LINE_POINTS), np.flatnonzero(study.values[j]).tolist()
    data = [
        {
            "name": "Dense factor",
            "x": _places(study, rows),
            "y": rounded(dense[rows]),
            "mode": "lines",
            "line": {"color": GREY if study.is_sparse else BLUE, "width": 1},
            **_hover(study, j, rows),
        }
    ]
    guide = f"The common move on every {noun}, scaled to a mean square of 1."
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
        guide = (
            f"Spikes are the selected {noun}s: point at one for details. Grey is every {noun}’s common move."
        )
        remarks.insert(0, "Both factors are scaled to a mean square of 1, so the sparse one stands taller.")

    layout = {"xaxis": _time_axis(study), "yaxis": axis("Factor value"), "showlegend": study.is_sparse}
    if study.calendar is None:  # assets/figures.js picks the ticks from these, to suit the width and the zoom
        layout["meta"] = {"ticks": [[row, literal(result.index[row], 14)] for row in rows]}
    title = "The factor over time" if result.n_factors == 1 else f"Factor {j + 1} over time"
    return Figure(title, guide, data, layout, 380 if result.n_factors == 1 else 300, " ".join(remarks))


def _time_axis(study: Study) -> Spec:
    """With a fixed range, so that the factors' figures line up."""
    last = len(study.result.index) - 1
    if study.calendar is None:
        return {"range": [-0.01 * last, 1.01 * last], "showgrid": False, "zeroline": False}
    start, end = study.calendar.starts[[0, last]]
    margin = (end - start) // 100
    return {"type": "date", "range": [str(start - margin), str(end + margin)], "showgrid": False}


def _spikes(study: Study, j: int, rows: list[int]) -> list[Spec]:
    places, values = _places(study, rows), rounded(study.values[j, rows])
    data = [strokes([(x, 0) for x in places], zip(places, values, strict=True), BLUE, 1)]
    for name, is_stable, fill in ("Sparse factor", True, BLUE), ("Less stable", False, "white"):
        if chosen := [row for row in rows if (study.stability[j, row] >= STABLE) == is_stable]:
            data.append(
                {
                    "name": name,
                    "x": _places(study, chosen),
                    "y": rounded(study.values[j, chosen]),
                    "mode": "markers",
                    "marker": {"size": 5, "color": fill, "line": {"color": BLUE, "width": 1}},
                    **_hover(study, j, chosen),
                }
            )
    return data


def _places(study: Study, rows: list[int]) -> list[Any]:
    if study.calendar is None:
        return rows
    return np.datetime_as_string(study.calendar.starts[rows], unit="auto").tolist()


def _hover(study: Study, j: int, rows: list[int]) -> Spec:
    texts = []
    for row in rows:
        label, value = study.result.index[row], study.values[j, row]
        lines = [f"<b>{literal(label)}</b>", f"Dense {signed(study.result.factors[j].dense_values[row])}"]
        if study.is_sparse and value:
            lines.insert(1, f"Value {signed(value)}, stability {study.stability[j, row]:.0%}")
        if label in study.events:
            lines.append(wrapped(study.events[label]))
        texts.append("<br>".join(lines))
    return hovering(texts)
