"""The page, the files that it loads, and the description of its forms."""

import dataclasses
from pathlib import Path
from typing import Any, get_args

from fastapi import FastAPI
from fastapi.responses import FileResponse, Response
from fastapi.staticfiles import StaticFiles
from pydantic import BaseModel
from starlette.types import Scope

from service.api.context import Service
from sparse_apca.core import Options, estimator_named
from sparse_apca.core.choices import Method
from sparse_apca.ingest.options import ReadOptions
from sparse_apca.schema.options import Option, forms_of, options_of
from sparse_apca.schema.requests import FitRequest, MonitorRequest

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


def _takes(method: str, option: Option) -> bool:
    taken = estimator_named(method).options
    if option.path[0] == "cv" and "sparsity" not in taken:
        return False
    is_the_estimators = option.name in {field.name for field in dataclasses.fields(Options)}
    return option.name in taken or not is_the_estimators or bool(option.shown.table)


def _described(option: Option, methods: list[str]) -> dict[str, Any]:
    forms = option.forms
    inner = forms_of(get_args(forms[list])[0]) if list in forms else {}
    choices = ["true", "false"] if bool in forms else option.choices
    words = {"true": "Yes", "false": "No", **option.shown.words}
    return {
        "name": ".".join(option.path),
        "label": option.shown.label,
        "placeholder": option.shown.hint,
        "description": (option.field.description or "").replace("`", ""),
        "table": option.shown.table,
        "methods": methods,
        "usual": option.field.get_default(call_default_factory=True),
        "forms": [kind.__name__ for kind in forms if kind is not BaseModel],
        "parts": list(forms[BaseModel].model_fields) if BaseModel in forms else None,
        "takesLabels": str in (forms.get(str), inner.get(str)),
        "choices": [[one, words.get(one, one.replace("_", " ").capitalize())] for one in choices],
    }


def describe_forms() -> dict[str, Any]:
    """Each option that has a label: how to show it and read it, and which methods take it."""
    of_monitors = {one.path: one for one in options_of(MonitorRequest) if one.shown.label}
    of_fits = {one.path: one for one in options_of(FitRequest) if one.shown.label}
    options = []
    for path, option in (of_monitors | of_fits).items():
        methods = [method for method in get_args(Method) if path in of_fits and _takes(method, option)]
        options.append(_described(option, methods + ["monitor"] * (path in of_monitors)))
    return {"options": options, "reading": [_described(one, []) for one in options_of(ReadOptions)]}


def add_pages(app: FastAPI) -> None:
    """Serve the page, its modules and the examples from `app`. They need no key."""

    @app.get("/", include_in_schema=False)
    async def page() -> FileResponse:
        return FileResponse(STATIC / "index.html", headers={"X-Frame-Options": "DENY", **_REVALIDATE})

    @app.get("/page.json", include_in_schema=False)
    def description(service: Service, response: Response) -> dict[str, Any]:
        response.headers.update(_REVALIDATE)
        return describe_forms() | {"needsKey": bool(service.backend.settings.api_keys)}

    app.mount("/static", _Modules(directory=STATIC))
    app.mount("/examples", StaticFiles(directory=EXAMPLES))
