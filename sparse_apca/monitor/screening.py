"""Turns a feed's rows into the changes to judge, and warns of all that is amiss with them."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import compress
from typing import NamedTuple

import numpy as np

from sparse_apca.core.diagnostics.warnings import name_some
from sparse_apca.core.numerics.arrays import Bools, Floats, Ints
from sparse_apca.core.surprise.model import MIN_SERIES
from sparse_apca.monitor.rows import columns_of
from sparse_apca.monitor.state import Fitted
from sparse_apca.panel.changes import next_changes
from sparse_apca.panel.coverage import too_few
from sparse_apca.panel.panel import Panel
from sparse_apca.panel.transforms import lags_of
from sparse_apca.schema.fields import FitWarning

VANISHED_AFTER = 10
"""A series that has had no value for so many periods is no longer expected."""
LONG_SKIP = 3
"""Holidays close a market for a day or two, and hardly add to the next move. A longer skip does add to it."""


class Screened(NamedTuple):
    """Some rows, ready for the model.

    Parameters
    ----------
    moves : Their changes, in the panel's units.
    to_judge : The same, scaled to one period after a long skip, and NaN in a row that cannot be judged.
    in_other_units : Which rows are too large or too small throughout to be believed.
    warnings : Each row's.
    fitted : With the last prices and the absences brought up to date.
    """

    moves: Floats
    to_judge: Floats
    in_other_units: Bools
    warnings: list[list[FitWarning]]
    fitted: Fitted


def screen(fitted: Fitted, last_period: str, rows: Panel) -> Screened:
    """Prepare rows that follow `last_period`. What is said of each depends on the ones before it alone."""
    levels = Panel(rows.index, fitted.series, columns_of(rows, fitted.series))
    moves, changes, after_holes = next_changes(fitted.changes, levels)
    skipped = fitted.schedule.skipped([last_period, *rows.index])
    is_spread = (skipped >= LONG_SKIP) & (lags_of(changes.codes) > 0)
    to_judge = moves / np.sqrt(1 + skipped * is_spread)[:, None]

    absences = _absences(fitted.missing_for, ~np.isnan(levels.values))
    n_observed = np.count_nonzero(~np.isnan(moves) & fitted.regular, axis=1)
    n_expected = np.count_nonzero((absences < VANISHED_AFTER) & fitted.regular, axis=1)
    is_thin = too_few(n_observed, n_expected, fitted.schedule.on_weekends(rows.index)) | (
        n_observed < MIN_SERIES
    )
    in_other_units, sizes = fitted.yardstick.in_other_units(to_judge)
    in_other_units &= ~is_thin
    to_judge[is_thin | in_other_units] = np.nan
    lone = fitted.yardstick.lone_moves(to_judge)

    def warnings(row: int) -> Iterator[tuple[str, str]]:
        previous = rows.index[row - 1] if row else last_period
        if is_spread[row] or (
            skipped[row] and not fitted.schedule.is_holiday_between(previous, rows.index[row])
        ):
            yield _skip(previous, int(skipped[row]), bool(is_spread[row]))
        if in_other_units[row]:
            yield (
                "wrong_units",
                f"The typical series moved {sizes[row]:.2g} times as far as usual, as when units change. The period "
                "has no rarity, and no model learns from it. Send it in the history's units, with correct=true.",
            )
        if is_thin[row]:
            yield (
                "too_few_series",
                f"Only {n_observed[row]} of the {n_expected[row]} expected series have a move, so the period has no "
                "rarity. If there are more, send them with correct=true.",
            )
        absent = (absences[row] > 0) & (absences[row] < VANISHED_AFTER) & fitted.regular & ~is_thin[row]
        vanished = (absences[row] == VANISHED_AFTER) & fitted.regular
        for code, which, message in (
            ("partial_row", absent, "Judged without {}. If they come later, send them with correct=true."),
            (
                "vanished_series",
                vanished,
                f"No longer expected, after {VANISHED_AFTER} periods with no value: {{}}.",
            ),
            (
                "unknown_change",
                after_holes[row],
                "Judged without {}, whose last value is too old to give a change.",
            ),
            (
                "lone_series",
                lone[row],
                "A huge move that no other series shares, as a wrong value gives: {}. Check it.",
            ),
        ):
            if which.any():
                yield code, message.format(name_some(list(compress(fitted.series, which))))

    found = [
        [FitWarning(code=code, message=text) for code, text in warnings(row)] for row in range(len(moves))
    ]
    return Screened(
        moves, to_judge, in_other_units, found, replace(fitted, changes=changes, missing_for=absences[-1])
    )


def _absences(before: Ints, seen: Bools) -> Ints:
    """For each row and series, for how many rows up to that one it has had no value."""
    positions = np.arange(1, len(seen) + 1)[:, None]
    return positions - np.maximum.accumulate(np.where(seen, positions, -before))


def _skip(previous: str, count: int, is_spread: bool) -> tuple[str, str]:
    treatment = (
        f"The move is divided by √{count + 1} to be judged." if is_spread else "It is judged as it is."
    )
    return (
        "skipped_periods",
        f"This period follows {previous}, so {count} usual {'one is' if count == 1 else 'ones are'} missing, for a "
        f"closure or a lost row. {treatment} A lost row can be sent with correct=true.",
    )
