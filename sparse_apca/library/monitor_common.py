"""What a monitor in this process and one on a service have in common."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from sparse_apca.errors import InputError
from sparse_apca.library.frames import Axis
from sparse_apca.library.sources import Source
from sparse_apca.library.summary import Summary
from sparse_apca.library.tables import explanation_columns
from sparse_apca.monitor.wording import backtest_text, portfolio_columns, risk_lines, verdict_text
from sparse_apca.panel.panel import Panel
from sparse_apca.schema.fields import FitWarning
from sparse_apca.schema.monitors import Backtest, Outlook, Verdict
from sparse_apca.schema.shocks import PeriodExplanation
from sparse_apca.warnings import ScoreWarning, warn_of
from sparse_apca.wording import warning_line

ALERTS_SHOWN = 5


def numbered_on(array: Panel, last: str, n_series: int) -> Panel:
    """An array's rows, labelled as the periods that follow a monitor's last."""
    if not last.isdecimal() or len(array.series) < n_series:
        raise InputError(
            "unnamed_series",
            "An array has no labels, so it can only continue a history that was an array, with every column in "
            "its place and NaN for what is missing. Otherwise send a frame.",
        )
    return replace(array, index=[str(int(last) + int(label)) for label in array.index])


def monitor_summary(
    warnings: Sequence[FitWarning],
    backtest: Backtest,
    alerts: Sequence[Verdict],
    latest: Verdict | None,
    outlook: Outlook | None = None,
) -> Summary:
    """A few lines of text on a monitor. The `warnings` are without the back-test's, and the `alerts` in time order."""
    lines = [
        *map(warning_line, warnings),
        backtest_text(backtest),
        *map(verdict_text, alerts[-ALERTS_SHOWN:]),
    ]
    if latest:
        lines.append(f"Latest: {verdict_text(latest)}")
    return Summary("\n".join([*lines, *risk_lines(outlook)]))


def warn_of_verdicts(verdicts: Sequence[Verdict]) -> None:
    """Issue one Python warning for each code among the verdicts' warnings."""
    warn_of({one.code: one for verdict in verdicts for one in verdict.warnings}.values(), ScoreWarning)


def verdict_table(verdicts: Sequence[Verdict], kind: str) -> Any:
    """The `verdicts` as a frame of the given `kind`, such as `pandas` or `polars`."""

    def own(field: str, dtype: Any) -> pl.Series:
        return pl.Series([getattr(one, field) for one in verdicts], dtype=dtype)

    def of_shock(field: str) -> pl.Series:
        return pl.Series([one.shock and getattr(one.shock, field) for one in verdicts], dtype=pl.String)

    columns = {
        "rarity": own("rarity", pl.Float64),
        "alert": own("alert", pl.Boolean),
        **{field: of_shock(field) for field in ("label", "direction", "scope")},
        "move": pl.Series([(one.shock or one).move for one in verdicts], dtype=pl.Float64),
        "warnings": pl.Series(
            [[doubt.code for doubt in one.warnings] for one in verdicts], dtype=pl.List(pl.String)
        ),
        "status": own("status", pl.String),
        "size_rarity": own("size_rarity", pl.Float64),
        "text": own("text", pl.String),
    }
    for name, cells in portfolio_columns(verdicts).items():
        columns[name] = pl.Series(cells, dtype=pl.Boolean if name.endswith(".breach") else pl.Float64)
    return Axis.of_periods(Source(b"", kind), [one.period for one in verdicts]).table(columns)


def explanation_table(period: PeriodExplanation, kind: str) -> Any:
    """An explained period as a frame of the given `kind`, with a row for each series."""
    axis = Axis.of_series(Source(b"", kind), [one.series for one in period.series])
    return axis.table(explanation_columns(period))
