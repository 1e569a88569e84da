"""One deployment behind a proxy, with callers that stall and a store that goes away."""

import http.client
import json
import socket
import time

import pytest

from service.api.parsers.pool import QUICK_SECONDS
from tests.calls import fitted, look, outcome, post_fit, problem, submit, upload
from tests.deployment import Cluster, is_gone, wait_until
from tests.panels import small_csv

STALL_SECONDS = 4
UPLOAD = b"POST /v1/panels HTTP/1.1\r\nHost: localhost\r\n"


@pytest.fixture(scope="module")
def cluster():
    with Cluster(root_path="/apca/", max_stall_seconds=STALL_SECONDS, parsers=1) as running:
        yield running


def connect(cluster):
    return socket.create_connection(("127.0.0.1", cluster.port), timeout=60)


def answer(connection):
    with http.client.HTTPResponse(connection) as response:
        response.begin()
        return response.status, json.loads(response.read()).get("code")


@pytest.mark.parametrize("prefix", ["", "/apca"], ids=["stripped", "kept"])
def test_addresses_carry_the_root_path(cluster, prefix):
    location = cluster.client.post(f"{prefix}/v1/panels", content=small_csv()).headers["location"]
    assert location.startswith("/apca/v1/panels/pnl_")
    assert cluster.client.get(location).is_success
    assert "/apca/openapi.json" in cluster.client.get(f"{prefix}/docs").text
    assert cluster.client.get(f"{prefix}/openapi.json").json()["servers"] == [{"url": "/apca"}]
    for path in "/", "/static/page.js", "/static-offline-docs/swagger-ui.css", "/readyz":
        assert cluster.client.get(prefix + path).status_code == 200


@pytest.mark.parametrize(
    ("headers", "scheme"),
    [
        ({"X-Forwarded-Proto": "https, http"}, "https"),
        ({"Forwarded": 'for=192.0.2.1;proto="https"'}, "https"),
        ({"X-Forwarded-Proto": "javascript"}, "http"),
    ],
)
def test_a_redirect_keeps_the_callers_scheme(cluster, headers, scheme):
    response = cluster.client.get("/v1/fits/", headers={"Host": "localhost", **headers})
    assert response.headers["location"] == f"{scheme}://localhost/apca/v1/fits"


def test_long_headers_are_refused(cluster):
    assert cluster.client.get("/healthz", headers={"Cookie": "x" * 60_000}).is_success
    for size in 70_000, 8 * 2**20:
        refused = problem(cluster.client.get("/healthz", headers={"Cookie": "x" * size}), 431)
        assert "SPARSE_APCA_MAX_HEADER_BYTES" in refused["detail"]
    with connect(cluster) as connection:
        connection.sendall(UPLOAD + b"Transfer-Encoding: chunked\r\n\r\n1\r\na\r\n0\r\nLate: " + b"x" * 2**20)
        assert answer(connection) == (431, "headers_too_large")


def test_stalled_requests_are_refused(cluster):
    with connect(cluster) as silent, connect(cluster) as in_headers, connect(cluster) as in_body:
        in_headers.sendall(UPLOAD)
        in_body.sendall(UPLOAD + b"Content-Length: 3000000\r\n\r\n" + bytes(2_000_000))
        assert answer(in_headers) == answer(in_body) == (408, "request_timeout")
        assert [one.recv(1) for one in (silent, in_headers, in_body)] == [b""] * 3


def test_a_slow_upload_and_a_long_wait_are_no_stalls(cluster):
    def trickle():
        for line in small_csv().splitlines(keepends=True)[:20]:
            time.sleep(1.2 * STALL_SECONDS / 20)
            yield line

    assert cluster.client.post("/v1/panels", content=trickle()).status_code == 201
    cluster.workers[0].suspend()
    waited = post_fit(cluster.client, headers={"Prefer": f"wait={1.2 * STALL_SECONDS}"})
    cluster.workers[0].resume()
    assert outcome(cluster.client, waited.json()["id"])["status"] == "succeeded"


def test_an_abandoned_upload_frees_its_parser(cluster):
    upload(cluster.client)
    (parser,) = cluster.api.children()
    parser.suspend()

    def abandon_one():  # it takes another if this one is gone before it reaches the parser
        with connect(cluster) as connection:
            connection.sendall(UPLOAD + b"Content-Length: %d\r\n\r\n%s" % (len(small_csv()), small_csv()))
            time.sleep(0.5)
        time.sleep(1.2 * QUICK_SECONDS)

    wait_until(lambda: abandon_one() or is_gone(parser))
    assert upload(cluster.client)


def test_zeroed_bytes_in_a_stored_file_are_told(cluster):
    job = fitted(cluster.client)
    panel_id = job["request"]["panel_id"]
    for key in f"results/{job['id']}", f"panels/{panel_id}":
        with (cluster.store / key).open("r+b") as file:
            file.seek(2048)
            file.write(bytes(512))
    refit = cluster.client.post("/v1/fits", json={"panel_id": panel_id})
    for response in cluster.client.get(f"/v1/fits/{job['id']}"), refit:
        assert problem(response, 410)["code"] == "data_damaged"


@pytest.mark.parametrize("leaves_a_mount_point", [False, True])
def test_a_store_that_goes_away_loses_nothing(cluster, leaves_a_mount_point):
    client, away = cluster.client, cluster.directory / "away"
    done = fitted(client)
    cluster.workers[0].suspend()
    queued = submit(client)
    cluster.store.rename(away)
    if leaves_a_mount_point:
        cluster.store.mkdir()
    for parser in cluster.api.children():  # a process that starts now must not take it for a first start
        parser.kill()
    cluster.workers[0].resume()
    cluster.wait_for_workers(1)
    for response in post_fit(client), client.get("/readyz"), client.get(f"/v1/fits/{done['id']}"):
        assert problem(response, 503)["code"] == "store_unavailable"
    assert list(cluster.directory.glob("store/**")) == [cluster.store] * leaves_a_mount_point
    away.rename(cluster.store)
    assert outcome(client, queued)["result"] == look(client, done["id"])["result"] == done["result"]
