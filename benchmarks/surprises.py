"""Method `surprise` beside other detectors, on shocks planted in the panel."""

import csv
from functools import partial

import numpy as np
import scipy.cluster.hierarchy

from benchmarks import detectors
from benchmarks.measure import seconds, show, svd
from benchmarks.planted import KINDS, SLIDE, plant, plant_slides, shares_found, slides_found
from sparse_apca import core
from tests.shared import ROOT
from tests.storms import stormy

SECTORS = ROOT.parent / "shared/paper/sectors.csv"
SEEDS = range(1000, 1040)


def planted(subject):
    """the share of planted shocks found, over 40 draws; a lone series should not be"""
    sectors = _sectors(subject.panel)
    with_groups = partial(detectors.surprise, groups=[sector or None for sector in sectors.tolist()])
    _compare(subject, detectors.SIMPLE | {"surprise, given the sectors": with_groups}, SEEDS)


def libraries(subject):
    """the same beside other libraries, over 4 draws"""
    _compare(subject, detectors.LIBRARIES, SEEDS[:4])


def slides(subject):
    """the share of planted five-day slides found, over 20 draws"""
    values, sectors = subject.panel.values, _sectors(subject.panel)
    draws = [plant_slides(values, sectors, seed) for seed in SEEDS[:20]]
    for what, options in [
        ("with no horizon", {}),
        (f"horizon {SLIDE}", {"horizon": SLIDE}),
        (
            f"horizon {SLIDE}, given the sectors",
            {"horizon": SLIDE, "groups": [one or None for one in sectors.tolist()]},
        ),
    ]:
        found = [slides_found(detectors.surprise(panel, **options), *truth) for panel, *truth in draws]
        for kind, share, least in zip(("market", "sector"), np.mean(found, axis=0), (0.85, 0.4), strict=True):
            show(f"{kind}, {what}", share, "", at_least=least if options else None)


def quiet_panels(_):
    """the share of 100 panels with normal surprises only that get `not_sparse`"""
    for what, draw in [
        ("white noise, 1,000 × 30", lambda seed: np.random.default_rng(seed).normal(size=(1000, 30))),
        ("sectors and a storm, 900 × 40", lambda seed: stormy(seed=seed)),
        ("a GARCH market and GARCH series, 1,000 × 30", _garch),
    ]:
        fits = (core.fit(draw(seed), method="surprise") for seed in range(100))
        show(what, np.mean([any(one.code == "not_sparse" for one in fit.warnings) for fit in fits]), "")


def _garch(seed):
    moves, variance = np.random.default_rng(seed).normal(size=(1000, 31)), np.ones(31)
    for row in moves:
        row *= np.sqrt(variance)
        variance = 0.02 + 0.08 * row**2 + 0.9 * variance
    return moves[:, :1] + moves[:, 1:]


def _compare(subject, rivals, seeds):
    values, sectors = subject.panel.values, _sectors(subject.panel)
    unit = min(seconds(partial(svd, values)) for _ in range(3))
    print(f"  {'':<40}" + "".join(f"{name:>10}" for name in (*KINDS, "SVDs")))
    for name, detect in rivals.items():
        shares, times = [], []
        for seed in seeds:
            panel, periods, kinds = plant(values, sectors, seed)
            times.append(seconds(lambda: shares.append(shares_found(detect(panel), periods, kinds))))  # noqa: B023
        found = "".join(f"{share:>10.1%}" for share in np.mean(shares, axis=0))
        print(f"  {name:<40}{found}{np.median(times) / unit:>10.2f}", flush=True)


def _sectors(panel):
    """The paper's, where they cover the panel; else 14 clusters of its series."""
    known = dict(csv.reader(SECTORS.read_text().splitlines())) if SECTORS.exists() else {}
    sectors = np.array([known.get(name, "") for name in panel.series])
    if (sectors != "").mean() > 0.5:
        return sectors
    tree = scipy.cluster.hierarchy.ward((panel.values / panel.values.std(0)).T)
    return scipy.cluster.hierarchy.fcluster(tree, 14, "maxclust").astype(str)
