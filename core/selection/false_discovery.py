"""Selects periods by q-value, in place of a sparsity, and scores new periods by the same test."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from sparse_apca.core.estimators.principal_components import DenseFit
from sparse_apca.core.estimators.thresholding import quartimax
from sparse_apca.core.numerics import lazy_scipy as scipy
from sparse_apca.core.numerics.arrays import Bools, Floats, Ints, as_factors, divide
from sparse_apca.core.numerics.cells import Cells
from sparse_apca.core.numerics.scaling import as_scored_panel
from sparse_apca.core.scoring import PeriodScores, Scorer, Stored
from sparse_apca.core.selection.discoveries import OrdinaryPeriod, PeriodTests, weigh_evidence


def discover(cells: Cells, dense: DenseFit) -> PeriodTests:
    """Test every period, when there are no sparse factors yet to say in which directions.

    The components are rotated by quartimax. Their cubes then stand in for the sparse factors: a cube keeps the
    large values and fades the others, with no sparsity to choose.
    """
    return weigh_evidence(cells, dense.factors, quartimax(dense.factors, dense.spectra.eigenvalues[0]) ** 3)


def stability_of_discoveries(cells: Cells, evidence: PeriodTests, selected: Bools, halves: Ints) -> Floats:
    """The share of the halves whose scores rank a period among as many as were selected (r × T).

    Parameters
    ----------
    selected : Each factor's periods, r × T.
    halves : The positions of each half's series, one half per row.
    """
    picks = np.zeros(selected.shape)
    for half in halves:
        observed = cells.observed[:, half] if cells.has_gaps else cells.observed
        ordinary = evidence.ordinary.of_series(half)
        scores, deviations = ordinary.scores(Cells(cells.values[:, half], observed))
        ranks = np.argsort(np.argsort(-divide(np.abs(scores), deviations), kind="stable"))
        picks += (ranks < selected.sum(1, keepdims=True)) & (deviations > 0)
    return picks / len(halves)


@dataclass(frozen=True, eq=False)
class DiscoveryScorer(Scorer):
    """A factor is active where its score, over its ordinary deviation, would have been a discovery.

    `ordinary`: the law of an ordinary period, on the scale of the fitted factors. The other fields are those of
    `Scorer`, with `cutoffs` in ordinary deviations, and the dense loadings as `coefficients`.
    """

    ordinary: OrdinaryPeriod

    @classmethod
    def of(cls, plain: Scorer, cells: Cells, evidence: PeriodTests, factors: Floats, rate: float) -> Self:
        """The scorer of a fit whose periods were selected by q-value.

        `plain`: gives the method, the scaling and the noise.
        """
        scores, deviations = evidence.ordinary.scores(cells)
        counts, cut = np.count_nonzero(factors, axis=1), scores * (factors != 0)
        upward = np.where((evidence.ordinary.directions @ evidence.ordinary.dense_loadings).sum(1) < 0, -1, 1)
        gains = np.where(counts > 0, divide(np.vecdot(factors, cut), np.vecdot(cut, cut)), upward)
        # Benjamini and Hochberg's bar for the last discovery; or Scheffé's for the first, if there is none.
        bar = rate * counts.clip(1) / np.count_nonzero(deviations, axis=1).clip(1)
        n_directions = np.where(counts > 0, 1, len(factors))
        cutoffs = np.sqrt(
            n_directions * scipy.special.fdtri(n_directions, evidence.ordinary.degrees_of_freedom, 1 - bar)
        )
        largest = divide(np.abs(scores), deviations).max(1) * (1 + 1e-9)
        return cls(
            plain.method,
            plain.scaling,
            evidence.ordinary.dense_loadings,
            plain.factor_gram,
            plain.noise,
            np.where(counts > 0, cutoffs, np.maximum(cutoffs, largest)),
            np.ones((2, len(factors))),
            evidence.ordinary.rescaled(gains),
        )

    @property
    def thresholds(self) -> Floats:
        """The least size of an active score, in a period that has every series."""
        full = Cells(np.zeros((1, self.coefficients.shape[1])), np.ones((1, 1)))
        return self.cutoffs * self.ordinary.scores(full)[1][:, 0]

    def dense_factors(self, components: Floats) -> Floats:
        """The combinations of the principal components that were tested (r × T).

        `components`: the fitted panel's principal components, r × T.
        """
        return as_factors(self.ordinary.directions @ components)

    def score(self, values: ArrayLike, index: Sequence[str] | None = None) -> PeriodScores:
        """See `PeriodScorer.score`."""
        cells = self.scaling.apply(as_scored_panel(values, len(self.used)))
        scores, deviations = (part.T for part in self.ordinary.scores(cells))
        bars, scored = self.cutoffs * deviations, deviations > 0
        return PeriodScores(scores, bars, (np.abs(scores) >= bars) & scored, scored)

    def stored(self) -> Stored:
        """See `PeriodScorer.stored`."""
        values, arrays = super().stored()
        ordinary = {field.name: getattr(self.ordinary, field.name) for field in fields(OrdinaryPeriod)}
        return values | {"selects_by_q_value": True}, arrays | ordinary

    @classmethod
    def from_stored(cls, values: Mapping[str, Any], arrays: Mapping[str, Any], /, **more: Any) -> Self:
        """See `Scorer.from_stored`."""
        ordinary = OrdinaryPeriod(*(arrays[field.name] for field in fields(OrdinaryPeriod)))
        return super().from_stored(values, arrays, ordinary=ordinary, **more)
