"""The ways in which statistical programs count time, as columns of dates or of period labels."""

import numpy as np
import polars as pl

from sparse_apca.ingest.structure.grid import Floats
from sparse_apca.panel.periods import could_be_years

SECONDS_A_DAY = 86_400
# Each program's day zero, in days since 1970.
STATA_AND_SAS_EPOCH = -3_653
SPSS_EPOCH = -141_428
MATLAB_EPOCH = -719_529


def from_seconds(seconds: Floats, epoch: int = 0) -> pl.Series:
    """Turn seconds since the day `epoch` into times, to the millisecond, or into dates if all are midnight."""
    ticks = np.round((seconds + epoch * SECONDS_A_DAY) * 1000)
    if (np.abs(ticks) > 2.5e14).any():
        raise ValueError("a date is not on the calendar")
    times = pl.Series(ticks, nan_to_null=True).cast(pl.Int64).cast(pl.Datetime("ms"))
    return times if (ticks % (1000 * SECONDS_A_DAY) > 0).any() else times.cast(pl.Date)


def from_counts(counts: Floats, per_year: int, first_year: int = 0) -> pl.Series:
    """Label years, halves, quarters or months, counted from 0 in `first_year`. A half-year is its first month."""
    whole = pl.Series(np.floor(counts), nan_to_null=True).cast(pl.Int64)
    years, parts = (whole // per_year + first_year).cast(pl.String), whole % per_year
    if per_year == 1:
        return years
    if per_year == 4:
        return years + "-Q" + (parts + 1).cast(pl.String)
    return years + "-" + (parts * (12 // per_year) + 1).cast(pl.String).str.zfill(2)


def from_year_fractions(years: Floats) -> pl.Series | None:
    """Turn 1959, 1959.25, ... into years, quarters or months. Other numbers give None."""
    if not could_be_years(years).all():
        return None
    for per_year in (1, 4, 12):
        counts = np.round(years * per_year)
        if (np.abs(years - counts / per_year) < 1e-3).all():
            return from_counts(counts, per_year)
    return None


def from_datenums(numbers: Floats) -> pl.Series | None:
    """Turn MATLAB's serial days into dates. Numbers that fall in no likely year give None."""
    known = numbers[~np.isnan(numbers)]
    if not len(known) or not could_be_years(known / 365.2425).all():
        return None
    return from_seconds(numbers * SECONDS_A_DAY, MATLAB_EPOCH)
