"""The manual's overlay on deploy/kubernetes is applied to a real API server on loopback. No pod is run."""

import json
import os
import re
import shutil
import subprocess

import httpx
import pytest

from tests.calls import fitted
from tests.deployment import COMMAND, Cluster, Deployment, free_port, program, run, wait_until
from tests.shared import ROOT
from worker.settings import PREFIX

NAMESPACE = "apca"


class ApiServer(Deployment):
    def start(self):
        etcd, server, kubectl = map(program, ("etcd", "kube-apiserver", "kubectl"))
        here, url = self.directory, f"https://127.0.0.1:{self.port}"
        clients, peers = (f"http://127.0.0.1:{free_port()}" for _ in range(2))
        self.variables["ETCD_UNSUPPORTED_ARCH"] = "arm64"
        self.spawn(
            *(etcd, f"--listen-client-urls={clients}", f"--advertise-client-urls={clients}"),
            *(f"--listen-peer-urls={peers}", f"--initial-advertise-peer-urls={peers}"),
            f"--initial-cluster=default={peers}",
        )
        wait_until(lambda: httpx.get(f"{clients}/health", trust_env=False).is_success, what="etcd")
        run(program("openssl"), "genrsa", "-out", here / "key", 2048)
        (here / "tokens").write_text("a-token,tester,1,system:masters\n")
        (here / "kubeconfig").touch()  # so that no cluster of the user's is ever asked
        process = self.spawn(
            *(server, f"--etcd-servers={clients}", f"--cert-dir={here}", f"--token-auth-file={here}/tokens"),
            *("--bind-address=127.0.0.1", "--advertise-address=127.0.0.1", f"--secure-port={self.port}"),
            *(f"--service-account-key-file={here}/key", f"--service-account-signing-key-file={here}/key"),
            *(f"--service-account-issuer={url}", "--endpoint-reconciler-type=none"),
        )
        self.kubectl = (
            *(kubectl, f"--kubeconfig={here}/kubeconfig", f"--cache-dir={here}/cache", f"--server={url}"),
            *(f"--certificate-authority={here}/apiserver.crt", "--token=a-token", "--warnings-as-errors"),
        )

        def is_ready():
            asked = subprocess.run([*self.kubectl, "get", "--raw", "/readyz"], capture_output=True)
            return process.poll() is not None or asked.returncode == 0

        wait_until(is_ready, what="the API server")
        assert process.poll() is None


@pytest.fixture(scope="module")
def applied(tmp_path_factory):
    """The objects as the server holds them, by kind and name."""
    folder = tmp_path_factory.mktemp("kubernetes")
    shutil.copytree(ROOT / "deploy", folder / "deploy")
    (overlay := folder / "production").mkdir()
    shown = re.search(r"^```yaml\n(.*?)^```", (ROOT / "docs/deployment.md").read_text(), re.S | re.M)[1]
    (overlay / "kustomization.yaml").write_text(shown)
    (overlay / "secret.env").write_text(f"{PREFIX}STORE_URL=s3://fits/team\n")
    with ApiServer() as server:
        run(*server.kubectl, "create", "namespace", NAMESPACE)
        run(*server.kubectl, "label", "namespace", NAMESPACE, "pod-security.kubernetes.io/warn=restricted")
        for _ in range(2):
            run(*server.kubectl, "apply", "--validate=strict", "--kustomize", overlay)
        listed = run(*server.kubectl, "get", "deploy,svc,cm,secret", "--namespace", NAMESPACE, "-o", "json")
    return {(one["kind"], one["metadata"]["name"]): one for one in json.loads(listed)["items"]}


def pod_of(applied, role):
    return applied["Deployment", f"sparse-apca-{role}"]["spec"]["template"]


def test_the_objects_find_each_other_and_a_stop_outlasts_the_drain(applied):
    selector = applied["Service", "sparse-apca"]["spec"]["selector"]
    for role in "api", "worker":
        pod = pod_of(applied, role)
        (container,) = pod["spec"]["containers"]
        assert (selector.items() <= pod["metadata"]["labels"].items()) == (role == "api")
        assert container["image"] != "sparse-apca"
        settings, secret = container["envFrom"]
        assert f"{PREFIX}STORE_URL" in applied["Secret", secret["secretRef"]["name"]]["data"]
        drain = applied["ConfigMap", settings["configMapRef"]["name"]]["data"][f"{PREFIX}DRAIN_SECONDS"]
        assert pod["spec"]["terminationGracePeriodSeconds"] >= float(drain) + 10


def test_the_pods_commands_serve_a_fit_and_pass_their_probes(applied):
    api, worker = (pod_of(applied, role)["spec"]["containers"][0] for role in ("api", "worker"))
    with Cluster(workers=0, api_keys="a-key") as cluster:
        cluster.kill(cluster.api)
        (name,) = (one["name"] for one in worker["env"] if one.get("value", "").startswith("/tmp/"))
        heartbeat = cluster.directory / "heartbeat"
        cluster.variables[name] = str(heartbeat)

        def worker_probes():
            commands = (worker[probe]["exec"]["command"] for probe in ("readinessProbe", "livenessProbe"))
            return {subprocess.run(one, env=os.environ | cluster.variables).returncode for one in commands}

        assert worker_probes() == {1}
        here = {
            "sparse-apca": COMMAND,
            "0.0.0.0": "127.0.0.1",
            str(api["ports"][0]["containerPort"]): cluster.port,
        }
        _, working = (cluster.spawn(*(here.get(part, part) for part in one["args"])) for one in (api, worker))
        cluster.wait_ready()
        for probe in "startupProbe", "livenessProbe", "readinessProbe":
            assert cluster.client.get(api[probe]["httpGet"]["path"]).is_success
        cluster.client.headers["Authorization"] = "Bearer a-key"
        fitted(cluster.client)
        assert worker_probes() == {0}
        cluster.kill(working)
        os.utime(heartbeat, (0, 0))
        assert worker_probes() == {1}
