"""Holidays and other days that come back, learnt from the days that they match in other years.

A rule, such as "the same date" or "as far from Easter", gives a day its five nearest peers. If most of those were
unusual in the same way, the day may be so too, by as little or as much as they were.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sparse_apca.core.baseline.calendar import DAY, Dates, Rhythm
from sparse_apca.core.baseline.smoothing import median_of_five
from sparse_apca.core.numerics.arrays import Bools, Floats, Ints, blocks, divide, zero_filled

Holidays = Mapping[int, str]
"""The names of public holidays, by days since 1970."""

PEERS = 5
UNUSUAL = 1.3
"""A period is remembered if its mean gap is this many times an ordinary period's."""
_LEAST_EFFECT = 0.9
_MARGIN = 0.15
_CLEAR_EFFECT = 2.0
_DOUBT = 0.15
_YEARS_KEPT = 12
_PERIODS_KEPT = 4000
_TURNS = np.arange(PEERS)[:, None] % np.arange(PEERS + 1).clip(1)  # by the number of peers
_NO_KEY = -1
_DAYS = 2**23  # more than lie between any two dates


class Rule(NamedTuple):
    """Day a is a peer of day b if `offered[a] == wanted[b]`."""

    offered: Ints
    wanted: Ints
    is_firm: Bools | bool = False
    """Whether a day must do as its peers did, if they all agree. Otherwise it may be an ordinary day too."""
    crosses_week: bool = False
    """Whether the peers of a weekend day are working days."""


class Effects(NamedTuple):
    """The special periods among some."""

    rows: Ints
    effects: Floats
    doubts: Floats
    """How far from `effects` each series may ordinarily be, beyond its usual size."""


