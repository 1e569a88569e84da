"""From period labels as typed to canonical ones, in time order."""

import re
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from sparse_apca.errors import InputError
from sparse_apca.ingest.reading import Reading, quote, sentence
from sparse_apca.ingest.structure.grid import Flags, Floats, Ints
from sparse_apca.ingest.structure.vocabulary import names_counter, names_time, unit_named
from sparse_apca.ingest.values.dates import DAY, Dates, parse_dates, serial_dates
from sparse_apca.ingest.values.dates import Place as Place
from sparse_apca.ingest.values.respelling import respell, restore_digits
from sparse_apca.ingest.values.spellings import POSSIBLE_DATE, SPELLINGS, Spelling, spelling_of
from sparse_apca.panel.periods import YEAR

_WITH_YEAR = f"(?:^|[^0-9])({YEAR})(?:[^0-9]|$)"
_END_OF_PROJECTIONS = 2100


@dataclass(frozen=True)
class Periods:
    """The periods of a table, and which of them each row belongs to."""

    labels: list[str]
    """Each period once, in order."""
    positions: Ints
    """For each label as given, its position in `labels`."""
    weekend: Flags
    """Which of `labels` are a Saturday or a Sunday of a daily table."""
    dated: bool
    """Whether the labels were understood as time."""
    moments: Ints | None = None
    """When each of `labels` starts, in microseconds since 1970, if they are dates."""
    utc_offsets: dict[str, int] = field(default_factory=dict)
    in_utc: bool = False
    """These two are as in `Panel`."""


def factorize(text: pl.Series) -> tuple[pl.Series, Ints]:
    """The distinct values in order of appearance, and each value's position among them."""
    distinct = text.unique(maintain_order=True)
    if len(distinct) == len(text):
        return distinct, np.arange(len(text))
    return distinct, text.cast(pl.Enum(distinct)).to_physical().to_numpy().astype(np.int64)


