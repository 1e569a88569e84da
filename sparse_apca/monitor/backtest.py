"""Tests whether a monitor's alerts came as often as stated, and independently of each other.

References
----------
Kupiec (1995), "Techniques for verifying the accuracy of risk measurement models".
Christoffersen (1998), "Evaluating interval forecasts".
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from sparse_apca.core.numerics import lazy_scipy as scipy
from sparse_apca.core.numerics.arrays import Bools
from sparse_apca.core.portfolio import risk
from sparse_apca.monitor.state import Settings
from sparse_apca.schema.fields import FitWarning
from sparse_apca.schema.monitors import Backtest, RateCount, Verdict, YearCount
from sparse_apca.schema.portfolios import PortfolioBacktest
from sparse_apca.wording import counted

OTHER_RATES = 0.05, 0.01, 0.002
LEVEL = 0.05


def backtest(settings: Settings, verdicts: Sequence[Verdict]) -> Backtest:
    """Count and test the alerts among a replayed history's verdicts."""
    judged = [verdict for verdict in verdicts if verdict.rarity is not None]
    alerts = np.array([verdict.alert for verdict in judged], dtype=bool)
    rarities = np.array([verdict.rarity for verdict in judged], dtype=np.float64)
    dated = judged if settings.step_days else []
    periods_in = Counter(int(verdict.period[:4]) for verdict in dated)
    alerts_in = Counter(int(verdict.period[:4]) for verdict in dated if verdict.alert)
    found = Backtest(
        n_periods=len(judged),
        n_alerts=int(alerts.sum()),
        rate=float(alerts.mean()) if judged else None,
        stated_rate=settings.alert_rate,
        kupiec_p_value=kupiec(alerts, settings.alert_rate) if judged else None,
        christoffersen_p_value=christoffersen(alerts) if len(judged) > 1 else None,
        by_year=[
            YearCount(year=year, n_periods=n, n_alerts=alerts_in[year]) for year, n in periods_in.items()
        ],
        other_rates=[
            RateCount(stated_rate=one, rate=(rarities <= one).mean()) for one in OTHER_RATES if judged
        ],
        warnings=[],
        portfolios=dict(_breaches(verdicts)),
    )
    found.warnings = [
        FitWarning(code=code, message=text) for code, text in _doubts(found, settings, verdicts)
    ]
    return found


def _breaches(verdicts: Sequence[Verdict]) -> Iterator[tuple[str, PortfolioBacktest]]:
    found = defaultdict(list)
    for verdict in verdicts:
        for name, one in verdict.portfolios.items():
            if one.value_at_risk is not None:
                found[name].append(one.breach)
    for name, breaches in found.items():
        hits, n, count = np.array(breaches), len(breaches), sum(breaches)
        tested = PortfolioBacktest(
            n_periods=n,
            n_breaches=count,
            rate=count / n,
            p_value=kupiec(hits, risk.LEVEL),
            independence_p_value=christoffersen(hits) if n > 1 else None,
            text=f"Its value at risk was breached on {count:,} of {counted(n, 'period')} ({count / n:.1%}), "
            f"where {risk.LEVEL:.0%} is expected.",
        )
        yield name, tested


def kupiec(alerts: Bools, rate: float) -> float:
    """The exact two-sided p-value of the count of alerts: the binomial probability of all counts that are no likelier.

    Kupiec's own χ² rejects a true rate in up to one short back-test in six.
    """
    n, counts = len(alerts), np.arange(len(alerts) + 1)
    ways = -np.log1p(n) - scipy.special.betaln(n - counts + 1, counts + 1)
    logs = ways + scipy.special.xlogy(counts, rate) + scipy.special.xlog1py(n - counts, -rate)
    return min(float(np.exp(logs[logs <= logs[np.count_nonzero(alerts)] + 1e-7]).sum()), 1.0)


def christoffersen(alerts: Bools) -> float:
    """The p-value of the likelihood ratio of a first-order Markov chain over independent alerts."""
    pairs = np.bincount(2 * alerts[:-1] + alerts[1:], minlength=4).reshape(2, 2)
    ratio = 2 * scipy.special.rel_entr(pairs, np.outer(pairs.sum(1), pairs.sum(0)) / pairs.sum()).sum()
    return float(scipy.special.chdtrc(1, max(ratio, 0)))


def _doubts(found: Backtest, settings: Settings, verdicts: Sequence[Verdict]) -> Iterator[tuple[str, str]]:
    if found.rate is None or found.kupiec_p_value is None:
        reasons = [one.message for verdict in verdicts[-1:] for one in verdict.warnings]
        yield (
            "no_backtest",
            f"None of the history's {len(verdicts):,} periods has a rarity, so the alert rate is untested. "
            + (
                reasons[0]
                if reasons
                else f"The first {settings.warm_up:,} are the warm-up: send more, or lower warm_up."
            ),
        )
        return
    if found.kupiec_p_value < LEVEL:
        yield (
            "rate_does_not_hold",
            f"{found.rate:.2%} of the periods were alerts, where {found.stated_rate:.2%} was stated (p is "
            f"{found.kupiec_p_value:.2g}). Read each rarity as off by that ratio. If the series have changed their "
            "ways, a smaller refit_every or a later start helps.",
        )
    if found.christoffersen_p_value is not None and found.christoffersen_p_value < LEVEL:
        yield (
            "alerts_cluster",
            f"Alerts follow each other more, or less, often than chance allows (Christoffersen's p is "
            f"{found.christoffersen_p_value:.2g}). Read the alerts of one episode as one event.",
        )
    for name, tested in found.portfolios.items():
        if tested.p_value < LEVEL:
            yield (
                "breach_rate_does_not_hold",
                f"Portfolio {name}: {tested.text} That is no chance (p is {tested.p_value:.2g}), so read its value "
                f"at risk as too {'low' if tested.rate > risk.LEVEL else 'high'}.",
            )
    if unbelieved := sum(any(one.code == "wrong_units" for one in verdict.warnings) for verdict in verdicts):
        yield (
            "wrong_units",
            f"{unbelieved:,} periods of the history look as if in other units. Their verdicts "
            "say which. If the units did change, correct them, or start the history after the change.",
        )
