"""What Redis holds about a panel, and what callers see of it."""

from datetime import datetime
from typing import Self

import numpy as np
from pydantic import BaseModel

from sparse_apca.panel.choice import choose_transform
from sparse_apca.panel.panel import Panel
from sparse_apca.schema.fields import FitWarning, documented
from sparse_apca.schema.requests import AppliedTransform, word_and_exceptions
from worker.jobs.records import EXAMPLE_TIME, new_id, now

PREVIEW_PERIODS = 5
PREVIEW_SERIES = 6


class PanelPreview(BaseModel):
    """The last few periods of the first few series, as they were read."""

    index: list[str] = documented("The periods shown.", ["2016-12-29", "2016-12-30"])
    series: list[str] = documented("The series shown.", ["APA", "XOM"])
    values: list[list[float | None]] = documented(
        "A row per period; null for a gap.", [[63.9, 90.3], [63.5, 90.2]]
    )

    @classmethod
    def of(cls, panel: Panel) -> Self:
        """The preview of `panel`. The last periods are shown because many series start late."""
        corner = panel.values[-PREVIEW_PERIODS:, :PREVIEW_SERIES]
        return cls(
            index=panel.index[-PREVIEW_PERIODS:],
            series=panel.series[:PREVIEW_SERIES],
            values=[[None if np.isnan(value) else value for value in row] for row in corner.tolist()],
        )


class PanelSummary(BaseModel):
    """An uploaded panel."""

    id: str = documented("Give it as `panel_id` in a fit request.", "pnl_5f0c1a")
    name: str | None = documented(
        "The name that you gave it, or else its file's name.", "prices.csv", default=None
    )
    n_periods: int = documented("T, the number of periods.", 3273)
    n_series: int = documented("N, the number of series.", 2)
    n_missing: int = documented("The number of gaps.", 0)
    first: str = documented("The first period.", "2004-01-02")
    last: str = documented("The last period.", "2016-12-30")
    series: list[str] = documented("The series' names.", ["APA", "XOM"])
    notes: list[str] = documented("Every guess made, and everything dropped.", ["Dates were read day first."])
    warnings: list[FitWarning] = documented(
        "What reading found that may change a fit's answer.", [], default=[]
    )
    preview: PanelPreview | None = documented(
        "A corner of the panel. Null if an earlier release stored the panel.",
        {"index": ["2016-12-30"], "series": ["APA", "XOM"], "values": [[63.5, 90.2]]},
        default=None,
    )
    suggested_transform: AppliedTransform | None = documented(
        "What `transform: auto` would choose for the whole panel. Null if `preview` is.",
        "returns",
        default=None,
    )
    suggested_by_series: dict[str, AppliedTransform] = documented(
        "The series for which it would choose another.", {"US10Y": "diff"}, default={}
    )
    suggestion_reason: str | None = documented("Why it would.", "The values look like prices.", default=None)
    created_at: datetime = documented("When it was uploaded.", EXAMPLE_TIME)

    @classmethod
    def of(cls, panel: Panel, name: str | None = None) -> Self:
        """Describe a panel, under a new id."""
        choice = choose_transform(panel)
        transform, by_series = word_and_exceptions(choice.transform)
        return cls(
            id=new_id("pnl"),
            name=name,
            n_periods=len(panel.index),
            n_series=len(panel.series),
            n_missing=int(np.count_nonzero(np.isnan(panel.values))),
            first=panel.index[0],
            last=panel.index[-1],
            series=panel.series,
            notes=panel.notes,
            warnings=[FitWarning.of(notice) for notice in panel.warnings],
            preview=PanelPreview.of(panel),
            suggested_transform=transform,
            suggested_by_series=by_series,
            suggestion_reason=choice.reason,
            created_at=now(),
        )
