"""/v1/panels"""

from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, Path, Request, Response

from service.api import exports, intake
from service.api.bodies import received
from service.api.context import Cursor, Limit, Owner, Reading, Service
from service.api.schemas import PANEL_BODY, PanelPage, PanelValues
from sparse_apca.errors import Error
from worker.jobs.records import PanelSummary
from worker.jobs.upkeep import empty_trash

router = APIRouter(prefix="/v1/panels", tags=["Panels"])
PanelId = Annotated[str, Path(description="The panel's id.", examples=["pnl_5f0c1a"])]


@router.post("", status_code=201, openapi_extra=PANEL_BODY)
async def upload_panel(
    service: Service, owner: Owner, options: Reading, request: Request, response: Response
) -> PanelSummary:
    """Read a file and keep it. The format and layout are told from its bytes; `notes` lists every guess."""
    async with received(request, service.backend.settings) as body:
        panel = await service.pool.run(intake.add_panel, owner, body, options)
    response.headers["Location"] = f"{router.prefix}/{panel.id}"
    return panel


@router.get("")
def list_panels(service: Service, owner: Owner, limit: Limit = 50, cursor: Cursor = None) -> PanelPage:
    """Your panels, newest first."""
    items, following = service.backend.panels.page(owner, limit, cursor)
    return PanelPage(items=items, next_cursor=following)


@router.get("/{id}")
def get_panel(service: Service, owner: Owner, id: PanelId) -> PanelSummary:
    """The panel's size, and how it was read."""
    return service.backend.panels.get(owner, id)


@router.get("/{id}/values", response_model=PanelValues)
async def get_panel_values(service: Service, owner: Owner, id: PanelId) -> Response:
    """The panel as it was read."""
    return Response(await service.pool.run(exports.panel_values, owner, id), media_type="application/json")


@router.delete("/{id}", status_code=204)
def delete_panel(service: Service, owner: Owner, id: PanelId) -> None:
    """Delete the panel. Its fits are not affected, not even unfinished ones."""
    service.backend.panels.delete(service.backend.panels.get(owner, id).id)
    with suppress(Error):  # the next sweep tries again
        empty_trash(service.backend)
