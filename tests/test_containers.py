"""The container files are linted, and their very commands are run as plain processes."""

import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
import yaml

from tests.calls import fitted
from tests.deployment import Cluster
from tests.shared import ROOT

BIN = Path(sys.executable).parent


@pytest.mark.parametrize("command", [["hadolint", "Dockerfile"], ["docker-compose", "config", "-q"]])
def test_the_linters_pass(command):
    finished = subprocess.run([BIN / command[0], *command[1:]], cwd=ROOT, capture_output=True, text=True)
    assert finished.returncode == 0, finished.stdout + finished.stderr


def test_the_compose_commands_run_a_fit():
    services = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    assert [port for one in services.values() for port in one.get("ports", [])] == ["127.0.0.1:8000:8000"]

    class Composed(Cluster):
        def start(self):
            self.start_redis(services["redis"]["command"][1:])
            for name in "api", "worker", "worker":
                declared = services[name]["environment"]
                # Only where things are differs from the containers: the Redis host, the volume and the port.
                self.variables = {key: value for key, value in declared.items() if not key.endswith("_URL")}
                program, *arguments = services[name]["command"]
                self.spawn(BIN / program, *(self.port if part == "8000" else part for part in arguments))
            self.wait_for_workers(2)

    with Composed() as composed:
        assert fitted(composed.client)["result"]["n_factors"] == 1
        assert composed.client.get("/readyz", headers={"Host": "api:8000"}).is_success
        assert composed.redis.config_get("appendonly") == {"appendonly": "yes"}
        probe = json.loads(
            re.search(r"HEALTHCHECK.*?CMD (\[.*?\])\n", (ROOT / "Dockerfile").read_text(), re.S)[1]
        )
        subprocess.run([sys.executable, probe[1], probe[2].replace("8000", str(composed.port))], check=True)
