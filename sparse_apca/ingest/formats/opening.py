"""From bytes in any format to a grid, a JSON object, or an archive of several tables."""

import re
from codecs import BOM_UTF8
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from importlib import import_module
from typing import Any

import numpy as np
import polars as pl

from sparse_apca.errors import Error, InputError, TooLargeError
from sparse_apca.ingest.formats import archives, workbook
from sparse_apca.ingest.formats.arrow import arrow_frame
from sparse_apca.ingest.formats.decode import recoded, with_plain_ends
from sparse_apca.ingest.formats.delimited import split_text
from sparse_apca.ingest.formats.json_body import load_json
from sparse_apca.ingest.formats.json_tables import grid_from_json as grid_from_json
from sparse_apca.ingest.formats.large_text import split_large_text
from sparse_apca.ingest.formats.parquet import parquet_frame
from sparse_apca.ingest.formats.partitions import are_named_by_folder, are_parts, stack_parts
from sparse_apca.ingest.reading import Reading, damaged, listing, pick, quote, unsupported
from sparse_apca.ingest.structure.grid import DATE, NUMBER, TEXT, Grid
from sparse_apca.ingest.structure.locate import find_table
from sparse_apca.ingest.structure.table import look_like_dates
from sparse_apca.ingest.structure.units import columns_with_units

Source = Grid | dict[str, Any]

_JSON = re.compile(rb'\s*(?:\{\s*(?:["\'}]|$)|\[\s*(?:[\[{\]"]|$|[-\d.,\s]+\]\s*$))')
_JSON_LINES = re.compile(rb"\{[^\n]*\}[ \t]*\n\s*\{")
_DEEPEST = 3
_LARGE = 2**19
_LONGEST_CONTENTS = 1000
TABLE_ENDINGS = (
    "csv|tsv|txt|dat|prn|jsonl?|xls[xmb]?|ods|parquet|pq|feather|arrows?|dta|sas7bdat|xpt|z?sav|por|mat|np[yz]|rds"
    "|rda|rdata"
)
_NAMED_AS_TABLE = re.compile(rf"(?i)\.({TABLE_ENDINGS}|pkl|pickle|h5|hdf5?|zst|7z|rar|numbers|wf1)$")
_CONTENTS = re.compile(
    r"(?i)(table of )?contents?|toc|index|cover|notes?|read ?me|about|overview|metadata|info(rmation)?|list of .*"
    r"|inhalt\w*|sommaire|[ií]ndice"
)
_HOLDS_SHEETS = re.compile(r"(?i)\.(xls[xmb]?|ods|mat|npz|rda|rdata|zip|tar|tgz)$")

_FRAME_READERS = {"parquet": parquet_frame, "arrow": arrow_frame}
# Each module is imported when its format is met, so that a CSV waits for none of them.
_READERS = {
    "parquet": "parquet.read_parquet",
    "arrow": "arrow.read_arrow",
    "dta": "statistical.read_stata",
    "sas7bdat": "statistical.read_sas",
    "xport": "statistical.read_sas_transport",
    "sav": "statistical.read_spss",
    "por": "statistical.read_spss_portable",
    "mat": "matlab.read_matlab",
    "mat73": "matlab.read_matlab_hdf5",
    "npy": "numpy_files.read_npy",
    "npz": "numpy_files.read_npz",
    "r": "r_data.read_r",
}


