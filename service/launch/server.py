"""Runs the API."""

import signal
import socket
import threading
from functools import partial

import uvicorn

from service.api.app import create_app
from service.api.http.middleware import BehindProxy
from service.checking.survey import watch_for_strays
from service.launch.connections import LimitedConnection
from service.launch.listening import local_url
from worker.backend import Backend
from worker.logs import log
from worker.settings import Settings


def run_api(settings: Settings, listener: socket.socket) -> None:
    """Answer requests until a signal comes, and then finish them within the drain time."""
    app = create_app(settings)

    class Server(uvicorn.Server):
        async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
            app.state.waiting.close()
            await super().shutdown(sockets)

    # uvicorn raises the signal again once it has drained; a drained stop is a clean exit.
    for stop in signal.SIGINT, signal.SIGTERM:
        signal.signal(stop, lambda *_: setattr(server, "should_exit", True))
    config = uvicorn.Config(
        BehindProxy(app, settings.root_path),
        http=partial(LimitedConnection, settings),  # type: ignore[arg-type]
        ws="none",
        proxy_headers=False,
        log_config=None,
        access_log=False,
        timeout_keep_alive=75,  # longer than clients and proxies keep theirs, or a reuse races the close
        timeout_graceful_shutdown=int(settings.drain_seconds) + 1,
    )
    server = Server(config)
    log.info("API starting on %s", local_url(listener))
    threading.Thread(target=watch_for_strays, args=[Backend.open(settings)], daemon=True).start()
    server.run([listener])
