import numpy as np
import pytest

from sparse_apca.analysis.preparation import prepare
from sparse_apca.errors import Error
from sparse_apca.panel.panel import Panel
from sparse_apca.schema.requests import FitRequest

nan = np.nan
DAYS = ["2024-01-04", "2024-01-05", "2024-01-08", "2024-01-09", "2024-01-10"]
PRICES = np.array([[100, 10], [110, 20], [99, nan], [99, 40], [198, 10]])


def prepared(panel=None, **request):
    return prepare(panel or Panel(DAYS, ["A", "B"], PRICES), FitRequest(**request)).panel


@pytest.mark.parametrize(
    ("transform", "expected"),
    [
        ("returns", [[0.1, 1], [-0.1, nan], [0, 1], [1, -0.75]]),
        ("log_returns", np.log([[1.1, 2], [0.9, nan], [1, 2], [2, 0.25]])),
        ("diff", [[10, 10], [-11, nan], [0, 20], [99, -30]]),
    ],
)
def test_a_change_crosses_a_weekend_and_a_holiday(transform, expected):
    panel = prepared(transform=transform)
    np.testing.assert_allclose(panel.values, expected)
    assert panel.index == DAYS[1:]


@pytest.mark.parametrize(
    "index",
    [
        [*DAYS[:3], "2024-03-04", "2024-03-05"],
        ["2024-01", "2024-02", "2024-03", "2024-05", "2024-06"],
        ["2024-01-31", "2024-02-29", "2024-03-28", "2024-05-31", "2024-06-28"],
        ["2023-Q2", "2023-Q3", "2023-Q4", "2024-Q2", "2024-Q3"],
        ["2019", "2020", "2021", "2023", "2024"],
    ],
)
def test_a_change_does_not_cross_a_missing_period(index):
    panel = prepared(Panel(index, ["A"], PRICES[:, :1]), transform="diff")
    assert panel.index == [index[1], index[2], index[4]]
    assert index[3] in panel.notes[-1]


def test_freds_seven_codes():
    x = np.array([1.0, 2, 6, 12, 60])
    panel = prepared(
        Panel(DAYS, list("abcdefg"), np.tile(x[:, None], 7), [], [1, 2, 3, 4, 5, 6, 7]), transform="fred"
    )
    logs = np.log(x)
    expected = (
        x[2:],
        np.diff(x)[1:],
        np.diff(x, 2),
        logs[2:],
        np.diff(logs)[1:],
        np.diff(logs, 2),
        np.diff(x[1:] / x[:-1]),
    )
    np.testing.assert_allclose(panel.values.T, expected)
    assert FitRequest(transform="fred").standardizes
    assert not FitRequest(transform="fred", standardize=False).standardizes


def test_a_price_that_is_not_positive_is_named_unless_it_is_left_out():
    prices = PRICES.copy()
    prices[4, 1] = 0
    panel = Panel(DAYS, ["A", "B"], prices)
    with pytest.raises(Error, match="Series B is 0 on 2024-01-10"):
        prepared(panel, transform="returns")
    assert prepared(panel, transform="returns", series=["A"]).series == ["A"]
    assert prepared(panel, transform="returns", end="2024-01-09").index == DAYS[1:4]


def test_a_windows_first_period_keeps_its_return():
    panel = prepared(transform="diff", start="2024-01-06", series=["A"])
    assert (panel.index, panel.values.ravel().tolist()) == (DAYS[2:], [-11, 0, 99])


@pytest.mark.parametrize(
    ("index", "start", "end"),
    [
        (["2023-12-29", "2024-01-02", "2024-06-03", "2024-12-31", "2025-01-02"], 2024, "2024"),
        (["2024-01", "2024-02", "2024-03", "2024-04", "2024-05"], "2024-02-01", "2024-04-30"),
        ([f"2024-01-0{day}T16:00:00" for day in range(1, 6)], "2024-01-02", "2024-01-04"),
        (["e", "d", "c", "b", "a"], "d", "b"),
    ],
)
def test_a_window_includes_both_ends_whole(index, start, end):
    assert prepared(Panel(index, ["A", "B"], PRICES), start=start, end=end).index == index[1:4]


def test_a_window_by_days_takes_only_the_dates_inside_it():
    index = ["2024-01-31", "2024-02-29", "2024-03-28", "2024-04-30", "2024-05-31"]
    assert (
        prepared(Panel(index, ["A", "B"], PRICES), start="2024-02-01", end="2024-05-15").index == index[1:4]
    )


def test_a_subset_that_rests_at_weekends_keeps_its_mondays():
    days = np.arange("2024-01-04", "2024-01-11", dtype="M8[D]").astype(str).tolist()
    values = np.column_stack([np.arange(7.0), [1, 2, nan, nan, 4, 8, 16]])
    panel = Panel(days, ["Coin", "Stock"], values)
    assert prepared(panel, transform="diff", series=["stock"]).values.ravel().tolist() == [1, 2, 4, 8]


@pytest.mark.parametrize("minutes", [5, 60])
def test_a_night_is_no_gap_but_a_missing_bar_is(minutes):
    day = np.arange("2024-01-04T09:00", "2024-01-04T16:00", np.timedelta64(minutes, "m"), dtype="M8[m]")
    index = (
        np.delete(np.concatenate([day, day + np.timedelta64(1, "D")]), 3).astype("M8[s]").astype(str).tolist()
    )
    panel = prepared(Panel(index, ["A"], np.arange(len(index), dtype=float)[:, None]), transform="diff")
    assert sorted(set(index) - set(panel.index)) == [index[0], index[3]]
