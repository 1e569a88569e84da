"""Probes and metrics. They need no key, and show no caller's data."""

from fastapi import APIRouter, Response
from fastapi.concurrency import run_in_threadpool
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from service.api.context import Service
from service.api.prometheus import JobMetrics
from service.api.schemas import Health
from service.api.store_probe import probe_store
from sparse_apca.errors import UnavailableError
from worker.metrics import live_workers
from worker.readiness import check_redis

router = APIRouter(tags=["Operations"])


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
    """For Prometheus. Every API process reports the same figures."""
    return Response(generate_latest(JobMetrics(service.backend)), media_type=CONTENT_TYPE_PLAIN_0_0_4)
