"""Stata, SAS and SPSS files, read by ReadStat."""

import io
import re
import struct
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np
import polars as pl
import pyreadstat

from sparse_apca.ingest.formats.child_process import rehearse_in_child
from sparse_apca.ingest.formats.counted_time import (
    SECONDS_A_DAY,
    SPSS_EPOCH,
    STATA_AND_SAS_EPOCH,
    from_counts,
    from_seconds,
)
from sparse_apca.ingest.formats.data_frames import grid_from_series
from sparse_apca.ingest.reading import Reading, damaged, quote
from sparse_apca.ingest.structure.grid import Floats, Grid
from sparse_apca.ingest.structure.vocabulary import DATE_WORDS, PERIOD_WORDS, SERIES_RANKS, VALUE_RANKS, key
from sparse_apca.ingest.values.respelling import respell

_Clock = Callable[[Floats, str], pl.Series | None]

_REHEARSAL = """
import pyreadstat
_, about = pyreadstat.{function}(file, metadataonly=True, output_format="dict")
file.seek(0)
most = {most_cells} // about.number_columns + 1
if (about.number_rows or 0) <= most:
    with contextlib.suppress(MemoryError):
        pyreadstat.{function}(file, row_limit=most, output_format="dict", disable_datetime_conversion=True)
"""
# SAS's own formats, in full: a user's, such as YEARFMT, may begin like one.
_SAS_TIMES = (
    r"DATETIME|DATEAMPM|DT(DATE|MONYY|WKDATX|YEAR|YYQC|WEEKV)|MDYAMPM|NLDATM[A-Z]{0,4}|EURDFDT"
    r"|(E|B|IS)8601(D[NTXZ]|LX)"
)
_SAS_DAYS = (
    r"DATE|DAY|DOWNAME|(DDMMYY|MMDDYY|YYMMDD|YYMM|MMYY|YYQR?)[BCDNPS]?|YYQZ|YYMON|MONYY|MONTH|MONNAME|QTRR?|YEAR"
    r"|WEEK(DAT[EX]|DAY)|(YY)?WEEK[UVW]|WORDDAT[EX]|JULDAY|JULIAN|PDJUL[GI]|MINGUO|NENGO|HE?B?DATE|NLDATE[A-Z]{0,4}"
    r"|[A-Z]{3}DF(DD|DE|DN|DWN|MN|MY|WDX|WKX)|(E|B|IS)8601DA"
)
_SAS_TIMES_OF_DAY = r"TIME|TIMEAMPM|TOD|HHMM|NLTIM(E|AP)|(E|B|IS)8601TM"
# The bytes of each of Stata's types that is not a fixed text. The first refers to a long text.
_STATA_WIDTHS = {32768: 8, 65526: 8, 65527: 4, 65528: 4, 65529: 2, 65530: 1}
# The months before whose first day a leap second was added. Stata's %tC counts them.
_LEAP_MONTHS = (
    "1972-07 1973-01 1974-01 1975-01 1976-01 1977-01 1978-01 1979-01 1980-01 1981-07 1982-07 1983-07 1985-07 "
    "1988-01 1990-01 1991-01 1992-07 1993-07 1994-07 1996-01 1997-07 1999-01 2006-01 2009-01 2012-07 2015-07 "
    "2017-01"
)


def read_stata(data: bytes, reading: Reading) -> Grid:
    """Read a Stata dta file."""
    if data.startswith(b"<stata_dta>") and b"<strls>GSO" in data:
        with damaged("Stata file"):
            _count_long_texts(data, replace(reading))
    return _read("read_dta", "Stata file", _stata_clock, data, reading)


