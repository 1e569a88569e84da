"""Timing, and the unit of time: one thin SVD of the same panel."""

import io
import re
import time
import warnings
from functools import cached_property
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

from sparse_apca.ingest.panels import read_panel


class Subject:
    def __init__(self, csv):
        self.csv, self.panel = csv, read_panel(csv)

    @cached_property
    def frame(self):
        """The panel as most users hold it."""
        return pd.read_csv(io.BytesIO(self.csv), index_col=0, parse_dates=True)


def quietly(call, *arguments, **options):
    with warnings.catch_warnings(action="ignore"):
        return call(*arguments, **options)


def seconds(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def cpu_seconds(work):
    """For work in this process. Unlike the time on the clock, it leaves out the wait for a busy machine."""
    started = time.process_time()
    work()
    return time.process_time() - started


def memory(field):
    """Bytes of this process, as Linux counts them: VmRSS now, or VmHWM at the peak. NaN on another system."""
    status = Path("/proc/self/status")
    return 1024 * int(re.search(rf"{field}:\s+(\d+)", status.read_text())[1]) if status.exists() else np.nan


def with_gaps(values):
    """A copy with a random 20% of the cells missing."""
    return np.where(np.random.default_rng(0).random(values.shape) < 0.2, np.nan, values)


def svd(values):
    return np.linalg.svd(values, full_matrices=False)


def ratio(work, unit, repeats=7, clock=seconds):
    """The ratio of median times, and the work's own. They take turns, so that both meet the same load."""
    pairs = [(clock(work), clock(unit)) for _ in range(repeats)]
    ours, theirs = map(median, zip(*pairs, strict=True))
    return ours / theirs, ours


def show(what, value, unit, *, at_most=None, at_least=None, aside=""):
    verdict = ""
    if at_most is not None or at_least is not None:
        is_met = value <= at_most if at_least is None else value >= at_least
        verdict = (
            f"{'met' if is_met else 'MISSED'} ({f'≤ {at_most}' if at_least is None else f'≥ {at_least}'})"
        )
    print(f"  {what:<58} {value:>9.3g} {unit:<7} {verdict:<16} {aside}".rstrip(), flush=True)
