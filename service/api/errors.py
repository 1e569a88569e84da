"""Every error leaves as a problem document."""

from collections.abc import Iterable, Mapping
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import Response
from redis.exceptions import NoPermissionError, OutOfMemoryError, RedisError
from starlette.exceptions import HTTPException
from starlette.routing import Match

from service.api.problems import problem_of, status_of
from sparse_apca.errors import Error, NotFoundError, StorageFullError, UnavailableError
from sparse_apca.ingest.fit_requests import invalid_request
from worker.logs import log
from worker.readiness import REDIS_FORBIDS, REDIS_FULL

PROBLEM_JSON = "application/problem+json"
_METHODS = "GET", "POST", "DELETE"


def problem_response(error: Error) -> Response:
    """The HTTP answer that tells a caller of `error`."""
    return Response(problem_of(error).model_dump_json(), status_of(error), error.headers, PROBLEM_JSON)


def redis_unavailable() -> Error:
    """The error for a Redis that does not answer."""
    detail = "The job queue (Redis) is not available. Accepted jobs are safe. Try again shortly."
    return UnavailableError("redis_unavailable", detail, headers={"Retry-After": "2"})


def problems(meanings: Mapping[int, str]) -> dict[int | str, dict[str, Any]]:
    """Document a route's errors in OpenAPI, from the `meanings` of their statuses."""
    content = {PROBLEM_JSON: {"schema": {"$ref": "#/components/schemas/Problem"}}}
    return {status: {"description": meaning, "content": content} for status, meaning in meanings.items()}


def add_error_handlers(app: FastAPI) -> None:
    """Make `app` answer every error with a problem document."""

    @app.exception_handler(Error)
    async def _problem(request: Request, error: Error) -> Response:
        return problem_response(error)

    @app.exception_handler(RequestValidationError)
    async def _invalid(request: Request, error: RequestValidationError) -> Response:
        return problem_response(invalid_request(error.errors()))

    @app.exception_handler(RedisError)
    async def _redis(request: Request, error: RedisError) -> Response:
        log.warning("Redis failed: %s", error)
        if isinstance(error, OutOfMemoryError):
            return problem_response(StorageFullError("redis_full", REDIS_FULL))
        if isinstance(error, NoPermissionError):
            return problem_response(UnavailableError("redis_forbidden", REDIS_FORBIDS))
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
