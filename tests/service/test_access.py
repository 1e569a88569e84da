import re
import subprocess

import httpx
import pytest

from tests.calls import fitted, post_fit, problem
from tests.deployment import COMMAND, environment
from tests.panels import small_csv


@pytest.fixture
def callers(keyed_service):
    def caller(name):
        return httpx.Client(
            base_url=keyed_service.url, headers={"Authorization": f"Bearer {name}-key"}, timeout=120
        )

    with caller("alice") as alice, caller("bob") as bob:
        yield alice, bob


@pytest.mark.parametrize(
    "header", [None, "Bearer alice-ke", "Bearer alice-key,bob-key", "Basic !", "alice-key"]
)
def test_a_missing_or_wrong_key_is_refused(keyed_service, header):
    response = keyed_service.client.get("/v1/fits", headers={"Authorization": header} if header else {})
    assert problem(response, 401)["code"] == "unauthorized"
    assert response.headers["www-authenticate"].startswith("Bearer")


def test_every_data_route_needs_a_key(keyed_service):
    paths = keyed_service.client.get("/openapi.json").json()["paths"]
    statuses = {
        (method, path): keyed_service.client.request(method, re.sub(r"\{\w+\}", "x", path)).status_code
        for path, methods in paths.items()
        for method in methods
    }
    assert all(
        status == (401 if path.startswith("/v1") else 200) for (_, path), status in statuses.items()
    ), statuses


def test_a_browser_can_give_the_key_as_a_password(keyed_service):
    challenge = keyed_service.client.get("/v1/fits", headers={"Accept": "text/html"})
    assert challenge.headers["www-authenticate"].startswith("Basic")
    assert keyed_service.client.get("/v1/fits", auth=("", "bob-key")).is_success
    forged = {"Origin": "https://other.example", "Sec-Fetch-Site": "cross-site"}
    problem(
        keyed_service.client.post("/v1/panels", content=small_csv(), auth=("", "bob-key"), headers=forged),
        403,
    )


def test_each_key_sees_only_its_own(callers):
    alice, bob = callers
    job = fitted(alice)
    fit, panel = f"/v1/fits/{job['id']}", f"/v1/panels/{job['request']['panel_id']}"
    for path in panel, f"{panel}/values", fit, f"{fit}/report", f"{fit}/support.csv":
        problem(bob.get(path), 404)
        assert alice.get(path).is_success
    for response in bob.delete(panel), bob.delete(fit), bob.post(f"{fit}/cancel"), bob.post(f"{fit}/scores"):
        problem(response, 404)
    problem(bob.post("/v1/fits", json={"panel_id": job["request"]["panel_id"]}), 404)
    assert job["id"] not in bob.get("/v1/fits").text
    assert job["request"]["panel_id"] not in bob.get("/v1/panels").text
    assert (
        len({post_fit(caller, headers={"Idempotency-Key": "same"}).json()["id"] for caller in callers}) == 2
    )


def test_keys_are_neither_logged_nor_stored(keyed_service, callers):
    fitted(callers[0])
    kept = [path.read_bytes() for path in keyed_service.directory.rglob("*") if path.is_file()]
    assert any(b"apca:job:" in data for data in kept)
    assert not any(b"alice-key" in data for data in kept)


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Origin": "https://other.example"}, 403),
        ({"Origin": "null"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Sec-Fetch-Site": "same-site"}, 403),
        ({"Host": "rebound.example", "Origin": "http://rebound.example"}, 403),
        ({"Host": "localhost:80", "Origin": "http://localhost:80"}, 201),
        ({"Host": "[::1]:8000"}, 201),
    ],
)
def test_another_sites_page_cannot_use_an_open_service(service, headers, status):
    assert service.client.post("/v1/panels", content=small_csv(), headers=headers).status_code == status


@pytest.mark.parametrize("role", ["serve", "api"])
def test_with_no_keys_only_loopback_is_served(role, tmp_path):
    command = [COMMAND, role, "--host", "0.0.0.0", "--port", "0"]
    settings = environment(redis_url=f"unix://{tmp_path}/none")  # never this machine's own Redis
    run = subprocess.run(command, env=settings, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert run.returncode == 1
    assert "SPARSE_APCA_API_KEYS" in run.stderr
