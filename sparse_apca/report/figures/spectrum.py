"""The eigenvalues, and the rule that reads the number of factors from them."""

from itertools import pairwise

from sparse_apca.report.figures.figure import BLUE, GREY, ORANGE, Figure, axis, hovering, rounded
from sparse_apca.schema.results import FitResult

_RULES = {"ic": "The paper’s information criterion", "bai_ng": "Bai and Ng’s criterion"}
_HEIGHT = 240


def spectrum_figures(result: FitResult) -> list[Figure]:
    """Draw the `result`'s eigenvalues, and the curves by which the number of factors can be judged."""
    shown, choice = max(15, result.n_factors + 5), result.selection.n_factors
    if result.offers.in_volatilities:
        return [_eigenvalues(result, shown)]
    by_ratio = choice is not None and choice.rule == "ratio"
    ratios = [after / before if before > 0 else 1.0 for before, after in pairwise(result.eigenvalues)]
    figures = [
        _eigenvalues(result, shown),
        _curve(
            "Eigenvalue ratios",
            "Each next eigenvalue over this one. A low ratio marks the last real factor.",
            "Ratio",
            (choice.criterion if choice and by_ratio else ratios)[:shown],
            result.n_factors if by_ratio else None,
        ),
    ]
    if choice and not by_ratio:
        guide = "The unexplained variance, with a penalty for each further factor. Lower is better."
        figures.append(
            _curve(_RULES[choice.rule], guide, "Criterion", choice.criterion[:shown], result.n_factors)
        )
    return figures


def _eigenvalues(result: FitResult, shown: int) -> Figure:
    values = result.eigenvalues[:shown]
    bars = {
        "type": "bar",
        "x": list(range(1, len(values) + 1)),
        "y": rounded(values),
        "marker": {"color": [BLUE if k < result.n_factors else GREY for k in range(len(values))]},
        **hovering([f"Eigenvalue {k}: {value:.4g}" for k, value in enumerate(values, 1)]),
    }
    guide = "The variance along each of the leading principal components. Those in blue were kept."
    remark = ""
    if not result.selection.n_factors:
        remark = "The number of factors was given, not chosen from the data."
    if result.offers.in_volatilities:
        guide = "The variance of the standardized moves along each of their leading principal components."
        remark = (
            "Unless the request sets their number, the factors come from the components that stand above the noise. "
            "Blue marks as many as there are factors."
        )
    return Figure(
        "Eigenvalues",
        guide,
        [bars],
        {"xaxis": _counting("Component", len(values)), "yaxis": axis("Eigenvalue")},
        _HEIGHT,
        remark,
    )


def _curve(title: str, guide: str, name: str, values: list[float], chosen: int | None) -> Figure:
    counts = list(range(1, len(values) + 1))
    line = {
        "x": counts,
        "y": values,
        "mode": "lines+markers",
        "line": {"color": BLUE, "width": 1.5},
        "marker": {
            "color": [ORANGE if k == chosen else BLUE for k in counts],
            "size": [10 if k == chosen else 5 for k in counts],
            "opacity": 1,
            "line": {"width": 0},
        },
        **hovering([f"{name} at {k}: {value:.4g}" for k, value in enumerate(values, 1)]),
    }
    layout = {"xaxis": _counting("Number of factors", len(values)), "yaxis": axis(name)}
    remark = f"The minimum, at {chosen}, set the number of factors." if chosen else ""
    return Figure(title, guide, [line], layout, _HEIGHT, remark)


def _counting(title: str, count: int) -> dict[str, object]:
    return axis(title, tick0=1, dtick=count // 8 + 1, range=[0.4, count + 0.6], showgrid=False)
