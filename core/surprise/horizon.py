"""Judges the move over several periods, so that a slide counts although none of its periods stands out.

Each column's surprises are summed over the horizon. The sums overlap, so one slide would make several shocks in a
row. A column is therefore said to be in one *run* for as long as its sum stays high, and each run makes one shock
at most: at its strongest period in a fit, and at its first that is rare enough among new periods.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sparse_apca.core.numerics.arrays import Bools, Floats
from sparse_apca.core.surprise.rarity import Rarity

LEAST_CLIP = 2.0
REACH = 4.5
"""Surprises are clipped, or each sudden shock would pass for a slide. A steady slide can still sum to this."""
UNMISSABLE = 10.0
"""What a surprise has beyond this counts in full, so that no horizon hides an outage."""
IN_RUN = 1.0

Weigh = Callable[[Floats], Floats]
"""From periods × columns of sums to each period's evidence."""


class HorizonMemory(NamedTuple):
    """What the next period's sums need of the past. Both are empty if the horizon is one period."""

    parts: Floats = np.empty(0)
    """The last periods' clipped surprises, and beside them the parts that showed in their own series."""
    told: Floats = np.empty(0)
    """For each column, the sign of its present run if that has made its shock, and otherwise zero."""


@dataclass(frozen=True, eq=False)
class Horizon:
    """How many periods are judged together, and what is ordinary for their sums.

    Parameters
    ----------
    scales : The standard deviation of each column's sums.
    alert_rate : The share of periods on which a slide is to make its shock.
    ceiling : The evidence of the strongest slide that made no shock. A slide's other periods get no more.
    """

    length: int = 1
    scales: Floats = field(default_factory=lambda: np.empty(0))
    alert_rate: float = 0.0
    ceiling: float = 0.0

    @classmethod
    def fit(cls, length: int, surprises: Floats, is_judged: Bools, alert_rate: float) -> "Horizon":
        """Learn the scales. The ceiling comes later, from `once_in_sample`."""
        sums = _window_sums(surprises.clip(-_clip(length), _clip(length)), length)
        scales = np.sqrt(np.mean(sums[is_judged[length - 1 :]] ** 2, axis=0))
        # Gaps, and sums that hardly vary, must not make every later move a slide.
        return cls(length, np.maximum(scales, np.sqrt(length) / 2), alert_rate)

    @property
    def start(self) -> HorizonMemory:
        """The memory before the first fitted period."""
        return HorizonMemory(np.zeros((self.length - 1, 2, len(self.scales))), np.zeros(len(self.scales)))

    def sums(
        self, surprises: Floats, visible: Floats, recent: HorizonMemory
    ) -> tuple[Floats, Floats, HorizonMemory]:
        """Each period's standardized sums; their sizes as their own series show them; and the memory after."""
        clip = _clip(self.length)
        parts = surprises.clip(-clip, clip) + surprises - surprises.clip(-UNMISSABLE, UNMISSABLE)
        parts = np.vstack([recent.parts, np.stack([parts, parts * visible], axis=1)])
        sums = _window_sums(parts, self.length) / self.scales
        return sums[:, 0], np.abs(sums[:, 1]), recent._replace(parts=parts[1 - self.length :].copy())

    def plain_sums(self, surprises: Floats) -> Floats:
        """The fitted periods' standardized sums, with nothing clipped."""
        padded = np.pad(surprises, ((self.length - 1, 0), (0, 0)))
        return _window_sums(padded, self.length) / np.maximum(self.scales, np.sqrt(self.length))

    def once_in_sample(self, sums: Floats, evidence: Floats, weigh: Weigh) -> tuple[float, Bools, Floats]:
        """The ceiling; the periods that make a shock; and which of the runs at the end have made theirs."""
        signs = run_signs(sums)
        begins = np.vstack([np.ones(sums.shape[1], dtype=bool), signs[1:] != signs[:-1]])
        runs = begins.T.cumsum().reshape(sums.T.shape).T - 1
        # Places in the order of evidence never tie, as saturated sums can.
        places = np.argsort(np.argsort(np.nan_to_num(evidence, nan=-1), kind="stable"))[:, None]
        strongest = np.zeros(runs.max() + 1, dtype=np.intp)
        np.maximum.at(strongest, runs, np.broadcast_to(places, runs.shape))
        own = np.where(np.isnan(evidence), -1, weigh(sums * ((signs == 0) | (strongest[runs] == places))))
        count = max(int(self.alert_rate * np.count_nonzero(~np.isnan(evidence)) + 1e-9), 1)
        ceiling = float(np.sort(own)[-count - 1])
        is_shock = own > ceiling
        return ceiling, is_shock, signs[-1] * (runs[is_shock] == runs[-1]).any(0)

    def once_in_turn(
        self, sums: Floats, evidence: Floats, weigh: Weigh, rarity: Rarity, told: Floats
    ) -> tuple[Bools, Floats]:
        """The new periods that only go on with a slide that has made its shock, and `told` after the last."""
        goes_on = np.zeros(len(sums), dtype=bool)
        for row, signs in enumerate(run_signs(sums)):
            told = told * (told == signs)
            if evidence[row] > self.ceiling:
                if rarity.of(weigh(sums[row : row + 1] * (told == 0)))[0] <= self.alert_rate:
                    told = signs
                else:
                    goes_on[row] = told.any()
        return goes_on, told


def _clip(length: int) -> float:
    return max(LEAST_CLIP, REACH / np.sqrt(length))


def _window_sums(rows: Floats, length: int) -> Floats:
    """The sum of each `length` rows in a row. It does not depend on how many rows come in one call."""
    count = len(rows) - length + 1
    return sum((rows[lag : lag + count] for lag in range(1, length)), rows[:count])


def run_signs(sums: Floats) -> Floats:
    """The way of the run that each sum is in, or zero."""
    return np.sign(sums) * (np.abs(sums) > IN_RUN)
