"""Several callers share one worker and one Redis, whose user has no channels, scripts or dangerous commands."""

import socket
import sys
import time
from contextlib import ExitStack, contextmanager

import httpx
import pytest

from tests.calls import SLOW, fitted, look, outcome, post_fit, problem, slow_csv, submit, under_way, upload
from tests.deployment import Cluster, find_program, is_gone, wait_until
from worker import keys
from worker.jobs.leases import GRACE_MILLISECONDS
from worker.task import WAITING_FOR_THE_STORE

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux ends a process with its parent")
RIGHTS = "~apca:*", "~rq:*", "resetchannels", "+@all", "-@dangerous", "-@scripting"


class Restricted(Cluster):
    redis_program = find_program("redis-server-7.4")  # the other tests run Valkey

    def __init__(self, **settings):
        super().__init__(**settings)
        self.settings["redis_url"] = self.settings["redis_url"].replace("//", "//apca:password@")

    def start_redis(self):
        super().start_redis(("--appendonly", "yes", "--user", "apca", "on", ">password", *RIGHTS))


@pytest.fixture(scope="module")
def receiver():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.settimeout(120)
        yield listener


@pytest.fixture(scope="module")
def cluster(receiver):
    host = "{}:{}".format(*receiver.getsockname())
    callbacks = {"callback_hosts": host, "callback_secret": "c2VjcmV0", "callback_attempts": 1}
    with Restricted(
        callers="alice:a1,alice:a2", api_keys="bob,old,lost", lease_seconds=3, **callbacks
    ) as running:
        yield running


@pytest.fixture
def caller(cluster):
    with ExitStack() as clients:
        yield lambda key: clients.enter_context(
            httpx.Client(base_url=cluster.url, headers={"Authorization": f"Bearer {key}"}, timeout=120)
        )


@contextmanager
def occupied(client):
    """The only worker is busy, so that other jobs stay queued."""
    job_id = submit(client, slow_csv(), **SLOW)
    under_way(client, job_id)
    yield job_id
    client.delete(f"/v1/fits/{job_id}")


def test_such_a_user_is_enough_for_a_fit_and_its_callback(cluster, caller, receiver):
    cluster.wait_ready()
    url = f"http://{cluster.settings['callback_hosts']}/ended"
    assert fitted(caller("a1"), callback_url=url)["attempts"] == 1
    with receiver.accept()[0] as connection:
        assert connection.recv(11, socket.MSG_WAITALL) == b"POST /ended"


def test_a_user_who_lacks_a_right_is_told(cluster, caller):
    cluster.redis.execute_command("ACL", "SETUSER", "apca", "-zadd")
    try:
        for response in cluster.client.get("/readyz"), post_fit(caller("a1")):
            assert problem(response, 503)["code"] == "redis_forbidden"
    finally:
        cluster.redis.execute_command("ACL", "SETUSER", "apca", "+zadd")


def test_callers_are_served_in_turn_however_many_keys_they_have(caller):
    alice, bob = caller("a1"), caller("bob")
    with occupied(alice):
        jobs = [("A", alice, submit(caller(key))) for key in ("a1", "a2", "a1", "a2")]
        jobs += [("B", bob, submit(bob)) for _ in range(2)]
    starts = sorted((outcome(client, job_id)["started_at"], name) for name, client, job_id in jobs)
    assert "".join(name for _, name in starts) == "BABAAA"


def test_tables_stay_out_of_redis_and_come_back_whole(cluster, caller):
    alice = caller("a1")
    events = [
        {"period": "2020-01-06", "category": None, "text": f"{n} " + "news " * 2000} for n in range(150)
    ]
    ids = [fitted(alice, events=events, groups={"S000": "Oil"}, name="bulky")["id"] for _ in range(4)]
    assert max(cluster.redis.memory_usage(keys.job(job_id)) for job_id in ids) < 5000
    listed = alice.get("/v1/fits?name=bulky")
    assert listed.headers["transfer-encoding"] == "chunked"
    assert [job["request"]["events"] for job in listed.json()["items"]] == [events] * 4
    assert len(alice.get("/v1/fits?name=bulky&view=summary").content) < 10_000
    (cluster.store / "tables" / ids[0]).unlink()
    assert len(alice.get("/v1/fits?name=bulky").json()["items"]) == 4
    for job_id in ids:
        alice.delete(f"/v1/fits/{job_id}")
    assert list((cluster.store / "tables").iterdir()) == []


