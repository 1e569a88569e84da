import inspect
import subprocess
import sys

import sparse_apca
from sparse_apca import errors, warnings
from tests.shared import ROOT

WITH_NOTHING_OPTIONAL = """
import sys
sys.modules.update(dict.fromkeys(["pandas", "pyarrow", "sklearn", "redis", "rq", "fastapi", "starlette"]))
import sparse_apca
assert "numpy" not in sys.modules
from sparse_apca import *
result = sparse_apca.fit(sys.argv[1])
print(len(result.shocks), len(result.score(sys.argv[1])), len(result.plot().data) > 0)
try:
    SparseAPCA()
except ImportError as error:
    print(error)
"""


def test_the_export_list():
    kinds = {
        name
        for module, root in ((errors, errors.Error), (warnings, warnings.SparseAPCAWarning))
        for name, value in vars(module).items()
        if inspect.isclass(value) and issubclass(value, root)
    }
    assert set(sparse_apca.__all__) == kinds | {
        "Client",
        "Monitor",
        "Panel",
        "Portfolio",
        "Result",
        "SparseAPCA",
        "fit",
        "read",
    }
    assert [name for name in sparse_apca.__all__ if not getattr(sparse_apca, name).__doc__] == []


def test_it_works_beside_a_callers_own_modules_with_no_optional_library(tmp_path):
    for name in "core", "worker", "service":
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the wrong module')")
    command = [sys.executable, "-c", WITH_NOTHING_OPTIONAL, ROOT / "examples/returns.csv"]
    finished = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert finished.stdout.startswith("30 500 True\nSparseAPCA needs scikit-learn"), finished.stderr
