"""An error as HTTP tells it: its status, and its RFC 9457 document."""

from http import HTTPStatus

from pydantic import BaseModel, Field

from sparse_apca import errors
from sparse_apca.errors import Error


class Problem(BaseModel):
    """An error, as RFC 9457 describes it."""

    type: str = Field(description="Always about:blank: branch on `code`.", examples=["about:blank"])
    title: str = Field(description="The HTTP status in words.", examples=["Unprocessable Entity"])
    status: int = Field(description="The HTTP status.", examples=[422])
    code: str = Field(description="A stable name for the kind of error.", examples=["invalid_number"])
    kind: str = Field(
        default="Error", description="The error's class in `sparse_apca.errors`.", examples=["InputError"]
    )
    detail: str = Field(
        description="The cause and the remedy.",
        examples=["Line 7, series AAPL: '0.0l2' is not a number. Correct it or leave the cell empty."],
    )


STATUSES: dict[type, int] = {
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


def status_of(error: Error) -> int:
    return error.answered_status or next(STATUSES[kind] for kind in type(error).__mro__ if kind in STATUSES)


def problem_of(error: Error) -> Problem:
    status = status_of(error)
    return Problem(
        type="about:blank",
        title=HTTPStatus(status).phrase,
        status=status,
        kind=next(one.__name__ for one in type(error).__mro__ if getattr(errors, one.__name__, None) is one),
        code=error.code,
        detail=error.detail,
    )


# The released class was the root of all errors, and knew its own status and document.
ProblemError = Error
Error.status = property(status_of)  # type: ignore[attr-defined]
Error.problem = property(problem_of)  # type: ignore[attr-defined]
