"""Installed outside the checkout, the service runs a fit."""

import site
import subprocess
import sys
import venv

import pytest

from tests.calls import fitted
from tests.deployment import Served
from tests.shared import ROOT


def check(*command):
    finished = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    assert finished.returncode == 0, finished.stdout + finished.stderr
    return finished.stdout


def wheel(directory):
    check(sys.executable, "-m", "build", "--no-isolation", "--outdir", directory, ROOT)  # by way of the sdist
    return next(directory.glob("*.whl"))


def git_url(directory):
    if not (ROOT / ".git").exists():
        pytest.skip("this is not a git checkout")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_an_installed_copy_serves(source, tmp_path):
    venv.create(tmp_path / "env", symlinks=True)
    python = tmp_path / "env/bin/python"
    (packages,) = tmp_path.glob("env/lib/*/site-packages")
    # Dependencies are borrowed, to need no network. A path in a .pth file does not bring the checkout along.
    (packages / "borrowed.pth").write_text(site.getsitepackages()[0])
    install = "install", "--no-deps", "--no-build-isolation", "--ignore-installed", source(tmp_path / "dist")
    check(python, "-m", "pip", *install)
    assert check(python, "-P", "-c", "import core; print(core.fit.__code__.co_filename)").startswith(
        str(packages)
    )

    with Served(command=tmp_path / "env/bin/sparse-apca") as served:
        job = fitted(served.client, served.client.get("/examples/returns.csv").content)
        for path in "/", "/static/page.js", "/docs", f"/v1/fits/{job['id']}/report":
            assert served.client.get(path).is_success
    assert "Coverage" in check(
        tmp_path / "env/bin/sparse-apca", "replicate", "--table", "coverage", "--replications", 2
    )
