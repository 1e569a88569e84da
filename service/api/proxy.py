"""Makes the addresses in answers right behind a proxy: its scheme, and the path under which it offers us."""

import re

from starlette.datastructures import Headers, MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send


class BehindProxy:
    """Wraps the application.

    The forwarded scheme is believed from any address, since a container rarely knows its proxy's. It shapes only
    the redirects in the sender's own answer.

    Parameters
    ----------
    app : The application.
    root_path : Such as `/apca`. A request's path may come with it or without, so the proxy need not strip it.
    """

    def __init__(self, app: ASGIApp, root_path: str | None = None):
        self._app = app
        self._root = (root_path or "").rstrip("/")

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        scope = {**scope, "scheme": _forwarded_scheme(Headers(scope=scope)) or scope["scheme"]}
        scope["root_path"] = self._root
        if not self._is_under_root(scope["path"]):
            scope |= {"path": self._root + scope["path"], "raw_path": self._root.encode() + scope["raw_path"]}

        async def send_with_root(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                location = headers.get("location", "")
                if location.startswith("/") and not self._is_under_root(location):
                    headers["location"] = self._root + location
            await send(message)

        await self._app(scope, receive, send_with_root if self._root else send)

    def _is_under_root(self, path: str) -> bool:
        return f"{path}/".startswith(f"{self._root}/")


def _forwarded_scheme(headers: Headers) -> str | None:
    """From X-Forwarded-Proto, or RFC 7239's Forwarded. The first entry is from the proxy nearest the caller."""
    found = re.match(r"\s*(https?)\b", headers.get("x-forwarded-proto", ""), re.I) or re.search(
        r'\bproto="?(https?)\b', headers.get("forwarded", ""), re.I
    )
    return found[1].lower() if found else None
