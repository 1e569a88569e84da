"""What a monitor tells people: statuses, words, explained periods, the digest, and corrections."""

import re
import warnings
from datetime import UTC, datetime
from functools import cache

import numpy as np
import pandas as pd
import pytest

import sparse_apca
from sparse_apca import Monitor
from sparse_apca.monitor.backtest import kupiec
from sparse_apca.monitor.wording import announcement, for_chat
from tests.shared import ROOT, shared_file

pytestmark = pytest.mark.filterwarnings("ignore::sparse_apca.SparseAPCAWarning")
QUICK = {"warm_up": 200, "refit_every": 100}


@cache
def crisis():
    """Returns whose volatility rises sixfold over periods 380 to 420, with a crash at 300 and a fall at 440."""
    rng = np.random.default_rng(0)
    values = 0.006 * (rng.normal(size=(450, 12)) + rng.normal(size=(450, 1)))
    values *= np.interp(np.arange(450), [380, 420], [1, 6])[:, None]
    values[300] -= 0.05
    values[440] += -0.11 - values[440].mean()
    return pd.DataFrame(values, pd.bdate_range("2020-01-06", periods=450), [f"s{i}" for i in range(12)])


@pytest.fixture
def monitor():
    return Monitor(crisis(), name="Stocks", **QUICK)


def test_a_fall_in_a_crisis_is_large_though_it_is_no_surprise(monitor):
    crash, fall = monitor.verdicts[300], monitor.verdicts[440]
    assert (crash.status, fall.status, fall.alert, fall.shock) == ("alert", "large", False, None)
    assert fall.text.startswith("A large move")
    assert "-11.00%" in fall.text
    sizes = crisis().mean(axis=1).abs().to_numpy()
    for at, verdict in enumerate(monitor.verdicts[200:], 200):
        assert verdict.size_rarity == pytest.approx((sizes[: at + 1] >= sizes[at]).mean(), rel=1e-5)
        assert verdict.move == pytest.approx(crisis().iloc[at].mean())
        assert verdict.leaders[0].move == crisis().iloc[at][verdict.leaders[0].series]
        assert 1 <= len(re.findall(r"\.( |$)", verdict.text)) <= 2
        if verdict.status in ("watch", "ordinary"):
            assert (min(verdict.rarity, verdict.size_rarity) <= 0.03) == (verdict.status == "watch")


def test_one_wrong_value_makes_no_large_period():
    panel = crisis()[:260].copy()
    panel.iloc[250, 0] = 9
    verdict = Monitor(panel, **QUICK).verdicts[250]
    assert verdict.status not in ("alert", "large")
    assert [one.code for one in verdict.warnings] == ["lone_series"]


def test_the_ten_worst_days_of_the_stocks_stand_out():
    panel = sparse_apca.read(shared_file("data/sp500_2004_2016.csv"))
    verdicts = Monitor(panel, groups=shared_file("paper/sectors.csv")).verdicts
    assert {verdicts[at].status for at in np.argsort(panel.values.mean(1))[:10]} <= {"alert", "large"}
    assert np.mean([one.status == "large" for one in verdicts[750:]]) <= 0.03


@pytest.mark.parametrize("at", [200, 299, 300, 440])
def test_any_judged_period_can_be_explained(monitor, at, tmp_path):
    table = monitor.explain(crisis().index[at])
    assert table["move"].to_dict() == crisis().iloc[at].to_dict()
    assert (table["common"] + table["own"]).tolist() == pytest.approx(table["move"].tolist())
    assert table["standardized"].abs().idxmax() in [one.series for one in monitor.verdicts[at].leaders]
    again = Monitor.load(monitor.save(tmp_path / "monitor")).explain(monitor.verdicts[at].period)
    assert again["standardized"].to_list() == table["standardized"].tolist()


def test_a_period_that_was_not_judged_cannot_be_explained(monitor):
    with pytest.raises(sparse_apca.ConflictError, match="only teach"):
        monitor.explain(crisis().index[10])
    with pytest.raises(sparse_apca.NotFoundError):
        monitor.explain("1999-01-01")


def test_the_digest_tells_what_stood_out_what_was_amiss_and_the_outlook():
    monitor = Monitor(crisis()[:302], name="Stocks", **QUICK)
    monitor.append(crisis().iloc[302:303, :2])
    first, alert, *_, data, ahead = monitor.digest().splitlines()
    assert first.startswith("Stocks, 2021-02-25 to 2021-03-03: 5 days, with 1 alert")
    assert "1 not judged" in first
    assert alert.startswith("2021-03-01  ALERT  Broad fall")
    assert data == "Data, 2021-03-03: Only 2 of the 12 expected series have a move."
    assert ahead.startswith("Outlook")
    assert "2021-02-01 to" in monitor.digest(since="2021-02")
    assert "no alert" in monitor.digest(since=pd.Timestamp("2021-03-02"))
    assert monitor.digest(since="2021-03-01 23:00:00") == monitor.digest(since="2021-03-02")
    assert "Its last is 2021-03-03" in monitor.digest(since="2022-01-01")
    with pytest.raises(sparse_apca.InputError, match="since must be"):
        monitor.digest(since="last week")


def test_the_digest_of_a_stopped_feed_says_so(monitor, monkeypatch):
    monkeypatch.setattr(Monitor, "overdue_at", datetime(2999, 1, 1, tzinfo=UTC))
    assert "Nothing was amiss" in monitor.digest()
    monkeypatch.setattr(Monitor, "overdue_at", datetime(2021, 9, 28, tzinfo=UTC))
    assert "The feed may have stopped" in monitor.digest()
    assert "Nothing was amiss" not in monitor.digest()


