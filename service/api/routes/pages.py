"""The upload page, and the files that it loads."""

from importlib.resources import files
from pathlib import Path

from fastapi import FastAPI
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles

_PACKAGE = Path(__file__).parents[2]
STATIC = _PACKAGE / "static"
# A wheel carries the examples inside the package; a checkout has them beside it.
EXAMPLES = _PACKAGE / "examples" if (_PACKAGE / "examples").is_dir() else _PACKAGE.parent / "examples"


def add_pages(app: FastAPI) -> None:
    @app.get("/", include_in_schema=False)
    async def upload_page() -> FileResponse:
        return FileResponse(STATIC / "index.html", headers={"X-Frame-Options": "DENY"})

    @app.get("/static/base.css", include_in_schema=False)
    async def shared_styles() -> FileResponse:
        return FileResponse(str(files("sparse_apca.report") / "assets/base.css"))

    app.mount("/static", StaticFiles(directory=STATIC))
    app.mount("/examples", StaticFiles(directory=EXAMPLES))
