"""What happened on a period. Moves are in the `units` of the result."""

from typing import Literal

from pydantic import BaseModel

from sparse_apca.schema.fields import FitWarning, documented

Scope = Literal["system", "group", "single"]
Direction = Literal["up", "down"]
_VALUE = "The value that was seen. It is null unless the move is a gap from an expected value."
_EXPECTED = "The value that was expected. It is null wherever `value` is."
_GROUP_UNIT = "The unit that its series share, or else `usual`: multiples of each one's usual move."
_SHOWN = "Its numbers as text, ready to be printed, by the name of their field."
_MEAN = "The mean move of the observed series. If their units differ, each counts in its own usual moves."


class Leader(BaseModel):
    """A series that led a shock."""

    series: str = documented("The name of the series.", "APA")
    move: float = documented("Its move on that period, in its unit.", -0.118)
    value: float | None = documented(_VALUE, 3860, default=None)
    expected: float | None = documented(_EXPECTED, 18200, default=None)


class LoneMove(Leader):
    """An extreme move of one series, on a period when no other came near it."""

    period: str = documented("The label of the period.", "2021-12-21")
    standardized: float = documented(
        "The move as a multiple of the series' usual one over the whole panel.", 54.0
    )


class LeadingGroup(BaseModel):
    """A group of series that led a shock."""

    group: str = documented("The name of the group.", "Oil")
    move: float = documented("The mean move of its observed series, in `unit`.", -0.094)
    breadth: float = documented("The share of its observed series that moved unusually.", 0.9)
    unit: str | None = documented(_GROUP_UNIT, "fraction", default=None)


class ShockEvent(BaseModel):
    """One of the request's events that falls on a shock."""

    period: str = documented("The event's own date, as it was given.", "2014-11-28")
    category: str | None = documented("The event's category, as it was given.", "Oil")
    text: str | None = documented("The event's text, as it was given.", "OPEC keeps its output")


class ShockText(BaseModel):
    """A shock in the words of the summary and the report, ready to be printed."""

    when: str = documented("The period, or a slide's first and last.", "2014-11-28", default="")
    what: str = documented("Who moved, and which way.", "Oil down; Airlines up")
    kind: str = documented("Who moved.", "Oil")
    move: str = documented("The mean move. It is empty if the series' units differ.", "-0.40%")
    breadth: str = documented("The share of the series that moved unusually.", "8%")
    evidence: str = documented("The rarity, or else the q-value, or else nothing.", "1 in 800")
    leaders: str = documented("The first leaders, with their moves.", "APA -11.80%, XOM -4.17%")
    events: str = documented("The events of that period.", "OPEC keeps its output")


class Shock(BaseModel):
    """A selected period, and what happened on it."""

    period: str = documented("The label of the period.", "2014-11-28")
    start: str | None = documented(
        "The first period of its horizon, over which its moves are summed. With no horizon it is `period`. It is "
        "null in a shock that an earlier release stored.",
        "2014-11-28",
        default=None,
    )
    factor: int | None = documented("The factor that led, counted from 1. It is null if none did.", 1)
    label: str | None = documented(
        "Who moved on this period: the groups or the series that went in its `direction`, after `Broad, led by` "
        "if most series did. It is null if none moved clearly.",
        "Oil",
        default=None,
    )
    against: str | None = documented("Who clearly went the other way, if any did.", "Airlines", default=None)
    direction: Direction = documented("Which way those that the label names moved.", "down")
    scope: Scope = documented(
        "Whether the whole system moved, a group of series, or a single series.", "group"
    )
    move: float = documented(_MEAN, -0.004)
    breadth: float = documented("The share of the observed series that moved unusually.", 0.08)
    n_moved: int = documented("How many series moved unusually.", 26)
    n_observed: int = documented("How many series have a value on this period.", 326)
    leaders: list[Leader] = documented(
        "The series that moved most unusually in that direction, the foremost first, and any other that stood out.",
        [{"series": "APA", "move": -0.118}],
    )
    groups: list[LeadingGroup] = documented(
        "The groups that led, the foremost first, and last the one that `against` names. "
        "It is empty unless the request has groups.",
        [{"group": "Oil", "move": -0.094, "breadth": 0.9}],
        default=[],
    )
    events: list[ShockEvent] = documented(
        "The first few of the request's events that fall on this period.", [], default=[]
    )
    episode: int = documented("Nearby shocks share this number, which counts from 1 in time order.", 12)
    q_value: float | None = documented(
        "The lowest false discovery rate at which this period is a discovery, if the method gives one.",
        0.002,
        default=None,
    )
    rarity: float | None = documented(
        "The share of periods that are at least as surprising. Only method `surprise` gives it.",
        0.001,
        default=None,
    )
    rarity_extended: bool = documented(
        "True if a new period is more surprising than any that was fitted, so that its rarity is extended "
        "past the sample by a fitted tail.",
        False,
        default=False,
    )
    shown: ShockText | None = documented(
        "The same in words. It is null in a result that an earlier release stored.", None, default=None
    )


