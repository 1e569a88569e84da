"""A result in a few lines: first any doubt, then the shocks, then the factors."""

from collections import Counter
from collections.abc import Iterable
from html import escape

from sparse_apca.analysis.columns import is_broad, kinds_of, leader_text, shown
from sparse_apca.analysis.factor_labels import BROAD_LABEL
from sparse_apca.schema.results import FitResult
from sparse_apca.schema.shocks import Shock
from sparse_apca.wording import counted, printable, warning_line

DATES_SHOWN = 10
KINDS_SHOWN = 6
LONE_MOVES_SHOWN = 5
_NUMBER_COLUMNS = {"mean move", "breadth", "q-value", "rarity"}
_QUESTIONS = {
    "paper": "Method 'paper', the published estimator, finds the largest moves. "
    "For the most unexpected ones, use method 'surprise'.",
    "surprise": "Method 'surprise' finds the moves that were most unexpected at the time. "
    "For the largest ones, use method 'paper', the published estimator.",
}


class Summary(str):
    """Text that a Python prompt shows line by line, with no quotes."""

    def __repr__(self) -> str:
        return str(self)


def summarise(result: FitResult, shocks: int = DATES_SHOWN) -> str:
    """The result as plain text."""
    doubts = _doubts(result)
    lines = [
        *doubts,
        *[""] * bool(doubts),
        _headline(result, shocks),
        *_aligned(_shock_rows(result, shocks)),
        "",
        *_about_the_fit(result),
    ]
    return printable(lines)


def summarise_as_html(result: FitResult) -> str:
    """The same summary for a notebook."""

    def tagged(tag: str, texts: Iterable[str], style: str = "") -> str:
        return "".join(f'<{tag} style="{style}">{escape(text)}</{tag}>' for text in texts)

    rows = [
        f"<tr>{tagged('td' if place else 'th', row, 'text-align:left')}</tr>"
        for place, row in enumerate(_shock_rows(result, DATES_SHOWN))
    ]
    doubts = tagged("p", _doubts(result), "border-left:4px solid #c2570c;padding-left:.6em")
    headline = tagged("p", [_headline(result, DATES_SHOWN)], "font-weight:bold")
    return (
        f"<div>{doubts}{headline}<table>{''.join(rows)}</table>{tagged('div', _about_the_fit(result))}</div>"
    )


def _doubts(result: FitResult) -> list[str]:
    return [warning_line(warning, "Warning") for warning in result.warnings]


def _headline(result: FitResult, most: int) -> str:
    name = result.name or result.data_name
    title = f"{name}: " if name else ""
    panel = f"{len(result.index):,} periods ({result.index[0]} to {result.index[-1]}) of {len(result.series):,} series"
    if result.n_shocks is None:
        return f"{title}{panel}. This fit is from a release that kept no shocks: fit it again to see them."
    count = counted(result.n_shocks, "shock") if result.n_shocks else "No shock"
    n_shown, cut = min(most, len(result.shocks)), ""
    if 0 < n_shown < result.n_shocks:
        cut = f" The {n_shown:,} most remarkable:" if most > 1 else " The most remarkable:"
    if not result.offers.selects:
        return f"{title}{panel}. Method '{result.method}' keeps every period.{cut}"
    return f"{title}{count} in {panel}.{cut}"


def _shock_rows(result: FitResult, most: int) -> list[list[str]]:
    """The heading and the rows, without any column that is empty throughout."""
    cells = [_cells(shock, result) for shock in result.shocks[:most]]
    if all(row["kind"] == BROAD_LABEL for row in cells):  # the scope says as much
        cells = [row | {"kind": ""} for row in cells]
    headings = [heading for heading in (cells[0] if cells else ()) if any(row[heading] for row in cells)]
    return [headings, *([row[heading] for heading in headings] for row in cells)] if cells else []


def _cells(shock: Shock, result: FitResult) -> dict[str, str]:
    text = shown(shock, result.units)
    return {
        "period": text.when,
        "scope": shock.scope,
        "kind": _kind(shock),
        "direction": shock.direction,
        "mean move": text.move,
        "breadth": text.breadth,
        "rarity" if result.offers.rarity else "q-value": text.evidence,
        "leading group": shock.groups[0].group if shock.groups and is_broad(shock) else "",
        "the other way": shock.against or "",
        "led by": text.leaders,
        "events": text.events,
    }


def _kind(shock: Shock) -> str:
    """The label, cut to "Broad" for a broad shock, whose leaders have a column of their own."""
    return BROAD_LABEL if is_broad(shock) else shock.label or ""


def _aligned(rows: list[list[str]]) -> list[str]:
    columns = [
        [
            (cell.rjust if column[0] in _NUMBER_COLUMNS else cell.ljust)(max(map(len, column)))
            for cell in column
        ]
        for column in zip(*rows, strict=True)
    ]
    return ["  " + "  ".join(row).rstrip() for row in zip(*columns, strict=True)]


def _lone_moves(result: FitResult) -> list[str]:
    """Each series' most extreme move comes first, so that one wild series does not fill the line."""
    series = [one.series for one in result.lone_moves]
    order = sorted(range(len(series)), key=lambda at: series[at] in series[:at])
    chosen = [result.lone_moves[at] for at in order[:LONE_MOVES_SHOWN]]
    named = [f"{leader_text(one, result.units)} on {one.period}" for one in chosen]
    if more := len(result.lone_moves) - len(named):
        named.append(f"{more} more in lone_moves")
    return [f"Moved alone: {'; '.join(named)}."] if named else []


def _kinds(result: FitResult) -> list[str]:
    """One line, since `surprise` has many factors, and their share of the variance says little."""
    counts = Counter(kinds_of(result.shocks))
    kinds = [f"{label}: {count:,}" for label, count in counts.most_common(KINDS_SHOWN)]
    if others := len(result.shocks) - sum(count for _, count in counts.most_common(KINDS_SHOWN)):
        kinds.append(f"others: {others:,}")
    return [f"Shocks by kind. {'; '.join(kinds)}."] if counts else []


def _factors(result: FitResult) -> list[str]:
    lines, choice = [], result.selection.sparsity
    for j, factor in enumerate(result.factors):
        curve = choice.per_factor[j] if choice and choice.per_factor else choice
        plausible = ""
        if curve:
            plausible = " (as good on these random halves: {:,} to {:,})".format(*curve.plausible)
        label = f" ({factor.label})" if factor.label else ""
        lines.append(
            f"Factor {j + 1}{label}: sparsity {factor.sparsity:,}{plausible}, "
            f"explains {factor.explained_variance:.1%} of the variance."
        )
    return lines


def _about_the_fit(result: FitResult) -> list[str]:
    lines = _lone_moves(result)
    lines += _kinds(result) if result.offers.in_volatilities else _factors(result)
    if result.events:
        common = ", ".join(f"{name} ({count})" for name, count in list(result.events.frequencies.items())[:3])
        lines.append(
            f"Events: {common or 'no category matched'}. Unexplained dates: {len(result.events.unexplained)}."
        )
    lines.append(_QUESTIONS.get(result.method, f"The method is '{result.method}'."))
    return lines + [f"Note: {note}" for note in result.notes]
