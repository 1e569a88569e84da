"""A monitor's portfolios: which weights are held when, their moves, and their risk in the next period.

Weights are part of the past, as rows are: a replay must use those that were held at the time. So the settings list
every `Holding`, and the state has a `Book` for each one that is in force.
"""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypedDict

import numpy as np

from sparse_apca.analysis import weights as weighting
from sparse_apca.core.numerics.arrays import Bools, Floats, Ints, zero_filled
from sparse_apca.core.portfolio.risk import MIN_MOVES, Risk, RiskForecast
from sparse_apca.core.surprise.storing import put_together, take_apart
from sparse_apca.errors import InputError, NotFoundError
from sparse_apca.monitor.feed import Feed, Moved, Taken
from sparse_apca.monitor.rows import columns_of
from sparse_apca.panel.names import Aliases, match_names
from sparse_apca.panel.panel import Panel, Stored
from sparse_apca.schema.fields import FitWarning
from sparse_apca.schema.monitors import Verdict
from sparse_apca.schema.portfolios import PortfolioOutlook, PortfolioVerdict, RiskShare
from sparse_apca.schema.requests import MOST_PORTFOLIOS
from sparse_apca.schema.units import Units, move_text

MOST_PAST_WEIGHTS = 20_000
"""Older replaced weights are forgotten, so that the state stays small. Those of the back-test never are."""


class Holding(TypedDict):
    """A portfolio's weights, from the position `since` up to but without `until`."""

    number: int
    name: str
    weights: dict[str, float]
    since: int
    until: int | None


def in_force(holdings: Sequence[Holding], position: int | None = None) -> list[Holding]:
    """Those that are held at a position, or else from now on, by name."""

    def is_held(one: Holding) -> bool:
        if position is None:
            return one["until"] is None
        return one["since"] <= position and (one["until"] is None or position < one["until"])

    return sorted(filter(is_held, holdings), key=lambda one: one["name"])


def current_weights(holdings: Sequence[Holding]) -> dict[str, dict[str, float]]:
    """Each portfolio's latest weights."""
    return {one["name"]: dict(one["weights"]) for one in in_force(holdings)}


def next_change(holdings: Sequence[Holding], position: int, latest: int) -> int:
    """The next position at which other weights are held, or `latest` if that comes first."""
    changes = (at for one in holdings for at in (one["since"], one["until"]) if at is not None)
    return min([latest, *(at for at in changes if at > position)])


def with_weights(
    holdings: Sequence[Holding], name: str, weights: Mapping[str, float] | None, position: int
) -> list[Holding]:
    """The holdings once the portfolio `name` has these weights from a position on. None removes it."""
    current = current_weights(holdings)
    if weights is None and name not in current:
        detail = f"The monitor has no portfolio {name[:100]}. It has: {', '.join(current) or 'none'}."
        raise NotFoundError("portfolio_not_found", detail)
    if name not in current and len(current) >= MOST_PORTFOLIOS:
        raise InputError(
            "invalid_request", f"A monitor takes {MOST_PORTFOLIOS} portfolios. Remove one first."
        )
    if weights == current.get(name):
        return list(holdings)
    changed = [one.copy() for one in holdings]
    for one in in_force(changed):
        if one["name"] == name:
            one["until"] = position
    if weights is not None:
        # The number outlives a holding that is forgotten, so no stored book can be taken for a later one's.
        number = 1 + max((one["number"] for one in changed), default=0)
        changed.append(Holding(number=number, name=name, weights=dict(weights), since=position, until=None))
    room, kept = MOST_PAST_WEIGHTS, list[Holding]()
    for one in reversed(changed):
        is_past = one["until"] is not None and one["since"] > 0 and bool(kept)
        room -= is_past * max(len(one["weights"]), 20)
        if not is_past or (room >= 0 and one["since"] != one["until"]):
            kept.append(one)
    return kept[::-1]


def moved_along(holdings: Sequence[Holding], before: Sequence[str], after: Sequence[str]) -> list[Holding]:
    """The holdings once periods were put in or taken out. Each still starts after the same period."""
    place_of = {label: at for at, label in enumerate(after)}
    kept = [at for at, label in enumerate(before) if label in place_of]

    def shifted(position: int) -> int:
        n_earlier = bisect_left(kept, position)
        return place_of[before[kept[n_earlier - 1]]] + 1 if n_earlier else 0

    return [
        {**one, "since": shifted(one["since"]), "until": one["until"] and shifted(one["until"])}
        for one in holdings
    ]


