"""How the time and memory of `core.fit` grow with the panel, and with the number of splits."""

import json
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path
from typing import get_args

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.measure import cpu_seconds, memory, show, svd, with_gaps
from sparse_apca import core
from sparse_apca.core.options import Method
from tests.panels import sample

SHAPES = ((20_000, 50), (200_000, 50)), ((250, 2_000), (250, 20_000))
MOST_GROWTH = 15


def tenfold(_):
    """ten times the periods or the series: CPU time, and peak memory with the panel itself"""
    for small, large in SHAPES:
        print("\n  From {:,} × {:,} to {:,} × {:,}:\n".format(*small, *large))
        print("  | Method | Missing | Seconds | Growth | Megabytes | Growth | Panels | Linear (≤ 15) |")
        print("  |---|---|---|---|---|---|---|---|")
        full = [sample(n_periods=T, n_series=N).values for T, N in (small, large)]
        for missing, (before, after) in ("0%", full), ("20%", map(with_gaps, full)):
            for method in get_args(Method):
                old, new = _cost(before, 3, method=method), _cost(after, 1, method=method)
                time_growth, memory_growth = new / old
                print(
                    f"  | `{method}` | {missing} | {new[0]:.2f} | {time_growth:.1f} | {new[1] / 1e6:.0f} "
                    f"| {memory_growth:.1f} | {new[1] / after.nbytes:.1f} "
                    f"| {'met' if max(new / old) <= MOST_GROWTH else 'MISSED'} |",
                    flush=True,
                )


def large(_):
    """a panel that is both long and wide, where the time follows that of its own SVD"""
    X = sample(n_periods=20_000, n_series=2_000).values
    took, peak = _cost(X, 1)
    show(
        "time of 20,000 × 2,000",
        took / cpu_seconds(partial(svd, X)),
        "SVDs",
        at_most=1.5,
        aside=f"{took:.1f} s",
    )
    show("its peak memory, with the panel itself", peak / X.nbytes, "panels", at_most=4)


def many_splits(_):
    """peak memory with 500 splits, on panels of 4 MB"""
    for n_periods, n_series, n_factors in (1_000, 500, 1), (1_000, 500, 3), (10_000, 50, 1):
        X = sample(n_periods=n_periods, n_series=n_series).values
        took, peak = _cost(X, 1, splits=500, n_factors=n_factors)
        what = f"{n_periods:,} × {n_series}, n_factors={n_factors}"
        show(what, peak / 1e6, "MB", at_most=200, aside=f"{took:.1f} s")


def _cost(X, repeats, **options):
    """The least CPU time of a fit and its peak memory in bytes, in a fresh process so that the peak is its own."""
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "panel.npy"), X)
        command = [sys.executable, "-m", __name__, path, str(repeats), json.dumps(options)]
        return np.array(json.loads(subprocess.check_output(command)))


def _measure(path, repeats, options):
    threadpool_limits(1)
    core.fit(sample().values, method=options.get("method", "paper"))  # so that imports are not counted
    before = memory("VmRSS")
    X = np.load(path)
    took = min(cpu_seconds(partial(core.fit, X, **options)) for _ in range(repeats))
    return took, memory("VmHWM") - before


if __name__ == "__main__":
    print(json.dumps(_measure(sys.argv[1], int(sys.argv[2]), json.loads(sys.argv[3]))))
