"""Scores periods with a finished fit, by the rule that selected the fit's own periods."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sparse_apca.core.estimators.noise import Noise
from sparse_apca.core.estimators.table import Method, pipeline_named
from sparse_apca.core.numerics.arrays import Bools, Floats, Ints, divide
from sparse_apca.core.numerics.cells import Cells
from sparse_apca.core.numerics.regression import regress_periods
from sparse_apca.core.numerics.scaling import Scaling, as_scored_panel, median_and_deviation, spread

Decide = Callable[[int, Floats, Floats], Bools]
"""Says where a factor is active, from its number and its scores and information per period."""

Stored = tuple[dict[str, Any], dict[str, NDArray[Any]]]
"""A scorer as values that JSON can hold, and arrays by name."""


class _PerFactor(NamedTuple):
    scores: Floats
    thresholds: Floats
    active: Bools
    scored: Bools


class PeriodScores(_PerFactor):
    """What a scorer says of T periods. It unpacks into its first four parts.

    Parameters
    ----------
    scores : T × r. Each factor's score, on the scale of the fitted factor.
    thresholds : T × r. The least size of an active score.
    active : T × r. Whether the fit's rule selects the period.
    scored : T × r. False where a period holds too little to give a score.
    rarity : T, with NaN where there is none; or None, for a method that gives no rarity.
    """

    rarity: Floats | None = None

    def __new__(
        cls, scores: Floats, thresholds: Floats, active: Bools, scored: Bools, rarity: Floats | None = None
    ) -> Self:
        made = super().__new__(cls, scores, thresholds, active, scored)
        made.rarity = rarity
        return made


class _Split(NamedTuple):
    common: Floats
    standardized: Floats


class Moves(_Split):
    """Some periods' moves, taken apart, as rows × N. It unpacks into its first two parts.

    Parameters
    ----------
    common : The part of each move that the factors explain, in the panel's units.
    standardized : Each move over its series' ordinary size. It is NaN for gaps and for series that were left out.
    expected : The value from which that move is measured.
    """

    expected: Floats

    def __new__(cls, common: Floats, standardized: Floats, expected: Floats | None = None) -> Self:
        made = super().__new__(cls, common, standardized)
        made.expected = np.zeros_like(common) if expected is None else expected
        return made


class CommonParts(NamedTuple):
    """Factor k moved series i on row t by scores[t, k] × loadings[k, i] × scales[t, i], in the panel's units.

    A scale is zero in a gap, and for a series that was left out.
    """

    scores: Floats
    loadings: Floats
    scales: Floats


class PeriodScorer(Protocol):
    """What remains of a fit for judging periods, whatever its method."""

    @property
    def method(self) -> Method:
        """The estimator that made it."""

    @property
    def used(self) -> Bools:
        """Which of the N series were fitted."""

    @property
    def thresholds(self) -> Floats:
        """The least size of an active score, for each of the r factors."""

    def score(self, values: ArrayLike, index: Sequence[str] | None = None) -> PeriodScores:
        """Score consecutive periods.

        Parameters
        ----------
        values : Periods × the fit's N series in the fit's order, with NaN for gaps.
        index : The periods' labels. Only some methods use them.
        """

    def selects(self, scores: PeriodScores) -> Bools:
        """Which of the scored periods are shocks by the fit's rule."""

    def decompose(self, values: ArrayLike, rows: Ints) -> Moves:
        """Take apart the moves of any fitted periods, selected or not.

        Parameters
        ----------
        values : The whole T × N panel that was fitted, with NaN for gaps.
        rows : The positions of the periods.
        """

    def common_parts(self, values: Floats, rows: Ints) -> CommonParts:
        """The common part that `decompose` gives, factor by factor."""

    def stored(self) -> Stored:
        """Everything that `load_scorer` needs to rebuild it. The fields include `method`."""


_STORED_ARRAYS = "coefficients", "factor_gram", "cutoffs", "information_range"


