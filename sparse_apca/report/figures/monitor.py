"""A monitor's rarity over time, and its alerts by year."""

from collections.abc import Sequence

import numpy as np

from sparse_apca.report.figures.figure import (
    BLUE,
    GREY,
    MOST_POINTS,
    ORANGE,
    Figure,
    axis,
    extremes,
    hovering,
    rounded,
    strokes,
)
from sparse_apca.report.figures.kinds import shock_marks
from sparse_apca.report.figures.time_axis import TimeAxis
from sparse_apca.report.shock_rows import ShockRow
from sparse_apca.schema.monitors import Backtest, Verdict
from sparse_apca.wording import RAREST, counted, one_in


def rarity_figure(
    verdicts: Sequence[Verdict], alerts: Sequence[ShockRow], time: TimeAxis, alert_rate: float, step: str
) -> Figure | None:
    """Draw how rare each period was, if any was judged."""
    heights = {row: 1 / max(one.rarity, RAREST) for row, one in enumerate(verdicts) if one.rarity is not None}
    if not heights:
        return None
    judged = list(heights)
    rows = [judged[at] for at in extremes(np.array(list(heights.values())), 2 * MOST_POINTS)]
    line = {
        "x": time.places(rows),
        "y": rounded(heights[row] for row in rows),
        "mode": "lines",
        "line": {"color": GREY, "width": 1},
    }
    first, last = time.places([0, len(verdicts) - 1])
    bar = strokes([(first, 1 / alert_rate)], [(last, 1 / alert_rate)], ORANGE, 1)
    top = np.log10(max(*heights.values(), 1 / alert_rate)) + 0.3
    ticks = [10**power for power in range(int(top) + 1)]
    scale = {
        "type": "log",
        "range": [0, top],
        "tickvals": ticks,
        "ticktext": [f"1 in {tick:,}" for tick in ticks],
    }
    remarks = []
    if judged[0]:
        remarks.append(f"The first {counted(judged[0], step)} have no rarity: they taught the model.")
    if len(rows) < len(judged):
        remarks.append("The line joins the highs and lows of short stretches.")
    return Figure(
        "Rarity over time",
        f"Higher is rarer. A {step} on or above the line, at {one_in(alert_rate, step)}, is an alert.",
        [line, bar, *shock_marks(alerts, time, rounded(heights[alert.row] for alert in alerts))],
        {"xaxis": time.spec(), "yaxis": scale, "showlegend": True},
        280,
        " ".join(remarks),
    )


def years_figure(backtest: Backtest | None) -> Figure | None:
    """Draw the `backtest`'s alerts by year beside the number that its stated rate gives, if it has years."""
    if backtest is None or not backtest.by_year:
        return None
    years, counts = [one.year for one in backtest.by_year], [one.n_alerts for one in backtest.by_year]
    expected = [one.n_periods * backtest.stated_rate for one in backtest.by_year]
    texts = [
        f"<b>{year}</b><br>{counted(count, 'alert')}, {stated:.1f} expected"
        for year, count, stated in zip(years, counts, expected, strict=True)
    ]
    bars = {
        "type": "bar",
        "name": "Alerts",
        "x": years,
        "y": counts,
        "marker": {"color": BLUE},
        **hovering(texts),
    }
    stated = strokes(
        [(year - 0.5, count) for year, count in zip(years, rounded(expected), strict=True)],
        [(year + 0.5, count) for year, count in zip(years, rounded(expected), strict=True)],
        ORANGE,
        2,
    )
    across = {"tickvals": years, "ticktext": list(map(str, years)), "showgrid": False, "zeroline": False}
    most = max(*counts, *expected, 1)
    return Figure(
        "Alerts by year",
        "If the stated rate holds, the bars scatter around the line.",
        [bars, stated | {"name": "At the stated rate", "showlegend": True}],
        {
            "xaxis": across | {"range": [years[0] - 0.6, years[-1] + 0.6]},
            "yaxis": axis("", range=[0, 1.1 * most], dtick=int(most) // 6 + 1),
            "showlegend": True,
        },
        200,
    )
