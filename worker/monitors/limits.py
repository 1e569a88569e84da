"""Holds monitors to the operator's limits."""

from sparse_apca.errors import InputError
from worker.settings import PREFIX, Settings

_SHORTER = "Create a monitor from a shorter history"


def require_within(settings: Settings, setting: str, count: int, what: str, remedy: str) -> None:
    """Raise `InputError` if a count is over the limit that `setting` names. `remedy` has no full stop."""
    if count > (limit := getattr(settings, setting)):
        raise InputError(
            "limit_exceeded",
            f"That would make {count:,} {what}, above the limit of {limit:,}. {remedy}, or ask the operator to "
            f"raise {PREFIX}{setting.upper()}.",
        )


def require_size(settings: Settings, n_periods: int, n_series: int) -> None:
    require_within(settings, "max_monitor_series", n_series, "series in one monitor", "Send fewer series")
    require_within(settings, "max_monitor_periods", n_periods, "periods in one monitor", _SHORTER)
    require_within(settings, "max_monitor_cells", n_periods * n_series, "cells in one monitor", _SHORTER)