def parse_periods(
    text: pl.Series, place: Place, reading: Reading, *, heading: str = "", any_order: bool = False
) -> Periods:
    """Read a column of labels, which share one spelling. Labels that are not dates get a note.

    Plain numbers may count time under a `heading` such as 'date', which is the key of the column's name.
    `any_order` says that the order of the rows tells nothing about time, as in a long table.
    """
    distinct, codes = factorize(restore_digits(text))

    def first_place(i: int) -> str:
        return place(int(np.argmax(codes == i)))

    if (empty := distinct == "").any():
        raise InputError(
            "missing_period",
            f"{sentence(first_place(empty.arg_true()[0]))} has no period. Fill it in, or remove the values.",
        )
    if _count_through_years(distinct, heading):
        reading.counts_rows = True
        return _undated(distinct, codes, True, reading)
    dates = (
        _iso_days(distinct)
        or _spelled_dates(respell(distinct, heading, reading), first_place, reading, heading)
        or serial_dates(distinct, heading, reading)
    )
    if dates is None:
        return _undated(distinct, codes, any_order or names_time(heading), reading)
    moments, firsts, positions = np.unique(dates.moments, return_index=True, return_inverse=True)
    weekend = ((moments // DAY + 3) % 7 >= 5) & (dates.unit == "day")
    # Months are often labelled by their first or last day, whichever weekday that is.
    weekend &= len(moments) > 1 and np.diff(moments).min() <= DAY
    labels, offsets = Dates(moments, dates.unit).labels(), {}
    if dates.offsets is not None:
        minutes = dates.offsets[firsts]
        offsets = {labels[t]: int(minutes[t]) for t in np.flatnonzero(np.diff(minutes, prepend=np.inf))}
    return Periods(labels, positions[codes], weekend, True, moments, offsets, dates.in_utc)


def _count_through_years(labels: pl.Series, heading: str) -> bool:
    """Whether numbers that could be years are a count: by their heading, or as they run on past any year in use."""
    if not len(labels) or unit_named(heading) == "year" or not labels.str.contains(f"^{YEAR}$").all():
        return False
    runs_on = not names_time(heading) and (labels.cast(pl.Int64) > _END_OF_PROJECTIONS).any()
    return runs_on or names_counter(heading)


def _undated(labels: pl.Series, codes: Ints, counts_time: bool, reading: Reading) -> Periods:
    """Labels that hold a year are sorted. So are numbered ones, if their numbers are known to count time."""
    has_years = labels.str.contains(_WITH_YEAR).all()
    numbers = _period_numbers(labels) if has_years or counts_time else np.full(1, np.nan)
    if has_years and not _tell_apart(numbers):
        # Whatever the rest of a label says, years that only fall show a file that is newest first.
        steps = np.diff(labels.str.extract(_WITH_YEAR).cast(pl.Int64).to_numpy())
        if steps.any() and (steps <= 0).all():
            numbers = -np.arange(len(labels), dtype=np.float64)
    if not _tell_apart(numbers):
        outcome = "keep the file's order, which must be oldest first"
    else:
        order = np.argsort(numbers)
        outcome = "were put in ascending order" if (np.diff(order) < 0).any() else "are in ascending order"
        labels, codes = labels.gather(order), np.argsort(order)[codes]
    reading.note(
        f"The period labels, such as {quote(labels[0])}, were not read as dates. "
        f"They stay as typed, and {outcome}."
    )
    return Periods(labels.to_list(), codes, np.zeros(len(labels), dtype=bool), dated=False)


def _tell_apart(numbers: Floats) -> bool:
    return not np.isnan(numbers).any() and len(np.unique(numbers)) == len(numbers)


def _period_numbers(labels: pl.Series) -> Floats:
    """What labels such as 7, 'wave 7' or 'H1 2020' count. NaN where they do not all have one form."""
    numbers = labels.cast(pl.Float64, strict=False)
    # As a fraction, week 2020.9 would come after week 2020.10.
    if not numbers.has_nulls() and numbers.n_unique() == len(numbers):
        return numbers.to_numpy()
    if labels.str.replace_all("[0-9]+", "0").n_unique() > 1:
        return np.full(len(labels), np.nan)
    years = labels.str.extract(_WITH_YEAR).cast(pl.Float64).fill_null(0)
    rest = labels.str.replace(_WITH_YEAR, " 0" if labels.str.count_matches("[0-9]+")[0] == 1 else " ")
    if not years.min():
        years, rest = years * 0, labels
    return (years * 1e6 + rest.str.extract("^[^0-9]*([0-9]{1,6})[^0-9]*$").cast(pl.Float64)).to_numpy()


def parse_mixed(labels: list[str], place: Place, reading: Reading, *, heading: str = "") -> list[str]:
    """Canonical labels where each may have its own spelling and unit, as the dates of events do."""
    text = pl.Series([label.strip() for label in labels], dtype=pl.String)
    if text.str.contains(r"^[0-9]{4}\.[0-9]+$").any():
        distinct, codes = factorize(text)
        text = respell(distinct, heading, reading).gather(codes)
    result = text.to_list()
    by_spelling: dict[Spelling, list[int]] = {}
    for i, label in enumerate(result):
        if spelling := spelling_of(label):
            by_spelling.setdefault(spelling, []).append(i)
    if not by_spelling and names_time(heading) and (serial := serial_dates(text, heading, reading)):
        return serial.labels()
    for spelling, found in by_spelling.items():

        def found_place(i: int, found: list[int] = found) -> str:
            return place(found[i])

        dates = parse_dates(text.gather(found), spelling, found_place, reading)
        for i, label in zip(found, dates.labels() if dates else [], strict=False):
            result[i] = label.removesuffix("T00:00:00")
    return result


def _iso_days(text: pl.Series) -> Dates | None:
    if not text.str.contains("^[0-9]{4}-[0-9]{2}-[0-9]{2}$").all():
        return None
    days = text.str.to_date("%Y-%m-%d", strict=False, cache=False)
    if days.has_nulls():
        return None
    return Dates(days.to_physical().to_numpy().astype(np.int64) * DAY, "day")


def _spelled_dates(text: pl.Series, place: Place, reading: Reading, heading: str) -> Dates | None:
    lower = text.str.to_lowercase()
    sample = lower.gather_every(len(lower) // 40 + 1).to_list()
    dated = [label for label in sample if POSSIBLE_DATE.match(label)]
    if 2 * len(dated) < len(sample):
        return None
    spelling, most = SPELLINGS[0], 0
    for one in SPELLINGS:
        if (n_matches := sum(re.match(one.pattern, label) is not None for label in dated)) > most:
            spelling, most = one, n_matches
        if most == len(dated):
            break
    matches = lower.str.contains(spelling.pattern)
    if matches.all():
        return parse_dates(text, spelling, place, reading, heading)
    counts = spelling.unit == "year" or len(sample[0]) > 9
    if spelling.digits_only and counts and not text.cast(pl.Float64, strict=False).has_nulls():
        return None  # A count that happens to pass through the years, or Unix time.
    odd, usual = (~matches).arg_true()[0], matches.arg_true()[0]
    raise InputError(
        "invalid_period",
        f"{sentence(place(odd))}: the period {quote(text[odd])} is not spelled like the others, such as "
        f"{quote(text[usual])}. Write every period the same way, or remove it.",
    )
