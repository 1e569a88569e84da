"""What happens around every request: its caller and id, the cross-site guard, its log line, and a proxy's headers."""

import asyncio
import re
import time
from contextlib import suppress
from contextvars import ContextVar
from uuid import uuid4

from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.api.access import Access
from service.api.http.problems import problem_response
from service.api.metrics import count_request
from sparse_apca.errors import Error, ServiceError
from worker.logs import log, logging_as


class Caller:
    """The other end of one request. `owner` is "" if the request has no valid key."""

    def __init__(self, owner: str, headers: Headers, receive: Receive):
        self.owner = owner
        self.is_answered = False
        self._receive = receive
        self._has_unread_body = "transfer-encoding" in headers or headers.get("content-length", "0") != "0"

    async def receive(self) -> Message:
        """The request's next message."""
        message = await self._receive()
        self._has_unread_body = message.get("more_body", False)
        return message

    async def until_gone(self) -> None:
        """Return if the caller disconnects while it waits for its answer. Otherwise, never."""
        if not self._has_unread_body:  # listening would take the body from the route
            while (await self._receive())["type"] != "http.disconnect":
                pass
            if not self.is_answered:
                return
        await asyncio.Future()


current_caller: ContextVar[Caller | None] = ContextVar("current_caller", default=None)
"""The caller of the request that this task serves."""

_PROBES = "/healthz", "/readyz", "/metrics"


class RequestFrame:
    """Gives each request its id and its caller, guards it against other sites, and logs and counts it."""

    def __init__(self, app: ASGIApp, access: Access):
        self._app = app
        self._access = access

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return
        headers, started, status = Headers(scope=scope), time.perf_counter(), 0
        given = headers.get("x-request-id", "")
        scope["state"]["request_id"] = request_id = (
            given if re.fullmatch(r"[\w.:-]{1,100}", given) else uuid4().hex
        )

        owner = ""
        with suppress(Error):  # it is for the route to ask for a key
            owner = self._access.owner(headers)
        current_caller.set(caller := Caller(owner, headers, receive))

        async def send_with_id(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status, caller.is_answered = message["status"], True
                MutableHeaders(scope=message).update(
                    {"x-request-id": request_id, "x-content-type-options": "nosniff"}
                )
            await send(message)

        # The server leaves the body out of an answer to HEAD, which load balancers use.
        routed = {**scope, "method": "GET"} if scope["method"] == "HEAD" else scope
        with logging_as(request_id=request_id):
            failure = None
            try:
                self._access.check_site(scope["method"], headers)
                await self._app(routed, caller.receive, send_with_id)
            except Error as error:
                failure = error
            except ClientDisconnect:
                status = 499
            except Exception:
                log.exception("the request raised")
                detail = f"The request hit a fault in the service. Give the operator its id, {request_id}."
                failure = ServiceError("internal_error", detail)
            if failure and not status:
                await problem_response(failure)(scope, receive, send_with_id)
            seconds = time.perf_counter() - started
            count_request(
                scope["method"], getattr(routed.get("route"), "path_format", "other"), status, seconds
            )
            elapsed = round(seconds * 1000, 1)
            with logging_as(method=scope["method"], path=scope["path"], status=status, milliseconds=elapsed):
                (log.debug if scope["path"].endswith(_PROBES) else log.info)("request")


class BehindProxy:
    """Wraps the application.

    The forwarded scheme is believed from any address, since a container rarely knows its proxy's. It shapes only
    the redirects in the sender's own answer.

    A request's path may come with `root_path` or without, so the proxy need not strip it.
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
