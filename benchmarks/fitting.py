"""`core.fit`: its cost, its search, and how it scales."""

import subprocess
import sys
import tempfile
from functools import partial

import numpy as np

from benchmarks.measure import ratio, show, svd
from sparse_apca import core
from tests.panels import sample

# Run in a fresh process, which reads the kernel's high-water mark of its own memory.
PEAK = """
import re, sys, numpy, core, threadpoolctl
def kib(name): return int(re.search(name + r":\\s+(\\d+)", open("/proc/self/status").read())[1])
threadpoolctl.threadpool_limits(1)
before = kib("VmRSS")
X = numpy.load(sys.argv[1])
core.fit(X)
print((kib("VmHWM") - before) * 1024 / X.nbytes)
"""


def costs(subject):
    """core.fit with all its diagnostics, on one thread"""
    X = subject.panel.values
    gapped = np.where(np.random.default_rng(0).random(X.shape) < 0.2, np.nan, X)
    for what, values, options, target in [
        ("all defaults", X, {}, 1.5),
        ("three factors", X, {"n_factors": 3}, 10),
        ("method refined", X, {"method": "refined"}, 10),
        ("20% of cells missing", gapped, {}, 15),
        ("method refined, three factors", X, {"method": "refined", "n_factors": 3}, None),
    ]:
        cost, took = ratio(partial(core.fit, values, series=subject.panel.series, **options), partial(svd, X))
        show(what, cost, "SVDs", at_most=target, aside=f"{took:.2f} s")


def search_gaps(subject):
    """the chosen sparsity's criterion, less the minimum of an exhaustive search"""

    def gap(X, n_factors):
        searched, exhaustive = (
            core.fit(X, n_factors=n_factors, grid=grid).sparsity_choice.common
            for grid in (None, range(1, len(X) // 2 + 1))
        )
        return exhaustive.criterion[searched.best - 1] - exhaustive.criterion.min()

    show("the panel", gap(subject.panel.values, 1), "", at_most=1e-4)
    for design, n_factors in (
        ("one-factor", 1),
        ("one-factor-ar", 1),
        ("three-factors", 3),
        ("three-factors-ar", 3),
    ):
        worst = max(gap(sample(design, seed).values, n_factors) for seed in range(10))
        show(f"{design}, the worst of 10", worst, "", at_most=1e-4)


def scaling(_):
    """larger simulated panels; memory includes the panel itself"""
    for small, large in ((20_000, 50), (200_000, 50)), ((250, 2_000), (250, 20_000)):
        before, after = (sample(n_periods=T, n_series=N).values for T, N in (small, large))
        growth, took = ratio(partial(core.fit, after), partial(core.fit, before), repeats=5)
        plain, _ = ratio(partial(svd, after), partial(svd, before), repeats=5)
        what = "time of {:,} × {:,} over {:,} × {:,}".format(*large, *small)
        show(what, growth, "times", at_most=15, aside=f"{took:.2f} s; the SVD's grows {plain:.1f} times")
        _show_peak(after)
    X = sample(n_periods=20_000, n_series=2_000).values
    cost, took = ratio(partial(core.fit, X), partial(svd, X), repeats=1)
    show("time of 20,000 × 2,000", cost, "SVDs", at_most=1.5, aside=f"{took:.1f} s")
    _show_peak(X)


def _show_peak(X):
    if sys.platform == "linux":
        with tempfile.NamedTemporaryFile(suffix=".npy") as file:
            np.save(file.name, X)
            peak = float(subprocess.check_output([sys.executable, "-c", PEAK, file.name]))
        show("peak memory on {:,} × {:,}".format(*X.shape), peak, "panels", at_most=4)
