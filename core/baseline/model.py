"""The baseline: expected = patterns + their drift + level + special day + a part of the last gaps.

    state, judged = Baseline.learn(values, times)
    state, judged = state.follow(new_values, new_times)

`learn` takes the patterns, the usual sizes and the special days from all its rows. `follow` rests on earlier rows
alone, and gives the same numbers row by row as in a batch. Every step is a filter over whole arrays, which would be
many times slower as a loop over periods. So the state holds the last rows, and the filters run over them again.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sparse_apca.core.baseline.calendar import DAY, WEEK, YEAR, Cycle, Rhythm, rows_in
from sparse_apca.core.baseline.clocks import clock_shifts
from sparse_apca.core.baseline.level import (
    Recent,
    allow_lone_steps,
    allow_new_habits,
    drift,
    normal_level,
    on_or_back,
    usual_sizes,
)
from sparse_apca.core.baseline.patterns import Patterns
from sparse_apca.core.baseline.smoothing import BySlot, window_means
from sparse_apca.core.baseline.special_days import Holidays, SpecialDays
from sparse_apca.core.choices import RISE_FROM_NOTHING
from sparse_apca.core.numerics.arrays import Bools, Floats, Ints, divide, medians, zero_filled

_OFFSET = 0.05  # of the series' mean
_LEAST_EXPECTED = 0.1  # of the offset
_ROUNDING = 1e-5
_LARGEST_RATIO = 1e30
_VISITS_TO_CLOSE = 3
_BUSY = 0.7  # the mean logarithm of a series that is open for a fifth of the time
_LONE_SIZE = 2.5
_NO_SHIFTS = np.empty(0, dtype=np.int64)


class Judged(NamedTuple):
    """Periods × series, with NaN where a value is missing or is its series' first."""

    gaps: Floats
    """Each value less what was expected, over the usual size of that."""
    expected: Floats
    moves: Floats
    """The value over what was expected, less one; or their difference, if values can be negative.
    A rise from next to nothing stops at `RISE_FROM_NOTHING`."""


