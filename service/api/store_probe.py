"""Asks whether the store takes a write, and answers soon even if the store never does."""

import asyncio
import threading
from concurrent.futures import Future

from sparse_apca.errors import Error, UnavailableError
from worker.logs import log
from worker.storage.interface import Store, store_unavailable
from worker.storage.store import check_store

_under_way: dict[Store, Future[None]] = {}


async def probe_store(store: Store, seconds: float) -> None:
    """Raise an UnavailableError unless `store` takes a write within `seconds`.

    Callers share a probe that is under way, so a frozen disk or server holds one thread, however often it is asked.
    """
    probe = _under_way.get(store)
    if probe is None or probe.done():
        probe = _under_way[store] = Future()
        probe.set_running_or_notify_cancel()  # a caller that gives up must not cancel it for the others
        threading.Thread(target=_write, args=(store, probe), daemon=True).start()
    try:
        await asyncio.wait_for(asyncio.wrap_future(probe), seconds)
    except TimeoutError:
        log.warning("storage failed: a write has not ended after %g s", seconds)
        raise store_unavailable() from None
    except Error as error:  # a full disk too: whoever probes expects 200 or 503
        raise UnavailableError(error.code, error.detail, headers=error.headers) from None


def _write(store: Store, probe: Future[None]) -> None:
    try:
        probe.set_result(check_store(store))  # type: ignore[func-returns-value]
    except Exception as error:
        probe.set_exception(error)
