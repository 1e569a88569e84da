"""The fitted surprise model, which judges periods one after another from a small memory of the past."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from sparse_apca.core.choices import MIN_HORIZONS, MIN_SURPRISE_PERIODS
from sparse_apca.core.errors import FitError
from sparse_apca.core.numerics import lazy_scipy as scipy
from sparse_apca.core.numerics.arrays import Bools, Floats, Ints, blocks, divide, fill, tally
from sparse_apca.core.selection.discoveries import benjamini_hochberg
from sparse_apca.core.surprise.evidence import Evidence, Measures
from sparse_apca.core.surprise.expectation import burn_in
from sparse_apca.core.surprise.groups import group_moves, number_groups
from sparse_apca.core.surprise.horizon import Horizon, HorizonMemory
from sparse_apca.core.surprise.kinds import Kinds, cap_largest
from sparse_apca.core.surprise.moves import SeriesMemory, StandardizedMoves, Standardizer
from sparse_apca.core.surprise.rarity import Rarity
from sparse_apca.core.surprise.sessions import Session, slots_of, usual_times

MIN_PERIODS = MIN_SURPRISE_PERIODS
MIN_SERIES = 3
"""Also the fewest observed series with which a period is judged."""
_LEAST_VISIBLE = 0.1
_ABSOLUTE_EFFICIENCY = 0.88  # of a mean absolute deviation, beside a standard deviation


class Memory(NamedTuple):
    """All that the model needs of the past to judge the next period. Its size does not grow."""

    series: SeriesMemory
    measures: Floats
    recent: HorizonMemory = HorizonMemory()
    session: Session = Session()


class Judged(NamedTuple):
    """What the model says of consecutive periods."""

    scores: Floats
    """Periods × factors, in the series' expected volatilities."""
    surprises: Floats
    """Periods × (factors, then groups, then the residuals' spread), each over its own expected volatility.
    With a horizon, they are the standardized sums over it."""
    strengths: Floats
    """The size of each surprise, less the part that its own series do not show. The strongest leads."""
    evidence: Floats
    """NaN where too few series were observed."""


class Split(NamedTuple):
    """Periods × series, with NaN in the gaps."""

    common: Floats
    """The part of each move that the factors explain, in the panel's units."""
    standardized: Floats
    """Each unexpected move over its expected volatility."""
    expected: Floats
    """The value from which each unexpected move is measured."""


class Watched(NamedTuple):
    """New periods, judged and taken apart. The arrays are periods × series, with NaN in the gaps."""

    judged: Judged
    memory: Memory
    """After the last period."""
    standardized: Floats
    volatility: Floats
    """What was expected of each series the period before, in the panel's units."""
    goes_on: Bools
    """For each period, whether it only continues a slide that has made its shock."""


class Causes(NamedTuple):
    """What made each period stand out, if it is taken as a shock."""

    active: Bools
    """Periods × factors."""
    factor: Ints
    """The factor that led, or −1."""
    group: Ints
    """The group that led, or −1."""


class Learnt(NamedTuple):
    """A model, and what it saw in its own sample."""

    model: "SurpriseModel"
    judged: Judged
    moves: StandardizedMoves
    memory: Memory
    """After the last period."""


