"""The tree of errors. Each has a stable `code`, and a `detail` that names the cause and the remedy."""

from sparse_apca.core.errors import Error as Error
from sparse_apca.core.errors import FitError as FitError
from sparse_apca.core.errors import InputError as InputError


class MalformedError(InputError):
    """The body of an HTTP request could not be taken apart."""


class TooLargeError(InputError):
    """The data is over a limit. The message names the setting that raises it."""


class UnsupportedFormatError(InputError):
    """The file is in a format that is not read."""


class AuthenticationError(Error):
    """The service needs a valid API key."""


class ForbiddenError(Error):
    """The service does not take requests from this host or site."""


class NotFoundError(Error):
    """There is no such panel, fit, monitor or period."""


class ConflictError(Error):
    """The request does not suit the present state, as when a job has no result yet."""


class StillRunningError(ConflictError):
    """The caller's time limit passed before the job ended. The job goes on, and the message gives its id."""


class DataLostError(Error):
    """Stored data is deleted or damaged."""


class BusyError(Error):
    """The caller has too much work waiting. The same call can succeed later."""


class ServiceError(Error):
    """The service failed, through no fault of the request."""


class UnavailableError(ServiceError):
    """The service or its storage cannot be reached. The same call can succeed later."""


class StorageFullError(ServiceError):
    """The service's disk is full."""
