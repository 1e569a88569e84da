"""From a file's bytes to a panel."""

import numpy as np
import polars as pl

from service.ingest.json_body import load_json
from service.ingest.options import DEFAULT_LIMITS, NO_OPTIONS, ReadLimits, ReadOptions
from worker.panel import Panel
from worker.problems import ProblemError


def read_panel(data: bytes, options: ReadOptions = NO_OPTIONS, limits: ReadLimits = DEFAULT_LIMITS) -> Panel:
    if not data.strip():
        raise ProblemError("empty_file", "The file is empty. Send a table of periods and series.")
    try:
        if data.lstrip().startswith(b"{"):
            body = load_json(data, limits)
            values = np.array(body["values"], dtype=np.float64)
            index = body.get("index") or [str(row + 1) for row in range(values.shape[0])]
            series = body.get("series") or [f"series_{column + 1}" for column in range(values.shape[1])]
            return Panel(index, series, values)
        frame = pl.read_csv(data, infer_schema=False)
        values = frame[:, 1:].cast(pl.Float64).to_numpy(order="c")
        return Panel(frame[:, 0].to_list(), frame.columns[1:], values)
    except (pl.exceptions.PolarsError, ValueError, KeyError, IndexError) as error:
        raise ProblemError("unreadable_file", f"The file cannot be read: {error}") from None
