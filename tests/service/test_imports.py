"""What a short command or a client need not wait for."""

import subprocess
import sys

from tests.deployment import COMMAND, environment
from tests.feeds import QUICK, in_library, rows


def imported(*arguments, **options):
    command = [sys.executable, "-X", "importtime", *arguments]
    finished = subprocess.run(command, env=environment(), capture_output=True, **options)
    assert finished.returncode in (0, 3), finished.stderr[-500:]
    return {name.partition(".")[0] for name in finished.stderr.decode().split()}, finished.stdout.decode()


def test_appending_a_row_to_a_file_loads_no_scipy_and_no_http(tmp_path):
    path = in_library(rows(0, 201), **QUICK).save(tmp_path / "prices.monitor")
    packages, printed = imported(COMMAND, "monitor", "append", path, "-", input=rows(201))
    assert printed.startswith(rows(201).decode().splitlines()[1][:10])
    assert "polars" in packages
    assert not packages & {"scipy", "httpx", "rich", "jinja2", "plotly", "fastapi", "redis", "pandas"}


def test_a_client_loads_no_scipy():
    packages, _ = imported("-c", "import sparse_apca; sparse_apca.Client()")
    assert "httpx" in packages
    assert "scipy" not in packages
