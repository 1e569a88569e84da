"""Files and panels whose series keep different calendars. All numbers are invented."""

from pathlib import Path

import numpy as np
import pytest

from sparse_apca.analysis.fitting import analyse
from sparse_apca.analysis.preparation import check_request, prepare
from sparse_apca.ingest.panels import read_panel
from sparse_apca.panel.panel import Panel
from sparse_apca.schema.requests import FitRequest
from tests.sparse_apca.panel.calendars import CALENDARS, days, merged, walks

RETURNS = FitRequest(transform="returns")


def fit_case(name, **request):
    panel = read_panel((Path(__file__).parent / "cases" / f"{name}.csv").read_bytes())
    return analyse(panel, FitRequest(**request))[0]


def messages(found):
    return {warning.code: warning.message for warning in found.warnings}


@pytest.mark.parametrize(
    ("name", "transform", "n_periods", "shocks"),
    [
        ("weekend_series", "returns", 49, {"2024-01-22", "2024-02-12"}),
        ("holiday_rows", "returns", 47, {"2024-01-16", "2024-02-20"}),
        ("stray_empty_rows", "returns", 47, {"2020-03-01", "2020-06-01"}),
        ("quarterly_in_monthly", "log_returns", 47, {"2020-03-01", "2020-06-01"}),
        ("split_days", "returns", 39, {"2024-01-22", "2024-02-12"}),
        ("month_start_and_end", "none", 36, {"2020-03", "2020-11"}),
    ],
)
def test_the_dates_that_matter_are_found(name, transform, n_periods, shocks):
    result = fit_case(name, transform=transform)
    assert (len(result.index), result.n_factors) == (n_periods, 1)
    assert shocks <= set(result.factors[0].support)


def test_dropped_weekends_are_named_with_the_series_that_has_them():
    message = messages(fit_case("weekend_series", transform="returns"))["thin_periods"]
    assert all(text in message for text in ("20 of the 70", "2024-01-06", "COIN"))


@pytest.mark.parametrize("end", [None, "2019-12"])
def test_quarterly_series_are_named_as_such(end):
    found = messages(fit_case("quarterly_in_monthly", transform="log_returns", end=end))
    assert "gdp (quarterly), ulc (quarterly)" in found["lower_frequency"]
    assert "too_few_observations" not in found


def test_a_short_series_is_still_named_beside_a_slow_one():
    months = CALENDARS["month ends"][:24]
    panel = merged(walks(months, 6), walks(months[::6], 1, "Slow"), walks(months[-4:], 1, "Short"))
    message = messages(analyse(panel, RETURNS)[0])["too_few_observations"]
    assert ("Short0" in message, "Slow0" in message) == (True, False)


def changes_of(panel, transform):
    fitted = prepare(panel, FitRequest(transform=transform)).panel
    rows = zip(fitted.index, fitted.values[:, :8].tolist(), strict=True)
    return {label: str(row) for label, row in rows if not np.isnan(row).all()}


@pytest.mark.parametrize("own", CALENDARS)
def test_empty_rows_and_other_calendars_change_no_return(own):
    rng = np.random.default_rng(len(own))
    panel = walks(CALENDARS[own], 8)
    panel.values[2:][rng.random(panel.values[2:].shape) < 0.04] = np.nan
    for other, labels in CALENDARS.items():
        transform = rng.choice(["returns", "log_returns", "diff"]).item()
        expected = changes_of(panel, transform)
        assert len(expected) == len(panel.index) - 1
        assert changes_of(merged(panel, walks(labels, 0)), transform) == expected, other
        # Two ways to date one period are joined, which renames it.
        found = changes_of(merged(panel, walks(labels, 1, "Other")), transform)
        assert list(found.values()) == list(expected.values()), other


def test_stocks_keep_their_mondays_among_a_majority_of_seven_day_series():
    stocks, coins = walks(CALENDARS["weekdays"], 8), walks(CALENDARS["every day"], 20, "Coin")
    assert changes_of(merged(stocks, coins), "returns") == changes_of(stocks, "returns")
    assert prepare(merged(stocks, coins), RETURNS).panel.index == coins.index[1:]


@pytest.mark.parametrize(("calendar", "n_series"), [("every day", 5), ("month ends", 3)])
def test_a_minority_does_not_add_weekends_to_a_stock_panel(calendar, n_series):
    stocks = walks(CALENDARS["weekdays"], 8)
    labels = [label for label in CALENDARS[calendar] if stocks.index[0] <= label <= stocks.index[-1]]
    assert prepare(merged(stocks, walks(labels, n_series, "Other")), RETURNS).panel.index == stocks.index[1:]


