"""What a monitor needs of a model, and the surprise model in that form. The other files use the protocol alone."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Protocol, Self

import numpy as np

from sparse_apca.analysis.grouping import Groups
from sparse_apca.core.numerics.arrays import Bools, Floats, Ints
from sparse_apca.core.surprise import model as surprise
from sparse_apca.core.surprise.horizon import run_signs
from sparse_apca.core.surprise.storing import put_together, take_apart
from sparse_apca.core.surprise.volatility import MEAN_SIZE_TO_SD
from sparse_apca.panel.panel import Stored

PRIOR_PERIODS = 1000
"""A few calm years say that volatility never changes, and a model that believed them would be slow in a storm."""


class Ranked(NamedTuple):
    """What a model says of consecutive periods. Each field has a row per period."""

    rank: Floats
    """The share of fitted periods that were at least as surprising. It is NaN where the model cannot tell."""
    is_extended: Bools
    """Whether the period is more surprising than any that was fitted."""
    standardized: Floats
    """Each series' unexpected move over its expected volatility, with NaN for a gap."""
    expected: Floats
    """The value that each series was expected to have."""
    factor: Ints
    """The factor that led, if the period is taken as a shock, or −1."""
    group: Ints
    """The same among the model's `groups`."""
    goes_on: Bools
    """Whether the period only continues a slide that has had its alert."""


class Question(NamedTuple):
    """What a model is to look for: moves over so many periods, of which this share are to be alerts."""

    horizon: int
    alert_rate: float


class Forecast(NamedTuple):
    """Standard deviations in the units of the judged values: a row for the next period, and one for an average one."""

    of_series: Floats
    of_factors: Floats


class Model(Protocol):
    """A fitted model with its memory of the periods so far. It never changes: `judge` returns the next one."""

    @classmethod
    def learn(
        cls,
        values: Floats,
        index: Sequence[str],
        groups: Groups | None,
        question: Question,
        before: Self | None,
    ) -> Self:
        """Fit periods × series, with NaN for gaps, to succeed the model `before`. Raises `FitError` if too few."""

    def judge(self, values: Floats, index: Sequence[str]) -> tuple[Ranked, Self]:
        """Rank the periods that follow, each from the ones before it alone."""

    def common(self, values: Floats, index: Sequence[str]) -> Floats:
        """The part of each move in the periods that follow which the factors explain."""

    def outlook(self) -> Forecast:
        """The volatility to expect."""

    def stored(self) -> Stored:
        """The model as fields and arrays."""

    @classmethod
    def from_stored(cls, leaves: Mapping[str, Any]) -> Self:
        """The model from the fields and arrays of `stored`, among which there may be others."""

    @property
    def loadings(self) -> Floats:
        """Factors × series."""

    @property
    def groups(self) -> Mapping[str, Bools]:
        """The groups that it tests, in order, each with its members."""


@dataclass(frozen=True, eq=False)
class Surprise:
    """Method `surprise` as a `Model`, which describes each method. Its field names are the stored format."""

    model: surprise.SurpriseModel
    memory: surprise.Memory

    @classmethod
    def learn(
        cls,
        values: Floats,
        index: Sequence[str],
        groups: Groups | None,
        question: Question,
        before: Self | None,
    ) -> Self:
        model, judged, _, memory = surprise.learn(
            values, index, groups, prior_periods=PRIOR_PERIODS, **question._asdict()
        )
        if question.horizon > 1:
            # Whether a slide under way has had its alert is for the model that judged it to say.
            is_told = before is not None and before.memory.recent.told.any()
            memory = memory._replace(
                recent=memory.recent._replace(told=run_signs(judged.surprises[-1]) * is_told)
            )
        return cls(model, memory)

    def judge(self, values: Floats, index: Sequence[str]) -> tuple[Ranked, Self]:
        model = self.model
        watched = model.watch(values, index, self.memory)
        judged, causes = watched.judged, model.causes(watched.judged)
        ranked = Ranked(
            rank=model.rarity.of(judged.evidence),
            is_extended=judged.evidence > model.rarity.ordered[-1],
            standardized=_steady(watched.standardized),
            expected=_steady(values - watched.standardized * watched.volatility),
            factor=causes.factor,
            group=causes.group,
            goes_on=watched.goes_on,
        )
        return ranked, replace(self, memory=watched.memory)

    def common(self, values: Floats, index: Sequence[str]) -> Floats:
        return self.model.split(values, index, self.memory, np.arange(len(values))).common

    def outlook(self) -> Forecast:
        model, loadings = self.model, self.loadings
        expected = model.standardizer.next_volatility(self.memory.series)
        sizes = np.array([expected, model.standardizer.usual_volatility])
        # Heavy tails make a standard deviation larger than the mean size suggests, by the spread seen in the fit.
        of_series = sizes * np.sqrt(model.kinds.noise + (loadings**2).sum(0))
        weights = loadings.clip(0) ** 4 + 1e-300
        exposures = sizes @ (np.abs(loadings) * weights / weights.sum(1, keepdims=True)).T
        scores = model.evidence.expectation
        score_sizes = np.array([scores.next(self.memory.measures), scores.usual[-1]])[:, : len(loadings)]
        return Forecast(_steady(of_series), _steady(exposures * score_sizes * MEAN_SIZE_TO_SD))

    def stored(self) -> Stored:
        return take_apart(self, "fitted")

    @classmethod
    def from_stored(cls, leaves: Mapping[str, Any]) -> Self:
        return put_together(cls, leaves, "fitted")

    @property
    def loadings(self) -> Floats:
        return self.model.kinds.loadings

    @property
    def groups(self) -> Mapping[str, Bools]:
        return {name: self.model.membership == at for at, name in enumerate(self.model.groups)}


def _steady(values: Floats) -> Floats:
    """Without the last bits, which depend on how many rows a matrix product has."""
    return (values.view(np.int64) & ~np.int64(2**24 - 1)).view(np.float64)


MODEL: type[Model] = Surprise
