"""Real data that cannot be redistributed lives beside the checkout; tests skip without it."""

from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


def shared_file(name):
    path = ROOT.parent / "shared" / name
    if not path.exists():
        pytest.skip(f"needs ../shared/{name}, vendor data that is not part of this repository")
    return path