@dataclass
class Archive:
    """Several files, each of which is opened when it is needed."""

    files: dict[str, Callable[[], bytes]]
    depth: int
    skipped: list[str] = field(default_factory=list)
    """The files that `tables` found no table in."""

    def tables(self, reading: Reading) -> Iterator[tuple[str, Source, Reading]]:
        """Yield each file that holds a table: its name, its content, and a reading with its own notes."""
        for name, load in self.files.items():
            own = Reading(reading.options, reading.limits, unpacked_bytes=reading.unpacked_bytes)
            data = load()
            try:
                source = open_source(data, own, self.depth)
            except Error as error:
                # A read-me may be anything, but a broken table must not vanish from the panel.
                is_list = error.code == "invalid_table" and data.lstrip().startswith(b"[")
                harmless = is_list or error.code in ("empty_file", "unsupported_format")
                if isinstance(error, TooLargeError) or not (harmless or _is_read_me(name)):
                    raise in_file(name, error) from None
                is_table = _NAMED_AS_TABLE.search(name) and not _is_read_me(name)
                if is_table and error.code == "unsupported_format":
                    reading.warn("partial_file", f"Left out {quote(name)}. {error.detail}")
                else:
                    self.skipped.append(name)
                continue
            reading.unpacked_bytes = own.unpacked_bytes
            if _holds_data(source, fewest=1) and not _is_read_me(name):
                yield name, source, own
            else:
                self.skipped.append(name)


def open_source(data: bytes, reading: Reading, depth: int = 0) -> Source:
    """Open a file that must hold one table."""
    source = open_file(data, reading, depth)
    if isinstance(source, Archive):
        raise ambiguous_file(list(source.files))
    return source


def open_file(data: bytes, reading: Reading, depth: int = 0) -> Source | Archive:
    """Open a file in any format that is read. Only an archive with several tables stays an archive."""
    if depth > _DEEPEST:
        raise unsupported("an archive packed inside several others", "Send the table itself.")
    kind = archives.detect(data)
    if kind == "text":
        return _open_text(recoded(data, reading), reading)
    if kind in _READERS:
        return _reader(kind)(data, reading)
    if kind == "xls":
        return _choose_sheet(workbook.sheets(data, reading), reading)
    if kind == "tar":
        return _choose_file(archives.tar_files(data, reading), reading, depth + 1)
    if kind != "zip":
        return open_file(archives.decompress(data, kind, reading), reading, depth + 1)
    archive = archives.open_zip(data, reading)
    if workbook.is_workbook(archive):
        workbook.check_extent(archive, reading)
        return _choose_sheet(workbook.sheets(data, reading), reading)

    def load(name: str) -> bytes:
        with damaged("zip archive"):
            return archive.read(name)

    files: dict[str, Callable[[], bytes]] = {
        name: partial(load, name) for name in archives.file_names(archive)
    }
    if files and all(name.endswith(".npy") for name in files):
        return _reader("npz")(files, reading)
    return _choose_file(files, reading, depth + 1)


def empty_file() -> Error:
    """Make the error for a file with nothing in it."""
    return InputError("empty_file", "The file is empty. Export the table again and send it.")


def ambiguous_file(names: list[str], remedy: str = "or join the files into one table") -> Error:
    """Make the error for an archive whose files do not form one panel."""
    return InputError(
        "ambiguous_file", f"The archive holds {listing(names)}. Name the file to read with `sheet`, {remedy}."
    )


def in_file(name: str, error: Error) -> Error:
    """Make an error say which of an archive's files it is about."""
    return type(error)(error.code, f"In {quote(name)}: {error.detail}")


def _reader(kind: str) -> Callable[[Any, Reading], Grid]:
    module, function = _READERS[kind].split(".")
    return getattr(import_module(f"{__package__}.{module}"), function)


def _open_text(text: bytes, reading: Reading) -> Source:
    is_table = not text[:1000].removeprefix(BOM_UTF8).lstrip().startswith((b"[", b"{"))
    if len(text) > _LARGE and is_table and (grid := split_large_text(text, reading)):
        return grid
    text = with_plain_ends(text)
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


def _is_read_me(name: str) -> bool:
    return bool(re.search(r"(?i)(^|/)(read[-_ ]?me|licen[cs]e|changelog)[^/]*$|\.(md|rst|py|do|log)$", name))


