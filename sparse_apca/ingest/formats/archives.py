"""Tells a format from its first bytes, opens archives within the size limit, and packs folders into one."""

import bz2
import gzip
import io
import lzma
import os
import re
import tarfile
import zipfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any, Literal

from sparse_apca.errors import InputError
from sparse_apca.ingest.formats.partitions import are_parts
from sparse_apca.ingest.reading import Reading, damaged, unsupported

Format = Literal[
    "gzip", "bzip2", "xz", "zip", "tar", "xls", "parquet", "arrow",
    "dta", "sas7bdat", "xport", "sav", "por", "mat", "mat73", "npy", "r", "text",
]  # fmt: skip

_CHUNK = 2**20
# The last few are what Spark and Dask write beside the parts of a table.
_HIDDEN = re.compile(r"\.|__MACOSX|~\$|_(SUCCESS|temporary|(common_)?metadata|(committed|started)_\d+)$")

_READ: dict[Format, bytes] = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9]1AY&SY",
    "xz": rb"\xfd7zXZ\x00",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "tar": rb"(?s).{257}ustar(\x00|  \x00)",
    "xls": rb"\xd0\xcf\x11\xe0",
    "parquet": rb"PAR1[^ -~\t\r\n]",
    "arrow": rb"ARROW1\x00\x00|\xff\xff\xff\xff",
    "dta": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00",
    "sas7bdat": rb"\x00{12}\xc2\xea\x81\x60",
    "xport": rb"HEADER RECORD\*{7}",
    "sav": rb"\$FL[23]@",
    "por": rb"(?s).{40}ASCII SPSS PORT FILE",
    "mat73": rb"(?s)MATLAB (7\.3 MAT|.{117}(\x00\x02IM|\x02\x00MI))",
    "mat": rb"MATLAB \d\.\d MAT",
    "npy": rb"\x93NUMPY",
    "r": rb"RD[XAB][23]\r?\n|X\n\x00\x00\x00[\x02\x03]|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n",
}

_PANDAS = "Export it as CSV or Parquet, with DataFrame.to_csv or to_parquet."
_ARCHIVE = "Send the table itself, or pack it with zip or gzip."
_EXPORT = "Export the table as CSV, xlsx or Parquet."
_NOT_READ = [
    (rb"New MicroTSP Workfile|EViews File", "an EViews workfile", _EXPORT),
    (rb"\*\*COMPRESSED\*\*", "a SAS CPORT file", "Send the sas7bdat file, or write a CSV with PROC EXPORT."),
    (rb"FEA1\x00", "a Feather file of version 1", "Write it again as version 2, or as CSV."),
    (rb"\x89HDF", "an HDF5 file", _PANDAS),
    (
        rb"\x80[\x02-\x05]|c(copy_reg|numpy|pandas)[\w.]*\n\w+\n",
        "a Python pickle",
        "Loading one can run any code. " + _PANDAS,
    ),
    (rb"SQLite format 3", "an SQLite database", _EXPORT),
    (rb"%PDF-", "a PDF document", _EXPORT),
    (rb"\{\\rtf", "an RTF document", _EXPORT),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "an image", _EXPORT),
    (rb"7z\xbc\xaf", "a 7-Zip archive", _ARCHIVE),
    (rb"Rar!\x1a", "a RAR archive", _ARCHIVE),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard file", _ARCHIVE),
    (rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|table|\?xml|head|meta)", "an HTML or XML document", _EXPORT),
]

_ZIPPED_DOCUMENTS = {
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "Index/Document.iwa": "an Apple Numbers file",
}


def detect(data: bytes) -> Format:
    """Tell a file's format from its first bytes, or refuse one that is known and not read."""
    head = data[:512]
    for name, signature in _READ.items():
        if re.match(signature, head):
            return name
    for signature, what, remedy in _NOT_READ:
        if re.match(signature, head):
            raise unsupported(what, remedy)
    return "text"


def decompress(data: bytes, kind: Format, reading: Reading) -> bytes:
    """Unpack a compressed stream, unless it is over the limit."""

    def chunks() -> Iterator[bytes]:
        source = io.BytesIO(data)
        opener: Any = {"gzip": gzip.open, "bzip2": bz2.open, "xz": lzma.open}[kind]
        with opener(source, "rb") as stream:
            while chunk := stream.read(_CHUNK):
                yield chunk

    with damaged(f"{kind} file"):
        # A stream does not state its size. Measure it first, so that a refusal holds nothing in memory.
        for chunk in chunks():
            reading.count_unpacked(len(chunk))
        whole = io.BytesIO()
        whole.writelines(chunks())
        return whole.getvalue()


def open_zip(data: bytes, reading: Reading) -> zipfile.ZipFile:
    """Open a zip archive, unless its files are over the limit or need a password."""
    with damaged("zip archive or workbook"):
        archive = zipfile.ZipFile(io.BytesIO(data))
    # The stated sizes can be trusted: zipfile never reads past them.
    reading.count_unpacked(sum(member.file_size for member in archive.infolist()))
    if any(member.flag_bits & 1 for member in archive.infolist()):
        raise unsupported("a zip archive with a password", "Send it without the password.")
    for name in archive.namelist():
        if name in _ZIPPED_DOCUMENTS:
            raise unsupported(_ZIPPED_DOCUMENTS[name])
    return archive


def file_names(archive: zipfile.ZipFile) -> list[str]:
    """List a zip archive's files, without folders and what operating systems add."""
    return [name for name in archive.namelist() if not name.endswith("/") and not is_hidden(name)]


def is_hidden(name: str) -> bool:
    """Tell whether a path is one that a system or a tool adds, such as .DS_Store or Excel's lock file."""
    parts = PurePosixPath(name).parts
    return any(part != ".." and _HIDDEN.match(part) for part in parts)


def tar_files(data: bytes, reading: Reading) -> dict[str, Callable[[], bytes]]:
    """Give a loader for each plain file of a tar archive. Links are left out, and nothing is written to disk."""
    with damaged("tar archive"), tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
        members = [member for member in archive if member.isreg() and not member.issparse()]
        # tarfile stops quietly at a broken header, which would lose the files after it.
        if data[archive.offset : archive.offset + 512] != bytes(512):
            raise ValueError("its end is missing")
    reading.check_unpacked(sum(member.size for member in members))

    def load(member: tarfile.TarInfo) -> bytes:
        return data[member.offset_data : member.offset_data + member.size]

    return {one.name.removeprefix("./"): partial(load, one) for one in members if not is_hidden(one.name)}


def zip_files(files: Mapping[str, bytes]) -> bytes:
    """Pack named files in the order of their names. The same files always give the same bytes."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name in sorted(files):
            # A fixed date and system, and no compression, keep the bytes the same on every machine.
            member = zipfile.ZipInfo(name)
            member.create_system = 0
            archive.writestr(member, files[name])
    return stream.getvalue()


def zip_paths(paths: Iterable[str | os.PathLike[str]]) -> bytes:
    """Pack files and whole folders, each file named by its path below the folder that holds them all."""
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
