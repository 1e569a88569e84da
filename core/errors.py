"""The root of the tree of errors, which `sparse_apca.errors` continues, and the core's own error."""

from typing import Any


class Error(Exception):
    """A failure that the caller or the operator can mend. Every error of sparse-apca derives from it.

    Parameters
    ----------
    code : A stable name for the failure, to branch on.
    detail : The cause and the remedy, in words.
    status : The HTTP status, if a service answered with this error.
    headers : HTTP headers that go with it, such as `Retry-After`.
    """

    def __init__(
        self, code: str, detail: str, status: int | None = None, headers: dict[str, str] | None = None
    ):
        super().__init__(detail)
        self.code = code
        self.detail = detail
        self.answered_status = status
        self.headers = headers or {}

    @property
    def status(self) -> int | None:
        """The HTTP status, if a service answered with this error."""
        return self.answered_status

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.code, self.detail), vars(self)


class InputError(Error, ValueError):
    """The data or the request is at fault, so the same call would fail again."""


class FitError(InputError):
    """The panel or the options cannot give a fit.

    Parameters
    ----------
    code : A stable name for the failure.
    message : The cause and the remedy. It is the same as `detail`.
    """

    def __init__(self, code: str, message: str):
        super().__init__(code, message)
        self.message = message
