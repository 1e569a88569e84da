"""Receivers that never answer, proxies and redirects. Every server here is the test's own, on loopback."""

import asyncio
import gc
import json
import os
import select
import socket
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from email.utils import formatdate
from socketserver import BaseRequestHandler, ThreadingTCPServer

import httpx
import pytest

import sparse_apca
from service.api.app import create_app
from service.api.callbacks import CONNECTIONS, CONNECTIONS_PER_RECEIVER, _send
from tests.calls import fitted
from tests.deployment import Cluster, wait_until
from tests.feeds import SECRET, appended, created, receiving, rows
from worker import keys
from worker.jobs.callbacks import Message, claim, post, stored_messages
from worker.settings import Settings


@contextmanager
def serving(handle):
    """A TCP server that calls `handle(server, connection)`."""

    class Handler(BaseRequestHandler):
        def handle(self):
            with suppress(OSError):
                handle(self.server, self.request)

    with ThreadingTCPServer(("127.0.0.1", 0), Handler) as server:
        server.daemon_threads, server.seen, server.host = True, [], "{}:{}".format(*server.server_address)
        server.socket.listen(500)
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()


def hold_unless_asked_for_ok(server, connection):
    """`seen` has a path for each request, and None for each that is still held."""
    path = connection.recv(65536).split()[1].decode()
    if path == "/ok":
        server.seen.append(path)
        connection.sendall(b"HTTP/1.1 204 No Content\r\n\r\n")
        return
    server.seen.append(None)
    try:
        while connection.recv(65536):
            pass
    finally:
        server.seen.remove(None)


def socks5(server, connection):
    """It connects to loopback only, at the port that is asked for."""
    connection.recv(16)
    connection.sendall(b"\x05\x00")
    server.seen.append(port := int.from_bytes(connection.recv(300)[-2:]))
    with socket.create_connection(("127.0.0.1", port)) as target:
        connection.sendall(b"\x05\x00\x00\x01" + bytes(6))
        while data := (source := select.select([connection, target], [], [])[0][0]).recv(65536):
            (target if source is connection else connection).sendall(data)


def put_in_outbox(cluster, owner, urls):
    with cluster.redis.pipeline() as transaction:
        for number, url in enumerate(urls):
            post(
                transaction,
                Message(id=f"{owner}_{number}", owner=f"caller-{owner}", url=url, type="t", data={}),
            )
        transaction.execute()


