"""Transform `baseline` on real seasonal panels, beside what a user would pick instead."""

import csv
import logging
from dataclasses import replace
from functools import cache, partial

import numpy as np

import sparse_apca
from benchmarks.measure import cpu_seconds, quietly, ratio, show, svd
from sparse_apca.panel.panel import Panel
from sparse_apca.panel.periods import Calendar
from tests.seasonal import seasonal
from tests.shared import ROOT

DATA = ROOT.parent / "shared/data"
PANELS = {  # the country, and the periods in each cycle
    "chicago_l": ("US", (7, 365)),
    "auckland_ped_daily": ("NZ-AUK", (7, 365)),
    "pjm_load_daily": ("US", (7, 365)),
    "us_deaths_weekly": ("US", (52,)),
    "aus_retail_monthly": (None, (12,)),
}
LOAD = "pjm_load_daily"
HOURLY = "auckland_ped_hourly"
PLANTED_IN = "chicago_l", "auckland_ped_daily"
N_PLANTED = 20


def present(names):
    """The panels cannot be redistributed, so a checkout may lack them."""
    if not DATA.exists():
        print(f"  {DATA} is absent.")
    return [name for name in names if (DATA / f"{name}.csv").exists()]


@cache
def read(name):
    return sparse_apca.read(DATA / f"{name}.csv")


def ours(panel, name, with_country=False, **options):
    """Each detector gives a score per period, higher where it is more unusual."""
    country = PANELS[name][0] if with_country else None
    result = quietly(sparse_apca.fit, panel, method="surprise", holidays=country, **options).details
    rarity = dict(zip(result.index, result.rarity, strict=True))
    return -np.array([rarity.get(label) for label in panel.index], dtype=float)


def mstl(panel, name):
    import pandas as pd
    from statsmodels.tsa.seasonal import MSTL

    # A trend that skips rows is interpolated, which takes a tenth of the time.
    robust = {"robust": True, "trend_jump": 4, "low_pass_jump": 4}
    filled = pd.DataFrame(_logs(panel)).interpolate(limit_direction="both").to_numpy()
    periods = PANELS[name][1]
    left = [quietly(MSTL(own, periods=periods, stl_kwargs=robust).fit).resid for own in filled.T]
    return _typical_z(np.where(np.isnan(panel.values), np.nan, np.transpose(left)))


def prophet(panel, name):
    import pandas as pd
    from prophet import Prophet

    logging.getLogger("cmdstanpy").disabled = logging.getLogger("prophet").disabled = True
    country, left = PANELS[name][0], []
    for own in _logs(panel).T:
        model, rows = Prophet(uncertainty_samples=0), pd.DataFrame({"ds": _days(panel), "y": own})
        if country and len(PANELS[name][1]) > 1:
            model.add_country_holidays(country[:2])
        left.append(own - quietly(model.fit, rows).predict(rows)["yhat"].to_numpy())
    return _typical_z(np.transpose(left))


OURS = {
    "no transform": ours,
    "returns": partial(ours, transform="returns"),
    "baseline": partial(ours, transform="baseline"),
    "baseline, given the country": partial(ours, with_country=True, transform="baseline"),
    "the same, horizon 3": partial(ours, with_country=True, transform="baseline", horizon=3),
}
PEERS = {"MSTL": mstl, "Prophet, given the country": prophet}


def found(_):
    """known events in the rarest 1%, and planted falls of 30% found over 10 draws"""
    _compare(OURS, range(100, 110))


def peers(_):
    """the same for MSTL and Prophet on each series, with the first draw only"""
    _compare(PEERS | {"baseline, given the country": OURS["baseline, given the country"]}, [100])


def _compare(detectors, seeds):
    for what, detect in detectors.items():
        for name in present(PANELS):
            panel = read(name)
            if what == "returns":
                panel = replace(panel, values=np.where(panel.values > 0, panel.values, np.nan))
            hits = _events_found(detect(panel, name), panel, name)
            show(f"{what}: {name}, events", sum(hits), f"of {len(hits)}")
            if name in PLANTED_IN:
                shares = [_planted_found(detect, panel, name, seed) for seed in seeds]
                show(f"{what}: {name}, planted", np.mean(shares), "")


