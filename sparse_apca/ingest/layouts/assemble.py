"""Builds the panel: settles repeats, orders the periods and drops what is wholly empty."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np
import polars as pl

from sparse_apca.core.result import Notice
from sparse_apca.errors import InputError
from sparse_apca.ingest.in_place import by_rows, contiguous, reordered
from sparse_apca.ingest.reading import LONGEST_LABEL, Reading, count, listing, quote
from sparse_apca.ingest.structure.grid import Flags, Floats, Ints
from sparse_apca.ingest.structure.vocabulary import TENOR_NAME
from sparse_apca.ingest.values.dates import DAY, come_twice
from sparse_apca.ingest.values.period_labels import Periods, Place
from sparse_apca.panel.coverage import MOSTLY_EMPTY
from sparse_apca.panel.joining import join_split_periods
from sparse_apca.panel.panel import Panel

Codes = list[int | None] | None
"""Each series' FRED transformation code, where the file has a row of them."""


def check_lengths(labels: Iterable[str], what: str) -> None:
    """Refuse a label that is too long to be one. Labels are copied into every result."""
    if len(longest := max(labels, key=len, default="")) > LONGEST_LABEL:
        raise InputError(
            "label_too_long",
            f"The {what} {quote(longest)} has {len(longest):,} characters, over the limit of "
            f"{LONGEST_LABEL:,}. Shorten it, or check the file's separator and quotes.",
        )


def completed(panel: Panel, aliases: dict[str, list[str]], summarised: Iterable[str]) -> Panel:
    """The panel with its aliases, and a warning if any series had values only in the totals that were dropped."""
    panel = replace(panel, aliases={name: aliases[name] for name in panel.series if name in aliases})
    if not (lost := sorted(set(summarised) - set(panel.series) - {""})):
        return panel
    warning = Notice(
        "mixed_frequencies",
        f"Left out {count(len(lost), 'series')} with values only for longer periods than the panel's: "
        f"{listing(lost)}. Send each frequency as a panel of its own.",
    )
    return replace(panel, warnings=[*panel.warnings, warning])


def numbered(n_periods: int) -> Periods:
    """Periods labelled 1, 2 and so on, for a table that has no labels."""
    labels = [str(t + 1) for t in range(n_periods)]
    return Periods(labels, np.arange(n_periods), np.zeros(n_periods, dtype=bool), dated=False)


def from_matrix(
    values: Floats,
    periods: Periods,
    names: list[str],
    places: tuple[Place, Place],
    reading: Reading,
    codes: Codes = None,
) -> Panel:
    """Build a panel from values with a row for each period as the file gives them, and a column for each name."""
    if len(set(names)) < len(names):
        distinct = {name: i for i, name in enumerate(dict.fromkeys(names))}
        positions = np.array([distinct[name] for name in names])
        keep = _one_of_each(values.T, positions, list(distinct), "series", places[1], reading)
        values, names = values[:, keep], list(distinct)
        codes = codes and [codes[j] for j in keep]
    if (np.diff(periods.positions) != 1).any():
        rows = np.arange(len(values))
        if (later := _second_passes(periods, 0, reading)) is not None:
            rows, values = np.delete(rows, later), np.delete(values, later, axis=0)

        def place(row: int) -> str:
            return places[0](int(rows[row]))

        steps = np.diff(periods.positions[rows])
        if (steps < 0).any() and periods.dated:
            order = "newest first" if (steps <= 0).all() else "out of order"
            reading.note(f"The periods were {order}, and were put in time order.")
        kept = _one_of_each(values, periods.positions[rows], periods.labels, "period", place, reading)
        values = reordered(values, kept)
    return _without_empty(values, periods, names, reading, codes)


def _second_passes(periods: Periods, series: Ints | int, reading: Reading) -> Ints | None:
    """The rows that give a series' local time for the second time, because the clocks went back.

    A label has no room for both passes, so the caller drops these. It gives None if there are none.
    """
    if periods.moments is None or periods.utc_offsets or not (periods.moments % DAY).any():
        return None
    steps = np.diff(periods.positions)
    rows = np.arange(len(periods.positions))[:: -1 if (steps < 0).sum() > (steps > 0).sum() else 1]
    cells = pl.Series((series * len(periods.labels) + periods.positions)[rows])
    later = rows[~cells.is_first_distinct().to_numpy()]
    repeated = np.unique(periods.positions[later])
    repeated = repeated[come_twice(periods.moments[repeated])] if len(repeated) else repeated
    if not len(repeated) or cells.unique_counts().to_numpy().max() > 2:
        return None
    reading.note(
        f"The clocks went back, so {listing([periods.labels[t] for t in repeated])} came twice. The second "
        "pass was dropped. To keep both, give the times in UTC or with their offsets."
    )
    return later[np.isin(periods.positions[later], repeated)]


def _empty_rows(values: Floats) -> Flags:
    return by_rows(lambda part: np.isnan(part).all(axis=1), values)


