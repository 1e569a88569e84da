from itertools import pairwise

import numpy as np
import orjson
import pytest

from sparse_apca.errors import InputError
from sparse_apca.panel.changes import ChangeState, next_changes, start_changes
from sparse_apca.panel.panel import Panel
from sparse_apca.panel.subsets import only_periods
from tests.sparse_apca.panel.calendars import CALENDARS, days, merged, walks

FRIDAYS, MONTHS = CALENDARS["Fridays"], CALENDARS["month ends"]


def bars(dates, *sessions):
    ranges = [(f"{day}T{start}", f"{day}T{stop}") for day in dates for start, stop in sessions]
    return (
        np.concatenate([np.arange(*one, np.timedelta64(30, "m"), dtype="M8[m]") for one in ranges])
        .astype(str)
        .tolist()
    )


WITH_LUNCH = bars(days("2024-01-04", "2024-01-10"), ("09:00", "11:31"), ("13:00", "15:01"))
ROUND_THE_CLOCK = bars(days("2024-01-04", "2024-01-10"), ("00:00", "23:59"))


@pytest.mark.parametrize(
    ("index", "without_change"),
    [
        (days("2001-08-01", "2001-09-11") + days("2001-09-17", "2001-10-01"), []),
        (days("2019-04-01", "2019-04-27") + days("2019-05-07", "2019-06-01"), []),
        (days("2023-01-02", "2023-01-18") + days("2023-01-30", "2023-03-01"), []),
        (days("2024-01-01", "2024-02-03") + days("2024-02-16", "2024-03-01"), []),
        (days("2024-01-01", "2024-02-03") + days("2024-02-19", "2024-03-01"), ["2024-02-19"]),
        ([*FRIDAYS[:14], "2020-04-06", *FRIDAYS[15:]], []),
        (FRIDAYS[:14] + FRIDAYS[15:], [FRIDAYS[15]]),
        (MONTHS[:5] + MONTHS[6:], [MONTHS[6]]),
        (["2020-W51", "2020-W52", "2020-W53", "2021-W01", "2021-W03"], ["2021-W03"]),
        (WITH_LUNCH, []),
        (ROUND_THE_CLOCK, []),
        (ROUND_THE_CLOCK[:5] + ROUND_THE_CLOCK[7:], [ROUND_THE_CLOCK[7]]),
    ],
    ids=[
        *("September 2001", "Golden Week", "Taiwan's New Year", "14 days", "a suspension", "a shifted week"),
        *("a missing week", "a missing month", "ISO weeks", "lunch and nights", "a weekend", "missing bars"),
    ],
)
def test_a_change_crosses_a_closure_but_not_a_hole(index, without_change):
    panel = walks(index, 1)
    values, _, after_holes = next_changes(start_changes(panel, [2]), panel)
    assert np.array(index)[after_holes[:, 0]].tolist() == without_change
    np.testing.assert_array_equal(
        values[1:], np.where(after_holes[1:], np.nan, np.diff(panel.values, axis=0))
    )


def test_second_differences_run_over_a_series_own_values_and_start_again_after_a_hole():
    squares = np.full(24, np.nan)
    squares[::3] = [1, 4, 9, 16, np.nan, 36, 49, 64]
    panel = Panel(MONTHS[:24], ["A"], squares[:, None])
    values = next_changes(start_changes(panel, [3]), panel).values
    np.testing.assert_array_equal(values[::3, 0], [np.nan, np.nan, 2, 2, np.nan, np.nan, np.nan, 2])


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_rows_give_the_same_changes_however_they_are_batched(dated, seed):
    rng = np.random.default_rng(seed)
    panel = merged(walks(CALENDARS["weekdays"], 200), walks(CALENDARS["every day"], 8, "Coin"))
    panel.values[rng.random(panel.values.shape) < 0.1 * seed] = np.nan
    panel.values[60:90, :8] = np.nan
    if not dated:
        panel = Panel([f"row {row}" for row in range(len(panel.index))], panel.series, panel.values)
    state = start_changes(only_periods(panel, slice(40)), list(range(1, 9)) * 26)
    whole, parts = next_changes(state, panel), []
    for start, stop in pairwise([*range(70), *sorted(rng.integers(70, 200, 5)), len(panel.index)]):
        parts.append(next_changes(state, only_periods(panel, slice(start, stop))))
        fields, arrays = parts[-1].state.stored()
        state = ChangeState.from_stored(orjson.loads(orjson.dumps(fields)), arrays)
    assert whole.after_holes.any()
    np.testing.assert_array_equal(np.vstack([part.values for part in parts]), whole.values)
    np.testing.assert_array_equal(np.vstack([part.after_holes for part in parts]), whole.after_holes)


def test_a_new_series_has_a_change_from_its_second_value():
    panel = walks(MONTHS, 2)
    state = next_changes(start_changes(panel, [2, 2]), panel).state.with_more_series([2])
    new = Panel(["2023-12-31", "2024-01-31"], ["S0", "S1", "New"], np.array([[1, 1, 5.0], [2, 3, 9]]))
    values, _, after_holes = next_changes(state, new)
    assert (np.isnan(values[0]).tolist(), values[1].tolist()) == ([False, False, True], [1, 2, 4])
    assert not after_holes.any()


@pytest.mark.parametrize("label", [MONTHS[-1], "today"])
def test_a_row_that_is_not_later_is_refused(label):
    panel = walks(MONTHS, 2)
    with pytest.raises(InputError, match="must be dates in time order"):
        next_changes(next_changes(start_changes(panel, [2, 2]), panel).state, walks([label], 2))