def _events_found(scores, panel, name):
    days, scores = _days(panel), np.nan_to_num(scores, nan=-np.inf)
    rarest = days[np.argsort(-scores)[: len(scores) // 100]]
    with (DATA / "events" / f"{name}.csv").open() as file:
        spans = [np.array([event["start"], event["end"]], dtype="M8[D]") for event in csv.DictReader(file)]
    return [bool(((rarest >= start) & (rarest <= end)).any()) for start, end in spans]


def _planted_found(detect, panel, name, seed, factor=0.7):
    """A planted day counts if it passes the level that 1% of the other days pass."""
    rows = np.random.default_rng(seed).choice(np.arange(100, len(panel.index)), N_PLANTED, replace=False)
    values = panel.values.copy()
    values[rows] *= factor
    scores = detect(replace(panel, values=values), name)
    return np.mean(scores[rows] > np.nanquantile(np.delete(scores, rows), 0.99))


def _days(panel):
    return Calendar.of(panel.index).starts.astype("M8[D]")


def _logs(panel):
    return np.log(panel.values + 0.05 * np.nanmean(panel.values, axis=0))


def _typical_z(residuals):
    """The median over the series of the size of a robust z-score."""
    sizes = np.abs(residuals - np.nanmedian(residuals, axis=0))
    return quietly(np.nanmedian, sizes / np.nanmedian(sizes, axis=0), axis=1)


def weather(_):
    """the baseline beside returns, where the weather drives the panel"""
    for what in "returns", "baseline":
        detect, n_found = OURS[what], 0
        for panel, starts in map(_simulated_load, range(10)):
            scores = detect(panel, LOAD)
            is_rare = scores > np.nanquantile(scores, 0.99)
            n_found += sum(is_rare[start : start + 5].any() for start in starts)
        show(f"{what}: simulated spells of heat and cold", n_found, "of 100")
        for name in present([LOAD]):
            panel = read(name)
            rarest = _days(panel)[np.argsort(-detect(panel, name))[: len(panel.index) // 100]]
            n_mondays = np.is_busday(rarest, weekmask="Mon").sum()
            show(f"{what}: Mondays among the load's rarest days", n_mondays, f"of {len(rarest)}")
            shares = [_planted_found(detect, panel, name, seed, 0.85) for seed in range(5)]
            show(f"{what}: planted falls of 15% in the load", np.mean(shares), "")


def _simulated_load(seed, n_days=2500, n_zones=10):
    """Load that grows with the distance from 15 °C, and the first rows of ten spells that build over three days."""
    rng, days = np.random.default_rng(seed), np.datetime64("2011-01-01") + np.arange(n_days)
    fronts = 0.7 * (0.9 * rng.normal(size=(n_days, 1)) + 0.45 * rng.normal(size=(n_days, n_zones)))
    for row in range(1, n_days):
        fronts[row] += 0.7 * fronts[row - 1]
    season = -np.cos(2 * np.pi * (days.astype(int) - 20) / 365.25)
    rows = np.arange(200, n_days - 10, 20)
    starts = rng.choice(rows[np.abs(season[rows]) > 0.7], 10, replace=False)
    for start in starts:
        spell = np.sign(season[start]) * np.array([1, 2.2, 3.5, 3.5, 2, 1])
        fronts[start : start + 6] = fronts[start : start + 6] / 2 + spell[:, None]
    degrees = 12 + 12 * season[:, None] + 3.5 * fronts
    logs = 0.022 * np.hypot(degrees - 15, 4) + 0.09 * np.is_busday(days)[:, None]
    values = np.exp(logs + rng.normal(0, 0.008, logs.shape)) * rng.uniform(1000, 9000, n_zones)
    return Panel(days.astype(str).tolist(), [f"zone {at}" for at in range(n_zones)], values), starts


def rates(_):
    """the share of periods on which a monitor with `auto` alerts, where it states 1%"""
    for name in present([*list(PANELS)[:3], HOURLY]):
        backtest = quietly(sparse_apca.Monitor, read(name), transform="auto").backtest
        show(name, 100 * backtest.n_alerts / backtest.n_periods, "%", aside="(0.7 to 1.4)")


def costs(subject):
    """CPU time with the baseline, over that of the same `surprise` fit without it"""
    fit = partial(quietly, sparse_apca.fit, method="surprise")
    small = seasonal("D", 1500, 20)
    panels = {name: read(name) for name in present([*PANELS, HOURLY])}
    for name, panel in (panels | {"simulated, 3,000 × 300": seasonal("D", 3000, 300)}).items():
        times, own = ratio(partial(fit, panel, transform="baseline"), partial(fit, panel), 3, cpu_seconds)
        show(name, times, "times", at_most=2, aside=f"{own:.2f} s")
    for what, panel in ("periods", seasonal("D", 15_000, 20)), ("series", seasonal("D", 1500, 200)):
        work, unit = (partial(fit, one, transform="baseline") for one in (panel, small))
        show(f"ten times the {what}", ratio(work, unit, 3, cpu_seconds)[0], "times", at_most=12)
    if HOURLY in panels:
        work = partial(quietly, sparse_apca.Monitor, panels[HOURLY], transform="auto")
        times, own = ratio(work, partial(svd, subject.panel.values), 1, cpu_seconds)
        show(f"a monitor of {HOURLY}", times, "SVDs", at_most=100, aside=f"{own:.1f} s")
