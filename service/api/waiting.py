"""Wakes waiting clients when their job ends. One Redis subscription serves them all, and none holds a thread."""

import asyncio
import re
from collections import defaultdict
from collections.abc import Awaitable, Callable
from contextlib import suppress

import redis.asyncio

from worker import keys
from worker.jobs.records import JobSummary
from worker.settings import Settings

RECHECK_SECONDS = 5
"""In case the subscription died without a sign."""


def preferred_wait(prefer: str | None, settings: Settings) -> float:
    """RFC 7240 has a server ignore a preference that it cannot read."""
    found = re.search(r'(?:^|[,;])\s*wait\s*=\s*"?([0-9]+(?:\.[0-9]+)?)', prefer or "", re.IGNORECASE)
    return min(float(found[1]), settings.max_wait_seconds) if found else 0.0


class Waiting:
    def __init__(self, settings: Settings):
        self._url = settings.redis_url.get_secret_value()
        self._sleepers: defaultdict[str, set[asyncio.Event]] = defaultdict(set)
        self._is_closing = False

    async def until_finished(
        self, job_id: str, seconds: float, look: Callable[[], Awaitable[JobSummary]]
    ) -> JobSummary:
        clock, woken = asyncio.get_running_loop().time, asyncio.Event()
        deadline = clock() + seconds
        self._sleepers[job_id].add(woken)  # before the first look, or the news could fall between the two
        try:
            job = await look()
            while not (job.is_finished or self._is_closing or clock() >= deadline):
                with suppress(TimeoutError):
                    await asyncio.wait_for(woken.wait(), min(deadline - clock(), RECHECK_SECONDS))
                woken.clear()
                with suppress(redis.RedisError):  # the wait may outlast an outage
                    job = await look()
            return job
        finally:
            self._sleepers[job_id].discard(woken)
            if not self._sleepers[job_id]:
                del self._sleepers[job_id]

    async def listen(self) -> None:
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
                    self._wake(*self._sleepers)

    def close(self) -> None:
        """Answer everyone now, so that a shutdown does not wait for them."""
        self._is_closing = True
        self._wake(*self._sleepers)

    def _wake(self, *job_ids: str) -> None:
        for job_id in job_ids:
            for sleeper in self._sleepers.get(job_id, ()):
                sleeper.set()
