import resource
import sys

import psutil
import pytest

from tests.calls import SLOW, look, outcome, post_fit, problem, slow_csv, submit, upload
from tests.deployment import Cluster, wait_until
from tests.panels import small_csv
from tests.sparse_apca.ingest.helpers import gzipped

MIB = 2**20
HEADROOM = 200 * MIB
LIMITS = {
    "max_upload_bytes": 4 * MIB,
    "max_unpacked_bytes": 8 * MIB,
    "max_request_bytes": 10_000,
    "max_cells": 100_000,
    "max_json_depth": 6,
    "max_factors": 4,
    "max_splits": 500,
    "max_grid_size": 600,
    "max_queued_jobs": 2,
    "max_job_seconds": 6,
    "max_wait_seconds": 2,
}


@pytest.fixture(scope="module")
def cluster():
    with Cluster(parsers=1, **LIMITS) as running:
        upload(running.client)
        if sys.platform == "linux":  # each refusal below would need far more than this if it came late
            for process in running.api, *running.api.children():
                cap = process.memory_info().data + HEADROOM
                process.rlimit(psutil.RLIMIT_DATA, (cap, resource.RLIM_INFINITY))
        yield running


def refusal(response, status, setting):
    assert f"SPARSE_APCA_{setting}" in problem(response, status)["detail"]


def test_upload_size_declared_or_streamed(cluster):
    refusal(cluster.client.post("/v1/panels", content=bytes(5 * MIB)), 413, "MAX_UPLOAD_BYTES")
    stream = (bytes(MIB) for _ in range(400))
    refusal(cluster.client.post("/v1/panels", content=stream), 413, "MAX_UPLOAD_BYTES")


def test_unpacked_size(cluster):
    gigabyte = gzipped(b"1,2\n" * 4 * MIB) * 64
    refusal(cluster.client.post("/v1/panels", content=gigabyte), 413, "MAX_UNPACKED_BYTES")


def test_cells_of_a_long_table_that_would_spread_to_gigabytes(cluster):
    rows = "".join(
        f"{1900 + i // 336}-{i // 28 % 12 + 1:02}-{i % 28 + 1:02},S{i},0.5\n" for i in range(25_000)
    )
    response = cluster.client.post("/v1/panels?layout=long", content="date,ticker,return\n" + rows)
    refusal(response, 413, "MAX_CELLS")


def test_json_depth(cluster):
    refusal(cluster.client.post("/v1/panels", content='{"values":' + "[" * MIB), 422, "MAX_JSON_DEPTH")
    refusal(post_fit(cluster.client, groups=[[[[[[[1]]]]]]]), 422, "MAX_JSON_DEPTH")


def test_request_size(cluster):
    refusal(cluster.client.post("/v1/fits", json={"panel_id": "x" * 10_000}), 413, "MAX_REQUEST_BYTES")
    refusal(post_fit(cluster.client, series=["x" * 10_000]), 413, "MAX_REQUEST_BYTES")


@pytest.mark.parametrize(
    ("fields", "setting"),
    [
        ({"n_factors": 5}, "MAX_FACTORS"),
        ({"max_factors": 5}, "MAX_FACTORS"),
        ({"sparsity": [3] * 5}, "MAX_FACTORS"),
        ({"cv": {"splits": 501}}, "MAX_SPLITS"),
        ({"cv": {"grid": {"max": 2**31}}}, "MAX_GRID_SIZE"),
    ],
)
def test_work_per_fit(cluster, fields, setting):
    refusal(post_fit(cluster.client, **fields), 422, setting)


def test_queue_length_wait_and_job_time(cluster):
    client = cluster.client
    cluster.workers[0].suspend()  # or the first job's time could run out before the queue is full
    first, second = (submit(client, slow_csv(), **SLOW) for _ in range(2))
    full = post_fit(client)
    refusal(full, 429, "MAX_QUEUED_JOBS")
    assert int(full.headers["retry-after"]) > 0
    client.post(f"/v1/fits/{second}/cancel")
    assert (
        client.get(f"/v1/fits/{first}", headers={"Prefer": "wait=99"}).headers["preference-applied"]
        == "wait=2"
    )

    cluster.workers[0].resume()
    job = outcome(client, first)
    assert (job["status"], job["attempts"], job["error"]["code"]) == ("failed", 1, "time_limit")
    wait_until(lambda: not cluster.job_processes())
    assert outcome(client, submit(client, small_csv()))["status"] == "succeeded"
    assert look(client, second)["attempts"] == 0