@pytest.mark.parametrize(
    "name",
    [
        "@channel",
        "<!here>",
        "<@U123>",
        "[a](http://b.co)",
        "www.evil.com",
        "a@b.org",
        "~town",
        "#all",
        "<http://a|b>",
    ],
)
def test_no_name_becomes_a_mention_or_a_link(name):
    verdict = Monitor(crisis()[:301].add_prefix(name), **QUICK).verdicts[300]
    text = for_chat(announcement(verdict, name))
    assert not re.search(r"[@<>#~\[]|://|\.[a-z]", text)
    assert verdict.shown.move in text


def test_an_append_that_raises_changes_nothing():
    monitor = Monitor(crisis()[:298], **QUICK)
    flawed, before = crisis().iloc[298:303, 1:], monitor.verdicts
    for rows, correct in (flawed, False), (crisis().iloc[297:299, 1:] * 2, True):
        with warnings.catch_warnings(action="error"), pytest.raises(sparse_apca.ScoreWarning):
            monitor.append(rows, correct=correct)
        assert monitor.verdicts == before
    monitor.append(crisis()[298:])
    assert monitor.verdicts == Monitor(crisis(), **QUICK).verdicts


@pytest.mark.parametrize(
    "correction",
    [
        "date,s0,s1,s2,s3\n{day},,,,\n",
        "date,s0,s1,s2,s3,s4\n{day},,,,,{s4}\n",
        '{{"date": "{day}", "s0": null, "s1": null, "s2": null, "s3": null}}',
        "date,name,value\n{day},s0,\n{day},s1,\n{day},s2,\n{day},s3,\n{day},s4,{s4}\n",
        None,
    ],
)
def test_a_blank_in_a_correction_clears_the_value_and_its_false_alert(correction):
    wrong, right = crisis()[:260].copy(), crisis()[:260].copy()
    wrong.iloc[250, :4], right.iloc[250, :4] = 0.1, np.nan
    monitor, day = Monitor(wrong, **QUICK), f"{wrong.index[250]:%Y-%m-%d}"
    assert monitor.append(right)[250].alert  # without correct=True, a blank says nothing
    rows = correction.format(day=day, s4=float(right.iloc[250, 4])).encode() if correction else right
    monitor.append(rows, correct=True)
    assert not monitor.verdicts[250].alert
    assert monitor.verdicts == Monitor(right, **QUICK).verdicts


def test_a_long_table_of_several_periods_clears_its_blank_lines_alone():
    wrong, right = crisis()[:260].copy(), crisis()[:260].copy()
    wrong.iloc[250, :4], right.iloc[250, :4], right.iloc[252, 5] = 0.1, np.nan, 0.002
    monitor, (day, _, later) = Monitor(wrong, **QUICK), wrong.index[250:253].strftime("%Y-%m-%d")
    lines = [f"{later},s5,0.002", *(f"{day},s{at}," for at in range(4))]
    monitor.append("\n".join(["date,name,value", *lines]).encode(), correct=True, layout="long")
    assert monitor.verdicts == Monitor(right, **QUICK).verdicts


def test_a_verdict_that_was_stored_without_a_status_gets_one(monitor, tmp_path):
    statuses = {one.period: one.status for one in monitor.verdicts if (one.size_rarity or 1) > 0.03}
    for one in monitor.verdicts:
        one.status = one.size_rarity = None
    monitor.save(tmp_path / "old")
    found = {one.period: one.status for one in Monitor.load(tmp_path / "old").verdicts}
    assert statuses.items() <= found.items()
    assert set(found.values()) == {"warm_up", "alert", "watch", "ordinary"}


def test_a_correction_keeps_what_it_does_not_name(monitor):
    before, days = monitor.verdicts, [f"{day:%Y-%m-%d}" for day in crisis().index[-2:]]
    long = "".join(f"{day},s{at},{float(crisis().iloc[at - 2, at])}\n" for at, day in enumerate(days))
    monitor.append(f"date,name,value\n{long}".encode(), correct=True, layout="long")
    assert monitor.verdicts == before
    with pytest.raises(sparse_apca.InputError, match="remove it"):
        monitor.append(crisis()[-1:] * np.nan, correct=True)


@pytest.mark.parametrize("n_periods", [50, 100, 250, 300])
def test_a_short_back_test_seldom_doubts_a_true_rate(n_periods):
    alerts = np.random.default_rng(0).random((400, n_periods)) < 0.01
    assert np.mean([kupiec(one, 0.01) < 0.05 for one in alerts]) <= 0.06


def test_a_monitor_of_the_last_release_keeps_its_verdicts_and_gets_the_new_rules():
    monitor = Monitor.load(ROOT / "tests/released/format-2/saved.monitor")
    before, last = monitor.verdicts, monitor._whole()
    day = str(np.busday_offset(last.index[-1], 1))
    (verdict,) = monitor.append(sparse_apca.Panel([day], last.series, last.values[-1:]))
    assert monitor.verdicts[:-1] == before
    assert {one.text for one in before} == {None}
    assert "no_movement" in [one.code for one in verdict.warnings]
    (verdict,) = monitor.append(
        sparse_apca.Panel([str(np.busday_offset(day, 1))], last.series, last.values[-2:-1])
    )
    assert None not in (verdict.status, verdict.size_rarity, verdict.move, verdict.text)
    assert "Outlook" in monitor.digest(since=last.index[0])