def test_jobs_wait_while_the_store_is_away(cluster, caller):
    alice, away = caller("a1"), cluster.directory / "away"
    with occupied(alice):
        ids = [submit(alice) for _ in range(3)]
        cluster.store.rename(away)
    try:
        wait_until(lambda: look(alice, ids[0])["progress"]["stage"] == WAITING_FOR_THE_STORE)
    finally:
        away.rename(cluster.store)
    assert [outcome(alice, job_id)["status"] for job_id in ids] == ["succeeded"] * 3


def test_a_full_redis_takes_deletes_and_restarts_nothing(cluster, caller):
    alice = caller("a1")
    done, panel_id = fitted(alice, groups={"S000": "Oil"})["id"], upload(alice)["id"]
    with occupied(alice) as running:
        (process,) = cluster.job_processes()
        queued = submit(alice)
        held = look(alice, running)["request"]["panel_id"]
        cluster.redis.config_set("maxmemory", 1)
        try:
            assert problem(post_fit(alice), 507)["code"] == "redis_full"
            assert problem(cluster.client.get("/readyz"), 503)["code"] == "redis_full"
            for path in f"fits/{done}", f"fits/{queued}", f"panels/{panel_id}", f"panels/{held}":
                assert alice.delete(f"/v1/{path}").status_code == 204
                problem(alice.get(f"/v1/{path}"), 404)
            files = {path.name for path in cluster.store.rglob("*")}
            assert files & {done, panel_id, held} == {held}
            wait_until(lambda: not cluster.redis.exists(keys.lease(running)))
        finally:
            cluster.redis.config_set("maxmemory", 0)
        wait_until(lambda: cluster.redis.get(keys.lease(running)) == b"1")
        assert not is_gone(process)
    wait_until(lambda: not (cluster.store / "panels" / held).exists())


def test_an_outage_of_redis_that_outlasts_the_lease_restarts_nothing(cluster, caller):
    alice, (worker,) = caller("a1"), cluster.workers
    with occupied(alice) as job_id:
        (process,) = cluster.job_processes()
        lease = keys.lease(job_id)
        worker.suspend()  # so that the API is sure to be the first to see the lease gone
        try:
            cluster.redis_server.terminate()
            cluster.redis_server.wait()
            time.sleep(cluster.settings["lease_seconds"])
            cluster.start_redis()
            wait_until(lambda: cluster.redis.pttl(lease) > GRACE_MILLISECONDS, what="the time of grace")
            cluster.api.suspend()  # a busy machine may not wake the worker within that time
            worker.resume()
            wait_until(lambda: cluster.redis.get(lease) == b"1")
        finally:
            worker.resume()
            cluster.api.resume()
        assert (look(alice, job_id)["attempts"], is_gone(process)) == (1, False)


def test_a_caller_adopts_the_data_of_present_and_replaced_keys(cluster, caller):
    once = {"Idempotency-Key": "once"}
    ids = {key: post_fit(caller(key), headers=once).json()["id"] for key in ("old", "lost", "bob")}
    panel_id = upload(caller("lost"))["id"]

    def restart(**settings):
        cluster.kill(cluster.api)
        cluster.settings |= settings
        cluster.start_api()
        cluster.wait_ready()

    restart(callers="carol:old,carol:new", api_keys="bob")
    carol = caller("new")
    assert [job["id"] for job in carol.get("/v1/fits").json()["items"]] == [ids["old"]]
    problem(caller("lost").get("/v1/fits"), 401)
    advice = wait_until(
        lambda: [r["message"] for r in cluster.log_records() if "(panels: 2, fits: 1)" in r["message"]]
    )
    restart(adopt=f"carol:{advice[0].rpartition(':')[2]},carol:bob,carol:alice")
    assert [outcome(carol, ids[key])["status"] for key in ("old", "lost")] == ["succeeded"] * 2
    assert len(carol.get("/v1/fits").json()["items"]) > 2  # alice's too, since no key has that name now
    assert carol.delete(f"/v1/panels/{panel_id}").status_code == 204
    assert post_fit(carol, headers=once).json()["id"] == ids["old"]
    problem(carol.get(f"/v1/fits/{ids['bob']}"), 404)  # bob can still call, so his data stays his
