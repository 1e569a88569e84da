"""The parts of the OpenAPI document that FastAPI cannot infer, since routes read their bodies themselves."""

from collections.abc import Iterable
from typing import Any

from fastapi import FastAPI
from pydantic import BaseModel, ConfigDict

from service.api.http.problems import Problem
from sparse_apca.schema.fields import documented
from sparse_apca.schema.options import tables_of
from sparse_apca.schema.requests import FitRequest


class PanelValues(BaseModel):
    """A panel as JSON."""

    model_config = ConfigDict(extra="forbid")

    values: list[list[float | None]] = documented(
        "One row for each period, with one number for each series. A gap is null.",
        [[0.01, 0.02], [-0.03, None], [0.0, 0.01]],
    )
    index: list[str | int] | None = documented(
        "The label of each period. By default they are numbered from 1.",
        ["2024-01-02", "2024-01-03", "2024-01-04"],
        default=None,
    )
    series: list[str | int] | None = documented("The series' names.", ["APA", "XOM"], default=None)


def _file(description: str) -> dict[str, Any]:
    return {"type": "string", "format": "binary", "description": description, "examples": ["date,A,B"]}


def _form(required: list[str], **parts: dict[str, Any]) -> dict[str, Any]:
    return {
        "schema": {"type": "object", "properties": parts, "required": required, "additionalProperties": False}
    }


def _json(name: str) -> dict[str, Any]:
    return {"schema": {"$ref": f"#/components/schemas/{name}"}}


_PANEL_FILE = _file("A table of periods and series: CSV, TSV, Excel or Parquet, also gzipped or zipped.")
PANEL_BODY = {
    "requestBody": {
        "required": True,
        "content": {
            "multipart/form-data": _form(["file"], file=_PANEL_FILE),
            "application/octet-stream": {"schema": _PANEL_FILE},
            "application/json": _json("PanelValues"),
        },
    }
}


_WEIGHTS_FILE = _file("A table of series and weight. For a fit it may also be one of dates × series.")
_NUMBERS = {"type": "object", "additionalProperties": {"type": "number"}}
_WEIGHTS = {
    "description": "Each series' weight, as a fraction or as money. For a fit, dates may each hold such an object.",
    "examples": [{"XOM": 0.6, "APA": 0.4}],
    "anyOf": [_NUMBERS, {"type": "object", "additionalProperties": _NUMBERS}],
}
WEIGHTS_BODY = {
    "requestBody": {
        "required": True,
        "content": {
            "application/json": _form(["weights"], weights=_WEIGHTS),
            "multipart/form-data": _form(["file"], file=_WEIGHTS_FILE),
            "application/octet-stream": {"schema": _WEIGHTS_FILE},
        },
    }
}


def request_body(model: type[BaseModel]) -> dict[str, Any]:
    """The body of a request of this model: JSON, or a form with the panel's file and any tables."""
    request = {
        "type": "string",
        "description": f"A {model.__name__}, as JSON.",
        "examples": ['{"name": "Mine"}'],
    }
    tables = {name: _file(description) for name, description in tables_of(model).items()}
    content = {
        "multipart/form-data": _form([], file=_PANEL_FILE, request=request, **tables),
        "application/json": _json(model.__name__),
    }
    return {"requestBody": {"required": True, "content": content}}


def json_body(model: type[BaseModel]) -> dict[str, Any]:
    """The body of a route that takes JSON alone. `complete_openapi` must be given the model too."""
    return {"requestBody": {"required": True, "content": {"application/json": _json(model.__name__)}}}


FIT_BODY = request_body(FitRequest)


def complete_openapi(app: FastAPI, *, needs_key: bool, bodies: Iterable[type[BaseModel]] = ()) -> None:
    """Add the models of `bodies`, which no route's signature names, ETags, and whether a key is optional."""
    document = app.openapi()  # FastAPI keeps this very object
    models: list[type[BaseModel]] = [Problem, *bodies]
    for model in models:
        schema = model.model_json_schema(ref_template="#/components/schemas/{model}")
        document["components"]["schemas"] |= schema.pop("$defs", {}) | {model.__name__: schema}
    for path, operations in document["paths"].items():
        if "get" in operations and path.startswith("/v1/"):
            unchanged = "The header If-None-Match has the ETag of this answer, so it is not sent again."
            operations["get"]["responses"]["304"] = {"description": unchanged}
        for operation in operations.values():
            if "security" in operation and not needs_key:
                operation["security"].append({})  # OpenAPI's way to say "or none"
