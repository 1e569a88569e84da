"""How often each category of event falls on a selected date."""

from sparse_apca.report.figures.figure import BLUE, GREY, Figure, axis, hovering, named_rows, wrapped
from sparse_apca.report.study import Study
from sparse_apca.wording import counted

MOST_CATEGORIES = 20


def event_figure(study: Study) -> Figure | None:
    """Draw the categories of the `study`'s events, if it has events and selected periods."""
    events, noun = study.result.events, study.noun
    if events is None or not study.n_selected:
        return None
    categories = list(events.frequencies.items())[:MOST_CATEGORIES]
    described = {event.period for event in events.matched if event.category}
    others = {"No category": len(study.events.keys() - described), "No listed event": len(events.unexplained)}
    rows = categories + [(name, count) for name, count in others.items() if count]
    bars = {
        "type": "bar",
        "orientation": "h",
        "x": [count for _, count in rows],
        "y": list(range(len(rows))),
        "marker": {"color": [BLUE if k < len(categories) else GREY for k in range(len(rows))]},
        "text": [f"{count:,}" for _, count in rows],
        "textposition": "outside",
        **hovering([f"{wrapped(name)}: {count:,}" for name, count in rows]),
    }
    remarks = [f"An event on the same {noun} is not proof of a cause."]
    if events.inactive:
        remarks.append(f"{counted(len(events.inactive), 'listed event')} fell on no selected {noun}.")
    if len(categories) < len(events.frequencies):
        remarks.append(
            f"The commonest {len(categories)} of {len(events.frequencies):,} categories are drawn."
        )
    longest = max((count for _, count in rows), default=1)
    return Figure(
        "Events by category",
        f"Selected {noun}s with an event of each kind. One {noun} can count in several.",
        [bars],
        {
            "xaxis": axis("", visible=False, range=[0, 1.15 * longest]),
            "yaxis": named_rows([name for name, _ in rows]),
        },
        16 + 34 * len(rows),
        " ".join(remarks),
    )
