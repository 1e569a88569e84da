"""Puts the folder `core` into a wheel as `sparse_apca.core`, even from a clone that has no symbolic links."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class CoreHook(BuildHookInterface):  # type: ignore[type-arg]
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        core = Path(self.root, "core")
        if version == "editable":  # a copy would go stale, so an editable install follows the link
            if not Path(self.root, "sparse_apca/core").is_dir():
                raise RuntimeError(
                    "An editable install needs the link sparse_apca/core. Clone with "
                    "`git clone -c core.symlinks=true`, or install without --editable."
                )
            return
        build_data["force_include"][str(core)] = "sparse_apca/core"
        # A file can be included once only, so the released name's one file is named by another path.
        build_data["force_include"][str(core / "numerics/../__init__.py")] = "core/__init__.py"
