"""Matches a portfolio's weights to a panel's series, and says what a weight means there. Fits and monitors share it."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import compress

import numpy as np

from sparse_apca.core.diagnostics.warnings import name_some
from sparse_apca.core.numerics.arrays import Bools, Floats, divide
from sparse_apca.errors import InputError
from sparse_apca.panel.names import Aliases, match_names
from sparse_apca.panel.transforms import LOG_RETURNS
from sparse_apca.schema.fields import FitWarning
from sparse_apca.schema.units import Units
from sparse_apca.wording import listed, percent

N_CONTRIBUTORS = 5
_SHARES = "fraction", "relative", "percent"
_MONEY = 20  # a larger gross weight is money, or percentages, and no leverage


def matched(
    names: list[str], weights: Floats, series: list[str], aliases: Aliases
) -> tuple[Floats, list[FitWarning]]:
    """Weights (rows × `names`) as rows × `series`, and a warning of the weight on names that match none."""
    positions, placed = match_names(names, series, aliases), np.zeros((len(weights), len(series)))
    is_known = np.array([name in positions for name in names])
    placed[:, [positions[name] for name in compress(names, is_known)]] = weights[:, is_known]
    message = "Not among the series, so left out: {}. Check the names."
    return placed, list(doubt("unknown_weights", message, names, weights, ~is_known))


def require_a_match(names: list[str], placed: Floats, series: list[str]) -> None:
    """Raise `InputError` if `matched` placed no weight."""
    if not placed.any():
        raise InputError(
            "unknown_series",
            f"No weight is on a series of the panel. The weights name {name_some(names)}, and the panel has "
            f"{name_some(series)}. Check the names.",
        )


def doubt(code: str, message: str, names: list[str], weights: Floats, which: Bools) -> Iterator[FitWarning]:
    """A warning about the marked names, if they hold any weight. It says how much, at most, over the rows."""
    sizes = np.abs(weights)
    if (which := which & sizes.any(0)).any():
        share = percent(float(divide(sizes[:, which].sum(1), sizes.sum(1)).max()))
        held = f"{name_some(list(compress(names, which)))}, with {'up to ' * (len(weights) > 1)}{share}"
        yield FitWarning(code=code, message=message.format(f"{held} of the gross weight"))


def simple_moves(moves: Floats, codes: Sequence[int]) -> Floats:
    """The moves with log returns turned into simple ones, since only those add up over a portfolio."""
    is_log = np.equal(codes, LOG_RETURNS)
    return np.where(is_log, np.expm1(moves * is_log), moves) if is_log.any() else moves


def unit_of(weights: Mapping[str, float], units: Units) -> str:
    """The unit of a portfolio's move. With money or sensitivities for weights, it is a plain number."""
    unit = units.of_mean(weights)
    is_share = unit in _SHARES and sum(map(abs, weights.values())) <= _MONEY
    return unit if is_share else "number"


def meanings(held: list[str], units: Units) -> Iterator[str]:
    """What a weight means, for the `held` series whose moves are not returns."""
    if relative := [name for name in held if units.of(name) == "relative"]:
        yield (
            f"A move of {_named(relative)} is the value over what was expected, less one. So a weight is what "
            "the series is worth when it comes as expected, and the portfolio's move is the gap from that."
        )
    if levels := sorted(set(held) & set(units.levels)):
        yield (
            f"The values of {_named(levels)} are levels, so a move is the value less the one that was expected. "
            "For gains and losses on prices, use transform 'returns'."
        )
    if others := [name for name in held if units.of(name) not in _SHARES and name not in levels]:
        yield (
            f"The moves of {_named(others)} are not known to be returns. A weight on one is a sensitivity: the "
            "gain for a move of +1 in its own unit. For a bond held long, the weight on its yield is negative."
        )


def _named(series: list[str]) -> str:
    return listed(series) if len(series) <= N_CONTRIBUTORS else f"{len(series):,} held series"
