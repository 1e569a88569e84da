"""Verdicts and back-tests in words, and as a CSV table."""

import re
from collections.abc import Iterator, Sequence

from sparse_apca.analysis.columns import csv_movers, leader_texts, with_text
from sparse_apca.analysis.csv_tables import csv_of_columns
from sparse_apca.monitor.state import Settings
from sparse_apca.schema.monitors import Backtest, Outlook, Verdict, VerdictText
from sparse_apca.schema.units import Units
from sparse_apca.wording import clipped, counted, listed, one_in, warning_line

# A new column goes after the existing ones, so that their positions never change.
_OF_THE_SHOCK = "label", "direction", "scope", "move", "breadth", "episode"
_LABELS = {"alert": "ALERT  ", "large": "LARGE  "}
_LONGEST_CHAT = 3000
# What a reader of the text alone must not miss, by the code of its warning. The first that applies is said.
_RESERVATIONS = {
    "wrong_units": "unless the units have changed",
    "constant_series_moved": "with a move in what had long been constant",
    "still_at_zero": "while an outage goes on",
    "no_movement": "but the feed may have been stuck",
    "lone_series": "with a huge move that no other series shares",
}
# Each is replaced by a character that looks like it and that means nothing to Slack or Mattermost.
_DEFUSED = str.maketrans("@#<>[]`*~|\\", "＠＃‹›［］ˋ∗∼∣∖") | {ord("&"): "&amp;"}


def add_words(verdict: Verdict, units: Units, step: str, *, goes_on: bool = False) -> None:
    """Fill in the verdict's `shown` and `text` from its other fields. `step` is what one period is called."""
    if verdict.rarity is None:
        verdict.text = "Not judged. " + first_sentence(verdict.warnings[0].message)
        return
    leaders = leader_texts(verdict.leaders[:1] if verdict.status == "ordinary" else verdict.leaders, units)
    verdict.shown = shown = VerdictText(
        rarity=one_in(verdict.rarity),
        size="" if verdict.size_rarity is None else one_in(verdict.size_rarity),
        move=units.move(verdict.move) if units.shared and verdict.move is not None else "",
        leaders=", ".join(leaders),
    )
    who = ""
    if leaders:
        who = f"most unusual {'were' if len(leaders) > 1 else 'was'} {listed(leaders)}"
    facts = "; ".join(filter(None, [shown.move and f"the mean move was {shown.move}", who]))
    assessment = _assessment(verdict, verdict.rarity, step)
    if verdict.start:
        facts = facts and f"summed from {verdict.start}, {facts}"
        assessment = "The slide that raised the last alert goes on." if goes_on else assessment
    verdict.text = f"{assessment} {facts[0].upper()}{facts[1:]}." if facts else assessment


def _assessment(verdict: Verdict, rarity: float, step: str) -> str:
    size, codes = verdict.size_rarity or 1, {one.code for one in verdict.warnings}
    doubt = next((f", {words}" for code, words in _RESERVATIONS.items() if code in codes), "")
    if verdict.shock and verdict.shock.shown:
        return f"{verdict.shock.shown.what}: {_about(rarity, step)} is this unexpected{doubt}."
    if verdict.status == "ordinary":
        return f"An ordinary {step}{' for the system' * bool(doubt)}{doubt}."
    if verdict.status == "large":
        return f"A large move, though not unexpected enough for an alert: {_about(size, step)} moved this far{doubt}."
    if size < rarity:
        return f"Worth a look: {_about(size, step)} moved this far{doubt}."
    return f"Worth a look: {_about(rarity, step)} is this unexpected{doubt}."


def _about(rarity: float, step: str) -> str:
    words = one_in(rarity, step)
    return words if words.startswith("under") else f"about {words}"


def learning_text(settings: Settings) -> str:
    """The text of a verdict in the warm-up."""
    return f"Not judged yet: the first {counted(settings.warm_up, settings.step)} only teach the monitor."


def first_sentence(text: str) -> str:
    """A warning's finding, without its remedy."""
    return re.split(r"(?<=\.) (?=[A-Z][a-z]* [a-z])", text, maxsplit=1)[0]


def verdict_text(verdict: Verdict) -> str:
    """One line for the `verdict`, and one more for each of its warnings."""
    warnings = (f"  {warning_line(one)}" for one in verdict.warnings)
    return "\n".join([headline(verdict), *(f"  {line}" for line in portfolio_lines(verdict)), *warnings])


def portfolio_lines(verdict: Verdict) -> Iterator[str]:
    """Each portfolio's move, and any breach."""
    for name, one in verdict.portfolios.items():
        breach = f", a breach of its value at risk of {one.shown['value_at_risk']}" if one.breach else ""
        yield f"Portfolio {name}: {one.shown['move']}{breach}."