def _one_of_each(
    rows: Floats, positions: Ints, labels: list[str], noun: str, place: Place, reading: Reading
) -> Ints:
    """The row to keep for each label. A repeat must be empty or agree with it."""
    empty = _empty_rows(rows)
    order = np.lexsort((empty, positions))
    first = np.diff(positions[order], prepend=-1) > 0
    keep, repeats = order[first], order[~first]
    if len(repeats):
        originals = keep[positions[repeats]]
        same = (rows[repeats] == rows[originals]) | (np.isnan(rows[repeats]) & np.isnan(rows[originals]))
        differs = ~same.all(axis=1) & ~empty[repeats]
        if differs.any():
            k = int(differs.argmax())
            remedy = "Remove one." if noun == "period" else "Rename or remove one."
            if 2 * len(repeats) >= len(positions) > 3:
                remedy += " If the table has another shape, set `layout`, `series_column` or `value`."
            raise InputError(
                f"duplicate_{noun}",
                f"The {noun} {quote(labels[positions[repeats[k]]])} is given twice with different values, "
                f"at {place(originals[k])} and {place(repeats[k])}. {remedy}",
            )
        repeated = [labels[i] for i in np.unique(positions[repeats])]
        reading.note(f"Kept one copy of {count(len(repeated), f'repeated {noun}')}: {listing(repeated)}.")
    return keep


def from_cells(
    values: Floats,
    periods: Periods,
    series: Ints,
    names: list[str],
    place: Callable[[int], str],
    reading: Reading,
    codes: Codes = None,
) -> Panel:
    """Build a panel from flat values, each with its own period and with the position of its series in `names`."""
    reading.check_panel_size(len(periods.labels), len(names))
    if (later := _second_passes(periods, series, reading)) is not None:
        values[later] = np.nan
    reading.has_unstated_gaps = True
    present = np.flatnonzero(~np.isnan(values))
    targets = periods.positions[present] * len(names) + series[present]
    flat = np.full(len(periods.labels) * len(names), np.nan)
    flat[targets] = values[present]
    if n_repeats := len(present) - int(np.count_nonzero(~np.isnan(flat))):
        if (differs := flat[targets] != values[present]).any():
            rivals = present[targets == targets[differs.argmax()]]
            one, other = rivals[0], rivals[(values[rivals] != values[rivals[0]]).argmax()]
            raise InputError(
                "duplicate_period",
                f"Series {quote(names[series[one]])} has the period "
                f"{quote(periods.labels[periods.positions[one]])} twice with different values, "
                f"at {place(one)} and {place(other)}. "
                "Remove one, or set `series_column` or `value` to tell them apart.",
            )
        reading.note(f"Dropped {count(n_repeats, 'repeated value')} of the same series and period.")
    if (share := 1 - (len(present) - n_repeats) / max(len(flat), 1)) > MOSTLY_EMPTY and len(present):
        reading.note(
            f"{share:.1%} of the {len(periods.labels):,} × {len(names):,} cells are empty, so a fit will be slow "
            "and say little. Check that the right columns were read as the period and the series."
        )
    return _without_empty(flat.reshape(-1, len(names)), periods, names, reading, codes)


def _without_empty(
    values: Floats, periods: Periods, names: list[str], reading: Reading, codes: Codes
) -> Panel:
    check_lengths(names, "series name")
    check_lengths(periods.labels, "period label")
    no_period, no_series = _empty_rows(values), np.isnan(np.fmax.reduce(values, axis=0, initial=np.nan))
    if reading.limits.keep_blanks and values.size:
        no_period[:] = no_series[:] = False
    if no_period.all():
        raise InputError("no_data", "Every value in the file is missing. Check the export and send it again.")
    index, follows_empty = periods.labels, []
    if empty := [names[j] for j in np.flatnonzero(no_series)]:
        reading.note(f"Dropped {count(len(empty), 'series')} with no values: {listing(empty)}.")
        kept = np.flatnonzero(~no_series)
        names = [names[j] for j in kept]
        codes = codes and [codes[j] for j in kept]
    if no_period.any():
        dropped = [index[t] for t in np.flatnonzero(no_period)]
        reading.note(f"Dropped {count(len(dropped), 'period')} with no values: {listing(dropped)}.")
        kept = np.flatnonzero(~no_period)
        index = [index[t] for t in kept]
        holes_so_far = np.cumsum(no_period & ~periods.weekend)[kept]
        follows_empty = (np.flatnonzero(np.diff(holes_so_far)) + 1).tolist()
    reading.refuse_unused_options()
    values = contiguous(values, ~no_period, ~no_series)
    day_first = reading.day_first if reading.options.day_first is None else reading.options.day_first
    panel = Panel(
        index,
        names,
        values,
        reading.notes,
        codes,
        follows_empty,
        day_first=day_first,
        utc_offsets=periods.utc_offsets,
        in_utc=periods.in_utc,
        has_unstated_gaps=reading.has_unstated_gaps,
        counts_rows=reading.counts_rows,
        by_maturity=bool(TENOR_NAME.fullmatch(reading.series_heading)),
    )
    return join_split_periods(panel)