def _count_long_texts(data: bytes, reading: Reading) -> None:
    """A text of type strL is stored once, but ReadStat copies it for each row that refers to it."""
    release, order = int(data[28:31]), "<" if data[52:55] == b"LSF" else ">"
    # The map gives where each section starts, with its tag.
    starts = struct.unpack_from(order + "14Q", data, data.index(b"<map>") + len("<map>"))
    kinds = np.frombuffer(
        data[starts[2] + len("<variable_types>") : starts[3] - len("</variable_types>")], order + "u2"
    )
    ends = np.cumsum([_STATA_WIDTHS.get(kind, kind) for kind in kinds.tolist()])
    rows = np.frombuffer(data[starts[9] + len("<data>") : starts[10] - len("</data>")], np.uint8).reshape(
        -1, ends[-1]
    )
    # A reference is a variable's number and a row's, in eight bytes that each release divides differently.
    n_bytes, head = (
        {117: 4, 118: 2}.get(release, 3),
        struct.Struct(order + ("IIBI" if release == 117 else "IQBI")),
    )
    endian: Literal["little", "big"] = "little" if order == "<" else "big"
    sizes, at = {}, starts[10] + len("<strls>")
    while data.startswith(b"GSO", at):
        variable, row, _, size = head.unpack_from(data, at + len("GSO"))
        sizes[variable.to_bytes(n_bytes, endian) + row.to_bytes(8 - n_bytes, endian)] = size
        at += len("GSO") + head.size + size
    references = (row.tobytes() for end in ends[kinds == 32768] for row in rows[:, end - 8 : end])
    reading.count_text(pl.Series([sizes.get(reference, 0) for reference in references], dtype=pl.Int64))


def read_sas_transport(data: bytes, reading: Reading) -> Grid:
    """Read a SAS transport (xpt) file."""
    with damaged("SAS file"):
        # The format states no number of rows, so only its padding shows that it is whole.
        if len(data) % 80:
            raise ValueError("its last record is incomplete")
    if second := list(re.finditer(rb"HEADER RECORD\*{7}MEMB", data))[1:2]:
        reading.note("The SAS file holds several data sets. The first was read.")
        data = data[: second[0].start()]
    return _read("read_xport", "SAS file", _sas_clock, data, reading)


