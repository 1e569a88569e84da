import numpy as np
import pytest

from sparse_apca.analysis.fitting import analyse
from sparse_apca.analysis.scoring import score
from sparse_apca.errors import Error
from sparse_apca.panel.panel import Panel
from sparse_apca.panel.periods import directly_follows
from sparse_apca.schema.requests import FitRequest
from tests.panels import labelled, sample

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
