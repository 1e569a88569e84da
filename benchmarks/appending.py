"""Monitors on a service: how long an append takes, and what is left of appends when processes are killed.

python -m benchmarks.appending --appends 1000
"""

import argparse
import random
import subprocess
import sys
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import numpy as np
import psutil

from benchmarks.faults import STUCK_SECONDS, _cause
from benchmarks.measure import ratio, show
from tests.calls import WAIT
from tests.deployment import COMMAND, Cluster, Served, wait_until
from tests.feeds import all_verdicts, as_json, in_library, post_monitor, receiving, rows
from tests.panels import labelled
from tests.storms import stormy

N_TIMED = 100
N_APPENDS = 1000
N_FEEDS = 4
N_HISTORY = 150
REQUEST = {"transform": "returns", "warm_up": 100, "refit_every": 20, "alert_rate": 0.1}
"""Many refits and many alerts, so that kills meet both."""
VICTIMS = "api", "api", "parser", "worker", "job", "redis", "redis", "all"
APPENDS_BETWEEN_KILLS = 35


def latency(subject):
    """appending one row over HTTP when no refit is due, with the panel as history and with ten times that"""
    values = subject.panel.values
    with Served(log_level="WARNING") as served:
        feeds = {}
        for times in 1, 10:
            n_periods = times * len(values)
            panel = labelled(np.vstack([values] * times + [values[: N_TIMED + 1]]), first_day="1900-01-01")
            # One refit just before the history ends, so that both models are alike and none is due.
            request = {"transform": "none", "warm_up": 750, "refit_every": n_periods - 760}
            path = post_monitor(served.client, rows(0, n_periods, panel), None, **request).headers["location"]
            wait_until(
                lambda path=path: served.client.get(path, headers=WAIT).json()["backtest"], STUCK_SECONDS
            )
            feeds[times] = path, [rows(n_periods + at, panel=panel) for at in range(N_TIMED + 1)]
        processes = [served.process, *served.process.children(recursive=True)]
        costs = {times: [] for times in feeds}
        for at in range(N_TIMED + 1):  # they take turns, so that both meet the same load
            for times, (path, contents) in feeds.items():
                costs[times].append(_timed_append(served.client, path, contents[at], processes))
    medians = {}
    for times, (_, *pairs) in costs.items():
        waits, work = 1000 * np.array(pairs).T
        medians[times] = np.median(waits)
        aside = (
            f"95% within {np.quantile(waits, 0.95):.0f} ms; {work.mean():.0f} ms of the service's CPU time"
        )
        show(f"{times * len(values):,} × {values.shape[1]}", medians[times], "ms", at_most=100, aside=aside)
    show("ten times the history, over once", medians[10] / medians[1], "times", at_most=1.1)


def cron(subject):
    """`monitor append` of one row to a file, from start to exit, over importing numpy, polars and pydantic"""
    panel, n_rounds = subject.panel, 7
    n_history = len(panel.index) - n_rounds
    with TemporaryDirectory() as folder:
        path = in_library(rows(0, n_history, panel), refit_every=n_history - 760).save(
            Path(folder, "monitor")
        )
        days = iter([rows(n_history + at, panel=panel) for at in range(n_rounds)])

        def append():
            command = [COMMAND, "monitor", "append", path, "-"]
            finished = subprocess.run(command, input=next(days), capture_output=True)
            assert finished.returncode in (0, 3), finished.stderr

        imports = partial(
            subprocess.run, [sys.executable, "-c", "import numpy, polars, pydantic"], check=True
        )
        times, took = ratio(append, imports, n_rounds)
    show("one row, from cron", times, "times", at_most=3, aside=f"{took:.2f} s")


def _timed_append(client, path, content, processes):
    def cpu_seconds():
        return sum(sum(process.cpu_times()[:2]) for process in processes if process.is_running())

    used, started = cpu_seconds(), time.perf_counter()
    response = client.post(f"{path}/periods", content=content)
    took = time.perf_counter() - started
    assert (response.status_code, response.json()["n_new"]) == (200, 1), response.text
    return took, cpu_seconds() - used


