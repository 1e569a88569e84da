"""Splits text into a grid: finds the separator, and honours quotes and comments."""

import re
from collections import Counter

import numpy as np
import polars as pl

from sparse_apca.ingest.reading import Reading, count
from sparse_apca.ingest.structure.grid import Grid, Ints, build_grid, check_padding
from sparse_apca.ingest.values.spellings import MONTHS, POSSIBLE_DATE

SPACES = "  "
"""The separator of aligned columns: any run of white space."""

_QUOTED = r'"(?:[^"]|"")*"'
_VALUE = re.compile(r"\s*(?:[-+(]?[\d.,]*\d[\d/:-]*(?:[eE][-+]?\d+)?[%)]?|NA|nan|NaN|:)?\s*")
_DECIMAL_COMMA = re.compile(r"[-+]?\d+(?:,\d+)?(?:[eE][-+]?\d+)?%?|NA|NaN|nan")
_CHUNK = 2**26
_LONGEST_QUOTE = 200
_MONTH_OR_QUARTER = rf"(?:{'|'.join(MONTHS)}|q[1-4])\.? [0-9]{{4}}|[0-9]{{4}} q[1-4]"
_DAY_AND_TIME = "[0-9]{4}-[0-9]{2}-[0-9]{2} [0-9]{2}:[0-9:.+-]+"
_SPACED_PERIOD = rf"(?i)^\s*({_MONTH_OR_QUARTER}|{_DAY_AND_TIME})(\s)"
_MOST_HEADERS = 200


