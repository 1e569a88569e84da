"""Names for the files that a fit can be saved as."""

import re

from sparse_apca.schema.results import FitResult

_EXTENSIONS = re.compile(r"(\.[a-z][a-z0-9]{0,6}){1,2}$", re.IGNORECASE)
_LONGEST = 60


def file_name(result: FitResult, ending: str) -> str:
    """Return a name such as `prices-surprise-report.html`, which is safe on any file system.

    It starts with the fit's name, or else the panel's, or else the first and the last period.

    Parameters
    ----------
    result : A fit's result.
    ending : What the file holds, with its extension.
    """
    choices = (
        result.name or "",
        _EXTENSIONS.sub("", result.data_name or ""),
        f"{result.index[0]} to {result.index[-1]}",
    )
    stem = next(filter(None, (re.sub(r"\W+", "-", choice)[:_LONGEST].strip("-") for choice in choices)))
    return f"{stem}-{result.method}-{ending}"
