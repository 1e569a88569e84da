"""Every warning and error that a caller can meet is in the manual."""

import ast

from tests.shared import ROOT

# These stop a command at its start, which prints the message and not the code.
NOT_FOR_CALLERS = "service/launch/", "service/cli/", "service/checking/", "core/simulation/"


def codes_in(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Call) and ast.unparse(node.func).endswith(("Error", "Notice", "Warning")):
            for code in [*node.args[:1], *(one.value for one in node.keywords if one.arg == "code")]:
                if isinstance(code, ast.Constant) and str(code.value).isidentifier():
                    yield code.value


def test_every_code_is_in_the_manual():
    codes = {
        code
        for folder in ("core", "sparse_apca", "worker", "service")
        for path in (ROOT / folder).rglob("*.py")
        if not path.relative_to(ROOT).as_posix().startswith(NOT_FOR_CALLERS)
        for code in codes_in(path)
    }
    manual = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    assert len(codes) > 100
    assert sorted(code for code in codes if f"`{code}`" not in manual) == []
