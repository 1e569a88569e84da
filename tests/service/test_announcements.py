"""What is stored is announced at least once, and a feed that stops is noticed."""

import json
import subprocess
import sys
import time
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from typer.testing import CliRunner

import sparse_apca
from service.cli import app
from sparse_apca.monitor.rows import take
from tests.calls import problem
from tests.deployment import COMMAND, Cluster, environment, wait_until
from tests.feeds import QUICK, appended, created, in_library, post_monitor, prices, rows
from tests.panels import as_csv
from worker import keys
from worker.jobs.records import decode

pytestmark = pytest.mark.filterwarnings("ignore::sparse_apca.SparseAPCAWarning")
SHOCK = prices().index[250]


@pytest.fixture(scope="module")
def cluster(receiver):
    with Cluster(parsers=1, **receiver.settings) as running:
        yield running


@pytest.fixture(params=["file", "service"])
def monitor_of(request, cluster, tmp_path):
    """Makes a monitor of the first periods, and gives the arguments that name it."""

    def create(n_periods, **options):
        if request.param == "file":
            return [in_library(rows(0, n_periods), **QUICK | options).save(tmp_path / "prices.monitor")]
        return [created(cluster.client, n_periods, **options).rpartition("/")[2], "--url", cluster.url]

    return create


def quietly(which, content, *options):
    result = CliRunner().invoke(
        app, ["monitor", "append", *map(str, which), "-", "--quiet", *options], content
    )
    assert isinstance(result.exception, sparse_apca.Error | SystemExit | None), result.exception
    return result.exit_code, result.stdout


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="there is no device that is always full")
def test_a_run_that_cannot_print_leaves_the_alert_to_the_next(monitor_of):
    which = monitor_of(240)
    for redirection in ">/dev/full", ">&-":
        command = (
            "sh",
            "-c",
            f'"$@" {redirection}',
            "sh",
            COMMAND,
            "monitor",
            "append",
            *which,
            "-",
            "--quiet",
        )
        failed = subprocess.run(command, env=environment(), input=rows(0, 252), capture_output=True)
        assert (failed.returncode != 0, b"Traceback" in failed.stderr) == (True, False), failed.stderr
    status, printed = quietly(which, rows(252))
    assert (status, printed.count(SHOCK)) == (3, 1)
    assert quietly(which, rows(0, 253)) == (0, "")


def test_what_notify_names_is_kept_too_and_a_withdrawn_verdict_is_not(monitor_of, monkeypatch):
    which = monitor_of(240, notify=["alert", "ordinary"])
    with monkeypatch.context() as patched:
        patched.setattr("service.cli.monitor_actions.tell", lambda *_, **__: sys.exit(1))
        assert quietly(which, rows(240, 251)) == (1, "")
    calm = replace(take(prices(), [249]), index=[SHOCK], values=1.001 * prices().values[[249]])
    status, printed = quietly(which, as_csv(calm), "--correct", "--json")
    told = json.loads(printed)["items"]
    assert (status, {one["status"] for one in told}, len(told) > 5) == (3, {"ordinary"}, True)
    assert [one["period"] for one in told] == sorted({one["period"] for one in told})
    assert quietly(which, as_csv(calm)) == (0, "")


def test_a_run_that_times_out_on_a_refit_leaves_the_alert_to_the_next(cluster):
    path = created(cluster.client, 210)
    which = path.rpartition("/")[2], "--url", cluster.url
    (worker,) = cluster.workers
    worker.suspend()
    try:
        assert quietly(which, rows(0, 260), "--timeout", "0") == (1, "")
    finally:
        worker.resume()
    wait_until(lambda: cluster.client.get(path).json()["n_pending"] == 0)
    status, printed = quietly(which, rows(0, 260))
    assert (status, printed.count(SHOCK)) == (3, 1)
    assert quietly(which, rows(0, 260)) == (0, "")
    assert problem(cluster.client.post(f"{path}/announcements", json={"items": [SHOCK]}), 422)


def test_a_quiet_run_tells_of_a_stopped_feed_if_asked(monitor_of):
    which = monitor_of(240, notify=["alert", "overdue"])
    status, printed = quietly(which, rows(0, 240))
    assert (status, f"no period has come after {prices().index[239]}" in printed) == (3, True)
    assert quietly(which, rows(0, 241)) == (0, "")


def test_a_stopped_feed_shows_everywhere_and_is_posted_once_for_each_silence(cluster, receiver):
    client, start = cluster.client, datetime.now(UTC) - timedelta(seconds=40)
    for monitor in client.get("/v1/monitors").json()["items"]:
        client.delete(f"/v1/monitors/{monitor['id']}")
    labels = [f"{start + timedelta(seconds=2 * at):%Y-%m-%dT%H:%M:%S}" for at in range(22)]
    feed = replace(take(prices(), slice(22)), index=labels)
    request = {"callback_url": receiver.url, "name": "ticks"}
    unasked = post_monitor(client, rows(0, 20, feed), **request).headers["location"]
    path = post_monitor(client, rows(0, 20, feed), notify=["overdue"], **request).headers["location"]
    daily = created(client, 20)
    appended(client, daily, rows(20))

    wait_until(lambda: receiver.messages)
    listed = client.get("/v1/monitors", params={"view": "summary"}).json()["items"]
    assert ([one["overdue"] for one in listed], cluster.metric("monitors_overdue")) == (
        [False, True, True],
        2,
    )
    client.delete(unasked)
    appended(client, path, rows(20, panel=feed))
    wait_until(lambda: len(receiver.messages) > 1)
    time.sleep(2.5)  # another look finds nothing more to send
    assert [(one["type"], one["data"]["last_period"]) for one in receiver.messages] == [
        ("monitor.overdue", label) for label in labels[19:21]
    ]
    assert receiver.messages[-1]["data"]["overdue_at"] == client.get(path).json()["overdue_at"]
    assert (receiver.messages[-1]["text"].startswith("ticks: "), cluster.metric("monitors_overdue")) == (
        True,
        1,
    )


def test_a_monitor_of_an_earlier_release_gets_its_time_without_an_append(cluster):
    monitor_id = (path := created(cluster.client, 30)).rpartition("/")[2]
    due = cluster.client.get(path).json()["overdue_at"]
    fields = decode(cluster.redis.hget(keys.monitor(monitor_id), "record"))
    earlier = {name: one for name, one in fields.items() if name not in ("pace", "n_paced", "overdue_at")}
    with cluster.redis.pipeline() as transaction:
        transaction.hset(keys.monitor(monitor_id), "record", json.dumps(earlier | {"format": 2}))
        transaction.zrem(keys.MONITORS_DUE, monitor_id).execute()
    assert wait_until(lambda: cluster.client.get(path).json()["overdue_at"]) == due
