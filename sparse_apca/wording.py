"""Counts, shares, rarities and warnings in running text. `schema/units.py` writes moves."""

from collections.abc import Iterable, Sequence

from sparse_apca.panel.periods import DAY, Calendar
from sparse_apca.warnings import Doubt

RAREST = 1e-6
"""A fitted tail cannot tell rarities below this apart."""
_STEPS = ("day", 1, 1), ("week", 7, 7), ("month", 27, 33), ("quarter", 86, 95), ("year", 360, 370)


def counted(count: int, noun: str) -> str:
    """The `count` with its `noun`: 1 day, 3,273 days."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def percent(share: float) -> str:
    """A `share` in percent, with at most one decimal."""
    return "under 0.1%" if 0 < share < 0.0005 else f"{100 * share:.1f}".removesuffix(".0") + "%"


def signed(value: float) -> str:
    """A `value` with its sign and two decimals."""
    return f"{value:+.2f}"


def clipped(text: str, length: int) -> str:
    """The `text`, cut to at most `length` characters."""
    return text if len(text) <= length else text[: length - 1].rstrip() + "…"


def listed(parts: Sequence[str]) -> str:
    """The `parts` as a phrase: A, B and C."""
    return f"{', '.join(parts[:-1])} and {parts[-1]}" if len(parts) > 1 else "".join(parts)


def one_in(rarity: float, step: str | None = None) -> str:
    """A rarity in words: 1 in 800, or 1 in 800 days if a period is called a `step`."""
    steps = f" {step}s" if step else ""
    if rarity < RAREST:
        return f"under 1 in a million{steps}"
    if rarity > 0.5:  # "1 in 1" would say nothing
        return f"{rarity:.0%} of {step or 'period'}s"
    return f"1 in {1 / rarity:,.0f}{steps}"


def chance(value: float) -> str:
    """A p-value or a q-value."""
    if value < 0.001:
        return "<0.001"
    return f"{value:.3f}" if value < 0.1 else f"{value:.2f}"


def warning_line(doubt: Doubt, word: str = "warning") -> str:
    """`warning (code): message`."""
    return f"{word} ({doubt.code}): {doubt.message}"


def printable(lines: Iterable[str]) -> str:
    """The `lines` as one text, without control characters: labels come from files, and must not drive a terminal."""
    return "\n".join("".join(filter(str.isprintable, line)) for line in lines)


def step_of(calendar: Calendar | None) -> str:
    """What one period of the `calendar` is: a day, a week, a month, a quarter, a year, or just a period."""
    return step_named(calendar.step / DAY if calendar else 0)


def step_named(days: float) -> str:
    """What a period is called if periods are so many `days` apart."""
    return next((name for name, least, most in _STEPS if least <= days <= most), "period")
