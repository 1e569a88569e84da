"""A monitor's last periods in a few lines: what stood out, what was amiss with the data, and the outlook."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from statistics import median

import numpy as np

from sparse_apca.core.diagnostics.warnings import name_some
from sparse_apca.errors import InputError
from sparse_apca.monitor.overdue import overdue_text
from sparse_apca.monitor.state import Settings
from sparse_apca.monitor.wording import first_sentence, headline, risk_lines
from sparse_apca.panel.periods import span
from sparse_apca.schema.monitors import Digest, Outlook, Verdict
from sparse_apca.wording import counted, listed

MOST_LINES = 5
RAISED = 1.5
"""A factor is named in the outlook from this many times its usual volatility."""
_WEEK = np.timedelta64(7, "D")
_STANDING_OUT = "alert", "large", "watch"
_COUNTED = {"large": "large", "watch": "to watch", "not_judged": "not judged", "warm_up": "in the warm-up"}


def first_since(labels: Sequence[str], since: str | None, settings: Settings) -> int:
    """The position of the first period that a digest covers. By default it covers the week up to the last."""

    def start_of(label: str) -> np.datetime64:
        return (span(label) or (np.datetime64("NaT"),))[0]

    if since is None:
        if not settings.step_days:
            return max(len(labels) - MOST_LINES, 0)
        return bisect_left(labels, start_of(labels[-1]) - _WEEK + np.timedelta64(1, "us"), key=start_of)
    if since in labels:
        return labels.index(since)
    if settings.step_days and (covered := span(since.strip().replace(" ", "T", 1))):
        return bisect_left(labels, covered[0], key=start_of)
    kinds = "a date such as 2024-01-31, or one" if settings.step_days else "one"
    raise InputError(
        "invalid_period",
        f"since must be {kinds} of the monitor's periods, such as {labels[-1]}. It is '{since[:80]}'.",
    )


def digest(
    name: str | None,
    settings: Settings,
    verdicts: Sequence[Verdict],
    last_period: str,
    outlook: Outlook | None,
    overdue_at: datetime | None,
) -> Digest:
    """Tell of consecutive `verdicts`, which may be none."""
    title, stopped = name or "The monitor", []
    if overdue_at and overdue_at <= datetime.now(UTC):
        stopped = [overdue_text(last_period, overdue_at)]
    if not verdicts:
        nothing = f"{title} has judged no period since then. Its last is {last_period}."
        return Digest(text="\n".join([nothing, *stopped]), items=[])
    dates = " to ".join(dict.fromkeys([verdicts[0].period, verdicts[-1].period]))
    counts = Counter(str(verdict.status) for verdict in verdicts)
    parts = [counted(counts["alert"], "alert") if counts["alert"] else "no alert"]
    parts += [f"{counts[status]:,} {words}" for status, words in _COUNTED.items() if counts[status]]
    lines = [
        f"{title}, {dates}: {counted(len(verdicts), settings.step)}, with {listed(parts)}.",
        *_standing_out(verdicts),
        *([*stopped, *_amiss(verdicts, settings.step)] or ["Nothing was amiss with the data."]),
        *_breaches(verdicts),
        *_ahead(outlook, settings.step),
        *risk_lines(outlook),
    ]
    items = [one for one in verdicts if one.status in _STANDING_OUT or one.warnings]
    return Digest(text="\n".join(lines), items=items)


def _standing_out(verdicts: Sequence[Verdict]) -> Iterator[str]:
    def severity(verdict: Verdict) -> tuple[int, float]:
        return _STANDING_OUT.index(str(verdict.status)), min(verdict.rarity or 1, verdict.size_rarity or 1)

    found = [verdict for verdict in verdicts if verdict.status in _STANDING_OUT]
    foremost = {verdict.period for verdict in sorted(found, key=severity)[:MOST_LINES]}
    yield from (headline(verdict) for verdict in found if verdict.period in foremost)
    if len(found) > MOST_LINES:
        yield f"{len(found) - MOST_LINES:,} more stood out less."


def _amiss(verdicts: Sequence[Verdict], step: str) -> Iterator[str]:
    """A line for each kind of warning, with its latest finding."""
    counts = Counter(one.code for verdict in verdicts for one in verdict.warnings)
    latest = {one.code: (verdict.period, one.message) for verdict in verdicts for one in verdict.warnings}
    for code, (period, message) in latest.items():
        more = f" and {counted(counts[code] - 1, f'earlier {step}')}" if counts[code] > 1 else ""
        yield f"Data, {period}{more}: {first_sentence(message)}"


def _breaches(verdicts: Sequence[Verdict]) -> Iterator[str]:
    for name in verdicts[-1].portfolios:
        found = [(one.period, one.portfolios[name]) for one in verdicts if name in one.portfolios]
        if losses := [f"{period} ({one.shown['move']})" for period, one in found if one.breach]:
            yield f"Portfolio {name} breached its value at risk on {name_some(losses)}."


def _ahead(outlook: Outlook | None, step: str) -> Iterator[str]:
    if outlook is None or not outlook.series:
        return
    ratio = median(one.volatility / one.usual for one in outlook.series)
    line = f"Outlook: in the next {step}, the typical series is expected to move {ratio:.1f} times as much as usual."
    top = max(outlook.factors, key=lambda one: one.volatility / one.usual)
    if top.label and top.volatility >= RAISED * top.usual:
        line += f" Most unsettled is '{top.label}', at {top.volatility / top.usual:.1f} times."
    yield line
