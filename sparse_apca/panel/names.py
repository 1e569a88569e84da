"""Finds series by name."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TypeVar

from sparse_apca.core.diagnostics.warnings import name_some
from sparse_apca.errors import InputError

T = TypeVar("T")
Aliases = Mapping[str, Sequence[str]]


def match_names(names: Iterable[str], series: list[str], aliases: Aliases | None = None) -> dict[str, int]:
    """The position in `series` of each name that has one. No series is matched twice.

    Case and outer spaces matter only where they tell series apart. A series' own name comes before any alias,
    and an alias that two series share matches neither.
    """
    names, exact = list(names), {name: position for position, name in enumerate(series)}
    found = {name: exact[name] for name in names if name in exact}
    others = [
        (alias, exact[name]) for name, known in (aliases or {}).items() if name in exact for alias in known
    ]
    taken = set(found.values())
    _match_more(names, [pair for pair in exact.items() if pair[1] not in taken], _folded, found)
    _match_more(names, others, str, found)
    _match_more(names, others, _folded, found)
    return found


def for_each_series(
    given: Mapping[str, T], series: list[str], aliases: Aliases, groups: Sequence[str | None] | None
) -> list[T | None]:
    """What a request's mapping gives each series: its own entry, or else its group's, or else that of `*`."""
    found = [given.get(group or "*", given.get("*")) for group in groups or [None] * len(series)]
    for name, at in match_names(given, series, aliases).items():
        found[at] = given[name]
    return found


def require_known(
    field: str, given: Iterable[str], series: list[str], aliases: Aliases, groups: Iterable[str | None] | None
) -> None:
    """Raise `InputError` if the mapping in a request's `field` has a key that `for_each_series` would pass over."""
    known = {"*", *match_names(given, series, aliases), *(groups or ())}
    if unknown := [name for name in given if name not in known]:
        raise InputError(
            "invalid_request",
            f"{field} names what is neither a series nor a group: {name_some(unknown)}. "
            "Check the names, and use '*' for all the rest.",
        )


def _folded(name: str) -> str:
    return name.strip().casefold()


def _match_more(
    names: list[str], known: Iterable[tuple[str, int]], key: Callable[[str], str], found: dict[str, int]
) -> None:
    """Add to `found` each name whose key belongs to exactly one series, if that series is still free."""
    taken, candidates = set(found.values()), defaultdict(set)
    for name, position in known:
        candidates[key(name)].add(position)
    for name in names:
        if name not in found and len(positions := candidates[key(name)]) == 1 and not positions & taken:
            found[name] = min(positions)
            taken.add(found[name])
