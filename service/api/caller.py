"""Who made the request in hand, and whether they are still there."""

import asyncio
from contextvars import ContextVar

from starlette.datastructures import Headers
from starlette.types import Message, Receive


class Caller:
    """The other end of one request.

    Parameters
    ----------
    owner : The owner of the request's API key, or "" if it has no valid key.
    headers : The request's headers.
    receive : The server's source of the request's messages.
    """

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
