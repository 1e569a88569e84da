"""What one Redis can serve: its time for each job, append and worker, and its memory for each period.

Redis runs commands on one thread, so its own CPU time is the bound. That is measured, and not the time on the
clock, so that the workers on the same machine do not count.
"""

import os
import time

import numpy as np

from benchmarks.measure import show
from tests.calls import WAIT, outcome, upload
from tests.deployment import Cluster, wait_until
from tests.feeds import appended, post_monitor, rows
from tests.panels import labelled, sample

N_JOBS = 100
N_APPENDS = 200
N_QUEUED = 500
QUIET_SECONDS = 20


def redis_costs(subject):
    """Redis's CPU time and its writes to the log, less what it spends on an idle service"""
    with Cluster(log_level="WARNING") as cluster:
        client, info = cluster.client, cluster.redis.info("server")
        print(f"  {info.get('server_name', 'redis')} {info.get('valkey_version', info['redis_version'])}")
        idle = _rates(cluster)
        _show("an idle API and worker, each second", idle)

        request = {"panel_id": upload(client)["id"]}
        _show(
            "a fit, from its submission to its result",
            _cost(cluster, idle, N_JOBS, lambda _: _fit(client, request)),
        )
        _appends(cluster, idle, subject.panel.values)

        for _ in range(3):
            cluster.start_worker()
        cluster.wait_for_workers(4)
        _show("a further idle worker, each second", (_rates(cluster) - idle) / 3)

        while len(cluster.workers) > 1:
            cluster.kill(cluster.workers.pop())
        endless = {"n_factors": 2, "cv": {"grid": {"max": 600}, "splits": 500}}
        slow = upload(client, rows(0, 6000, labelled(sample(n_periods=6000, n_series=300).values)))["id"]
        job_id = client.post("/v1/fits", json={"panel_id": slow} | endless).json()["id"]
        wait_until(lambda: client.get(f"/v1/fits/{job_id}").json()["status"] == "running")
        busy = _rates(cluster)
        _show("a busy worker, over an idle one, each second", busy - idle)
        for _ in range(N_QUEUED):
            client.post("/v1/fits", json=request).raise_for_status()
        show("1,000 queued jobs, each second", 1000 * (_rates(cluster) - busy)[1] * 1000 / N_QUEUED, "ms")
        assert client.get(f"/v1/fits/{job_id}").json()["status"] == "running"
        show("one synced write on this disk", _sync_milliseconds(cluster.directory), "ms")


def _fit(client, request):
    assert outcome(client, client.post("/v1/fits", json=request).json()["id"])["status"] == "succeeded"


def _appends(cluster, idle, values):
    panel, n_history = labelled(values), len(values) - N_APPENDS
    request = {"transform": "none", "warm_up": 100, "refit_every": len(values)}
    used = cluster.redis.info("memory")["used_memory"]
    path = post_monitor(cluster.client, rows(0, n_history, panel), **request).headers["location"]
    wait_until(lambda: cluster.client.get(path, headers=WAIT).json()["backtest"])
    grown = cluster.redis.info("memory")["used_memory"] - used
    contents = [rows(n_history + at, panel=panel) for at in range(N_APPENDS)]
    cost = _cost(cluster, idle, N_APPENDS, lambda at: appended(cluster.client, path, contents[at]))
    _show(f"an append of {values.shape[1]} series", cost)
    show("memory for a monitor's period", grown / n_history, "bytes")


def _counters(cluster):
    """The clock, Redis's CPU seconds, and its writes to the log, each of which waits for the disk.

    A long reply can take several writes, and all but its first are counted too.
    """
    info = cluster.redis.info()
    to_the_log = cluster.redis_server.io_counters().write_count - info["total_writes_processed"]
    return np.array([time.monotonic(), info["used_cpu_user"] + info["used_cpu_sys"], to_the_log])


def _rates(cluster):
    before = _counters(cluster)
    time.sleep(QUIET_SECONDS)
    spent = _counters(cluster) - before
    return spent / spent[0]


def _cost(cluster, idle, count, work):
    before = _counters(cluster)
    for at in range(count):
        work(at)
    spent = _counters(cluster) - before
    return (spent - idle * spent[0]) / count


def _show(what, cost):
    show(what, 1000 * cost[1], "ms", aside=f"at most {cost[2]:.1f} synced writes")


def _sync_milliseconds(directory):
    took = []
    with (directory / "synced").open("ab", buffering=0) as file:
        for _ in range(200):
            started = time.perf_counter()
            file.write(bytes(1000))
            os.fsync(file.fileno())
            took.append(time.perf_counter() - started)
    return 1000 * np.median(took)
