"""The kinds of job. A new kind is one file with a subclass of `base.JobKind`, and one line in this table."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from sparse_apca.errors import UnavailableError

if TYPE_CHECKING:
    from worker.kinds.base import JobKind

# The names are stored in jobs' records. Each kind is imported on first use, so it may import the queue's code.
KINDS = {
    "fit": "worker.kinds.fit:FIT",
    "monitor": "worker.kinds.monitor:MONITOR",
}


def kind_named(name: str) -> "JobKind[Any]":
    """Look a kind of job up.

    Parameters
    ----------
    name : Its name in `KINDS`, as a job's record gives it.
    """
    if name not in KINDS:
        detail = f"This release does not know jobs of the kind {name}. Upgrade the service."
        raise UnavailableError("format_too_new", detail)
    return resolve_name(KINDS[name])
