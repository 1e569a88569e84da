"""`ProblemError` of the first release. Only a program that asks for that name imports this module."""

from service.api.http.problems import problem_of, status_of
from sparse_apca.errors import Error

# That class caught every error of the service, and each knew its own status and document.
ProblemError = Error
Error.status = property(status_of)  # type: ignore[method-assign, assignment]
Error.problem = property(problem_of)  # type: ignore[attr-defined]
