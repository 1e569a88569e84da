"""The words and bounds that options take. The command line's help reads them, so this loads no numpy."""

from typing import Literal

from sparse_apca.core.estimators.table import Method as Method

FactorRule = Literal["ratio", "ic", "bai_ng"]
Criterion = Literal["ic", "pc"]
StandardErrors = Literal["hac", "iid"]
Auto = Literal["auto"]

MIN_WINSORIZE = 0.1
MIN_SURPRISE_PERIODS = 40
MIN_HORIZONS = 10
"""A sample must be this many horizons long to show what an ordinary move over the horizon is."""
RISE_FROM_NOTHING = 10.0
"""The most that a move can be, as a share, where a baseline expected next to nothing."""
