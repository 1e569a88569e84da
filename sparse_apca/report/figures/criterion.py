"""The cross-validation criterion by sparsity, with its minimum and plausible range."""

import numpy as np

from sparse_apca.report.figures.figure import BLUE, MOST_POINTS, ORANGE, Figure, axis, evenly, hovering
from sparse_apca.report.study import Study
from sparse_apca.schema.results import SparsityCurve
from sparse_apca.wording import counted


def criterion_figures(study: Study, factors: range) -> list[Figure]:
    """Draw the curves that chose the sparsity of the `study`'s `factors`, if cross-validation chose it."""
    choice, noun = study.result.selection.sparsity, study.noun
    if choice is None:
        return []
    name = f"Criterion ({choice.rule.upper()})"
    if choice.per_factor:
        return [
            _figure(choice.per_factor[j], f"How many {noun}s for factor {j + 1}", name, noun) for j in factors
        ]
    return [_figure(choice, f"How many {noun}s" + " per factor" * (study.result.n_factors > 1), name, noun)]


def _figure(curve: SparsityCurve, title: str, name: str, noun: str) -> Figure:
    count = len(curve.grid)
    best = min(range(count), key=lambda k: (not curve.exact[k], curve.criterion[k]))
    kept = _kept(count, best)
    sparsity, (least, most) = curve.grid[best], curve.plausible
    grid, criterion = [curve.grid[k] for k in kept], [curve.criterion[k] for k in kept]
    low, high = min(criterion), max(criterion)
    data = [
        {
            "name": "As good on these halves",
            "x": [least, most, most, least, least],
            "y": [low, low, high, high, low],
            "mode": "lines",
            "fill": "toself",
            "fillcolor": "rgba(194, 87, 12, 0.14)",
            "line": {"color": "rgba(194, 87, 12, 0.14)", "width": 1},
            "hoverinfo": "skip",
        },
        {
            "x": grid,
            "y": criterion,
            "mode": "lines",
            "line": {"color": BLUE, "width": 2},
            "showlegend": False,
            **hovering([_hover(curve, k) for k in kept]),
        },
        {
            "name": f"Minimum, at {sparsity:,}",
            "x": [sparsity],
            "y": [curve.criterion[best]],
            "mode": "markers",
            "marker": {"color": ORANGE, "size": 9},
            **hovering([_hover(curve, best)]),
        },
    ]
    is_log = grid[-1] > 25 * sparsity  # or the minimum would hide against the edge
    scale = {"type": "log"} if is_log else {}
    remark = f"The minimum is at {counted(sparsity, noun)}. "
    if least < most:
        remark += f"On these random halves of the series, any number from {least:,} to {most:,} fits about as well. "
    remark += "Another seed draws other halves, and with few series it can move the minimum far."
    if len(kept) < count:
        remark += f" The curve is drawn through {len(kept):,} of its {count:,} points."
    return Figure(
        title,
        f"The error on series held out of the fit, with a penalty for each further {noun}. Lower is better.",
        data,
        {
            "xaxis": axis(f"Selected {noun}s" + " (log scale)" * is_log, **scale),
            "yaxis": axis(name),
            "showlegend": True,
        },
        remark=remark,
    )


def _hover(curve: SparsityCurve, k: int) -> str:
    return f"{curve.grid[k]:,}: {'' if curve.exact[k] else 'about '}{curve.criterion[k]:.6g}"


def _kept(count: int, best: int) -> list[int]:
    """Close together around the minimum, and at the start, where the curve is steep."""
    if count <= MOST_POINTS:
        return list(range(count))
    third = MOST_POINTS // 3
    around = range(max(0, best - third // 2), min(count, best + third // 2))
    return sorted({*evenly(count, third), *around, *(np.geomspace(1, count, third).astype(int) - 1).tolist()})