def risk_lines(outlook: Outlook | None) -> Iterator[str]:
    """Each portfolio's risk in the next period, and any doubts about it."""
    for name, one in outlook.portfolios.items() if outlook else ():
        if one.value_at_risk is not None:
            shares = ", ".join(f"{by.series} {by.share:.0%}" for by in one.contributors[:3])
            yield (
                f"Portfolio {name}, next period: value at risk {one.shown['value_at_risk']}, expected shortfall "
                f"{one.shown['expected_shortfall']}, volatility {one.shown['volatility']}. "
                f"Shares of its risk: {shares}."
            )
        yield from (f"warning ({doubt.code}): Portfolio {name}: {doubt.message}" for doubt in one.warnings)


def headline(verdict: Verdict) -> str:
    """The period, and its verdict."""
    if verdict.status == "not_judged":
        return f"{verdict.period}  not judged"
    return f"{verdict.period}  {_LABELS.get(verdict.status or '', '')}{words_of(verdict)}"


def words_of(verdict: Verdict) -> str:
    """The verdict's `text`, or what can be said of one that an earlier release stored without it."""
    if verdict.text:
        return verdict.text
    if verdict.rarity is None:
        return "Not judged."
    what = f" {with_text(verdict.shock, Units()).shown.what}." if verdict.shock else ""  # type: ignore[union-attr]
    return f"Its rarity is {one_in(verdict.rarity)}.{what}"


def announcement(verdict: Verdict, name: str | None, *, is_corrected: bool = False) -> str:
    """A callback's text: whose verdict it is, the verdict, and any doubts. `for_chat` makes it safe to post."""
    title = ", ".join(filter(None, [name, verdict.period, "after a correction" if is_corrected else None]))
    doubts = verdict.warnings[1:] if verdict.status == "not_judged" else verdict.warnings
    lines = [f"{title}: {'ALERT. ' * verdict.alert}{words_of(verdict)}", *(one.message for one in doubts)]
    return "\n".join(" ".join(line.split()) for line in lines)


def for_chat(text: str) -> str:
    """The text such that Slack and Mattermost show it as it is, and make no mention or link of a name in it.

    Slack reserves `&`, `<` and `>`. Mattermost reads Markdown, and `@name` and `~channel`, and cannot be told not to.
    Both make a link of what looks like an address, so its dots and colons are replaced too. Numbers keep theirs.
    """
    text = re.sub(r"(?<=[\w-])\.(?=[^\W\d])|(?<=[^\W\d])\.(?=\d)", "․", clipped(text, _LONGEST_CHAT))
    return re.sub(r":(?=//)|(?<=[^\W\d]):(?=\S)", "꞉", text).translate(_DEFUSED)


def backtest_text(backtest: Backtest) -> str:
    """The `backtest`'s warnings, and then its figures."""
    lines = list(map(warning_line, backtest.warnings))
    if backtest.rate is not None:
        lines.append(f"Back-test: {backtest.text}")
    lines += [f"Portfolio {name}: {one.text}" for name, one in backtest.portfolios.items()]
    if backtest.by_year:
        lines.append("By year: " + ", ".join(f"{one.year}: {one.n_alerts}" for one in backtest.by_year[-15:]))
    return "\n".join(lines)


def verdicts_csv(verdicts: Sequence[Verdict]) -> str:
    """A row for each verdict. Leaders and the codes of warnings are joined by semicolons."""
    shocks = [verdict.shock for verdict in verdicts]
    columns: dict[str, Sequence[object]] = {
        "period": [verdict.period for verdict in verdicts],
        "rarity": [verdict.rarity for verdict in verdicts],
        "alert": [str(verdict.alert).lower() for verdict in verdicts],
        **{name: [shock and getattr(shock, name) for shock in shocks] for name in _OF_THE_SHOCK},
        "leaders": [
            csv_movers((one.series, one.move) for one in (verdict.shock or verdict).leaders) or None
            for verdict in verdicts
        ],
        "warnings": ["; ".join(warning.code for warning in verdict.warnings) for verdict in verdicts],
        **{name: [getattr(one, name) for one in verdicts] for name in ("status", "size_rarity", "text")},
    }
    columns["move"] = [(verdict.shock or verdict).move for verdict in verdicts]
    for name, cells in portfolio_columns(verdicts).items():
        columns[name] = [str(cell).lower() if isinstance(cell, bool) else cell for cell in cells]
    return csv_of_columns(columns)


def portfolio_columns(verdicts: Sequence[Verdict]) -> dict[str, list[float | bool | None]]:
    """Three columns for each portfolio: `NAME.move`, `NAME.value_at_risk` and `NAME.breach`."""
    return {
        f"{name}.{field}": [getattr(verdict.portfolios.get(name), field, None) for verdict in verdicts]
        for name in sorted({name for verdict in verdicts for name in verdict.portfolios})
        for field in ("move", "value_at_risk", "breach")
    }
