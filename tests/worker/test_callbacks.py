import json
import threading
import time
from collections import defaultdict
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from pydantic import ValidationError
from standardwebhooks import Webhook, WebhookVerificationError

from service.api.callbacks import JITTER, LONGEST_PAUSE_SECONDS, pause_after
from tests.calls import SLOW, fitted, look, post_fit, problem, slow_csv, submit, upload
from tests.deployment import Served, wait_until
from worker.settings import Settings

SECRET = "whsec_c2lnbmluZyBzZWNyZXQgZm9yIHRlc3Rz"
OWN_SECRETS = "whsec_YSBzZWNyZXQgdGhhdCBpcyBib2IncyBhbG9uZQ==", "whsec_c2hvcnQ="
AS_BOB = {"Authorization": "Bearer bob-key"}


class Receiver(BaseHTTPRequestHandler):
    """The path lists the statuses to answer with, in turn."""

    def do_POST(self):
        calls = self.server.calls[self.path]
        calls.append((dict(self.headers), self.rfile.read(int(self.headers.get("content-length", 0)))))
        statuses = self.path.strip("/").split("/")
        status = int(statuses[min(len(calls), len(statuses)) - 1])
        time.sleep(5.5 if status == 208 else 0)  # longer than httpx waits by default
        self.send_response(status)
        self.send_header("Set-Cookie", "session=private; Path=/")
        if status in self.server.retry_after:
            self.send_header("Retry-After", self.server.retry_after[status])
        self.send_header("Location", "/299")
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture(scope="module")
def receiver():
    with ThreadingHTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.calls, server.host = defaultdict(list), f"127.0.0.1:{server.server_port}"
        server.retry_after = {429: "600", 502: "Fri, 31 Dec 2999 23:59:59 GMT", 503: "soon"}
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture(scope="module")
def served(receiver):
    timing = {"callback_attempts": 4, "callback_backoff_seconds": 0.05}
    callers = {"callers": "ann:ann-key,bob:bob-key", "callback_secrets": "bob:{},bob:{}".format(*OWN_SECRETS)}
    with Served(callback_hosts=receiver.host, callback_secret=SECRET, **timing, **callers) as running:
        running.client.headers["Authorization"] = "Bearer ann-key"
        yield running


def last_word(served, job_id, words=("callback done", "callback given up")):
    def ended():
        messages = [r["message"] for r in served.log_records() if r.get("job_id") == job_id]
        return next((text for text in messages if text.startswith(words)), None)

    return wait_until(ended)


def test_a_callback_is_signed_and_retried_without_a_refit(served, receiver):
    job = fitted(served.client, callback_url=f"http://{receiver.host}/500/503/204")
    assert last_word(served, job["id"]) == "callback done"
    calls = receiver.calls["/500/503/204"]
    assert len(calls) == 3
    assert len({headers["webhook-id"] for headers, _ in calls}) == 1
    assert not any("cookie" in map(str.lower, headers) for headers, _ in calls)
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


def test_gone_ends_the_retries(served, receiver):
    job = fitted(served.client, callback_url=f"http://{receiver.host}/500/410")
    assert last_word(served, job["id"]) == "callback given up after 2 attempts (status 410)"


@pytest.mark.parametrize(("status", "seconds"), [(429, 600), (502, LONGEST_PAUSE_SECONDS)])
def test_retry_after_is_obeyed(served, receiver, status, seconds):
    job = fitted(served.client, callback_url=f"http://{receiver.host}/{status}")
    pause = float(last_word(served, job["id"], "callback failed").split()[-2])
    assert seconds <= pause <= seconds * (1 + JITTER)


def test_pauses_double_and_differ():
    pauses = {pause_after(3, Settings()) for _ in range(20)}
    assert len(pauses) == 20
    assert 8 <= min(pauses) < max(pauses) <= 10


def test_a_slow_receiver_is_waited_for(served, receiver):
    job = fitted(served.client, callback_url=f"http://{receiver.host}/208")
    assert last_word(served, job["id"], "callback") == "callback done"


def test_a_caller_with_secrets_of_its_own_is_signed_with_those_alone(served, receiver):
    job = post_fit(served.client, headers=AS_BOB, callback_url=f"http://{receiver.host}/201").json()
    last_word(served, job["id"])
    ((headers, body),) = receiver.calls["/201"]
    assert [Webhook(secret).verify(body, headers)["data"]["id"] for secret in OWN_SECRETS] == [job["id"]] * 2
    with pytest.raises(WebhookVerificationError):
        Webhook(SECRET).verify(body, headers)
    (warning,) = [r["message"] for r in served.log_records() if "too short" in r["message"]]
    assert "bob" in warning


@pytest.mark.parametrize(
    "wrong",
    [
        {"callers": "hidden-key"},
        {"callers": "ann:hidden-key,bob:hidden-key"},
        {"callers": "ann:key", "adopt": "bob:hidden-key"},
        {"callers": "ann:key", "callback_secrets": "ann:hidden-key", "callback_hosts": "localhost"},
    ],
)
def test_a_wrong_list_of_callers_is_refused_without_showing_a_key(wrong):
    with pytest.raises(ValidationError) as caught:
        Settings(**wrong)
    assert "hidden-key" not in str(caught.value)


def test_a_failed_job_calls_back_with_its_problem(served, receiver):
    panel_id = upload(served.client)["id"]
    blocking = submit(served.client, slow_csv(), **SLOW)
    request = {"panel_id": panel_id, "callback_url": f"http://{receiver.host}/202"}
    job_id = served.client.post("/v1/fits", json=request).json()["id"]
    (served.data_dir / "store" / "panels" / panel_id).unlink()
    served.client.delete(f"/v1/fits/{blocking}")
    last_word(served, job_id)
    error = json.loads(receiver.calls["/202"][0][1])["data"]["error"]
    assert error == look(served.client, job_id)["error"]
    assert (error["status"], error["kind"]) == (410, "DataLostError")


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