def split_text(data: bytes, reading: Reading) -> Grid:
    """Lay out delimited text as a grid."""
    n_lines = data.count(b"\n") + 1
    reading.check_table_size(n_lines, 1)
    declared = re.match(rb'"?sep=([!-~\t ])"?[,;\t]*\n', data, re.IGNORECASE)
    separator = declared[1].decode() if declared else _find_separator(_sample(data), reading)
    if separator != SPACES:
        reading.check_table_size(n_lines, data.count(separator.encode()) // n_lines)

    lines = _lines(data)
    numbers = np.arange(1, len(lines) + 1)
    if declared:
        lines, numbers = lines[1:], numbers[1:]
    quoted = b'"' in data
    if quoted:
        lines, numbers = _join_quoted_lines(lines, numbers, separator)
    # Blank lines, code fences and rules drawn under a header hold nothing.
    keep = ~lines.str.contains(r"^\s*$|^```|^[\s|+:]*[-=]{3,}[\s|+:=-]*$")
    lines, numbers = lines.filter(keep), numbers[keep.to_numpy()]
    if not len(lines):
        return build_grid(lines, numbers)
    if b"#" in data:
        lines, numbers = _without_comments(lines, numbers, reading)
    if separator == SPACES:
        reading.check_table_size(len(lines), int(lines.str.count_matches(r"\S+").sum()) // len(lines))
        lines = quote_spaced_labels(lines)
        quoted = bool(lines.str.contains('"', literal=True).any())

    fields = _fields(lines, separator, quoted)
    widths = fields.list.len().to_numpy().astype(np.int64)
    cells = fields.explode().str.strip_chars()
    del fields
    if quoted:
        cells = _unquote(cells)
    if re.search(r"(?i)\\time", lines[0][:200]):
        reading.note("Eurostat's flags after the values (such as 'p' for provisional) were ignored.")
        cells = cells.str.replace(r"^(-?[0-9.]+|:) [a-z@CN]{1,4}$", "$1")
    grid = build_grid(_pad(cells, widths, reading), numbers)
    grid.widths, grid.separator = widths, separator
    return grid


def _sample(data: bytes) -> list[str]:
    """Whole lines from the top and from further down, where no title can mislead."""
    lines: list[str] = []
    start = 0
    for offset, n_lines in [(0, 24), (len(data) // 3, 12), (2 * len(data) // 3, 12)]:
        if offset > start:
            start = data.find(b"\n", offset) + 1 or len(data)
        for _ in range(n_lines):
            end = data.find(b"\n", start) + 1 or len(data)
            lines.append(data[start : min(end, start + 2**21)].decode(errors="ignore").rstrip("\n"))
            start = end
    return [re.sub('"[^"]*"', "q", line) for line in lines if line.strip()]


def _find_separator(lines: list[str], reading: Reading) -> str:
    """The one that gives most lines the same length and most fields the look of a value."""
    short = [line.strip().lower() for line in lines if line.count(",") < 3 and len(line) < 100]
    if sum(POSSIBLE_DATE.match(line) is not None for line in short) > len(lines) / 2:
        return "\t"  # A single column of dates, whatever they contain.
    if lines and _is_column_of_decimals(lines, reading):
        return "\t"
    scores = {mark: _score(lines, mark) for mark in "\t;|,"}
    if all(line.count(";") == line.count("; ") for line in lines):
        scores[";"] *= 0.7  # Punctuation, as in a list of categories.
    # A space may be anything, so it needs a clear lead, and most lines free of the surer separators.
    marked = sum("\t" in line.strip() or ";" in line or "|" in line for line in lines)
    # Commas that cut the header and every line alike outweigh the spaces within labels.
    n_commas = {line.count(",") for line in lines}
    by_commas = len(n_commas) == 1 and 0 not in n_commas and len({len(line.split()) for line in lines}) > 1
    if not by_commas and 2 * marked < len(lines) < 2 * sum(" " in line.strip() for line in lines):
        scores[SPACES] = 0.8 * _score(lines, SPACES)
        # One space for each field, as pandas writes it, leaves a gap as two spaces in a row.
        if len({line.count(" ") for line in lines}) == 1 < len({len(line.split()) for line in lines}):
            scores[" "] = scores.pop(SPACES) + 0.1
    best = max(scores, key=scores.__getitem__)
    return best if scores[best] else ","


def _is_column_of_decimals(lines: list[str], reading: Reading) -> bool:
    """Whether lines such as 0,25 hold one number each, and not two."""
    named = "," not in lines[0]
    values = [line.strip() for line in lines[named:]]
    if not all(_DECIMAL_COMMA.fullmatch(line) for line in values):
        return False
    n_commas = sum("," in line for line in values)
    if not n_commas or reading.options.decimal is not None:
        return n_commas > 0 and reading.options.decimal == ","
    # Nobody writes the whole numbers 05 or -0.
    if named or any(re.search(r"^-0,|,0\d", line) for line in values):
        return True
    if n_commas == len(values):
        reading.note("Each line was read as two whole numbers. If it is one number, set `decimal` to ','.")
    return False


def _score(lines: list[str], separator: str) -> float:
    sizes = [len(line.split()) if separator == SPACES else line.count(separator) + 1 for line in lines]
    split = Counter(size for size in sizes if size > 1)
    if not split:
        return 0
    usual, n_usual = split.most_common(1)[0]
    typical = [line for line, size in zip(lines, sizes, strict=True) if size == usual][-8:]
    fields = [
        field for line in typical for field in line.split(None if separator == SPACES else separator, 12)[:12]
    ]
    values = sum(_VALUE.fullmatch(field[:40]) is not None for field in fields) / len(fields)
    # Lines of another length count for half: titles and trailing separators are common.
    return (n_usual + split.total()) / (2 * len(lines)) * (0.25 + values)


def _lines(data: bytes) -> pl.Series:
    parts, start = [], 0
    while start <= len(data):
        end = data.find(b"\n", start + _CHUNK)
        end = len(data) if end < 0 else end
        parts.append(pl.Series([data[start:end].decode()]).str.split("\n").explode())
        start = end + 1
    return pl.concat(parts)


def _escape(separator: str) -> str:
    return r"\s" if separator == SPACES else rf"\x{ord(separator):02x}"


def _join_quoted_lines(lines: pl.Series, numbers: Ints, separator: str) -> tuple[pl.Series, Ints]:
    """Puts a quoted field that holds line breaks back on one line."""
    odd = np.flatnonzero(lines.str.count_matches('"', literal=True).to_numpy() % 2)
    if len(odd) < 2:
        return lines, numbers
    mark = _escape(separator)
    opens = lines.gather(odd).str.contains(rf'(?:^|{mark}) *"(?:[^"]|"")*$').to_numpy()
    closes = lines.gather(odd).str.contains(rf'^(?:[^"]|"")*" *(?:{mark}|$)').to_numpy()
    keep = np.ones(len(lines), dtype=bool)
    joined = {}
    for first, last in zip(
        *(ends[opens[:-1] & closes[1:]].tolist() for ends in (odd[:-1], odd[1:])), strict=True
    ):
        if keep[first] and last - first < _LONGEST_QUOTE:
            joined[first] = " ".join(lines[first : last + 1])
            keep[first + 1 : last + 1] = False
    if joined:
        lines = lines.scatter(list(joined), list(joined.values()))
    return lines.filter(pl.Series(keep)), numbers[keep]


def _without_comments(lines: pl.Series, numbers: Ints, reading: Reading) -> tuple[pl.Series, Ints]:
    comments = lines.str.contains(r"^#(?: |#|$|[0-9]{4})").to_numpy(writable=True)
    if comments.all() or not comments.any():
        return lines, numbers
    first = int(comments.argmin())
    # numpy.savetxt writes its header as a comment.
    if first and not re.search("[a-df-z]", lines[first].lower().replace("nan", "")):
        lines = lines.scatter(first - 1, lines[first - 1].lstrip("# ") or "#")
    # Comments at the top stay: they are titles, and may declare the mark for a missing value.
    comments[:first] = False
    if comments.any():
        where = numbers[comments.argmax()]
        reading.note(f"Skipped {count(int(comments.sum()), 'comment line')}, the first at line {where}.")
    return lines.filter(pl.Series(~comments)), numbers[~comments]


def _fields(lines: pl.Series, separator: str, quoted: bool) -> pl.Series:
    if separator == SPACES:
        if not lines.str.contains(r"^ | $|  |\t").any():
            return _fields(lines, " ", quoted)
        return lines.str.extract_all(rf"{_QUOTED}|\S+")
    if not quoted:
        return lines.str.split(separator)
    # Only lines with a separator inside quotes need the slower pattern.
    mark = _escape(separator)
    plain = lines.str.contains(rf'^[^"]*(?:"[^"{mark}]*"[^"]*)*$')
    if plain.all():
        return lines.str.split(separator)
    padding = "" if separator == " " else " *"
    field = rf"{padding}{_QUOTED}{padding}{mark}|[^{mark}]*{mark}"
    careful = (lines.filter(~plain) + separator).str.extract_all(field)
    careful = careful.list.eval(pl.element().str.strip_suffix(separator))
    order = np.argsort(~plain.to_numpy(), kind="stable")
    return pl.concat([lines.filter(plain).str.split(separator), careful]).gather(np.argsort(order))


def _unquote(cells: pl.Series) -> pl.Series:
    positions = (cells.str.starts_with('"') & cells.str.ends_with('"')).arg_true()
    inner = cells.gather(positions).str.strip_prefix('"').str.strip_suffix('"')
    return cells.scatter(positions, inner.str.replace_all('""', '"', literal=True).str.strip_chars())


def _pad(cells: pl.Series, widths: Ints, reading: Reading) -> pl.Series:
    width = int(widths.max())
    check_padding(len(widths), width, len(cells), reading)
    if widths.min() == width:
        return cells
    present = (np.arange(width) < widths[:, None]).ravel()
    positions = np.cumsum(present, dtype=np.uint32)
    positions *= present
    return pl.concat([pl.Series(cells.name, [""]), cells]).gather(positions)


def quote_spaced_labels(lines: pl.Series) -> pl.Series:
    """The `lines`, with quotes around each period or name that holds a space."""
    return _quote_names(_quote_periods(lines))


def _n_fields(lines: pl.Series) -> Ints:
    return lines.str.count_matches(r'"[^"]*"|\S+').to_numpy().astype(np.int64)


def _quote_periods(lines: pl.Series) -> pl.Series:
    """R's write.zoo leaves Jan 2020, 2020 Q1 and times of day unquoted, under a single name."""
    if not re.match(_SPACED_PERIOD, lines[len(lines) // 2]):
        return lines
    first = lines.str.contains(_SPACED_PERIOD).arg_true()[0]
    if first and np.ptp(_n_fields(lines[first - 1 : first + 1])) == 0:
        return lines  # The header names both parts.
    return lines.str.replace(_SPACED_PERIOD, '"${1}"${2}')


def _quote_names(lines: pl.Series) -> pl.Series:
    """In aligned text, names such as 'Lo 30' lie two or more spaces apart."""
    if not lines.head(_MOST_HEADERS).str.contains(r"\S  +\S").any():
        return lines
    sizes = _n_fields(lines)
    usual = int(np.bincount(sizes).argmax())
    for i in np.flatnonzero(sizes > usual)[:_MOST_HEADERS].tolist():
        names = re.split(r"\s{2,}", lines[i].strip())
        wordy = re.search("[a-df-z]", lines[i].replace("nan", "").replace("NaN", ""))
        if wordy and len(names) > 1 and len(names) in (usual - 1, usual) and '"' not in lines[i]:
            lines = lines.scatter(i, "  ".join(f'"{name}"' for name in names))
    return lines
