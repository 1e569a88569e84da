import subprocess
import sys
from pathlib import Path

import pytest

from tests.calls import fitted
from tests.deployment import Served, wait_until
from tests.feeds import post_monitor, rows
from tests.shared import ROOT


def test_every_field_has_a_description_and_an_example(service):
    schemas = service.client.get("/openapi.json").json()["components"]["schemas"]
    fields = {
        (model, name): field for model, one in schemas.items() for name, field in one["properties"].items()
    }
    assert len(fields) > 100
    assert [place for place, field in fields.items() if not {"description", "examples"} <= field.keys()] == []


GENERATED_CLIENT_RUNS_A_FIT = """
import sys
from generated import Client
from generated.api.fits import get_fit, submit_fit
from generated.api.panels import upload_panel
from generated.models import FitRequest, UploadPanelFilesBody
from generated.types import File

client = Client(sys.argv[1], raise_on_unexpected_status=True)
with open(sys.argv[2], "rb") as file:
    panel = upload_panel.sync(client=client, body=UploadPanelFilesBody(File(file, "returns.csv")))
job = submit_fit.sync(client=client, body=FitRequest(panel_id=panel.id), prefer="wait=1")
while job.status in ("queued", "running"):
    job = get_fit.sync(job.id, client=client, prefer="wait=30")
print(job.status, job.result.factors[0].sparsity, len(job.result.shocks))
"""


def test_a_generated_client_has_every_route_and_runs_a_fit(service, tmp_path):
    def run(*command):
        finished = subprocess.run(list(map(str, command)), cwd=tmp_path, capture_output=True, text=True)
        assert finished.returncode == 0, finished.stdout + finished.stderr
        return finished.stdout

    (tmp_path / "settings.yml").write_text("post_hooks: []")
    generator = Path(sys.executable).with_name("openapi-python-client")
    options = "--meta", "none", "--output-path", "generated", "--config", "settings.yml"
    run(generator, "generate", "--url", f"{service.url}/openapi.json", *options)
    paths = service.client.get("/openapi.json").json()["paths"]
    routes = {operation["operationId"] for operations in paths.values() for operation in operations.values()}
    assert routes - {file.stem for file in tmp_path.glob("generated/api/*/*.py")} == set()
    printed = run(
        sys.executable, "-c", GENERATED_CLIENT_RUNS_A_FIT, service.url, ROOT / "examples/returns.csv"
    )
    assert printed == "succeeded 30 30\n"


@pytest.mark.parametrize("path", ["/v1/fits", "/v1/monitors"])
def test_the_body_of_a_callback_is_described(service, path):
    document = service.client.get("/openapi.json").json()
    callbacks = document["paths"][path]["post"]["callbacks"].values()
    assert callbacks
    for (target,) in (callback.values() for callback in callbacks):
        name = target["post"]["requestBody"]["content"]["application/json"]["schema"]["$ref"].rpartition("/")[
            2
        ]
        assert {"type", "timestamp", "data"} <= document["components"]["schemas"][name]["properties"].keys()


@pytest.mark.parametrize("key", ["", "a-key"], ids=["open", "with keys"])
def test_schemathesis_finds_no_fault(tmp_path, key):
    with Served(max_wait_seconds=1, api_keys=key) as served:
        authorization = ["--header", f"Authorization: Bearer {key}"] if key else []
        served.client.headers["Authorization"] = f"Bearer {key or 'none'}"
        job = fitted(served.client, groups={"S000": "a"}, events=[{"period": "2020"}])
        # Real ids, so that the routes are tried beyond their 404s. Deletes keep generated ones.
        real = [("/v1/fits/", job["id"]), ("/v1/panels/", job["request"]["panel_id"])]
        monitor = post_monitor(served.client, rows(0, 200)).headers["location"]
        wait_until(lambda: served.client.get(monitor).json()["status"] == "ready")
        real.append(("/v1/monitors/", monitor.rpartition("/")[2]))
        (tmp_path / "schemathesis.toml").write_text(
            "".join(
                f'[[operations]]\ninclude-path-regex = "^{path}"\nexclude-method = "DELETE"\n'
                f'parameters = {{ "path.id" = "{item}" }}\n'
                for path, item in real
            )
        )
        command = [
            Path(sys.executable).with_name("schemathesis"),
            "run",
            f"{served.url}/openapi.json",
            *authorization,
        ]
        # A request can fit the schema and still be refused, as a sparsity above the number of periods is.
        options = (
            "--seed 1 --max-examples 25 --checks all --exclude-checks positive_data_acceptance --no-color"
        )
        finished = subprocess.run([*command, *options.split()], cwd=tmp_path, capture_output=True, text=True)
        assert finished.returncode == 0, finished.stdout[-12_000:] + finished.stderr
        statuses = [record["status"] for record in served.log_records() if "status" in record]
        assert len(statuses) > 500
        assert max(statuses) < 500
