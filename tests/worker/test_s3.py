"""The API and two workers share only Redis and a bucket."""

import sys

import httpx

from tests.calls import SLOW, fitted, outcome, post_fit, problem, slow_csv, submit, under_way
from tests.deployment import Cluster, free_port, wait_until
from tests.panels import small_csv


def test_fits_run_through_a_local_s3_server(service):
    cluster, port = Cluster(workers=2, store_url="s3://fits/team"), free_port()
    bucket = f"http://127.0.0.1:{port}/fits"
    cluster.variables = {
        "AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}",
        "AWS_ACCESS_KEY_ID": "test",
        "AWS_SECRET_ACCESS_KEY": "test",
        "AWS_REGION": "us-east-1",
    }
    with cluster:
        client = cluster.client
        s3 = cluster.spawn(sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", port)
        wait_until(lambda: httpx.put(bucket).is_success)
        cluster.wait_ready()

        occupying = submit(client, slow_csv(), **SLOW)
        under_way(client, occupying)
        job = outcome(client, submit(client))  # necessarily on the other worker
        assert job["result"] == fitted(service.client)["result"]
        assert client.post(f"/v1/fits/{job['id']}/scores", content=small_csv()).is_success
        assert f"team/results/{job['id']}" in httpx.get(bucket).text
        client.delete(f"/v1/fits/{job['id']}")
        assert job["id"] not in httpx.get(bucket).text
        assert not list(cluster.directory.rglob("pnl_*"))

        cluster.kill(s3)
        for response in post_fit(client), client.get("/readyz"):
            assert problem(response, 503)["code"] == "store_unavailable"
