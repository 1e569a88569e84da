"""python -m benchmarks [PART ...] [--panel FILE]"""

import argparse
import os
import platform
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks import (
    appending,
    capacity,
    discoveries,
    faults,
    fitting,
    monitoring,
    peers,
    portfolios,
    reading,
    scaling,
    seasonal,
    serving,
    surprises,
)
from benchmarks.measure import Subject
from tests.panels import STOCKS, as_csv, labelled, sample
from tests.shared import ROOT

PARTS = {
    "calls": fitting.calls,
    "fit": fitting.costs,
    "search": fitting.search_gaps,
    "scale": scaling.tenfold,
    "large": scaling.large,
    "splits": scaling.many_splits,
    "http": serving.calls,
    "reading": reading.costs,
    "memory": reading.peak_memory,
    "throughput": serving.throughput,
    "status": serving.status_under_load,
    "peers": peers.compare,
    "planted": surprises.planted,
    "slides": surprises.slides,
    "detectors": surprises.libraries,
    "quiet": surprises.quiet_panels,
    "seasonal": seasonal.found,
    "seasonal-peers": seasonal.peers,
    "seasonal-weather": seasonal.weather,
    "seasonal-rates": seasonal.rates,
    "seasonal-costs": seasonal.costs,
    "discoveries": discoveries.run,
    "rates": monitoring.rates,
    "slide-rates": monitoring.slide_rates,
    "outlook": monitoring.outlooks,
    "monitor": monitoring.costs,
    "listings": portfolios.listings,
    "risk": portfolios.risks,
    "portfolio": portfolios.costs,
    "append": appending.latency,
    "cron": appending.cron,
    "redis": capacity.redis_costs,
    "faults": faults.run,
    "append-faults": appending.kills,
}
SLOW = "seasonal-peers", "discoveries", "risk", "faults", "append-faults"

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Prints each figure beside its target.")
    parser.add_argument(
        "parts", nargs="*", help=f"any of {', '.join(PARTS)}; by default all but {', '.join(SLOW)}"
    )
    parser.add_argument(
        "--panel", type=Path, default=ROOT.parent / "shared" / STOCKS, help="a CSV with no gaps"
    )
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(PARTS):
        parser.error(f"unknown part: {', '.join(unknown)}")
    threadpool_limits(1)
    print(
        f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}, numpy {np.__version__}"
    )
    if arguments.panel.exists():
        subject = Subject(arguments.panel.read_bytes())
    else:
        print(f"{arguments.panel} is absent: using a simulated panel of the stock panel's size.")
        subject = Subject(as_csv(labelled(sample(n_periods=3273, n_series=326).values.round(7))))
    for name in arguments.parts or [name for name in PARTS if name not in SLOW]:
        print(f"\n{name}: {PARTS[name].__doc__}")
        PARTS[name](subject)
