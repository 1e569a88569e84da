"""The part of each series that the calendar fixes: its time of day, weekday, day of the month and season."""

from dataclasses import dataclass

import numpy as np

from sparse_apca.core.baseline.calendar import DAY, WEEK, YEAR, Cycle, Rhythm, rows_in
from sparse_apca.core.baseline.smoothing import BySlot, centred_means, window_means
from sparse_apca.core.numerics.arrays import Floats, Ints, divide, medians, zero_filled

_CLIP = 4  # median absolute deviations, or 2.7 standard deviations of a normal law
_YEARS_FOR_WAVES = 1.9
_MONTHS_FOR_WAVES = 72
_CLEAR = 2.0  # how many times the variance that chance would give
_FAINT = 0.05  # of the noise's variance


@dataclass(frozen=True, eq=False)
class Patterns:
    """`effects` has a row for each slot of each of the rhythm's cycles, and `waves` one for each of its waves."""

    effects: Floats
    waves: Floats
    found: list[str]
    """The names of the patterns that are clear."""

    @classmethod
    def learn(
        cls, values: Floats, times: Ints, rhythm: Rhythm, cycles: list[Cycle]
    ) -> tuple["Patterns", Floats]:
        """Also returns the values less their patterns. A period's own value is left out of its slot's mean."""
        tables, found = [np.empty((0, values.shape[1]))], []
        for cycle in cycles:
            table = np.zeros((cycle.n_slots, values.shape[1]))
            is_extra = cycle.name == "day of the month"
            if not is_extra or _matters(cycle, values, times):
                is_clear, effects = _learn_cycle(cycle, values, times, table)
                values = values - effects
                found += [cycle.name] * is_clear
            tables.append(table)
        waves = _learn_waves(values, times, rhythm)
        if waves.any():
            values = values - rhythm.waves(times).astype(values.dtype) @ waves.astype(values.dtype)
            found += ["time of year"] * (rhythm.frequency != "monthly")
        return cls(np.vstack(tables), waves, found), values

    def of_week(self, rhythm: Rhythm) -> Floats:
        """Slots of the week × series: how far each is from the same time on a working day."""
        if rhythm.frequency not in ("intraday", "daily"):
            return np.zeros((7, self.effects.shape[1]))
        first = rhythm.per_day * (rhythm.frequency == "intraday")
        week = self.effects[first : first + 7 * rhythm.per_day].reshape(7, rhythm.per_day, -1)
        return np.asarray(week - week[:5].mean(0)).reshape(7 * rhythm.per_day, -1)

    def remove(self, values: Floats, times: Ints, rhythm: Rhythm, cycles: list[Cycle]) -> Floats:
        """The values less their patterns."""
        first = 0
        for cycle in cycles:
            values = values - self.effects[first + cycle.slots]
            first += cycle.n_slots
        if self.waves.any():
            # A matrix product's last bits would depend on the number of rows.
            values = values - np.einsum("tk,ki->ti", rhythm.waves(times), self.waves)
        return values


def _matters(cycle: Cycle, values: Floats, times: Ints) -> bool:
    """A quick look at a few series, which spares most panels the day of the month."""
    some = values[:, :: 1 + values.shape[1] // 6]
    firsts = np.flatnonzero(np.diff(times // DAY, prepend=-(2**40)))
    daily = window_means(some, firsts, np.r_[firsts[1:], len(times)])
    by_day = cycle._replace(slots=cycle.slots[firsts])
    return _learn_cycle(by_day, daily, times[firsts], np.zeros((cycle.n_slots, some.shape[1])))[0]


def _learn_cycle(cycle: Cycle, values: Floats, times: Ints, table: Floats) -> tuple[bool, Floats]:
    """Fills `table`. Returns whether the cycle is clear, and each period's effect."""
    by_slot = BySlot(cycle.slots)
    grid = by_slot.spread(values - centred_means(values, rows_in(times, cycle.length)))
    some = grid[:: 1 + len(grid) // 60]
    middle = medians(some)
    distances = np.abs(some - middle)
    # A slot with few visits cannot tell its own spread.
    spread = np.fmax(medians(distances), medians(distances.reshape(-1, values.shape[1])))
    counts = np.count_nonzero(~np.isnan(grid), axis=0)
    middle = zero_filled(middle)
    offsets = zero_filled((grid - middle).clip(-_CLIP * spread, _CLIP * spread))
    sums = offsets.sum(0)
    means = middle + divide(sums, counts)
    noise = divide(np.einsum("vsi,vsi->i", offsets, offsets), (counts - 1).clip(0).sum(0))
    ratio = divide((counts * means**2).sum(0), (counts > 0).sum(0) * np.maximum(noise, 1e-24))
    ratio[counts.max(0) < 2] = 0
    # James and Stein's factor: a pattern no stronger than chance is dropped.
    trust = 1 - 1 / np.maximum(ratio, 1)
    table[by_slot.slots] = trust * means
    weights = (trust / np.maximum(counts - 1, 1)).astype(values.dtype)
    without_own = (trust * middle + weights * sums).astype(values.dtype) - weights * offsets
    # In a long panel, even a pattern too faint to matter is beyond chance.
    is_clear = np.median(ratio) > _CLEAR + _FAINT * counts.mean()
    return bool(is_clear), by_slot.gather(without_own)


def _learn_waves(values: Floats, times: Ints, rhythm: Rhythm) -> Floats:
    """Regress the changes from one stretch to the next, so that neither a trend nor a step is taken for a wave."""
    none = np.zeros((rhythm.waves(times[:1]).shape[1], values.shape[1]))
    if rhythm.frequency == "other" or times[-1] - times[0] < _YEARS_FOR_WAVES * YEAR:
        return none
    if rhythm.frequency == "monthly" and (len(times) < _MONTHS_FOR_WAVES or rhythm.step > 45 * DAY):
        return none
    firsts = np.flatnonzero(np.diff(times // (2 * WEEK), prepend=-(2**40)))
    stops = np.r_[firsts[1:], len(times)]
    changes = np.diff(window_means(values, firsts, stops), axis=0)
    design = np.diff(rhythm.waves((times[firsts] + times[stops - 1]) // 2), axis=0)
    seen = ~np.isnan(changes)
    changes -= medians(changes)
    grams = np.tensordot(seen.T, design[:, :, None] * design[:, None], 1) + 0.05 * np.eye(len(none))
    fitted = np.zeros(changes.shape)
    for _ in range(3):
        limit = _CLIP * medians(np.abs(changes - fitted))
        left = zero_filled((changes - fitted).clip(-limit, limit))
        waves = np.linalg.solve(grams, ((fitted + left).T @ design)[..., None])[..., 0].T
        fitted = design @ waves * seen
    ratio = divide((fitted**2).sum(0) / len(none), divide((left**2).sum(0), seen.sum(0)))
    if np.median(ratio) > _CLEAR:
        # A saved model comes back in this memory order, which decides the last bits of a sum.
        return np.ascontiguousarray(waves * (1 - 1 / np.maximum(ratio, 1)))
    return none