class Shocks(BaseModel):
    """The short answer of a fit: its selected periods, and what happened on each."""

    items: list[Shock] = documented("The shocks, the most remarkable first.", [])
    n_shocks: int = documented("How many periods were selected. It can be more than are listed.", 33)
    lone_moves: list[LoneMove] = documented("As in the result.", [], default=[])
    labels: list[str | None] = documented("The label of each factor.", ["All series", "Oil"])
    warnings: list[FitWarning] = documented("The fit's warnings. Read these first.", [])


class SeriesMove(BaseModel):
    """One series' move on a period, split in two: move = common + own."""

    series: str = documented("The name of the series.", "APA")
    move: float | None = documented("Its move, in its unit. It is null for a gap.", -0.118)
    common: float | None = documented(
        "The part that the factors explain. It is null for a gap, and for a series that the fit left out.",
        -0.09,
    )
    own: float | None = documented(
        "The rest of its move, with its mean. It is null wherever `common` is.", -0.028
    )
    standardized: float | None = documented(
        "Its move as a multiple of its usual move, which decides whether it was unusual.", -6.2
    )
    group: str | None = documented("Its group, if the request gave it one.", "Oil")
    value: float | None = documented(_VALUE, 3860, default=None)
    expected: float | None = documented(_EXPECTED, 18200, default=None)
    shown: dict[str, str] = documented(_SHOWN, {"move": "-11.80%"}, default={})


class GroupMove(BaseModel):
    """The mean move of a group's observed series on a period, split in two: move = common + own."""

    group: str = documented("The name of the group.", "Oil")
    n_observed: int = documented("How many of its series have a value on this period.", 21)
    move: float = documented("Their mean move, in `unit`.", -0.094)
    common: float = documented("The part that the factors explain.", -0.08)
    own: float = documented("The rest of their mean move.", -0.014)
    breadth: float = documented("The share of them that moved unusually.", 0.9)
    unit: str | None = documented(_GROUP_UNIT, "fraction", default=None)
    shown: dict[str, str] = documented(_SHOWN, {"move": "-9.40%"}, default={})


class PeriodExplanation(BaseModel):
    """Any fitted period, series by series."""

    period: str = documented("The label of the period.", "2014-11-28")
    selected: bool = documented("Whether the fit selected this period.", True)
    move: float | None = documented(_MEAN, -0.004)
    breadth: float | None = documented("The share of the observed series that moved unusually.", 0.08)
    q_value: float | None = documented("The period's q-value, if it is among the fit's shocks.", 0.002)
    rarity: float | None = documented("The period's rarity. Only method `surprise` gives it.", 0.001)
    shock: Shock | None = documented(
        "What happened. It is null unless the period is among the fit's shocks.", None
    )
    series: list[SeriesMove] = documented("Every series of the fit, in the panel's order.", [])
    groups: list[GroupMove] | None = documented(
        "The same by group. It is null unless the request has groups.", None
    )
    shown: dict[str, str] = documented(_SHOWN, {"rarity": "1 in 1,000"}, default={})


class SeenAndExpected(BaseModel):
    """The values around a period, beside those that the baseline expected."""

    period: str = documented("The period in the middle.", "2011-02-02")
    series: str | None = documented("The series. Null for the total of all that have a value.", "Central")
    periods: list[str] = documented("The periods around it, in order.", ["2011-02-01", "2011-02-02"])
    seen: list[float | None] = documented("The value on each.", [17410, 3860])
    expected: list[float | None] = documented("What was expected on each.", [17900, 18200])
