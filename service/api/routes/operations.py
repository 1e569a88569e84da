"""Probes and metrics. They need no key, and show no caller's data."""

from fastapi import APIRouter, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from service.api.context import Service
from service.api.prometheus import JobMetrics
from service.api.schemas import Health
from sparse_apca.errors import Error, UnavailableError
from worker.metrics import live_workers
from worker.storage.store import check_store

router = APIRouter(tags=["Operations"])


@router.get("/healthz")
async def get_health() -> Health:
    """The API process is alive."""
    return Health(status="ok")


@router.get("/readyz")
def get_readiness(service: Service) -> Health:
    """Redis answers, the store takes a write, and a worker is alive."""
    if not live_workers(service.backend.redis):
        raise UnavailableError(
            "no_worker", "No worker is alive, so jobs would wait. Start `sparse-apca worker`."
        )
    try:
        check_store(service.backend.store)
    except Error as error:
        raise UnavailableError(error.code, error.detail) from None
    return Health(status="ok")


@router.get("/metrics", response_class=PlainTextResponse)
def get_metrics(service: Service) -> Response:
    """For Prometheus. Every API process reports the same figures."""
    return Response(generate_latest(JobMetrics(service.backend)), media_type=CONTENT_TYPE_PLAIN_0_0_4)
