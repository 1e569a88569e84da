"""Finds series by name."""

from collections import defaultdict
from collections.abc import Iterable


def match_names(names: Iterable[str], series: list[str]) -> dict[str, int]:
    """The position of each name that has one. Case and outer spaces matter only where they tell series apart."""
    names, exact = list(names), {name: position for position, name in enumerate(series)}
    found = {name: exact[name] for name in names if name in exact}
    free = defaultdict(list)
    for name in exact.keys() - found.keys():
        free[name.strip().casefold()].append(exact[name])
    for name in names:
        if name not in found and len(candidates := free[name.strip().casefold()]) == 1:
            found[name] = candidates.pop()
    return found
