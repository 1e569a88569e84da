"""Whether labels that are not dates still show which way time runs."""

import re
from collections.abc import Iterator
from itertools import pairwise

from sparse_apca.core.result import Notice
from sparse_apca.panel.periods import YEAR

_NUMBER = re.compile(r"-?[0-9]{1,18}(\.[0-9]+)?")
_YEAR_FIRST = re.compile("[A-Za-z ]{0,3}" + YEAR)


def order_warning(index: list[str]) -> Iterator[Notice]:
    """`unordered_labels`, unless the labels plainly rise.

    Parameters
    ----------
    index : Labels that are not dates, of rows that are about to be turned into changes.
    """
    if not _are_rising(index):
        yield Notice(
            "unordered_labels",
            f"The labels were not understood as time, so each change runs down the rows, from {index[0]} to "
            f"{index[-1]}. If the newest period comes first, every fall is reported as a rise. Put the oldest "
            "first, or label the periods with dates such as 2024-01-31.",
        )


def _are_rising(index: list[str]) -> bool:
    """Rising numbers, and labels that rise and start with a year, show their order without being dates."""
    if all(map(_NUMBER.fullmatch, index)) and all(float(a) < float(b) for a, b in pairwise(index)):
        return True
    keys = [[int(digits[:18]) for digits in re.findall(r"[0-9]+", label)] for label in index]
    return all(map(_YEAR_FIRST.match, index)) and all(a < b for a, b in pairwise(keys))