@dataclass(frozen=True, eq=False)
class Scorer:
    """The `PeriodScorer` of the estimators that share the pipeline. Its field names are the stored format.

    A factor is active where |score|·√information reaches its cutoff. A period's information is Σ λ² over its
    observed series, so a period with gaps needs a larger score.

    Parameters
    ----------
    method : The estimator whose rule gives the scores.
    scaling : How the panel was capped, centred and scaled.
    coefficients : The loadings that score a period; then a row of intercepts, if the method has them.
    factor_gram : F'F of the fitted factors.
    noise : Each series' noise model.
    cutoffs : The least |score|·√information among each factor's selected periods.
    information_range : The least and the most information that a fitted period had (2 × r).
    """

    method: Method
    scaling: Scaling
    coefficients: Floats
    factor_gram: Floats
    noise: Noise
    cutoffs: Floats
    information_range: Floats

    @property
    def used(self) -> Bools:
        """Which of the N series were fitted."""
        return self.scaling.used

    @property
    def thresholds(self) -> Floats:
        """The least size of an active score, in a period with as many series as the fit ever saw."""
        return divide(self.cutoffs, np.sqrt(self.information_range[1]))

    def score(self, values: ArrayLike, index: Sequence[str] | None = None) -> PeriodScores:
        """See `PeriodScorer.score`."""
        cells = self.scaling.apply(as_scored_panel(values, len(self.used)))
        scores, information = pipeline_named(self.method).period_scores(
            self, cells, lambda j, f, weight: np.abs(f) >= self.bars(weight)[j]
        )
        bars = self.bars(information)
        scored = (information > 0) & (cells.by_period(np.ones((1, cells.n_series))) >= len(scores))
        return PeriodScores(scores.T, bars.T, ((np.abs(scores) >= bars) & scored).T, scored.T)

    def selects(self, scores: PeriodScores) -> Bools:
        """Those on which any factor is active."""
        return np.asarray(scores.active.any(1))

    def decompose(self, values: ArrayLike, rows: Ints) -> Moves:
        """See `PeriodScorer.decompose`.

        The common part is the period's regression on the loadings. A series' ordinary size is its robust
        standard deviation, and its move is measured from its median.
        """
        panel = as_scored_panel(values, len(self.used))
        chosen = panel[rows]
        common, standardized, expected = np.full((3, *chosen.shape), np.nan)
        if not len(chosen):
            return Moves(common, standardized)
        scores, loadings, scales = self.common_parts(panel, rows)
        common = np.where(np.isnan(chosen) | ~self.used, np.nan, scores @ loadings * scales)
        median, deviation = median_and_deviation(panel if self.used.all() else panel[:, self.used])
        standardized[:, self.used] = divide(chosen[:, self.used] - median, deviation)
        expected[:, self.used] = median
        return Moves(common, standardized, expected)

    def common_parts(self, values: Floats, rows: Ints) -> CommonParts:
        """See `PeriodScorer.common_parts`."""
        chosen, scaling = values[rows], self.scaling
        cells, weights = scaling.apply(chosen), self.noise.variance**-0.5
        loadings = self.coefficients[: len(self.cutoffs)]
        scores = regress_periods(Cells(cells.values * weights, cells.observed), loadings * weights)
        scales = ~np.isnan(chosen) * self.used.astype(np.float64)
        scales[:, self.used] *= scaling.scale * scaling.unit
        return CommonParts(scores.T, spread(loadings, self.used), scales)

    def stored(self) -> Stored:
        """See `PeriodScorer.stored`."""
        scaling = self.scaling
        arrays = {name: getattr(self, name) for name in _STORED_ARRAYS} | self.noise._asdict()
        arrays |= {"used": scaling.used, "center": scaling.center, "scale": scaling.scale}
        if scaling.caps is not None:
            arrays["caps"] = scaling.caps
        return {"method": self.method, "unit": scaling.unit}, arrays

    @classmethod
    def from_stored(cls, fields: Mapping[str, Any], arrays: Mapping[str, Any], /, **more: Any) -> Self:
        """The inverse of `stored`.

        Parameters
        ----------
        fields, arrays : What `stored` gave, perhaps among other entries.
        **more : The further fields of a subclass.
        """
        return cls(
            method=fields["method"],
            scaling=Scaling(
                arrays["used"], arrays["center"], arrays["scale"], fields["unit"], arrays.get("caps")
            ),
            noise=Noise(arrays["persistence"], arrays["variance"]),
            **{name: arrays[name] for name in _STORED_ARRAYS},
            **more,
        )

    def calibrated(self, cells: Cells, factors: Floats) -> "Scorer":
        """A copy with the cutoffs at which the fitted panel has the fit's sparsities.

        Parameters
        ----------
        cells : The scaled panel that was fitted.
        factors : The fitted factors, r × T.
        """
        cutoffs, information = pipeline_named(self.method).cutoffs(self, cells, factors)
        least = information.min(1, where=information > 0, initial=information.max())
        return replace(
            self, cutoffs=cutoffs * ~factors.all(1), information_range=np.array([least, information.max(1)])
        )

    def bars(self, information: Floats) -> Floats:
        """Each period's thresholds. Gaps raise them as in the fit, but never further than they did there.

        Parameters
        ----------
        information : Each factor's information in each period, r × T.
        """
        return divide(self.cutoffs[:, None], np.sqrt(information.clip(*self.information_range[..., None])))
