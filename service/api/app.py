"""Builds the FastAPI application."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from service.api import operations
from service.api.access import Access
from service.api.background import background_work
from service.api.callbacks import open_client
from service.api.context import Context
from service.api.fits import result_routes
from service.api.fits import routes as fit_routes
from service.api.http.middleware import RequestFrame
from service.api.http.openapi import complete_openapi
from service.api.http.problems import add_error_handlers, problems
from service.api.intake import Renaming
from service.api.monitors import routes as monitor_routes
from service.api.monitors.tasks import MonitorChanges
from service.api.page import add_pages
from service.api.panels import routes as panel_routes
from service.api.parsers.pool import Pool
from service.api.waiting import Waiting
from sparse_apca.schema.monitors import Announcements
from sparse_apca.schema.requests import MonitorRequest
from worker.backend import Backend
from worker.settings import Settings

DESCRIPTION = """Upload a panel of dates × series. Learn on which dates the whole system moved, by how much, and
how exposed each series was. The method is Zhaoxing Gao's Sparse Asymptotic PCA (arXiv 2407.09738).

Every error is an RFC 9457 problem with a stable `code`, and a `detail` that names the cause and the remedy."""

_ANYWHERE = {
    403: "Sent by another site's page, or to an unknown host name.",
    408: "The request arrived too slowly.",
    431: "The request's headers are too large.",
    503: "Not available. Try again.",
}
_ON_DATA = _ANYWHERE | {
    400: "A malformed multipart body.",
    401: "No valid API key.",
    404: "No such panel, fit, monitor or period, or another key's.",
    409: "There is no result yet, or a row differs from what the monitor has.",
    410: "The store has lost the data.",
    413: "Past a size limit.",
    415: "A file format that is not read.",
    422: "The request or the file cannot be used.",
    429: "Too many unfinished jobs. See Retry-After.",
    507: "The disk is full.",
}


def create_app(settings: Settings) -> FastAPI:
    """Build the API for the given `settings`. It connects to Redis and the store when it is started."""
    open_client(settings)  # a proxy that callbacks cannot use stops the start
    access, waiting = Access(settings), Waiting(settings)

    @asynccontextmanager
    async def lifespan(app: FastAPI) -> AsyncIterator[None]:
        backend, pool = Backend.open(settings), Pool(settings)
        app.state.context = Context(backend, access, pool, waiting)
        try:
            async with background_work(backend, waiting):
                await pool.warm_up()
                yield
        finally:
            pool.close()

    app = FastAPIOffline(
        title="sparse-apca",
        description=DESCRIPTION,
        version=version("sparse-apca"),
        lifespan=lifespan,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
        swagger_ui_parameters={"validatorUrl": None},
    )
    app.state.waiting = waiting
    app.add_middleware(RequestFrame, access=access)
    add_error_handlers(app)
    for module in panel_routes, fit_routes, result_routes, monitor_routes:
        app.include_router(module.router, responses=problems(_ON_DATA))
    app.include_router(operations.router, responses=problems(_ANYWHERE))
    add_pages(app)
    complete_openapi(
        app,
        needs_key=bool(settings.api_keys),
        bodies=[MonitorRequest, Renaming, MonitorChanges, Announcements],
    )
    return app
