"""Keeps messages short, however large the panel."""

from collections.abc import Sequence

NAMES_SHOWN = 20


def name_some(names: Sequence[str]) -> str:
    """The first names, joined by commas, and how many more there are."""
    rest = f" and {len(names) - NAMES_SHOWN} more" if len(names) > NAMES_SHOWN else ""
    return ", ".join(names[:NAMES_SHOWN]) + rest
