"""Runs the API."""

import signal
import socket

import uvicorn

from service.api.app import create_app
from service.launch.listening import local_url
from worker.logs import log
from worker.settings import Settings


def run_api(settings: Settings, listener: socket.socket) -> None:
    app = create_app(settings)

    class Server(uvicorn.Server):
        async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
            app.state.waiting.close()
            await super().shutdown(sockets)

    # uvicorn raises the signal again once it has drained; a drained stop is a clean exit.
    for stop in signal.SIGINT, signal.SIGTERM:
        signal.signal(stop, lambda *_: setattr(server, "should_exit", True))
    config = uvicorn.Config(
        app,
        log_config=None,
        access_log=False,
        timeout_keep_alive=75,  # longer than clients and proxies keep theirs, or a reuse races the close
        timeout_graceful_shutdown=int(settings.drain_seconds) + 1,
    )
    server = Server(config)
    log.info("API starting on %s", local_url(listener))
    server.run([listener])
