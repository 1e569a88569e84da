"""A result, with the look-ups that the report's parts share."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sparse_apca.analysis.detail import PanelDetail
from sparse_apca.core.numerics.arrays import Floats
from sparse_apca.panel.periods import Calendar
from sparse_apca.report.figures.time_axis import TimeAxis
from sparse_apca.report.shock_rows import ShockRow, shock_rows
from sparse_apca.schema.results import FitResult
from sparse_apca.schema.units import Units
from sparse_apca.wording import clipped, step_of

STABLE = 0.8
"""A date counts as stable if this share of the half-panels picks it too."""


class Move(NamedTuple):
    """One factor on one of its periods."""

    row: int
    factor: int
    value: float
    stability: float
    size: float
    """Comparable between factors, unlike the value: a weak factor's values are as large as a strong one's."""


@dataclass(frozen=True)
class Study:
    """A fit's `result`, and its panel's `detail` if that can be had."""

    result: FitResult
    detail: PanelDetail | None = None

    @property
    def is_sparse(self) -> bool:
        """Whether the method selects periods."""
        return self.result.offers.selects

    @property
    def has_kinds(self) -> bool:
        """Whether the factors are kinds of shock, in expected volatilities."""
        return self.result.offers.in_volatilities

    @property
    def n_selected(self) -> int:
        """How many periods were selected. A result that was stored without shocks does not say."""
        count = self.result.n_shocks
        return int(self.values.any(0).sum()) if count is None else count

    @cached_property
    def time(self) -> TimeAxis:
        """The axis that the figures over time share."""
        return TimeAxis(self.result.index)

    @property
    def calendar(self) -> Calendar | None:
        """The periods' dates, if they are dates."""
        return self.time.calendar

    @property
    def step(self) -> str:
        """What to call the length of a period, such as day or month."""
        return step_of(self.calendar)

    @cached_property
    def row_of(self) -> dict[str, int]:
        """Each period's position."""
        return {period: row for row, period in enumerate(self.result.index)}

    @property
    def units(self) -> Units:
        """How moves are written."""
        return self.result.units

    @cached_property
    def shock_rows(self) -> list[ShockRow]:
        """The shocks in words."""
        return shock_rows(self.result.shocks, self.result.index, self.units, self.step)

    def factor_name(self, j: int) -> str:
        """The number and the label of factor `j`, which counts from 0."""
        label = self.result.factors[j].label
        return f"{j + 1}. {clipped(label, 120)}" if label else f"Factor {j + 1}"

    @property
    def noun(self) -> str:
        """What to call a row of the panel."""
        return "date" if self.calendar and "T" not in self.result.index[0] else "period"

    @cached_property
    def values(self) -> Floats:
        """Factors × periods."""
        return np.array([factor.values for factor in self.result.factors])

    @cached_property
    def stability(self) -> Floats:
        """Factors × periods, zero off the support."""
        stability = np.zeros_like(self.values)
        for j, factor in enumerate(self.result.factors):
            stability[j, self.values[j] != 0] = factor.stability
        return stability

    @cached_property
    def events(self) -> dict[str, str]:
        """What happened in each period that has an event."""
        found = defaultdict(list)
        for event in self.result.events.matched if self.result.events else ():
            both = f"{event.text} ({event.category})" if event.text and event.category else None
            found[event.period].append(both or event.text or event.category or "Unnamed event")
        return {period: " · ".join(dict.fromkeys(texts)) for period, texts in found.items()}

    def strongest(self, most: int) -> list[Move]:
        """The `most` largest moves of all factors, largest first."""
        factors, rows = np.nonzero(self.values)
        weights = np.sqrt([max(factor.explained_variance, 0) for factor in self.result.factors])
        sizes = np.abs(self.values[factors, rows]) * weights[factors]
        order = np.argsort(-sizes, kind="stable")[:most]
        at = factors[order], rows[order]
        columns = at[1], at[0], self.values[at], self.stability[at], sizes[order]
        return list(map(Move, *(column.tolist() for column in columns)))
