"""Shares a few places among callers, so that no one of them can take all."""

import asyncio
from collections import Counter, deque
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager


class Turns:
    """A freed place goes to the waiting caller that holds the fewest, and among those, to each in turn.

    If they are shared among several callers, one gets a further place only while it holds fewer than are free. It
    then holds at most half of them, rounded up, and the last free one is for a newcomer.
    """

    def __init__(self, places: int, is_shared: bool):
        self.free = places
        self._is_shared = is_shared
        self._held: Counter[str] = Counter()
        self._waiting: dict[str, deque[asyncio.Event]] = {}

    @asynccontextmanager
    async def place_for(self, owner: str) -> AsyncIterator[None]:
        """Wait for a place in the name of `owner`, and hold it during the block."""
        granted = asyncio.Event()
        self._waiting.setdefault(owner, deque()).append(granted)
        self._grant()
        try:
            await granted.wait()
            yield
        finally:
            if granted.is_set():
                self.free += 1
                self._held[owner] -= 1
            else:
                self._waiting[owner].remove(granted)
            self._waiting[owner] = self._waiting.pop(owner)  # to the back of the line
            self._grant()

    def _grant(self) -> None:
        while self.free and (owners := [owner for owner, line in self._waiting.items() if line]):
            owner = min(owners, key=self._held.__getitem__)
            if self._is_shared and self._held[owner] >= self.free:
                return
            self.free -= 1
            self._held[owner] += 1
            self._waiting[owner].popleft().set()