def _read(function: str, what: str, clock: _Clock, data: bytes, reading: Reading) -> Grid:
    # Columns of labels are not cells of the panel, so the table may be somewhat larger than the limit.
    most_cells = 5 * reading.limits.max_cells + 1000
    rehearse_in_child(_REHEARSAL.format(function=function, most_cells=most_cells), data, what, len(data))
    options: dict[str, Any] = {"output_format": "dict", "disable_datetime_conversion": True}
    if function != "read_por" and reading.options.encoding is not None:
        reading.used.add("encoding")
        options["encoding"] = reading.options.encoding
    with damaged(what):
        _, about = getattr(pyreadstat, function)(io.BytesIO(data), metadataonly=True, **options)
        row_size = sum(max(width, 8) for width in about.variable_storage_width.values())

        def check(n_rows: int) -> None:
            reading.check_unpacked(n_rows * row_size)
            reading.check_table_size(n_rows, about.number_columns)

        check(about.number_rows or 0)
        # Some files do not state their rows. Reading then stops just past the limit.
        most = min(most_cells // about.number_columns, reading.limits.max_unpacked_bytes // row_size) + 1
        cells, about = getattr(pyreadstat, function)(
            io.BytesIO(data), row_limit=min(most, 2**31 - 1), **options
        )
        check(about.number_rows)
        columns, timed = [], []
        for name in list(cells):
            is_text = about.readstat_variable_types[name] == "string"
            column = pl.Series(
                name, cells.pop(name), dtype=pl.String if is_text else pl.Float64, strict=False
            )
            shown_as = about.original_variable_types.get(name) or ""
            times = None if is_text else clock(column.to_numpy(), shown_as)
            if times is None and not is_text and clock is not _spss_clock:
                times = _unformatted_days(column, shown_as, reading)
            columns.append(column if times is None else times.alias(name))
            if times is not None or key(name) in PERIOD_WORDS:
                timed.append(columns[-1])
        is_long = len(timed) > 0 and pl.DataFrame(timed).is_duplicated().any()
        labels = about.variable_value_labels
        return grid_from_series([_labelled(one, labels.get(one.name), is_long) for one in columns], reading)


def _labelled(column: pl.Series, labels: dict[Any, str] | None, is_long: bool) -> pl.Series:
    """Codes that stand for series give way to their labels. A series of ratings keeps its numbers."""
    if not labels or column.dtype != pl.Float64 or key(column.name) in VALUE_RANKS:
        return column
    codes = column.drop_nulls().drop_nans().unique().to_list()
    names = [labels.get(code, f"{code:.15g}") for code in codes]
    mostly_labelled = 2 * sum(code in labels for code in codes) > len(codes)
    if mostly_labelled and len(set(names)) == len(names) and (is_long or key(column.name) in SERIES_RANKS):
        return column.replace_strict(codes, names, default=None, return_dtype=pl.String)
    return column


def _unformatted_days(column: pl.Series, shown_as: str, reading: Reading) -> pl.Series | None:
    """Smaller numbers may be years or a plain count, and larger ones Excel's days."""
    days = column.to_numpy()
    if key(column.name) not in DATE_WORDS - {"time", "data"} or shown_as.startswith(("%tb", "%tg")):
        return None
    if not len(days) or not ((days > 3_000) & (days < 30_000) & (days == np.round(days))).all():
        return None
    labels = column.cast(pl.Int64).cast(pl.String).unique(maintain_order=True)
    if not respell(labels, key(column.name), Reading(reading.options, reading.limits)).equals(labels):
        return None  # 19901 to 19904 and then 19911 are quarters, here as in any other file.
    reading.note(f"Column {quote(column.name)} has no date format, and was read as days since 1960.")
    return from_seconds(days * SECONDS_A_DAY, STATA_AND_SAS_EPOCH)


def _stata_clock(numbers: Floats, shown_as: str) -> pl.Series | None:
    match = re.match(r"%-?(?:t([cCdwmqhy])|d)", shown_as)
    if match is None:
        return None
    unit = match[1] or "d"
    if unit == "d":
        return from_seconds(np.floor(numbers) * SECONDS_A_DAY, STATA_AND_SAS_EPOCH)
    if unit in "cC":
        leaps = (np.array(_LEAP_MONTHS.split(), "datetime64[s]") - np.datetime64("1960")).astype(np.int64)
        passed = np.searchsorted(leaps + np.arange(len(leaps)), numbers / 1000, side="right")
        return from_seconds(numbers / 1000 - passed * (unit == "C"), STATA_AND_SAS_EPOCH)
    if unit == "w":
        # Stata's year has 52 weeks, the first of which starts on 1 January.
        new_year = (from_counts(numbers / 52, 1, 1960) + "-01-01").str.to_date("%Y-%m-%d")
        return from_seconds((new_year.to_physical().to_numpy() + 7 * np.floor(numbers % 52)) * SECONDS_A_DAY)
    return from_counts(numbers, {"m": 12, "q": 4, "h": 2, "y": 1}[unit], 0 if unit == "y" else 1960)


def _sas_clock(numbers: Floats, shown_as: str) -> pl.Series | None:
    name = shown_as.upper().rstrip("0123456789.")
    if re.fullmatch(_SAS_TIMES, name):
        return from_seconds(numbers, STATA_AND_SAS_EPOCH)
    if re.fullmatch(_SAS_DAYS, name):
        return from_seconds(np.floor(numbers) * SECONDS_A_DAY, STATA_AND_SAS_EPOCH)
    return _time_of_day(numbers) if re.fullmatch(_SAS_TIMES_OF_DAY, name) else None


def _spss_clock(numbers: Floats, shown_as: str) -> pl.Series | None:
    if shown_as.startswith(("MOYR", "QYR")):
        return from_seconds(numbers, SPSS_EPOCH).dt.to_string("%Y-%m" if shown_as[0] == "M" else "%Y-Q%q")
    if re.match(r"[AEJS]?DATE|WKYR|YMDHMS", shown_as):
        return from_seconds(numbers, SPSS_EPOCH)
    return _time_of_day(numbers) if shown_as.startswith("TIME") else None


def _time_of_day(seconds: Floats) -> pl.Series:
    return from_seconds(seconds).cast(pl.Datetime("ms")).dt.to_string("%H:%M:%S%.f")


read_sas = partial(_read, "read_sas7bdat", "SAS file", _sas_clock)
read_spss = partial(_read, "read_sav", "SPSS file", _spss_clock)
read_spss_portable = partial(_read, "read_por", "SPSS file", _spss_clock)
