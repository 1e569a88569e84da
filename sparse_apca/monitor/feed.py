"""Turns a feed's rows into the moves to judge, and says what is amiss with each row."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from sparse_apca.analysis.describing import ShownMoves
from sparse_apca.analysis.screening import Yardstick, no_movement, runs_of_repeats, screen
from sparse_apca.core import Options
from sparse_apca.core.diagnostics.warnings import name_some
from sparse_apca.core.numerics.arrays import Bools, Floats, Ints, first_marked, tally
from sparse_apca.core.numerics.scaling import survey
from sparse_apca.core.result import Notice
from sparse_apca.core.surprise.model import MIN_SERIES
from sparse_apca.monitor.rows import columns_of
from sparse_apca.monitor.schedule import Schedule
from sparse_apca.panel.baseline import BaselineState
from sparse_apca.panel.changes import ChangeState, changes_at, next_changes
from sparse_apca.panel.coverage import is_slower, thin_periods, too_few
from sparse_apca.panel.panel import Panel
from sparse_apca.panel.spacing import Spacing, spacing_of, times_of
from sparse_apca.panel.transforms import BASELINE, lags_of
from sparse_apca.wording import counted

VANISHED_AFTER = 10
"""A series that has had no value for so many periods is no longer expected."""
LONG_SKIP = 3
"""Holidays close a market for a day or two, and hardly add to the next move. A longer skip does add to it."""
LONGEST_DOUBT = 5
"""After so many doubted rows in a row, their size is the feed's new habit, and the model must learn it."""


class Moved(NamedTuple):
    """Rows after the transform. Each array is periods × series, with NaN for a gap."""

    to_judge: Floats
    """What the model gets."""
    shown: ShownMoves
    """What a verdict shows."""


class Foreseen(NamedTuple):
    """What is known of a refit's window beside its values."""

    rows: Bools
    """Which are among `known_periods`."""
    country: str | None
    baseline: BaselineState | None
    """That of the last refit, which remembers the special days of earlier years."""


class Taken(NamedTuple):
    """Rows that are ready for the model."""

    moved: Moved
    """Its `to_judge` is scaled to one period after a long skip, and is NaN in a row that cannot be judged."""
    is_doubted: Bools
    """Which rows a model must not learn from: those too large or too small throughout, and outages."""
    notices: list[list[Notice]]
    """What is amiss with each row."""


