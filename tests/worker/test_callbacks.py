import json
import threading
from collections import defaultdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from standardwebhooks import Webhook

from tests.calls import SLOW, fitted, post_fit, problem, slow_csv, submit
from tests.deployment import Served, wait_until

SECRET = "whsec_c2lnbmluZyBzZWNyZXQgZm9yIHRlc3Rz"


class Receiver(BaseHTTPRequestHandler):
    """The path lists the statuses to answer with, in turn."""

    def do_POST(self):
        calls = self.server.calls[self.path]
        calls.append((dict(self.headers), self.rfile.read(int(self.headers.get("content-length", 0)))))
        statuses = self.path.strip("/").split("/")
        self.send_response(int(statuses[min(len(calls), len(statuses)) - 1]))
        self.send_header("Location", "/299")
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def receiver():
    with ThreadingHTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.calls, server.host = defaultdict(list), f"127.0.0.1:{server.server_port}"
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(scope="module")
def served(receiver):
    timing = {"callback_attempts": 4, "callback_backoff_seconds": 0.05}
    with Served(callback_hosts=receiver.host, callback_secret=SECRET, **timing) as running:
        yield running


def last_word(served, job_id):
    def ended():
        messages = [r["message"] for r in served.log_records() if r.get("job_id") == job_id]
        return next(
            (text for text in messages if text.startswith(("callback done", "callback given up"))), None
        )

    return wait_until(ended)


def test_a_callback_is_signed_and_retried_without_a_refit(served, receiver):
    job = fitted(served.client, callback_url=f"http://{receiver.host}/500/503/204")
    assert last_word(served, job["id"]) == "callback done"
    calls = receiver.calls["/500/503/204"]
    assert len(calls) == 3
    assert len({headers["webhook-id"] for headers, _ in calls}) == 1
    for headers, body in calls:
        message = Webhook(SECRET).verify(body, headers)
        assert (message["type"], message["data"]["id"], message["data"]["attempts"]) == (
            "fit.succeeded",
            job["id"],
            1,
        )


def test_a_redirect_is_not_followed_and_attempts_are_bounded(served, receiver):
    job = fitted(served.client, callback_url=f"http://{receiver.host}/307")
    assert last_word(served, job["id"]) == "callback given up after 4 attempts (status 307)"
    assert (len(receiver.calls["/307"]), receiver.calls["/299"]) == (4, [])


def test_a_canceled_job_calls_back_too(served, receiver):
    job_id = submit(served.client, slow_csv(), callback_url=f"http://{receiver.host}/200", **SLOW)
    served.client.post(f"/v1/fits/{job_id}/cancel")
    last_word(served, job_id)
    assert json.loads(receiver.calls["/200"][0][1])["type"] == "fit.canceled"


@pytest.mark.parametrize(
    "url",
    [
        "http://localhost:{port}/200",
        "http://u:p@127.0.0.1:{port}/200",
        "ftp://127.0.0.1:{port}/",
        "nonsense",
        "",
    ],
)
def test_any_other_address_is_refused_at_submission(served, receiver, url):
    response = post_fit(served.client, callback_url=url.format(port=receiver.server_port))
    assert "callback_url" in problem(response, 422)["detail"]
