"""Every released module path and Python name still imports, and takes the arguments that it took."""

import importlib
import json
import tomllib
from operator import attrgetter
from pathlib import Path

import pytest

from tests.released.names import parameters
from tests.shared import ROOT

RECORDS = sorted(Path(__file__).parent.glob("*/names.json"))
MODULES = [pair for record in RECORDS for pair in json.loads(record.read_text()).items()]
POSITIONAL = "POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD"


def broken_calls(old, new):
    """The parameters through which a call that worked would now fail."""
    before, now = {name: required for name, _, required in old}, {name: required for name, _, required in new}
    takes_any = any(kind == "VAR_KEYWORD" for _, kind, _ in new)
    named = [name for name, kind, _ in old if not kind.startswith("VAR_")]
    places = [[name for name, kind, _ in one if kind in POSITIONAL] for one in (old, new)]
    return (
        [name for name in named if name not in now and not takes_any]
        + [name for place, name in enumerate(places[0]) if places[1][place : place + 1] != [name]]
        + [
            name
            for name, kind, required in new
            if required and not kind.startswith("VAR_") and not before.get(name)
        ]
    )


@pytest.mark.parametrize(("path", "names"), MODULES, ids=[path for path, _ in MODULES])
def test_a_released_module_keeps_its_names(path, names):
    module = importlib.import_module(path)
    for name, old in names.items():
        value = attrgetter(name)(module)
        if old is not None:
            assert broken_calls(old, parameters(value)) == [], name


@pytest.mark.parametrize(
    "changed", [lambda a: 0, lambda b, a: 0, lambda a, b: 0, lambda a, b=1, *, c: 0, lambda a, c=0, b=1: 0]
)
def test_a_changed_signature_is_noticed(changed):
    old = parameters(lambda a, b=1: 0)
    assert not broken_calls(old, parameters(lambda a, b=1, c=2: 0))
    assert broken_calls(old, parameters(changed))


def test_every_forward_leads_somewhere():
    moved = tomllib.loads((ROOT / "sparse_apca/released/moved.toml").read_text())
    for old, new in moved["modules"].items():
        assert all(map(importlib.import_module, (old, new)))
    for old, new in moved["names"].items():
        (module, name), (home, _, new_name) = old.split(":"), new.partition(":")
        found, meant = map(importlib.import_module, (module, home))
        assert getattr(found, name) is getattr(meant, new_name or name), old


def test_old_and_new_paths_give_the_same_objects():
    import core
    import sparse_apca.core
    from core.options import Options

    assert core.fit is sparse_apca.core.fit
    assert Options is sparse_apca.core.Options


def test_a_released_error_knows_its_status():
    from service.ingest.panels import read_panel
    from worker.problems import ProblemError

    with pytest.raises(ProblemError) as caught:
        read_panel(b"%PDF-1.7")
    assert (caught.value.status, caught.value.problem.code) == (415, "unsupported_format")
    assert ProblemError("mine", "Why.", 409).problem.status == 409
