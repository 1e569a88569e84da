"""Runs Monte Carlo experiments on all cores."""

import multiprocessing
import signal
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from sparse_apca.core.numerics import lazy_scipy
from sparse_apca.core.numerics.arrays import Floats
from sparse_apca.core.simulation.designs import Design, Sample, simulate
from sparse_apca.core.simulation.trials import Measures

CHUNK = 10


class Experiment(NamedTuple):
    """A `trial` that measures each panel drawn from a `design`."""

    trial: Callable[[Sample], Measures]
    design: Design
    weight: int = 1
    """A multiple of the number of replications asked for."""


Outcomes = dict[Experiment, dict[str, Floats]]
"""Each measure, per replication."""


def run(
    experiments: Iterable[Experiment],
    replications: int,
    seed: int,
    jobs: int,
    report: Callable[[float], None],
) -> Outcomes:
    """Run each experiment once, however often it is listed.

    Parameters
    ----------
    experiments : What to run.
    replications : How many panels to draw for each, before its weight.
    seed : The seed of all draws.
    jobs : The most processes to use.
    report : It is called with the share of the work that is done.
    """
    chunks = []
    for experiment in dict.fromkeys(experiments):
        numbers = range(replications * experiment.weight)
        chunks += [(experiment, numbers[start : start + CHUNK], seed) for start in numbers[::CHUNK]]
    found: defaultdict[Experiment, list[Measures]] = defaultdict(list)
    with multiprocessing.get_context("spawn").Pool(min(jobs, len(chunks)), _initialise) as pool:
        for done, (chunk, measures) in enumerate(zip(chunks, pool.imap(_run_chunk, chunks), strict=True), 1):
            found[chunk[0]] += measures
            report(done / len(chunks))
    return {
        key: {name: np.array([row[name] for row in rows]) for name in rows[0]} for key, rows in found.items()
    }


def _initialise() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    lazy_scipy.load()
    threadpool_limits(1)


def _run_chunk(chunk: tuple[Experiment, range, int]) -> list[Measures]:
    """Each replication has its own stream, so no figure depends on the cores or on what else is run."""
    (trial, design, _), numbers, seed = chunk
    cell = [seed, zlib.crc32(design.description.encode()), design.n_series, design.n_periods]
    return [trial(simulate(design, np.random.default_rng([*cell, number]))) for number in numbers]
