"""The Dockerfile is built with buildah, and its default command serves a fit as its user.

Only the base image is a stand-in, which .ci/stand-in makes. The build and the container run in a network
namespace of the test's own, so they reach nothing, and nothing reaches the open port.
"""

import json
import os
import sys
from pathlib import Path

import pytest

from tests.deployment import Deployment, program, run, wait_until
from tests.shared import ROOT

STAND_IN = ROOT / ".venv/stand-in"
STAND_IN_VARIABLES = "PATH=/opt/python/bin:/usr/sbin:/usr/bin", "PIP_NO_INDEX=1", "PIP_FIND_LINKS=/opt/wheels"
CALLER = """
import httpx
from tests.calls import fitted
from tests.deployment import wait_until
client = httpx.Client(base_url="http://127.0.0.1:8000", timeout=150, trust_env=False)
wait_until(lambda: client.get("/readyz").is_success)
assert client.get("/v1/fits").status_code == 401
client.headers["Authorization"] = "Bearer a-key"
print(fitted(client, client.get("/examples/returns.csv").content)["id"])
"""


class Container(Deployment):
    def start(self):
        self.directory.chmod(0o755)  # the image's user must reach its root
        self.inside = self._new_network()
        storage = "--root", self.directory / "images", "--runroot", self.directory / "run"
        self.buildah = *self.inside, program("buildah"), *storage, "--storage-driver", "vfs"
        self.name = run(*self.buildah, "from", "--pull-never", self._build()).strip()
        self.config = json.loads(run(*self.buildah, "inspect", self.name))["Docker"]["config"]
        self.execute = *self.buildah, "run", "--isolation", "chroot"
        key = "--env", "SPARSE_APCA_API_KEYS=a-key"
        self.process = self.spawn(*self.execute, *key, self.name, "--", *self.config["Cmd"])
        wait_until(lambda: self.process.poll() is not None or "is ready" in self.log)
        assert self.process.poll() is None

    def _new_network(self):
        """The words that run a command in a new network namespace, which lasts as long as this deployment."""
        holder = self.spawn(program("unshare"), "--net", "sleep", "infinity")
        wait_until(lambda: holder.name() == "sleep", what="a new network namespace")
        inside = program("nsenter"), f"--net=/proc/{holder.pid}/ns/net"
        run(*inside, program("ip"), "link", "set", "lo", "up")
        return inside

    def _build(self):
        base = run(*self.buildah, "from", "scratch").strip()
        run(*self.buildah, "add", base, STAND_IN, "/")
        run(*self.buildah, "config", *(f"--env={one}" for one in STAND_IN_VARIABLES), base)
        run(*self.buildah, "commit", "--rm", "--format", "docker", base, "stand-in")
        options = "--isolation", "chroot", "--pull-never", "--format", "docker", "--from", "stand-in"
        run(*self.buildah, "build", *options, "--tag", "sparse-apca", ROOT)
        return "sparse-apca"


def test_hadolint_passes():
    run(program("hadolint"), "Dockerfile", cwd=ROOT)


@pytest.mark.skipif(sys.platform != "linux" or os.geteuid() != 0, reason="buildah here needs root on Linux")
@pytest.mark.skipif(not (STAND_IN / "opt/wheels").is_dir(), reason="`make stand-in` has not been run")
def test_the_images_default_command_serves_a_fit_as_its_user():
    with Container() as container:
        job_id = run(*container.inside, sys.executable, "-c", CALLER, cwd=ROOT).strip()

        def within(*command):
            return run(*container.execute, container.name, "--", *command).strip()

        assert within("stat", "--format=%u", f"/data/store/results/{job_id}") == "10001"
        core = within("python", "-c", "import sparse_apca.core as core; print(core.__file__)")
        assert Path(core).is_relative_to("/opt/python")
        kind, *probe = container.config["Healthcheck"]["Test"]
        assert kind == "CMD"
        within(*probe)
