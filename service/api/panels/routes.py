"""/v1/panels: the uploaded panels."""

from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.concurrency import run_in_threadpool
from redis.exceptions import OutOfMemoryError

from service.api.context import AppendOptions, Cursor, Limit, Owner, Service, reading_in
from service.api.http.answers import Page, page_response
from service.api.http.bodies import received
from service.api.http.openapi import PANEL_BODY, PanelValues, json_body
from service.api.http.route import Route
from service.api.intake import Renaming
from service.api.panels import tasks
from sparse_apca.errors import Error
from sparse_apca.ingest.options import ReadOptions
from sparse_apca.schema.fields import documented
from sparse_apca.schema.requests import Name
from worker.jobs.upkeep import empty_trash
from worker.storage.summaries import PanelSummary

router = APIRouter(prefix="/v1/panels", tags=["Panels"], route_class=Route)
PanelId = Annotated[str, Path(description="The panel's id.", examples=["pnl_5f0c1a"])]
_Named = Annotated[
    str | None, Query(description="Only panels with exactly this name.", examples=["prices.csv"])
]


class PanelPage(Page):
    """Panels, newest first."""

    items: list[PanelSummary] = documented("This page's panels.", [])


class UploadOptions(ReadOptions):
    """How to read an uploaded file, and what to call the panel."""

    name: Name | None = documented(
        "A name for the panel, in your own words. By default it is the file's name.",
        "US stocks",
        default=None,
    )


class ExtensionOptions(AppendOptions):
    """How to read the rows, whether they may change the past, and what to call the new panel."""

    name: Name | None = documented(
        "The new panel's name. By default it is the old one's.", "US stocks", default=None
    )


@router.post("", status_code=201, openapi_extra=PANEL_BODY)
async def upload_panel(
    service: Service,
    owner: Owner,
    options: Annotated[UploadOptions, Query()],
    request: Request,
    response: Response,
) -> PanelSummary:
    """Read a file and keep it. The format and layout are told from its bytes; `notes` lists every guess."""
    reading = reading_in(options)
    async with received(request, service.backend.settings) as body:
        panel = await service.pool.run(tasks.add_panel, owner, body, reading, options.name)
    response.headers["Location"] = f"{router.prefix}/{panel.id}"
    return panel


@router.post("/{id}/periods", status_code=201, openapi_extra=PANEL_BODY)
async def extend_panel(
    service: Service,
    owner: Owner,
    id: PanelId,
    options: Annotated[ExtensionOptions, Query()],
    request: Request,
    response: Response,
) -> PanelSummary:
    """Make a new panel of this one and some rows, in any form that a panel takes. This one stays as it is."""
    old = await run_in_threadpool(service.backend.panels.get, owner, id)  # before a body is taken in
    reading = reading_in(options)
    async with received(request, service.backend.settings) as body:
        name = options.name or old.name
        panel = await service.pool.run(tasks.extend_panel, owner, id, body, reading, options.correct, name)
    response.headers["Location"] = f"{router.prefix}/{panel.id}"
    return panel


@router.get("", response_model=PanelPage)
def list_panels(
    service: Service,
    owner: Owner,
    limit: Limit = 50,
    cursor: Cursor = None,
    name: _Named = None,
) -> Response:
    """Your panels, newest first."""
    items, following = service.backend.panels.search(owner, limit, cursor, name)
    page = Page(next_cursor=following)
    return page_response(page, (panel.model_dump_json().encode() for panel in items))


@router.get("/{id}")
def get_panel(service: Service, owner: Owner, id: PanelId) -> PanelSummary:
    """The panel's size, and how it was read."""
    return service.backend.panels.get(owner, id)


@router.get("/{id}/values", response_model=PanelValues)
async def get_panel_values(service: Service, owner: Owner, id: PanelId) -> Response:
    """The panel as it was read."""
    return Response(await service.pool.run(tasks.panel_values, owner, id), media_type="application/json")


@router.get("/{id}/preview")
async def get_panel_preview(service: Service, owner: Owner, id: PanelId) -> tasks.PanelEnds:
    """The first and the last periods of the first few series, to check how the file was read."""
    return await service.pool.run(tasks.panel_ends, owner, id)


@router.patch("/{id}", openapi_extra=json_body(Renaming))
async def update_panel(service: Service, owner: Owner, id: PanelId, request: Request) -> PanelSummary:
    """Rename the panel. Fits that were accepted earlier keep their `panel_name`."""
    async with received(request, service.backend.settings, "max_request_bytes") as body:
        await service.pool.run(tasks.update_panel, owner, id, body)
    return await run_in_threadpool(service.backend.panels.get, owner, id)


@router.delete("/{id}", status_code=204)
def delete_panel(service: Service, owner: Owner, id: PanelId) -> None:
    """Delete the panel. Its fits lose nothing, so its values leave the store with the last of them."""
    backend = service.backend
    backend.panels.get(owner, id)
    with suppress(OutOfMemoryError):  # a full Redis must still take deletions
        backend.jobs.hold_panel(owner, id)
    backend.panels.delete(id)
    with suppress(Error):  # the next sweep tries again
        empty_trash(backend)