class Feed:
    """Sends one monitor its rows, one at a time. A row that was acknowledged is never sent again."""

    def __init__(self, cluster, receiver, n_appends, seed):
        self.panel = labelled(100 * (1 + stormy(N_HISTORY + n_appends, 30, seed)).cumprod(0))
        self.expected = as_json(in_library(self.panel, **REQUEST).verdicts)
        self.client = httpx.Client(base_url=cluster.url, timeout=60, trust_env=False)
        monitor = post_monitor(
            self.client, rows(0, N_HISTORY, self.panel), callback_url=receiver.url, **REQUEST
        )
        self.id, self.path = monitor.json()["id"], monitor.headers["location"]
        self.answers = []

    def send_all(self):
        for at in range(N_HISTORY, len(self.panel.index)):
            self.answers.append(
                wait_until(lambda at=at: self._send(at), STUCK_SECONDS, f"the append of row {at}")
            )

    def _send(self, at):
        # Some calls wait for a refit, and others pile rows up behind it.
        headers = {"Prefer": "wait=5"} if at % 5 == 0 else {}
        with suppress(httpx.TransportError):
            response = self.client.post(
                f"{self.path}/periods", content=rows(at, panel=self.panel), headers=headers
            )
            if response.status_code != 503:
                assert response.is_success, response.text
                return response.json()
        return None

    def harm(self, messages):
        found = all_verdicts(self.client, self.path)
        periods, by_period = (
            Counter(one["period"] for one in found),
            {one["period"]: one for one in self.expected},
        )
        answered = [verdict for answer in self.answers for verdict in answer["items"]]
        alerts = {one["period"] for one in self.expected[N_HISTORY:] if one["alert"]}
        announced = {one["data"]["period"] for one in messages if one["data"]["monitor_id"] == self.id}
        return {
            "acknowledged rows lost": len(set(self.panel.index) - set(periods)),
            "rows doubled": max(self.client.get(self.path).json()["n_periods"], periods.total())
            - len(periods),
            "verdicts unlike the library's": sum(one != by_period[one["period"]] for one in found + answered),
            "alerts that never arrived": len(alerts - announced),
            "callbacks for no appended alert": len(announced - alerts),
        }


def kills(_, n_appends=N_APPENDS, seed=0):
    """four monitors get a row at a time, while the API, its parsers, workers, jobs and Redis are killed at random"""
    with (
        receiving() as receiver,
        Cluster(workers=2, lease_seconds=3, log_level="WARNING", **receiver.settings) as cluster,
        ThreadPoolExecutor() as threads,
    ):
        feeds = [Feed(cluster, receiver, n_appends // N_FEEDS, seed + number) for number in range(N_FEEDS)]
        started, sending = time.monotonic(), [threads.submit(feed.send_all) for feed in feeds]
        killed = _kill_meanwhile(cluster, feeds, sending, random.Random(seed))
        for one in sending:
            one.result()
        with suppress(TimeoutError):
            for gauge in "monitors_behind", "pending_callbacks":
                wait_until(lambda gauge=gauge: cluster.metric(gauge) == 0, STUCK_SECONDS)
        harms = [feed.harm(receiver.messages) for feed in feeds]
    answers = [answer for feed in feeds for answer in feed.answers]
    print(
        f"  {len(answers):,} appends in {time.monotonic() - started:.0f} s; {killed.total()} kills: {dict(killed)}"
    )
    print(f"  {sum(not one['n_new'] for one in answers)} rows were stored by a call whose answer was lost")
    print(
        f"  {len({one['id'] for one in receiver.messages})} alerts arrived, in {len(receiver.messages)} callbacks"
    )
    for what in harms[0]:
        show(what, sum(harm[what] for harm in harms), "", at_most=0)
    if any(count for harm in harms for count in harm.values()):
        raise SystemExit(1)


def _kill_meanwhile(cluster, feeds, sending, rng):
    """Kills follow the appends and not the clock, so that a slow machine meets as many, and still gets on."""
    killed, coming, due = Counter(), [], 0
    while True:
        due += rng.uniform(0.5, 1.5) * APPENDS_BETWEEN_KILLS
        while sum(len(feed.answers) for feed in feeds) < due:
            if all(one.done() for one in sending):
                return killed
            time.sleep(0.01)
        time.sleep(rng.uniform(0, 0.1))
        coming = coming or rng.sample(VICTIMS, len(VICTIMS))
        with suppress(psutil.NoSuchProcess, LookupError):  # no job was running, or it ended first
            if (victim := coming.pop()) == "parser":
                rng.choice(cluster.api.children()).kill()
            else:
                _cause(cluster, rng, "kill", victim)
            killed[victim] += 1


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=kills.__doc__)
    parser.add_argument("--appends", type=int, default=N_APPENDS)
    parser.add_argument("--seed", type=int, default=0, help="of the panels and the kills")
    arguments = parser.parse_args()
    kills(None, arguments.appends, arguments.seed)
