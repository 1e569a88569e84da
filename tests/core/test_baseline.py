"""The baseline's mathematics, on simulated amounts."""

from dataclasses import replace

import numpy as np
import pytest

from sparse_apca.core.baseline.calendar import Rhythm
from sparse_apca.core.baseline.model import Baseline
from sparse_apca.core.baseline.smoothing import fading_mean, running_median
from sparse_apca.core.surprise.storing import take_apart
from sparse_apca.panel.spacing import times_of
from sparse_apca.schema.units import move_text
from tests.seasonal import scaled, seasonal

LENGTHS = {"h": 1500, "D": 900, "W": 260, "M": 180}
ORDINARY = 3.5


def learn(panel, stop=None):
    times = times_of(panel.index)[0][:stop]
    return Baseline.learn(panel.values[:stop], times, Rhythm.of(times))


def common_gaps(panel, learnt_from=None):
    """Each period's median gap: in a fit, or as the rows after `learnt_from` are followed."""
    state, judged = learn(panel, learnt_from)
    gaps = judged.gaps
    if learnt_from:
        later = state.follow(panel.values[learnt_from:], times_of(panel.index)[0][learnt_from:])[1]
        gaps = np.vstack([gaps, later.gaps])
    return np.ma.median(np.ma.masked_invalid(gaps), axis=1).filled(0)


def unusual(panel, learnt_from=None):
    return np.flatnonzero(np.abs(common_gaps(panel, learnt_from)) > ORDINARY).tolist()


def rows_of(panel, *days):
    return [panel.index.index(day) for day in days]


def test_the_filters_equal_their_loops():
    values = np.random.default_rng(0).normal(size=(2000, 2))
    values[5:9, 0] = np.nan
    sums, weights, expected = 0, 0, []
    for row in values:
        sums, weights = 0.7 * sums + np.nan_to_num(row), 0.7 * weights + ~np.isnan(row)
        expected.append(sums / weights)
    np.testing.assert_allclose(fading_mean(values, 0.3), expected, atol=1e-12)
    assert running_median(values, 1)[20, 1] == np.median(values[18:21, 1])


CHANGES = {
    "plain": lambda values, rng: values,
    "gaps": lambda values, rng: np.where(rng.random(values.shape) < 0.15, np.nan, values),
    "trend": lambda values, rng: values * np.exp(np.linspace(0, 1, len(values)))[:, None],
    "negative": lambda values, rng: values - values.mean(0),
}


@pytest.mark.parametrize("is_followed", [False, True])
@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("step", LENGTHS)
def test_a_fall_stands_out_and_its_recovery_does_not(step, change, is_followed):
    row = LENGTHS[step] - 14
    panel = scaled(seasonal(step, LENGTHS[step]), row, 0.5)
    panel = replace(panel, values=CHANGES[change](panel.values, np.random.default_rng(1)))
    gaps = common_gaps(panel, row - 20 if is_followed else None)
    assert gaps.argmin() == row
    assert gaps[row] < -5
    assert np.abs(gaps[row + 1 :]).max() < ORDINARY


@pytest.mark.parametrize("length", [3, 10, 1000])
@pytest.mark.parametrize("factor", [0, 0.5, 1.6])
@pytest.mark.parametrize("step", ["h", "D"])
def test_a_spell_or_a_lasting_change_stands_out_at_its_start_only(step, factor, length):
    row = LENGTHS[step] - 200
    panel = scaled(seasonal(step, LENGTHS[step]), slice(row, row + length), factor)
    found = unusual(panel, row - 20)
    # Where all is zero, the patterns are gone too, so each slot takes its own turn to settle.
    assert found[0] == row
    assert factor == 0 or found == [row]


def test_a_long_outage_leaves_the_week_as_it_was():
    assert unusual(scaled(seasonal("D", 900), slice(700, 718), 0)) in ([700], [700, 718])


def test_a_new_level_becomes_the_baseline():
    panel = scaled(scaled(seasonal("D", 900), slice(800, None), 1.4), 840, 0.7)
    assert unusual(panel, 700) == [800, 840]


def test_a_new_sunday_timetable_stands_out_twice():
    sundays = list(range(804, 900, 7))
    assert unusual(scaled(seasonal("D", 900), sundays, 1.5), 700) == sundays[:2]


def test_a_day_that_is_always_closed_is_expected_to_be():
    sundays = list(range(6, 900, 7))
    panel = scaled(scaled(seasonal("D", 900), sundays, 0), slice(799, None), 1.5)
    judged = learn(panel)[1]
    assert unusual(panel) == [799]
    assert not judged.expected[sundays[1:]].any()
    assert not judged.moves[sundays[1:]].any()


