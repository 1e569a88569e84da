"""Measures a zipped workbook's sheets beforehand: calamine allocates the whole rectangle around the cells."""

import re
import zipfile
from collections.abc import Callable
from typing import IO
from xml.parsers import expat

from sparse_apca.ingest.reading import Reading, damaged, unsupported
from sparse_apca.ingest.structure.grid import check_padding

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]{1,7})(\d{1,10})["'][^<>]*(?<!/)>""")
_CHUNK = 2**22
_BINARY_ROW, _BINARY_CELLS = 0, range(2, 12)


def check_extent(archive: zipfile.ZipFile, reading: Reading) -> None:
    """Refuse an xlsx, xlsb or ods workbook that has a sheet over the limits.

    Reading every part to its end also proves that none is larger than the archive says.

    Parameters
    ----------
    archive : the workbook, opened as a zip archive.
    reading : the state of this reading.
    """
    with damaged("workbook"):
        if "mimetype" in archive.namelist() and b"spreadsheet" not in archive.read("mimetype"):
            raise unsupported("an OpenDocument file other than a spreadsheet")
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
