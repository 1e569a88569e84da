"""Sparse Asymptotic PCA: on which dates did the whole panel move?

>>> import sparse_apca
>>> result = sparse_apca.fit("examples/prices.csv", transform="returns")
>>> print(result.summary())

The default method, `paper`, finds the largest moves. `method="surprise"` finds those that were most unexpected at
the time, and tells their kinds apart. `Monitor` judges each new period as it comes.

`Client` does the same on a running service. Later releases keep every name that `__all__` lists.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sparse_apca.released import keep_released_names

if TYPE_CHECKING:
    from sparse_apca.client.client import Client
    from sparse_apca.errors import (
        AuthenticationError,
        BusyError,
        ConflictError,
        DataLostError,
        Error,
        FitError,
        ForbiddenError,
        InputError,
        MalformedError,
        NotFoundError,
        ServiceError,
        StillRunningError,
        StorageFullError,
        TooLargeError,
        UnavailableError,
        UnsupportedFormatError,
    )
    from sparse_apca.library.estimator import SparseAPCA
    from sparse_apca.library.fitting import fit, read
    from sparse_apca.library.monitor import Monitor
    from sparse_apca.library.portfolio import Portfolio
    from sparse_apca.library.result import Result
    from sparse_apca.panel.panel import Panel
    from sparse_apca.warnings import (
        ConvergenceWarning,
        DataWarning,
        NotSparseWarning,
        ScoreWarning,
        SparseAPCAWarning,
    )

__all__ = [
    "AuthenticationError",
    "BusyError",
    "Client",
    "ConflictError",
    "ConvergenceWarning",
    "DataLostError",
    "DataWarning",
    "Error",
    "FitError",
    "ForbiddenError",
    "InputError",
    "MalformedError",
    "Monitor",
    "NotFoundError",
    "NotSparseWarning",
    "Panel",
    "Portfolio",
    "Result",
    "ScoreWarning",
    "ServiceError",
    "SparseAPCA",
    "SparseAPCAWarning",
    "StillRunningError",
    "StorageFullError",
    "TooLargeError",
    "UnavailableError",
    "UnsupportedFormatError",
    "fit",
    "read",
]

# Names are imported on first use, because `sparse-apca --help` and `import core` pass through this file.
_HOMES = {
    "Client": "client.client",
    "Monitor": "library.monitor",
    "Panel": "panel.panel",
    "Portfolio": "library.portfolio",
    "Result": "library.result",
    "SparseAPCA": "library.optional",
    "fit": "library.fitting",
    "read": "library.fitting",
    **{name: "errors" for name in __all__ if name.endswith("Error")},
    **{name: "warnings" for name in __all__ if name.endswith("Warning")},
}


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version("sparse-apca")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


keep_released_names(__name__)
