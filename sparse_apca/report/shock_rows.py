"""Shocks in words: the rows of their table, for a fit and for a monitor."""

from collections.abc import Sequence
from typing import NamedTuple

from sparse_apca.report.units import Units
from sparse_apca.report.wording import chance, clipped, listed, one_in
from sparse_apca.schema.shocks import Scope, Shock

SCOPES: dict[Scope, str] = {"system": "Whole system", "group": "Group of series", "single": "Single series"}
LEADERS_SHOWN = 3
NO_FACTOR = "No one factor"


class ShockRow(NamedTuple):
    """A shock with its texts. `row` is its position in time, and `rank` is 1 for the most remarkable."""

    shock: Shock
    row: int
    rank: int
    kind: str
    scope: str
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
    """Put shocks into words, and keep their order.

    Parameters
    ----------
    shocks : The shocks. If they have no rarity, the most remarkable must come first.
    index : The labels of all periods.
    units : How moves are written.
    step : What one period is called.
    """
    row_of = {period: row for row, period in enumerate(index)}
    ranked = sorted(range(len(shocks)), key=lambda at: shocks[at].rarity or 0)
    ranks = {at: rank for rank, at in enumerate(ranked, 1)}
    return [
        ShockRow(
            shock=shock,
            row=row_of[shock.period],
            rank=ranks[at],
            kind=_kind(shock),
            scope=SCOPES[shock.scope],
            sureness=_sureness(shock, ranks[at], step),
            move=units.move(shock.move),
            group=_group(shock, units),
            leaders=[
                f"{clipped(one.series, 40)} {units.move(one.move)}" for one in shock.leaders[:LEADERS_SHOWN]
            ],
            events=" · ".join(
                dict.fromkeys(
                    clipped(one.text or one.category or "Unnamed event", 200) for one in shock.events
                )
            ),
        )
        for at, shock in enumerate(shocks)
    ]


def _kind(shock: Shock) -> str:
    if shock.scope == "single" and shock.leaders:
        return f"{clipped(shock.leaders[0].series, 40)} alone"
    return clipped(shock.label or (f"Factor {shock.factor}" if shock.factor else NO_FACTOR), 120)


def _sureness(shock: Shock, rank: int, step: str) -> str:
    if shock.rarity is not None:
        return one_in(shock.rarity, step)
    return f"{rank:,}" if shock.q_value is None else chance(shock.q_value)


def _group(shock: Shock, units: Units) -> str:
    """A group's mean says little if a few of its series made the shock, or if everything moved."""
    if not shock.groups or (
        shock.groups[0].group != shock.label and (shock.scope != "group" or shock.groups[0].breadth < 0.5)
    ):
        return ""
    name, move = clipped(shock.groups[0].group, 40), shock.groups[0].move
    return f"{name} {units.move(move)}" if units.is_shared else name
