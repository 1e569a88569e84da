"""Tells a format from its first bytes, and opens compressed files within the size limit."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Iterator
from pathlib import PurePosixPath
from typing import Literal

from sparse_apca.ingest.reading import Reading, damaged, unsupported

Format = Literal["gzip", "bzip2", "xz", "zip", "xls", "parquet", "text"]

_CHUNK = 2**20

_READ: dict[Format, bytes] = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9]1AY&SY",
    "xz": rb"\xfd7zXZ\x00",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "xls": rb"\xd0\xcf\x11\xe0",
    "parquet": rb"PAR1[^ -~\t\r\n]",
}

_PANDAS = "Export it with DataFrame.to_csv or to_parquet."
_ARCHIVE = "Send the table itself, or pack it with zip or gzip."
_EXPORT = "Export the table as CSV, xlsx or Parquet."
_NOT_READ = [
    (rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00", "a Stata file", "Write a CSV with `export delimited`."),
    (rb"MATLAB \d", "a MATLAB file", "Write a CSV with writetable or writematrix."),
    (rb"RD[XAB][23]\n|[XB]\n\x00\x00\x00[\x02\x03]", "an R data file", "Write a CSV with write.csv."),
    (rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}", "a SAS file", "Write a CSV with PROC EXPORT."),
    (rb"\$FL[23]@", "an SPSS file", _EXPORT),
    (rb"New MicroTSP Workfile|EViews File", "an EViews workfile", _EXPORT),
    (rb"\x89HDF", "an HDF5 file", _PANDAS),
    (rb"\x93NUMPY", "a NumPy array file", "Write a CSV with numpy.savetxt."),
    (rb"\x80[\x02-\x05]", "a Python pickle", _PANDAS),
    (rb"ARROW1|FEA1", "an Arrow or Feather file", _PANDAS),
    (rb"SQLite format 3", "an SQLite database", _EXPORT),
    (rb"%PDF-", "a PDF document", _EXPORT),
    (rb"\{\\rtf", "an RTF document", _EXPORT),
    (rb"\x89PNG|\xff\xd8\xff|GIF8[79]a", "an image", _EXPORT),
    (rb"7z\xbc\xaf", "a 7-Zip archive", _ARCHIVE),
    (rb"Rar!\x1a", "a RAR archive", _ARCHIVE),
    (rb"\x28\xb5\x2f\xfd", "a Zstandard file", _ARCHIVE),
    (rb"(?s).{257}ustar[\x00 ]", "a tar archive", _ARCHIVE),
    (rb"(?i)(\xef\xbb\xbf)?\s*<(!doctype|html|table|\?xml|head|meta)", "an HTML or XML document", _EXPORT),
]

_ZIPPED_DOCUMENTS = {
    "xl/workbook.bin": "a binary Excel workbook (xlsb)",
    "META-INF/manifest.xml": "an OpenDocument file (ods)",
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "Index/Document.iwa": "an Apple Numbers file",
}


def detect(data: bytes) -> Format:
    head = data[:512]
    for name, signature in _READ.items():
        if re.match(signature, head):
            return name
    for signature, what, remedy in _NOT_READ:
        if re.match(signature, head):
            raise unsupported(what, remedy)
    return "text"


def decompress(data: bytes, kind: Format, reading: Reading) -> bytes:
    def chunks() -> Iterator[bytes]:
        source = io.BytesIO(data)
        opener = gzip.open if kind == "gzip" else bz2.open if kind == "bzip2" else lzma.open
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
    """The archive's files, without folders and what operating systems add."""
    return [
        name
        for name in archive.namelist()
        if not name.endswith("/") and "__MACOSX" not in name and not PurePosixPath(name).name.startswith(".")
    ]