@dataclass(frozen=True, eq=False)
class SpecialDays:
    """The unusual periods of the past."""

    days: Ints
    """Every day that had a period, rising."""
    unusual: Ints
    """The unusual periods, each as day × times of day + time of day, rising."""
    gaps: Floats
    """Their gaps from the baseline, with zero for a missing value."""

    @classmethod
    def learn(cls, gaps: Floats, sizes: Floats, times: Ints, rhythm: Rhythm) -> "SpecialDays":
        scores = _scores(gaps, sizes)
        bar = UNUSUAL * np.median(scores[scores > 0]) if (scores > 0).any() else 0
        rows = np.flatnonzero((scores > bar) & (rhythm.frequency in ("intraday", "daily", "weekly")))
        unusual, firsts = np.unique(_numbers(times[rows], rhythm), return_index=True)
        return cls(
            np.unique(times[~np.isnan(scores)] // DAY),
            unusual,
            zero_filled(gaps[rows[firsts]]).astype(np.float32),
        )

    def after(self, earlier: "SpecialDays", columns: Ints, rhythm: Rhythm) -> "SpecialDays":
        """With what `earlier` knows of the days before these. `columns` places each series in it, or is −1."""
        if not len(self.days):
            return self
        old = earlier.unusual < self.days[0] * rhythm.per_day
        return SpecialDays(
            np.r_[earlier.days[earlier.days < self.days[0]], self.days],
            np.r_[earlier.unusual[old], self.unusual],
            np.vstack([earlier.gaps[old][:, columns] * (columns >= 0), self.gaps]),
        )

    def bounded(self, rhythm: Rhythm) -> "SpecialDays":
        """The last years only, and of those the most unusual periods, so that a monitor's state does not grow."""
        first = self.days.max(initial=-_DAYS) - 366 * _YEARS_KEPT
        kept = np.flatnonzero(self.unusual >= first * rhythm.per_day)
        if len(kept) > _PERIODS_KEPT:
            sizes = np.abs(self.gaps[kept])
            kept = np.sort(kept[np.argsort(divide(sizes, sizes.mean(0)).sum(1))[-_PERIODS_KEPT:]])
        return SpecialDays(self.days[self.days >= first], self.unusual[kept], self.gaps[kept])

    def effects(
        self, gaps: Floats, sizes: Floats, times: Ints, rhythm: Rhythm, holidays: Holidays, weekend: Floats
    ) -> Effects:
        """What other years explain of these periods' gaps.

        `weekend` is slots of the week × series: how far each is from the same time on a working day.
        """
        rows, peers, counts, is_firm, crosses = self._candidates(times, rhythm, holidays)
        # A period that is ordinary needs no explanation, unless all its peers were unusual.
        kept = np.flatnonzero((_scores(gaps, sizes)[rows] > _LEAST_EFFECT) | (is_firm & (peers >= 0).all(0)))
        rows, peers, counts = rows[kept], peers[:, kept], counts[kept]
        is_firm, crosses = is_firm[kept], crosses[kept]
        sunday = weekend[6 * rhythm.per_day :]
        table = np.vstack([self.gaps, sunday, np.zeros((1, gaps.shape[1]))], dtype=gaps.dtype)
        slots = (_numbers(times[rows], rhythm) + 3 * rhythm.per_day) % (7 * rhythm.per_day)
        parts = []
        for part in blocks(len(rows), PEERS * gaps.shape[1], 2**16):
            theirs: Floats = table.take(peers[:, part], 0)
            own = sizes.take(rows[part], 0)
            if len(at := np.flatnonzero(crosses[part])):
                # A holiday on a Sunday changes only what the Sunday had not changed already.
                whole = theirs[:, at]
                theirs[:, at] = (whole - weekend[slots[part][at]]).clip(whole.clip(None, 0), whole.clip(0))
            parts.append(_weigh(rows[part], theirs / own, gaps, own, counts[part], is_firm[part]))
        if not parts:
            return Effects(rows, gaps[:0], gaps[:0])
        rows, effects, doubts, losses, is_firm = (np.concatenate(one) for one in zip(*parts, strict=True))
        # A firm rule says that the day is special. Another may explain more than it does, but not less.
        extents, least = np.abs(effects).sum(1), np.full(len(gaps), np.inf)
        np.minimum.at(least, rows[is_firm], extents[is_firm])
        order = np.lexsort((losses, extents < least[rows], rows))
        best = order[np.diff(rows[order], prepend=-1) > 0]
        return Effects(rows[best], effects[best], doubts[best])

    def _candidates(
        self, times: Ints, rhythm: Rhythm, holidays: Holidays
    ) -> tuple[Ints, Ints, Ints, Bools, Bools]:
        """Each pair of a period and a rule by which most of its peers were unusual.

        Returns the periods' rows, their peers' places in `gaps` (−1 if ordinary, and beyond the end for
        a Sunday), how many distinct peers each has,
        and the rule's two flags.
        """
        found = [(np.empty(0, int), np.empty((PEERS, 0), int), np.empty(0, int), *np.empty((2, 0), bool))]
        if len(self.unusual):
            days, day_of_row = np.unique(times // DAY, return_inverse=True)
            first = min(days[0], self.days[0]) - 7  # the rules look a few days to either side
            span = np.arange(first, max(days[-1], self.days[-1]) + 8)
            places = np.full((len(self.days), rhythm.per_day), -1)
            on_days, at_times = np.divmod(self.unusual, rhythm.per_day)
            places[np.searchsorted(self.days, on_days), at_times] = np.arange(len(self.unusual))
            hours = rhythm.time_of_day(times)
            is_unusual, cells = places >= 0, day_of_row * rhythm.per_day + hours
            was_unusual = np.zeros(len(span), dtype=bool)
            was_unusual[self.days - first] = 3 * is_unusual.sum(1) > rhythm.per_day
            for rule in _rules(span, rhythm, holidays, was_unusual):
                asking, peers, counts = _peers(rule, self.days - first, days - first)
                likely = np.zeros((len(days), rhythm.per_day), dtype=bool)
                likely[asking] = is_unusual.take(peers, 0).sum(0, dtype=np.int8) > PEERS // 2
                rows = np.flatnonzero(likely.take(cells))
                at = np.searchsorted(asking, day_of_row[rows])
                is_firm = np.broadcast_to(rule.is_firm, span.shape)[times[rows] // DAY - first]
                crosses = np.full(len(rows), rule.crosses_week)
                found.append((rows, places[peers[:, at], hours[rows]], counts[at], is_firm, crosses))
        if holidays and rhythm.frequency != "weekly":
            # With no other year to go by, a holiday on a working day may be like a Sunday.
            rows = np.flatnonzero(np.isin(times // DAY, list(holidays)) & ((times // DAY + 3) % 7 < 5))
            sundays = np.tile(len(self.unusual) + rhythm.time_of_day(times[rows]), (PEERS, 1))
            found.append((rows, sundays, np.ones_like(rows), *np.zeros((2, len(rows)), dtype=bool)))
        rows, peers, counts, is_firm, crosses = (np.hstack(one) for one in zip(*found, strict=True))
        return rows, peers, counts, is_firm, crosses


def _scores(gaps: Floats, sizes: Floats) -> Floats:
    """Each period's mean gap in usual sizes, with no series counting for more than five."""
    capped = np.minimum(np.abs(gaps) / sizes, 5)
    return np.asarray(np.fmax(capped, 0).sum(1) / np.count_nonzero(capped >= 0, axis=1))


def _numbers(times: Ints, rhythm: Rhythm) -> Ints:
    return times // DAY * rhythm.per_day + rhythm.time_of_day(times)


def _peers(rule: Rule, known: Ints, days: Ints) -> tuple[Ints, Ints, Ints]:
    """Which `days` have peers; five places in `known` for each, repeated if there are fewer; and their number."""
    asking = np.flatnonzero(rule.wanted[days] != _NO_KEY)
    days, offered = days[asking], rule.offered[known]
    wanted = rule.wanted[days]
    order = np.argsort(offered.astype(np.int16), kind="stable")
    listed = offered[order] * _DAYS + known[order]
    ends = np.cumsum(np.bincount(offered + 1, minlength=wanted.max(initial=0) + 2))
    low, high = ends[wanted], ends[wanted + 1]
    # The day itself is no peer, nor is one beside it, which may be part of the same shock.
    by_key = np.argsort(wanted.astype(np.int16), kind="stable")  # a search is far faster in order
    before, after = np.empty((2, len(days)), dtype=np.intp)
    sought = (wanted * _DAYS + days)[by_key]
    before[by_key], after[by_key] = np.searchsorted(listed, sought - 6), np.searchsorted(listed, sought + 7)
    counts = np.minimum(high - low - (after - before), PEERS)
    has = np.flatnonzero(counts > 0)
    asking, low, high, before, after, counts = (
        one[has] for one in (asking, low, high, before, after, counts)
    )
    last = np.maximum(np.minimum(before + PEERS // 2, high - (after - before)), low + counts) - 1
    places = last - _TURNS.take(counts, 1)
    return asking, order[places + (places >= before) * (after - before)], counts


def _weigh(
    rows: Ints, theirs: Floats, gaps: Floats, sizes: Floats, counts: Ints, is_firm: Bools
) -> tuple[Ints, Floats, Floats, Floats, Bools]:
    """Fit each period with its peers' median, within the range of their sizes. `theirs` is in usual sizes."""
    typical = median_of_five(*theirs)
    kept = np.flatnonzero(np.abs(typical).mean(1) > _LEAST_EFFECT)
    rows, theirs, typical, sizes = rows[kept], theirs[:, kept], typical[kept], sizes[kept]
    own = gaps[rows] / sizes
    # Each series has a bounded say, so that the few with the largest effects do not decide alone.
    weights = typical.clip(-3, 3)
    scales = np.vecdot(theirs, weights) / np.vecdot(typical, weights)
    is_firm = is_firm[kept] & (counts[kept] >= 3) & (scales.min(0) > 0.5)
    # A faint effect may be chance, as when three years had a cold spell then. It must not hide a larger one.
    most = np.where(is_firm | (np.abs(typical).mean(1) > _CLEAR_EFFECT), scales.max(0), 1)
    weights *= ~np.isnan(own)
    scale = divide(np.vecdot(zero_filled(own), weights), np.vecdot(typical, weights))
    scale = scale.clip((1 - _MARGIN) * scales.min(0) * is_firm, (1 + _MARGIN) * most)[:, None]
    effects = scale * typical
    spread = np.abs(theirs - scales[..., None] * typical).mean(0) * np.minimum(scale, 1)
    doubts = np.hypot(spread, _DOUBT * effects * np.where(counts[kept] >= 3, 1, 2)[:, None])
    losses = zero_filled(np.abs(own - effects)).sum(1)
    return rows, effects * sizes, doubts * sizes, losses, is_firm


def _rules(days: Ints, rhythm: Rhythm, holidays: Holidays, was_unusual: Bools) -> Iterator[Rule]:
    """The ways in which a day comes back, for consecutive `days`."""
    dates = Dates.of(days)
    easter, date = dates.after_easter, dates.month * 31 + dates.day
    names = sorted(set(holidays.values()))
    named = np.full(len(days), _NO_KEY)
    for day, name in holidays.items():
        if days[0] <= day <= days[-1]:
            named[day - days[0]] = names.index(name)

    def same(keys: Ints, where: Bools | bool = True, is_firm: Bools | bool = False) -> Rule:
        keys = np.where(where, keys, _NO_KEY)
        return Rule(keys, keys, is_firm)

    if rhythm.frequency == "weekly":
        for shift in 0, 2, 4:
            yield same((date + shift) % 372 // 7, is_firm=shift == 0)
        yield same((easter + 14) // 7, np.abs(easter) < 14)
        for ahead in (1, -1) if holidays else ():
            # A week's label may be its first day or its last.
            within = np.max([np.roll(named, -ahead * shift) for shift in range(7)], axis=0)
            yield same(within)
        return

    weekday, works = dates.weekday, dates.weekday < 5
    on_working_days = np.where(works, date, _NO_KEY)
    yield same(date * 2 + works, is_firm=works)
    yield same(date * 7 + weekday)
    yield Rule(on_working_days, np.where(works, _NO_KEY, date), crosses_week=True)
    yield Rule(np.where(works, _NO_KEY, date), on_working_days)
    # A holiday on a weekend is moved to the Friday before, or to the Monday or Tuesday after.
    yield Rule(
        on_working_days, np.select([weekday == 0, weekday == 4], [np.roll(date, 1), np.roll(date, -1)], -1)
    )
    yield Rule(on_working_days, np.where(weekday < 2, np.roll(date, 2), _NO_KEY))
    nth, is_last = (dates.month * 5 + dates.day // 7) * 7 + weekday, dates.days_left < 7
    # Where the fourth Thursday is not the last one, other years may not tell which of the two is the holiday.
    yield same(nth, is_firm=(dates.day < 21) | is_last)
    yield same(dates.month * 7 + weekday, is_last, is_firm=dates.day < 28)
    for shift in 1, -1:
        yield same(np.roll(nth, shift))
    yield same(easter + 50, (easter >= -50) & (easter <= 61), is_firm=True)
    is_first = works & ((dates.day == 0) | ((weekday == 0) & (dates.day < 3)))
    is_final = works & ((dates.days_left == 0) | ((weekday == 4) & (dates.days_left < 3)))
    yield same(is_first.astype(np.intp), is_first | is_final)
    if holidays:
        is_holiday = named != _NO_KEY
        yield same(named * 2 + works, is_holiday, is_firm=works)
        # A new holiday may be like any that people kept.
        yield Rule(np.where(is_holiday & was_unusual, works, _NO_KEY), np.where(is_holiday, works, _NO_KEY))
        for shift in 1, -1:
            beside = np.roll(named, shift)
            yield same(beside * 2 + works, (beside != _NO_KEY) & ~is_holiday)
