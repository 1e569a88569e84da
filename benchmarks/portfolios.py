"""Portfolios: the estimates from before a listing, the value at risk, and what explaining one costs."""

import warnings
from functools import partial

import numpy as np
import polars as pl
import scipy.signal

import sparse_apca
from benchmarks.detectors import DECAY
from benchmarks.measure import cpu_seconds, quietly, ratio, show
from sparse_apca.panel.panel import Panel
from tests.shared import ROOT
from tests.storms import stormy

STOCKS = "sp500_2004_2016", "eurostoxx50", "us_stocks_2016_2025", "etf_multi_asset", "hangseng_2000_2015"
MARKETS = *STOCKS, "fx_ecb", "ust_curve", "commodities"
PRICES = "us_stocks_2016_2025", "etf_multi_asset"
KNOWN, WARM_UP, LEVEL, HISTORY = 500, 750, 0.01, 1500
N_LONG, N_LONG_SHORT = 6, 5


def market_panels(subject):
    """The real panels as changes, or else the benchmark's own."""
    paths = [path for name in MARKETS if (path := ROOT.parent / f"shared/data/{name}.csv").exists()]
    for path in paths:
        panel = sparse_apca.read(path)
        if path.stem in PRICES:
            panel = Panel(panel.index[1:], panel.series, panel.values[1:] / panel.values[:-1] - 1)
        yield path.stem, panel
    if not paths:
        yield "panel", subject.panel


