"""A feed of prices for monitors on a service, the library's verdicts on it, and a receiver of alerts."""

import json
import threading
import warnings
from contextlib import contextmanager
from functools import cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
from standardwebhooks import Webhook

import sparse_apca
from sparse_apca.monitor.rows import take
from tests.calls import WAIT
from tests.panels import as_csv, labelled
from tests.storms import shocked

QUICK = {"transform": "returns", "warm_up": 100, "refit_every": 60}
"""Refits fall before the periods at 100, 160, 220 and 280."""
SECRET = "whsec_c2lnbmluZyBzZWNyZXQgZm9yIHRlc3Rz"


@cache
def prices():
    """300 periods with shocks at 150 and 250. One series starts late, one stops, and some values are missing."""
    values = (100 * (1 + shocked(n_series=15)[:300]).cumprod(0)).round(4)
    values[np.random.default_rng(0).random(values.shape) < 0.01] = np.nan
    values[:205, 0], values[170:, 2] = np.nan, np.nan
    return labelled(values)


def rows(start, stop=None, panel=None):
    return as_csv(take(panel or prices(), slice(start, start + 1 if stop is None else stop)))


def in_library(history, **options):
    with warnings.catch_warnings(action="ignore", category=sparse_apca.SparseAPCAWarning):
        return sparse_apca.Monitor(history, **options)


def as_json(verdicts):
    return [verdict.model_dump(mode="json") for verdict in verdicts]


@cache
def expected():
    return as_json(in_library(prices(), **QUICK).verdicts)


def post_monitor(client, history, headers=WAIT, **request):
    return client.post(
        "/v1/monitors", files={"file": history, "request": json.dumps(QUICK | request)}, headers=headers
    )


def created(client, n_periods=200, **request):
    """The path of a ready monitor of the first periods."""
    response = post_monitor(client, rows(0, n_periods), **request)
    assert (response.status_code, response.json()["status"]) == (200, "ready"), response.text
    return response.headers["location"]


def appended(client, path, content, **params):
    response = client.post(f"{path}/periods", content=content, params=params, headers=WAIT)
    assert response.status_code == 200, response.text
    return response.json()


def all_verdicts(client, path, limit=1000, **params):
    """In time order."""
    found, query = [], {"limit": limit, **params}
    while query.get("cursor", 0) is not None:
        page = client.get(f"{path}/periods", params=query).json()
        found, query["cursor"] = found + page["items"], page["next_cursor"]
    return found[::-1]


class _Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["content-length"]))
        if len(body) < int(self.headers["content-length"]):  # the sender was killed
            return
        message = Webhook(SECRET).verify(body, dict(self.headers))
        self.server.messages.append(message | {"id": self.headers["webhook-id"]})
        self.send_response(204)
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def receiving():
    """A server whose `messages` are the callbacks that had a good signature."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Receiver) as server:
        host = f"127.0.0.1:{server.server_port}"
        server.messages, server.url = [], f"http://{host}/"
        server.settings = {"callback_hosts": host, "callback_secret": SECRET}
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