@dataclass(frozen=True, eq=False)
class Feed:
    """What the last refit learnt of the rows' habits, and where they stand. Its field names are the stored format."""

    series: list[str]
    """The model's series, sorted by name, so that no verdict depends on the order of columns."""
    regular: Bools
    """Which series are expected in every period, being of the panel's own frequency."""
    missing_for: Ints
    """For how many periods in a row each series has had no value."""
    schedule: Schedule
    yardstick: Yardstick
    changes: ChangeState
    doubted_for: int = 0
    """How many of the last rows were doubted."""
    baseline: BaselineState | None = None
    usual_repeats: int = 0
    """So many rows in a row may repeat the one before as a habit, which is no sign of a stuck feed."""
    seldom_zero: list[str] = field(default_factory=list)
    """The series whose values are positive, but for a rare outage."""

    @classmethod
    def learn(
        cls, levels: Panel, codes: list[int], is_dated: bool, excluded: Bools, foreseen: Foreseen
    ) -> tuple["Feed", Moved]:
        """Learn from a refit's window, without its `excluded` rows. Also returns its rows, for the series kept."""
        times, dated = times_of(levels.index, may_be_dates=is_dated, any_year=True)
        seen = ~np.isnan(levels.values)
        changes = ChangeState.before_any_row(codes, dated, spacing_of(times, seen, dated))
        moves, changes, _ = changes_at(changes, times, levels.values)
        is_thin = thin_periods(~np.isnan(moves), times, changes.spacing)
        is_unfit = (is_thin | excluded | foreseen.rows)[:, None]
        values = np.where(is_unfit, np.nan, moves) if is_unfit.any() else moves
        used, baseline, shown = survey(values, Options(method="surprise")).usable, None, ShownMoves(moves)
        if BASELINE in codes and used.all():
            baseline, compared = BaselineState.learn(
                replace(levels, values=moves), codes, times, dated, *foreseen
            )
            values, shown = np.where(is_unfit, np.nan, compared.to_fit), ShownMoves(*compared[1:])
            used = survey(values, Options(method="surprise")).usable
        if BASELINE in codes and not used.all():
            fewer = Panel(levels.index, list(compress(levels.series, used)), levels.values[:, used])
            return cls.learn(fewer, list(compress(codes, used)), is_dated, excluded, foreseen)
        if not used.all():
            values, shown = values.compress(used, axis=1), ShownMoves(moves.compress(used, axis=1))
            changes = _of_series(changes, used)
        feed = cls(
            series=list(compress(levels.series, used)),
            regular=~is_slower(changes.spacing),
            missing_for=first_marked(seen[::-1])[used],
            schedule=Schedule.of(times[~is_thin], dated, changes.spacing),
            yardstick=Yardstick.of(values, np.ones(values.shape[1], dtype=bool)),
            changes=changes,
            baseline=baseline,
            usual_repeats=runs_of_repeats(levels.values)[1],
            seldom_zero=list(compress(levels.series, _are_seldom_zero(levels.values))),
        )
        return feed, Moved(values, shown)

    @property
    def is_live(self) -> Bools:
        """Which series are still expected."""
        return (self.missing_for < VANISHED_AFTER) | ~self.regular

    @property
    def scales(self) -> Floats:
        """The move of each series that one unit of its judged values usually stands for."""
        scales = np.ones(len(self.series))
        if self.baseline:
            scales[np.equal(self.changes.codes, BASELINE)] = self.baseline.model.error_sizes.mean(0)
        return scales

    def take(self, rows: Panel, last_period: str, known: Bools | None = None) -> tuple[Taken, "Feed"]:
        """Prepare rows that follow `last_period`. What is said of each depends on the ones before it alone.

        The rows that are `known` to be unusual are not judged.
        """
        known = np.zeros(len(rows.index), dtype=bool) if known is None else known
        levels = Panel(rows.index, self.series, columns_of(rows, self.series))
        moved, after_holes, feed = self._transform(levels, known)
        labels = [last_period, *rows.index]
        skipped = self.schedule.skipped(labels)
        is_spread = (skipped >= LONG_SKIP) & (lags_of(self.changes.codes) > 0)
        to_judge = moved.to_judge / np.sqrt(1 + skipped * is_spread)[:, None]

        absences = _run_lengths(self.missing_for, np.isnan(levels.values))
        is_expected = (absences < VANISHED_AFTER) & self.regular
        n_observed = tally(~np.isnan(to_judge) & self.regular, 1)
        n_expected = tally(is_expected, 1)
        is_thin = too_few(n_observed, n_expected, self.schedule.on_weekends(rows.index))
        is_thin |= n_observed < MIN_SERIES
        is_thin &= ~known
        screened = screen(self.yardstick, replace(levels, values=to_judge), ~is_thin & ~known, moved.shown)

        notices: list[list[Notice]] = [[] for _ in rows.index]
        for row in np.flatnonzero(skipped).tolist():
            if is_spread[row] or not self.schedule.is_holiday_between(*labels[row : row + 2]):
                notices[row].append(_skip(labels[row], int(skipped[row]), bool(is_spread[row])))
        for row in np.flatnonzero(screened.is_amiss).tolist():
            notices[row] += screened.notices(row)
        for row in np.flatnonzero(is_thin).tolist():
            notices[row].append(_thin(n_observed[row], n_expected[row]))
        for row in np.flatnonzero(known).tolist():
            notices[row].append(Notice("known_period", "It is among known_periods, so it teaches nothing."))
        absent = (absences > 0) & is_expected & ~(is_thin | known)[:, None]
        vanished = (absences == VANISHED_AFTER) & self.regular
        for row, notice in self._lacking(absent, vanished, after_holes):
            notices[row].append(notice)

        to_judge[is_thin | known] = np.nan
        # If an outage were learnt as volatility, the next one would pass for ordinary.
        is_doubted = screened.is_doubted | self.yardstick.outages(
            np.where(levels.values == 0, to_judge, np.nan)
        )
        doubted_for = _run_lengths(self.doubted_for, is_doubted)
        is_doubted &= doubted_for <= LONGEST_DOUBT
        taken = Taken(moved._replace(to_judge=to_judge), is_doubted, notices)
        return taken, replace(feed, missing_for=absences[-1], doubted_for=int(doubted_for[-1]))

    def _transform(self, levels: Panel, known: Bools) -> tuple[Moved, Bools, "Feed"]:
        """The rows after the transform, the values that follow too long a hole, and the feed after these rows."""
        moves, changes, after_holes = next_changes(self.changes, levels, any_sign=True)
        moved, baseline = Moved(moves, ShownMoves(moves)), self.baseline
        if baseline:
            times = times_of(levels.index, may_be_dates=changes.dated, any_year=True)[0]
            baseline, compared = baseline.follow(replace(levels, values=moves), times, known)
            moved = Moved(compared.to_fit, ShownMoves(*compared[1:]))
        return moved, after_holes, replace(self, changes=changes, baseline=baseline)

    def _lacking(self, absent: Bools, vanished: Bools, after_holes: Bools) -> Iterator[tuple[int, Notice]]:
        for code, cells, message in (
            ("partial_row", absent, "Judged without {}. If they come later, send them with correct=true."),
            (
                "vanished_series",
                vanished,
                f"No longer expected, after {VANISHED_AFTER} periods with no value: {{}}.",
            ),
            (
                "unknown_change",
                after_holes,
                "Judged without {}, whose last value is too old, or not positive.",
            ),
        ):
            for row in np.flatnonzero(cells.any(1)).tolist():
                yield row, Notice(code, message.format(name_some(list(compress(self.series, cells[row])))))


