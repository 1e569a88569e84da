"""Keeps a monitor's rarities true when the future is wilder than the fitted past.

A rank among fitted periods is too small in a wilder spell. So each period that is reported as rarer than 1 in 100
raises a caution c, each other period lowers it a little, and the rarity is rank^(1 − c). The caution settles where
1% of the periods are reported so. It is never negative: no period is called rarer than its rank.
This is the update of Gibbs and Candès (2021), "Adaptive conformal inference under distribution shift".
"""

import math

from sparse_apca.core.numerics.arrays import Floats

ANCHOR = 0.01
STEP = 0.025
MAX_CAUTION = 0.3
DIGITS = 6
"""A matrix product's last bits depend on how many rows it has. Rarities are rounded so that verdicts do not."""


def calibrate(ranks: Floats, caution: float) -> tuple[list[float | None], float]:
    """The rarities of consecutive periods, and the caution after them.

    Parameters
    ----------
    ranks : Each period's rarity among the fitted periods; NaN where it has none.
    caution : After the periods before these. It starts at zero.
    """
    rarities: list[float | None] = []
    for rank in ranks.tolist():
        if math.isnan(rank):
            rarities.append(None)
            continue
        rarities.append(rarity := float(f"{rank ** (1 - caution):.{DIGITS}g}"))
        caution = min(max(caution + STEP * ((rarity <= ANCHOR) - ANCHOR), 0.0), MAX_CAUTION)
    return rarities, caution
