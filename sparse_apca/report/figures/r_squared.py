"""How much of each series is explained: sparse against dense."""

from statistics import median

import numpy as np

from sparse_apca.report.figures.figure import (
    BLUE,
    GREY,
    MOST_POINTS,
    Figure,
    axis,
    evenly,
    hovering,
    literal,
    rounded,
    strokes,
)
from sparse_apca.report.study import Study
from sparse_apca.wording import percent

_TITLE = "How much of each series is explained"
_SHARE = {"tickformat": ".0%", "rangemode": "tozero"}


def r_squared_figure(study: Study) -> Figure:
    """Draw how much of each of the `study`'s series its factors explain."""
    result = study.result
    columns = zip(result.r_squared.dense, result.r_squared.sparse, result.series, strict=True)
    points = sorted((x, y, name) for x, y, name in columns if x is not None and y is not None)
    dense, sparse = [x for x, _, _ in points], [y for _, y, _ in points]
    if study.has_kinds:
        return _histogram(
            dense, "their squared standardized moves that the factors explain, over all periods"
        )
    if not study.is_sparse or not study.n_selected or not points:
        return _histogram(dense, "their variance that ordinary, dense factors explain")
    kept, top = evenly(len(points), MOST_POINTS), max(dense + sparse)
    dots = {
        "x": rounded(dense[k] for k in kept),
        "y": rounded(sparse[k] for k in kept),
        "mode": "markers",
        "marker": {"color": BLUE, "size": 5, "opacity": 0.6},
        **hovering(
            [f"<b>{literal(points[k][2])}</b><br>Sparse {sparse[k]:.1%}, dense {dense[k]:.1%}" for k in kept]
        ),
    }
    remark = f"The median R² is {percent(median(sparse))} sparse and {percent(median(dense))} dense."
    if len(kept) < len(points):
        remark += f" {len(kept):,} of {len(points):,} series are drawn, evenly by rank."
    return Figure(
        _TITLE,
        f"A dot is a series. The nearer the diagonal, the less is lost by leaving {study.noun}s out.",
        [strokes([(0, 0)], [(top, top)], GREY, 1), dots],
        {"xaxis": axis("R², dense", **_SHARE), "yaxis": axis("R², sparse", **_SHARE)},
        340,
        remark,
    )


def _histogram(shares: list[float], whole: str) -> Figure:
    counts, edges = np.histogram(np.clip(shares, 0, 1), 20, (0, 1))
    bars = {
        "type": "bar",
        "x": rounded(edges[:-1] + 0.025),
        "y": counts.tolist(),
        "marker": {"color": BLUE},
        **hovering(
            [
                f"{low:.0%} to {low + 0.05:.0%}: {n:,} series"
                for low, n in zip(edges[:-1], counts, strict=True)
            ]
        ),
    }
    return Figure(
        _TITLE,
        f"The number of series by the share of {whole}.",
        [bars],
        {"xaxis": axis("R²", **_SHARE), "yaxis": axis("Series")},
        240,
        f"The median R² is {percent(median(shares))}." if shares else "",
    )
