"""Keeps the module paths and names of earlier releases importable. `moved.toml` says where each is now."""

import importlib
import sys
import tomllib
from collections.abc import Sequence
from functools import cache, partial
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType
from typing import Any


def keep_released_names(package: str) -> None:
    """Serve the released modules of one of our top-level packages.

    Each package asks for this when it is imported, so a caller's own package of that name is left alone.
    """
    sys.meta_path.insert(0, _Finder(package))


@cache
def _table() -> dict[str, dict[str, str]]:
    return tomllib.loads(Path(__file__).with_name("moved.toml").read_text(encoding="utf-8"))


def _moved(section: str) -> dict[str, str]:
    return _table()[section]


@cache
def _changed_modules() -> set[str]:
    return {*_moved("modules"), *(old.partition(":")[0] for old in _moved("names"))}


def _find_name(module: str, name: str) -> Any:
    """A released module's attribute, from where it is now."""
    if target := _moved("names").get(f"{module}:{name}"):
        home, _, new_name = target.partition(":")
        return getattr(importlib.import_module(home), new_name or name)
    if module in _moved("modules"):
        successor = importlib.import_module(_moved("modules")[module])
        if name == "__all__":
            renamed = [old.partition(":")[2] for old in _moved("names") if old.startswith(f"{module}:")]
            return [one for one in vars(successor) if not one.startswith("_")] + renamed
        if not name.startswith("__") and hasattr(successor, name):
            return getattr(successor, name)
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


class _Forwarder(Loader):
    """Loads a module that is gone, as an empty one that looks each name up."""

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = partial(_find_name, module.__name__)


class _SourceAndForwarder(SourceFileLoader):
    """Loads a module that still exists, but has lost some names."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        _Forwarder().exec_module(module)


class _Finder(MetaPathFinder):
    def __init__(self, package: str):
        self._package = package

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not name.startswith(f"{self._package}."):
            return None
        if name not in _changed_modules():
            return None
        # The core's files are loaded once, as `sparse_apca.core`, or there would be two of each class.
        found = None if self._package == "core" else PathFinder.find_spec(name, path)
        if found is None or found.origin is None:
            is_package = any(old.startswith(f"{name}.") for old in _moved("modules"))
            return ModuleSpec(name, _Forwarder(), is_package=is_package)
        found.loader = _SourceAndForwarder(name, found.origin)
        return found
