"""Compose's file is read by Compose, and its very commands are run as plain processes."""

import json
import re
import shutil
import sys
from pathlib import Path

from tests.calls import fitted, look
from tests.deployment import Cluster, environment, program, run, wait_until
from tests.shared import ROOT

BIN = Path(sys.executable).parent


def composed(directory, **settings):
    """The services as Compose understands them, with these settings in .env."""
    shutil.copy(ROOT / "docker-compose.yml", directory)
    lines = [f"SPARSE_APCA_{name.upper()}={value}\n" for name, value in settings.items()]
    (directory / ".env").write_text("".join(lines))
    config = run(program("docker-compose"), "config", "--format", "json", cwd=directory, env=environment())
    return json.loads(config)["services"]


def test_compose_takes_its_settings_from_dot_env(tmp_path):
    settings = {
        "store_url": "s3://fits/team",
        "redis_url": "redis://elsewhere:6380/1",
        "allowed_hosts": "apca.example",
        "allow_open": "false",
        "drain_seconds": "300.5",
        "max_cells": "1000",
    }
    services = composed(tmp_path, **settings)
    for name in "api", "worker":
        assert services[name]["environment"] == {f"SPARSE_APCA_{k.upper()}": v for k, v in settings.items()}
        assert services[name]["stop_grace_period"] == "5m10.5s"
    api = composed(tmp_path)["api"]
    assert (api["stop_grace_period"], api["environment"]["SPARSE_APCA_ALLOW_OPEN"]) == ("1m10s", "true")


def test_the_compose_commands_run_a_fit_that_outlives_the_upgrade_of_redis(tmp_path):
    services = composed(tmp_path)
    assert [port["host_ip"] for one in services.values() for port in one.get("ports", [])] == ["127.0.0.1"]
    version = re.fullmatch(r"redis:([\d.]+)-alpine", services["redis"]["image"])[1]
    released, current = program("redis-server-7.4"), program(f"redis-server-{version}")

    class Composed(Cluster):
        redis_program = released

        def start(self):
            self.start_redis(services["redis"]["command"][1:])
            for name in "api", "worker":
                declared = services[name]["environment"]
                # Only where things are differs from the containers: the Redis host, the volume and the address.
                self.variables = {key: value for key, value in declared.items() if not key.endswith("_URL")}
                command, *arguments = services[name]["command"]
                here = {"8000": self.port, "0.0.0.0": "127.0.0.1"}
                self.spawn(BIN / command, *(here.get(part, part) for part in arguments))
            self.wait_for_workers(1)

    with Composed() as cluster:
        job = fitted(cluster.client)
        assert cluster.client.get("/readyz", headers={"Host": "api:8000"}).is_success
        cluster.redis.bgrewriteaof()
        wait_until(
            lambda: "seq 2 type b" in next(cluster.directory.glob("appendonlydir/*.manifest")).read_text()
        )
        cluster.kill(cluster.redis_server)
        cluster.redis_program = current
        cluster.start_redis(services["redis"]["command"][1:])
        assert cluster.redis.config_get("appendfsync") == {"appendfsync": "always"}
        assert look(cluster.client, job["id"]) == job
