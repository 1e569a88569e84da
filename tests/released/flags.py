"""The flags and arguments of every command.

`python -m tests.released.flags NAME` records them in NAME/flags.json. Never edit an old record.
"""

import json
import sys
from pathlib import Path

from typer.main import get_command

from service.cli import app


def _described(parameter):
    return {
        "names": sorted(parameter.opts + parameter.secondary_opts),
        "takes_value": not getattr(parameter, "is_flag", False),
        "repeatable": bool(parameter.multiple or parameter.nargs == -1),
        "required": parameter.required,
        "variable": parameter.envvar,
    }


def all_flags(command=None, path="sparse-apca"):
    """For each command, its arguments in order and its flags."""
    command = command or get_command(app)
    found = {
        path: {
            f"{kind}s": [_described(one) for one in command.params if one.param_type_name == kind]
            for kind in ("argument", "option")
        }
    }
    for name, inner in getattr(command, "commands", {}).items():
        found |= all_flags(inner, f"{path} {name}")
    return found


def record_flags(target):
    target.mkdir(exist_ok=True)
    lines = [f"{json.dumps(path)}: {json.dumps(flags)}" for path, flags in all_flags().items()]
    (target / "flags.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    record_flags(Path(__file__).with_name(sys.argv[1]))
