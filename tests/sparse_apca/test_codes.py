"""Every warning and error that a caller can meet is in the manual."""

import ast

import pytest

from tests.shared import ROOT

# These stop a command at its start, which prints the message and not the code.
NOT_FOR_CALLERS = "service/launch/", "service/cli/", "service/checking/", "core/simulation/"


def is_text(node):
    return isinstance(node, ast.JoinedStr) or (isinstance(node, ast.Constant) and " " in str(node.value))


def candidates(node):
    """The first argument of an error or a warning, and the first of a pair that is yielded with its message."""
    if isinstance(node, ast.Call) and ast.unparse(node.func).endswith(("Error", "Notice", "Warning")):
        return [*node.args[:1], *(one.value for one in node.keywords if one.arg == "code")]
    if isinstance(node, ast.Yield) and isinstance(node.value, ast.Tuple) and len(node.value.elts) == 2:
        code, message = node.value.elts
        return [code] if any(map(is_text, ast.walk(message))) or "message" in ast.unparse(message) else []
    return []


def codes_in(source):
    for node in ast.walk(ast.parse(source)):
        for code in candidates(node):
            for one in (code.body, code.orelse) if isinstance(code, ast.IfExp) else (code,):
                if isinstance(one, ast.Constant) and str(one.value).isidentifier():
                    yield one.value


@pytest.mark.parametrize(
    "source",
    [
        'Notice("odd", text)',
        'FitWarning(code="odd")',
        'yield "odd", f"{x} is odd."',
        'Notice("odd" if x else y)',
    ],
)
def test_a_code_is_seen_however_it_is_written(source):
    assert list(codes_in(source)) == ["odd"]


def test_every_code_is_in_the_manual():
    codes = {
        code
        for folder in ("core", "sparse_apca", "worker", "service")
        for path in (ROOT / folder).rglob("*.py")
        if not path.relative_to(ROOT).as_posix().startswith(NOT_FOR_CALLERS)
        for code in codes_in(path.read_text())
    }
    manual = "".join(page.read_text() for page in (ROOT / "docs").glob("*.md"))
    assert len(codes) > 100
    assert {"new_series", "no_model", "rate_does_not_hold"} <= codes
    assert sorted(code for code in codes if f"`{code}`" not in manual) == []
