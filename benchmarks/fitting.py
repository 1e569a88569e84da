"""A fit: the cost of the user's call and of `core.fit`, and whether its search finds the minimum."""

from functools import partial

import sparse_apca
from benchmarks.measure import cpu_seconds, quietly, ratio, show, svd, with_gaps
from sparse_apca import core
from sparse_apca.ingest.panels import read_panel
from tests.panels import sample
from tests.shared import ROOT
from tests.storms import stormy

YIELDS = ROOT.parent / "shared" / "data" / "ust_curve.csv"


def calls(subject):
    """sparse_apca.fit on a pandas frame, by the clock"""
    fit = partial(quietly, sparse_apca.fit)
    for what, options, target in [
        ("all defaults", {}, 1.5),
        ("method surprise", {"method": "surprise"}, 2.5),
        ("the same with horizon 5", {"method": "surprise", "horizon": 5}, None),
    ]:
        cost, took = ratio(partial(fit, subject.frame, **options), partial(svd, subject.panel.values), 11)
        show(what, cost, "SVDs", at_most=target, aside=f"{took:.2f} s")
    slides = partial(fit, method="surprise", horizon=5)
    for what, shape in ("periods", (40_000, 50)), ("series", (4_000, 500)):
        growth = ratio(partial(slides, stormy(*shape)), partial(slides, stormy(4_000, 50)), 3)[0]
        show(f"with a horizon, ten times the {what}", growth, "times", at_most=12)


def costs(subject):
    """core.fit with all its diagnostics: median CPU time on one thread, in SVDs of the stock panel"""
    stocks = subject.panel
    rows = [
        ("the stock panel, all defaults", stocks.values, stocks, {}, 1.0),
        ("three factors", stocks.values, stocks, {"n_factors": 3}, 4),
        ("20% of cells missing", with_gaps(stocks.values), stocks, {}, 3),
        ("method surprise", stocks.values, stocks, {"method": "surprise"}, 4),
        ("method refined", stocks.values, stocks, {"method": "refined"}, 10),
        ("method refined, three factors", stocks.values, stocks, {"method": "refined", "n_factors": 3}, None),
    ]
    if YIELDS.exists():
        yields = read_panel(YIELDS.read_bytes())
        rows += [
            ("11 Treasury yields, all defaults", yields.values, yields, {}, 2),
            ("11 Treasury yields, three factors", yields.values, yields, {"n_factors": 3}, 10),
        ]
    else:
        print(f"  {YIELDS} is absent, so the Treasury yields are left out.")
    for what, values, panel, options, target in rows:
        fit = partial(core.fit, values, series=panel.series, **options)
        cost, took = ratio(fit, partial(svd, stocks.values), clock=cpu_seconds)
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
