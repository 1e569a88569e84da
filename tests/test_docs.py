"""The manual's examples run, and its lists are complete."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from pydantic import SecretStr

from tests.shared import ROOT
from worker.settings import Settings

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.S)


@pytest.fixture
def run(service, tmp_path):
    def run(*interpreter, source):
        source = source.replace("localhost:8000", f"localhost:{service.port}").replace(
            "/tmp/", f"{tmp_path}/"
        )
        source = source.replace(".venv/bin/", f"{Path(sys.executable).parent}/")
        finished = subprocess.run([*interpreter, "-c", source], cwd=ROOT, capture_output=True, text=True)
        assert finished.returncode == 0, finished.stdout + finished.stderr
        return finished.stdout

    return run


def test_the_readme(run):
    lines = [line for block in examples("README.md", "sh") for line in block.splitlines()]
    for line in (line for line in lines if line.startswith("make ")):
        run("bash", source=line.replace("make ", "make --dry-run "))
    printed = run("bash", "-e", source="\n".join(line for line in lines if not line.startswith("make ")))
    assert '"status":"succeeded"' in printed
    assert "sparsity 30" in printed


def test_the_walkthrough(run, tmp_path):
    printed = run("bash", "-eo", "pipefail", source="".join(examples("docs/walkthrough.md", "sh")))
    assert "period,factor,value,stability,category,text" in printed
    assert '"active":[null,false]' in printed
    assert "When the panel moved" in (tmp_path / "report.html").read_text()
    over_http, in_process = (
        run(sys.executable, source=code) for code in examples("docs/walkthrough.md", "python")
    )
    assert over_http.count("unexplained") == 4
    assert in_process == "(30,) (500, 1) (40, 1)\n"


def test_every_setting_is_listed_with_its_default():
    def shown(default):
        if isinstance(default, SecretStr):
            return default.get_secret_value()
        if isinstance(default, bool) or not default:
            return str(default if default is False else None).lower()
        return default if isinstance(default, str) else f"{default:,}"

    listed = dict(
        re.findall(r"^\| `([A-Z_]+)` \| `?(.*?)`? \|", (ROOT / "docs/operations.md").read_text(), re.M)
    )
    assert listed == {name.upper(): shown(value) for name, value in Settings.model_construct()}


@pytest.mark.parametrize("page", PAGES, ids=[page.name for page in PAGES])
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
