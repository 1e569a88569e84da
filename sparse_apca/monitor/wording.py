"""Verdicts and back-tests as text, and as a CSV table."""

from collections.abc import Sequence

from sparse_apca.analysis.tables import csv_of_columns, one_cell
from sparse_apca.schema.monitors import Backtest, Verdict

# A new column goes after the existing ones, so that their positions never change.
_OF_THE_SHOCK = "label", "direction", "scope", "move", "breadth", "episode"


def verdicts_csv(verdicts: Sequence[Verdict]) -> str:
    """Return a row for each of the `verdicts`. Leaders and the codes of warnings are joined by semicolons."""
    shocks = [verdict.shock for verdict in verdicts]
    columns: dict[str, Sequence[object]] = {
        "period": [verdict.period for verdict in verdicts],
        "rarity": [verdict.rarity for verdict in verdicts],
        "alert": [str(verdict.alert).lower() for verdict in verdicts],
        **{name: [shock and getattr(shock, name) for shock in shocks] for name in _OF_THE_SHOCK},
        "leaders": [
            shock and one_cell(f"{one.series} ({one.move:+.4g})" for one in shock.leaders) for shock in shocks
        ],
        "warnings": [one_cell(warning.code for warning in verdict.warnings) for verdict in verdicts],
    }
    return csv_of_columns(columns)


def verdict_text(verdict: Verdict) -> str:
    """One line for the `verdict`, and one more for each of its warnings."""
    if verdict.rarity is None:
        words = "not judged" if verdict.warnings else "in the warm-up"
    else:
        words = f"{'ALERT' if verdict.alert else 'ordinary'}, 1 in {1 / verdict.rarity:,.0f}"
    if shock := verdict.shock:
        leaders = ", ".join(f"{leader.series} {leader.move:+.3g}" for leader in shock.leaders[:3])
        words += " (extended past the sample)" * shock.rarity_extended
        words += f". {shock.label or 'No one factor'}: {shock.scope}, {shock.direction}"
        words += f"; mean move {shock.move:+.3g}; led by {leaders}"
    warnings = (f"  warning ({warning.code}): {warning.message}" for warning in verdict.warnings)
    return "\n".join([f"{verdict.period}  {words}", *warnings])


def backtest_text(backtest: Backtest) -> str:
    """The `backtest`'s warnings, and then its figures."""
    lines = [f"warning ({warning.code}): {warning.message}" for warning in backtest.warnings]
    if backtest.rate is not None:
        lines.append(
            f"Back-test: {backtest.n_alerts:,} alerts in {backtest.n_periods:,} periods, {backtest.rate:.2%} where "
            f"{backtest.stated_rate:.2%} is stated (Kupiec's p: {backtest.kupiec_p_value:.2f})."
        )
    if backtest.by_year:
        lines.append("By year: " + ", ".join(f"{one.year}: {one.n_alerts}" for one in backtest.by_year[-15:]))
    return "\n".join(lines)
