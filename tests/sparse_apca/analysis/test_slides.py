"""With a horizon, fits and monitors tell of a slide once, with its first period and its summed moves."""

import numpy as np
import polars as pl
import pytest

import sparse_apca
from sparse_apca.analysis.describing import ShownMoves
from sparse_apca.analysis.slides import over_windows
from sparse_apca.schema.units import Units

pytestmark = pytest.mark.filterwarnings("ignore::sparse_apca.SparseAPCAWarning")
DAYS = np.busday_offset("2019-01-01", np.arange(700), roll="forward").astype(str).tolist()
GROUPS = {f"S{at}": "Oil" if at < 8 else f"Other {at // 8}" for at in range(32)}


def sliding(first=500, length=5):
    rng = np.random.default_rng(3)
    sectors = rng.normal(size=(700, 4)).repeat(8, axis=1)
    values = 0.007 * (rng.normal(size=(700, 1)) + 0.6 * sectors + rng.normal(size=(700, 32)))
    values[first : first + length] -= values[first : first + length].mean(0)
    values[first : first + length, :8] -= 0.02
    return pl.DataFrame({"date": DAYS, **dict(zip(GROUPS, values.T, strict=True))})


def sum_of(frame, series, start, period):
    return frame[series][DAYS.index(start) : DAYS.index(period) + 1].sum()


def test_a_fit_lists_a_slide_once_with_its_sums():
    frame, event = sliding(), {"period": DAYS[501], "text": "Glut"}
    result = sparse_apca.fit(frame, method="surprise", horizon=5, groups=GROUPS, events=[event])
    (shock,) = (one for one in result.details.shocks if DAYS[498] <= one.period <= DAYS[510])
    assert (shock.start, shock.period, shock.label, shock.direction) == (DAYS[500], DAYS[504], "Oil", "down")
    leader = shock.leaders[0]
    assert leader.move == pytest.approx(sum_of(frame, leader.series, shock.start, shock.period))
    assert [one.text for one in shock.events] == ["Glut"]
    assert f"{DAYS[500]} to {DAYS[504]}" in result.summary()
    assert DAYS[500] in result.shocks["start"]


@pytest.mark.parametrize("refit_every", [250, 101, 102, 103, 105])
def test_a_monitor_announces_a_slide_once_also_across_a_refit(refit_every):
    frame = sliding(length=8)
    verdicts = sparse_apca.Monitor(
        frame, horizon=5, warm_up=400, refit_every=refit_every, groups=GROUPS
    ).verdicts
    (alert,) = (one for one in verdicts[500:512] if one.alert)
    leader = alert.shock.leaders[0]
    assert DAYS.index(alert.period) - DAYS.index(alert.shock.start) == 4
    assert leader.move == pytest.approx(sum_of(frame, leader.series, alert.shock.start, alert.period))
    assert f"Summed from {alert.start}" in alert.text
    assert (verdicts[506].status, "goes on" in verdicts[506].text) == ("watch", True)


def test_a_saved_monitor_goes_on_row_by_row_as_if_built_at_once(tmp_path):
    frame, options = sliding(), {"horizon": 5, "warm_up": 400, "refit_every": 102}
    monitor = sparse_apca.Monitor(frame[:498], **options)
    for row in range(498, 510):
        monitor.save(tmp_path / "slides.monitor")
        monitor = sparse_apca.Monitor.load(tmp_path / "slides.monitor")
        monitor.append(frame[row : row + 1])
    at_once = sparse_apca.Monitor(frame[:510], **options).verdicts
    assert [(one.rarity, one.text) for one in monitor.verdicts] == [(one.rarity, one.text) for one in at_once]


def test_a_warm_up_too_short_for_the_horizon_is_refused():
    with pytest.raises(sparse_apca.InputError, match="warm_up of at least 102"):
        sparse_apca.Monitor(sliding(), horizon=10, warm_up=60)


def test_shortfalls_from_a_baseline_are_not_added_up():
    values, expected = np.array([[20.0], [30.0]]), np.array([[100.0], [100.0]])
    shown = ShownMoves(values / expected - 1, values, expected)
    total, _ = over_windows(shown, values, np.array([[-1, 0, 1]]), ["A"], Units(default="relative"))
    assert np.ravel(total) == pytest.approx([-0.75, 50, 200])
