"""From bytes in any format to one grid, or to a JSON object."""

import re
import zipfile
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from sparse_apca.errors import Error, InputError, TooLargeError
from sparse_apca.ingest.formats import unpack, workbook
from sparse_apca.ingest.formats.decode import to_utf8
from sparse_apca.ingest.formats.delimited import split_text
from sparse_apca.ingest.formats.json_body import load_json
from sparse_apca.ingest.formats.parquet import read_parquet
from sparse_apca.ingest.reading import Reading, damaged, listing, pick, quote, unsupported
from sparse_apca.ingest.structure.grid import (
    DATE,
    NUMBER,
    Grid,
    check_padding,
    grid_from_rows,
    grid_with_header,
)

Source = Grid | dict[str, Any]

_JSON = re.compile(rb'\s*(?:\{\s*(?:["\'}]|$)|\[\s*(?:[\[{\]"]|$|[-\d.,\s]+\]\s*$))')
_JSON_LINES = re.compile(rb"\{[^\n]*\}[ \t]*\n\s*\{")
_DEEPEST = 3
_MOST_FILES = 50


def open_source(data: bytes, reading: Reading, depth: int = 0) -> Source:
    if depth > _DEEPEST:
        raise unsupported("an archive packed inside several others", "Send the table itself.")
    kind = unpack.detect(data)
    if kind == "text":
        return _open_text(to_utf8(data, reading), reading)
    if kind == "parquet":
        return read_parquet(data, reading)
    if kind == "xls":
        return _choose_sheet(workbook.sheets(data, reading), reading)
    if kind != "zip":
        return open_source(unpack.decompress(data, kind, reading), reading, depth + 1)
    with unpack.open_zip(data, reading) as archive:
        if "xl/workbook.xml" in archive.namelist():
            workbook.check_extent(archive, reading)
            return _choose_sheet(workbook.sheets(data, reading), reading)
        return _choose_file(archive, reading, depth + 1)


def empty_file() -> Error:
    return InputError("empty_file", "The file is empty. Export the table again and send it.")


def _open_text(text: bytes, reading: Reading) -> Source:
    if not text or text.isspace():
        raise empty_file()
    if not _JSON.match(text):
        return split_text(text, reading)
    # Labels take commas too, so the exact size is checked after parsing.
    if (n_values := text.count(b",")) > 3 * reading.limits.max_cells + 100:
        raise reading.too_many_cells(f"about {n_values:,} values")
    if _JSON_LINES.match(text):
        text = b"[" + re.sub(rb"\}[ \t]*\n(?=\s*\{)", b"},\n", text) + b"]"
    document = load_json(text, reading.limits)
    return document if isinstance(document, dict) else grid_from_json(document, reading)


def grid_from_json(items: list[Any], reading: Reading) -> Grid:
    if all(isinstance(item, list) for item in items):
        grid = grid_from_rows(items, reading)
        grid.widths = np.array([len(item) for item in items], dtype=np.int64)
        return grid
    if not all(isinstance(item, dict) for item in items):
        raise InputError(
            "invalid_table", "A JSON array must hold one array, or one object, for each row of the table."
        )
    names = list(dict.fromkeys(name for item in items for name in item))
    check_padding(len(items), len(names), sum(map(len, items)), reading)
    return grid_with_header(names, ([item.get(name) for name in names] for item in items), reading)


def _holds_data(source: Source) -> bool:
    """Tells a table of numbers from a cover sheet or a read-me."""
    if isinstance(source, dict):
        return "values" in source
    numbers = (source.kinds == NUMBER).sum(axis=1)
    rows = numbers + (source.kinds == DATE).any(axis=1) >= 2
    return bool(rows.sum() >= 2 and rows.sum() >= 0.2 * source.kinds.any(axis=1).sum())


def _choose_sheet(sheets: dict[str, Callable[[], Grid]], reading: Reading) -> Grid:
    names = list(sheets)
    if not names:
        raise empty_file()
    if reading.options.sheet is not None and "sheet" not in reading.used:
        reading.used.add("sheet")
        return sheets[names[pick("sheet", reading.options.sheet, names)]]()
    passed = {}
    for name in names:
        passed[name] = sheets[name]()
        if _holds_data(passed[name]):
            break
    else:
        name = max(passed, key=lambda name: (np.sum(passed[name].kinds == NUMBER), passed[name].kinds.size))
    if len(names) > 1:
        reading.note(f"Read sheet {quote(name)} of {listing(names)}. Set `sheet` for another.")
    return passed[name]


def _choose_file(archive: zipfile.ZipFile, reading: Reading, depth: int) -> Source:
    def load(name: str, reading: Reading) -> Source:
        with damaged("zip archive"):
            data = archive.read(name)
        return open_source(data, reading, depth)

    names = unpack.file_names(archive)
    if not names:
        raise empty_file()
    wanted = reading.options.sheet
    if len(names) == 1 and (wanted is None or re.search(r"(?i)\.xls[xm]?$", names[0])):
        return load(names[0], reading)
    if wanted is not None:
        reading.used.add("sheet")
        return load(names[pick("sheet", wanted, names)], reading)
    tables = []
    if len(names) <= _MOST_FILES:
        tables = [name for name in names if _is_table(partial(load, name), reading)]
    if len(tables) != 1:
        raise InputError(
            "ambiguous_file",
            f"The archive holds {listing(tables or names)}. Name the file to read with `sheet`, "
            "or join the files into one table.",
        )
    reading.note(f"Read {quote(tables[0])}, the only table among the archive's {len(names)} files.")
    return load(tables[0], reading)


def _is_table(load: Callable[[Reading], Source], reading: Reading) -> bool:
    # A trial of its own keeps the notes on other files out of the panel's.
    trial = Reading(reading.options, reading.limits, unpacked_bytes=reading.unpacked_bytes)
    try:
        return _holds_data(load(trial))
    except Error as error:
        if isinstance(error, TooLargeError):
            raise
        return False
