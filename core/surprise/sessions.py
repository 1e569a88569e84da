"""Each bar's time of day, as its market's own clock shows it.

Bars that are stamped in UTC move by an hour when that clock changes. A session that opens exactly an hour from the
usual time is therefore read as if it had opened on time.
"""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sparse_apca.core.numerics.arrays import Ints

_HOUR, _DAY = 60, 24 * 60  # all times here are in minutes
_CLOSED = 4 * _HOUR  # a longer pause ends a session
_LEAST_COUNT = 5


class Session(NamedTuple):
    """Where the last period stood."""

    last: int = -(2**40)
    """Its time since 1970."""
    shift: int = 0
    """How much later than usual its session opened."""


def usual_times(index: Sequence[str] | None) -> tuple[list[str], int]:
    """The frequent times of day among labels such as 2024-01-02T09:30:00, and the usual opening or else −1."""
    opening = -1
    if max(map(len, index or ()), default=0) <= len("2024-01-02"):
        return [], opening
    if (
        len(index := [label for label in index or () if _has_time(label)])
        and (times := _minutes(index)) is not None
    ):
        opens = times[1:][np.diff(times) > _CLOSED] % _DAY
        counts = np.bincount(opens, minlength=1)
        if counts.max() >= max(_LEAST_COUNT, len(opens) / 3):
            opening = int(counts.argmax())
    counted = Counter(_times_of_day(index, opening, Session())[0])
    return sorted(time for time, count in counted.items() if count >= _LEAST_COUNT), opening


def slots_of(
    index: Sequence[str] | None, n_periods: int, times_of_day: list[str], opening: int, session: Session
) -> tuple[Ints, Session]:
    """Each period's place among the `times_of_day`, or −1; and the session after these periods."""
    if index is None or not times_of_day:
        return np.full(n_periods, -1), session
    places = {time: place for place, time in enumerate(times_of_day)}
    own, session = _times_of_day(index, opening, session)
    return np.array([places.get(time, -1) for time in own], dtype=np.intp), session


def _times_of_day(index: Sequence[str], opening: int, session: Session) -> tuple[list[str], Session]:
    if opening < 0 or not index or (times := _minutes(index)) is None:
        return [label[11:16] for label in index], session
    late = (times - opening + _HOUR) % _DAY - _HOUR
    tells = (np.diff(times, prepend=session.last) > _CLOSED) & np.isin(late, (-_HOUR, 0, _HOUR))
    shifts = np.r_[session.shift, late][np.maximum.accumulate(tells * np.arange(1, len(times) + 1))]
    own = [f"{time // _HOUR:02}:{time % _HOUR:02}" for time in ((times - shifts) % _DAY).tolist()]
    return own, Session(int(times[-1]), int(shifts[-1]))


def _has_time(label: str) -> bool:
    return label[10:11] in ("T", " ") and label[13:14] == ":"


def _minutes(index: Sequence[str]) -> Ints | None:
    try:
        return np.array([label[:16] for label in index], dtype="M8[m]").astype(np.int64)
    except ValueError:
        return None
