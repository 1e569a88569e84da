"""What every step shares while one file is read: the options, the limits and the notes."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field

import polars as pl

from sparse_apca.core.result import Notice
from sparse_apca.errors import Error, InputError, TooLargeError, UnsupportedFormatError
from sparse_apca.ingest.options import ReadLimits, ReadOptions

_APPLIES_TO = {
    "layout": "tables",
    "value": "tables that hold several values for each series and period",
    "series_column": "long and transposed tables",
    "period_column": "wide and long tables",
    "table": "text files and workbooks",
    "sheet": "workbooks, archives and files of several variables",
    "decimal": "numbers written as text",
    "encoding": "text files",
}

LONGEST_LABEL = 4096
"""The most characters in a period's label, or in the name of a series or a group."""
_MOST_PROSE = 2**27

# Headers and label columns are not cells of the panel, so a table may exceed the limit by this much.
_SPARE_ROWS, _SPARE_COLUMNS = 8, 4


@dataclass
class Reading:
    """The state of one file's reading."""

    options: ReadOptions
    limits: ReadLimits
    notes: list[str] = field(default_factory=list)
    """Every guess so far, and everything dropped."""
    used: set[str] = field(default_factory=set)
    """The names of the options that have had an effect."""
    unpacked_bytes: int = 0
    warnings: list[Notice] = field(default_factory=list)
    """The notes that every fit of the panel must repeat."""
    choice: str = ""
    """The note on which of several sheets or variables was read. A refusal repeats it."""
    series_heading: str = ""
    """The key of the word that heads the series' names."""
    day_first: bool | None = None
    has_unstated_gaps: bool = False
    counts_rows: bool = False
    """These three are as in `Panel`."""

    def warn(self, code: str, message: str) -> None:
        """Note `message`, and give it as a warning with `code` in every fit of the panel."""
        self.note(message)
        self.warnings.append(Notice(code, message))

    def note_choice(self, what: str, name: str, names: Sequence[str]) -> None:
        """Note which sheet or variable was read, if there were others."""
        if len(names) > 1:
            self.choice = f"Read {what} {quote(name)} of {listing(names)}. Set `sheet` for another."
            self.note(self.choice)

    def note(self, text: str) -> None:
        """Add `text` to the notes, unless it is there already."""
        if text not in self.notes:
            self.notes.append(text)

    def refuse_unused_options(self) -> None:
        """Refuse any option that was given and had no effect."""
        for name, files in _APPLIES_TO.items():
            if getattr(self.options, name) is not None and name not in self.used:
                raise bad_option(f"`{name}` does not apply to this file: it is for {files}. Leave it out.")
        if self.options.day_first is not None and "day_first" not in self.used:
            # Not refused: the same option also governs the events sent along with a panel.
            self.note("`day_first` changed nothing here: no period is spelled like 01/02/2024.")

    def count_unpacked(self, n_bytes: int) -> None:
        """Add `n_bytes` to what has been unpacked, and refuse the file if the total is over the limit."""
        self.unpacked_bytes += n_bytes
        self.check_unpacked(self.unpacked_bytes)

    def count_text(self, sizes: pl.Series) -> None:
        """Count cells of text by their sizes in bytes. A file may store a text once for any number of rows."""
        sizes = sizes.cast(pl.Int64)
        self.count_unpacked(int(sizes.sum()))
        if (n_bytes := int(sizes.filter(sizes > LONGEST_LABEL).sum())) > _MOST_PROSE:
            raise TooLargeError(
                "unpacked_too_large",
                f"The file unpacks to {n_bytes:,} bytes of texts that are too long to be labels. Drop their column.",
            )

    def check_unpacked(self, n_bytes: int) -> None:
        """Refuse the file if `n_bytes` is over the limit on unpacked bytes."""
        if n_bytes > self.limits.max_unpacked_bytes:
            raise TooLargeError(
                "unpacked_too_large",
                f"The file unpacks to more than {self.limits.max_unpacked_bytes:,} bytes. "
                "Send less data, or raise SPARSE_APCA_MAX_UNPACKED_BYTES.",
            )

    def check_panel_size(self, n_periods: int, n_series: int) -> None:
        """Refuse a panel of `n_periods` by `n_series` if it is over the limit on cells."""
        if n_periods * n_series > self.limits.max_cells:
            raise self.too_many_cells(f"{n_periods:,} periods by {n_series:,} series")

    def check_table_size(self, n_rows: int, n_columns: int) -> None:
        """Refuse a table of `n_rows` by `n_columns` if its panel must be over the limit on cells."""
        if max(n_rows - _SPARE_ROWS, 1) * max(n_columns - _SPARE_COLUMNS, 1) > self.limits.max_cells:
            raise self.too_many_cells(f"{n_rows:,} rows by {n_columns:,} columns")

    def too_many_cells(self, size: str) -> Error:
        """Make the error for a file over the limit on cells. `size` says what it holds."""
        return TooLargeError(
            "too_many_cells",
            f"The file holds {size}, over the limit of {self.limits.max_cells:,} cells. "
            "Send fewer periods or series, or raise SPARSE_APCA_MAX_CELLS.",
        )


