import zipfile

import numpy as np
import pandas as pd
import pytest
import scipy.stats

import sparse_apca
from sparse_apca import Monitor
from sparse_apca.monitor.backtest import christoffersen, kupiec
from sparse_apca.monitor.verdicts import calibrate
from tests.shared import shared_file
from tests.storms import shocked, stormy

pytestmark = pytest.mark.filterwarnings("ignore::sparse_apca.SparseAPCAWarning")
QUICK = {"warm_up": 100, "refit_every": 60}


def frame(values, frequency="B"):
    index = pd.date_range("2020-01-06", periods=len(values), freq=frequency)
    return pd.DataFrame(values, index, [f"s{i}" for i in range(values.shape[1])])


def prices(n_periods=300, n_series=15):
    return frame(100 * (1 + shocked(n_series=n_series)[:n_periods]).cumprod(0))


def codes(verdict):
    return [warning.code for warning in verdict.warnings]


@pytest.fixture
def fed():
    """A monitor of prices, and the rows that follow its history."""
    panel = prices()
    return Monitor(panel[:200], transform="returns", **QUICK), panel[200:]


def test_verdicts_are_the_same_however_the_rows_arrive(tmp_path):
    rng, panel = np.random.default_rng(0), prices()
    panel = panel.mask(rng.random(panel.shape) < 0.05).drop(panel.index[[180, 181, 182, 183, 210]])
    panel.iloc[:130, 0], panel.iloc[170:, 1] = np.nan, np.nan
    panel.iloc[230] *= 100
    options = {"transform": "returns", "groups": {f"s{i}": f"g{i % 5}" for i in range(15)}, **QUICK}
    at_once = Monitor(panel, **options)
    assert {"new_series", "vanished_series", "skipped_periods", "wrong_units", "partial_row"} <= {
        code for verdict in at_once.verdicts for code in codes(verdict)
    }
    assert len(at_once.alerts) >= 2

    monitor, start = Monitor(panel[:30].dropna(axis=1, how="all"), **options), 30
    while start < len(panel):
        rows = panel[start : start + rng.choice([1, 1, 1, 2, 7, 70])]
        monitor.append(rows.sample(frac=1, axis=1, random_state=start))
        monitor, start = Monitor.load(monitor.save(tmp_path / "monitor")), start + len(rows)
    assert monitor.verdicts == at_once.verdicts
    assert [one.volatility for one in monitor.outlook.series] == pytest.approx(
        [one.volatility for one in at_once.outlook.series]
    )


def test_an_alert_is_explained_and_the_warm_up_has_no_rarity():
    panel = frame(shocked())
    monitor = Monitor(panel[:750], warm_up=200, groups={f"s{i}": f"g{i % 5}" for i in range(40)})
    assert [verdict.rarity is None for verdict in monitor.verdicts] == [True] * 200 + [False] * 550
    (verdict,) = monitor.append(panel.iloc[750] - panel.iloc[750].median())
    assert verdict.alert
    assert verdict.shock.scope == "group"
    assert {group.group for group in verdict.shock.groups} == {"g2", "g3"}
    assert monitor.backtest.n_periods == 550
    assert sum(year.n_alerts for year in monitor.backtest.by_year) == monitor.backtest.n_alerts
    assert monitor.table().loc[panel.index[750], "alert"]
    assert f"{verdict.period}  ALERT" in monitor.summary()


def test_a_row_sent_twice_is_harmless_and_a_different_one_is_a_conflict(fed):
    monitor, rows = fed
    first = monitor.append(rows[:3])
    assert monitor.append(rows[1:4])[:2] == first[1:]
    before = monitor.verdicts
    for changed, code in (
        (rows[3:6] * 1.01, "period_conflict"),
        (rows[:1].shift(-400, "D"), "period_out_of_order"),
    ):
        with pytest.raises(sparse_apca.ConflictError) as caught:
            monitor.append(changed)
        assert caught.value.code == code
    assert monitor.verdicts == before


def test_a_correction_gives_what_the_right_rows_would_have(fed):
    monitor, rows = fed
    wrong = rows.drop(rows.index[5])
    wrong.iloc[10] *= 1.2
    monitor.append(wrong[:40])
    monitor.append(rows.iloc[[5, 11, 41]], correct=True)
    assert monitor.verdicts == Monitor(prices()[:242], transform="returns", **QUICK).verdicts


