"""One small panel in the many shapes that callers keep it in."""

import datetime

import numpy as np
import pandas as pd
import polars as pl

from tests.panels import sample

VALUES = sample(n_periods=80, n_series=12, seed=1).values / 100
NAMES = [f"S{i:02}" for i in range(12)]
DAYS = pd.bdate_range("2021-01-04", periods=80, name="day")
WIDE = pd.DataFrame(VALUES, DAYS, NAMES)
PRICES = 100 * (1 + WIDE).cumprod()
POLARS = pl.DataFrame({"day": DAYS.date.tolist(), **dict(zip(NAMES, VALUES.T, strict=True))})

INDEXES = {
    "days": DAYS,
    "time zone": DAYS.tz_localize("Asia/Kolkata"),
    "hours through a change of clocks": pd.date_range(
        "2021-11-05", periods=80, freq="h", tz="America/New_York"
    ),
    "month ends": pd.date_range("2001-01-31", periods=80, freq="ME"),
    "months": pd.period_range("2001-01", periods=80, freq="M"),
    "quarters": pd.period_range("2001Q1", periods=80, freq="Q"),
    "fiscal quarters": pd.period_range("2001Q1", periods=80, freq="Q-MAR"),
    "weeks": pd.period_range("2001-01-01", periods=80, freq="W"),
    "hourly periods": pd.period_range("2001-01-01", periods=80, freq="h"),
    "yearly periods": pd.period_range("1930", periods=80, freq="Y"),
    "dates": pd.Index([datetime.date(2021, 1, 1) + datetime.timedelta(day) for day in range(80)]),
    "dates as text": pd.Index(DAYS.strftime("%d/%m/%Y")),
    "row numbers": pd.RangeIndex(80),
    "filtered row numbers": pd.Index(np.arange(5, 245, 3)),
    "years": pd.Index(range(1930, 2010)),
    "fractions": pd.Index(np.arange(80) / 8),
    "durations": pd.timedelta_range("9h", periods=80, freq="min"),
    "words": pd.Index([f"trial {chr(97 + row % 26)}{row // 26}" for row in range(80)]),
    "regime and day": pd.MultiIndex.from_arrays([["calm"] * 40 + ["wild"] * 40, DAYS]),
    "year and month": pd.MultiIndex.from_product([range(2001, 2009), range(1, 13)], names=["year", "month"])[
        :80
    ],
}
COLUMNS = {
    "positions": pd.RangeIndex(12),
    "identifiers": pd.Index(range(10001, 10013), name="permno"),
    "maturities": pd.Index(np.arange(1, 13) / 4),
    "expiries": pd.date_range("2030-01-31", periods=12, freq="ME"),
    "sector and ticker": pd.MultiIndex.from_arrays([["Oil"] * 6 + ["Banks"] * 6, NAMES]),
    "padded": pd.Index([f" {name} " for name in NAMES]),
}
