"""A shock's columns and its text. Frames, CSV, the summary, the report and the page all take them from here."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from sparse_apca.analysis.factor_labels import BROAD_LABEL, LED_BY, brief
from sparse_apca.schema.results import FitResult
from sparse_apca.schema.shocks import (
    GroupMove,
    Leader,
    LeadingGroup,
    PeriodExplanation,
    SeriesMove,
    Shock,
    ShockText,
)
from sparse_apca.schema.units import USUAL, Units, move_text, pair_text
from sparse_apca.wording import chance, clipped, one_in

LEADERS_SHOWN = 3
_LONGEST_NAME = 80


class Column(NamedTuple):
    """A field of `Shock` as a column. One of type `list` holds names in a frame, and names with moves in CSV."""

    name: str
    type: type
    applies: Callable[[FitResult], bool] = lambda result: True


# A new column goes last, so that the positions in a CSV file never change.
COLUMNS = (
    Column("period", str),
    Column("factor", int),
    Column("direction", str),
    Column("scope", str),
    Column("move", float),
    Column("breadth", float),
    Column("n_moved", int),
    Column("n_observed", int),
    Column("episode", int),
    Column("q_value", float),
    Column("rarity", float, lambda result: result.offers.rarity),
    Column("label", str),
    Column("leaders", list),
    Column("groups", list, lambda result: result.groups is not None),
    Column("events", str, lambda result: result.events is not None),
    Column("against", str),
    Column("start", str, lambda result: result.horizon > 1),
)


def columns_of(result: FitResult) -> list[Column]:
    """The columns that a result's shocks have."""
    return [column for column in COLUMNS if column.applies(result)]


def cell(shock: Shock, name: str) -> object:
    """A shock's value in a column. Leaders and groups are lists of names."""
    if name in ("leaders", "groups"):
        return [one for one, _ in _movers(shock, name)]
    if name == "events":
        return _events(shock) or None
    return getattr(shock, name)


def csv_cell(shock: Shock, name: str) -> object:
    """A shock's value in a column of CSV, where leaders and groups are one text."""
    if name in ("leaders", "groups"):
        return csv_movers(_movers(shock, name))
    return cell(shock, name)


def csv_movers(movers: Iterable[tuple[str, float]]) -> str:
    """Names with their moves, as plain numbers that a program can read: `APA (-0.118); XOM (-0.04)`."""
    return "; ".join(f"{name} ({move:+.4g})" for name, move in movers)


def shown(shock: Shock, units: Units, step: str | None = None) -> ShockText:
    """A shock as people read it. `step` is what one period is called, for "1 in 800 days"."""
    kind = _kind(shock)
    evidence = "" if shock.q_value is None else chance(shock.q_value)
    return ShockText(
        when=f"{shock.start} to {shock.period}" if is_slide(shock) else shock.period,
        what=_what(shock, kind),
        kind=kind,
        move=units.move(shock.move) if units.shared else "",
        breadth=f"{shock.breadth:.0%}",
        evidence=evidence if shock.rarity is None else one_in(shock.rarity, step),
        leaders=", ".join(leader_texts(shock.leaders, units)),
        events=_events(shock),
    )


def with_text(shock: Shock, units: Units) -> Shock:
    """The shock with `shown` filled in, which one from an earlier release lacks."""
    return shock if shock.shown else shock.model_copy(update={"shown": shown(shock, units)})


def with_period_text(period: PeriodExplanation, units: Units) -> PeriodExplanation:
    """Fill in `shown` for an explained period, its series and its groups."""

    def moves(row: SeriesMove | GroupMove, unit: str) -> dict[str, str]:
        parts = {"move": row.move, "common": row.common, "own": row.own}
        return {name: move_text(part, unit) for name, part in parts.items() if part is not None}

    for one in period.series:
        one.shown = moves(one, units.of(one.series))
        if one.standardized is not None:
            one.shown["standardized"] = move_text(one.standardized, USUAL)
        if one.value is not None and one.expected is not None:
            one.shown["value"], one.shown["expected"] = pair_text(one.value, one.expected)
    for group in period.groups or ():
        group.shown = moves(group, group.unit or units.default) | {"breadth": f"{group.breadth:.0%}"}
    if period.move is not None and units.shared:
        period.shown["move"] = units.move(period.move)
    if period.breadth is not None:
        period.shown["breadth"] = f"{period.breadth:.0%}"
    if period.rarity is not None:
        period.shown["rarity"] = one_in(period.rarity)
    period.shock = period.shock and with_text(period.shock, units)
    return period


