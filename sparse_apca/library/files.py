"""Files as the bytes that are read here or sent to a service."""

import os
import re
from pathlib import Path

from sparse_apca.errors import InputError
from sparse_apca.ingest.formats.archives import zip_paths

_LONGEST_NAME = 200


def read_files(paths: list[Path]) -> bytes:
    """One file's bytes. A folder or several files become one zip, which the reader joins into a panel."""
    paths = [path.expanduser() for path in paths]
    try:
        return zip_paths(paths) if len(paths) > 1 or paths[0].is_dir() else paths[0].read_bytes()
    except OSError as error:
        name = str(error.filename or paths[0])[:_LONGEST_NAME]
        for path in paths:
            refuse_web_address(path)
        detail = (
            f"Cannot read {name}: {error.strerror}. Check the path; the working directory is {Path.cwd()}."
        )
        raise InputError("unreadable_file", detail) from None


def refuse_web_address(path: Path) -> None:
    """Say why a path that was not found is not read, if it starts as in https:// or s3://."""
    if re.match(r"[A-Za-z][A-Za-z0-9+]+:[/\\]", str(path)):
        detail = "Web addresses are not read. Download the file, and give its path."
        raise InputError("unreadable_file", detail) from None


def write_text(path: str | os.PathLike[str], text: str) -> Path:
    """Write a UTF-8 file in place of any that is there, and return its path."""
    file = Path(path).expanduser()
    try:
        file.write_text(text, encoding="utf-8")
    except OSError as error:
        detail = f"Cannot write {file}: {error.strerror}. Give a path in a folder that you can write to."
        raise InputError("unwritable_file", detail) from None
    return file


def name_of(paths: list[Path]) -> str | None:
    """What to call the data at these `paths`: the name of the one file or folder."""
    name = paths[0].absolute().name if len(paths) == 1 else ""
    return "".join(filter(str.isprintable, name))[:_LONGEST_NAME] or None