@dataclass(frozen=True, eq=False)
class SurpriseModel:
    """X = ΛF + noise, where every series and every factor has a volatility that the past predicts.

    Parameters
    ----------
    standardizer : Turns values into unexpected moves.
    kinds : Turns those into factor scores.
    evidence : Turns scores into surprises, and those into one number per period.
    rarity : Ranks that number.
    membership, groups : Each series' place among the tested groups (−1 for none), and their names.
    times_of_day : The times that have a usual size of their own, in an intraday panel.
    opening : The minute of the day at which its sessions usually open, or −1.
    """

    standardizer: Standardizer
    kinds: Kinds
    evidence: Evidence
    rarity: Rarity
    membership: Ints
    groups: list[str]
    times_of_day: list[str]
    horizon: Horizon = field(default_factory=Horizon)
    opening: int = -1

    @property
    def n_factors(self) -> int:
        return len(self.kinds.loadings)

    @property
    def start(self) -> Memory:
        """The memory before the first fitted period."""
        return Memory(self.standardizer.start, self.evidence.expectation.start, self.horizon.start)

    def judge(self, values: Floats, index: Sequence[str] | None, memory: Memory) -> tuple[Judged, Memory]:
        """Judge the periods that follow those in `memory`, each from the ones before it alone.

        Parameters
        ----------
        values : Periods × the model's series, with NaN for gaps.
        index : The periods' labels, which give their time of day.
        memory : From `learn`, or from the call before.
        """
        return self.watch(values, index, memory)[:2]

    def watch(self, values: Floats, index: Sequence[str] | None, memory: Memory) -> Watched:
        """As `judge`, with each series' part in it."""
        slots, session = self._slots(index, len(values), memory)
        parts, series = [], memory.series
        standardized, volatility = np.empty((2, *values.shape))
        for part, moves, expected, series in _standardized(self.standardizer, values, slots, memory.series):  # noqa: B007
            parts.append(_measure(self.kinds, self.membership, moves))
            standardized[part], volatility[part] = moves.standardized, expected
        standardized[np.isnan(values)] = np.nan
        judged, memory = self._judge(_joined(parts), slots, memory._replace(series=series, session=session))
        goes_on = np.zeros(len(values), dtype=bool)
        if self.horizon.length > 1:
            goes_on, told = self.horizon.once_in_turn(
                judged.surprises, judged.evidence, self.evidence.total, self.rarity, memory.recent.told
            )
            judged.evidence[goes_on] = self.horizon.ceiling
            memory = memory._replace(recent=memory.recent._replace(told=told))
        return Watched(judged, memory, standardized, volatility, goes_on)

    def split(self, values: Floats, index: Sequence[str] | None, memory: Memory, rows: Ints) -> Split:
        """The common part and the standardized move of each series in some `rows` of the periods given."""
        common, standardized, unexpected = np.full((3, len(rows), values.shape[1]), np.nan)
        for places, (sizes, observed), volatility in self._moves_in(rows, values, index, memory):
            scores = self.kinds.scores(cap_largest(sizes), observed)[0]
            common[places] = scores @ self.kinds.loadings * volatility * observed
            standardized[places], unexpected[places] = sizes, sizes * volatility
        gaps = np.isnan(values[rows])
        common[gaps] = standardized[gaps] = np.nan
        return Split(common, standardized, values[rows] - unexpected)

    def volatility(self, values: Floats, index: Sequence[str] | None, rows: Ints) -> Floats:
        """What was expected of each series in some `rows` of the fitted periods. It is zero where none was seen."""
        found = np.zeros((len(rows), values.shape[1]))
        for places, moves, volatility in self._moves_in(rows, values, index, self.start):
            found[places] = volatility * moves.observed
        return found

    def causes(self, judged: Judged) -> Causes:
        """The factors that more likely than not hold a shock, or else the likeliest; and the strongest of them."""
        odds, k = self.evidence.log_odds(judged.surprises), self.n_factors
        active = (odds > 0) | (odds == odds.max(1, keepdims=True))
        strengths = np.where(active, judged.strengths, -1)[:, :-1]
        factor = np.where(active[:, :k].any(1), strengths[:, :k].argmax(1), -1)
        return Causes(active[:, :k], factor, np.maximum(strengths.argmax(1) - k, -1))

    def q_values(self, judged: Judged) -> Floats:
        """Each period's q-value against normal surprises in all columns together; NaN where it was not judged.

        A surprise is measured in an estimated volatility, so its law is Student's t. Šidák's rule joins the
        columns, and Benjamini and Hochberg's the periods.
        """
        periods = 1 / (
            1 / self.evidence.expectation.volatility.effective_periods + 1 / len(self.rarity.ordered)
        )
        least = 2 * scipy.special.stdtr(_ABSOLUTE_EFFICIENCY * periods, -np.abs(judged.surprises).max(1))
        p_values = -np.expm1(judged.surprises.shape[1] * np.log1p(-np.minimum(least, 0.999)))
        return benjamini_hochberg(np.where(np.isnan(judged.evidence), np.nan, p_values))

    def unclipped(self, learnt: "Learnt", index: Sequence[str] | None) -> Judged:
        """The fitted periods for `q_values`. A horizon's sums are clipped, and so could never be beyond chance."""
        if self.horizon.length == 1:
            return learnt.judged
        measures = _measure_all(self.kinds, self.membership, learnt.moves)
        slots = self._slots(index, len(measures.values), self.start)[0]
        surprises = self.evidence.surprises(measures, slots, self.evidence.expectation.start)[0]
        return learnt.judged._replace(surprises=self.horizon.plain_sums(surprises)[:, :-1])

    def _moves_in(
        self, rows: Ints, values: Floats, index: Sequence[str] | None, memory: Memory
    ) -> Iterator[tuple[Ints, StandardizedMoves, Floats]]:
        """For each block of periods that has any of the `rows`: their places among those, moves and volatilities."""
        earlier, slots = values[: rows.max(initial=0) + 1], self._slots(index, len(values), memory)[0]
        for part, moves, volatility, _ in _standardized(self.standardizer, earlier, slots, memory.series):
            if len(places := np.flatnonzero((rows >= part.start) & (rows < part.stop))):
                within = rows[places] - part.start
                yield (
                    places,
                    StandardizedMoves(moves.standardized[within], moves.observed[within]),
                    volatility[within],
                )

    def _slots(self, index: Sequence[str] | None, n_periods: int, memory: Memory) -> tuple[Ints, Session]:
        return slots_of(index, n_periods, self.times_of_day, self.opening, memory.session)

    def _judge(self, measures: Measures, slots: Ints, memory: Memory) -> tuple[Judged, Memory]:
        surprises, remembered = self.evidence.surprises(measures, slots, memory.measures)
        strengths, recent = np.abs(surprises) * measures.visible, memory.recent
        if self.horizon.length > 1:
            surprises[:, -1] = 0  # series that scatter do not slide
            surprises, strengths, recent = self.horizon.sums(surprises, measures.visible, recent)
        evidence = np.where(measures.seen[:, -1] > 0, self.evidence.total(surprises), np.nan)
        judged = Judged(measures.values[:, : self.n_factors], surprises, strengths, evidence)
        return judged, memory._replace(measures=remembered, recent=recent)


