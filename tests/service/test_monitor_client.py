"""Monitors through `Client` and the command line."""

import json
import subprocess
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import sparse_apca
from service.cli import app
from sparse_apca.monitor.wording import verdict_text
from sparse_apca.schema.monitors import Verdict
from tests.deployment import COMMAND, environment
from tests.feeds import QUICK, as_json, expected, in_library, prices, rows
from tests.storms import stormy

pytestmark = pytest.mark.filterwarnings("ignore::sparse_apca.SparseAPCAWarning")
OPTIONS = "--transform", "returns", "--warm-up", 100, "--refit-every", 60


@pytest.fixture
def client(service):
    with sparse_apca.Client(service.url) as opened:
        yield opened


def run(*arguments, rows=b""):
    """In this process, which is much quicker."""
    result = CliRunner().invoke(app, ["monitor", *map(str, arguments)], rows)
    assert isinstance(result.exception, sparse_apca.Error | SystemExit | None), result.exception
    return result.exit_code, result.output + getattr(result.exception, "detail", "")


def run_apart(*arguments, rows):
    command = [COMMAND, "monitor", *map(str, arguments)]
    finished = subprocess.run(command, env=environment(), input=rows, capture_output=True, timeout=200)
    return finished.returncode, (finished.stdout + finished.stderr).decode()


def test_an_hour_is_found_by_its_timestamp(client):
    hours = pd.date_range("2024-01-01", periods=122, freq="h")
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(122, 4)), hours, list("abcd"))
    for monitor in sparse_apca.Monitor(frame, warm_up=100), client.create_monitor(frame, warm_up=100):
        for at in 120, 121:  # the first is a midnight
            assert monitor.explain(hours[at])["move"].tolist() == pytest.approx(frame.iloc[at].tolist())


def test_a_remote_monitor_answers_as_a_local_one(client, tmp_path):
    frame = pd.DataFrame(prices().values, pd.to_datetime(prices().index), prices().series)
    options = QUICK | {"name": "twins", "groups": {name: name[-1] for name in frame}}
    local, remote = in_library(frame[:200], **options), client.create_monitor(frame[:200], **options)
    for new in frame.iloc[200], frame[195:290], frame.iloc[289]:
        assert remote.append(new) == local.append(new)
    with pytest.raises(sparse_apca.ConflictError):
        remote.append(frame.iloc[280] * 1.01)
    assert remote.append(frame.iloc[280] * 1.01, correct=True) == local.append(
        frame.iloc[280] * 1.01, correct=True
    )
    for monitor in local, remote:
        monitor.remove(frame.index[270])
        with pytest.raises(sparse_apca.NotFoundError):
            monitor.remove(frame.index[270])
    blank = frame.iloc[285:286, 3:5] * np.nan
    assert remote.append(blank, correct=True) == local.append(blank, correct=True)
    assert len(local.verdicts) == 289
    assert (
        remote.digest() == local.digest() != remote.digest(frame.index[240]) == local.digest(frame.index[240])
    )
    for period in frame.index[[120, 250, 285]]:
        pd.testing.assert_frame_equal(remote.explain(period), local.explain(period))
    assert remote.explain(frame.index[285])["move"][blank.columns].isna().all()
    for name in "name", "verdicts", "alerts", "backtest", "outlook", "warnings":
        assert getattr(remote, name) == getattr(local, name)
    assert (remote.summary(), remote.verdict(frame.index[150])) == (local.summary(), local.verdicts[150])
    pd.testing.assert_frame_equal(remote.table(), local.table())
    assert remote.save_report(tmp_path / "a").read_text() == local.save_report(tmp_path / "b").read_text()

    assert client.monitor("twins").id == client.monitor(remote.id).id == remote.id
    twin = client.create_monitor(client.upload(frame[:50]), name="twins", wait=False)
    assert [one.id for one in client.monitors(name="twins")] == [twin.id, remote.id]
    with pytest.raises(sparse_apca.ConflictError, match=twin.id):
        client.monitor("twins")
    remote.delete()
    client.delete_monitor(twin.id)
    with pytest.raises(sparse_apca.NotFoundError):
        client.monitor("twins")


