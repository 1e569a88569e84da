"""What a caller may say about a file, and how much of one we accept."""

from dataclasses import dataclass
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field


class ReadOptions(BaseModel):
    """For where a guess is wrong or impossible. Most files need none."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    layout: Literal["wide", "long", "transposed"] | None = Field(
        default=None,
        description="`wide`: a row per period. `long`: a row per period and series. "
        "`transposed`: a row per series.",
        examples=["long"],
    )
    value: str | None = Field(
        default=None,
        description="Which value to take where each series has several: a column of a long table, "
        "a field of a stacked header, or an indicator of a transposed table.",
        examples=["Adj Close"],
    )
    series_column: str | None = Field(
        default=None,
        description="The column that names the series in a long or transposed table: "
        "its header, or its number from 1.",
        examples=["TICKER"],
    )
    period_column: str | None = Field(
        default=None,
        description="The column that holds the periods: its header, or its number from 1.",
        examples=["date"],
    )
    table: int | None = Field(
        default=None,
        description="Which of several stacked tables to read, from 1.",
        examples=[2],
    )
    sheet: str | None = Field(
        default=None,
        description="Which sheet of a workbook, or file of a zip archive, to read: "
        "its name, or its number from 1.",
        examples=["Returns"],
    )
    day_first: bool | None = Field(
        default=None,
        description="Whether 01/02/2024 is 1 February (true) or 2 January (false).",
        examples=[True],
    )
    decimal: Literal[".", ","] | None = Field(
        default=None,
        description="The decimal mark. The other one is then a thousands separator.",
        examples=[","],
    )
    encoding: str | None = Field(
        default=None,
        description="The character encoding of a text file, by any name that Python knows.",
        examples=["cp1251"],
    )


@dataclass(frozen=True)
class ReadLimits:
    """How large a file may be.

    Parameters
    ----------
    max_unpacked_bytes : the most bytes once archives and compression are undone.
    max_cells : the most periods times series.
    max_json_depth : the deepest nesting of JSON.
    """

    max_unpacked_bytes: int = 8 * 2**30
    max_cells: int = 250_000_000
    max_json_depth: int = 32


NO_OPTIONS = ReadOptions()
DEFAULT_LIMITS = ReadLimits()
