"""Estimates how a series would have moved before it was listed, from the series that were.

Each late series is regressed, with a ridge, on the series that are older than it. The oldest go first, so that
their estimates serve the younger ones. A gap after a series' first value is a closed market, and stays a gap.
"""

from typing import NamedTuple

import numpy as np

from sparse_apca.core.numerics.arrays import Bools, Floats, Ints, divide, first_marked, tally, zero_filled

MIN_VALUES = 10
_PERIODS_LEARNT = 750
_MOST_PREDICTORS = 400
_LONGEST_CLOSURE = 10
_COHORT_RATIO = 1.25  # series whose histories differ in length by less share one regression
_CLIP = 4.0


class Prediction(NamedTuple):
    """The `targets`' moves are the `predictors`' moves times the `coefficients`, in the panel's units."""

    targets: Ints
    predictors: Ints
    coefficients: Floats


class Filled(NamedTuple):
    """A panel with estimates before each listing."""

    values: Floats
    """Periods × series, with zero in the other gaps."""
    listed_at: Ints
    """Each series' first row that is not an estimate."""
    unknown: Bools
    """The late series that have too few recent values to be estimated."""
    ended: Bools
    """The series whose last value is too old for their market to be merely closed."""
    predictions: list[Prediction]

    def in_listed_series(self, weights: Floats, rows: Ints) -> Floats:
        """Weights (rows × series) that give the same moves from the series that were listed by each row."""
        weights = weights.copy()
        for targets, predictors, coefficients in reversed(self.predictions):
            estimated = weights[:, targets] * (rows[:, None] < self.listed_at[targets])
            weights[:, targets] -= estimated
            weights[:, predictors] += estimated @ coefficients.T
        return weights


def fill(values: Floats, wanted: Bools) -> Filled:
    """Estimate the `wanted` series before their listings. `values` is periods × series, with NaN for gaps."""
    n_periods, n_series = values.shape
    listed_at, nobody = np.zeros(n_series, dtype=np.intp), np.zeros(n_series, dtype=bool)
    if not np.isnan(values.min()):
        return Filled(values, listed_at, nobody, nobody, [])
    seen, filled = ~np.isnan(values), zero_filled(values)
    starts = _listings(seen)
    n_recent = tally(seen[-_PERIODS_LEARNT:], 0)
    is_alive = (n_recent >= MIN_VALUES) & (2 * n_recent > np.minimum(n_periods - starts, _PERIODS_LEARNT))
    unknown, ended = wanted & (starts > 0) & ~is_alive, seen[-_LONGEST_CLOSURE:].sum(0) == 0
    if not (wanted & (starts > 0) & is_alive).any():
        return Filled(filled, listed_at, unknown, ended, [])

    alive = np.flatnonzero(is_alive)
    by_age = alive[np.argsort(starts[alive], kind="stable")]
    helpers = by_age[:_MOST_PREDICTORS]
    # Places in `by_age`. A helper is estimated even if it is not wanted, since younger series rest on it.
    late = np.flatnonzero((starts[by_age] > 0) & (wanted[by_age] | (np.arange(len(by_age)) < len(helpers))))
    cohorts = np.floor(np.log(n_periods / (n_periods - starts[by_age[late]])) / np.log(_COHORT_RATIO))
    known, predictions = _without_outliers(filled.take(helpers, axis=1)), []
    for cohort in np.unique(cohorts):
        places = late[cohorts == cohort]
        targets, n_older = by_age[places], min(places[0], len(helpers))
        if not n_older:
            unknown[targets] = wanted[targets]
            continue
        end = starts[targets[-1]]
        learnt = slice(max(end, n_periods - _PERIODS_LEARNT), None)
        coefficients = _ridge(known[learnt, :n_older], values[learnt, targets])
        estimates = known[:end, :n_older] @ coefficients * (np.arange(end)[:, None] < starts[targets])
        filled[:end, targets] += estimates
        known[:end, places[places < len(helpers)]] += estimates[:, places < len(helpers)]
        listed_at[targets] = starts[targets]
        predictions.append(Prediction(targets, helpers[:n_older], coefficients))
    return Filled(filled, listed_at, unknown, ended, predictions)


def _listings(seen: Bools) -> Ints:
    """Each series' first row with a value, or zero if its market was merely closed when the panel began."""
    starts = np.where(seen.any(0), first_marked(seen), len(seen))
    for column in np.flatnonzero((starts > 0) & (starts <= _LONGEST_CLOSURE)):
        if np.diff(np.flatnonzero(seen[:, column])).max(initial=0) > starts[column]:
            starts[column] = 0
    return starts


def _ridge(predictors: Floats, targets: Floats) -> Floats:
    """The coefficients, predictors × targets. Only the targets have NaN for their gaps."""
    n_periods, n_predictors = predictors.shape
    counts, targets = np.count_nonzero(~np.isnan(targets), axis=0), zero_filled(targets)
    sizes, target_sizes = np.sqrt((predictors**2).mean(0)), np.sqrt(divide((targets**2).sum(0), counts))
    x, y = divide(predictors, sizes).clip(-_CLIP, _CLIP), divide(targets, target_sizes).clip(-_CLIP, _CLIP)
    ridge = (0.5 + 1.5 * n_predictors / n_periods) * np.eye(n_predictors)
    standardized = np.linalg.solve(x.T @ x / n_periods + ridge, divide(x.T @ y, counts))
    return divide(standardized, sizes[:, None]) * target_sizes


def _without_outliers(moves: Floats) -> Floats:
    """A crash moves many series and must pass in full. One wrong price must not reach every estimate."""
    sizes = _passed_by(0.2, np.abs(moves[-_PERIODS_LEARNT:].T))
    rows = np.flatnonzero((np.abs(moves) > _CLIP * sizes).any(1))
    bounds = np.outer(np.maximum(3 * _passed_by(0.1, np.abs(divide(moves[rows], sizes))), _CLIP), sizes)
    moves[rows] = moves[rows].clip(-bounds, bounds)
    return moves


def _passed_by(share: float, sizes: Floats) -> Floats:
    """The size that this share of each row passes. Zeros are gaps, and do not count."""
    above = np.ceil(share * (np.count_nonzero(sizes, axis=1) - 1)).astype(np.intp)
    return np.sort(sizes)[np.arange(len(sizes)), -1 - above]
