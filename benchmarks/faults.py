"""Jobs are submitted while each kind of process is killed at random."""

import random
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import httpx
import psutil

from benchmarks.measure import show
from tests.calls import fitted, post_fit, slow_csv
from tests.deployment import Cluster, Served, wait_until

N_JOBS = 200
KINDS = "horse", "worker", "api", "redis", "all"


def request(number):
    return {"seed": number, "n_factors": 2, "cv": {"grid": {"min": 110, "max": 130}}}


def run(_):
    """200 jobs on two workers with default settings, and a SIGKILL every 2 to 5 seconds"""
    with Served() as calm:
        expected = [fitted(calm.client, slow_csv(), **request(number))["result"] for number in range(N_JOBS)]
    with Cluster(workers=2) as cluster, ThreadPoolExecutor() as threads:
        done = threading.Event()
        killing = threads.submit(_kill_at_random, cluster, done)
        try:
            ids = [_submit_until_accepted(cluster, number) for number in range(N_JOBS)]
            with suppress(TimeoutError):
                wait_until(lambda: cluster.metric("unfinished_jobs") == 0, seconds=900)
        finally:
            done.set()
        kills = killing.result()
        wait_until(lambda: cluster.client.get("/readyz").is_success)
        jobs = [cluster.client.get(f"/v1/fits/{job_id}").json() for job_id in ids]
        listed = cluster.client.get("/v1/fits?limit=1000").json()["items"]
    statuses = Counter(job["status"] for job in jobs)
    print(
        f"  kills: {dict(kills)}; attempts: {dict(sorted(Counter(job.get('attempts', 0) for job in jobs).items()))}"
    )
    faults = {
        "lost": statuses[404],
        "stuck": statuses["queued"] + statuses["running"],
        "duplicated": len(listed) - N_JOBS + statuses[404],
        "failed, or unlike the undisturbed result": sum(
            job.get("result") != one for job, one in zip(jobs, expected, strict=True)
        ),
    }
    for what, count in faults.items():
        show(what, count, "jobs", at_most=0)
    if any(faults.values()):
        raise SystemExit(1)


def _submit_until_accepted(cluster, number):
    time.sleep(0.2)  # so that submissions meet kills too
    while True:
        with suppress(httpx.TransportError):
            response = post_fit(
                cluster.client, slow_csv(), {"Idempotency-Key": str(number)}, **request(number)
            )
            if response.status_code != 503:
                return response.raise_for_status().json()["id"]
        time.sleep(0.2)


def _kill_at_random(cluster, done):
    rng, kills = random.Random(0), Counter()
    while not done.wait(rng.uniform(2, 5)):
        kind = rng.choice(KINDS)
        if kind == "horse":
            try:
                rng.choice(wait_until(cluster.horses, seconds=5)).kill()
            except (TimeoutError, psutil.NoSuchProcess):
                continue
        elif kind == "worker":
            cluster.kill(cluster.workers.pop(rng.randrange(2)))
            cluster.start_worker()
        elif kind == "api":
            cluster.kill(cluster.api)
            cluster.start_api()
        elif kind == "redis":
            cluster.kill(cluster.redis_server)
            time.sleep(rng.uniform(0, 2))
            cluster.start_redis()
        else:
            cluster.kill_all()
            cluster.start()
        kills[kind] += 1
    return kills
