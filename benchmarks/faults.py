"""Several callers submit jobs while each kind of process is killed or paused at random.

python -m benchmarks.faults --jobs 10000
"""

import argparse
import random
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial

import httpx
import psutil

from benchmarks.measure import show
from tests.calls import WAIT, post_fit, upload
from tests.deployment import Cluster, wait_until

N_JOBS = 200
N_VARIANTS = 50
"""How many different requests there are. Each is first fitted undisturbed, for comparison."""
KEYS = "first-key", "second-key", "third-key", "fourth-key"
# A short lease lets a pause outlast it, and a short backlog makes submissions go on until the end.
SETTINGS = {"api_keys": ",".join(KEYS), "lease_seconds": 3, "max_queued_jobs": 25, "log_level": "WARNING"}
FAULTS = [
    *(f"{action} {part}" for action in ("kill", "pause") for part in ("job", "worker", "api", "redis")),
    "kill all",
    "move store",
]
LONGEST_PAUSE_SECONDS = 9
STUCK_SECONDS = 300


class Caller:
    """One key's client. It repeats a call until the service answers it."""

    def __init__(self, cluster, key):
        headers = {"Authorization": f"Bearer {key}"}
        self.client = httpx.Client(base_url=cluster.url, headers=headers, timeout=60, trust_env=False)
        self.panel_id = upload(self.client)["id"]

    def submit(self, number, headers):
        variant = number % N_VARIANTS
        request = {"name": str(number), "seed": variant, "sparsity": 3 + variant % 20, "cv": {"splits": 2}}
        if variant % 10 == 0:  # some bring their own file, and a table
            return post_fit(self.client, headers=headers, groups={"S000": "A", "S001": "A"}, **request)
        return self.client.post("/v1/fits", json=request | {"panel_id": self.panel_id}, headers=headers)

    def submit_all(self, numbers, done):
        try:
            return {number: self._submit_until_accepted(number) for number in numbers if not done.is_set()}
        except BaseException:
            done.set()  # or the others would go on to the end before this is told
            raise

    def _submit_until_accepted(self, number):
        deadline, answer = time.monotonic() + STUCK_SECONDS, "no answer"
        while time.monotonic() < deadline:
            with suppress(httpx.TransportError):
                response = self.submit(number, {"Idempotency-Key": str(number)})
                if response.status_code not in (429, 503):
                    assert response.is_success, response.text
                    return response.json()["id"]
                answer = response.text
            time.sleep(1)
        raise TimeoutError(f"job {number} was not accepted within {STUCK_SECONDS} s: {answer}")

    def count_listed(self):
        count, query = 0, {"limit": 1000, "view": "summary"}
        while query.get("cursor", 0) is not None:
            page = self.client.get("/v1/fits", params=query).json()
            count, query["cursor"] = count + len(page["items"]), page["next_cursor"]
        return count


def run(_, n_jobs=N_JOBS, seed=0, calm_seconds=4.0):
    """Small jobs of four callers on two workers, with a kill or a pause every few seconds"""
    with Cluster(workers=2, **SETTINGS) as cluster, ThreadPoolExecutor() as threads:
        callers = [Caller(cluster, key) for key in KEYS]
        expected = [_undisturbed(callers[0], variant) for variant in range(N_VARIANTS)]
        started, done = time.monotonic(), threading.Event()
        disturbing = threads.submit(_disturb, cluster, done, random.Random(seed), calm_seconds)
        disturbing.add_done_callback(lambda _: done.set())  # it ends early only by an error
        try:
            shares = [range(first, n_jobs, len(callers)) for first in range(len(callers))]
            accepted = list(threads.map(partial(Caller.submit_all, done=done), callers, shares))
            with suppress(TimeoutError):
                wait_until(lambda: cluster.metric("unfinished_jobs") == 0, seconds=STUCK_SECONDS)
        finally:
            done.set()
        faults = disturbing.result()
        cluster.wait_ready()
        print(
            f"  {n_jobs:,} jobs in {time.monotonic() - started:.0f} s; {faults.total()} faults: {dict(faults)}"
        )
        harm = _harm(callers, accepted, expected)
    for what, count in harm.items():
        show(what, count, "jobs", at_most=0)
    if any(harm.values()):
        raise SystemExit(1)


def _undisturbed(caller, variant):
    job = caller.submit(variant, WAIT).json()
    assert job["status"] == "succeeded", job
    caller.client.delete(f"/v1/fits/{job['id']}")
    return job["result"]


def _harm(callers, accepted, expected):
    statuses, attempts, n_changed = Counter(), Counter(), 0
    for caller, ids in zip(callers, accepted, strict=True):
        for number, job_id in ids.items():
            job = caller.client.get(f"/v1/fits/{job_id}").json()
            statuses[job["status"]] += 1
            attempts[job.get("attempts", 0)] += 1
            if job.get("result") != expected[number % N_VARIANTS] | {"name": str(number)}:
                n_changed += 1
                print(f"  job {number} is harmed: { {k: v for k, v in job.items() if k != 'result'} }")
    print(f"  jobs by number of attempts: {dict(sorted(attempts.items()))}")
    return {
        "lost": statuses[404],
        "stuck": statuses["queued"] + statuses["running"],
        "duplicated": sum(map(Caller.count_listed, callers)) - statuses.total() + statuses[404],
        "failed, or unlike the undisturbed result": n_changed,
    }


def _disturb(cluster, done, rng, calm_seconds):
    faults, coming = Counter(), []
    while not done.wait(calm_seconds * rng.uniform(0.5, 1.5)):
        coming = coming or rng.sample(FAULTS, len(FAULTS))  # so that a short run meets many sorts too
        fault = coming.pop()
        with suppress(psutil.NoSuchProcess, LookupError):  # no job was running, or it ended first
            _cause(cluster, rng, *fault.split())
            faults[fault] += 1
    return faults


def _cause(cluster, rng, action, part):
    if part == "all":
        cluster.kill_all()
        cluster.start()
    elif part == "store":
        away = cluster.store.rename(cluster.directory / "away")
        time.sleep(rng.uniform(0, 3))
        away.rename(cluster.store)
    elif action == "pause":
        process = _pick(cluster, rng, part)
        process.suspend()
        time.sleep(rng.uniform(0, LONGEST_PAUSE_SECONDS))
        process.resume()
    elif part == "job":
        _pick(cluster, rng, part).kill()
    else:
        cluster.kill(process := _pick(cluster, rng, part))
        if part == "worker":
            cluster.workers.remove(process)
        time.sleep(rng.uniform(0, 2))
        {"worker": cluster.start_worker, "api": cluster.start_api, "redis": cluster.start_redis}[part]()


def _pick(cluster, rng, part):
    if part == "job":
        try:
            return rng.choice(wait_until(cluster.job_processes, seconds=5))
        except TimeoutError:
            raise LookupError("no job is running") from None
    return {"worker": rng.choice(cluster.workers), "api": cluster.api, "redis": cluster.redis_server}[part]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=run.__doc__)
    parser.add_argument("--jobs", type=int, default=N_JOBS)
    parser.add_argument("--seed", type=int, default=0, help="of the faults")
    parser.add_argument("--calm", type=float, default=4.0, help="the mean seconds between two faults")
    arguments = parser.parse_args()
    run(None, arguments.jobs, arguments.seed, arguments.calm)
