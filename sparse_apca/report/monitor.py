"""A monitor as one HTML file."""

from collections.abc import Sequence
from html import escape

from sparse_apca.schema.monitors import Backtest, Outlook, Verdict


def render_monitor_report(
    name: str | None,
    verdicts: Sequence[Verdict],
    backtest: Backtest | None,
    outlook: Outlook | None,
    alert_rate: float,
    *,
    transform: str = "none",
) -> str:
    """Return a monitor's report, which needs no network."""
    alerts = "".join(f"<li>{escape(one.period)}</li>" for one in reversed(verdicts) if one.alert)
    title = escape(name or "Monitor")
    return f'<!doctype html><meta charset="utf-8"><title>{title}</title><h1>{title}</h1><ul>{alerts}</ul>'
