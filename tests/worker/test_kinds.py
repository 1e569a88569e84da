"""A new kind of job gets the queue's guarantees by declaring itself. These tests act as the worker."""

import orjson
import pytest
from pydantic import BaseModel

from service.api.http.problems import problem_of
from sparse_apca.errors import ConflictError, NotFoundError, UnavailableError
from tests.deployment import Cluster
from worker import keys, kinds, task
from worker.adoption import adopt
from worker.backend import Backend
from worker.jobs.callbacks import Message, claim_due, post, read_message
from worker.jobs.queues import queue_depth
from worker.jobs.records import JobRecord
from worker.jobs.upkeep import empty_trash
from worker.kinds.base import JobKind
from worker.paging import SEARCH_BATCH, page
from worker.replies import transact
from worker.settings import Settings

TOTAL = "apca:total"


class Addend(BaseModel):
    amount: int
    fault: str = ""


class Adding(JobKind):
    request = Addend

    def run(self, request, attempt):
        if request.fault == "work":
            raise ConflictError("cannot_add", "Why.")
        attempt.patiently(lambda: self.write(request, attempt))
        return request

    def write(self, request, attempt):
        if request.fault == "store":
            raise UnavailableError("store_unavailable", "Why.")
        attempt.backend.store.put(f"sums/{attempt.job.id}", [b"sum"])

    def holds(self, job):
        return ["inputs/one"]

    def stores(self, job):
        return [f"sums/{job.id}"]

    def watches(self, job):
        return [TOTAL]

    def on_end(self, ending):
        job, request = ending.job, ending.outcome
        post(ending.transaction, Message(id=job.id, owner=job.owner, url="", type=job.status, data={}))
        if request:
            total = int(ending.redis.get(TOTAL) or 0)
            ending.transaction.set(TOTAL, total + request.amount)
            if request.fault == "end":
                raise ZeroDivisionError
            if request.fault == "rival" and total == 0:
                ending.redis.set(TOTAL, 100)


@pytest.fixture(scope="module")
def settings():
    cluster = Cluster()
    try:
        cluster.start_redis(options=("--save", ""))
        yield Settings(redis_url=cluster.settings["redis_url"], store_url=str(cluster.store))
    finally:
        cluster.__exit__()


@pytest.fixture
def backend(settings, monkeypatch):
    monkeypatch.setitem(kinds.KINDS, "adding", f"{kinds.__name__}:ADDING")
    monkeypatch.setattr(kinds, "ADDING", Adding(), raising=False)
    backend = Backend.open(settings)
    monkeypatch.setattr(task, "load_settings", lambda: settings)
    monkeypatch.setattr(Backend, "open", lambda *_, **__: backend)
    backend.redis.flushall()
    yield backend
    backend.redis.close()


def queue(backend, **request):
    job = JobRecord.new("adding", "alice")

    def attempt(transaction):
        transaction.multi()
        backend.jobs.lifecycle.add(job, Addend(**request), transaction)

    transact(backend.redis, attempt)
    return job.id


def run(backend, job_id):
    task.perform(job_id, backend.jobs.lifecycle.claim(job_id).attempts)
    return backend.jobs.lifecycle.record(job_id)


def announced(backend):
    return [read_message(backend, entry).type for entry in claim_due(backend)]


def test_a_job_ends_together_with_its_kinds_writes(backend):
    job = run(backend, queue(backend, amount=3))
    assert (job.status, backend.redis.get(TOTAL), announced(backend)) == ("succeeded", b"3", ["succeeded"])
    assert announced(backend) == []
    assert backend.redis.ttl(keys.job(job.id)) > 0
    assert backend.redis.zcard(keys.TRASH) == backend.redis.scard(keys.UNFINISHED) == 0


def test_it_is_no_fit(backend):
    job_id = queue(backend, amount=3)
    assert backend.jobs.page("alice", 10, None) == ([], None)
    with pytest.raises(NotFoundError):
        backend.jobs.get("alice", job_id)


def test_a_rival_write_to_a_watched_key_is_not_lost(backend):
    run(backend, queue(backend, amount=3, fault="rival"))
    assert backend.redis.get(TOTAL) == b"103"


