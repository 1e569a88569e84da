"""The unit of each series' move, and the one way in which a move is written."""

import math
from collections.abc import Iterable

from pydantic import BaseModel

from sparse_apca.core.choices import RISE_FROM_NOTHING
from sparse_apca.schema.fields import documented

USUAL = "usual"
"""The unit of a mean over unlike series: each move counts as a multiple of its series' usual move."""
SHARES = "fraction", "relative"
"""The units in which 0.01 is written as 1%."""
_SUFFIXES = {"fraction": "%", "relative": "%", "percent": "%", "number": "", "own": "", USUAL: "× usual"}


class Units(BaseModel):
    """The unit of each series' move.

    `fraction` is a return or a growth rate, so 0.01 is 1%. `relative` is a value over the expected one, less one.
    `percent` is in percent already. `number` is a unit with no name, and `own` is one that no other series shares.
    Any other word, such as `bp`, is the caller's.
    """

    default: str = documented(
        "The unit of every series that `by_series` lacks.", "fraction", default="number"
    )
    by_series: dict[str, str] = documented("The units of the other series.", {"US10Y": "bp"}, default={})
    levels: list[str] = documented(
        "The series whose values are levels. Their move is the value less the one that was expected.",
        [],
        default=[],
    )

    @classmethod
    def of_transform(cls, transform: object, standardize: bool = False) -> "Units":
        """What the name of the transform alone tells, for a fit or a monitor that was stored without units."""
        if transform in ("returns", "log_returns"):
            return cls(default="fraction")
        return cls(default="own" if standardize or transform == "fred" else "number")

    def of(self, series: str) -> str:
        """The unit of one series."""
        return self.by_series.get(series, self.default)

    def of_mean(self, series: Iterable[str] | None = None) -> str:
        """The unit of the mean move of some series, or of all. It is `usual` unless they share one."""
        units = {self.default, *self.by_series.values()} if series is None else set(map(self.of, series))
        return units.pop() if len(units) == 1 and "own" not in units else USUAL

    @property
    def shared(self) -> bool:
        """Whether all series have one unit, so that the mean of their moves has it too."""
        return self.of_mean() != USUAL

    @property
    def are_shares(self) -> bool:
        """Whether 0.01 is written as 1% for every series."""
        return self.of_mean() in SHARES

    def move(self, value: float, series: str | None = None) -> str:
        """A move of one series, or else a mean move, with its sign: -4.40%, +1,280 or -12 bp."""
        return move_text(value, self.of_mean() if series is None else self.of(series))

    def size(self, value: float, series: str | None = None) -> str:
        """A move with no sign, as for a volatility."""
        return self.move(abs(value), series).removeprefix("+")


def move_text(value: float, unit: str = "number") -> str:
    """A move in a unit, with its sign. A move that is not zero never reads as zero."""
    size = abs(value) * (100 if unit in SHARES else 1)
    if unit in ("fraction", "percent") and 0.005 <= size < 1000:
        digits = f"{size:.2f}"
    elif unit in ("relative", USUAL) and 0.05 <= size < 1000:
        digits = f"{size:.1f}" if size < 9.95 else f"{size:.0f}"
    elif _SUFFIXES.get(unit) and size < 0.05:
        digits = number_text(float(f"{size:.1g}"))
    else:
        digits = number_text(size)
    sign = "-" if value < 0 else "+"
    if unit == "relative" and value == RISE_FROM_NOTHING:
        sign = "over +"
    return (sign if value else "") + digits + _SUFFIXES.get(unit, f" {unit}")


def number_text(value: float, digits: int = 3) -> str:
    """A number to so many digits, or whole if it has more: 0.0123, 12.3 or 12,346."""
    if value and not 1e-6 <= abs(value) < 1e15:
        return f"{value:.{digits - 1}e}"
    decimals = digits - 1 - math.floor(math.log10(abs(value))) if value else 0
    text = f"{value:,.{max(decimals, 0)}f}"
    return text.rstrip("0").removesuffix(".") if "." in text else text


def pair_text(first: float, second: float) -> tuple[str, str]:
    """Two numbers, such as what was expected and what was seen, with enough digits to show their difference."""
    gap, digits = abs(first - second), 3
    if gap:
        digits = min(max(math.ceil(math.log10(max(abs(first), abs(second)) / gap)) + 1, 3), 9)
    return number_text(first, digits), number_text(second, digits)
