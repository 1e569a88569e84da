"""Every error leaves as a problem document."""

from collections.abc import Iterable, Mapping
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import Response
from redis import RedisError
from starlette.exceptions import HTTPException
from starlette.routing import Match

from service.api.validation import invalid_request
from sparse_apca.errors import Error, NotFoundError, UnavailableError
from worker.logs import log
from worker.problems import problem_of, status_of

PROBLEM_JSON = "application/problem+json"
_METHODS = "GET", "POST", "DELETE"


def problem_response(error: Error) -> Response:
    return Response(problem_of(error).model_dump_json(), status_of(error), error.headers, PROBLEM_JSON)


def redis_unavailable() -> Error:
    detail = "The job queue (Redis) is not available. Accepted jobs are safe. Try again shortly."
    return UnavailableError("redis_unavailable", detail, headers={"Retry-After": "2"})


def problems(meanings: Mapping[int, str]) -> dict[int | str, dict[str, Any]]:
    """For a route's `responses`."""
    content = {PROBLEM_JSON: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": meaning, "content": content} for status, meaning in meanings.items()}


def add_error_handlers(app: FastAPI) -> None:
    @app.exception_handler(Error)
    async def _problem(request: Request, error: Error) -> Response:
        return problem_response(error)

    @app.exception_handler(RequestValidationError)
    async def _invalid(request: Request, error: RequestValidationError) -> Response:
        return problem_response(invalid_request(error.errors()))

    @app.exception_handler(RedisError)
    async def _redis(request: Request, error: RedisError) -> Response:
        log.warning("Redis failed: %s", error)
        return problem_response(redis_unavailable())

    @app.exception_handler(HTTPException)
    async def _routing(request: Request, error: HTTPException) -> Response:
        if error.status_code == 405:
            allowed = ", ".join(_allowed_methods(request))
            detail = f"This address does not take {request.method}. Use {allowed}."
            return problem_response(Error("method_not_allowed", detail, 405, {"Allow": allowed}))
        if error.status_code == 404:
            return problem_response(NotFoundError("not_found", "There is no such address. See /docs."))
        return problem_response(Error("bad_request", str(error.detail), error.status_code))


def _allowed_methods(request: Request) -> Iterable[str]:
    """Starlette names only those of the first route that has the path."""
    for method in _METHODS:
        if any(
            route.matches({**request.scope, "method": method})[0] == Match.FULL
            for route in request.app.routes
        ):
            yield method