@pytest.mark.parametrize(
    ("spoil", "code", "is_judged"),
    [
        (lambda rows: rows[1:2], "skipped_periods", True),
        (lambda rows: rows[:1].assign(fresh=5.0), "new_series", True),
        (lambda rows: rows.iloc[:1, 3:], "partial_row", True),
        (lambda rows: rows.iloc[:1, :2], "too_few_series", False),
        (lambda rows: rows[:1].assign(s3=rows.s3 * 10), "lone_series", True),
        (lambda rows: rows[20:21], "unknown_change", False),
    ],
)
def test_a_flawed_row_has_a_coded_warning_and_is_no_alert(fed, spoil, code, is_judged):
    monitor, rows = fed
    with pytest.warns(sparse_apca.ScoreWarning) as caught:
        (verdict,) = monitor.append(spoil(rows))
    assert code in codes(verdict)
    assert code in [warning.message.code for warning in caught]
    assert (verdict.rarity is not None, verdict.alert) == (is_judged, False)


def test_a_yearly_holiday_is_not_taken_for_a_lost_row():
    panel = frame(stormy(1100, 6))
    holidays = ["2020-12-25", "2023-12-25", "2020-11-26", "2021-11-25", "2022-11-24", "2023-11-23"]
    holidays += [
        "2020-04-10",
        "2021-04-02",
        "2022-04-15",
        "2023-04-07",
        "2020-07-03",
        "2022-07-04",
        "2023-07-04",
    ]
    panel = panel.drop(pd.to_datetime([*holidays, "2023-10-05"]))
    verdicts = Monitor(panel, warm_up=750, refit_every=200).verdicts
    # 4 July and Christmas had each been closed only once before.
    assert [one.period for one in verdicts if codes(one)] == ["2023-07-05", "2023-10-06", "2023-12-26"]


def test_a_weekend_of_a_few_series_is_not_judged(fed):
    monitor, rows = fed
    saturday = rows.iloc[:1, :6].set_axis([pd.Timestamp("2020-10-10")])
    assert "too_few_series" in codes(monitor.append(saturday)[0])


def test_a_quarter_may_come_under_one_of_its_days():
    panel = frame(stormy(70, 6), "QS")
    monitor = Monitor(panel[:69].to_period("Q"))
    assert monitor.append(panel[69:])[0].period == "2037-Q3"


def test_a_row_in_percent_does_not_blind_the_monitor():
    panel = frame(shocked()[:260])
    panel.iloc[245] *= 100
    verdicts = Monitor(panel, warm_up=200).verdicts
    assert codes(verdicts[245]) == ["wrong_units"]
    assert verdicts[250].alert


@pytest.mark.parametrize(
    ("spoil", "code"),
    [
        (lambda rows: rows[:1] * -1, "non_positive_price"),
        (lambda rows: rows[:1].add_prefix("other"), "too_few_common_series"),
        (lambda rows: rows[:1].set_axis(["today"]), "invalid_period"),
        (lambda rows: rows[:1].to_numpy(), "unnamed_series"),
    ],
)
def test_a_refused_row_changes_nothing(fed, spoil, code):
    monitor, rows = fed
    with pytest.raises(sparse_apca.InputError) as caught:
        monitor.append(spoil(rows))
    assert caught.value.code == code
    assert codes(monitor.append(rows[:1])[0]) == []


@pytest.mark.parametrize(("frequency", "warm_up"), [("B", 750), ("h", 750), ("W", 156), ("MS", 60)])
def test_the_defaults_follow_the_frequency(frequency, warm_up):
    verdicts = Monitor(frame(stormy(warm_up + 2, 6), frequency)).verdicts
    assert [verdict.rarity is None for verdict in verdicts[-3:]] == [True, False, False]
    assert codes(verdicts[-1]) == []


def test_arrays_are_numbered_on():
    values = stormy(130, 6)
    monitor = Monitor(values[:120], **QUICK)
    monitor.append(values[120])
    monitor.append(values[121:])
    assert monitor.verdicts == Monitor(values, **QUICK).verdicts


