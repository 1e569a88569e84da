"""Panels for tests."""

import csv
from dataclasses import replace
from functools import cache

import numpy as np

from sparse_apca.core.simulation.designs import DESIGNS, simulate
from sparse_apca.ingest.panels import read_panel
from sparse_apca.panel.panel import Panel
from tests.shared import shared_file

STOCKS = "data/sp500_2004_2016.csv"


def sample(design="one-factor", seed=0, **changes):
    return simulate(replace(DESIGNS[design], **changes), np.random.default_rng(seed))


def labelled(values, first_day="2020-01-01"):
    index = np.busday_offset(first_day, np.arange(len(values))).astype(str).tolist()
    return Panel(
        index, [f"S{i:03}" for i in range(values.shape[1])], np.ascontiguousarray(values, dtype=float)
    )


def as_csv(panel):
    cells = [["" if np.isnan(x) else repr(x) for x in row] for row in panel.values.tolist()]
    rows = [["date", *panel.series], *([label, *row] for label, row in zip(panel.index, cells, strict=True))]
    return "".join(",".join(row) + "\n" for row in rows).encode()


def small_csv(seed=0):
    return as_csv(labelled(sample(seed=seed, n_periods=60, n_series=12).values))


@cache
def real_panel(name=STOCKS):
    return read_panel(shared_file(name).read_bytes())


def paper_event_signs():
    with shared_file("paper/events.csv").open() as file:
        return {row["date"]: row["sign"] for row in csv.DictReader(file)}
