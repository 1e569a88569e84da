"""From a file's bytes to a panel."""

from service.ingest.json_frames import grid_from_frame
from service.ingest.json_panel import read_json_panel
from service.ingest.layout import read_table
from service.ingest.locate import find_table
from service.ingest.options import DEFAULT_LIMITS, NO_OPTIONS, ReadLimits, ReadOptions
from service.ingest.reading import Reading, only_problems
from service.ingest.sources import open_source
from worker.panel import Panel


def read_panel(data: bytes, options: ReadOptions = NO_OPTIONS, limits: ReadLimits = DEFAULT_LIMITS) -> Panel:
    """Reads a panel in any supported format and layout, or raises `ProblemError`."""
    reading = Reading(options, limits)
    with only_problems():
        source = open_source(data, reading)
        if isinstance(source, dict):
            frame = grid_from_frame(source, reading)
            if frame is None:
                return read_json_panel(source, reading)
            source = frame
        return read_table(find_table(source, reading), reading)