class Stillness(NamedTuple):
    """For how long each of a monitor's series, and all of them at once, have stayed the same."""

    last_values: Floats = np.empty(0)
    steady_for: Ints = np.empty(0, dtype=np.intp)
    """How many of each series' last values equal the one before."""
    n_repeats: int = 0
    """How many of the last rows repeat the one before."""

    def follow(self, rows: Panel) -> tuple["Runs", "Stillness"]:
        """Take in rows of the same series, with any new ones after them."""
        levels = rows.values
        n_new, seen = levels.shape[1] - len(self.last_values), ~np.isnan(levels)
        carried = np.vstack([np.r_[self.last_values, np.full(n_new, np.nan)], levels])
        if not seen.all():
            latest = np.maximum.accumulate(seen * np.arange(1, len(seen) + 1)[:, None])
            carried[1:] = np.take_along_axis(carried, latest, 0)
        is_same = levels == carried[:-1]
        has_moved = seen & ~is_same

        before = np.r_[self.steady_for, np.zeros(n_new, dtype=np.intp)]
        steady_for = np.zeros(carried.shape, dtype=np.intp)
        if len(some := np.flatnonzero(is_same.any(0) | (before > 0))):
            counts = is_same[:, some].cumsum(0)
            starts = np.maximum.accumulate(np.where(has_moved[:, some], counts, -before[some]))
            steady_for[0], steady_for[1:, some] = before, counts - starts
        is_repeat = ~has_moved.any(1) & (is_same.sum(1) >= MIN_SERIES)
        repeats = np.r_[self.n_repeats, _run_lengths(self.n_repeats, is_repeat)]
        runs = Runs(rows, carried[:-1], steady_for[:-1], has_moved, repeats)
        return runs, Stillness(carried[-1].copy(), steady_for[-1].copy(), int(repeats[-1]))