RETURNING = {
    "a date": [f"{year}-03-17" for year in range(2018, 2024)],
    "the fourth Thursday": [
        "2018-11-22",
        "2019-11-28",
        "2020-11-26",
        "2021-11-25",
        "2022-11-24",
        "2023-11-23",
    ],
    "the last Monday": ["2018-05-28", "2019-05-27", "2020-05-25", "2021-05-31", "2022-05-30", "2023-05-29"],
    "Good Friday": ["2018-03-30", "2019-04-19", "2020-04-10", "2021-04-02", "2022-04-15", "2023-04-07"],
    "off a weekend": ["2018-07-04", "2019-07-04", "2020-07-03", "2021-07-05", "2022-07-04", "2023-07-04"],
}


@pytest.mark.parametrize("rule", RETURNING)
def test_a_holiday_is_learnt_from_other_years(rule):
    panel = seasonal("D", 2190)
    panel = scaled(panel, rows_of(panel, *RETURNING[rule]), 0.5)
    assert unusual(panel) == []
    assert unusual(panel, 1800) == []


@pytest.mark.parametrize("factor", [0.1, 1])
def test_a_holiday_stands_out_if_it_is_unlike_the_others(factor):
    panel = seasonal("D", 2190)
    *others, last = rows_of(panel, *RETURNING["Good Friday"])
    assert unusual(scaled(scaled(panel, others, 0.5), last, factor)) == [last]


def test_the_anniversary_of_a_shock_is_ordinary():
    assert unusual(scaled(seasonal("D", 700), 100, 0.5), 300) == [100]


@pytest.mark.parametrize("learnt_from", [None, 1000])
def test_summer_time_is_followed_in_a_panel_that_is_stamped_in_utc(learnt_from):
    times = np.datetime64("2018-01-01T00") + np.arange(7600)
    is_summer = (times >= np.datetime64("2018-03-11T07")) & (times < np.datetime64("2018-11-04T06"))
    gaps = common_gaps(seasonal("h", len(times), hours_ahead=is_summer * 1), learnt_from)
    for change in np.flatnonzero(np.diff(is_summer)):
        assert np.abs(gaps[change - 24 : change + 200]).max() < ORDINARY


def test_a_panel_in_local_time_is_not_moved():
    assert not learn(seasonal("h", 2600))[0].last_shifts[-1]


@pytest.mark.parametrize(("step", "first", "stop"), [("h", 1640, 1690), ("D", 800, 900), ("M", 160, 200)])
def test_rows_give_the_same_one_by_one_as_in_a_batch(step, first, stop):
    panel = scaled(seasonal(step, stop, hours_ahead=np.arange(stop) > 1662), first + 5, 0.5)
    panel.values[np.random.default_rng(0).random(panel.values.shape) < 0.1] = np.nan
    times, (state, _) = times_of(panel.index)[0], learn(panel, first)
    together = state.follow(panel.values[first:], times[first:])[1]
    for row in range(first, stop):
        state, alone = state.follow(panel.values[row : row + 1], times[row : row + 1])
        np.testing.assert_allclose(np.vstack(alone), np.array(together)[:, row - first], rtol=1e-9, atol=1e-9)


def test_the_state_does_not_grow():
    panel = seasonal("D", 12_000, 3)

    def size(stop):
        return sum(one.nbytes for one in take_apart(learn(panel, stop)[0], "")[1].values())

    assert size(12_000) < 1.1 * size(6000)


@pytest.mark.parametrize("length", range(1, 8))
def test_no_day_of_the_recovery_from_an_outage_stands_out(length):
    counts = np.random.default_rng(length).poisson(200, (900, 20)).astype(float)
    panel = scaled(replace(seasonal("D", 900, 20), values=counts), slice(800, 800 + length), 0)
    assert unusual(panel) == unusual(panel, 700) == [800]


@pytest.mark.parametrize("mean", [0, 0.2])
def test_a_burst_among_zeros_is_not_expected_again(mean):
    counts = np.random.default_rng(0).poisson(mean, (900, 20)).astype(float)
    counts[800] = 40
    judged = learn(replace(seasonal("D", 900, 20), values=counts))[1]
    assert judged.gaps[800].min() > ORDINARY
    assert np.median(judged.expected[803:], axis=1).max() < 1


def test_a_rise_from_nothing_is_not_told_as_a_huge_percentage():
    panel = seasonal("D", 600)
    counts = panel.values.round()
    counts[:, 0], counts[500, 0] = 0, 289
    counts[500, 1] *= 30
    judged = learn(replace(panel, values=counts))[1]
    assert (judged.expected[500, 0], move_text(judged.moves[500, 0], "relative")) == (0, "over +1,000%")
    assert not judged.moves[501:, 0].any()
    assert judged.moves[500, 1] == pytest.approx(29, rel=0.15)
