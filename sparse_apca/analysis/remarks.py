"""The notes and warnings that say what preparing a panel did to it."""

import re
from collections.abc import Iterable, Iterator
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np

from sparse_apca.analysis.describing import ShownMoves
from sparse_apca.analysis.screening import standstills
from sparse_apca.core.diagnostics.warnings import name_some, too_few_observations
from sparse_apca.core.numerics.arrays import Bools
from sparse_apca.core.numerics.scaling import min_observations
from sparse_apca.core.result import Notice
from sparse_apca.panel.baseline import BaselineState, seasonal_warning, unused_holidays
from sparse_apca.panel.changes import ChangeState
from sparse_apca.panel.choice import TransformChoice
from sparse_apca.panel.coverage import MOSTLY_EMPTY, is_faster, is_slower, typical_step
from sparse_apca.panel.known import unmatched_warning
from sparse_apca.panel.panel import Panel
from sparse_apca.panel.periods import YEAR
from sparse_apca.panel.spacing import Times, frequency_name
from sparse_apca.panel.transforms import lags_of
from sparse_apca.schema.requests import FitRequest

TRACE = 0.01
"""A loss of up to this share of the periods or of the values gets a note, and a larger one a warning."""
_NUMBER = re.compile(r"-?[0-9]{1,18}(\.[0-9]+)?")
_YEAR_FIRST = re.compile("[A-Za-z ]{0,3}" + YEAR)


class Findings(NamedTuple):
    """What preparing did. Every mask is over the rows of `levels`."""

    levels: Panel
    """The window before the transform, without its empty periods."""
    times: Times
    step_days: float
    fitted: Panel
    shown: ShownMoves | None
    state: ChangeState
    baseline: BaselineState | None
    after_holes: Bools
    seen: Bools
    """Where there is a transformed value."""
    kept: Bools
    thin: Bools
    known: Bools
    empty: list[str]
    """The window's periods that had no value to begin with."""
    unmatched: list[str]
    """The known periods that are not in the panel."""

    def labels(self, rows: Bools) -> list[str]:
        """The labels of the rows that are marked."""
        return list(compress(self.levels.index, rows.tolist()))

    def names(self, columns: Bools) -> list[str]:
        """The names of the series that are marked."""
        return list(compress(self.levels.series, columns.tolist()))

    @property
    def lost(self) -> Bools:
        """The periods that were dropped because most of their values follow a hole."""
        lost = ~self.kept & ~self.known
        lost[lost] = self.after_holes[lost].sum(1) > self.seen[lost].sum(1)
        return lost


def choice_note(choice: TransformChoice, request: FitRequest) -> Iterator[str]:
    """What `transform: auto` chose and why, if the request asked for it."""
    if choice.reason:
        scaled = " The series are in different units, so they were standardized."
        yield choice.note + scaled * (choice.standardize and request.standardizes)


def notes(found: Findings) -> Iterator[str]:
    """Account for every period and value that was left out."""
    if found.baseline:
        yield found.baseline.note()
    if known := found.labels(found.known):
        yield f"These periods are among known_periods, and were left out: {name_some(known)}."
    if used_up := found.labels(~found.kept & ~found.thin & ~found.lost & ~found.known):
        noun = "period" if len(used_up) == 1 else "periods"
        yield f"The transform uses up the first {noun}: {name_some(used_up)}."
    if found.empty:
        yield f"These periods have no value and were left out: {name_some(found.empty)}."
    if thin := found.labels(found.thin & ~found.lost):
        yield f"Only a few series have a value on these periods, so they were left out: {name_some(thin)}."
    if lost := found.labels(found.lost):
        yield f"These periods follow a hole, so they have no change and were left out: {name_some(lost)}."
    if n_unknown := np.count_nonzero(found.after_holes[found.kept]):
        yield f"Values that follow a hole in their series, and so have no change: {n_unknown:,}."


def warnings(found: Findings, request: FitRequest) -> Iterator[Notice]:
    """What may change the answer."""
    yield from seasonal_warning(found.levels.values, found.times, found.state.dated, found.state.codes)
    yield from unused_holidays(request.holidays, found.state.codes, found.step_days)
    yield from unmatched_warning(found.unmatched, found.levels.index, found.state.dated)
    if not found.state.dated and (lags_of(found.state.codes) or found.baseline):
        yield from order_warning(found.levels.index)
    yield from _holes(found)
    yield from standstills(found.levels)
    if found.fitted.index and not (seen := found.seen[found.kept]).all():
        yield from _mostly_empty(seen)
        yield from _disjoint_series(found, seen)
    yield from _thin_periods(found)
    if _shows_frequencies(found):
        yield from _other_frequencies(found)


def slower_series(found: Findings) -> list[str]:
    """The series of a lower frequency than the panel."""
    return found.names(is_slower(found.state.spacing)) if _shows_frequencies(found) else []


def _shows_frequencies(found: Findings) -> bool:
    """Where values are scattered over a nearly empty grid, the steps between them are chance."""
    values, steps = found.fitted.values, found.state.spacing.step
    if steps.min() == steps.max():
        return False
    return bool(np.count_nonzero(np.isnan(values)) <= MOSTLY_EMPTY * values.size)


def without_slower_series(of_fit: Iterable[Notice], fitted: Panel, slower: list[str]) -> Iterator[Notice]:
    """The fit's warnings, where `too_few_observations` no longer lists what `lower_frequency` explains."""
    for notice in of_fit:
        if notice.code != "too_few_observations" or not slower:
            yield notice
            continue
        short, explained = list(compress(fitted.series, _too_short(fitted))), set(slower)
        if others := [name for name in short if name not in explained]:
            yield too_few_observations(others, len(fitted.index))


