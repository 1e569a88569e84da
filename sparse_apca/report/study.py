"""A result, with the look-ups that the report's parts share."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sparse_apca.core.numerics.arrays import Floats
from sparse_apca.panel.periods import Calendar
from sparse_apca.schema.results import FitResult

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
    result: FitResult

    @property
    def is_sparse(self) -> bool:
        return self.result.method != "dense"

    @cached_property
    def calendar(self) -> Calendar | None:
        return Calendar.of(self.result.index)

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
        """The largest moves of all factors, largest first."""
        factors, rows = np.nonzero(self.values)
        weights = np.sqrt([factor.explained_variance for factor in self.result.factors])
        sizes = np.abs(self.values[factors, rows]) * weights[factors]
        order = np.argsort(-sizes, kind="stable")[:most]
        at = factors[order], rows[order]
        columns = at[1], at[0], self.values[at], self.stability[at], sizes[order]
        return list(map(Move, *(column.tolist() for column in columns)))
