"""What a monitor in this process and one on a service have in common."""

from collections.abc import Sequence
from dataclasses import replace

from sparse_apca.errors import InputError
from sparse_apca.library.summary import Summary
from sparse_apca.monitor.wording import backtest_text, verdict_text
from sparse_apca.panel.panel import Panel
from sparse_apca.schema.fields import FitWarning
from sparse_apca.schema.monitors import Backtest, Verdict

ALERTS_SHOWN = 5


def numbered_on(array: Panel, last: str, n_series: int) -> Panel:
    """An array's rows, labelled as the periods that follow a monitor's last.

    Parameters
    ----------
    array : As it was read, with its rows numbered from 1.
    last, n_series : The monitor's last period, and how many series it has.
    """
    if not last.isdecimal() or len(array.series) < n_series:
        raise InputError(
            "unnamed_series",
            "An array has no labels, so it can only continue a history that was an array, with every column in "
            "its place and NaN for what is missing. Otherwise send a frame.",
        )
    return replace(array, index=[str(int(last) + int(label)) for label in array.index])


def monitor_summary(
    warnings: Sequence[FitWarning], backtest: Backtest, alerts: Sequence[Verdict], latest: Verdict | None
) -> Summary:
    """A few lines of text on a monitor.

    Parameters
    ----------
    warnings : The doubts about its history, without those of the back-test.
    backtest : Its back-test.
    alerts, latest : Its alerts in time order, and its last verdict.
    """
    doubts = [f"warning ({warning.code}): {warning.message}" for warning in warnings]
    last = [f"Latest: {verdict_text(latest)}"] if latest else []
    return Summary(
        "\n".join([*doubts, backtest_text(backtest), *map(verdict_text, alerts[-ALERTS_SHOWN:]), *last])
    )
