"""Timing, and the unit of time: one thin SVD of the same panel."""

import time
from statistics import median

import numpy as np

from sparse_apca.ingest.panels import read_panel


class Subject:
    def __init__(self, csv):
        self.csv, self.panel = csv, read_panel(csv)


def seconds(work):
    started = time.perf_counter()
    work()
    return time.perf_counter() - started


def svd(values):
    return np.linalg.svd(values, full_matrices=False)


def ratio(work, unit, repeats=7):
    """The ratio of median times, and the work's own. They take turns, so that both meet the same load."""
    pairs = [(seconds(work), seconds(unit)) for _ in range(repeats)]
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
