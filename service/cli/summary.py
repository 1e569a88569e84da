"""A result in a few lines of text."""

from sparse_apca.schema.results import Factor, FitResult

DATES_SHOWN = 10


def summarise(result: FitResult) -> str:
    lines = [
        f"{len(result.index):,} periods ({result.index[0]} to {result.index[-1]}), {len(result.series):,} series. "
        f"{result.n_factors} factor{'s' * (result.n_factors > 1)}, by method '{result.method}'."
    ]
    choice = result.selection.sparsity
    for j, factor in enumerate(result.factors):
        curve = choice.per_factor[j] if choice and choice.per_factor else choice
        plausible = " (plausible: {:,} to {:,})".format(*curve.plausible) if curve else ""
        lines += [
            "",
            f"Factor {j + 1}: sparsity {factor.sparsity:,}{plausible}, "
            f"explains {factor.explained_variance:.1%} of the variance. Largest moves:",
            *_largest_moves(factor, result),
        ]
    if result.events:
        common = ", ".join(f"{name} ({count})" for name, count in list(result.events.frequencies.items())[:3])
        lines += [
            "",
            f"Events: {common or 'no category matched'}. Unexplained dates: {len(result.events.unexplained)}.",
        ]
    remarks = [f"Warning ({warning.code}): {warning.message}" for warning in result.warnings]
    remarks += [f"Note: {note}" for note in result.notes]
    # Labels and texts are the file's own, and must not drive the terminal.
    return "\n".join(
        "".join(filter(str.isprintable, line)) for line in [*lines, *[""] * bool(remarks), *remarks]
    )


def _largest_moves(factor: Factor, result: FitResult) -> list[str]:
    texts = (
        {event.period: event.text or event.category or "" for event in result.events.matched}
        if result.events
        else {}
    )
    moves = zip(factor.support, filter(None, factor.values), factor.stability, strict=True)
    largest = sorted(moves, key=lambda move: -abs(move[1]))[:DATES_SHOWN]
    width = max(len(period) for period, *_ in largest)
    return [
        f"  {period:<{width}}  {value:+7.2f}  stability {stability:4.0%}  {texts.get(period, '')}".rstrip()
        for period, value, stability in largest
    ]
