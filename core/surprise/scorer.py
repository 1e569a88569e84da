"""Judges further periods with a finished surprise fit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sparse_apca.core.estimators.table import Method
from sparse_apca.core.numerics.arrays import Bools, Floats, Ints, blocks
from sparse_apca.core.numerics.scaling import as_scored_panel, spread
from sparse_apca.core.scoring import CommonParts, Moves, PeriodScores, Stored
from sparse_apca.core.surprise.model import Judged, Memory, SurpriseModel
from sparse_apca.core.surprise.storing import take_apart


@dataclass(frozen=True, eq=False)
class SurpriseScorer:
    """The `PeriodScorer` of method `surprise`. New periods continue the volatility from the end of the fit.

    A fitted period that is sent again gets the answer that it got in the fit.

    Parameters
    ----------
    model : The fitted model.
    used : Which of the caller's series it holds.
    alert_rate : A period with a rarity up to this is a shock.
    memory : The model's memory after the last fitted period.
    index, fingerprints, fitted : Each fitted period's label, a digest of its values, and what was said of it.
    """

    model: SurpriseModel
    used: Bools
    alert_rate: float
    memory: Memory
    index: list[str]
    fingerprints: NDArray[np.uint64]
    fitted: Judged

    @property
    def method(self) -> Method:
        return "surprise"

    @property
    def thresholds(self) -> Floats:
        """The surprise that makes a shock by itself, for each factor."""
        return self._thresholds(np.zeros((1, len(self.model.evidence.priors))))[0]

    def score(self, values: ArrayLike, index: Sequence[str] | None = None) -> PeriodScores:
        """See `PeriodScorer.score`. A score is a surprise: a factor's move over its expected volatility."""
        judged = self._judge(self._kept(values), index)
        rarity, scored = self.model.rarity.of(judged.evidence), ~np.isnan(judged.evidence)
        active = self.model.causes(judged).active & self.is_shock(rarity)[:, None]
        scores = judged.surprises[:, : self.model.n_factors]
        return PeriodScores(
            scores,
            self._thresholds(judged.surprises),
            active,
            np.broadcast_to(scored[:, None], scores.shape),
            rarity,
        )

    def selects(self, scores: PeriodScores) -> Bools:
        """Those that are rare enough, whether or not a factor is active."""
        assert scores.rarity is not None
        return self.is_shock(scores.rarity)

    def is_shock(self, rarity: Floats) -> Bools:
        """Whether each rarity is within the alert rate. NaN is not."""
        return rarity <= self.alert_rate * (1 + 1e-9)

    def decompose(self, values: ArrayLike, rows: Ints) -> Moves:
        """See `PeriodScorer.decompose`. A series' ordinary size is the volatility expected the period before."""
        kept, rows = self._kept(values), np.asarray(rows, dtype=np.intp)
        index = self.index if len(self.index) == len(kept) else None
        parts = np.full((3, len(rows), len(self.used)), np.nan)
        parts[:, :, self.used] = self.model.split(kept, index, self.model.start, rows)
        return Moves(*parts)

    def common_parts(self, values: Floats, rows: Ints) -> CommonParts:
        """See `PeriodScorer.common_parts`. A scale is the volatility that was expected the period before."""
        kept = values if self.used.all() else values.compress(self.used, axis=1)
        scales = self.model.volatility(kept, self.index, rows)
        loadings = self.model.kinds.loadings
        return CommonParts(self.fitted.scores[rows], spread(loadings, self.used), spread(scales, self.used))

    def stored(self) -> Stored:
        """See `PeriodScorer.stored`."""
        fields, arrays = take_apart(self, self.method)
        return {"method": self.method, **fields}, arrays

    def _kept(self, values: ArrayLike) -> Floats:
        panel = as_scored_panel(values, len(self.used))
        return panel if self.used.all() else panel.compress(self.used, axis=1)

    def _judge(self, values: Floats, index: Sequence[str] | None) -> Judged:
        digests = fingerprint(values)
        names, fitted_names = (index, self.index) if index else (digests.tolist(), self.fingerprints.tolist())
        positions = {name: position for position, name in enumerate(fitted_names)}
        places = np.array([positions.get(name, -1) for name in names], dtype=np.intp)
        is_repeat = (places >= 0) & (self.fingerprints[places] == digests)
        judged = Judged(*(part[places] for part in self.fitted))
        # Rows that merely share a label with a fitted period, as numbered ones do, are new.
        is_past = (places >= 0) & (is_repeat.any() or len(places) == len(self.index))
        for rows, memory in (is_past, self.model.start), (~is_past, self.memory):
            if (rows & ~is_repeat).any():
                labels = [index[row] for row in np.flatnonzero(rows).tolist()] if index else None
                found = self.model.judge(values[rows], labels, memory)[0]
                for whole, part in zip(judged, found, strict=True):
                    whole[rows & ~is_repeat] = part[~is_repeat[rows]]
        return judged

    def _thresholds(self, surprises: Floats) -> Floats:
        needed = self.model.evidence.thresholds(surprises, self.model.rarity.level(self.alert_rate))
        return needed[:, : self.model.n_factors]


def fingerprint(values: Floats) -> NDArray[np.uint64]:
    """A digest of each row, which changes with any of its values."""
    multipliers = (2 * np.arange(values.shape[1], dtype=np.uint64) + 1) * np.uint64(0x9E3779B97F4A7C15)
    digests = np.empty(len(values), dtype=np.uint64)
    for part in blocks(len(values), values.shape[1], 2**15):
        bits = np.where(np.isnan(values[part]), np.inf, values[part]).view(np.uint64)
        digests[part] = (bits ^ (bits >> np.uint64(32))) @ multipliers
    return digests
