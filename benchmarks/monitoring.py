"""Monitors with no server: whether the stated rate holds, how good the outlook is, and what creating one costs."""

from collections import Counter
from functools import partial

import numpy as np

import sparse_apca
from benchmarks.detectors import DECAY
from benchmarks.measure import quietly, ratio, show, svd
from sparse_apca.monitor.admission import begin
from sparse_apca.monitor.judging import catch_up, outlook
from sparse_apca.monitor.rows import rows_of
from sparse_apca.schema.monitors import MonitorRequest
from tests.shared import ROOT
from tests.storms import stormy

OUTLOOK_EVERY = 7
MARKETS = "sp500_2004_2016", "eurostoxx50", "hangseng_2000_2015", "fx_ecb", "commodities", "ust_curve"


def create(panel):
    return quietly(sparse_apca.Monitor, panel)


def long_panels(subject):
    """The real panels of market moves, or else the benchmark's own."""
    paths = [ROOT.parent / f"shared/data/{name}.csv" for name in MARKETS]
    return {path.stem: sparse_apca.read(path) for path in paths if path.exists()} or {"panel": subject.panel}


def rates(subject):
    """the share of alerts at stated rates of 5%, 1% and 0.2%, the most in one year, and the other statuses"""
    for name, panel in long_panels(subject).items():
        monitor = create(panel)
        tested, statuses = monitor.backtest, Counter(verdict.status for verdict in monitor.verdicts)
        shares = "".join(f"{one.rate:>8.2%}" for one in tested.other_rates)
        most = max((year.n_alerts for year in tested.by_year), default=0)
        tests = f"Kupiec {tested.kupiec_p_value:.2f}, Christoffersen {tested.christoffersen_p_value:.3f}"
        print(f"  {name:<22}{tested.n_periods:>6} periods{shares}{most:>4}   {tests}", flush=True)
        others = ", ".join(f"{one} {statuses[one] / tested.n_periods:.2%}" for one in ("large", "watch"))
        print(f"  {'':<22}{others}, not judged {statuses['not_judged']}", flush=True)


def slide_rates(subject):
    """the share of alerts at a stated 1%, with a horizon of five periods"""
    for name, panel in long_panels(subject).items():
        show(name, 100 * quietly(sparse_apca.Monitor, panel, horizon=5).backtest.rate, "%")


def outlooks(subject):
    """the median series' loss less that of an exponential mean of squares, out of sample; below zero is better"""
    for name, panel in long_panels(subject).items():
        state, history, _ = begin(MonitorRequest(), panel)
        plain, losses = _exponential_variances(history.values), []
        for row in range(state.settings.warm_up + 1, len(history.index), OUTLOOK_EVERY):
            state = catch_up(state, rows_of(history), row)[0]
            expected = {one.series: one.volatility**2 for one in outlook(state).series}
            variances = np.array([[expected.get(series, np.nan) for series in history.series], plain[row]])
            # The quasi-likelihood loss ranks forecasts correctly although a squared move is noisy (Patton, 2011).
            loss = np.log(variances) + history.values[row] ** 2 / variances
            losses.append(loss[0] - loss[1])
        by_series = np.ma.masked_invalid(losses).mean(0).compressed()
        # A pegged series' loss has no lower bound, and would decide a mean alone.
        aside = f"better for {np.count_nonzero(by_series < 0)} of {len(by_series)} series"
        show(name, np.median(by_series), "", aside=aside)


def _exponential_variances(values):
    variances, current = np.empty(values.shape), np.full(values.shape[1], np.nan)
    for row, squares in enumerate(values**2):
        variances[row] = np.where(current > 0, current, np.nan)
        blended = np.where(np.isnan(current), squares, DECAY * current + (1 - DECAY) * squares)
        current = np.where(np.isnan(squares), current, blended)
    return variances


def costs(subject):
    """creating a monitor, which replays its history"""
    cost, took = ratio(partial(create, subject.frame), partial(svd, subject.panel.values))
    show("the panel", cost, "SVDs", at_most=12, aside=f"{took:.1f} s")
    for small, large in [
        ((4_000, 50), (40_000, 50)),
        ((10_000, 50), (100_000, 50)),
        ((1_250, 300), (1_250, 3_000)),
    ]:
        growth, took = ratio(partial(create, stormy(*large)), partial(create, stormy(*small)), repeats=3)
        show(
            "time of {:,} × {:,} over {:,} × {:,}".format(*large, *small),
            growth,
            "times",
            at_most=12,
            aside=f"{took:.1f} s",
        )
