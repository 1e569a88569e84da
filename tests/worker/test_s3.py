"""The API and the workers share only Redis and a bucket, on a real S3 server."""

import json
import re
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

from sparse_apca.errors import Error
from tests.calls import fitted, look, post_fit, problem
from tests.deployment import Cluster, Deployment, free_port, program, wait_until
from tests.panels import small_csv
from worker.storage.s3 import S3Store

KEYS = {"AWS_ACCESS_KEY_ID": "test", "AWS_SECRET_ACCESS_KEY": "test", "AWS_REGION": "us-east-1"}


class Seaweed(Deployment):
    """SeaweedFS, with the bucket `fits`."""

    def start(self):
        credentials = [{"accessKey": "test", "secretKey": "test"}]
        identities = [
            {"name": "service", "credentials": credentials, "actions": ["Read", "Write", "List"]},
            {"name": "anonymous", "actions": ["Admin"]},  # the tests make the bucket unsigned
        ]
        (config := self.directory / "s3.json").write_text(json.dumps({"identities": identities}))
        options = {
            "dir": self.directory,
            "ip": "127.0.0.1",
            "ip.bind": "127.0.0.1",
            "s3.ip.bind": "127.0.0.1",
        }
        for part in "master", "volume", "filer", "s3":
            options |= {f"{part}.port": free_port(), f"{part}.port.grpc": free_port()}
        options |= {"s3.port": self.port, "s3.port.iceberg": 0, "s3.config": config}
        options |= {f"{part}.localSocket": self.directory / f"{part}.sock" for part in ("filer", "s3")}
        options |= {"master.telemetry": "false", "master.volumeSizeLimitMB": 64, "volume.max": 32}
        # Every volume after the first waits out the master's first 15 s, and so would the writes.
        self.variables = {"WEED_MASTER_VOLUME_GROWTH_COPY_1": "1"}
        self._ports = [port for name, port in options.items() if name.endswith(".grpc")]
        flags = (f"-{name}={value}" for name, value in options.items())
        self.process = self.spawn(self.weed, "server", "-s3", "-master.raftHashicorp", *flags)
        wait_until(lambda: self.client.put("/fits").status_code in (200, 409))
        for name in "first", "second":  # a new server can hold its second write for 20 s
            wait_until(lambda name=name: self.client.put(f"/fits/{name}", content=b"warm").is_success)

    def __exit__(self, *_):
        super().__exit__()
        for port in self._ports:  # it offers no other place for these sockets
            for path in Path("/tmp").glob(f"seaweedfs-*-grpc-{port}.sock"):
                path.unlink()

    @contextmanager
    def frozen(self):
        self.process.suspend()
        try:
            yield
        finally:
            self.process.resume()


@pytest.fixture(scope="module")
def s3():
    Seaweed.weed = program("weed")
    with Seaweed() as server:
        yield server


def use_endpoint(monkeypatch, url, variable="AWS_ENDPOINT_URL_S3"):
    for name in "AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT":
        monkeypatch.delenv(name, raising=False)
    for name, value in (KEYS | {variable: url}).items():
        monkeypatch.setenv(name, value)


@pytest.mark.parametrize("variable", ["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"])
def test_files_come_back_and_are_listed(s3, monkeypatch, variable):
    use_endpoint(monkeypatch, s3.url, variable)
    store, several_parts = S3Store(f"s3://fits/{variable}"), np.random.default_rng(0).bytes(11 * 2**20)
    store.put("panels/large", [several_parts])
    store.put("panels-too/small", [b"a", b"b"])
    assert (store.get("panels/large"), store.get("panels-too/small")) == (several_parts, b"ab")
    assert [(file.key, file.size) for file in store.list("panels")] == [("panels/large", len(several_parts))]
    for _ in range(2):
        store.delete("panels/large")
    with pytest.raises(FileNotFoundError):
        store.get("panels/large")


def test_a_missing_bucket_is_an_outage_and_no_loss(s3, monkeypatch):
    use_endpoint(monkeypatch, s3.url)
    with pytest.raises(Error) as caught:
        S3Store("s3://misspelt").get("panels/p")
    assert caught.value.code == "store_unavailable"


def test_a_delete_needs_no_bulk_call(monkeypatch):
    class Moto(Deployment):
        def start(self):
            self.spawn(sys.executable, "-m", "moto.server", "-H", "127.0.0.1", "-p", self.port)
            wait_until(lambda: self.client.put("/fits").is_success)

    with Moto() as moto:
        use_endpoint(monkeypatch, moto.url)
        store = S3Store("s3://fits/team")
        store.put("panels/p", [b"p"])
        store.delete("panels/p")
        assert list(store.list("panels")) == []
        wait_until(lambda: "list-type" in moto.log)
        assert re.findall(r"(?:POST|DELETE) \S+", moto.log) == ["DELETE /fits/team/panels/p"]


def test_fits_run_and_a_frozen_server_hangs_no_route(s3, service):
    cluster = Cluster(store_url="s3://fits/team", store_timeout_seconds=3)
    cluster.variables = KEYS | {"AWS_ENDPOINT_URL_S3": s3.url}
    with cluster:
        client = cluster.client
        cluster.wait_ready()
        job = fitted(client)
        assert job["result"] == fitted(service.client)["result"]
        assert client.post(f"/v1/fits/{job['id']}/scores", content=small_csv()).is_success
        assert not list(cluster.directory.rglob("pnl_*"))

        # The API has 40 threads, so these would take them all.
        paths = ["/readyz", f"/v1/fits/{job['id']}"] * 45
        with s3.frozen(), ThreadPoolExecutor(len(paths)) as callers:
            answers = callers.map(client.get, paths)
            assert client.get("/v1/panels").is_success
            assert {problem(one, 503)["code"] for one in [*answers, post_fit(client)]} == {
                "store_unavailable"
            }
        cluster.wait_ready()
        assert look(client, job["id"]) == job

        assert f"team/results/{job['id']}" in s3.client.get("/fits").text
        client.delete(f"/v1/fits/{job['id']}")
        wait_until(lambda: job["id"] not in s3.client.get("/fits").text)