def leader_text(leader: Leader, units: Units) -> str:
    """`APA -11.80%`, or `Clark -79% (18,200 expected, 3,860 seen)`."""
    text = f"{clipped(leader.series, _LONGEST_NAME)} {units.move(leader.move, leader.series)}"
    if leader.value is None or leader.expected is None:
        return text
    return "{} ({} expected, {} seen)".format(text, *pair_text(leader.expected, leader.value))


def leader_texts(leaders: Sequence[Leader], units: Units) -> list[str]:
    """The few leaders that a line has room for. Only the first says what was expected and seen."""
    rest = [
        one.model_copy(update={"value": None}) if one.value is not None else one
        for one in leaders[1:LEADERS_SHOWN]
    ]
    return [leader_text(one, units) for one in [*leaders[:1], *rest]]


def group_text(group: LeadingGroup, units: Units) -> str:
    """`Oil -9.40%`."""
    return f"{clipped(group.group, _LONGEST_NAME)} {move_text(group.move, group.unit or units.default)}"


def other_side(shock: Shock) -> str:
    """`; Airlines up` if any went against the shock, and otherwise nothing."""
    if not shock.against:
        return ""
    return f"; {shock.against} {'down' if shock.direction == 'up' else 'up'}"


def is_slide(shock: Shock) -> bool:
    """Whether its moves are summed over several periods."""
    return shock.start not in (None, shock.period)


def is_broad(shock: Shock) -> bool:
    """Whether most series went one way."""
    return shock.scope == "system" and (shock.label or "").partition(LED_BY)[0] == BROAD_LABEL


def kinds_of(shocks: Sequence[Shock]) -> list[str]:
    """One word for each shock, to count them by: "Broad", or the name in its label that recurs most among them."""
    named = [_named(shock) for shock in shocks]
    counts = Counter(name for names in named for name in names)
    return [max(names, key=lambda name: (counts[name], name)) for names in named]


def _named(shock: Shock) -> list[str]:
    if is_broad(shock):
        return [BROAD_LABEL]
    if shock.scope == "single":
        return ["Single series"]
    if _has_plain_names(shock):
        return brief(_kind(shock)).split(", ")
    return [_kind(shock)]


def _has_plain_names(shock: Shock) -> bool:
    """Whether a comma in the label always parts two names."""
    return not any(", " in name for field in ("groups", "leaders") for name, _ in _movers(shock, field))


def _kind(shock: Shock) -> str:
    if shock.scope == "single" and shock.leaders:
        return f"{clipped(shock.leaders[0].series, _LONGEST_NAME)} alone"
    return shock.label or "No clear leader"


def _what(shock: Shock, kind: str) -> str:
    if is_broad(shock):
        way = "rise" if shock.direction == "up" else "fall"
        text = kind.replace(BROAD_LABEL, f"{BROAD_LABEL} {way}", 1)
    elif shock.label and shock.scope != "single":
        text = f"{kind} {shock.direction}"
    else:
        text = f"{kind}, {shock.direction}"
    return text + other_side(shock)


def _movers(shock: Shock, name: str) -> list[tuple[str, float]]:
    if name == "groups":
        return [(one.group, one.move) for one in shock.groups]
    return [(one.series, one.move) for one in shock.leaders]


def _events(shock: Shock) -> str:
    return "; ".join(dict.fromkeys(one.text or one.category or "Unnamed event" for one in shock.events))
