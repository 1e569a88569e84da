"""How rare a period's evidence of a shock is among the fitted periods."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sparse_apca.core.numerics.arrays import Floats

SMALLEST = 1e-7
_TAIL_SHARE = 0.05
_MIN_TAIL = 10


@dataclass(frozen=True, eq=False)
class Rarity:
    """The share of fitted periods with at least as much evidence.

    Between two fitted periods it is interpolated. Past the largest it follows a generalised Pareto law,
    fitted to the top 5% by probability-weighted moments (Hosking and Wallis, 1987).

    Parameters
    ----------
    ordered : The fitted periods' evidence, rising.
    """

    ordered: Floats

    def of(self, evidence: Floats) -> Floats:
        """The rarity of each value; NaN stays NaN."""
        levels, shares = self._ranks
        shape, scale = self._tail
        beyond = (1 + shape * (evidence - levels[-1]).clip(0) / scale) ** (-1 / shape)
        return np.maximum(np.interp(evidence, levels, shares) * beyond, SMALLEST)

    def level(self, rarity: float) -> float:
        """The evidence that has this rarity, which must be within the sample's."""
        levels, shares = self._ranks
        return float(np.interp(rarity, shares[::-1], levels[::-1]))

    @cached_property
    def _ranks(self) -> tuple[Floats, Floats]:
        levels, first = np.unique(self.ordered, return_index=True)
        return levels, (len(self.ordered) - first) / len(self.ordered)

    @cached_property
    def _tail(self) -> tuple[float, float]:
        """The law's shape, and its scale above the largest fitted value."""
        count = min(max(int(_TAIL_SHARE * len(self.ordered)), _MIN_TAIL), len(self.ordered) - 1)
        excess = self.ordered[-count:] - self.ordered[-count - 1]
        mean, weighted = excess.mean(), np.mean(excess * (1 - (np.arange(count) + 0.65) / count))
        # A tail with an end would call a new record impossible, so the shape is kept above zero.
        shape = float(np.clip(2 - mean / max(mean - 2 * weighted, 1e-12), 0.1, 0.8))
        return shape, float(max(mean * (1 - shape) + shape * excess[-1], 1e-9))
