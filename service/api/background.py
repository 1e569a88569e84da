"""What the API does between requests: repairs, sweeping, callbacks, and listening for ended jobs."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager

from redis import RedisError

from service.api.access import adopt_data, report_unreachable
from service.api.callbacks import send_callbacks, warn_of_short_secrets
from service.api.http.bodies import sweep_spools
from service.api.waiting import Waiting
from sparse_apca.errors import Error
from worker.backend import Backend
from worker.jobs.upkeep import reconcile, sweep
from worker.logs import log
from worker.monitors.backlog import revive
from worker.monitors.overdue import notice_overdue

Chore = Callable[[], Awaitable[object]]
RETRY_SECONDS = 2


@asynccontextmanager
async def background_work(backend: Backend, waiting: Waiting) -> AsyncIterator[None]:
    """Run the chores for as long as the context is open."""
    redis, settings = backend.redis, backend.settings
    warn_of_short_secrets(settings)

    def adopt() -> Awaitable[None]:
        return asyncio.to_thread(adopt_data, redis, settings)

    async def adopt_and_report() -> None:
        await adopt()
        await asyncio.to_thread(report_unreachable, redis, settings)

    chores: list[tuple[float, Chore]] = [
        (0.5, waiting.listen),
        (1, lambda: asyncio.to_thread(reconcile, redis, backend.jobs.lifecycle)),
        (2, lambda: asyncio.to_thread(sweep, backend)),
        (2, lambda: asyncio.to_thread(revive, backend)),
        (2, lambda: asyncio.to_thread(notice_overdue, redis)),
        (600, lambda: asyncio.to_thread(sweep_spools)),
        (1, lambda: send_callbacks(backend)),
        (86_400, adopt_and_report),
    ]
    if settings.callers:
        await _attempt(adopt)  # before the first request, so that a caller never misses its data
        chores.append((60, adopt))  # an API process with the old settings may still be writing
    tasks = [asyncio.create_task(_repeat(*chore)) for chore in chores]
    try:
        yield
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.wait(tasks, timeout=5)


async def _repeat(pause: float, chore: Chore) -> None:
    while True:
        await asyncio.sleep(pause if await _attempt(chore) else min(pause, RETRY_SECONDS))


async def _attempt(chore: Chore) -> bool:
    """False if an outage stopped it."""
    met_outage = False
    try:
        await chore()
    except* (RedisError, Error) as outage:
        log.debug("background work waits: %s", outage.exceptions[0])
        met_outage = True
    except* Exception:
        log.exception("background work raised")
    return not met_outage
