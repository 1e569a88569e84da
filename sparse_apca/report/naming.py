"""Names for the files that a fit or a monitor can be saved as."""

import re

from sparse_apca.schema.results import FitResult

_EXTENSIONS = re.compile(r"(\.[a-z][a-z0-9]{1,6}){1,2}$", re.IGNORECASE)
_LONGEST = 60


def file_name(result: FitResult, ending: str) -> str:
    """Return a name such as `prices-surprise-report.html`, which is safe on any file system.

    It starts with the fit's name, or else the panel's, or else the first and the last period.
    """
    stem = _slug(result.name) or _slug(result.data_name) or _slug(f"{result.index[0]} to {result.index[-1]}")
    return f"{stem}-{result.method}-{ending}"


def monitor_file_name(name: str | None, ending: str) -> str:
    """Return a name such as `US-stocks-monitor-report.html`, from a monitor's `name` and the file's `ending`."""
    return f"{_slug(name)}-monitor-{ending}".lstrip("-")


def _slug(name: str | None) -> str:
    return re.sub(r"\W+", "-", _EXTENSIONS.sub("", name or ""))[:_LONGEST].strip("-")
