import subprocess
import sys
from pathlib import Path

import pytest

from tests.calls import fitted
from tests.deployment import Served


def test_every_field_has_a_description_and_an_example(service):
    schemas = service.client.get("/openapi.json").json()["components"]["schemas"]
    fields = {
        (model, name): field for model, one in schemas.items() for name, field in one["properties"].items()
    }
    assert len(fields) > 100
    assert [place for place, field in fields.items() if not {"description", "examples"} <= field.keys()] == []


@pytest.mark.parametrize("key", ["", "a-key"], ids=["open", "with keys"])
def test_schemathesis_finds_no_fault(tmp_path, key):
    with Served(max_wait_seconds=1, api_keys=key) as served:
        authorization = ["--header", f"Authorization: Bearer {key}"] if key else []
        served.client.headers["Authorization"] = f"Bearer {key or 'none'}"
        job = fitted(served.client, groups={"S000": "a"}, events=[{"period": "2020"}])
        # Real ids, so that the routes are tried beyond their 404s. Deletes keep generated ones.
        real = [("/v1/fits/", job["id"]), ("/v1/panels/", job["request"]["panel_id"])]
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
