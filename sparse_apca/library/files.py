"""Files as the bytes that are read here or sent to a service."""

import io
import zipfile
from pathlib import Path

import polars as pl

from sparse_apca.errors import InputError
from sparse_apca.ingest.options import NO_OPTIONS, ReadOptions
from sparse_apca.ingest.panels import read_panel
from sparse_apca.panel.panel import Panel


def read_file(path: Path) -> bytes:
    """The bytes of the file at `path`."""
    try:
        return path.expanduser().read_bytes()
    except OSError as error:
        detail = (
            f"Cannot read {str(path)[:200]}: {error.strerror}. Check the path, which is from {Path.cwd()}."
        )
        raise InputError("unreadable_file", detail) from None


def read_files(paths: list[Path]) -> bytes:
    """One file as it is. A folder or several `paths` become one zip, as if each file held one series."""
    if len(paths) == 1 and not paths[0].expanduser().is_dir():
        return read_file(paths[0])
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for path in paths:
            for one in sorted(path.iterdir()) if path.is_dir() else [path]:
                archive.writestr(zipfile.ZipInfo(one.name), read_file(one))
    return file.getvalue()


def name_of(paths: list[Path]) -> str | None:
    """What to call the data at these `paths`: the name of the one file or folder."""
    name = paths[0].absolute().name if len(paths) == 1 else ""
    return "".join(filter(str.isprintable, name))[:200] or None


def as_parquet(table: pl.DataFrame) -> bytes:
    """The `table` as a Parquet file, which keeps every digit."""
    file = io.BytesIO()
    table.write_parquet(file, compression="lz4", statistics=False)
    return file.getvalue()


def read_frame(table: pl.DataFrame, options: ReadOptions = NO_OPTIONS) -> Panel:
    return read_panel(as_parquet(table), options)
