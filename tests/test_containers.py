"""The container files are linted, and their very steps and commands are run as plain processes."""

import json
import os
import re
import shlex
import shutil
import site
import subprocess
import sys
import venv
from pathlib import Path

import pytest

from tests.calls import fitted, look
from tests.deployment import Cluster, Deployment, environment, program, wait_until
from tests.shared import ROOT

BIN = Path(sys.executable).parent


def run(*command, **options):
    finished = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert finished.returncode == 0, finished.stdout + finished.stderr
    return finished.stdout


def composed(directory, **settings):
    """The services as Compose understands them, with these settings in .env."""
    shutil.copy(ROOT / "docker-compose.yml", directory)
    lines = [f"SPARSE_APCA_{name.upper()}={value}\n" for name, value in settings.items()]
    (directory / ".env").write_text("".join(lines))
    config = run(program("docker-compose"), "config", "--format", "json", cwd=directory, env=environment())
    return json.loads(config)["services"]


def test_hadolint_passes():
    run(program("hadolint"), "Dockerfile", cwd=ROOT)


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


class Image(Deployment):
    """The Dockerfile, replayed with a scratch directory as its root."""

    def start(self):
        self.directory.chmod(0o755)
        self.root = self.directory / "root"
        venv.create(self.root / "usr", symlinks=True)
        (packages,) = self.root.glob("usr/lib/*/site-packages")
        # Dependencies are borrowed, to need no network. A path in a .pth file does not bring the checkout along.
        borrowed = [path for path in sys.path if path.endswith("site-packages")] or site.getsitepackages()
        (packages / "borrowed.pth").write_text("\n".join(borrowed))
        self.variables = {"PATH": f"{self.root}/usr/bin:/usr/bin:/bin", "PYTHONPATH": ""}
        text = (ROOT / "Dockerfile").read_text().replace("\\\n", " ")
        text = re.sub(r'(?<=[\s="])/(data|source)\b', rf"{self.root}/\1", text)
        self.steps = {}
        for word, rest in re.findall(r"^([A-Z]+) (.*)", text, re.M):
            self.steps[word] = rest
            self.replay(word, rest)

        # Root keeps only the right to read, since this Python may be in root's home.
        user, may_read = self.steps["USER"], "+dac_read_search"
        as_user = program("setpriv"), "--reuid", user, "--regid", user, "--clear-groups"
        command = [part.replace("0.0.0.0", "127.0.0.1") for part in json.loads(self.steps["CMD"])]
        self.process = self.spawn(
            *(*as_user, "--inh-caps", may_read, "--ambient-caps", may_read),
            *("env", "--chdir", self.steps["WORKDIR"], *command, "--port", self.port),
        )
        wait_until(lambda: self.process.poll() is not None or "is ready" in self.log)
        assert self.process.poll() is None

    def replay(self, word, rest):
        if word == "ENV":
            self.variables |= dict(pair.split("=", 1) for pair in shlex.split(rest))
        elif word == "WORKDIR":
            Path(rest).mkdir(exist_ok=True)
        elif word == "COPY":
            *sources, target = rest.split()
            for source in sources:
                assert f"!{source}" in (ROOT / ".dockerignore").read_text().split()
                if (ROOT / source).is_dir():
                    caches = shutil.ignore_patterns("__pycache__")
                    shutil.copytree(ROOT / source, Path(self.steps["WORKDIR"], target), True, caches)
                else:
                    shutil.copy(ROOT / source, Path(self.steps["WORKDIR"], target))
        elif word == "RUN":
            offline = "--no-deps --no-build-isolation --ignore-installed"
            # The machine gains no user: the later steps need only its number.
            stand_ins = f'pip() {{ python -m pip "$@" {offline}; }}; useradd() {{ :; }}; '
            run("sh", "-c", stand_ins + rest, cwd=self.steps["WORKDIR"], env=environment() | self.variables)


@pytest.mark.skipif(
    sys.platform != "linux" or os.geteuid() != 0, reason="changing the user needs root on Linux"
)
def test_the_images_default_command_works_as_its_user():
    with Image() as image:
        job = fitted(image.client, image.client.get("/examples/returns.csv").content)
        assert (image.root / "data/store/results" / job["id"]).stat().st_uid == int(image.steps["USER"]) != 0
        python = image.root / "usr/bin/python"
        core = run(python, "-P", "-c", "import sparse_apca.core as c; print(c.__file__)", env=image.variables)
        assert core.startswith(str(image.root / "usr"))
        probe = json.loads(image.steps["HEALTHCHECK"].partition("CMD")[2])
        run(python, probe[1], probe[2].replace("8000", str(image.port)))
