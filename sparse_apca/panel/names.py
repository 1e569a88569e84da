"""Finds series by name."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence

Aliases = Mapping[str, Sequence[str]]


def match_names(names: Iterable[str], series: list[str], aliases: Aliases | None = None) -> dict[str, int]:
    """The position in `series` of each name that has one. No series is matched twice.

    Case and outer spaces matter only where they tell series apart. A series' own name comes before any alias,
    and an alias that two series share matches neither.

    Parameters
    ----------
    names : The names to look for.
    series : The panel's series.
    aliases : Other names of those series, as in `Panel.aliases`.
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
