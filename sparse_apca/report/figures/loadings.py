"""A factor's loadings with their 95% intervals, by group where there are groups."""

from dataclasses import dataclass
from statistics import fmean
from typing import NamedTuple

from sparse_apca.report.figures.figure import (
    BLUE,
    MOST_POINTS,
    ORANGE,
    PALE_BLUE,
    Figure,
    Spec,
    axis,
    bands,
    evenly,
    hovering,
    literal,
    named_rows,
    rounded,
    strokes,
)
from sparse_apca.schema.results import FitResult
from sparse_apca.wording import clipped

MOST_ROWS = 40
Z_95 = 1.96


class Loading(NamedTuple):
    """The `value` of one `series`' loading, and the `margin` of its interval."""

    value: float
    margin: float
    series: str


@dataclass(frozen=True)
class Row:
    """A band of the figure, with a `name`. Its `loadings` run from the highest, at its top, to the lowest."""

    name: str
    loadings: list[Loading]

    @property
    def mean(self) -> float:
        """The mean of its loadings."""
        return fmean(loading.value for loading in self.loadings)


def loading_meaning(result: FitResult) -> str:
    """What a loading of the `result` measures."""
    meaning = "A loading is a series’ move per unit of the factor"
    if result.offers.in_volatilities:
        return f"{meaning}, in the series’ own expected volatilities. It is close to a correlation."
    return meaning + ", in the series’ standard deviations" * result.preparation.standardize + "."


def loadings_figure(result: FitResult, j: int) -> Figure:
    """Draw the loadings on factor `j`, from 0, of the `result`."""
    factor = result.factors[j]
    columns = zip(factor.loadings, factor.standard_errors, result.series, strict=True)
    loadings = sorted(
        (Loading(value, Z_95 * (error or 0), name) for value, error, name in columns if value is not None),
        reverse=True,
    )
    guide = f"{loading_meaning(result)} A dot is a series, and its line the 95% interval."
    if result.groups:
        rows = _by_group(result, loadings)
        height, guide = 36 if len(rows) > 5 else 60, f"{guide} The orange bar is the group’s mean."
    elif len(loadings) <= MOST_ROWS:
        rows, height = [Row(loading.series, [loading]) for loading in loadings], 20
    else:
        rows, height = [Row("", loadings)], 340

    drawn = [
        (loading, round(k + 0.8 * ((rank + 0.5) / len(row.loadings) - 0.5), 4), row.name)
        for k, row in enumerate(rows)
        for rank in evenly(len(row.loadings), MOST_POINTS * len(row.loadings) // len(loadings))
        for loading in [row.loadings[rank]]
    ]
    data = _intervals(drawn, bool(result.groups))
    layout: Spec = {
        "xaxis": axis("Loading", rangemode="tozero"),
        "yaxis": named_rows([row.name for row in rows]),
    }
    if result.groups:
        data.append(_means(rows))
        layout["shapes"] = bands(len(rows))
    elif len(loadings) > MOST_ROWS:
        layout["yaxis"] |= axis("Series, by loading")
    title = "Loadings" if result.n_factors == 1 else f"Loadings on factor {j + 1}"
    remark = _remark(loadings, len(drawn), len(result.series))
    return Figure(title, guide, data, layout, 56 + height * max(len(rows), 1), remark)


def _by_group(result: FitResult, loadings: list[Loading]) -> list[Row]:
    groups = sorted(result.groups or (), key=lambda group: -group.n_series)
    rows = [Row(group.name, []) for group in groups[:MOST_ROWS]]
    pooled, ungrouped = Row(f"{len(groups) - MOST_ROWS:,} smaller groups", []), Row("In no group", [])
    row_of = {
        name: rows[k] if k < MOST_ROWS else pooled for k, group in enumerate(groups) for name in group.series
    }
    for loading in loadings:
        row_of.get(loading.series, ungrouped).loadings.append(loading)
    rows = sorted((row for row in rows if row.loadings), key=lambda row: -row.mean)
    return rows + [row for row in (pooled, ungrouped) if row.loadings]


def _intervals(drawn: list[tuple[Loading, float, str]], is_grouped: bool) -> list[Spec]:
    places = [place for _, place, _ in drawn]
    lows = rounded(loading.value - loading.margin for loading, *_ in drawn)
    highs = rounded(loading.value + loading.margin for loading, *_ in drawn)
    texts = [
        f"<b>{literal(loading.series)}</b><br>"
        + f"{literal(group)}<br>" * is_grouped
        + f"{loading.value:.3g} ± {loading.margin:.2g}"
        for loading, _, group in drawn
    ]
    dots = {
        "x": rounded(loading.value for loading, *_ in drawn),
        "y": places,
        "mode": "markers",
        "marker": {"color": BLUE, "size": 6 if len(drawn) <= MOST_ROWS else 4},
        **hovering(texts),
    }
    return [strokes(zip(lows, places, strict=True), zip(highs, places, strict=True), PALE_BLUE, 1), dots]


def _means(rows: list[Row]) -> Spec:
    return {
        "x": rounded(row.mean for row in rows),
        "y": list(range(len(rows))),
        "mode": "markers",
        "marker": {"symbol": "line-ns", "size": 22, "line": {"color": ORANGE, "width": 2}},
        **hovering(
            [
                f"<b>{literal(row.name)}</b><br>Mean of {len(row.loadings):,} series: {row.mean:.3g}"
                for row in rows
            ]
        ),
    }


def _remark(loadings: list[Loading], n_drawn: int, n_series: int) -> str:
    largest = sorted(loadings, key=lambda loading: -abs(loading.value))[:5]
    named = ", ".join(f"{clipped(loading.series, 40)} ({loading.value:.3g})" for loading in largest)
    remarks = [f"Most exposed: {named}."] if largest else []
    if n_drawn < len(loadings):
        remarks.append(
            f"{n_drawn:,} of {len(loadings):,} series are drawn, evenly by rank and with the extremes."
        )
    if len(loadings) < n_series:
        remarks.append(f"No loading could be estimated for {n_series - len(loadings):,} series.")
    return " ".join(remarks)
