"""The manual's examples run, and its lists are complete."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from pydantic import SecretStr

from tests.deployment import environment
from tests.shared import ROOT
from worker.settings import Settings

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# On other pages a shell block may deploy or delete, so there it runs only after the line `<!-- run -->`.
RUN_SHELL_UNLESS_MARKED = {"README.md", "walkthrough.md"}
PRINTED = {
    ("walkthrough.md", "sh"): [
        "period,factor,direction,scope",
        '"common":',
        '"selected":[false,false,false,false,false,true]',
        "30 shocks",
    ],
    ("walkthrough.md", "python"): ["2022-08-05 system up"],
    ("library.md", "python"): ["30 shocks in 500 periods", "not_sparse", "sparsity_too_large"],
    ("README.md", "sh"): ["2022-08-05"],
}


def examples(page, language):
    """A page's blocks as one script. The line `<!-- not run -->` before a block leaves it out."""
    by_default = language == "python" or page.name in RUN_SHELL_UNLESS_MARKED
    blocks = re.findall(
        rf"(?:<!-- (run|not run) -->\s*)?^```{language}\n(.*?)^```", page.read_text(), re.S | re.M
    )
    return "".join(block for mark, block in blocks if mark == "run" or (by_default and not mark))


def shown_output(page, language):
    """The lines of each text block that directly follows an example, and so claims to be what it prints."""
    blocks = re.findall(rf"^```{language}\n[^`]*^```\n\n```text\n(.*?)^```", page.read_text(), re.S | re.M)
    return "".join(blocks).splitlines()


SCRIPTS = [(page, language) for page in PAGES for language in ("sh", "python") if examples(page, language)]


@pytest.mark.parametrize(("page", "language"), SCRIPTS, ids=[f"{page.name}-{one}" for page, one in SCRIPTS])
def test_the_examples_run(page, language, service, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    programs = Path(sys.executable).parent
    source = examples(page, language).replace("localhost:8000", f"localhost:{service.port}")
    source = source.replace("/tmp/", f"{tmp_path}/").replace(".venv/bin/", f"{programs}/")
    source = re.sub(r"^make ", f"make --dry-run --directory {ROOT} ", source, flags=re.M)
    # tests/test_packaging.py installs and serves.
    source = re.sub(r"^(pip install|git clone|(\S*/)?sparse-apca serve).*", "", source, flags=re.M)
    interpreter = [sys.executable] if language == "python" else ["bash", "-eo", "pipefail"]
    variables = environment() | {"PATH": f"{programs}{os.pathsep}{os.environ['PATH']}"}
    finished = subprocess.run(
        [*interpreter, "-c", source], cwd=tmp_path, env=variables, capture_output=True, text=True
    )
    assert finished.returncode == 0, finished.stdout + finished.stderr
    expected = [*PRINTED.get((page.name, language), []), *shown_output(page, language)]
    assert [text for text in expected if text not in finished.stdout] == []


def test_every_setting_is_listed_with_its_default():
    def shown(default):
        if isinstance(default, SecretStr):
            return default.get_secret_value()
        if isinstance(default, bool) or not default:
            return str(default if default is False else None).lower()
        return default if isinstance(default, str) else f"{default:,}"

    text = "".join(page.read_text() for page in PAGES if page.name in ("operations.md", "deployment.md"))
    listed = dict(re.findall(r"^\| `([A-Z_]+)` \| `?(.*?)`? \|", text, re.M))
    assert listed == {name.upper(): shown(value) for name, value in Settings.model_construct()}


@pytest.mark.parametrize("page", PAGES, ids=[page.name for page in PAGES])
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
