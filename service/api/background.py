"""What the API does between requests: repairs, sweeping, callbacks, and listening for ended jobs."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager, suppress

import httpx
from redis import RedisError

from service.api.bodies import sweep_spools
from service.api.waiting import Waiting
from sparse_apca.errors import Error
from worker.backend import Backend
from worker.jobs import callbacks
from worker.jobs.upkeep import reconcile, sweep
from worker.logs import log


@asynccontextmanager
async def background_work(backend: Backend, waiting: Waiting) -> AsyncIterator[None]:
    chores: list[tuple[float, Callable[[], Awaitable[object]]]] = [
        (0.5, waiting.listen),
        (1, lambda: asyncio.to_thread(reconcile, backend.redis, backend.jobs.lifecycle)),
        (2, lambda: asyncio.to_thread(sweep, backend)),
        (600, lambda: asyncio.to_thread(sweep_spools)),
        (1, lambda: _send_callbacks(backend)),
    ]
    tasks = [asyncio.create_task(_repeat(*chore)) for chore in chores]
    try:
        yield
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks, timeout=5)


async def _repeat(pause: float, chore: Callable[[], Awaitable[object]]) -> None:
    while True:
        try:
            await chore()
        except* (RedisError, Error) as outage:
            log.debug("background work waits: %s", outage.exceptions[0])
        except* Exception:
            log.exception("background work raised")
        await asyncio.sleep(pause)


async def _send_callbacks(backend: Backend) -> None:
    """Each is its own task, so that a slow receiver delays no other."""
    async with (
        httpx.AsyncClient(limits=httpx.Limits(max_connections=None)) as client,
        asyncio.TaskGroup() as sending,
    ):
        while True:
            with suppress(RedisError):
                for job_id in await asyncio.to_thread(callbacks.claim_due, backend):
                    sending.create_task(callbacks.deliver(backend, client, job_id))
            await asyncio.sleep(0.25)
