"""From a file's bytes, or from a data frame, to a panel."""

from dataclasses import replace

import polars as pl

from sparse_apca.errors import InputError
from sparse_apca.ingest.formats.data_frames import grid_from_series
from sparse_apca.ingest.formats.json_panel import read_json_panel
from sparse_apca.ingest.formats.json_tables import grid_from_frame
from sparse_apca.ingest.formats.opening import Archive, Source, open_file
from sparse_apca.ingest.layouts.detection import read_table
from sparse_apca.ingest.options import DEFAULT_LIMITS, NO_OPTIONS, ReadLimits, ReadOptions
from sparse_apca.ingest.reading import Reading, only_problems
from sparse_apca.ingest.several_files import join_files
from sparse_apca.ingest.structure.locate import find_table
from sparse_apca.panel.panel import Panel


def read_panel(data: bytes, options: ReadOptions = NO_OPTIONS, limits: ReadLimits = DEFAULT_LIMITS) -> Panel:
    """Read a panel in any supported format and layout, or raise an `InputError` that names the remedy."""
    reading = Reading(options, limits)
    with only_problems():
        source = open_file(data, reading)
        try:
            panel = join_files(source, reading) if isinstance(source, Archive) else _read(source, reading)
        except InputError as error:
            raise type(error)(error.code, f"{error.detail} {reading.choice}".strip()) from None
    return replace(panel, warnings=[*reading.warnings, *panel.warnings])


def read_frame(
    frame: pl.DataFrame, options: ReadOptions = NO_OPTIONS, limits: ReadLimits = DEFAULT_LIMITS
) -> Panel:
    """Read a polars frame as a panel, exactly as if it had been sent as a Parquet file."""
    reading = Reading(options, limits)
    with only_problems():
        return _read(grid_from_series(frame.get_columns(), reading), reading)


def _read(source: Source, reading: Reading) -> Panel:
    if isinstance(source, dict):
        source = grid_from_frame(source, reading) or source
    if isinstance(source, dict):
        return read_json_panel(source, reading)
    return read_table(find_table(source, reading), reading)
