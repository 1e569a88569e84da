"""Excel and OpenDocument workbooks, a grid per sheet.

The sheets are measured beforehand, since calamine allocates the whole rectangle around their cells.
"""

import io
import re
import zipfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import IO, Any
from xml.parsers import expat

import polars as pl
from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from sparse_apca.ingest.formats.child_process import rehearse_in_child
from sparse_apca.ingest.reading import LONGEST_LABEL, Reading, damaged, unsupported
from sparse_apca.ingest.structure.grid import Grid, check_padding, grid_from_rows

_REHEARSAL = """
import python_calamine
book = python_calamine.CalamineWorkbook.from_filelike(file)
for name in book.sheet_names:
    with contextlib.suppress(Exception):
        book.get_sheet_by_name(name)
"""
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]{1,7})(\d{1,10})["'][^<>]*(?<!/)>""")
_SHARED_TEXT = re.compile(rb"""\bt=["']s["'][^<>]*>\s*<(?:\w+:)?v>(\d{1,10})<""")
_CHUNK = 2**22
_BINARY_ROW, _BINARY_CELLS = 0, range(2, 12)


def is_workbook(archive: zipfile.ZipFile) -> bool:
    """Tell whether a zip archive is an xlsx, xlsb or ods workbook."""
    names = set(archive.namelist())
    return bool({"xl/workbook.xml", "xl/workbook.bin"} & names) or {"content.xml", "mimetype"} <= names


def sheets(data: bytes, reading: Reading) -> dict[str, Callable[[], Grid]]:
    """Give a loader for each sheet by its name, hidden sheets last."""
    legacy = not data.startswith(b"PK")
    if legacy and "EncryptedPackage".encode("utf-16-le") in data:
        raise unsupported("a workbook with a password", "Save it without the password.")
    # But for xlsx, calamine trusts stated sizes. It may ask for terabytes, which aborts the process.
    if legacy or "xl/workbook.xml" not in zipfile.ZipFile(io.BytesIO(data)).namelist():
        rehearse_in_child(_REHEARSAL, data, "workbook", max(len(data), reading.unpacked_bytes))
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


def check_extent(archive: zipfile.ZipFile, reading: Reading) -> None:
    """Refuse an xlsx, xlsb or ods workbook that has a sheet over the limits.

    Reading every part to its end also proves that none is larger than the archive says.
    """
    with damaged("workbook"):
        if "mimetype" in archive.namelist() and b"spreadsheet" not in archive.read("mimetype"):
            raise unsupported("an OpenDocument file other than a spreadsheet")
        _count_shared_texts(archive, replace(reading))
        for member in archive.infolist():
            measure: Callable[[IO[bytes], Reading], None] = _measure_xlsx
            if member.filename == "content.xml":
                measure = _measure_ods
            elif (
                re.fullmatch(r"xl/worksheets/[^/]*\.bin", member.filename)
                and "binaryIndex" not in member.filename
            ):
                measure = _measure_xlsb
            with archive.open(member) as part:
                measure(part, reading)


def _count_shared_texts(archive: zipfile.ZipFile, reading: Reading) -> None:
    """An xlsx file stores each text once, and calamine copies it for every cell that refers to it."""
    if "xl/sharedStrings.xml" not in archive.namelist():
        return
    texts = re.split(rb"<(?:\w+:)?si\b", archive.read("xl/sharedStrings.xml"))[1:]
    sizes = pl.Series(map(len, texts), dtype=pl.Int64)
    for name in archive.namelist() if (sizes > LONGEST_LABEL).any() else []:
        if name.startswith("xl/worksheets/"):
            used = pl.Series(map(int, _SHARED_TEXT.findall(archive.read(name))), dtype=pl.Int64)
            reading.count_text(sizes.gather(used))


def _measure_xlsx(part: IO[bytes], reading: Reading) -> None:
    n_rows = n_columns = n_cells = 0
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


def _measure_xlsb(part: IO[bytes], reading: Reading) -> None:
    """Each record is its type and its size, seven bits to a byte, and starts with a row's or column's number."""
    data, position = part.read(), 0

    def number() -> int:
        nonlocal position
        value = 0
        for shift in range(0, 28, 7):
            value |= (data[position] & 127) << shift
            position += 1
            if data[position - 1] < 128:
                break
        return value

    row = n_rows = n_columns = n_cells = 0
    while position < len(data):
        kind, size = number(), number()
        first = int.from_bytes(data[position : position + 4], "little") + 1
        if kind == _BINARY_ROW:
            row = first
        elif kind in _BINARY_CELLS:
            n_rows, n_columns, n_cells = max(n_rows, row), max(n_columns, first), n_cells + 1
        position += size
    check_padding(n_rows, n_columns, n_cells, reading)


def _measure_ods(part: IO[bytes], reading: Reading) -> None:
    """A row or a cell may stand for a million like it. Only the filled ones count."""
    row = column = n_rows = n_columns = n_cells = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal row, column, n_rows, n_columns, n_cells
        if tag == "table:table":
            row = n_rows = n_columns = 0
        elif tag == "table:table-row":
            row, column = row + abs(int(attributes.get("table:number-rows-repeated", 1))), 0
        elif tag in ("table:table-cell", "table:covered-table-cell"):
            column += abs(int(attributes.get("table:number-columns-repeated", 1)))
            if "office:value-type" in attributes or "office:value" in attributes:
                n_rows, n_columns, n_cells = row, max(n_columns, column), n_cells + 1

    def end(tag: str) -> None:
        if tag == "table:table":
            check_padding(n_rows, n_columns, n_cells, reading)

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.ParseFile(part)
