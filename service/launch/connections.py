"""Limits on a connection, which uvicorn does not have: the size of the headers, and the time to send."""

import asyncio
from typing import Any, Literal
from uuid import uuid4

from uvicorn.protocols.http.httptools_impl import STATUS_LINE, HttpToolsProtocol

from service.api.http.problems import problem_response
from sparse_apca.errors import Error
from worker.logs import log, logging_as
from worker.settings import PREFIX, Settings

LOOKS_PER_STALL = 10
LINGER_SECONDS = 2
"""Closing on unread data resets the connection, and the caller would never see the refusal."""


class LimitedConnection(HttpToolsProtocol):
    """uvicorn's HTTP/1.1 connection, which answers 431 to long headers and 408 to a stalled request."""

    def __init__(self, settings: Settings, **arguments: Any):
        super().__init__(**arguments)
        self._settings = settings
        self._awaited: Literal["request", "headers", "body"] | None = None
        self._header_bytes = self._silent_looks = 0
        self._timer: asyncio.TimerHandle | None = None
        self._is_refused = False

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        self._await("request")

    def connection_lost(self, exc: Exception | None) -> None:
        self._await(None)
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        limit = self._settings.max_header_bytes
        while data and not (self._is_refused or self.transport.is_closing()):
            size = len(data) if self._awaited == "body" else limit - self._header_bytes
            part, data = data[:size], data[size:]
            self._header_bytes += len(part)  # the parser's callbacks take back what is not a header
            super().data_received(part)
            if self._header_bytes >= limit:
                detail = (
                    f"The request's address and headers are over the limit of {limit:,} bytes "
                    f"({PREFIX}MAX_HEADER_BYTES). Send data in the body, and clear this site's cookies."
                )
                self._refuse(Error("headers_too_large", detail, 431))
        if self._awaited is None and not (self._is_refused or self._is_answering):
            self._await("request")  # any data stops uvicorn's own timer for idle connections

    def on_message_begin(self) -> None:
        super().on_message_begin()
        self._await("headers")

    def on_headers_complete(self) -> None:
        self._header_bytes = 0
        self._await("body")
        super().on_headers_complete()

    def on_body(self, body: bytes) -> None:
        self._header_bytes = self._silent_looks = 0
        super().on_body(body)

    def on_message_complete(self) -> None:
        self._header_bytes = 0
        self._await(None)
        super().on_message_complete()

    @property
    def _is_answering(self) -> bool:
        return self.cycle is not None and not self.cycle.response_complete

    def _await(self, what: Literal["request", "headers", "body"] | None) -> None:
        if self._timer:
            self._timer.cancel()
        self._awaited, self._silent_looks = what, 0
        if what:
            self._look_later()

    def _look_later(self) -> None:
        self._timer = self.loop.call_later(self._settings.max_stall_seconds / LOOKS_PER_STALL, self._look)

    def _look(self) -> None:
        """Looks are counted, not seconds, so that a pause of this process is not blamed on the caller."""
        is_our_move = self.flow.read_paused or (
            self._is_answering and (self._awaited != "body" or self.cycle.waiting_for_100_continue)
        )
        self._silent_looks = 0 if is_our_move else self._silent_looks + 1
        if self._silent_looks <= LOOKS_PER_STALL:
            self._look_later()
        elif self._awaited == "request":
            self.transport.close()
        else:
            detail = (
                f"The request's {self._awaited} stalled for {self._settings.max_stall_seconds:g} s "
                f"({PREFIX}MAX_STALL_SECONDS). Nothing was stored. Check the connection, and send it again."
            )
            self._refuse(Error("request_timeout", detail, 408))

    def _refuse(self, error: Error) -> None:
        has_answer = self.cycle.response_started if self._awaited == "body" else self._is_answering
        self._is_refused = True
        self._await(None)
        request_id = uuid4().hex
        with logging_as(request_id=request_id, status=error.answered_status):
            log.info("request refused: %s", error.code)
        if has_answer:
            self.transport.close()
            return
        if self._is_answering:
            self.cycle.disconnected = True
            self.cycle.message_event.set()
        response = problem_response(error)
        response.headers.update({"connection": "close", "x-request-id": request_id})
        headers = b"".join(b"%s: %s\r\n" % header for header in response.raw_headers)
        self.transport.write(STATUS_LINE[response.status_code] + headers + b"\r\n" + response.body)
        self.transport.write_eof()
        self.loop.call_later(LINGER_SECONDS, self.transport.close)