def check_size(n_periods: int, n_series: int, horizon: int = 1) -> None:
    """Raise `FitError` if so few periods or series cannot teach what an ordinary period is."""
    if n_periods < MIN_PERIODS:
        raise FitError(
            "too_few_periods",
            f"Method 'surprise' learns each series' volatility, and needs at least {MIN_PERIODS} periods with "
            f"{MIN_SERIES} or more series observed. This panel has {n_periods}. Send a longer one, "
            "or use method 'paper'.",
        )
    if n_periods < MIN_HORIZONS * horizon:
        raise FitError(
            "too_few_periods",
            f"A horizon of {horizon} needs at least {MIN_HORIZONS * horizon} periods to learn from, and there are "
            f"{n_periods}. Send a longer panel, or set horizon to {n_periods // MIN_HORIZONS} or less.",
        )
    if n_series < MIN_SERIES:
        raise FitError(
            "too_few_series",
            f"Method 'surprise' needs at least {MIN_SERIES} series that vary, since one series alone never makes a "
            f"shock. This panel has {n_series}. Send more series.",
        )


def learn(
    values: Floats,
    index: Sequence[str] | None = None,
    groups: Sequence[str | None] | None = None,
    n_factors: int | None = None,
    max_factors: int | None = None,
    prior_periods: int = 0,
    horizon: int = 1,
    alert_rate: float = 0.01,
) -> Learnt:
    """Fit the model to a panel.

    Parameters
    ----------
    values : Periods × series, with NaN for gaps. Every series must vary.
    index : The periods' labels, which give their time of day.
    groups : Each series' group, or None.
    n_factors, max_factors : The number of kinds of shock, or the most that may be counted.
    prior_periods : As for `Volatility.fit`.
    horizon, alert_rate : How many periods are judged together; and then, on what share of them a slide is a shock.
    """
    check_size(*values.shape)
    times_of_day, opening = usual_times(index)
    slots, session = slots_of(index, len(values), times_of_day, opening, Session())
    standardizer = Standardizer.fit(values, slots, prior_periods)
    moves = StandardizedMoves(np.empty(values.shape), np.empty(values.shape, dtype=bool))
    series = standardizer.start
    for part, found, _, series in _standardized(standardizer, values, slots, standardizer.start):  # noqa: B007
        moves.standardized[part], moves.observed[part] = found
    check_size(int((tally(moves.observed, 1) >= MIN_SERIES).sum()), values.shape[1], horizon)

    kinds = Kinds.fit(moves, n_factors, max_factors)
    names, membership = number_groups(groups or [None] * values.shape[1])
    measures = _measure_all(kinds, membership, moves)
    group_sizes = np.bincount(membership[membership >= 0])
    evidence = Evidence.fit(measures, slots, kinds.variances, group_sizes, prior_periods, of_sums=horizon > 1)
    model = SurpriseModel(
        standardizer, kinds, evidence, Rarity(np.empty(0)), membership, names, times_of_day, opening=opening
    )
    if horizon > 1:
        surprises = evidence.surprises(measures, slots, evidence.expectation.start)[0]
        model = replace(model, horizon=Horizon.fit(horizon, surprises, measures.seen[:, -1] > 0, alert_rate))
    judged, memory = model._judge(measures, slots, model.start._replace(series=series, session=session))
    rows = np.flatnonzero(~np.isnan(judged.evidence))
    judged.evidence[rows[: burn_in(len(rows))]] = np.nan
    if horizon > 1:
        ceiling, is_shock, told = model.horizon.once_in_sample(
            judged.surprises, judged.evidence, evidence.total
        )
        np.minimum(judged.evidence, ceiling, out=judged.evidence, where=~is_shock)
        model = replace(model, horizon=replace(model.horizon, ceiling=ceiling))
        memory = memory._replace(recent=memory.recent._replace(told=told))
    rarity = Rarity(np.sort(judged.evidence[~np.isnan(judged.evidence)]))
    return Learnt(replace(model, rarity=rarity), judged, moves, memory)