def _holds_data(source: Source, fewest: int = 2) -> bool:
    """Tells a table of numbers from a cover sheet or a read-me."""
    if isinstance(source, dict):
        return "values" in source or any(
            isinstance(member, list | dict) and len(member) > 1 and re.search(r"\d\.\d", str(member)[:2000])
            for member in source.values()
        )
    numbers = (source.kinds == NUMBER).sum(axis=1)
    dated = (source.kinds == DATE).any(axis=1)
    rows = numbers + dated >= 2
    if columns_with_units(source):
        return True
    if not rows.any():
        return False
    if (rows & (dated | look_like_dates(source.numbers[:, 0]))).sum() >= fewest and dated.mean() > 0.5:
        return True  # A series may be mostly gaps.
    enough = rows.sum() >= 2 or (fewest == 1 and len(rows) == 2 and dated[1])
    return bool(enough and rows.sum() >= 0.2 * source.kinds.any(axis=1).sum())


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
        if _holds_data(passed[name]) and not _lists_contents(name, passed[name], names):
            break
    else:
        name = max(passed, key=lambda name: (np.sum(passed[name].kinds == NUMBER), passed[name].kinds.size))
    reading.note_choice("sheet", name, names)
    return passed[name]


def _lists_contents(name: str, sheet: Grid, names: list[str]) -> bool:
    """A list of the other sheets may have dates and counts too, but it is mostly words, or has new ones in each row."""
    n_rows, n_numbers = np.sum(sheet.kinds.any(axis=1)), np.sum(sheet.kinds == NUMBER)
    if n_rows > _LONGEST_CONTENTS:
        return False
    n_texts = sheet.written(np.flatnonzero(sheet.kinds == TEXT)).n_unique()
    names_each_row = n_texts > n_rows and n_numbers < 4 * n_rows
    if not names_each_row and 2 * n_numbers >= np.count_nonzero(sheet.kinds):
        return False
    mentions = Counter(sheet.written(np.flatnonzero(sheet.kinds >= DATE)))
    return bool(_CONTENTS.fullmatch(name)) or any(mentions[other] == 1 for other in names if other != name)


def _choose_file(files: dict[str, Callable[[], bytes]], reading: Reading, depth: int) -> Source | Archive:
    names, wanted = list(files), reading.options.sheet
    if not names:
        raise empty_file()
    parts = [name for name in names if not _is_read_me(name)]
    frames = _part_frames(parts, files, reading, depth) if wanted is None and are_parts(parts) else {}
    if frames and not are_named_by_folder(frames):
        return stack_parts(frames.items(), reading)
    if len(names) == 1 and (wanted is None or _HOLDS_SHEETS.search(names[0])):
        return open_file(files[names[0]](), reading, depth)
    if wanted is not None and "sheet" not in reading.used:
        reading.used.add("sheet")
        return open_file(files[names[pick("sheet", wanted, names)]](), reading, depth)
    trial = Reading(reading.options, reading.limits, unpacked_bytes=reading.unpacked_bytes)
    tables = (name for name, _, _ in Archive(files, depth).tables(trial))
    first, second = next(tables, None), next(tables, None)
    if first is None:
        raise ambiguous_file(names)
    if second is not None:
        return Archive(files, depth)
    for warning in trial.warnings:
        reading.warn(warning.code, warning.message)
    reading.note(f"Read {quote(first)}, the only table among the archive's {len(names)} files.")
    return open_file(files[first](), reading, depth)


def _part_frames(
    names: list[str], files: dict[str, Callable[[], bytes]], reading: Reading, depth: int
) -> dict[str, pl.DataFrame]:
    """The table in each part that has rows. There are none unless each has one plain row of names."""
    frames, n_rows = {}, 0
    for name in names:
        data = files[name]()
        try:
            if (kind := archives.detect(data)) in _FRAME_READERS:
                frames[name] = _FRAME_READERS[kind](data, reading)
            elif isinstance(source := open_source(data, reading, depth), Grid):
                table = find_table(source, reading)
                if len(table.header) != 1 or len(set(table.header[0])) < len(table.header[0]):
                    return {}
                frames[name] = pl.DataFrame({one: table.text(j) for j, one in enumerate(table.header[0])})
            else:
                return {}
        except Error as error:
            if error.code not in ("empty_file", "no_data"):
                raise in_file(name, error) from None
        else:
            n_rows += frames[name].height
            reading.check_table_size(n_rows, frames[name].width)
    return frames