def checked_weights(
    name: str, weights: Mapping[str, float], series: list[str], aliases: Aliases
) -> list[FitWarning]:
    """Warn of weight on names that the monitor's `series` lack. Raises `InputError` if it all is."""
    placed, warnings = weighting.matched(list(weights), np.array([list(weights.values())]), series, aliases)
    weighting.require_a_match(list(weights), placed, series)
    return [FitWarning(code=one.code, message=f"Portfolio {name}: {one.message}") for one in warnings]


class Book(NamedTuple):
    """A holding, among the series of one model. The names of the fields are the stored format."""

    number: int
    name: str
    columns: Ints
    weights: Floats
    unit: str
    risk: Risk
    announced: Floats | None = None
    """The forecast from before a refit. The outlook has shown it, so the next period is held to it."""

    @property
    def forecast(self) -> RiskForecast | None:
        """For the next period. None if the book had too few moves."""
        return self.risk.forecast if self.announced is None else RiskForecast(*self.announced.tolist())

    @classmethod
    def learn(cls, holding: Holding, feed: Feed, units: Units, aliases: Aliases, past: Floats) -> "Book":
        """`past` has the moves of the feed's series. A level has no move to add up, so its weight is left out."""
        positions, levels = match_names(holding["weights"], feed.series, aliases), set(units.levels)
        held = {
            at: holding["weights"][name]
            for name, at in sorted(positions.items(), key=lambda pair: pair[1])
            if holding["weights"][name] and feed.series[at] not in levels
        }
        columns, weights = (
            np.array(list(held), dtype=np.intp),
            np.array(list(held.values()), dtype=np.float64),
        )
        unit = weighting.unit_of({feed.series[at]: weight for at, weight in held.items()}, units)
        risk = Risk.learn(past.take(columns, axis=1) * weights)
        return cls(holding["number"], holding["name"], columns, weights, unit, risk)

    def advance(self, moves: Floats, teaches: Bools) -> tuple[list[PortfolioVerdict], "Book"]:
        """A verdict on each row of `moves`, and the book after them."""
        parts = moves.take(self.columns, axis=1) * self.weights
        bounds, risk = self.risk.advance(parts * teaches[:, None])
        if self.announced is not None:
            bounds[0] = RiskForecast(*self.announced).value_at_risk
        verdicts: list[PortfolioVerdict] = []
        if not len(self.columns):  # a move of zero would be false
            return verdicts, self
        for move, bound in zip(map(_rounded, parts.sum(1).tolist()), bounds.tolist(), strict=True):
            limit = None if np.isnan(bound) else _rounded(bound)
            shown = {"move": move_text(move, self.unit), "value_at_risk": self._size(limit)}
            breach = limit is not None and move < -limit
            verdicts.append(PortfolioVerdict(move=move, value_at_risk=limit, breach=breach, shown=shown))
        return verdicts, self._replace(risk=risk, announced=None)

    def outlook(self, holding: Holding, feed: Feed, units: Units, aliases: Aliases) -> PortfolioOutlook:
        """Its risk in the next period, and what its figures leave out."""
        forecast, shares = self.forecast, self.risk.shares
        names = "volatility", "value_at_risk", "expected_shortfall"
        figures = {name: forecast and _rounded(getattr(forecast, name)) for name in names}
        held = [feed.series[at] for at in self.columns]
        largest = np.argsort(-shares, kind="stable")[: weighting.N_CONTRIBUTORS]
        return PortfolioOutlook(
            **figures,
            contributors=[
                RiskShare(series=held[at], share=_rounded(shares[at])) for at in largest if shares[at]
            ],
            warnings=list(self._doubts(holding["weights"], feed, units, aliases)),
            notes=list(weighting.meanings(held, units)),
            shown={name: self._size(figure) for name, figure in figures.items()},
        )

    def _size(self, figure: float | None) -> str:
        return "" if figure is None else move_text(figure, self.unit).removeprefix("+")

    def _doubts(
        self, given: Mapping[str, float], feed: Feed, units: Units, aliases: Aliases
    ) -> Iterator[FitWarning]:
        names, weights = list(given), np.array([list(given.values())])
        positions = match_names(names, feed.series, aliases)
        columns = np.array([positions.get(name, -1) for name in names])
        is_known, is_level = columns >= 0, np.isin(feed.series, units.levels)[columns]
        for code, which, message in (
            (
                "unknown_weights",
                ~is_known,
                "Not in the model, so left out: {}. Check the names. A new series joins at a refit.",
            ),
            (
                "looks_like_levels",
                is_known & is_level,
                "These are levels, with no move to add up, so left out: {}. Create the monitor with a transform.",
            ),
            (
                "unknown_moves",
                is_known & ~feed.is_live[columns],
                "These series have ended, and count as unmoved: {}. Replace the weights.",
            ),
        ):
            yield from weighting.doubt(code, message, names, weights, which)
        if self.forecast is None and len(self.columns):
            message = (
                f"The portfolio's risk is known from the first refit after it has had {MIN_MOVES} moves."
            )
            yield FitWarning(code="no_model", message=message)


