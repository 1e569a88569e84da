"""SciPy's packages, each imported on first use.

They take longer to import than a monitor takes to judge a period, and a client needs none of them.
"""

from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING

_PACKAGES = "linalg", "optimize", "sparse", "special"

if TYPE_CHECKING:
    import scipy.sparse.linalg  # noqa: F401
    from scipy import linalg as linalg
    from scipy import optimize as optimize
    from scipy import sparse as sparse
    from scipy import special as special


def __getattr__(name: str) -> ModuleType:
    if name not in _PACKAGES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return import_module(f"scipy.{name}")


def load() -> None:
    """Import them all now: before a fork, or before limiting threads, as SciPy brings a BLAS of its own."""
    for name in _PACKAGES:
        __getattr__(name)
