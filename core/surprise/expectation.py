"""The expected size of a move: its column's usual size at that time of day, times the volatility forecast."""

from dataclasses import dataclass

import numpy as np

from sparse_apca.core.numerics.arrays import Bools, Floats, Ints, divide, tally
from sparse_apca.core.surprise.volatility import Volatility, fresh_memory

BURN_IN = 20
"""The first periods only start the forecasts, and are not judged."""
_POOLED_PERIODS = 10


def burn_in(n_periods: int) -> int:
    """How many periods of a sample of this length are not judged."""
    return min(BURN_IN, n_periods // 10)


@dataclass(frozen=True, eq=False)
class Expectation:
    """Forecasts absolute moves. A `slot` numbers a period's time of day, and is −1 where there is none.

    Parameters
    ----------
    usual : Each column's mean size: a row per slot, and a last row for all periods.
    volatility : The forecast of sizes relative to those means.
    start : The forecast's memory before the first fitted period.
    """

    usual: Floats
    volatility: Volatility
    start: Floats

    @classmethod
    def fit(cls, sizes: Floats, observed: Bools, slots: Ints, prior_periods: int) -> "Expectation":
        """Learn from periods × columns of absolute moves, of which only the `observed` ones count.

        It overwrites `sizes`, which can be as large as the panel.
        """
        usual = _usual_sizes(sizes, observed, slots)
        relative = np.divide(sizes, _at(usual, slots), out=sizes)
        volatility = Volatility.fit(relative, observed, prior_periods)
        # The sample may begin in a storm or a calm, so its first periods stand in for the past before them.
        memory, first = fresh_memory(sizes.shape[1]), slice(burn_in(len(sizes)))
        for _ in range(2):
            memory = volatility.forecast(relative[first], observed[first], memory)[1]
        return cls(usual, volatility, memory)

    def forecast(self, sizes: Floats, observed: Bools, slots: Ints, memory: Floats) -> tuple[Floats, Floats]:
        """Each period's expected size given the earlier periods, and the memory after the last."""
        usual = _at(self.usual, slots)
        expected, memory = self.volatility.forecast(sizes / usual, observed, memory)
        expected *= usual
        return expected, memory

    def next(self, memory: Floats) -> Floats:
        """The expected size in the coming period, at an average time of day."""
        return self.volatility.next(memory) * self.usual[-1]


def _at(usual: Floats, slots: Ints) -> Floats:
    return usual[slots] if len(usual) > 1 else usual


def _usual_sizes(sizes: Floats, observed: Bools, slots: Ints) -> Floats:
    overall = divide(np.einsum("ti,ti->i", sizes, observed), tally(observed, 0))
    overall[overall <= 0] = 1
    usual = np.tile(overall, (slots.max() + 2, 1))
    for slot in range(slots.max() + 1):
        seen = observed[slots == slot]
        sums, counts = (sizes[slots == slot] * seen).sum(0) / overall, seen.sum(0)
        # A column with few periods in a slot borrows the pattern of all the columns.
        pooled = (sums.sum() + 1) / (counts.sum() + 1)
        usual[slot] *= (sums + _POOLED_PERIODS * pooled) / (counts + _POOLED_PERIODS)
    return usual
