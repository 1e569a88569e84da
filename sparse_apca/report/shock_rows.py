"""Shocks in words: the rows of their table, for a fit and for a monitor."""

from collections.abc import Sequence
from typing import NamedTuple

from sparse_apca.analysis.columns import group_text, is_broad, leader_texts, other_side, shown
from sparse_apca.schema.shocks import Scope, Shock
from sparse_apca.schema.units import Units
from sparse_apca.wording import clipped, listed

SCOPES: dict[Scope, str] = {"system": "Whole system", "group": "Group of series", "single": "Single series"}


class ShockRow(NamedTuple):
    """A shock with its texts. `row` is its position in time, and `rank` is 1 for the most remarkable."""

    shock: Shock
    row: int
    rank: int
    kind: str
    scope: str
    """Who moved, and which way."""
    sureness: str
    """Its rarity, or else its q-value, or else its rank."""
    move: str
    group: str
    """The group that led, with its move."""
    leaders: list[str]
    events: str

    @property
    def led_by(self) -> str:
        """The leading series with their moves, as a phrase."""
        return listed(self.leaders)


def shock_rows(shocks: Sequence[Shock], index: Sequence[str], units: Units, step: str) -> list[ShockRow]:
    """Put shocks into words, and keep their order. If they have no rarity, the most remarkable must come first."""
    row_of = {period: row for row, period in enumerate(index)}
    ranked = sorted(range(len(shocks)), key=lambda at: shocks[at].rarity or 0)
    ranks = {at: rank for rank, at in enumerate(ranked, 1)}
    texts = [shown(shock, units, step) for shock in shocks]
    return [
        ShockRow(
            shock=shock,
            row=row_of[shock.period],
            rank=ranks[at],
            kind=text.kind,
            scope=_scope(shock),
            sureness=text.evidence or f"{ranks[at]:,}",
            move=text.move,
            group=_group(shock, units),
            leaders=leader_texts(shock.leaders, units),
            events=clipped(text.events, 600),
        )
        for at, (shock, text) in enumerate(zip(shocks, texts, strict=True))
    ]


def _scope(shock: Shock) -> str:
    text = f"{SCOPES[shock.scope]}, {shock.direction}"
    if shock.scope == "system" and shock.label and shock.against and not is_broad(shock):
        text = f"{SCOPES[shock.scope]}, in both directions: these {shock.direction}"
    return text + other_side(shock)


def _group(shock: Shock, units: Units) -> str:
    """A group's mean says little if a few of its series made the shock, or if everything moved."""
    if not shock.groups:
        return ""
    group = shock.groups[0]
    made_the_shock = shock.scope == "group" and group.breadth >= 0.5
    return group_text(group, units) if made_the_shock or group.group == shock.label else ""
