"""Starts the command line, even where a caller's own `service` or `worker` comes first on the path."""

import sys
from importlib import import_module
from importlib.machinery import PathFinder
from pathlib import Path

_OUR_PACKAGES = "service", "worker"


def main() -> None:
    """Run `sparse-apca`. Processes that multiprocessing starts inherit the mended path."""
    sys.path.sort(key=_hides_our_packages)  # the sort is stable, so the other entries keep their order
    # By name, since the library itself must work without the service.
    import_module("service.cli").main()


def _hides_our_packages(entry: str) -> bool:
    if Path(entry).resolve() == Path(__file__).parents[1].resolve():
        return False
    found = (PathFinder.find_spec(name, [entry]) for name in _OUR_PACKAGES)
    return any(spec and spec.origin for spec in found)


if __name__ == "__main__":
    main()
