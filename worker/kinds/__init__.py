"""The kinds of job. A new kind is one file with a subclass of `base.JobKind`, and one line in this table."""

from pkgutil import resolve_name
from typing import Any

from sparse_apca.errors import UnavailableError

# The names are stored in jobs' records. Each kind is imported on first use, so it may import the queue's code.
KINDS = {
    "fit": "worker.kinds.fit:FIT",
    "monitor": "worker.kinds.monitor:MONITOR",
}


def kind_named(name: str) -> Any:
    """The `JobKind` that has this name in `KINDS`."""
    if name not in KINDS:
        detail = f"This release does not know jobs of the kind {name}. Upgrade the service."
        raise UnavailableError("format_too_new", detail)
    return resolve_name(KINDS[name])
