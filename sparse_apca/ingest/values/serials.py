"""Times written as counts: Excel's serial dates, and Unix time in any unit."""

import numpy as np
import polars as pl

from sparse_apca.ingest.reading import Reading
from sparse_apca.ingest.structure.grid import Floats, Ints
from sparse_apca.ingest.structure.vocabulary import names_time
from sparse_apca.ingest.values.dates import DAY, SECOND, Dates

_EXCEL_EPOCH = -25_569
_TICKS_PER_SECOND = (1, 10**3, 10**6, 10**9)
_USUAL_DAYS_APART = ((1, 4), (6, 8), (27, 34), (88, 95), (362, 368))


def serial_dates(labels: pl.Series, heading: str, reading: Reading) -> Dates | None:
    """The times that these numbers count, if the heading or their own steps say that they count time.

    Parameters
    ----------
    labels : The labels as typed.
    heading : The key of the column's name.
    reading : Takes a note of how they were read.
    """
    numbers = labels.cast(pl.Float64, strict=False).to_numpy()
    if not len(numbers) or not np.isfinite(numbers).all():
        return None
    # Below this range, Excel's days cannot be told from Stata's, R's or a plain count.
    if numbers.min() >= 10_000 and 25_000 <= numbers.max() < 73_000:
        moments = np.round((numbers + _EXCEL_EPOCH) * 86_400).astype(np.int64) * SECOND
        offsets = None
        what, believed = "Excel's serial dates", names_time(heading) or _skips_like_dates(moments)
    elif (ticks := _ticks_per_second(numbers)) is not None:
        moments = np.round(numbers * (SECOND / ticks)).astype(np.int64)
        offsets = np.zeros_like(moments)
        what = "Unix time, in UTC" + (" and in mixed units" if np.ptp(ticks) else "")
        believed = names_time(heading) or heading == "t" or steps_like_time(moments)
    else:
        return None
    if not believed:
        return None
    dates = Dates(moments, "day", offsets)
    reading.note(f"The periods were read as {what}: {labels[0]} is {dates.labels()[0]}.")
    return dates


def steps_like_time(moments: Ints) -> bool:
    """Whether these lie a bar, a day, a week, a month, a quarter or a year apart. No measured series does.

    Parameters
    ----------
    moments : Microseconds since 1970, in any order.
    """
    steps = np.diff(np.unique(moments)).astype(np.int64)
    if len(steps) < 2:
        return False
    usual = int(np.sort(steps)[(len(steps) - 1) // 2])
    if usual < DAY * 0.9:
        return DAY % usual == 0 and usual % SECOND == 0 and bool((steps % usual == 0).mean() > 0.9)
    # Summer time moves a day's label by an hour.
    days = np.round(steps / DAY)
    whole = steps % (3600 * SECOND) == 0
    return any((whole & (days >= low) & (days <= high)).mean() > 0.8 for low, high in _USUAL_DAYS_APART)


def _skips_like_dates(moments: Ints) -> bool:
    """Row numbers rise by one too, and with gaps, but do not leave out just the weekends."""
    days = np.unique(moments // DAY)
    steps = np.diff(days)
    if not steps_like_time(moments) or len(steps) < 3:
        return False
    return bool(steps.min() > 4 or (steps.max() > 2 and np.is_busday(days.astype("M8[D]")).all()))


def _ticks_per_second(numbers: Floats) -> Floats | None:
    """The unit of each number, if all are Unix times."""
    ticks = np.zeros(len(numbers))
    for scale in _TICKS_PER_SECOND:
        seconds = numbers / scale
        # Before 1973, only whole days tell Unix time from a count.
        if scale > 1 and 0 < np.abs(seconds).max() < 4e9 and not (seconds % 86_400).any():
            return np.full(len(numbers), float(scale))
        ticks[(seconds >= 1e8) & (seconds < 4e9)] = scale
    if ticks.all():
        return ticks
    in_seconds = 1e8 <= numbers.max() < 4e9 and numbers.min() > -4e9 and not (numbers % 86_400).any()
    return np.ones(len(numbers)) if in_seconds else None
