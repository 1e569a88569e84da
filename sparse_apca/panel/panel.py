"""A labelled panel, as it was read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sparse_apca.core.result import Notice
from sparse_apca.panel.periods import Calendar

Stored = tuple[dict[str, Any], dict[str, np.ndarray]]
"""A record in the form that is stored: fields that JSON can hold, and arrays by name."""


@dataclass(frozen=True, eq=False)
class Panel:
    """Values with a label for each period (row) and a name for each series (column)."""

    index: list[str]
    """T unique labels. Dates are in time order and spelled as `sparse_apca.panel.periods` describes."""
    series: list[str]
    """N unique names."""
    values: NDArray[np.float64]
    """T × N, C-contiguous. NaN is a gap; nothing is infinite."""
    notes: list[str] = field(default_factory=list)
    """Every guess that reading made, and everything it dropped."""
    transform_codes: list[int | None] | None = None
    """Each series' FRED transformation code (1 to 7), where the file has a row of them."""
    follows_empty: list[int] = field(default_factory=list)
    """Rows that come right after a dropped, wholly empty period (weekends aside)."""
    aliases: dict[str, list[str]] = field(default_factory=dict)
    """Other names of a series, by its name in `series`: its tickers, say, where it is named by PERMNO."""
    warnings: list[Notice] = field(default_factory=list)
    """Reasons to doubt the reading. Every fit of the panel repeats them."""
    day_first: bool | None = None
    """Whether 01/02/2024 is 1 February, if the caller said so or the dates showed it."""
    utc_offsets: dict[str, int] = field(default_factory=dict)
    """The minutes east of UTC that the source states, at the first label and at each where they change."""
    in_utc: bool = False
    """Whether the labels were moved from those offsets to UTC, as they are when a local hour comes twice."""
    has_unstated_gaps: bool = False
    """Whether a gap may be a cell that the source never mentions, as in a long table, and not a blank one."""
    blanks: dict[str, list[str]] = field(default_factory=dict)
    """By period, the series whose lines in a long table are blank. Only `ReadLimits.keep_blanks` fills it."""
    counts_rows: bool = False
    """Whether labels that could be years, such as 1700 to 1999, are shown by the source to be a count."""
    by_maturity: bool = False
    """Whether the source heads the series' names with a word such as Maturity."""

    def clocks(self) -> tuple[np.ndarray, np.ndarray] | None:
        """Each period's time in UTC, and on the source's own clock. None if the source states no offset."""
        calendar = Calendar.of(self.index) if self.utc_offsets else None
        if calendar is None:
            return None
        changes = np.array(list(self.utc_offsets), dtype="M8[us]")
        latest = (np.searchsorted(changes, calendar.starts, "right") - 1).clip(0)
        offsets = np.array(list(self.utc_offsets.values()), dtype="m8[m]")[latest]
        if self.in_utc:
            return calendar.starts, calendar.starts + offsets
        return calendar.starts - offsets, calendar.starts

    def stored(self) -> Stored:
        """The panel as fields and arrays, which `from_stored` turns back into it."""
        fields = {name: value for name, value in vars(self).items() if name not in ("values", "blanks")}
        fields["warnings"] = [vars(warning) for warning in self.warnings]
        return fields, {"values": self.values}

    @classmethod
    def from_stored(cls, fields: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> "Panel":
        """The panel that this release or an earlier one stored."""
        warnings = [Notice(**warning) for warning in fields.get("warnings", ())]
        return cls(values=arrays["values"], **{**fields, "warnings": warnings})
