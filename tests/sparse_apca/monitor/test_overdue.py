"""A feed is overdue once it is silent for longer than its ordinary pauses, and never before."""

from datetime import UTC, datetime, timedelta

import pandas as pd
import pytest
from pandas.tseries.holiday import USFederalHolidayCalendar

from sparse_apca.monitor.overdue import overdue_at, pace_of

SPAN = "2021-01-01", "2024-06-28"
WEEKDAYS = pd.bdate_range(*SPAN)
TRADING_DAYS = WEEKDAYS.difference(USFederalHolidayCalendar().holidays(*SPAN))
TRADING_HOURS = pd.DatetimeIndex(
    [day + timedelta(hours=hour) for day in TRADING_DAYS for hour in range(10, 17)]
)
HOURS = pd.date_range("2024-01-01", "2024-06-28 23:00", freq="h")


def labels(times):
    return list(times.strftime("%Y-%m-%d" if (times == times.normalize()).all() else "%Y-%m-%dT%H:%M"))


@pytest.mark.parametrize(
    ("times", "delay", "batch", "noticed_within"),
    [
        (pd.date_range(*SPAN), pd.Timedelta("20h"), 1, "36h"),
        (TRADING_DAYS, pd.Timedelta("22h"), 1, "108h"),
        (WEEKDAYS, pd.Timedelta("38h"), 1, "84h"),
        (WEEKDAYS, pd.offsets.BDay(1, offset=timedelta(hours=8)), 1, "84h"),
        (TRADING_HOURS, pd.Timedelta("5h"), 1, "92h"),
        (TRADING_HOURS, pd.Timedelta("-9h"), 1, "92h"),
        (HOURS, pd.Timedelta("10min"), 1, "90min"),
        (HOURS, pd.Timedelta("3h"), 24, "36h"),
        (pd.date_range(*SPAN, freq="W"), pd.Timedelta("30D"), 1, "11D"),
        (pd.date_range("2010", "2024", freq="MS"), pd.Timedelta("45D"), 1, "47D"),
    ],
)
def test_a_feed_that_keeps_its_pace_is_never_overdue_and_a_stop_is_noticed(
    times, delay, batch, noticed_within
):
    spelled = labels(times)
    pace = pace_of(spelled[: len(times) // 2])
    ends = range(len(times) - 1, len(times) // 2, -batch)[:400][::-1]
    arrivals = [(times[at] + delay).tz_localize(UTC).to_pydatetime() for at in ends]
    for at, arrived, following in zip(ends, arrivals, arrivals[1:], strict=False):
        assert (
            following
            < overdue_at(pace, spelled[at], arrived, batch)
            <= arrived + pd.Timedelta(noticed_within)
        )


def test_a_stale_history_is_overdue_at_once_and_a_fresh_one_is_not():
    spelled = labels(WEEKDAYS)
    for now, is_overdue in (
        (datetime(2024, 7, 1, 18, tzinfo=UTC), False),
        (datetime(2024, 7, 8, tzinfo=UTC), True),
    ):
        assert (overdue_at(pace_of(spelled), spelled[-1], now, 0) < now) == is_overdue


def test_one_outage_or_a_stray_date_does_not_lengthen_the_patience():
    spelled = labels(WEEKDAYS)
    assert (
        pace_of(spelled[:800] + spelled[830:]) == pace_of(["0001-01-01", *spelled[:15]]) == pace_of(spelled)
    )


@pytest.mark.parametrize("spelled", [["1", "2", "3"], ["1999", "2000", "2001"], ["a", "b"]])
def test_labels_that_are_no_dates_are_never_overdue(spelled):
    assert overdue_at(pace_of(spelled), spelled[-1], datetime.now(UTC), 1) is None
