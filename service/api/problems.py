"""An error as HTTP tells it: its status, and its RFC 9457 document."""

from http import HTTPStatus

from pydantic import BaseModel

from sparse_apca import errors
from sparse_apca.errors import Error
from sparse_apca.schema.fields import documented
from worker.jobs.records import Failure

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