def test_months_that_a_daily_series_keeps_apart_are_named_and_join_without_it():
    starts, ends = CALENDARS["month starts"][:-1], CALENDARS["month ends"][1:]
    panel = merged(walks(starts, 3), walks(ends, 3, "End"), walks(days("2020-01-01", "2023-12-01"), 1, "Day"))
    assert "End0" in messages(prepare(panel, RETURNS))["disjoint_series"]
    joined = prepare(panel, FitRequest(transform="returns", series=panel.series[:6]))
    assert (joined.panel.values.shape, joined.warnings) == ((46, 6), [])


def test_a_holiday_of_the_larger_market_is_kept_if_the_smaller_has_enough_series():
    labels = CALENDARS["weekdays"]
    panel = merged(walks(labels[:20] + labels[21:], 200), walks(labels, 30, "Abroad"))
    assert labels[20] in prepare(panel, RETURNS).panel.index


def test_the_early_years_of_an_unbalanced_panel_are_kept():
    labels = CALENDARS["weekdays"]
    panel = merged(walks(labels, 6), walks(labels[100:], 60, "Late"))
    assert set(labels[1:85]) <= set(prepare(panel, RETURNS).panel.index)


def test_a_period_lost_to_a_hole_is_named():
    labels = days("2015-05-01", "2015-06-27") + days("2015-08-03", "2015-10-01")
    assert "2015-08-03" in messages(prepare(walks(labels, 4), RETURNS))["dropped_periods"]


def test_many_values_lost_to_holes_are_a_warning_and_a_few_are_a_note():
    panel = walks(CALENDARS["month ends"], 10)
    panel.values[10, 0] = np.nan
    assert (prepare(panel, RETURNS).warnings, prepare(panel, RETURNS).panel.notes[-1][-3:]) == ([], " 1.")
    panel.values[10::5, :3] = np.nan
    assert panel.index[11] in messages(prepare(panel, RETURNS))["dropped_values"]


def test_a_daily_series_does_not_make_a_monthly_panel_daily():
    found = prepare(
        merged(walks(CALENDARS["month ends"], 8), walks(CALENDARS["every day"], 1, "Vix")), RETURNS
    )
    assert found.panel.index == CALENDARS["month ends"][1:]
    assert "Vix0 (daily)" in messages(found)["higher_frequency"]


def test_a_window_starts_from_each_series_last_value_before_it():
    panel = walks(CALENDARS["weekdays"], 4)
    panel.values[27:30, 0] = np.nan
    window = prepare(panel, FitRequest(transform="diff", start=panel.index[30])).panel
    assert window.values[0, 0] == panel.values[30, 0] - panel.values[26, 0]


@pytest.mark.parametrize(
    ("index", "transform", "warns"),
    [
        (["c", "b", "a"], "diff", True),
        (["3", "2", "1"], "diff", True),
        (["2020-H2", "2020-H1", "2019-H2"], "diff", True),
        (["c", "b", "a"], "none", False),
        (["9", "10", "11"], "diff", False),
        (["FY2019", "FY2020", "FY2021"], "diff", False),
        (["2020-W52", "2020-W53", "2021-W01"], "diff", False),
    ],
)
def test_a_transform_warns_if_the_labels_do_not_show_their_order(index, transform, warns):
    found = prepare(Panel(index, ["A"], np.ones((3, 1))), FitRequest(transform=transform))
    assert ("unordered_labels" in messages(found)) == warns


def test_a_nearly_empty_grid_is_a_warning_and_loses_no_period():
    rng = np.random.default_rng(0)
    panel = walks(CALENDARS["every day"], 150)
    panel.values[rng.random(panel.values.shape) < 0.95] = np.nan
    found = prepare(panel, FitRequest())
    assert list(messages(found)) == ["mostly_empty"]
    assert np.isfinite(found.panel.values).sum() > 0.98 * np.isfinite(panel.values).sum()


def test_series_that_never_meet_are_a_warning():
    labels = CALENDARS["every day"]
    panel = merged(walks(labels[::2], 4), walks(labels[1::2], 4, "Odd"))
    assert "disjoint_series" in messages(prepare(panel, FitRequest()))


@pytest.mark.parametrize("transform", ["none", "auto"])
def test_the_early_check_fills_in_the_defaults_and_keeps_auto(transform):
    checked = check_request(walks(CALENDARS["weekdays"], 12), FitRequest(transform=transform))
    assert (checked.transform, checked.standardize, checked.max_factors) == (transform, False, 4)
