"""What a caller may say about a file, and how much of one we accept."""

from dataclasses import dataclass
from typing import Literal

from pydantic import BaseModel, ConfigDict

from sparse_apca.schema.options import Shown, option


class ReadOptions(BaseModel):
    """For where a guess is wrong or impossible. Most files need none."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    layout: Literal["wide", "long", "transposed"] | None = option(
        "`wide`: a row per period. `long`: a row per period and series. `transposed`: a row per series.",
        "long",
        Shown(
            "Layout",
            words={
                "wide": "A row per period",
                "long": "A row per period and series",
                "transposed": "A row per series",
            },
        ),
    )
    value: str | None = option(
        "Which value to take where each series has several: a column of a long table, "
        "a field of a stacked header, or an indicator of a transposed table.",
        "Adj Close",
        Shown("Value to take", "Such as Adj Close"),
    )
    series_column: str | None = option(
        "The column that names the series in a long or transposed table: its header, or its number from 1.",
        "TICKER",
        Shown("Column of names", "Name or number"),
    )
    period_column: str | None = option(
        "The column that holds the periods: its header, or its number from 1.",
        "date",
        Shown("Column of periods", "Name or number"),
    )
    table: int | None = option(
        "Which of several stacked tables to read, from 1.",
        2,
        Shown("Table", "Number"),
    )
    sheet: str | None = option(
        "Which sheet of a workbook, or file of a zip archive, to read: its name, or its number from 1.",
        "Returns",
        Shown("Sheet, or file in a zip", "Name or number"),
    )
    day_first: bool | None = option(
        "Whether 01/02/2024 is 1 February (true) or 2 January (false).",
        True,
        Shown("01/02/2024 means", words={"true": "1 February", "false": "2 January"}),
    )
    decimal: Literal[".", ","] | None = option(
        "The decimal mark. The other one is then a thousands separator.",
        ",",
        Shown("Decimal mark", words={".": "Point", ",": "Comma"}),
    )
    encoding: str | None = option(
        "The character encoding of a text file, by any name that Python knows.",
        "cp1251",
        Shown("Encoding", "Such as cp1251"),
    )


@dataclass(frozen=True)
class ReadLimits:
    """How large a file may be."""

    max_unpacked_bytes: int = 8 * 2**30
    max_cells: int = 250_000_000
    """Periods times series."""
    max_json_depth: int = 32
    keep_blanks: bool = False
    """Whether periods and series with no value stay, as a monitor's correction needs them."""


NO_OPTIONS = ReadOptions()
DEFAULT_LIMITS = ReadLimits()