def test_an_array_is_numbered_on_and_a_flaw_is_a_python_warning(client):
    values = stormy(130, 12)
    local, remote = in_library(values[:120], warm_up=100), client.create_monitor(values[:120], warm_up=100)
    assert remote.append(values[120]) + remote.append(values[121:129]) == local.append(values[120:129])
    with pytest.warns(sparse_apca.ScoreWarning, match="wrong_units"):
        assert remote.append(1000 * values[129])[0].period == "130"


@pytest.mark.parametrize("place", ["file", "service"])
def test_one_cron_line_is_enough(place, service, tmp_path):
    which = (tmp_path / "prices.monitor",) if place == "file" else ("cron", "--url", service.url)
    (history := tmp_path / "history.csv").write_bytes(rows(0, 240))
    status, printed = run("create", *which, history, *OPTIONS)
    assert (status, "Back-test: " in printed) == (0, True)
    assert run("create", *which, history)[0] == 1

    assert not any(one["alert"] for one in expected()[240:250])
    assert run("append", *which, "-", "--quiet", rows=rows(0, 250)) == (0, "")
    alert = verdict_text(Verdict(**expected()[250])) + "\n"
    assert run("append", *which, "-", "--quiet", rows=rows(0, 251)) == (3, alert)
    assert run("append", *which, "-", "--quiet", rows=rows(0, 251)) == (0, "")
    assert run("append", *which, "-", rows=rows(0, 251)) == (3, alert)

    wrong = rows(251, 252, replace(prices(), values=1000 * prices().values))
    status, printed = run("append", *which, "-", "--quiet", rows=wrong)
    assert (status, "wrong_units" in printed) == (3, True)
    status, printed = run("append", *which, "-", rows=rows(251))
    assert (status, "--correct" in printed) == (1, True)
    status, printed = run("append", *which, "-", "--correct", "--json", rows=rows(0, 253))
    assert json.loads(printed) == {"items": expected()[251:253]}

    assert run("append", *which, "-", rows=rows(299))[0] != 1
    assert run("remove", *which, prices().index[299]) == (0, "")
    status, printed = run("show", *which, "--json", "--report", tmp_path / "report.html")
    assert json.loads(printed)["latest"] == expected()[252]
    assert prices().index[250] in (tmp_path / "report.html").read_text()
    assert run("delete", *which) == (0, "")
    assert run("show", *which)[0] == 1


@pytest.mark.parametrize("place", ["file", "service"])
def test_notify_chooses_what_gives_exit_status_3(place, service, tmp_path):
    which = (tmp_path / "prices.monitor",) if place == "file" else ("notified", "--url", service.url)
    assert run("create", *which, "-", *OPTIONS, "--notify", "not_judged", rows=rows(0, 250))[0] == 0
    assert run("append", *which, "-", "--quiet", rows=rows(250)) == (0, "")
    thin = replace(prices(), series=prices().series[:2], values=prices().values[:, :2])
    status, printed = run("append", *which, "-", "--quiet", rows=rows(251, panel=thin))
    assert (status, "not judged" in printed) == (3, True)
    assert f"{prices().index[250]}  ALERT" in run("digest", *which)[1]
    assert run("explain", *which, prices().index[250])[1].startswith("series,move,")
    assert run("delete", *which) == (0, "")


def test_commands_that_run_at_once_on_one_file_lose_nothing(tmp_path):
    path = in_library(rows(0, 200), **QUICK).save(tmp_path / "prices.monitor")
    with ThreadPoolExecutor() as threads:
        ends = threads.map(
            lambda at: run_apart("append", path, "-", "--correct", rows=rows(at, at + 25)),
            range(200, 300, 25),
        )
        assert {status for status, _ in ends} <= {0, 3}
    assert as_json(sparse_apca.Monitor.load(path).verdicts) == expected()
    assert list(tmp_path.iterdir()) == [path]


def test_a_file_that_is_no_monitor_is_neither_replaced_nor_deleted(tmp_path):
    (history := tmp_path / "history.csv").write_bytes(rows(0, 50))
    assert (run("create", history, history)[0], run("delete", history)[0]) == (1, 1)
    assert history.read_bytes() == rows(0, 50)
