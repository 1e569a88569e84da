"""Seen against expected around each shock, after a baseline. assets/expectations.js draws it."""

from typing import Any

import numpy as np

from sparse_apca.core.numerics.arrays import Floats
from sparse_apca.report.figures.figure import BLUE, GREY, ORANGE
from sparse_apca.report.study import Study
from sparse_apca.wording import clipped


def expectations_data(study: Study) -> dict[str, Any] | None:
    """For each of the first shocks: its `row` among the `periods`, and `lines` by series, or −1 for the total."""
    if not (study.detail and study.detail.expectations):
        return None
    shocks = [
        {
            "row": one.row - one.rows.start,
            "periods": [clipped(study.result.index[row], 40) for row in one.rows],
            "places": study.time.places(one.rows),
            "lines": {str(column): _short(lines) for column, lines in one.lines.items()},
            "leftOut": one.n_left_out,
        }
        for one in study.detail.expectations
    ]
    colors = {"seen": BLUE, "expected": GREY, "shock": ORANGE}
    return {"shocks": shocks, "isDated": study.time.calendar is not None, "colors": colors}


def _short(lines: Floats) -> list[list[float | None]]:
    """Whole numbers where they are large, and otherwise three digits."""

    def short(value: float) -> float | None:
        if np.isnan(value):
            return None
        return round(value) if abs(value) >= 100 else float(f"{value:.3g}")

    return [list(map(short, line)) for line in lines.tolist()]
