from dataclasses import replace

import numpy as np
import orjson
import pytest

from sparse_apca.analysis.fitting import analyse
from sparse_apca.analysis.scoring import ScoringModel, score
from sparse_apca.errors import Error
from sparse_apca.panel.panel import Panel
from sparse_apca.panel.periods import directly_follows
from sparse_apca.panel.subsets import only_periods
from sparse_apca.schema.requests import FitRequest
from tests.panels import labelled, sample
from tests.sparse_apca.panel.calendars import CALENDARS, days, merged, walks

PRICES = labelled(100 * (1 + sample(n_periods=120, n_series=20).values / 100).cumprod(0))


def rows(start, stop=None, columns=slice(None)):
    series = np.array(PRICES.series)[columns].tolist()
    return Panel(PRICES.index[start:stop], series, PRICES.values[start:stop, columns])


@pytest.fixture(scope="module")
def model():
    return analyse(PRICES, FitRequest(transform="returns", end=PRICES.index[99]))[1]


def test_the_next_row_continues_from_the_fits_last(model):
    whole, later, alone = (
        score(model, panel).factors[0].scores for panel in (PRICES, rows(100), rows(100, 101))
    )
    assert later == pytest.approx(whole[100:])
    assert alone == pytest.approx(whole[100:101])


@pytest.mark.parametrize("start", [50, 99, 101, 110])
def test_any_other_first_row_is_null_with_a_note(model, start):
    found = score(model, rows(start))
    assert (found.factors[0].scores[0], found.factors[0].active[0]) == (None, None)
    assert found.factors[0].scores[1:] == pytest.approx(score(model, PRICES).factors[0].scores[start + 1 :])
    assert "does not directly follow" in found.notes[0]


def test_series_are_matched_by_name_and_what_is_lacking_is_reported(model):
    new = rows(100, columns=slice(None, 1, -1))
    expected = score(model, rows(100, columns=slice(2, None))).factors[0].scores
    found = score(model, Panel(new.index, [*new.series, "New"], np.column_stack([new.values, np.ones(20)])))
    assert found.factors[0].scores == pytest.approx(expected)
    assert (found.absent_series, found.ignored_series, found.n_observed[0]) == (["S000", "S001"], ["New"], 18)


def test_too_few_in_common(model):
    with pytest.raises(Error, match="shares 3 series with the fit, and scoring needs 5"):
        score(model, rows(100, columns=slice(3)))


def test_second_differences_continue_too():
    panel = Panel(PRICES.index, PRICES.series, PRICES.values, transform_codes=[6] * 10 + [1] * 10)
    model = analyse(panel, FitRequest(transform="fred", end=PRICES.index[99]))[1]
    assert score(model, rows(100)).factors[0].scores == pytest.approx(
        score(model, PRICES).factors[0].scores[100:]
    )


WITH_HOLIDAY = [
    "2010-12-22",
    "2010-12-23",
    "2010-12-27",
    "2010-12-28",
    "2010-12-29",
    "2010-12-30",
    "2010-12-31",
]
HOURS = [f"2024-01-0{day}T{hour}:00:00" for day in (4, 5) for hour in (10, 11, 12)]


@pytest.mark.parametrize(
    ("recent", "label", "follows"),
    [
        (WITH_HOLIDAY, "2011-01-03", True),
        (WITH_HOLIDAY, "2011-01-04", True),
        (WITH_HOLIDAY, "2011-01-05", False),
        (WITH_HOLIDAY[2:], "2011-01-04", False),
        (["2024-01-05", "2024-01-06", "2024-01-07"], "2024-01-09", False),
        (["2024-01", "2024-02"], "2024-03", True),
        (["2024-01", "2024-02"], "2024-04", False),
        (["2023-Q3", "2023-Q4"], "2024-Q1", True),
        (HOURS, "2024-01-08T10:00:00", True),
        (HOURS, "2024-01-08T11:00:00", False),
        (HOURS[:-1], "2024-01-08T10:00:00", False),
        (["8", "9"], "10", True),
        (["8", "9"], "1", False),
        (["a", "b"], "c", False),
    ],
)
def test_what_directly_follows(recent, label, follows):
    assert directly_follows(recent, label) == follows


def test_no_change_is_computed_across_a_gap_between_two_new_rows(model):
    found = score(
        model, Panel([PRICES.index[100], PRICES.index[119]], PRICES.series, PRICES.values[[100, 119]])
    )
    assert [value is None for value in found.factors[0].scores] == [False, True]
    assert any("after a gap" in note and PRICES.index[119] in note for note in found.notes)


def test_a_row_with_one_value_has_no_score(model):
    new = rows(100, 102)
    values = new.values.copy()
    values[1, 1:] = np.nan
    found = score(model, Panel(new.index, new.series, values))
    assert ([active is None for active in found.factors[0].active], found.n_observed) == (
        [False, True],
        [20, 1],
    )


def test_prices_sent_to_a_fit_on_returns_get_a_note():
    model = analyse(labelled(sample(n_periods=120, n_series=20).values / 100), FitRequest())[1]
    assert "implausibly large" in score(model, rows(100)).notes[-1]


def codes(found):
    return [warning.code for warning in found.warnings]


@pytest.fixture(scope="module")
def returns():
    panel = labelled(sample(n_periods=300, n_series=40).values / 100)
    return panel, analyse(panel, FitRequest(end=panel.index[249]))[1]


