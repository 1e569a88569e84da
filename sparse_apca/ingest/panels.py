"""From a file's bytes to a panel."""

from sparse_apca.ingest.formats.json_frames import grid_from_frame
from sparse_apca.ingest.formats.json_panel import read_json_panel
from sparse_apca.ingest.formats.sources import open_source
from sparse_apca.ingest.layouts.detection import read_table
from sparse_apca.ingest.options import DEFAULT_LIMITS, NO_OPTIONS, ReadLimits, ReadOptions
from sparse_apca.ingest.reading import Reading, only_problems
from sparse_apca.ingest.structure.locate import find_table
from sparse_apca.panel.panel import Panel


def read_panel(data: bytes, options: ReadOptions = NO_OPTIONS, limits: ReadLimits = DEFAULT_LIMITS) -> Panel:
    """Reads a panel in any supported format and layout, or raises `Error`."""
    reading = Reading(options, limits)
    with only_problems():
        source = open_source(data, reading)
        if isinstance(source, dict):
            frame = grid_from_frame(source, reading)
            if frame is None:
                return read_json_panel(source, reading)
            source = frame
        return read_table(find_table(source, reading), reading)