def _parts(values: Floats) -> list[slice]:
    """Blocks of periods small enough for the processor's cache."""
    return blocks(len(values), min(values.shape[1], 2**11), 2**16)


def _standardized(
    standardizer: Standardizer, values: Floats, slots: Ints, memory: SeriesMemory
) -> Iterator[tuple[slice, StandardizedMoves, Floats, SeriesMemory]]:
    for part in _parts(values):
        moves, volatility, memory = standardizer.apply(values[part], slots[part], memory)
        yield part, moves, volatility, memory


def _measure_all(kinds: Kinds, membership: Ints, moves: StandardizedMoves) -> Measures:
    parts = (
        StandardizedMoves(moves.standardized[part], moves.observed[part])
        for part in _parts(moves.standardized)
    )
    return _joined([_measure(kinds, membership, part) for part in parts])


def _measure(kinds: Kinds, membership: Ints, moves: StandardizedMoves) -> Measures:
    capped, observed = cap_largest(moves.standardized), moves.observed
    scores, seen = kinds.scores(capped, observed)
    counts, residuals = tally(observed, 1)[:, None], scores @ kinds.loadings
    np.abs(np.subtract(capped, residuals, out=residuals), out=residuals)
    spread = divide(fill(residuals, ~observed, 0).sum(1, keepdims=True), counts)
    columns = [
        (scores, seen, kinds.own_moves(capped, observed)),
        (spread, counts / observed.shape[1], spread),
    ]
    if membership.max() >= 0:
        first, grouped = kinds.loadings[0], membership >= 0
        medians, share = group_moves(capped - scores[:, :1] * first, observed, membership)
        exposures = np.bincount(membership[grouped], first[grouped]) / np.bincount(membership[grouped])
        common = scores[:, :1] * exposures
        # In a crash some group always strays from the rest. It can lead only by moving further than the crash.
        columns.insert(1, (medians, share, (medians + common) * (np.abs(medians) > np.abs(common))))
    values, seen, own = (np.hstack(parts) for parts in zip(*columns, strict=True))
    visible = divide(own * np.sign(values), np.abs(values)).clip(_LEAST_VISIBLE, 1)
    visible[:, 0] = 1
    return Measures(values, seen * (counts >= MIN_SERIES), visible)


def _joined(parts: list[Measures]) -> Measures:
    return Measures(*(np.vstack(one) for one in zip(*parts, strict=True)))
