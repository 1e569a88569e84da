"""What is kept of a fit in order to score new periods."""

import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sparse_apca.analysis.preparation import Prepared
from sparse_apca.analysis.screening import Yardstick
from sparse_apca.core import Fit, PeriodScorer, load_scorer
from sparse_apca.core.numerics.arrays import Floats, tally
from sparse_apca.core.surprise.scorer import fingerprint
from sparse_apca.panel.baseline import BaselineState
from sparse_apca.panel.changes import ChangeState
from sparse_apca.panel.panel import Stored
from sparse_apca.panel.transforms import BASELINE

_STATE = "change_state."  # before the names of its arrays, which share a record with the scorer's


@dataclass(frozen=True, eq=False)
class ScoringModel:
    """A fit's scorer, with all that is needed to prepare new periods as the fitted ones were."""

    scorer: PeriodScorer
    series: list[str]
    codes: list[int]
    """Each series' transform."""
    last_rows: Floats
    """The last untransformed rows, from which a model with no `state` continues."""
    recent_labels: list[str]
    """The last fitted labels, which show the trading days and hours."""
    fewest_observed: int
    """The fewest series that a fitted period had."""
    aliases: dict[str, list[str]] = field(default_factory=dict)
    state: ChangeState | None = None
    """None in a model that an earlier release stored, whose changes are between adjacent rows only."""
    yardstick: Yardstick | None = None
    """None in such a model too."""
    baseline: BaselineState | None = None
    compared: tuple[np.ndarray, Floats] | None = None
    """After a baseline: a digest of each fitted row as it was sent, and the values that were fitted for it."""
    known_periods: list[str] = field(default_factory=list)
    step_days: float = 0.0
    is_auto: bool = False

    @classmethod
    def of(cls, fit: Fit, prepared: Prepared) -> "ScoringModel":
        """The model of a fit."""
        panel, compared = prepared.panel, None
        if prepared.shown and prepared.shown.values is not None:
            compared = row_digests(panel.index, prepared.shown.values, prepared.codes), panel.values
        return cls(
            fit.scorer,
            panel.series,
            prepared.codes,
            prepared.last_rows,
            prepared.recent_labels,
            int(tally(~np.isnan(panel.values) & fit.used, 1).min()),
            panel.aliases,
            prepared.state,
            Yardstick.of(panel.values, fit.used),
            prepared.baseline,
            compared,
            list(map(str, prepared.request.known_periods or ())),
            prepared.step_days,
            prepared.is_auto,
        )

    def stored(self) -> Stored:
        """The model as fields and arrays, which `from_stored` turns back into it."""
        fields, arrays = self.scorer.stored()
        fields |= {"series": self.series, "codes": self.codes, "recent_labels": self.recent_labels}
        fields |= {"fewest_observed": self.fewest_observed, "aliases": self.aliases}
        arrays |= {"last_rows": self.last_rows, **(self.yardstick._asdict() if self.yardstick else {})}
        if self.state:
            fields["change_state"], more = self.state.stored()
            arrays |= {_STATE + name: array for name, array in more.items()}
        fields |= {"known_periods": self.known_periods, "step_days": self.step_days, "is_auto": self.is_auto}
        if self.baseline and self.compared:
            more_fields, more = self.baseline.stored()
            fields |= more_fields
            arrays |= more | {"row_digests": self.compared[0], "row_gaps": self.compared[1]}
        return fields, arrays

    @classmethod
    def from_stored(cls, fields: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> "ScoringModel":
        """The model that this release or an earlier one stored."""
        state = yardstick = None
        if "change_state" in fields:
            own = {name.removeprefix(_STATE): one for name, one in arrays.items() if name.startswith(_STATE)}
            state = ChangeState.from_stored(fields["change_state"], own)
        if "period_limits" in arrays:
            yardstick = Yardstick(*(arrays[name] for name in Yardstick._fields))
        return cls(
            load_scorer(fields, arrays),
            fields["series"],
            fields["codes"],
            arrays["last_rows"],
            fields["recent_labels"],
            fields["fewest_observed"],
            fields.get("aliases", {}),
            state,
            yardstick,
            BaselineState.from_stored({**fields, **arrays}),
            (arrays["row_digests"], arrays["row_gaps"]) if "row_gaps" in arrays else None,
            fields.get("known_periods", []),
            fields.get("step_days", 0.0),
            fields.get("is_auto", False),
        )


def row_digests(index: list[str], levels: Floats, codes: list[int]) -> np.ndarray:
    """A digest of each row's label, and of its values in the series that take a baseline."""
    labels = [zlib.crc32(label.encode()) for label in index]
    return fingerprint(np.column_stack([labels, levels[:, np.equal(codes, BASELINE)]]))
