"""A result's warnings as Python warnings, which `warnings.filterwarnings` can silence or turn into errors."""

import sys
import warnings
from collections.abc import Iterable
from types import FrameType
from typing import Protocol


class SparseAPCAWarning(UserWarning):
    """A reason to doubt a result. Every warning of the library derives from it.

    Its text starts with its code, so `warnings.filterwarnings("ignore", "thin_periods")` silences one kind.

    Parameters
    ----------
    message : What was seen, and the remedy.
    code : A stable name for the kind of warning.
    """

    def __init__(self, message: str, code: str = ""):
        super().__init__(message, code)
        self.message, self.code = message, code

    def __str__(self) -> str:
        return f"{self.code}: {self.message}" if self.code else self.message


class DataWarning(SparseAPCAWarning):
    """The panel may not be what the caller thinks: it looks like prices, or parts of it were left out."""


class NotSparseWarning(SparseAPCAWarning):
    """No period stands out, or the series share no factor. The selected periods may be noise."""


class ConvergenceWarning(SparseAPCAWarning):
    """A search stopped at its limit, and not at an answer."""


class ScoreWarning(SparseAPCAWarning):
    """The scores of new periods are in doubt."""


_CODES: dict[type[SparseAPCAWarning], str] = {
    NotSparseWarning: "not_sparse no_factor_structure empty_factor",
    ConvergenceWarning: "not_converged sparsity_at_boundary factor_count_cut_short",
    DataWarning: "looks_like_levels looks_seasonal holidays_unused unmatched_periods "
    "dominated_by_one_series thin_periods unordered_labels constant_series "
    "too_few_observations disjoint_series dropped_periods dropped_values higher_frequency lower_frequency "
    "mixed_panel mostly_empty loadings_unidentified ungrouped_series unmatched_events unmatched_groups "
    "single_series_period series_set_aside mixed_frequencies partial_file unknown_weights unknown_moves",
}
_CLASSES = {code: kind for kind, codes in _CODES.items() for code in codes.split()}


class Doubt(Protocol):
    """A warning as a result holds it."""

    @property
    def code(self) -> str:
        """A stable name for the kind of warning."""

    @property
    def message(self) -> str:
        """What was seen, and the remedy."""


def warn_of(doubts: Iterable[Doubt], kind: type[SparseAPCAWarning] | None = None) -> None:
    """Issue Python warnings that point at the caller's own line. Without a `kind`, each code decides its class."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").startswith("sparse_apca."):
        level, frame = level + 1, frame.f_back
    for doubt in doubts:
        category = kind or _CLASSES.get(doubt.code, SparseAPCAWarning)
        warnings.warn(category(doubt.message, doubt.code), stacklevel=level)
