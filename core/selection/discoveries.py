"""q-values: how sure it is that a period stands out from the panel's ordinary ones.

A period is scored on the principal components, not with the sparse loadings. Those lean toward the periods that
were selected, and would find a discovery in pure noise every time.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from sparse_apca.core.numerics import lazy_scipy as scipy
from sparse_apca.core.numerics.arrays import Floats, Ints, divide, medians, unit
from sparse_apca.core.numerics.cells import Cells, over_series
from sparse_apca.core.numerics.regression import (
    for_each_gram,
    invert,
    pair_products,
    regress_periods,
    regress_series,
)
from sparse_apca.core.numerics.scaling import MAD_TO_SD

MIDDLE_WIDTH = 2.5
"""Scores within this many standard deviations of the centre count as ordinary."""
_DENSITY_AT_EDGE = np.exp(-(MIDDLE_WIDTH**2) / 2) / np.sqrt(2 * np.pi)
_MIDDLE_VARIANCE = 1 - 2 * MIDDLE_WIDTH * _DENSITY_AT_EDGE / math.erf(MIDDLE_WIDTH / np.sqrt(2))
_LEAST_RELATIVE_SCALE = 1e-6  # or round-off would be discovered in a panel that has no noise


def benjamini_hochberg(p_values: Floats) -> Floats:
    """The least false discovery rate at which each test is a discovery: min over k ≥ rank of m·p₍ₖ₎/k.

    `p_values`: one per test. NaN marks a test that was not made; it is not counted, and stays NaN.

    References
    ----------
    Benjamini and Hochberg (1995), "Controlling the false discovery rate".
    """
    # scipy.stats has this rule too, but takes longer to import than most panels take to fit.
    order = np.argsort(p_values)[: np.count_nonzero(~np.isnan(p_values))]
    adjusted = p_values[order] * len(order) / np.arange(1, len(order) + 1)
    q_values = np.full(len(p_values), np.nan)
    q_values[order] = np.minimum.accumulate(adjusted[::-1])[::-1]
    return q_values


class Middle(NamedTuple):
    """A normal law fitted to the middle of some scores.

    Parameters
    ----------
    center, scale : Its mean and standard deviation.
    degrees_of_freedom : Half the number of scores that it rests on, as truncation makes the scale less sure.
    """

    center: float
    scale: float
    degrees_of_freedom: float


def fit_middle(scores: Floats) -> Middle:
    """Start from the median and MAD, keep what lies within 2.5 scales, correct for the truncation, and repeat."""
    least = _LEAST_RELATIVE_SCALE * float(np.sqrt(np.mean(scores**2))) + 1e-100
    center, ordered = float(medians(scores)), np.sort(scores)
    scale, ends = max(MAD_TO_SD * float(medians(np.abs(scores - center))), least), (0, 0)
    for _ in range(50):
        reach, before = MIDDLE_WIDTH * scale, ends
        ends = int(ordered.searchsorted(center - reach)), int(ordered.searchsorted(center + reach, "right"))
        if len(kept := ordered[slice(*ends)]) < 2 or ends == before:
            break
        center = float(kept.sum()) / len(kept)
        deviations = kept - center
        scale = max(float(deviations @ deviations / (len(kept) - 1) / _MIDDLE_VARIANCE) ** 0.5, least)
    return Middle(center, scale, max(len(kept), 1) / 2)


@dataclass(frozen=True, eq=False)
class OrdinaryPeriod:
    """How each factor's score varies in an ordinary period. The field names are a stored format.

    A score's variance is common_variance + noise_weight · w'Dw, where w are the weights that the score gives to
    the period's observed series, and D holds the series' variances. So gaps widen it.

    Parameters
    ----------
    dense_loadings : The loadings on the principal components, r × N.
    series_variance : What the components leave of each series, N.
    directions : Each factor as a combination of the components, r × r.
    score_center : Each factor's mean score.
    common_variance : The part of its variance that more series would not reduce.
    noise_weight : How much the series' own noise counts.
    degrees_of_freedom : Of the t law that a standardized score follows.
    """

    dense_loadings: Floats
    series_variance: Floats
    directions: Floats
    score_center: Floats
    common_variance: Floats
    noise_weight: Floats
    degrees_of_freedom: Floats

    def scores(self, cells: Cells) -> tuple[Floats, Floats]:
        """Each factor's score less its centre, and its standard deviation. Both are r × T, and zero if unknown.

        `cells`: scaled periods of the fitted series.
        """
        noise = _noise_variance(cells, self.dense_loadings, self.series_variance, self.directions)
        deviations = np.sqrt(self.common_variance[:, None] + self.noise_weight[:, None] * noise) * (noise > 0)
        scores = self.directions @ regress_periods(cells, self.dense_loadings) - self.score_center[:, None]
        return np.where(noise > 0, scores, 0.0), deviations

    def of_series(self, series: Ints) -> "OrdinaryPeriod":
        """The same law, for scores that use only some of the series."""
        return replace(
            self, dense_loadings=self.dense_loadings[:, series], series_variance=self.series_variance[series]
        )

    def rescaled(self, gains: Floats) -> "OrdinaryPeriod":
        """The same law for scores that are multiplied by `gains`.

        `gains`: one per factor, of either sign.
        """
        return replace(
            self,
            directions=self.directions * gains[:, None],
            score_center=self.score_center * gains,
            common_variance=self.common_variance * gains**2,
        )


class PeriodTests(NamedTuple):
    """The test of every period of a panel.

    Parameters
    ----------
    ordinary : The law that the periods were tested against.
    q_values : r × T. A period that could not be tested has 1.
    """

    ordinary: OrdinaryPeriod
    q_values: Floats


def weigh_evidence(cells: Cells, components: Floats, factors: Floats) -> PeriodTests:
    """Test each period on each factor's dense counterpart, which is its projection on the components.

    Parameters
    ----------
    components : Its principal components, r × T.
    factors : Any r × T values that point out each factor's direction among the components.
    """
    loadings, explained = regress_series(cells, components)
    variance = _series_variance(cells, loadings, explained)
    directions = unit(factors @ components.T)
    scores = directions @ regress_periods(cells, loadings)
    noise = _noise_variance(cells, loadings, variance, directions)
    # Loadings that were fitted to these very periods magnify their noise, by up to the Marchenko–Pastur edge.
    inflation = (1 + np.sqrt(cells.n_series / cells.counts.mean())) ** 2
    laws = np.array([_fit_law(*pair) for pair in zip(scores, noise * inflation, strict=True)])
    laws[:, 2] *= inflation
    ordinary = OrdinaryPeriod(loadings, variance, directions, *laws.T)
    centred, deviations = ordinary.scores(cells)
    sizes, freedom = divide(np.abs(centred), deviations), ordinary.degrees_of_freedom[:, None]
    sizes[deviations == 0] = np.nan
    q_values = _adjusted(2 * scipy.special.stdtr(freedom, -sizes))
    if (n_components := len(components)) > 1:
        # A direction that was picked from the data finds large scores even in noise. So a factor has no
        # discoveries until it has one by Scheffé's bound, which holds for all directions at once.
        in_any_direction = scipy.special.fdtrc(n_components, freedom, sizes**2 / n_components).astype(
            np.float64
        )
        q_values = np.maximum(q_values, _adjusted(in_any_direction).min(1, keepdims=True))
    return PeriodTests(ordinary, q_values)


def _adjusted(p_values: Floats) -> Floats:
    return np.nan_to_num([benjamini_hochberg(row) for row in p_values], nan=1.0)


def _series_variance(cells: Cells, loadings: Floats, explained: Floats) -> Floats:
    """Σ e² / Σ (1 − h): a series with the leverage h in a period hides that share of its own noise there."""
    products = pair_products(loadings, loadings)
    inverses = for_each_gram(partial(np.linalg.pinv, rtol=1e-10, hermitian=True), cells.by_period(products))
    totals = cells.by_series(inverses) if cells.has_gaps else inverses * cells.n_periods
    leverage = (products * totals).sum((0, 1))
    left = np.maximum(cells.sums_of_squares - explained, 1e-12 * cells.sums_of_squares)
    return left / np.maximum(cells.counts - len(loadings) - leverage, 1)


def _noise_variance(cells: Cells, loadings: Floats, variance: Floats, directions: Floats) -> Floats:
    """c'G⁻¹(ΛDΛ')G⁻¹c with G = ΛΛ' over each period's series (r × T). Zero where they are too few."""
    products = pair_products(loadings, loadings)
    weights = np.einsum("ja,abt->jbt", directions, invert(cells.by_period(products)).clip(-1e100, 1e100))
    noise = np.einsum("jat,abt,jbt->jt", weights, cells.by_period(products * variance), weights)
    return noise.clip(0) * (over_series(np.ones((1, cells.n_series)), cells.observed) >= len(loadings))


def _fit_law(scores: Floats, noise: Floats) -> tuple[float, float, float, float]:
    """One factor's centre, common variance, noise weight and degrees of freedom."""
    usable = noise > 0
    if not usable.any():
        return 0.0, 0.0, 0.0, 1.0
    # Periods in which nothing moved, such as filled-in weekends, would make every other period look large.
    _, kind, counts = np.unique(scores.round(12), return_inverse=True, return_counts=True)
    moving = usable & (counts[kind] < 3)
    usable = moving if 2 * moving.sum() > usable.sum() else usable
    scores, noise = scores[usable], noise[usable]
    middle = fit_middle(scores)
    center, common = middle.center, max(middle.scale**2 - float(np.median(noise)), 0.0)
    for _ in range(5):
        deviations = np.sqrt(common + noise)
        middle = fit_middle((scores - center) / deviations)
        center += middle.center / float(np.mean(1 / deviations))
        law = center, common * middle.scale**2, middle.scale**2, middle.degrees_of_freedom
        common = max(common + (middle.scale**2 - 1) * float(np.median(deviations)) ** 2, 0.0)
    return law
