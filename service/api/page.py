"""The page, and the files that it loads."""

from pathlib import Path

from fastapi import FastAPI
from fastapi.responses import FileResponse, Response
from fastapi.staticfiles import StaticFiles
from starlette.types import Scope

_PACKAGE = Path(__file__).parents[1]
STATIC = _PACKAGE / "static"
# A wheel carries the examples inside the package; a checkout has them beside it.
EXAMPLES = _PACKAGE / "examples" if (_PACKAGE / "examples").is_dir() else _PACKAGE.parent / "examples"
# Without it, a browser could mix modules that it kept from an earlier release with those of this one.
_REVALIDATE = {"Cache-Control": "no-cache"}


class _Modules(StaticFiles):
    async def get_response(self, path: str, scope: Scope) -> Response:
        response = await super().get_response(path, scope)
        response.headers.update(_REVALIDATE)
        return response


def add_pages(app: FastAPI) -> None:
    """Serve the page, its modules and the examples from `app`. They need no key."""

    @app.get("/", include_in_schema=False)
    async def page() -> FileResponse:
        return FileResponse(STATIC / "index.html", headers={"X-Frame-Options": "DENY", **_REVALIDATE})

    app.mount("/static", _Modules(directory=STATIC))
    app.mount("/examples", StaticFiles(directory=EXAMPLES))
