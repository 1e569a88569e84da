"""Every released command line still parses."""

import json
from pathlib import Path

import pytest

from tests.released.flags import all_flags

RECORDS = sorted(Path(__file__).parent.glob("*/flags.json"))
COMMANDS = [pair for record in RECORDS for pair in json.loads(record.read_text()).items()]


def still_takes(old, new):
    return (
        new is not None
        and new["takes_value"] == old["takes_value"]
        and new["repeatable"] >= old["repeatable"]
        and new["required"] <= old["required"]
        and old["variable"] in (None, new["variable"])
    )


def broken(old, new):
    """The flags and arguments through which a command line that worked would now fail."""
    before, now = ({name: flag for flag in one["options"] for name in flag["names"]} for one in (old, new))
    before |= dict(enumerate(old["arguments"]))
    now |= dict(enumerate(new["arguments"]))
    lost = [name for name, flag in before.items() if not still_takes(flag, now.get(name))]
    return lost + [name for name, flag in now.items() if flag["required"] and name not in before]


@pytest.mark.parametrize(("command", "released"), COMMANDS, ids=[command for command, _ in COMMANDS])
def test_a_released_command_keeps_its_flags(command, released):
    assert broken(released, all_flags()[command]) == []


@pytest.mark.parametrize(
    "change", [{"names": ["--other"]}, {"takes_value": False}, {"repeatable": False}, {"required": True}]
)
def test_a_changed_flag_is_noticed(change):
    flag = {"names": ["--a"], "takes_value": True, "repeatable": True, "required": False, "variable": None}
    old, new = ({"arguments": [], "options": [one]} for one in (flag, flag | change))
    assert (broken(old, old), broken(old, new)) == ([], ["--a"])
