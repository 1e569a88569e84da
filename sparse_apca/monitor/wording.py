"""Verdicts and back-tests in a few lines of text."""

from sparse_apca.schema.monitors import Backtest, Verdict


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