def listings(subject):
    """a quarter of the series hidden but for 500 days: the share explained on earlier shocks, less a beta's"""
    for name, panel in market_panels(subject):
        errors = np.zeros(3)
        for seed in range(3):
            hidden = np.random.default_rng(seed).permutation(len(panel.series))[: len(panel.series) // 4]
            values = panel.values.copy()
            values[:-KNOWN, hidden] = np.nan
            with warnings.catch_warnings(action="ignore"):
                result = sparse_apca.fit(Panel(panel.index, panel.series, values), method="surprise")
                mean = np.nan_to_num(np.nanmean(np.delete(values, hidden, axis=1), axis=1))
                # Each series takes a call of its own, so 12 of them stand for all.
                books = {at: result.portfolio({panel.series[at]: 1}).details.shocks for at in hidden[:12]}
            row_of = {label: row for row, label in enumerate(panel.index)}
            for at, shocks in books.items():
                rows = [row_of[one.period] for one in shocks if one.filled]
                true, known = panel.values[rows, at], np.nan_to_num(values[-KNOWN:, at])
                beta = mean[-KNOWN:] @ known / (mean[-KNOWN:] @ mean[-KNOWN:])
                estimates = [
                    np.zeros(len(rows)),
                    beta * mean[rows],
                    [one.move for one in shocks if one.filled],
                ]
                errors += np.nansum((true - estimates) ** 2, axis=1)
        of_beta, ours = 1 - errors[1:] / errors[0]
        show(name, ours - of_beta, "", at_least=0.05, aside=f"{ours:.2f} against {of_beta:.2f}")


def books_of(n_series):
    """Equal weights, then random long books, then random ones whose two sides are equal."""
    rng, books = np.random.default_rng(0), np.zeros((N_LONG + N_LONG_SHORT, n_series))
    books[0] = 1 / n_series
    for number, book in enumerate(books[1:], 1):
        held = rng.permutation(n_series)[: max(min(n_series // 2, rng.integers(8, 40)), 4)]
        for sign, side in zip((1, -1), np.array_split(held, 1 + (number >= N_LONG)), strict=False):
            book[side] = sign * rng.dirichlet(np.full(len(side), 8))
    return books


def risks(subject):
    """11 books a panel: breaches of the 1% value at risk, and its quantile loss over an exponential mean's"""
    print(f"  {'':<22}{'breaches':>9}{'long':>7}{'l-short':>8}{'loss':>7}{'long':>7}{'l-short':>8}{'GJR':>7}")
    losses = []
    for name, panel in market_panels(subject):
        books = books_of(len(panel.series))
        named = {
            f"{j:02}": dict(zip(panel.series, book.tolist(), strict=True)) for j, book in enumerate(books)
        }
        with warnings.catch_warnings(action="ignore"):
            verdicts = sparse_apca.Monitor(panel, portfolios=named).verdicts[WARM_UP:]
            moves = np.nan_to_num(panel.values) @ books.T
            rivals = [[_filtered(own, scale(own)) for own in moves.T] for scale in (_exponential, _gjr)]
        ours = np.array(
            [[one.portfolios[book].value_at_risk for one in verdicts] for book in named], dtype=float
        )
        bounds, losing = np.array([ours, *rivals]), -moves[WARM_UP:].T
        excess = np.where(np.isnan(bounds).any(0), np.nan, losing - bounds)
        rates = (excess[0] > 0).sum(1) / np.isfinite(excess[0]).sum(1)
        loss, plain, gjr = np.nanmean(excess * ((excess > 0) - LEVEL), axis=2)
        losses.append([np.mean(loss / plain), np.mean(gjr / plain)])
        parts = slice(None), slice(N_LONG), slice(N_LONG, None)
        figures = [f"{rates[one].mean():.2%}" for one in parts] + [
            f"{(loss / plain)[one].mean():.3f}" for one in parts
        ]
        print(
            "  {:<22}{:>9}{:>7}{:>8}{:>7}{:>7}{:>8}{:>7.3f}".format(name, *figures, losses[-1][1]), flush=True
        )
    ours, gjr = np.mean(losses, axis=0)
    show("panels on which the exponential mean wins", sum(one >= 1 for one, _ in losses), "", at_most=1)
    show("the mean loss over GJR-GARCH's", ours / gjr, "", at_most=1)
    show("the mean loss over the exponential mean's", ours, "", at_most=0.95)


def _exponential(moves):
    first = moves[:WARM_UP].var()
    after = scipy.signal.lfilter([1 - DECAY], [1, -DECAY], moves**2, zi=[DECAY * first])[0]
    return np.sqrt(np.r_[first, after[:-1]])


def _gjr(moves):
    """Fitted as a monitor is: every 250 periods, on the 3,000 before."""
    from arch import arch_model

    unit, scales = moves.std(), np.empty(len(moves))
    for start in range(WARM_UP, len(moves), 250):
        first = max(start - 3000, 0)
        model = arch_model(moves[first : start + 250] / unit, mean="Zero", o=1, rescale=False)
        fitted = model.fit(last_obs=start - first, disp="off", show_warning=False)
        known = model.fix(fitted.params).conditional_volatility * unit
        begin = start if start > WARM_UP else 0
        scales[begin : start + 250] = known[begin - first :]
    return scales


def _filtered(moves, scales):
    """Filtered historical simulation: each scale times the quantile of the last moves over theirs."""
    losses = pl.Series(-moves / np.maximum(scales, 1e-12))
    quantiles = losses.rolling_quantile(1 - LEVEL, "linear", HISTORY, min_samples=1).to_numpy()
    return scales[WARM_UP:] * quantiles[WARM_UP - 1 : -1]


def costs(subject):
    """explaining a portfolio of every series, over fitting the panel; and with ten times the data"""
    for method in "paper", "surprise":
        fit = partial(quietly, sparse_apca.fit, subject.panel, method=method)
        cost, took = ratio(explaining(fit()), fit, repeats=9, clock=cpu_seconds)
        show(method, cost, "fits", at_most=0.2, aside=f"{1000 * took:.0f} ms")
    small = with_late_listings(4_000, 50)
    for what, large in (
        ("periods", with_late_listings(40_000, 50)),
        ("series", with_late_listings(4_000, 500)),
    ):
        works = (explaining(quietly(sparse_apca.fit, one, method="surprise")) for one in (large, small))
        show(
            f"a fit's portfolio, ten times the {what}", ratio(*works, 5, cpu_seconds)[0], "times", at_most=12
        )


def with_late_listings(n_periods, n_series):
    """A quarter of the series start on dates of their own, in the first half."""
    values, starts = stormy(n_periods, n_series), np.linspace(10, n_periods / 2, n_series // 4)
    values[:, : len(starts)][np.arange(n_periods)[:, None] < starts] = np.nan
    return values


def explaining(result):
    series = result.details.series
    return partial(quietly, result.portfolio, dict.fromkeys(series, 1 / len(series)))
