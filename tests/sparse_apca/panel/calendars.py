"""Prices on the calendars that markets keep."""

import numpy as np

from sparse_apca.panel.panel import Panel


def days(start, stop, weekmask="1111100"):
    dates = np.arange(start, stop, dtype="M8[D]")
    return dates[np.is_busday(dates, weekmask=weekmask)].astype(str).tolist()


def month_days(offset, step=1):
    firsts = np.arange("2020-01", "2024-01", dtype="M8[M]")[::step]
    return (firsts + np.timedelta64(offset, "D")).astype(str).tolist()


CALENDARS = {
    "weekdays": days("2020-01-01", "2020-08-01"),
    "every day": days("2020-01-01", "2020-08-01", "1111111"),
    "Sunday to Thursday": days("2020-01-01", "2020-08-01", "1111001"),
    "Lunar New Year": days("2020-01-01", "2020-01-24") + days("2020-02-03", "2020-08-01"),
    "Fridays": days("2020-01-01", "2021-01-01", "0000100"),
    "month starts": month_days(0),
    "month ends": month_days(-1),
    "quarter ends": month_days(-1, 3),
}


def walks(index, n_series, prefix="S"):
    steps = np.random.default_rng(n_series).normal(0, 0.01, (len(index), n_series))
    return Panel(index, [f"{prefix}{i}" for i in range(n_series)], 100 * np.exp(steps.cumsum(0)))


def merged(*panels):
    """The panels side by side, on all of their periods."""
    index = sorted({label for panel in panels for label in panel.index})
    parts = [np.full((len(index), len(panel.series)), np.nan) for panel in panels]
    for part, panel in zip(parts, panels, strict=True):
        part[np.searchsorted(index, panel.index)] = panel.values
    return Panel(index, [name for panel in panels for name in panel.series], np.hstack(parts))
