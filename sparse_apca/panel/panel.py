"""A labelled panel, as it was read."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Panel:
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
