"""Notices a row that is dated far ahead. Once it is stored, every real period before it is refused."""

from collections.abc import Sequence

import numpy as np

from sparse_apca.errors import ConflictError
from sparse_apca.panel.periods import span
from worker.monitors.records import MonitorRecord

_FAR_STEPS = 10
_LONG_WEEKEND_DAYS = 5
_WRONG_YEAR_DAYS = 330


def refuse_far_ahead(labels: Sequence[str], monitor: MonitorRecord) -> None:
    """Raise `ConflictError` if a label lies far beyond both the monitor's last period and the label before it."""
    are_numbers = monitor.last_period.isdecimal()
    first, last = _place(monitor.first_period, are_numbers), _place(monitor.last_period, are_numbers)
    if first is None or last is None:
        return
    step = (last - first) / max(monitor.n_periods - 1, 1)
    far = _FAR_STEPS * step
    if not are_numbers:
        far = min(max(far, _LONG_WEEKEND_DAYS), step + _WRONG_YEAR_DAYS)
    before = monitor.last_period
    for label in labels:
        place = _place(label, are_numbers)
        if place is None or place <= last:
            continue
        if place - last > far:
            detail = (
                f"{label} comes long after {before}, so nothing was stored. Check it: once it is taken, the "
                "periods before it can only be added as corrections."
            )
            raise ConflictError("period_far_ahead", detail)
        last, before = place, label


def _place(label: str, is_number: bool) -> float | None:
    """A date in days, or a period's number."""
    if is_number:
        return float(label) if label.isdecimal() else None
    covered = span(label)
    return float(covered[0].astype("M8[s]").astype(np.int64)) / 86_400 if covered else None