def learn_books(
    holdings: Sequence[Holding],
    known: Sequence[Book],
    feed: Feed,
    units: Units,
    aliases: Aliases,
    window: Feed,
    moved: Moved,
) -> tuple[Book, ...]:
    """A book for each holding: the `known` one, or one learnt from the rows that the feed `window` has `moved`."""
    books = {book.number: book for book in known}
    if new := [one for one in holdings if one["number"] not in books]:
        moves, teaches = _moves_of(moved, window)
        past = zero_filled(
            columns_of(Panel([""] * len(moves), window.series, moves * teaches[:, None]), feed.series)
        )
        books |= {one["number"]: Book.learn(one, feed, units, aliases, past) for one in new}
    return tuple(books[one["number"]] for one in holdings)


def as_announced(books: Sequence[Book], before: Sequence[Book]) -> tuple[Book, ...]:
    """Refitted books that keep, for one period, the forecasts of those `before` them."""
    earlier = {one.number: np.array(one.forecast) for one in before if one.forecast}
    return tuple(one._replace(announced=earlier.get(one.number)) for one in books)


def advance_books(
    books: Sequence[Book], feed: Feed, taken: Taken, verdicts: list[Verdict]
) -> tuple[Book, ...]:
    """Give the verdicts on the `taken` rows their portfolios, and return the books after them."""
    if not books:
        return ()
    (moves, teaches), after = _moves_of(taken.moved, feed), []
    for book in books:
        found, book = book.advance(moves, teaches & ~taken.is_doubted)
        for verdict, one in zip(verdicts, found, strict=False):
            verdict.portfolios[book.name] = one
        after.append(book)
    return tuple(after)


def outlooks(
    holdings: Sequence[Holding], books: Sequence[Book], feed: Feed, units: Units, aliases: Aliases
) -> dict[str, PortfolioOutlook]:
    """Each book's risk in the next period."""
    held = {one["number"]: one for one in holdings}
    return {
        one.name: one.outlook(held[one.number], feed, units, aliases) for one in books if one.number in held
    }


def _moves_of(moved: Moved, feed: Feed) -> tuple[Floats, Bools]:
    """Some rows' moves as a portfolio adds them up, and which rows are whole enough to teach its risk."""
    moves = zero_filled(weighting.simple_moves(moved.shown.moves, feed.changes.codes))
    return moves, ~np.isnan(np.fmax.reduce(moved.to_judge, axis=1))


def stored_books(books: Sequence[Book]) -> Stored:
    """The books as fields and arrays, which `books_from` turns back into them."""
    fields: dict[str, Any] = {"books": len(books)}
    arrays: dict[str, np.ndarray] = {}
    for at, book in enumerate(books):
        more_fields, more_arrays = take_apart(book, f"books.{at}")
        fields |= more_fields
        arrays |= more_arrays
    return fields, arrays


def books_from(leaves: Mapping[str, Any]) -> tuple[Book, ...]:
    return tuple(put_together(Book, leaves, f"books.{at}") for at in range(leaves.get("books", 0)))


def _rounded(figure: float) -> float:
    """The last bits of a sum depend on how many rows came at once, and verdicts must not."""
    return float(f"{figure:.12g}")
