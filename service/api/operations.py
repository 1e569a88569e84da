"""Probes and metrics. They need no key, and show no caller's data."""

import asyncio
import threading
from concurrent.futures import Future

from fastapi import APIRouter, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest
from pydantic import BaseModel

from service.api.context import Service
from service.api.http.route import Route
from service.api.metrics import REQUEST_METRICS, JobMetrics
from sparse_apca.errors import Error, UnavailableError
from sparse_apca.schema.fields import documented
from worker.logs import log
from worker.metrics import live_workers
from worker.readiness import check_redis
from worker.storage.interface import Store, store_unavailable
from worker.storage.store import check_store

router = APIRouter(tags=["Operations"], route_class=Route)


class Health(BaseModel):
    """The answer of a service that is working."""

    status: str = documented("Always `ok`: a fault is a 503.", "ok")


@router.get("/healthz")
async def get_health() -> Health:
    """The API process is alive."""
    return Health(status="ok")


@router.get("/readyz")
async def get_readiness(service: Service) -> Health:
    """Redis takes writes, the store takes a write, and a worker is alive."""
    backend = service.backend
    await run_in_threadpool(check_redis, backend.redis)
    if not await run_in_threadpool(live_workers, backend.redis):
        raise UnavailableError(
            "no_worker", "No worker is alive, so jobs would wait. Start `sparse-apca worker`."
        )
    await probe_store(backend.store, backend.settings.store_timeout_seconds)
    return Health(status="ok")


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(service: Service) -> Response:
    """For Prometheus. Each API process counts its own HTTP requests, and all report the same other figures."""
    text = generate_latest(JobMetrics(service.backend)) + generate_latest(REQUEST_METRICS)
    return Response(text, media_type=CONTENT_TYPE_PLAIN_0_0_4)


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
