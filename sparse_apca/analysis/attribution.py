"""Joins the user's groups and events to a fit."""

from collections import Counter, defaultdict
from collections.abc import Mapping

import numpy as np

from sparse_apca.core import Fit
from sparse_apca.core.diagnostics.warnings import name_some
from sparse_apca.panel.names import match_names
from sparse_apca.panel.periods import Calendar, span
from sparse_apca.schema.requests import Event
from sparse_apca.schema.results import Attribution, FitWarning, Group, MatchedEvent


def group_loadings(
    groups: Mapping[str, str | int], series: list[str], fit: Fit, uploaded: list[str]
) -> tuple[list[Group], list[FitWarning]]:
    positions = match_names(groups, series)
    members = defaultdict(list)
    for name, position in sorted(positions.items(), key=lambda pair: pair[1]):
        if fit.used[position]:
            members[str(groups[name]).strip()].append(position)
    summaries = []
    for name, rows in sorted(members.items()):
        counts, sums = fit.identified[rows].sum(0), fit.loadings[rows].sum(0)
        means = [float(total / count) if count else None for total, count in zip(sums, counts, strict=True)]
        summaries.append(
            Group(name=name, n_series=len(rows), series=[series[row] for row in rows], mean_loadings=means)
        )

    warnings, known = [], match_names(groups, uploaded)
    if unknown := [name for name in groups if name not in known]:
        message = (
            f"These series have a group but are not in the panel: {name_some(unknown)}. Check their names."
        )
        warnings.append(FitWarning(code="unmatched_groups", message=message))
    if ungrouped := [series[row] for row in sorted(set(range(len(series))) - set(positions.values()))]:
        message = f"These series are in no group: {name_some(ungrouped)}. Add them to groups to count them."
        warnings.append(FitWarning(code="ungrouped_series", message=message))
    return summaries, warnings


def attribute_events(events: list[Event], index: list[str], fit: Fit) -> tuple[Attribution, list[FitWarning]]:
    calendar, positions = Calendar.of(index), {label: row for row, label in enumerate(index)}
    support = np.flatnonzero(fit.factors.any(1))
    by_row: dict[int, list[Event]] = {row: [] for row in support.tolist()}
    inactive, unmatched = list[str](), list[str]()
    for event in events:
        label = str(event.period)
        if calendar and (covered := span(label)):
            rows = calendar.rows_in(covered)
        else:
            rows = range(positions[label], positions[label] + 1) if label in positions else range(0)
        active = support[slice(*np.searchsorted(support, [rows.start, rows.stop]))]
        for row in active.tolist():
            by_row[row].append(event)
        if not len(active):
            (inactive if rows else unmatched).append(label)

    matched = [
        MatchedEvent(
            period=index[row],
            event_period=str(event.period),
            factors=(np.flatnonzero(fit.factors[row]) + 1).tolist(),
            category=event.category,
            text=event.text,
        )
        for row, found in by_row.items()
        for event in found
    ]
    frequencies = Counter(category for found in by_row.values() for category in _categories(found))
    attribution = Attribution(
        matched=matched,
        frequencies=dict(sorted(frequencies.items(), key=lambda pair: (-pair[1], pair[0]))),
        unexplained=[index[row] for row, found in by_row.items() if not found],
        inactive=inactive,
        unmatched=unmatched,
    )
    message = (
        f"These events match no fitted period ({index[0]} to {index[-1]}): {name_some(unmatched)}. "
        "If one fell on a closed day within that range, date it by the next period."
    )
    return attribution, [FitWarning(code="unmatched_events", message=message)] if unmatched else []


def _categories(events: list[Event]) -> set[str]:
    return {part.strip() for event in events for part in (event.category or "").split(";")} - {""}
