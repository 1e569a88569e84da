"""Every error leaves as an RFC 9457 problem document. Only this module knows which status each has."""

from collections.abc import Mapping
from http import HTTPStatus
from typing import Annotated, Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import Response
from pydantic import BaseModel, BeforeValidator
from redis.exceptions import NoPermissionError, OutOfMemoryError, RedisError
from starlette.exceptions import HTTPException

from sparse_apca import errors
from sparse_apca.errors import Error, NotFoundError, StorageFullError, UnavailableError
from sparse_apca.ingest.fit_requests import invalid_request
from sparse_apca.schema.fields import documented
from worker.jobs import records
from worker.jobs.records import Failure
from worker.logs import log
from worker.readiness import REDIS_FORBIDS, REDIS_FULL

STATUSES: dict[type, int] = {
    errors.InputError: 422,
    errors.MalformedError: 400,
    errors.TooLargeError: 413,
    errors.UnsupportedFormatError: 415,
    errors.AuthenticationError: 401,
    errors.ForbiddenError: 403,
    errors.NotFoundError: 404,
    errors.ConflictError: 409,
    errors.DataLostError: 410,
    errors.BusyError: 429,
    errors.ServiceError: 500,
    errors.UnavailableError: 503,
    errors.StorageFullError: 507,
    Error: 422,
}


class Problem(BaseModel):
    """An error, as RFC 9457 describes it."""

    type: str = documented("Always about:blank: branch on `code`.", "about:blank")
    title: str = documented("The HTTP status in words.", "Unprocessable Entity")
    status: int = documented("The HTTP status.", 422)
    code: str = documented("A stable name for the failure.", "invalid_number")
    kind: str = documented("The error's class in `sparse_apca.errors`.", "InputError", default="Error")
    detail: str = documented(
        "The cause and the remedy.",
        "Line 7, series AAPL: '0.0l2' is not a number. Correct it or leave the cell empty.",
    )


def status_of(error: Error | Failure) -> int:
    """The HTTP status of `error`, which was just raised or is a job's stored failure."""
    failure = error if isinstance(error, Failure) else Failure.of(error)
    kind: type = getattr(errors, failure.kind or "Error", Error)
    return failure.status or next(STATUSES[one] for one in kind.__mro__ if one in STATUSES)


def problem_of(error: Error | Failure) -> Problem:
    """The problem document of `error`, which was just raised or is a job's stored failure."""
    failure = error if isinstance(error, Failure) else Failure.of(error)
    status = status_of(failure)
    # A failure in format 1 has a status and no kind.
    kind = failure.kind or next((one.__name__ for one in STATUSES if STATUSES[one] == status), "Error")
    return Problem(
        type="about:blank",
        title=HTTPStatus(status).phrase,
        status=status,
        code=failure.code,
        kind=kind,
        detail=failure.detail,
    )


PROBLEM_JSON = "application/problem+json"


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


def _allowed_methods(request: Request) -> list[str]:
    """Starlette names only those of the first route that has the path. The page and its files take GET alone."""
    path = getattr(request.scope.get("route"), "path_format", "")
    taken = request.app.openapi()["paths"].get(path, ["get"])
    return [method for method in ("GET", "POST", "PUT", "PATCH", "DELETE") if method.lower() in taken]


ShownFailure = Annotated[
    Problem | None, BeforeValidator(lambda one: problem_of(one) if isinstance(one, records.Failure) else one)
]
"""The type of a field that is given a job's `Failure`, and shows it as a problem document."""
