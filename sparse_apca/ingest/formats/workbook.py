"""Excel workbooks, a grid per sheet."""

import io
import re
import subprocess
import sys
import zipfile
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from sparse_apca.errors import InputError
from sparse_apca.ingest.reading import Reading, damaged, unsupported
from sparse_apca.ingest.structure.grid import Grid, check_padding, grid_from_rows

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]{1,7})(\d{1,10})["'][^<>]*(?<!/)>""")
_CHUNK = 2**22
_TRIAL = """
import contextlib, io, sys, python_calamine
with contextlib.suppress(Exception):
    import resource
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_AS, (int(sys.argv[1]),) * 2)
python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
"""


def is_workbook(archive: zipfile.ZipFile) -> bool:
    """Tell whether a zip archive is an xlsx, xlsb or ods workbook.

    Parameters
    ----------
    archive : the open archive.
    """
    names = set(archive.namelist())
    return bool({"xl/workbook.xml", "xl/workbook.bin", "META-INF/manifest.xml"} & names)


def sheets(data: bytes, reading: Reading) -> dict[str, Callable[[], Grid]]:
    """A loader for each sheet by its name, hidden sheets last."""
    legacy = not data.startswith(b"PK")
    if legacy and "EncryptedPackage".encode("utf-16-le") in data:
        raise unsupported("a workbook with a password", "Save it without the password.")
    if legacy and not _survives_trial(data):
        raise InputError("damaged_file", "The workbook is damaged. Save it again, or export it as CSV.")
    with damaged("workbook"):
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    worksheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    worksheets.sort(key=lambda sheet: sheet.visible != SheetVisibleEnum.Visible)
    return {sheet.name: partial(_load, book, sheet.name, len(data), reading) for sheet in worksheets}


def _survives_trial(data: bytes) -> bool:
    """A damaged xls can make calamine ask for terabytes, which aborts the process. Let it be another one."""
    command = [sys.executable, "-P", "-c", _TRIAL, str(2**30 + 100 * len(data))]
    return subprocess.run(command, input=data, capture_output=True, check=False).returncode >= 0


def _load(book: CalamineWorkbook, name: str, file_size: int, reading: Reading) -> Grid:
    with damaged("workbook"):
        sheet = book.get_sheet_by_name(name)
        top, left = sheet.start or (0, 0)
        check_padding(sheet.height, sheet.width + left, file_size, reading)
        rows = sheet.to_python()
        # pandas merges the repeats of an outer index downwards, and only the top cell holds the label.
        for (first, column), (last, last_column) in sheet.merged_cell_ranges or []:
            if column == last_column and first >= top and left <= column < left + sheet.width:
                _fill_down(rows[first - top : last - top + 1], column - left)
    # Empty columns on the left are kept, so that a column's number is the one that Excel shows.
    return grid_from_rows([[""] * left + row for row in rows] if left else rows, reading, top + 1)


def _fill_down(rows: list[list[Any]], column: int) -> None:
    for above, row in pairwise(rows):
        if row[column] == "":
            row[column] = above[column]


def check_extent(archive: zipfile.ZipFile, reading: Reading) -> None:
    """Measures each sheet beforehand: calamine allocates the whole rectangle around its cells at once.

    Reading every part to its end also proves that none is larger than the archive says.
    """
    for member in archive.infolist():
        n_rows = n_columns = n_cells = 0
        with damaged("workbook"), archive.open(member) as part:
            tail = b""
            while chunk := part.read(_CHUNK):
                if cells := _FILLED_CELL.findall(tail + chunk):
                    letters, rows = zip(*cells, strict=True)
                    n_rows = max(n_rows, *map(int, set(rows)))
                    n_columns = max(n_columns, *map(_column_number, set(letters)))
                    n_cells += len(cells)
                    reading.check_table_size(n_rows, n_columns)
                tail = chunk[-200:]
        check_padding(n_rows, n_columns, n_cells, reading)


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**power for power, letter in enumerate(reversed(letters.upper())))
