"""Splits a large table of plain numbers a piece at a time, without keeping each cell's text.

The grid is the one that `split_text` gives. Anything unusual is left to that function.
"""

import re
from codecs import BOM_UTF8
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from itertools import pairwise, starmap
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from sparse_apca.ingest.formats.delimited import _find_separator, _sample
from sparse_apca.ingest.reading import Reading
from sparse_apca.ingest.structure.grid import EMPTY, NUMBER, Grid, Ints, build_grid, check_padding

Bytes = NDArray[np.uint8]

_PIECE = 2**22
_MOST_THREADS = 4
_NEWLINE = ord("\n")
_MOST_TEXT = 0.15
# Comments, code fences, rules and lines of white space.
_ODD_LINE = re.compile(rb"#|```|[\s|+:=\x80-\xff-]*\n")
_ODD_START = np.array([chr(byte) in "#`|+:=-" or not 32 < byte < 128 for byte in range(256)])


@dataclass(frozen=True, eq=False)
class _CellsInFile:
    """Stands in for a grid's column of text, and cuts a cell out of the file when it is asked for."""

    data: Bytes
    line_starts: Ints
    sizes: Bytes
    """Each cell's bytes, with the separator after it. It is 0 past the end of a short line."""

    def gather(self, positions: Ints) -> pl.Series:
        width = self.sizes.shape[1]
        parts = [pl.Series(dtype=pl.String)]
        for first in range(0, len(positions), 2**18):
            rows, columns = np.divmod(positions[first : first + 2**18], width)
            starts = self.line_starts[rows]
            for start in range(0, len(rows), step := max(2**22 // (int(columns.max()) + 1), 2**10)):
                some = slice(start, start + step)
                distinct, which = np.unique(rows[some], return_inverse=True)
                before = self.sizes[distinct, : columns[some].max() + 1]
                starts[some] += (before.cumsum(axis=1, dtype=np.uint32) - before)[which, columns[some]]
            parts.append(_unquoted(_cut(self.data, starts, np.maximum(self.sizes[rows, columns], 1))))
        return pl.concat(parts, rechunk=True)


def split_large_text(data: bytes, reading: Reading) -> Grid | None:
    """Lay out delimited text that is mostly plain numbers. Any other text gives None."""
    # The text keeps its byte order mark and Windows' line ends, since removing them would copy it.
    head = data[:_PIECE].removeprefix(BOM_UTF8)
    if re.search(rb'(?i)^"?sep=|\\time', head[:1000]) or b"\n" not in head or data.endswith(b"\x1a"):
        return None
    separator = _find_separator([line.strip("\r\ufeff") for line in _sample(data)], reading)
    if separator not in (",", ";", "\t", "|"):
        return None
    whole = np.frombuffer(data, dtype=np.uint8)
    starts, ends, widths = _measure_lines(whole, ord(separator), reading)
    starts[0] = len(BOM_UTF8) * data.startswith(BOM_UTF8)
    ends -= (ends > starts) & (whole[ends - 1] == ord("\r"))
    lines = np.flatnonzero(ends > starts)
    starts, ends, widths = starts[lines], ends[lines], widths[lines]
    odd = (data[starts[i] : min(ends[i], starts[i] + 200)] for i in np.flatnonzero(_ODD_START[whole[starts]]))
    if not len(lines) or any(_ODD_LINE.match(line + b"\n") for line in odd):
        return None
    shape = len(lines), int(widths.max())
    if shape[0] * shape[1] > 2 * widths.sum():
        return None
    check_padding(*shape, int(widths.sum()), reading)

    numbers, kinds, sizes = np.empty(shape), np.empty(shape, np.uint8), np.empty(shape, np.uint8)
    targets: list[NDArray[Any]] = [numbers, kinds, sizes]

    def lay_out(rows: slice) -> bool:
        text: bytes | memoryview = memoryview(data)[starts[rows][0] : ends[rows][-1]]
        if np.ptp(lines[rows]) >= len(lines[rows]):
            text = re.sub(rb"\n(?:\r?\n)+", b"\n", text)
        cells = _parse(text, separator.encode(), shape[1])
        if cells is None:
            return False
        for target, values, blank in zip(targets, cells, (np.nan, EMPTY, 0), strict=True):
            if len(values) == target[rows].size:
                target[rows] = values.reshape(-1, shape[1])
            else:
                target[rows] = blank
                target[rows][np.arange(shape[1]) < widths[rows, None]] = values
        return True

    edges = np.unique(np.r_[np.searchsorted(starts, np.arange(0, len(data), _PIECE)), len(lines)])
    if not _all_in_threads(lay_out, starmap(slice, pairwise(edges.tolist()))):
        return None
    return Grid(_CellsInFile(whole, starts, sizes), numbers, kinds, lines + 1, widths, separator)


def _all_in_threads(work: Callable[[slice], bool], pieces: Iterable[slice]) -> bool:
    """Whether the work succeeds on every piece. A piece is too small for polars to share among its own threads."""
    pool = ThreadPoolExecutor(min(pl.thread_pool_size(), _MOST_THREADS))
    try:
        return all(pool.map(work, pieces))
    finally:
        pool.shutdown(cancel_futures=True)


def _measure_lines(data: Bytes, separator: int, reading: Reading) -> tuple[Ints, Ints, Ints]:
    """Where each line starts and ends, and how many fields it has."""
    ends, marks_before, n_marks, n_lines = [], [], 0, 0
    for start in range(0, len(data), _PIECE):
        piece = data[start : start + _PIECE]
        breaks, marks = np.flatnonzero(piece == _NEWLINE), piece == separator
        ends.append(breaks + start)
        if len(breaks) < len(piece) // 1000:  # Long lines are quicker to count one by one.
            edges = pairwise([0, *breaks.tolist()])
            before = np.cumsum([np.count_nonzero(marks[a:b]) for a, b in edges], dtype=np.int64)
        else:
            before = np.searchsorted(np.flatnonzero(marks), breaks)
        marks_before.append(before + n_marks)
        n_marks, n_lines = n_marks + int(np.count_nonzero(marks)), n_lines + len(breaks)
        reading.check_table_size(n_lines, 1)
    last = np.concatenate([*ends, [len(data)]])
    widths = np.diff(np.concatenate([*marks_before, [n_marks]]), prepend=0) + 1
    return np.r_[0, last[:-1] + 1], last, widths


def _parse(text: bytes | memoryview, separator: bytes, width: int) -> list[NDArray[Any]] | None:
    """The number, kind and size of each cell. If the separator ends lines, any shape of table is one column."""
    # The header keeps polars from taking leading gaps for blank lines.
    headed = separator.join([b"x", text, b""])
    if b"\r" in headed and b"\r" in (headed := headed.replace(b"\r\n", separator)):
        return None
    headed = headed.replace(b"\n", separator)
    piece = np.frombuffer(headed, dtype=np.uint8, offset=2)
    ends = np.flatnonzero(piece == ord(separator))
    sizes = np.empty(len(ends), dtype=np.int32)
    sizes[0] = ends[0] + 1
    np.subtract(ends[1:], ends[:-1], out=sizes[1:], casting="unsafe")
    column = pl.read_csv(
        headed,
        schema={"x": pl.Float64},
        separator="\n",
        eol_char=separator.decode(),
        quote_char=None,
        ignore_errors=True,
    )["x"]
    if len(column) != len(sizes) or sizes.max() > 255:
        return None
    numbers = column.to_numpy(writable=True)
    is_filled = sizes > 1
    kinds = is_filled * np.uint8(NUMBER)  # EMPTY is 0.
    others = np.flatnonzero(~np.isfinite(numbers) & is_filled)
    if len(others):
        words = _cut(piece, ends[others] + 1 - sizes[others], sizes[others])
        # A quote that does not enclose its cell may hide a separator.
        if not words.str.contains(r'^(?:"[^"]*"|[^"]*)$').all():
            return None
        sorted_out = build_grid(_unquoted(words), np.arange(1))
        numbers[others], kinds[others] = sorted_out.numbers[0], sorted_out.kinds[0]
        # Every later step would ask for the text of a long table, or of numbers such as 1,5.
        if np.count_nonzero(kinds[others] >= NUMBER) > _MOST_TEXT * len(sizes) + 3 * width:
            return None
    return [numbers, kinds, sizes]


def _cut(data: Bytes, starts: Ints, sizes: NDArray[Any]) -> pl.Series:
    ends = np.cumsum(sizes, dtype=np.int64)
    letters = data.take(np.repeat(starts - ends + sizes, sizes) + np.arange(ends[-1]), mode="clip")
    letters[ends - 1] = _NEWLINE
    return pl.Series(letters[:-1].tobytes().decode().split("\n"), dtype=pl.String).str.strip_chars()


def _unquoted(cells: pl.Series) -> pl.Series:
    return cells.str.strip_chars('"').str.strip_chars()