def bad_option(detail: str) -> Error:
    """Make the error for an option that does not fit the file. `detail` is its message."""
    return InputError("invalid_option", detail)


def unsupported(what: str, remedy: str = "Export the table as CSV, xlsx or Parquet.") -> Error:
    """Make the error for a format that is not read."""
    return UnsupportedFormatError("unsupported_format", f"This is {what}, which cannot be read. {remedy}")


def needs_extra(what: str) -> Error:
    """Make the error for `what` kind of file, whose library is not installed."""
    return UnsupportedFormatError(
        "unsupported_format",
        f'This is {what}, and reading one needs the extra `formats`. Run `pip install ".[formats]"` in '
        "sparse-apca's folder, where the file is read, or export the table as CSV.",
    )


@contextmanager
def damaged(what: str) -> Iterator[None]:
    """Report any failure of a library's decoder, even a Rust panic, as a damaged file of `what` kind."""
    try:
        yield
    except (Error, MemoryError):
        raise
    except NotImplementedError as error:
        raise unsupported(f"a kind of {what} ({shorten(str(error), 120)})") from None
    except BaseException as error:
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            "damaged_file",
            f"The {what} is damaged or cut short ({shorten(str(error), 120)}). Export and send it again.",
        ) from None


@contextmanager
def only_problems() -> Iterator[None]:
    """Report any failure of polars as a file that cannot be read, and a lack of memory as a file too large."""
    try:
        yield
    except MemoryError:
        raise TooLargeError(
            "unpacked_too_large",
            "There is not enough memory to read the file. Send less data, or allow more memory.",
        ) from None
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        raise InputError(
            "unreadable_file",
            f"The file cannot be read as a table ({shorten(str(error), 120)}). Export it as plain CSV.",
        ) from None


def shorten(text: str, length: int = 60) -> str:
    """Put `text` on one line of at most `length` characters."""
    text = " ".join(text[: 4 * length].split())
    return text if len(text) <= length else text[: length - 1] + "…"


def quote(text: str) -> str:
    """Shorten `text` and put it in quotes, for a message."""
    return f"'{shorten(text)}'"


def listing(names: Sequence[str], most: int = 8) -> str:
    """Quote the first `most` of the `names`, and count the rest."""
    shown = ", ".join(quote(name) for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"


def count(n: int, noun: str) -> str:
    """Write the number `n` with its `noun`, in the plural where needed."""
    return f"{n:,} {noun}" if n == 1 or noun.endswith("series") else f"{n:,} {noun}s"


def sentence(text: str) -> str:
    """Start `text` with a capital letter."""
    return text[:1].upper() + text[1:]


def pick(option: str, wanted: str, names: Sequence[str]) -> int:
    """Find the position that an option means."""
    wanted = wanted.strip()
    if wanted in names:
        return names.index(wanted)
    folded = [name.strip().casefold() for name in names]
    if wanted.casefold() in folded:
        return folded.index(wanted.casefold())
    if wanted.isdecimal() and len(wanted) < 10 and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise bad_option(
        f"`{option}` is {quote(wanted)}, but the file has {listing(names, 20)}. "
        "Give one of these, or its number from 1."
    )
