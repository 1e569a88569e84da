"""Installed outside the checkout, the library and the service run a fit, beside a caller's own modules."""

import subprocess
import sys
import venv
from pathlib import Path

import pytest

from tests.calls import fitted
from tests.deployment import Served
from tests.shared import ROOT

HERE_AND_THERE = """
import sys
import sparse_apca
fits = sparse_apca.fit, sparse_apca.Client(sys.argv[1]).fit
here, there = (fit(sys.argv[2], transform="returns").shocks["period"] for fit in fits)
print(len(here), here.equals(there))
"""


def check(*command, cwd=None):
    finished = subprocess.run(list(map(str, command)), cwd=cwd, capture_output=True, text=True)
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
    (packages / "borrowed.pth").write_text(str(Path(pytest.__file__).parents[1]))
    install = "install", "--no-deps", "--no-build-isolation", "--ignore-installed", source(tmp_path / "dist")
    check(python, "-m", "pip", *install)
    assert check(python, "-P", "-c", "import core; print(core.fit.__code__.co_filename)").startswith(
        str(packages)
    )

    own = tmp_path / "own"
    own.mkdir()
    for name in "core", "worker", "service":
        (own / f"{name}.py").write_text("raise SystemExit('the wrong module')")
    served = Served(command=tmp_path / "env/bin/sparse-apca")
    served.variables["PYTHONPATH"] = str(own)
    with served:
        arguments = served.url, ROOT / "examples/prices.csv"
        assert check(python, "-c", HERE_AND_THERE, *arguments, cwd=own) == "30 True\n"
        job = fitted(served.client, served.client.get("/examples/returns.csv").content)
        for path in "/", "/static/page.js", "/docs", f"/v1/fits/{job['id']}/report":
            assert served.client.get(path).is_success
    assert "Coverage" in check(
        tmp_path / "env/bin/sparse-apca", "replicate", "--table", "coverage", "--replications", 2
    )