def test_doubts_about_the_history_are_warnings():
    assert [one.code for one in Monitor(prices(), **QUICK).warnings] == ["looks_like_levels"]
    assert Monitor(prices(), transform="auto", **QUICK).warnings == []
    assert [one.code for one in Monitor(prices(), transform="returns").backtest.warnings] == ["no_backtest"]
    jumpy = stormy(700, 15)
    jumpy[300::12] += np.linspace(0.1, 0.5, 34)[:, None]
    assert "rate_does_not_hold" in [one.code for one in Monitor(jumpy, warm_up=300).backtest.warnings]


def test_the_outlook_follows_the_volatility():
    values = stormy()
    calm, storm = (Monitor(values[:end], warm_up=200).outlook for end in (300, 450))
    assert np.mean([one.volatility for one in calm.series]) == pytest.approx(values[200:300].std(), rel=0.2)
    assert np.mean([one.volatility for one in storm.series]) > 2 * values[200:300].std()
    assert calm.factors[0].volatility == pytest.approx(values[200:300].mean(1).std(), rel=0.25)
    assert storm.factors[0].volatility > 2 * calm.factors[0].volatility


def test_the_file_holds_no_pickle_and_damage_is_noticed(fed, tmp_path):
    path = fed[0].save(tmp_path / "monitor")
    with zipfile.ZipFile(path) as archive:
        assert all(b"'|O'" not in archive.read(name)[:80] for name in archive.namelist())
    data = path.read_bytes()
    path.write_bytes(data[: len(data) // 2] + bytes(512) + data[len(data) // 2 + 512 :])
    with pytest.raises(sparse_apca.DataLostError):
        Monitor.load(path)


def test_the_report(fed, tmp_path):
    assert fed[0].verdicts[-1].period in fed[0].save_report(tmp_path / "report.html").read_text()


def test_the_tests_of_coverage_and_clustering():
    alerts = np.zeros(500, dtype=bool)
    alerts[[10, 11, 12, 100, 101, 200, 300, 301, 400, 450]] = True
    for n, count in (500, 10), (500, 5), (250, 0), (40, 2), (3000, 12):
        assert kupiec(np.arange(n) < count, 0.01) == pytest.approx(
            scipy.stats.binomtest(count, n, 0.01).pvalue
        )
    expected = scipy.stats.chi2_contingency([[483, 6], [6, 4]], correction=False, lambda_="log-likelihood")
    assert christoffersen(alerts) == pytest.approx(expected.pvalue)
    assert christoffersen(np.zeros(50, dtype=bool)) == 1


def test_caution_restores_the_rate_and_never_makes_a_period_rarer():
    ranks = np.random.default_rng(0).random(20_000) / 2.5
    rarities = np.array(calibrate(ranks, 0)[0])
    assert (rarities <= 0.01).mean() == pytest.approx(0.01, abs=0.001)
    assert (rarities >= ranks * (1 - 1e-5)).all()


def test_the_days_that_matter_are_alerts_and_not_taken_for_bad_data():
    monitor = Monitor(sparse_apca.read(shared_file("data/ust_curve.csv")), refit_every=500)
    assert {"2001-09-13", "2008-09-15", "2023-03-13"} <= {verdict.period for verdict in monitor.alerts}
    assert 0.007 <= monitor.backtest.rate <= 0.014


@pytest.mark.parametrize("first", [550, 9550])
@pytest.mark.parametrize("n_history", [300, 445])
def test_numbered_periods_are_not_taken_for_years_when_they_have_four_digits(first, n_history):
    values = 100 * (1 + stormy(460 if first > 1000 else 950, 6)).cumprod(0)
    levels = frame(values).set_axis(pd.Index(np.arange(first, first + len(values)), name="period"))
    monitor = Monitor(levels[:n_history], transform="returns", **QUICK)
    for row in range(n_history, 455):
        monitor.append(levels[row : row + 1])
    monitor.append(levels[455:])
    assert [int(one.period) for one in monitor.verdicts] == list(levels.index)
    from_one = Monitor(values, transform="returns", **QUICK)
    assert [one.rarity for one in monitor.verdicts] == [one.rarity for one in from_one.verdicts]
    assert monitor.backtest.by_year == []
