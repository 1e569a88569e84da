"""Reading: its cost beside an SVD, and the peak memory of a process that reads a large CSV."""

import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

import sparse_apca
from benchmarks.measure import cpu_seconds, memory, ratio, show, svd
from sparse_apca.ingest.panels import read_panel

N_SERIES = 5000
_DISTINCT_ROWS = 50
STYLES = {
    "plain": {},
    "20% gaps, newest first, Windows line ends": {"gaps": 0.2, "order": -1, "line_end": b"\r\n"},
}


def costs(subject):
    """sparse_apca.read of the stock panel: median CPU time, in SVDs"""
    sources = {
        "a pandas frame": subject.frame,
        "a polars frame": pl.read_csv(subject.csv, try_parse_dates=True),
        "a CSV": subject.csv,
    }
    for what, data in sources.items():
        cost, took = ratio(
            partial(sparse_apca.read, data), partial(svd, subject.panel.values), clock=cpu_seconds
        )
        show(what, cost, "SVDs", aside=f"{took:.3f} s")


def peak_memory(subject, n_cells=100_000_000):
    """the peak while a CSV of 100 million cells is read, with the file's own bytes, in panels of doubles"""
    fresh = multiprocessing.get_context("spawn")
    for name, style in STYLES.items():
        with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, fresh) as process:
            write_csv(path := Path(folder, "panel.csv"), subject.panel.values, n_cells // N_SERIES, **style)
            peak, took = process.submit(_read, path, n_cells).result()
            aside = f"the file is {path.stat().st_size / (8 * n_cells):.2f}; {took:.1f} s of CPU"
        show(name, peak / (8 * n_cells), "panels", at_most=3, aside=aside)


def write_csv(path, values, n_periods, gaps=0.0, order=1, line_end=b"\n"):
    """A wide table whose cells are drawn from `values`, so that they have as many digits."""
    random = np.random.default_rng(0)
    cells = random.choice(values.ravel(), (_DISTINCT_ROWS, N_SERIES)).astype(str)
    cells[random.random(cells.shape) < gaps] = ""
    rows = [",".join(row).encode() + line_end for row in cells]
    days = np.busday_offset("1950-01-02", np.arange(n_periods)).astype(str)[::order]
    with path.open("wb") as file:
        file.write(",".join(["date", *(f"S{j}" for j in range(N_SERIES))]).encode() + line_end)
        file.writelines(f"{day},".encode() + rows[t % len(rows)] for t, day in enumerate(days))


def _read(path, n_cells):
    """The bytes that reading adds to the process at its peak, and its CPU time."""
    before, started = memory("VmRSS"), time.process_time()
    assert read_panel(path.read_bytes()).values.size == n_cells
    return memory("VmHWM") - before, time.process_time() - started
