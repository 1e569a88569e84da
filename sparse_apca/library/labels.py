"""A panel's labels are text. This finds the caller's own labels again, such as timestamps or numbers."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from sparse_apca.errors import Error
from sparse_apca.ingest.options import DEFAULT_LIMITS, ReadOptions
from sparse_apca.ingest.reading import Reading
from sparse_apca.ingest.values.period_labels import parse_periods

_PERIODS_SPELLED_AS_DATES = {"D", "B", "M", "Q-DEC", "Y-DEC", "A-DEC"}


def as_text(label: Any) -> str:
    """Spell a label as the reader of files understands it."""
    if isinstance(label, tuple):
        return " ".join(map(as_text, label))
    if hasattr(label, "end_time") and label.freqstr not in _PERIODS_SPELLED_AS_DATES:
        # A week or a fiscal quarter goes by its last day, and an hour by its start.
        is_intraday = label.start_time.date() == label.end_time.date()
        return str(label.start_time if is_intraday else label.end_time.date())
    return str(label).strip().removesuffix(" 00:00:00")


def as_period(label: Any, like: str) -> str:
    """Spell a label as a monitor does whose last period is `like`. Among times, a bare date is its midnight."""
    text = as_text(label)
    if all(re.fullmatch(r"\d{4}-\d\d-\d\d([ T][\d:.]+)?", one) for one in (text, like)):
        return text.replace(" ", "T") + "0000-00-00T00:00:00"[len(text) : len(like)]
    return text


def all_as_text(labels: Any) -> list[str]:
    """`as_text` of each label of a pandas index or a polars series."""
    text = times_as_text(labels)
    return list(map(as_text, labels.to_list())) if text is None else text.to_list()


def times_as_text(labels: Any) -> pl.Series | None:
    """The same at once, if the labels are plain dates or times."""
    if isinstance(labels, pl.Series) and labels.dtype == pl.Date:
        return labels.cast(pl.String).fill_null("None")
    is_naive = isinstance(labels.dtype, np.dtype) and labels.dtype.kind == "M"
    if is_naive or (isinstance(labels.dtype, pl.Datetime) and labels.dtype.time_zone is None):
        times = labels.to_numpy()
        if (times == (days := times.astype("M8[D]"))).all():
            return pl.Series(days).cast(pl.String)
        if (times == times.astype("M8[s]")).all():
            text = pl.Series(times.astype("M8[ms]")).dt.to_string("%Y-%m-%d %H:%M:%S")
            return text.str.strip_suffix(" 00:00:00")
    return None


def unused_heading(names: list[str]) -> str:
    """A heading for a column of labels that is none of the given `names` of series."""
    heading, taken = "index", {name.casefold() for name in names}
    while heading in taken:
        heading += "_"
    return heading


@dataclass(frozen=True)
class Candidate:
    """Labels of the caller's frame that may have become a panel's periods or series."""

    labels: Any
    texts: list[str]

    @classmethod
    def of(cls, labels: Any) -> "Candidate":
        """The given pandas index or polars series, spelled label by label."""
        return cls(labels, all_as_text(labels))


def find_periods(candidates: Iterable[Candidate], periods: list[str], day_first: bool | None) -> Any:
    """The caller's label for each period, or None if no candidate holds them all."""

    def as_read(texts: list[str]) -> list[str]:
        if texts[:2] == ["0", "1"]:  # row numbers, which are never respelled
            return texts
        rows = [row for row, text in enumerate(texts) if text not in ("", "NaT", "None", "nan", "<NA>")]
        reading, spelled = Reading(ReadOptions(day_first=day_first), DEFAULT_LIMITS), list(texts)
        try:
            found = parse_periods(pl.Series([texts[row] for row in rows], dtype=pl.String), str, reading)
        except Error:
            return texts
        for row, position in zip(rows, found.positions, strict=True):
            spelled[row] = found.labels[position]
        return spelled

    return _find(candidates, periods, list, as_read)


def find_series(candidates: Iterable[Candidate], series: list[str]) -> Any:
    """The caller's label for each series, or None if no candidate holds them all."""
    return _find(candidates, series, list)


def _find(
    candidates: Iterable[Candidate], wanted: list[str], *spellings: Callable[[list[str]], list[str]]
) -> Any:
    for candidate in candidates:
        if len(candidate.texts) < len(wanted):
            continue
        if candidate.texts[len(candidate.texts) - len(wanted) :] == wanted:
            return candidate.labels[len(candidate.texts) - len(wanted) :]
        for spell in spellings:
            positions = {text: position for position, text in enumerate(spell(candidate.texts))}
            if all(label in positions for label in wanted):
                rows = [positions[label] for label in wanted]
                is_run = rows == list(range(rows[0], rows[-1] + 1))  # a slice keeps an index's frequency
                return candidate.labels[slice(rows[0], rows[-1] + 1) if is_run else rows]
    return None
