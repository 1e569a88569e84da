import numpy as np
import pytest

from sparse_apca.panel.joining import dated_like, join_split_periods
from tests.sparse_apca.panel.calendars import CALENDARS, merged, month_days, walks

WEEKDAYS, FRIDAYS = CALENDARS["weekdays"], CALENDARS["Fridays"]


def shifted(labels, by, unit):
    return (np.array(labels, dtype=f"M8[{unit}]") + np.timedelta64(by, unit)).astype(str).tolist()


def at_hour(hour):
    return shifted(WEEKDAYS, 60 * hour, "m")


@pytest.mark.parametrize(
    ("one", "other", "joined"),
    [
        (at_hour(6), at_hour(21), WEEKDAYS),
        (at_hour(-9), at_hour(5), WEEKDAYS),
        (at_hour(-1), at_hour(0), WEEKDAYS),
        (FRIDAYS, shifted(FRIDAYS, 2, "D"), FRIDAYS),
        (month_days(0)[:-1], month_days(-1)[1:], [label[:7] for label in month_days(0)[:-1]]),
        (month_days(0, 3)[:4], month_days(-1, 3)[1:5], ["2020-Q1", "2020-Q2", "2020-Q3", "2020-Q4"]),
        (month_days(0, 12)[:3], month_days(-1, 12)[1:], ["2020", "2021", "2022"]),
        (at_hour(0)[:1], at_hour(5)[:1], WEEKDAYS[:1]),
    ],
    ids=["closes", "Tokyo in UTC", "Paris in UTC", "weeks", "months", "quarters", "years", "one day"],
)
def test_two_labels_of_one_period_are_joined(one, other, joined):
    first, second = walks(one, 2), walks(other, 3, "Other")
    panel = join_split_periods(merged(first, second))
    assert panel.index == joined
    np.testing.assert_array_equal(panel.values, np.hstack([first.values, second.values]))
    assert "were joined" in panel.notes[-1]
    assert join_split_periods(panel) is panel


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (WEEKDAYS, CALENDARS["month ends"]),
        (WEEKDAYS, CALENDARS["Sunday to Thursday"]),
        (sorted(at_hour(9) + at_hour(10)), at_hour(16)),
        (WEEKDAYS[:1], WEEKDAYS[1:2]),
    ],
    ids=["daily and monthly", "two weekends", "intraday", "two days"],
)
def test_different_periods_stay_apart(one, other):
    panel = merged(walks(one, 2), walks(other, 3, "Other"))
    assert join_split_periods(panel) is panel


def test_a_seven_day_series_does_not_move_tokyos_monday_to_sunday():
    markets = merged(walks(at_hour(-9), 2), walks(at_hour(5), 3, "York"))
    panel = join_split_periods(merged(markets, walks(shifted(CALENDARS["every day"], 0, "m"), 1, "Coin")))
    assert panel.index == CALENDARS["every day"]
    np.testing.assert_array_equal(
        panel.values[np.isin(panel.index, WEEKDAYS), :5], join_split_periods(markets).values
    )


@pytest.mark.parametrize(
    ("earlier", "label"), [("2019-12", "2020-01"), ("2019-Q4", "2020-Q1"), ("2019", "2020")]
)
def test_new_rows_take_the_labels_of_the_earlier_periods(earlier, label):
    start, end = walks(["2020-01-01"], 2), walks(["2020-01-31"], 3, "End")
    rows = dated_like(merged(start, end), earlier)
    assert (rows.index, rows.values.tolist()) == ([label], np.hstack([start.values, end.values]).tolist())
    daily = walks(WEEKDAYS, 2)
    assert dated_like(daily, earlier) is daily
