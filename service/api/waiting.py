"""Wakes waiting clients when their job ends. One Redis subscription serves them all, and none holds a thread."""

import asyncio
import re
from collections import defaultdict
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Annotated, Protocol, TypeVar

import redis.asyncio
from fastapi import Depends, Header, Request

from worker import keys
from worker.settings import Settings

RECHECK_SECONDS = 5
"""In case the subscription died without a sign."""
POLL_SECONDS = 0.2
"""While there is no subscription, as for a Redis user with no right to channels."""


class _Ends(Protocol):
    @property
    def is_finished(self) -> bool: ...


Awaited = TypeVar("Awaited", bound=_Ends)


async def _preferences(
    request: Request,
    prefer: Annotated[
        str | None,
        Header(
            description="`wait=N`: answer as soon as the job ends, or after N seconds.", examples=["wait=30"]
        ),
    ] = None,
) -> str | None:
    """Join all Prefer headers. The declared parameter documents them, but holds only the first."""
    return prefer if prefer is None else ",".join(request.headers.getlist("prefer"))


Prefer = Annotated[str | None, Depends(_preferences)]


def preferred_wait(prefer: str | None, settings: Settings) -> float:
    """How many seconds a caller wants to wait. As RFC 7240 asks, an unreadable preference is ignored."""
    found = re.search(r'(?:^|[,;])\s*wait\s*=\s*"?([0-9]+(?:\.[0-9]+)?)', prefer or "", re.IGNORECASE)
    return min(float(found[1]), settings.max_wait_seconds) if found else 0.0


class Waiting:
    """The clients of one API process that wait for jobs, in the Redis that `settings` names."""

    def __init__(self, settings: Settings):
        self._url = settings.redis_url.get_secret_value()
        self._sleepers: defaultdict[str, set[asyncio.Event]] = defaultdict(set)
        self._is_closing = self._is_subscribed = False

    async def until_finished(
        self, job_id: str, seconds: float, look: Callable[[], Awaitable[Awaited]]
    ) -> Awaited:
        """Wait for a job to end, and return its last known state.

        `job_id` may also be the id of the job's subject. `look` reads the present state.
        """
        clock, woken = asyncio.get_running_loop().time, asyncio.Event()
        deadline = clock() + seconds
        self._sleepers[job_id].add(woken)  # before the first look, or the news could fall between the two
        try:
            job = await look()
            while not (job.is_finished or self._is_closing or clock() >= deadline):
                pause = RECHECK_SECONDS if self._is_subscribed else POLL_SECONDS
                with suppress(TimeoutError):
                    await asyncio.wait_for(woken.wait(), min(deadline - clock(), pause))
                woken.clear()
                with suppress(redis.RedisError):  # the wait may outlast an outage
                    job = await look()
            return job
        finally:
            self._sleepers[job_id].discard(woken)
            if not self._sleepers[job_id]:
                del self._sleepers[job_id]

    async def listen(self) -> None:
        """Wake clients as their jobs end, until the subscription fails."""
        try:
            await self._listen()
        finally:
            self._is_subscribed = False

    async def _listen(self) -> None:
        async with (
            redis.asyncio.Redis.from_url(self._url, socket_connect_timeout=2) as client,
            client.pubsub() as news,
        ):
            await news.subscribe(keys.FINISHED)
            while True:
                message = await news.get_message(timeout=30)
                if message and message["type"] == "message":
                    self._wake(message["data"].decode())
                elif message:  # subscribed anew: something may have ended meanwhile
                    self._is_subscribed = True
                    self._wake(*self._sleepers)

    def close(self) -> None:
        """Answer everyone now, so that a shutdown does not wait for them."""
        self._is_closing = True
        self._wake(*self._sleepers)

    def _wake(self, *job_ids: str) -> None:
        for job_id in job_ids:
            for sleeper in self._sleepers.get(job_id, ()):
                sleeper.set()
