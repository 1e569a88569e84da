"""Packs several files into one zip archive, which reads as one panel."""

import io
import os
import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path

from sparse_apca.errors import InputError
from sparse_apca.ingest.formats.partitions import are_parts
from sparse_apca.ingest.formats.unpack import is_hidden


def zip_files(files: Mapping[str, bytes]) -> bytes:
    """Pack named files in the order of their names. The same files always give the same bytes.

    Parameters
    ----------
    files : each file's bytes by its name, such as "AAPL.csv". The name becomes the name of its series.
    """
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name in sorted(files):
            # A fixed date and system, and no compression, keep the bytes the same on every machine.
            member = zipfile.ZipInfo(name)
            member.create_system = 0
            archive.writestr(member, files[name])
    return stream.getvalue()


def zip_paths(paths: Iterable[str | os.PathLike[str]]) -> bytes:
    """Pack files and whole folders, each file named by its path below the folder that holds them all.

    Parameters
    ----------
    paths : files or folders. Subfolders are included, and hidden files in folders are not.
    """
    files: set[Path] = set()
    for given in paths:
        path = Path(os.path.normpath(Path(given).absolute()))
        if not path.is_dir():
            files.add(path)
            continue
        inside = (one for one in path.rglob("*") if one.is_file())
        files.update(one for one in inside if not is_hidden(one.relative_to(path).as_posix()))
    if not files:
        raise InputError("empty_file", "There is no file to read. Give a file, or a folder that holds some.")
    top = Path(os.path.commonpath([path.parent for path in files]))
    while "=" in top.name and are_parts([path.relative_to(top.parent).as_posix() for path in files]):
        top = top.parent  # A folder such as date=2024-01-02 is a column of the table.
    return zip_files({path.relative_to(top).as_posix(): path.read_bytes() for path in files})
