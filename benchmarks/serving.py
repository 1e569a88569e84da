"""The service: one call, many jobs, and status calls under load."""

import asyncio
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from statistics import median

import httpx
import numpy as np
import psutil

from benchmarks.measure import cpu_seconds, ratio, seconds, show, svd
from sparse_apca import core
from sparse_apca.analysis.fitting import analyse
from sparse_apca.analysis.preparation import check_request
from sparse_apca.ingest.panels import read_panel
from sparse_apca.schema.requests import FitRequest
from tests.calls import SLOW, WAIT, outcome, post_fit, slow_csv, submit, under_way, upload
from tests.deployment import Served
from tests.panels import as_csv, labelled, sample


def calls(subject):
    """the file in and the result out, in one call on an idle service"""
    small = sample().values
    with Served() as served:

        def call(csv):
            assert b'"status":"succeeded"' in post_fit(served.client, csv, WAIT).content[:100]

        cost, took = ratio(partial(call, subject.csv), partial(svd, subject.panel.values))
        show(f"the {len(subject.csv) / 1e6:.0f} MB CSV", cost, "SVDs", at_most=3, aside=f"{took:.2f} s")
        _show_stages(subject)
        _show_processes(served, partial(call, subject.csv), partial(svd, subject.panel.values))
        whole, fit = (
            median(seconds(work) for _ in range(30))
            for work in (partial(call, as_csv(labelled(small))), partial(core.fit, small))
        )
        show(
            "200 × 50, over the fit itself",
            1000 * (whole - fit),
            "ms",
            at_most=150,
            aside=f"fit {1000 * fit:.0f} ms",
        )


def _show_stages(subject):
    """The CPU time of each step, outside the service. The rest of a call is transfer, storage and the job's fork."""
    panel, request = subject.panel, FitRequest()
    stages = {
        "reading": partial(read_panel, subject.csv),
        "checking the request": partial(check_request, panel, request),
        "preparing, fitting and describing shocks": partial(analyse, panel, request),
        "  of which core.fit": partial(core.fit, panel.values),
        "writing the JSON": analyse(panel, request)[0].model_dump_json,
    }
    for name, work in stages.items():
        show(f"  {name}", ratio(work, partial(svd, panel.values), clock=cpu_seconds)[0], "SVDs")


def _show_processes(served, call, unit, repeats=10):
    """The CPU time of each process for one call. It includes what they do while idle, and after the answer."""

    def used():
        found = Counter()
        for process in served.process.children(recursive=True):
            with suppress(psutil.Error):
                command, times = process.cmdline(), process.cpu_times()
                if "api" in command or "worker" in command:
                    name = "the API" if "api" in command else "the worker"
                else:
                    name = "the parser" if "-c" in command else "Redis"
                found[name] += times.user + times.system
                if name == "the worker":
                    found["the job's process"] += times.children_user + times.children_system
        return found

    time.sleep(3)  # a spare parser may be starting
    before, units = used(), 0
    for _ in range(repeats):
        call()
        units += cpu_seconds(unit)
    for name, spent in (used() - before).most_common():
        show(f"  CPU time of {name}", spent / units, "SVDs")


def throughput(subject):
    """40 fits of the uploaded panel, from the first submission to the last result; the median of 5 turns"""
    with Served(workers=1) as one, Served(workers=2) as two:
        requests = {served: {"panel_id": upload(served.client, subject.csv)["id"]} for served in (one, two)}

        def batch(served):
            jobs = [served.client.post("/v1/fits", json=requests[served]).json()["id"] for _ in range(40)]
            assert all(outcome(served.client, job_id)["status"] == "succeeded" for job_id in jobs[:-3:-1])

        gain, took = ratio(partial(batch, one), partial(batch, two), repeats=5)
    rates = f"{40 / took:.1f} and {40 * gain / took:.1f} jobs/s"
    show("two workers over one", gain, "times", at_least=1.7, aside=rates)


def status_under_load(subject):
    """both workers busy and 100 clients waiting"""
    with Served(workers=2) as served, ThreadPoolExecutor() as threads:
        client = served.client
        busy = [under_way(client, submit(client, slow_csv(), **SLOW))["id"] for _ in range(2)]
        path = f"/v1/fits/{submit(client)}"
        waiting = threads.submit(asyncio.run, _wait_together(served.url + path, 100))
        time.sleep(2)

        def latencies(goes_on):
            found = []
            while goes_on(found):
                found.append(1000 * seconds(lambda: client.get(path).raise_for_status()))
                time.sleep(0.005)
            return found

        found = latencies(lambda found: len(found) < 1000)
        show(
            "status call, 99th percentile",
            np.percentile(found, 99),
            "ms",
            at_most=50,
            aside=f"median {median(found):.1f} ms",
        )
        header, _, rows = subject.csv.partition(b"\n")
        large = (
            header
            + b"\n"
            + b"".join(
                b"r%d,%s\n" % (i, row.partition(b",")[2]) for i, row in enumerate(rows.splitlines() * 20)
            )
        )
        uploading = threads.submit(upload, client, large)
        found = latencies(lambda _: not uploading.done())
        uploading.result()
        show(
            f"the same while {len(large) / 1e6:.0f} MB are uploaded and parsed",
            np.percentile(found, 99),
            "ms",
        )
        for job_id in busy:
            client.post(f"/v1/fits/{job_id}/cancel")
        assert waiting.result() == {"succeeded"}


async def _wait_together(url, count):
    async with httpx.AsyncClient(
        headers=WAIT, timeout=120, limits=httpx.Limits(max_connections=None)
    ) as client:
        return {
            answer.json()["status"]
            for answer in await asyncio.gather(*(client.get(url) for _ in range(count)))
        }
