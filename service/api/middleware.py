"""What happens around every request: its id, the cross-site guard, its log line, and the last-resort error."""

import re
import time
from contextlib import suppress
from uuid import uuid4

from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from service.api.access import Access
from service.api.caller import Caller, current_caller
from service.api.errors import problem_response
from sparse_apca.errors import Error, ServiceError
from worker.logs import log, logging_as

_PROBES = "/healthz", "/readyz", "/metrics"


class RequestFrame:
    """Wraps the routes.

    Parameters
    ----------
    app : The routes.
    access : Tells who is calling, and which sites may.
    """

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

        with logging_as(request_id=request_id):
            failure = None
            try:
                self._access.check_site(scope["method"], headers)
                # The server leaves the body out of an answer to HEAD, which load balancers use.
                await self._app(
                    {**scope, "method": "GET"} if scope["method"] == "HEAD" else scope,
                    caller.receive,
                    send_with_id,
                )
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
            elapsed = round((time.perf_counter() - started) * 1000, 1)
            with logging_as(method=scope["method"], path=scope["path"], status=status, milliseconds=elapsed):
                (log.debug if scope["path"].endswith(_PROBES) else log.info)("request")
