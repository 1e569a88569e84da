"""Joins the caller's groups and events to a fit."""

from collections import Counter, defaultdict
from collections.abc import Mapping

import numpy as np

from sparse_apca.analysis.grouping import groups_of
from sparse_apca.core import Fit
from sparse_apca.core.diagnostics.warnings import name_some
from sparse_apca.core.numerics.arrays import Ints
from sparse_apca.panel.names import Aliases, match_names
from sparse_apca.panel.periods import Calendar, span
from sparse_apca.schema.requests import Event
from sparse_apca.schema.results import Attribution, FitWarning, Group, MatchedEvent

MAX_REPEATED_CHARACTERS = 2_000_000
"""An event is listed once for each selected period that it covers. This bounds the size of the repeats."""
_CHARACTERS_PER_MATCH = 100  # its field names and dates, as JSON


def group_loadings(
    groups: Mapping[str, str | int],
    series: list[str],
    fit: Fit,
    uploaded: list[str],
    aliases: Aliases | None = None,
) -> tuple[list[Group], list[FitWarning]]:
    """Return each group's mean loadings, and warnings about names that match nothing."""
    group_of, members = groups_of(groups, series, aliases), defaultdict(list)
    for position, name in enumerate(group_of):
        if name is not None and fit.used[position]:
            members[name].append(position)
    summaries = []
    for name, rows in sorted(members.items()):
        counts, sums = fit.identified[rows].sum(0), fit.loadings[rows].sum(0)
        means = [float(total / count) if count else None for total, count in zip(sums, counts, strict=True)]
        summaries.append(
            Group(name=name, n_series=len(rows), series=[series[row] for row in rows], mean_loadings=means)
        )

    warnings, known = [], match_names(groups, uploaded, aliases)
    # A series that changed its ticker may be listed under both.
    also_known = {alias for others in (aliases or {}).values() for alias in others}
    if unknown := [name for name in groups if name not in known and name not in also_known]:
        message = (
            f"These series have a group but are not in the panel: {name_some(unknown)}. Check their names."
        )
        warnings.append(FitWarning(code="unmatched_groups", message=message))
    if ungrouped := [name for name, group in zip(series, group_of, strict=True) if group is None]:
        message = f"These series are in no group: {name_some(ungrouped)}. Add them to groups to count them."
        warnings.append(FitWarning(code="ungrouped_series", message=message))
    return summaries, warnings


def attribute_events(
    events: list[Event], index: list[str], fit: Fit, horizon: int = 1
) -> tuple[Attribution, list[FitWarning]]:
    """Join each event to the selected periods that it overlaps, or whose `horizon` it does."""
    selected = np.flatnonzero(fit.factors.any(1) if fit.selected is None else fit.selected)
    labels = [str(event.period) for event in events]
    rows_of = _rows_covered(set(labels), index)
    # An event covers a run of the selected periods, which is held as positions in `selected`.
    run_of = {
        label: range(*np.searchsorted(selected, [rows.start, rows.stop + (horizon - 1) * bool(rows)]))
        for label, rows in rows_of.items()
    }
    runs = [run_of[label] for label in labels]
    listed = _abridged(events, runs)
    explained = {at for run in set(runs) for at in run}
    attribution = Attribution(
        matched=_matched(events, listed, selected, index, fit),
        frequencies=_frequencies(events, runs),
        unexplained=[index[row] for at, row in enumerate(selected) if at not in explained],
        inactive=[label for label in labels if rows_of[label] and not run_of[label]],
        unmatched=[label for label in labels if not rows_of[label]],
    )

    warnings = []
    if cut := [label for label, whole, part in zip(labels, runs, listed, strict=True) if whole != part]:
        message = (
            f"{len(cut):,} events cover too many selected periods to be repeated for each, so they are listed "
            f"only at the first. They are dated {name_some(list(dict.fromkeys(cut)))}. events.frequencies and "
            "events.unexplained count them in full. Date them more exactly, or send fewer."
        )
        warnings.append(FitWarning(code="events_abridged", message=message))
    if attribution.unmatched:
        message = (
            f"These events match no fitted period ({index[0]} to {index[-1]}): "
            f"{name_some(attribution.unmatched)}. "
            "If one fell on a closed day within that range, date it by the next period."
        )
        warnings.append(FitWarning(code="unmatched_events", message=message))
    return attribution, warnings


def _rows_covered(labels: set[str], index: list[str]) -> dict[str, range]:
    calendar, positions = Calendar.of(index), {label: row for row, label in enumerate(index)}

    def rows(label: str) -> range:
        if calendar and (covered := span(label)):
            return calendar.rows_in(covered)
        return range(positions[label], positions[label] + 1) if label in positions else range(0)

    return {label: rows(label) for label in labels}


def _abridged(events: list[Event], runs: list[range]) -> list[range]:
    """The runs to list. The cheapest events are repeated until the budget is spent, and the rest appear once."""
    costs = [
        len(run[1:]) * (_CHARACTERS_PER_MATCH + len(event.category or "") + len(event.text or ""))
        for event, run in zip(events, runs, strict=True)
    ]
    order = np.argsort(costs, kind="stable")
    too_dear = set(order[np.cumsum(np.sort(costs)) > MAX_REPEATED_CHARACTERS].tolist())
    return [run[:1] if number in too_dear else run for number, run in enumerate(runs)]


def _matched(
    events: list[Event], runs: list[range], selected: Ints, index: list[str], fit: Fit
) -> list[MatchedEvent]:
    by_row = defaultdict(list)
    for event, run in zip(events, runs, strict=True):
        for row in selected[run.start : run.stop].tolist():
            by_row[row].append(event)
    return [
        MatchedEvent(
            period=index[row],
            event_period=str(event.period),
            factors=(np.flatnonzero(fit.factors[row]) + 1).tolist(),
            category=event.category,
            text=event.text,
        )
        for row in sorted(by_row)
        for event in by_row[row]
    ]


def _frequencies(events: list[Event], runs: list[range]) -> dict[str, int]:
    """How many selected periods each category covers. Runs that overlap count once."""
    counts, reached = Counter[str](), Counter[str]()
    for event, run in sorted(zip(events, runs, strict=True), key=lambda pair: pair[1].start):
        for category in {part.strip() for part in (event.category or "").split(";")} - {""}:
            if new := range(max(run.start, reached[category]), run.stop):
                counts[category] += len(new)
                reached[category] = run.stop
    return dict(sorted(counts.items(), key=lambda pair: (-pair[1], pair[0])))