@dataclass(frozen=True, eq=False)
class Scale:
    """log(x + offset), on which a fall by a third is the same at any level; or x itself, if it can be negative."""

    is_relative: bool
    offsets: Floats

    @classmethod
    def of(cls, values: Floats) -> "Scale":
        means = divide(np.abs(zero_filled(values)).sum(0), np.count_nonzero(~np.isnan(values), axis=0))
        # Among small counts, a zero is as ordinary as a one.
        are_counts = ~(zero_filled(values[:: 1 + len(values) // 200]) % 1).any(0)
        return cls(not (values < 0).any(), np.maximum(_OFFSET * means, np.where(are_counts, 1, 1e-300)))

    @property
    def least_gaps(self) -> Floats:
        """On the scale. A smaller gap is a rounding error."""
        return _ROUNDING * (np.ones_like(self.offsets) if self.is_relative else self.offsets * _ROUNDING)

    def forward(self, values: Floats, precision: type = np.float64) -> Floats:
        """A negative value that comes later continues the logarithm in a straight line."""
        if not self.is_relative:
            return values
        ratios = np.divide(values, self.offsets, out=np.empty(values.shape, precision))
        if not (ratios < 0).any():
            return np.log1p(ratios.clip(None, _LARGEST_RATIO, out=ratios), out=ratios)
        return np.log1p(ratios.clip(0, _LARGEST_RATIO)) + np.minimum(ratios, 0).clip(-1e6)

    def shown(self, values: Floats, expected: Floats) -> tuple[Floats, Floats]:
        """What was expected, in the panel's units, and the moves."""
        if not self.is_relative:
            return expected, values - expected
        expected = np.expm1(expected) * self.offsets
        moves = values / expected - 1
        # Where next to nothing was expected, a ratio would be huge and mean little.
        slight = np.nonzero(expected < self.offsets)
        seen, own, least = values[slight], expected[slight], _LEAST_EXPECTED * self.offsets[slight[1]]
        own = np.where(own < least, np.where(seen > least, 0, seen.clip(0)), own)
        expected[slight] = own
        moves[slight] = np.minimum((seen - own) / np.maximum(own, least), RISE_FROM_NOTHING)
        return expected, moves


@dataclass(frozen=True, eq=False)
class Baseline:
    """What was learnt of a panel, and its last rows. Its size is bounded. Its field names are the stored format."""

    rhythm: Rhythm
    scale: Scale
    patterns: Patterns
    widths: list[int]
    """How many rows each of the rhythm's cycles holds."""
    special: SpecialDays
    gap_sizes: Floats
    """Slots × series: the usual distance from the level."""
    error_sizes: Floats
    """The same, from what was expected."""
    carry: Floats
    n_kept: int
    """The last rows are at least so many, once there were enough, and at most half as many again."""
    last_values: Floats
    last_times: Ints
    last_shifts: Ints

    @classmethod
    def learn(
        cls,
        values: Floats,
        times: Ints,
        rhythm: Rhythm,
        holidays: Holidays | None = None,
        earlier: "tuple[Baseline, Ints] | None" = None,
    ) -> tuple["Baseline", Judged]:
        """Learn from periods × series, with NaN for gaps, of which at least two periods have a value.

        `times` rise. `earlier` is a baseline that has followed these rows, and so knows the special days before
        them; with each series' column in it, or −1.
        """
        rows = _with_values(values)
        with np.errstate(all="ignore"):
            state, judged = _learn(values[rows], times[rows], rhythm, holidays or {}, earlier)
        return state, _among_all(judged, rows)

    def follow(
        self, values: Floats, times: Ints, holidays: Holidays | None = None
    ) -> tuple["Baseline", Judged]:
        """Judge the periods that come next, each from the ones before it. A row of NaN teaches nothing."""
        rows, state, parts = _with_values(values), self, [Judged(values[:0], values[:0], values[:0])]
        values, times, most = values[rows], times[rows], self.n_kept * 3 // 2
        while len(times):
            # The filters start again at the same rows however the periods arrive, so no result depends on that.
            n_old = len(state.last_times)
            both = np.vstack([state.last_values, values[: most - n_old]])
            when = np.r_[state.last_times, times[: most - n_old]]
            with np.errstate(all="ignore"):
                judged, shifts = state._judge(both, when, holidays or {})
            parts.append(Judged(*(part[n_old:] for part in judged)))
            state = state._remembering(both, when, shifts, self.n_kept if len(when) == most else most)
            values, times = values[most - n_old :], times[most - n_old :]
        return state, _among_all(Judged(*map(np.vstack, zip(*parts, strict=True))), rows)

    def before(self, time: int) -> "Baseline":
        """Without the last rows from `time` on, so that it can follow from there again."""
        count = int(np.searchsorted(self.last_times, time))
        values, times, shifts = self.last_values[:count], self.last_times[:count], self.last_shifts[:count]
        return replace(self, last_values=values, last_times=times, last_shifts=shifts)

    def _judge(self, values: Floats, times: Ints, holidays: Holidays) -> tuple[Judged, Ints]:
        scaled = self.scale.forward(values)
        shifts = clock_shifts(scaled, times, self.rhythm, self.last_shifts)
        when = _When.of(times + shifts, self.rhythm)
        plain = self.patterns.remove(scaled, when.times, self.rhythm, when.cycles)
        level, gaps, is_closed = _from_level(values, self.scale, plain, when, self.widths)
        sizes = self.gap_sizes[when.slots]
        gaps, doubts = _without_special_days(gaps, sizes, when, self.special, self.patterns, holidays)
        recent = Recent.of(gaps, sizes, self.gap_sizes)
        steps = _Steps(values, scaled, level, gaps, sizes, doubts, recent.carried(self.carry), is_closed)
        return _finish(steps, when, self.error_sizes[when.slots], recent.is_odd, self.scale), shifts

    def _remembering(self, values: Floats, times: Ints, shifts: Ints, count: int) -> "Baseline":
        values, times, shifts = values[-count:].copy(), times[-count:].copy(), shifts[-count:].copy()
        return replace(self, last_values=values, last_times=times, last_shifts=shifts)


class _When(NamedTuple):
    """Where some periods stand in the calendar. Usual sizes go by the slots of the longest short cycle."""

    times: Ints
    rhythm: Rhythm
    cycles: list[Cycle]
    drifting: list[tuple[Cycle, BySlot]]
    slots: Ints
    n_slots: int
    by_slot: BySlot

    @classmethod
    def of(cls, times: Ints, rhythm: Rhythm) -> "_When":
        cycles = rhythm.cycles(times)
        drifting = [(one, BySlot(one.slots)) for one in cycles if one.length in (DAY, WEEK, YEAR)]
        if not drifting:
            slots = np.zeros(len(times), dtype=np.intp)
            return cls(times, rhythm, cycles, [], slots, 1, BySlot(slots))
        cycle, by_slot = drifting[-1]
        return cls(times, rhythm, cycles, drifting, cycle.slots, cycle.n_slots, by_slot)


class _Steps(NamedTuple):
    """Periods × series. All but `values` are on the scale."""

    values: Floats
    scaled: Floats
    level: Floats
    gaps: Floats
    """From the level and the special day."""
    gap_sizes: Floats
    doubts: tuple[Ints, Floats]
    """The special periods, and how much less sure their expectations are."""
    carried: Floats
    is_closed: Bools


def _learn(
    values: Floats, times: Ints, rhythm: Rhythm, holidays: Holidays, earlier: tuple[Baseline, Ints] | None
) -> tuple[Baseline, Judged]:
    scale = Scale.of(values)
    # Logarithms need no more than single precision, which halves the time.
    scaled = scale.forward(values, np.float32)
    shifts = clock_shifts(scaled, times, rhythm, _NO_SHIFTS)
    if earlier:
        shifts += earlier[0].last_shifts[-1] - shifts[-1]
    when = _When.of(times + shifts, rhythm)
    patterns, plain = Patterns.learn(scaled, when.times, rhythm, when.cycles)
    widths = [rows_in(times, cycle.length) for cycle, _ in when.drifting]
    level, gaps, is_closed = _from_level(values, scale, plain, when, widths)
    gap_sizes = usual_sizes(gaps, when.by_slot, when.n_slots, scale.least_gaps)
    sizes = gap_sizes[when.slots]
    special = SpecialDays.learn(gaps, sizes, when.times, rhythm)
    if earlier and (earlier[0].rhythm, earlier[0].scale.is_relative) == (rhythm, scale.is_relative):
        special = special.after(earlier[0].special, earlier[1], rhythm)
    gaps, doubts = _without_special_days(gaps, sizes, when, special, patterns, holidays)
    recent = Recent.of(gaps, sizes, gap_sizes)
    carry = recent.learn(gaps, sizes)
    steps = _Steps(values, scaled, level, gaps, sizes, doubts, recent.carried(carry), is_closed)
    error_sizes = usual_sizes(gaps - steps.carried, when.by_slot, when.n_slots, scale.least_gaps)
    n_kept = _rows_to_keep(rhythm)
    learnt = rhythm, scale, patterns, widths, special.bounded(rhythm), gap_sizes, error_sizes, carry
    state = Baseline(*learnt, n_kept, values, times, shifts)._remembering(values, times, shifts, n_kept)
    return state, _finish(steps, when, error_sizes[when.slots], recent.is_odd, scale)


def _rows_to_keep(rhythm: Rhythm) -> int:
    """Enough for the filters to forget where they started."""
    if rhythm.frequency != "intraday":
        return 168
    week = 7 * rhythm.per_day
    return min(12 * week, max(3 * week, 4096))


def _from_level(
    values: Floats, scale: Scale, plain: Floats, when: _When, widths: list[int]
) -> tuple[Floats, Floats, Bools]:
    """Each period's level, its gap from that, and the zeros of a slot that is always zero, which tell of neither."""
    is_closed = (values == 0) & bool(widths)
    if is_closed.any():
        is_zero, previous = is_closed.copy(), when.by_slot.previous
        earlier = rows = np.arange(len(values))
        for _ in range(_VISITS_TO_CLOSE):
            earlier = np.where(previous[earlier] < 0, earlier, previous[earlier])
            is_closed &= is_zero[earlier]
        is_closed[previous < 0] = False
        # A series that is nearly always zero is not closed: zero is its level.
        some = np.flatnonzero(is_closed.any(0))
        amounts = np.log1p(np.abs(values[:, some]) / scale.offsets[some])
        is_busy = window_means(amounts, rows - 3 * widths[-1], rows) > _BUSY
        plain = plain.copy()
        plain[:, some] = np.where(is_closed[:, some] & is_busy, np.nan, plain[:, some])
    # An outage has no week or day, and must not be taken for a change in them.
    is_out = (np.fmax.reduce(values, axis=1) == 0) & scale.is_relative
    for (cycle, by_slot), width in zip(when.drifting, widths, strict=True):
        teaching = np.where(is_out[:, None], np.nan, plain) if is_out.any() else plain
        plain = plain - drift(teaching, cycle, by_slot, width)
    level = normal_level(plain, when.rhythm)
    return level, plain - level, is_closed


def _without_special_days(
    gaps: Floats, sizes: Floats, when: _When, special: SpecialDays, patterns: Patterns, holidays: Holidays
) -> tuple[Floats, tuple[Ints, Floats]]:
    found = special.effects(gaps, sizes, when.times, when.rhythm, holidays, patterns.of_week(when.rhythm))
    gaps[found.rows] -= found.effects
    return gaps, (found.rows, found.doubts)


def _finish(steps: _Steps, when: _When, sizes: Floats, was_far: Bools, scale: Scale) -> Judged:
    rows, doubts = steps.doubts
    sizes[rows] = np.hypot(sizes[rows], doubts)
    plain = steps.level + steps.gaps
    errors, sizes = found = on_or_back(plain, steps.level + steps.carried, sizes, was_far)
    for _, by_slot in when.drifting:
        allow_new_habits(found, plain, steps.level, was_far, by_slot.previous)
    allow_lone_steps(errors, plain, steps.gaps, steps.gap_sizes)
    errors[steps.is_closed | (np.abs(errors) < scale.least_gaps)] = 0
    expected, moves = scale.shown(steps.values, steps.scaled - errors)
    return Judged(_tempered(errors / sizes).astype(np.float64, copy=False), expected, moves)


def _tempered(gaps: Floats) -> Floats:
    """Shorten the way from the period's median to each series, as a dead sensor or two would outweigh any storm."""
    middle = medians(gaps, 1)[:, None]
    bend = _LONE_SIZE * np.maximum(np.abs(middle), 1)
    return np.where(gaps == 0, 0, middle + bend * np.arcsinh((gaps - middle) / bend))


def _with_values(values: Floats) -> Bools:
    return np.asarray(~np.isnan(values).all(1))


def _among_all(judged: Judged, rows: Bools) -> Judged:
    if rows.all():
        return judged
    whole = np.full((len(judged), len(rows), judged.gaps.shape[1]), np.nan)
    whole[:, rows] = judged
    return Judged(*whole)
