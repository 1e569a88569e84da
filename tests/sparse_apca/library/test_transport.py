"""What the client does when a network or a service fails. tests/service/test_client.py has a real service."""

import httpx
import pytest

import sparse_apca
from sparse_apca.client import transport
from tests.sparse_apca.library.frames import WIDE

JOB = {
    "id": "fit_1",
    "status": "queued",
    "created_at": "2026-01-05T09:30:00Z",
    "progress": {"stage": "queued", "fraction": 0},
    "request": {},
}


class Clock:
    def __init__(self):
        self.now = 1.0

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    monkeypatch.setattr(transport, "time", clock := Clock())
    return clock


def problem(status, **more):
    body = {"status": status, "code": "some_code", "detail": "Why."}
    return httpx.Response(status, json=body | more, headers={"Retry-After": "7"})


def client_that_gets(*answers):
    """The last answer is given for ever."""
    sent = []

    def answer(request):
        sent.append(request)
        given = answers[min(len(sent), len(answers)) - 1]
        if isinstance(given, BaseException):
            raise given
        return httpx.Response(200, json=given) if isinstance(given, dict) else given

    return sparse_apca.Client("service.test", "key", transport=httpx.MockTransport(answer)), sent


def test_a_fit_is_sent_again_under_one_key_and_after_the_pause_that_was_asked(clock):
    client, sent = client_that_gets(httpx.ReadError("lost"), problem(429), httpx.Response(502), JOB)
    assert client.submit(WIDE).id == "fit_1"
    assert len(sent) == 4
    assert len({request.headers["Idempotency-Key"] for request in sent}) == 1
    assert 8 < clock.now < 10
    client.submit(WIDE)
    assert sent[-1].headers["Idempotency-Key"] != sent[0].headers["Idempotency-Key"]


def test_an_upload_that_may_have_arrived_is_not_repeated():
    client, sent = client_that_gets(httpx.ConnectError("refused"), httpx.ReadError("lost"), JOB)
    with pytest.raises(sparse_apca.UnavailableError):
        client.upload(WIDE)
    assert len(sent) == 2


def test_a_delete_whose_answer_was_lost_succeeds():
    client, _ = client_that_gets(httpx.ReadError("lost"), problem(404))
    client.delete_fit("fit_1")
    with pytest.raises(sparse_apca.NotFoundError):
        client.delete_fit("fit_1")


def test_a_wrong_address_fails_soon_and_a_restart_is_waited_for(clock):
    with pytest.raises(sparse_apca.UnavailableError, match="Cannot reach"):
        client_that_gets(httpx.ConnectError("refused"))[0].fit(WIDE)
    assert clock.now < 5
    with pytest.raises(sparse_apca.UnavailableError, match=r"goes on.*fit_1"):
        client_that_gets(JOB, httpx.ConnectError("refused"))[0].fit(WIDE)
    assert 110 < clock.now < 130


@pytest.mark.parametrize(
    ("answer", "kind"),
    [
        (problem(422, kind="FitError"), sparse_apca.FitError),
        (problem(413), sparse_apca.TooLargeError),
        (problem(500, kind="AClassOfALaterRelease"), sparse_apca.ServiceError),
        (JOB | {"status": "failed", "error": problem(507).json()}, sparse_apca.StorageFullError),
    ],
    ids=range(4),
)
def test_a_problem_becomes_its_error_with_no_retry(answer, kind):
    client, sent = client_that_gets(answer)
    with pytest.raises(sparse_apca.Error) as caught:
        client.result("fit_1")
    assert (type(caught.value), caught.value.code, len(sent)) == (kind, "some_code", 1)


@pytest.mark.parametrize(
    "answer", [httpx.Response(200, text="<html>"), httpx.Response(301), {}], ids=range(3)
)
def test_another_server_is_told_apart(answer):
    with pytest.raises(sparse_apca.Error, match="not as sparse-apca does"):
        client_that_gets(answer)[0].job("fit_1")


def test_a_time_limit_leaves_the_job_and_an_interrupt_cancels_it():
    client, sent = client_that_gets(JOB)
    with pytest.raises(sparse_apca.StillRunningError, match="fit_1"):
        client.fit(WIDE, timeout=2)
    assert {request.method for request in sent[1:]} == {"GET"}
    client, sent = client_that_gets(JOB, KeyboardInterrupt(), JOB)
    with pytest.raises(KeyboardInterrupt):
        client.fit(WIDE)
    assert sent[-1].url.path == "/v1/fits/fit_1/cancel"


def test_pages_are_followed():
    pages = {"items": [JOB, JOB], "next_cursor": 5}, {"items": [JOB], "next_cursor": None}
    client, sent = client_that_gets(*pages)
    assert len(list(client.fits(status="queued"))) == 3
    assert dict(sent[1].url.params) == {"view": "summary", "status": "queued", "cursor": "5"}