@pytest.mark.parametrize(
    ("fault", "expected"),
    [("work", ("ConflictError", "cannot_add", 409)), ("end", ("ServiceError", "internal_error", 500))],
)
def test_a_fault_fails_the_job_and_leaves_nothing(backend, fault, expected):
    job = run(backend, queue(backend, amount=3, fault=fault))
    shown = problem_of(job.error)
    assert (shown.kind, shown.code, shown.status) == expected
    assert (job.error.status, backend.redis.get(TOTAL), announced(backend)) == (None, None, ["failed"])
    assert backend.redis.zscore(keys.TRASH, f"sums/{job.id}")


def test_a_long_outage_of_the_store_hands_the_job_back_unharmed(backend, monkeypatch):
    monkeypatch.setattr(task, "STORE_PATIENCE_SECONDS", 0)
    monkeypatch.setattr(task, "PAUSE_SECONDS", 0.001)
    job_id = queue(backend, amount=3, fault="store")
    for _ in range(backend.settings.max_attempts + 1):
        job = run(backend, job_id)
    assert (job.status, job.deaths) == ("queued", 0)


def test_a_claim_whose_reply_is_lost_still_holds(backend, monkeypatch):
    job_id, transaction = queue(backend, amount=3), backend.redis.transaction
    # The client runs a transaction again when its connection breaks, even if Redis had carried it out.
    monkeypatch.setattr(
        backend.redis, "transaction", lambda *a, **k: [transaction(*a, **k) for _ in range(2)][-1]
    )
    assert backend.jobs.lifecycle.claim(job_id).attempts == 1
    assert backend.jobs.lifecycle.claim(job_id) is None


def test_what_it_holds_outlives_it(backend):
    backend.store.put("inputs/one", [b"input"])
    job_id = queue(backend, amount=3)
    backend.redis.zadd(keys.TRASH, {"inputs/one": 0})
    empty_trash(backend)
    assert backend.store.get("inputs/one") == b"input"
    backend.jobs.lifecycle.cancel(job_id)
    empty_trash(backend)
    with pytest.raises(FileNotFoundError):
        backend.store.get("inputs/one")
    assert (queue_depth(backend.redis), announced(backend)) == (0, ["canceled"])


def test_it_is_adopted_with_its_owner(backend):
    job_id = queue(backend, amount=3)
    adopt(backend.redis, "alice", "bob")
    assert run(backend, job_id).owner == "bob"
    assert backend.redis.keys(keys.unfinished_of("*")) == []


def test_a_failed_fit_in_format_1_opens_and_still_calls_back(backend):
    error = {"type": "about:blank", "title": "Gone", "status": 410, "code": "data_missing", "detail": "Why."}
    times = dict.fromkeys(["created_at", "started_at", "finished_at"], "2026-01-05T09:30:00Z")
    record = {
        "id": "fit_1",
        "status": "failed",
        "attempts": 1,
        "owner": "open",
        "panel_id": "p",
        "error": error,
    }
    request = {"callback_url": "http://127.0.0.1/", "groups": {"A": "Oil"}}
    stored = {"record": record | times, "request": request}
    backend.redis.hset(
        keys.job("fit_1"), mapping={k: orjson.dumps({"format": 1} | v) for k, v in stored.items()}
    )
    backend.redis.zadd(keys.CALLBACKS, {"fit_1": 0})
    assert problem_of(backend.jobs.get("open", "fit_1").error).model_dump() == error | {
        "kind": "DataLostError"
    }
    assert backend.jobs.tables("fit_1") == {"groups": b'{"A":"Oil"}', "events": b"null"}
    assert announced(backend) == ["fit.failed"]


def test_a_filtered_page_looks_past_one_batch(backend):
    backend.redis.zadd("apca:list", {str(n): n for n in range(1, 3 * SEARCH_BATCH + 1)})

    def matches(ids):
        return [one in ("600", "401", "400", "1") for one in ids]

    assert page(backend.redis, "apca:list", 3, None, matches) == (["600", "401", "400"], 400)
    assert page(backend.redis, "apca:list", 3, 400, matches) == (["1"], None)