def test_silent_receivers_get_few_connections_and_delay_no_other_caller():
    with ExitStack() as stack:
        receivers = [stack.enter_context(serving(hold_unless_asked_for_ok)) for _ in range(20)]
        hosts = ",".join(one.host for one in receivers)
        cluster = stack.enter_context(
            Cluster(0, callback_hosts=hosts, callback_secret=SECRET, callers="ann:a,bob:b")
        )

        def held():
            return [one.seen.count(None) for one in receivers]

        put_in_outbox(cluster, "ann", [f"http://{one.host}/{n % 5}" for n in range(70) for one in receivers])
        wait_until(lambda: sum(held()) >= CONNECTIONS // 2)
        put_in_outbox(cluster, "bob", [f"http://{receivers[0].host}/ok"] * 20)
        wait_until(lambda: receivers[0].seen.count("/ok") == 20)
        assert max(held()) <= CONNECTIONS_PER_RECEIVER // 2
        assert sum(held()) <= CONNECTIONS // 2
        assert cluster.api.num_fds() < 150
        assert cluster.redis.zcard(keys.CALLBACKS) >= 1400

        cluster.kill(cluster.api)
        put_in_outbox(cluster, "cat", ["http://unused/"])
        with ThreadPoolExecutor(8) as senders:
            assert sum(senders.map(lambda _: claim(cluster.redis, "cat_0"), range(8))) == 1


def test_pending_callbacks_follow_a_new_address_and_go_with_their_monitor():
    with receiving() as good, serving(lambda server, connection: None) as broken:
        settings = good.settings | {"callback_hosts": f"{good.settings['callback_hosts']},{broken.host}"}
        with Cluster(callback_backoff_seconds=3600, **settings) as cluster:
            client = cluster.client
            moved, deleted = (created(client, 120, callback_url=f"http://{broken.host}/") for _ in range(2))
            for path in moved, deleted:
                appended(client, path, rows(120, 155))
            n_each = len(list(stored_messages(cluster.redis))) // 2
            wait_until(lambda: cluster.log.count("callback failed") == 2 * n_each > 0)

            client.delete(deleted)
            assert cluster.metric("pending_callbacks") == n_each
            assert client.patch(moved, json={"callback_url": good.url}).json()["callback_url"] == good.url
            wait_until(lambda: cluster.metric("pending_callbacks") == 0)
            assert [f"/v1/monitors/{one['data']['monitor_id']}" for one in good.messages] == [moved] * n_each
            assert good.messages[0]["data"]["period"] in good.messages[0]["text"]
            assert cluster.redis.keys("apca:message:*") + cluster.redis.keys("apca:callback-attempts:*") == []


def test_a_chat_gets_a_text_that_mentions_nobody_and_mattermost_gets_no_type():
    bodies = []

    def mattermost(request):
        bodies.append(json.loads(request.content))
        return httpx.Response(400 if "type" in bodies[-1] else 200)

    async def refusal(path):
        message = Message(
            id="a", owner="o", url=f"http://127.0.0.1/{path}", type="t", data={}, text="@all fell"
        )
        async with httpx.AsyncClient(transport=httpx.MockTransport(mattermost)) as client:
            return await _send(client, message, Settings(callback_hosts="127.0.0.1", callback_secret=SECRET))

    assert asyncio.run(refusal("hooks/mine")).reason == "status 400"
    assert asyncio.run(refusal(f"hooks/{'a1' * 13}")) is None
    assert bodies[-1]["text"].endswith("all fell")
    assert "@all" not in bodies[-1]["text"]


@pytest.fixture
def no_proxies(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)


def test_callbacks_and_the_client_go_through_a_socks_proxy(no_proxies, monkeypatch):
    with receiving() as receiver, serving(socks5) as proxy:
        monkeypatch.setenv("ALL_PROXY", f"socks5://{proxy.host}")
        with Cluster(**receiver.settings) as cluster, sparse_apca.Client(cluster.url) as client:
            job = fitted(cluster.client, callback_url=receiver.url)
            assert wait_until(lambda: receiver.messages)[0]["data"]["id"] == client.job(job["id"]).id
        assert set(proxy.seen) == {receiver.server_port, cluster.port}


@pytest.mark.filterwarnings("ignore::ResourceWarning")
def test_a_proxy_that_cannot_be_used_is_named(no_proxies, monkeypatch):
    with serving(lambda server, connection: connection.recv(16)) as proxy:
        monkeypatch.setenv("ALL_PROXY", f"socks5://{proxy.host}")
        with pytest.raises(sparse_apca.UnavailableError, match="Cannot reach"):
            sparse_apca.Client(proxy.host, patience=0).panel("any")
        gc.collect()  # httpx leaves the socket of a failed greeting to the collector
        monkeypatch.setenv("ALL_PROXY", f"socks4://me:hidden@{proxy.host}")
        settings = Settings(callback_hosts=proxy.host, callback_secret=SECRET)
        for start in lambda: sparse_apca.Client(proxy.host), lambda: create_app(settings):
            with pytest.raises(sparse_apca.InputError, match="ALL_PROXY") as caught:
                start()
            assert "hidden" not in str(caught.value)


def answering(*responses, url="http://127.0.0.1", key="key"):
    """A client that gets these answers with no connection, and the requests that it made."""
    requests = []

    def answer(request):
        requests.append(request)
        return responses[len(requests) - 1]

    return sparse_apca.Client(url, key, transport=httpx.MockTransport(answer)), requests


@pytest.mark.parametrize(("key", "sent"), [("key", "Bearer key"), ("", "Basic bWU6cHc=")])
def test_the_clients_key_goes_before_a_user_in_its_address(key, sent):
    client, requests = answering(httpx.Response(204), url="http://me:pw@127.0.0.1", key=key)
    client.delete_fit("any")
    assert requests[0].headers["authorization"] == sent


def test_the_client_waits_until_the_date_in_retry_after(monkeypatch):
    monkeypatch.setattr(time, "sleep", (pauses := []).append)
    busy = httpx.Response(503, headers={"Retry-After": formatdate(time.time() + 100, usegmt=True)})
    answering(busy, httpx.Response(204))[0].delete_fit("any")
    assert 60 < max(pauses) <= 100


def test_the_client_says_where_a_redirect_points():
    client, _ = answering(httpx.Response(308, headers={"Location": "/apca/v1/fits/any?token=hidden"}))
    with pytest.raises(sparse_apca.Error, match=r"redirect to http://127.0.0.1/apca/v1/fits/any\. "):
        client.job("any")