def _too_short(fitted: Panel) -> Bools:
    return np.asarray((~np.isnan(fitted.values)).sum(0) < min_observations(len(fitted.index)))


def order_warning(index: list[str]) -> Iterator[Notice]:
    """`unordered_labels`, unless labels that are not dates plainly rise."""
    if not _are_rising(index):
        yield Notice(
            "unordered_labels",
            f"The labels were not understood as time, so each change runs down the rows, from {index[0]} to "
            f"{index[-1]}. If the newest period comes first, every fall is reported as a rise. Put the oldest "
            "first, or label the periods with dates such as 2024-01-31.",
        )


def _are_rising(index: list[str]) -> bool:
    """Rising numbers, and labels that rise and start with a year, show their order without being dates."""
    if all(map(_NUMBER.fullmatch, index)) and all(float(a) < float(b) for a, b in pairwise(index)):
        return True
    keys = [[int(digits[:18]) for digits in re.findall(r"[0-9]+", label)] for label in index]
    return all(map(_YEAR_FIRST.match, index)) and all(a < b for a, b in pairwise(keys))


def _holes(found: Findings) -> Iterator[Notice]:
    rule = "A change may cover up to 14 days of a daily series, and one period of a slower one"
    if not found.state.dated:
        rule = "Where the labels are not dates, a change covers one period only"
    remedy = "Fill in the missing values, or send the changes themselves with transform 'none'."
    if lost := found.labels(found.lost):
        yield Notice(
            "dropped_periods",
            f"These periods follow a hole in the data and were left out, so a shock on them cannot be found: "
            f"{name_some(lost)}. {rule}. {remedy}",
        )
    holes = found.after_holes[found.kept]
    n_unknown = np.count_nonzero(holes)
    n_values = np.count_nonzero(found.seen) + n_unknown
    if n_unknown > TRACE * n_values:
        periods = list(compress(found.fitted.index, holes.sum(1) > 0))
        yield Notice(
            "dropped_values",
            f"{n_unknown:,} values ({n_unknown / n_values:.0%}) follow a hole in their series and have no change. "
            f"They are in {name_some(found.names(holes.sum(0) > 0))}, on {name_some(periods)}. {rule}. {remedy}",
        )


def _thin_periods(found: Findings) -> Iterator[Notice]:
    thin = found.thin & ~found.lost
    if thin.sum() > TRACE * len(thin):
        traders = found.names(4 * found.seen[thin].sum(0) >= found.seen[thin].sum(0).max())
        yield Notice(
            "thin_periods",
            f"{thin.sum():,} of the {len(thin):,} periods were left out, as only a few series have a value on them: "
            f"{name_some(found.labels(thin))}. Those series are chiefly {name_some(traders)}. To study their moves "
            "on these periods, fit them alone with series.",
        )


def _other_frequencies(found: Findings) -> Iterator[Notice]:
    state = found.state
    usual = frequency_name(typical_step(state.spacing), state.dated)

    def listed(which: Bools) -> str:
        pairs = zip(found.names(which), state.spacing.step[which].tolist(), strict=True)
        return name_some([f"{name} ({frequency_name(step, state.dated)})" for name, step in pairs])

    if (slower := is_slower(state.spacing)).any():
        short = found.names(slower & _too_short(found.fitted))
        left_out = f" Left out for having too few values: {name_some(short)}." if short else ""
        yield Notice(
            "lower_frequency",
            f"These series are of a lower frequency than the panel ({usual}): {listed(slower)}. Each of their values "
            f"covers several periods, so their loadings, where they have any, are not comparable with the others'."
            f"{left_out} Leave them out with series, or send the whole panel at their frequency.",
        )
    if (faster := is_faster(state.spacing)).any():
        yield Notice(
            "higher_frequency",
            f"These series are of a higher frequency than the panel ({usual}): {listed(faster)}. Each of their values "
            "covers only a part of a period. Leave them out with series, or send them at the panel's frequency.",
        )


def _mostly_empty(seen: Bools) -> Iterator[Notice]:
    if (share := 1 - np.count_nonzero(seen) / seen.size) > MOSTLY_EMPTY:
        yield Notice(
            "mostly_empty",
            f"{share:.1%} of the {seen.shape[0]:,} × {seen.shape[1]:,} cells are empty, so few series can be compared "
            "on any period. The fit is slow and says little. Check that the right columns were read as the period "
            "and the series, or send the data at a lower frequency.",
        )


def _disjoint_series(found: Findings, seen: Bools) -> Iterator[Notice]:
    lengths = np.count_nonzero(seen, axis=0)
    fullest = int(np.argmax(lengths * ~is_faster(found.state.spacing)))
    rows = np.flatnonzero(seen[:, fullest])
    meanwhile = np.count_nonzero(seen[rows[0] : rows[-1]], axis=0)
    apart = (meanwhile >= 10) & (20 * np.count_nonzero(seen[rows], axis=0) < meanwhile)
    if apart.any() and lengths.sum() >= (1 - MOSTLY_EMPTY) * seen.size:
        yield Notice(
            "disjoint_series",
            f"These series hardly ever have a value on the same period as {found.levels.series[fullest]}, so they "
            f"cannot be seen to move with it: {name_some(found.names(apart))}. If the same periods are dated in "
            "two ways, give them one label.",
        )
