"""Excel and OpenDocument workbooks, a grid per sheet."""

import io
import zipfile
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from sparse_apca.ingest.formats.extents import check_extent as check_extent
from sparse_apca.ingest.formats.trial import try_elsewhere
from sparse_apca.ingest.reading import Reading, damaged, unsupported
from sparse_apca.ingest.structure.grid import Grid, check_padding, grid_from_rows

_TRIAL = """
import python_calamine
book = python_calamine.CalamineWorkbook.from_filelike(file)
for name in book.sheet_names:
    with contextlib.suppress(Exception):
        book.get_sheet_by_name(name)
"""


def is_workbook(archive: zipfile.ZipFile) -> bool:
    """Tell whether a zip archive is an xlsx, xlsb or ods workbook.

    Parameters
    ----------
    archive : the open archive.
    """
    names = set(archive.namelist())
    return bool({"xl/workbook.xml", "xl/workbook.bin"} & names) or {"content.xml", "mimetype"} <= names


def sheets(data: bytes, reading: Reading) -> dict[str, Callable[[], Grid]]:
    """Give a loader for each sheet by its name, hidden sheets last.

    Parameters
    ----------
    data : the workbook's bytes.
    reading : the state of this reading.
    """
    legacy = not data.startswith(b"PK")
    if legacy and "EncryptedPackage".encode("utf-16-le") in data:
        raise unsupported("a workbook with a password", "Save it without the password.")
    # But for xlsx, calamine trusts stated sizes. It may ask for terabytes, which aborts the process.
    if legacy or "xl/workbook.xml" not in zipfile.ZipFile(io.BytesIO(data)).namelist():
        try_elsewhere(_TRIAL, data, "workbook", max(len(data), reading.unpacked_bytes))
    with damaged("workbook"):
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    worksheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    worksheets.sort(key=lambda sheet: sheet.visible != SheetVisibleEnum.Visible)
    return {sheet.name: partial(_load, book, sheet.name, len(data), reading) for sheet in worksheets}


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