def quiet_day(returns, change):
    panel, model = returns
    row = 250 + np.abs(score(model, panel).factors[0].scores[250:]).argmin()
    day = only_periods(panel, slice(row, row + 1))
    return score(model, replace(day, values=change(day.values.copy())))


def test_ordinary_periods_and_real_shocks_get_no_warning(returns):
    found = score(returns[1], returns[0])
    assert (any(found.selected), found.warnings, found.rarity) == (True, [], None)


@pytest.mark.parametrize("times", [100, 0.01])
def test_other_units_are_a_warning(returns, times):
    assert codes(quiet_day(returns, lambda values: values * times)) == ["wrong_units"]


def test_one_wrong_tick_does_not_make_a_day_active(returns):
    found = quiet_day(returns, lambda values: values + 9 * (np.arange(40) == 7))
    assert (found.factors[0].active, found.n_observed, codes(found)) == ([False], [39], ["lone_series"])
    assert "S007" in found.warnings[0].message


def test_a_wrong_tick_is_named_even_where_the_method_ignores_it():
    values = np.random.default_rng(0).normal(size=(301, 20)) + np.random.default_rng(1).normal(size=(301, 1))
    values[-1, 7] = 500
    panel = labelled(values)
    model = analyse(only_periods(panel, slice(300)), FitRequest(method="surprise"))[1]
    found = score(model, only_periods(panel, slice(300, None)))
    assert (found.selected, found.n_observed, codes(found)) == ([False], [20], ["lone_series"])
    assert "S007" in found.warnings[0].message


def test_a_row_after_a_skipped_trading_day_is_a_warning():
    panel = walks([day for day in CALENDARS["weekdays"] if day != "2020-01-20"], 8)
    model = analyse(panel, FitRequest(transform="returns", end="2020-06-05"))[1]
    monday = panel.index.index("2020-06-08")
    found = [score(model, only_periods(panel, slice(row, row + 1))) for row in range(monday, monday + 3)]
    assert list(map(codes, found)) == [[], ["assumed_to_follow"], ["unknown_change"]]
    assert "2020-06-08" in found[1].warnings[0].message
    assert [one.selected[0] is None for one in found] == [False, False, True]


def test_new_rows_are_dated_like_the_months_that_the_fit_joined():
    starts = np.arange("2014-01", "2020-03", dtype="datetime64[M]")
    firsts, lasts = (
        list(map(str, one)) for one in (starts.astype("M8[D]"), (starts + 1).astype("M8[D]") - 1)
    )
    panel = merged(walks(firsts, 4), walks(lasts, 4, "End"))
    model = analyse(only_periods(panel, slice(-4)), FitRequest(transform="returns", sparsity=5))[1]
    found = score(model, only_periods(panel, slice(-4, -2)))
    assert (found.index, found.n_observed) == (["2020-01"], [8])
    assert score(model, only_periods(panel, slice(-3, -2))).index == ["2020-01"]


def test_sunday_follows_thursday_where_the_week_runs_so():
    panel = walks(CALENDARS["Sunday to Thursday"], 8)
    model = analyse(panel, FitRequest(transform="returns", end="2020-06-04"))[1]
    found = score(model, only_periods(panel, slice(panel.index.index("2020-06-07"), None)))
    assert (found.warnings, None in found.selected) == ([], False)


def test_monday_follows_a_fit_whose_weekends_were_left_out():
    panel = merged(
        walks(CALENDARS["weekdays"], 8), walks(days("2020-01-01", "2020-08-01", "1111111"), 1, "Coin")
    )
    model = analyse(panel, FitRequest(transform="returns", end="2020-06-05"))[1]
    for first in "2020-06-06", "2020-06-08":
        found = score(model, only_periods(panel, slice(panel.index.index(first), None)))
        unscored = {label for label, one in zip(found.index, found.selected, strict=True) if one is None}
        assert unscored == set(found.index) - set(CALENDARS["weekdays"])


def test_a_model_stored_without_a_state_keeps_the_rule_of_adjacent_rows(model):
    new = replace(rows(100, 103), values=rows(100, 103).values.copy())
    new.values[1, :5] = np.nan
    fields, arrays = model.stored()
    assert score(ScoringModel.from_stored(orjson.loads(orjson.dumps(fields)), arrays), new) == score(
        model, new
    )
    del fields["change_state"], arrays["period_limits"]
    assert score(model, new).n_observed == [20, 15, 20]
    assert score(ScoringModel.from_stored(fields, arrays), new).n_observed == [20, 15, 15]


def test_a_fit_with_no_selected_period_scores():
    noise = labelled(np.random.default_rng(1).normal(size=(200, 20)))
    result, model = analyse(noise, FitRequest(false_discovery_rate=0.001, n_factors=1))
    assert result.factors[0].support == []
    assert score(model, noise).selected == [False] * 200


def test_surprise_gives_fitted_periods_their_rarity_and_new_ones_their_own():
    result, model = analyse(PRICES, FitRequest(transform="returns", method="surprise", end=PRICES.index[99]))
    found = score(model, PRICES)
    assert found.rarity[1:100] == pytest.approx(result.rarity)
    assert found.rarity[100:] == pytest.approx(score(model, rows(100)).rarity)
    assert (found.rarity[0], None in found.rarity[100:]) == (None, False)
