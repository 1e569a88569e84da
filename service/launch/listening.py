"""Opens the port."""

import errno
import socket

from service.api.access import is_loopback
from sparse_apca.errors import InputError
from worker.settings import PREFIX, Settings


def listen(host: str, port: int, settings: Settings) -> socket.socket:
    """A listening socket. Beyond loopback, that needs API keys or the setting `allow_open`."""
    if not (is_loopback(host) or settings.api_keys or settings.allow_open):
        raise InputError(
            "open_to_the_network",
            f"On {host}, with no API keys, anyone on the network could read and delete your data. "
            f"Set {PREFIX}API_KEYS, or {PREFIX}ALLOW_OPEN=true if the network is closed by other means.",
        )
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            detail = f"Port {port} is already in use. Stop what uses it, or choose another with --port."
        else:
            detail = f"Cannot listen on {host}, port {port}: {error.strerror}. Check --host and --port."
        raise InputError("cannot_listen", detail) from None


def local_url(listener: socket.socket) -> str:
    """The address at which this machine reaches the socket."""
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