class Runs(NamedTuple):
    """What stood still before each of some rows."""

    levels: Panel
    previous: Floats
    """Rows × series: each series' value before that row."""
    steady_for: Ints
    has_moved: Bools
    """Rows × series: `Stillness.steady_for` before that row, and whether the row ends that run."""
    repeats: Ints
    """`Stillness.n_repeats` before the first row, and after each."""

    def is_stuck(self, feed: Feed) -> Bools:
        """Which rows repeat the one before against the feed's habit, or prolong an outage of half its series."""
        n_out = (self._outages(feed) & (self.steady_for < VANISHED_AFTER)).sum(1)
        n_observed = np.count_nonzero(~np.isnan(self.levels.values), axis=1)
        return np.asarray((self.repeats[1:] > feed.usual_repeats) | (2 * n_out >= np.maximum(n_observed, 1)))

    def _outages(self, feed: Feed) -> Bools:
        is_out = (self.levels.values == 0) & (self.previous == 0)
        return np.asarray(is_out & np.isin(self.levels.series, feed.seldom_zero) if is_out.any() else is_out)

    def notices(self, feed: Feed) -> Iterator[tuple[int, Notice]]:
        """Of rows that repeat the one before, of the row that then catches up, and of outages that go on."""
        for row in np.flatnonzero(
            np.maximum(self.repeats[1:], self.repeats[:-1]) > feed.usual_repeats
        ).tolist():
            before, count = self.repeats[row : row + 2].tolist()
            if count:
                times = f", as {count} in a row now have" if count > 1 else ""
                yield row, no_movement(f"Every value repeats the period before{times}")
            else:
                message = (
                    f"Nothing moved in the {counted(before, 'period')} before. If the feed was stuck, a change "
                    f"since then covers {before + 1}."
                )
                yield row, Notice("no_movement", message)
        is_out = self._outages(feed)
        for row in np.flatnonzero(is_out.any(1)).tolist():
            names = name_some(sorted(compress(self.levels.series, is_out[row])))
            message = (
                f"Still at zero: {names}. A model soon expects that, so an outage that lasts stops alerting."
            )
            yield row, Notice("still_at_zero", message)


def _of_series(changes: ChangeState, used: Bools) -> ChangeState:
    return replace(
        changes,
        codes=list(compress(changes.codes, used)),
        spacing=Spacing(*(part[used] for part in changes.spacing)),
        last_values=changes.last_values[used],
        last_changes=changes.last_changes[used],
        last_times=changes.last_times[used],
    )


def _run_lengths(before: Ints | int, holds: Bools) -> Ints:
    """For each row, in how many rows running something `holds`. It had done so in `before` rows before the first."""
    if not holds.any():
        return np.zeros(holds.shape, dtype=np.intp)
    positions = np.arange(1, len(holds) + 1).reshape(-1, *[1] * (holds.ndim - 1))
    return positions - np.maximum.accumulate(np.where(holds, -before, positions))


def _are_seldom_zero(levels: Floats) -> Bools:
    if (is_signed := np.asarray((levels < 0).any(0))).all():
        return ~is_signed
    is_positive, is_zero = levels > 0, levels == 0
    n_positive, n_outages = tally(is_positive, 0), tally(is_positive[:-1] & is_zero[1:], 0)
    return (100 * n_outages < n_positive) & (10 * tally(is_zero, 0) < n_positive) & ~is_signed


def _skip(previous: str, count: int, is_spread: bool) -> Notice:
    missing = "1 usual one is" if count == 1 else f"{count} usual ones are"
    treatment = (
        f"The move is divided by √{count + 1} to be judged." if is_spread else "It is judged as it is."
    )
    return Notice(
        "skipped_periods",
        f"This period follows {previous}, so {missing} missing, for a closure or a lost row. {treatment} "
        "A lost row can be sent with correct=true.",
    )


def _thin(n_observed: int, n_expected: int) -> Notice:
    return Notice(
        "too_few_series",
        f"Only {n_observed} of the {n_expected} expected series have a move. "
        "If there are more, send them with correct=true.",
    )
