"""Keeps labels with a space in them in one piece, where spaces also separate the fields."""

import re

import numpy as np
import polars as pl

from sparse_apca.ingest.structure.grid import Ints
from sparse_apca.ingest.values.spellings import MONTHS

_MONTH_OR_QUARTER = rf"(?:{'|'.join(MONTHS)}|q[1-4])\.? [0-9]{{4}}|[0-9]{{4}} q[1-4]"
_DAY_AND_TIME = "[0-9]{4}-[0-9]{2}-[0-9]{2} [0-9]{2}:[0-9:.+-]+"
_SPACED_PERIOD = rf"(?i)^\s*({_MONTH_OR_QUARTER}|{_DAY_AND_TIME})(\s)"
_MOST_HEADERS = 200


def quote_spaced_labels(lines: pl.Series) -> pl.Series:
    """The `lines`, with quotes around each period or name that holds a space."""
    return _quote_names(_quote_periods(lines))


def _n_fields(lines: pl.Series) -> Ints:
    return lines.str.count_matches(r'"[^"]*"|\S+').to_numpy().astype(np.int64)


def _quote_periods(lines: pl.Series) -> pl.Series:
    """R's write.zoo leaves Jan 2020, 2020 Q1 and times of day unquoted, under a single name."""
    if not re.match(_SPACED_PERIOD, lines[len(lines) // 2]):
        return lines
    first = lines.str.contains(_SPACED_PERIOD).arg_true()[0]
    if first and np.ptp(_n_fields(lines[first - 1 : first + 1])) == 0:
        return lines  # The header names both parts.
    return lines.str.replace(_SPACED_PERIOD, '"${1}"${2}')


def _quote_names(lines: pl.Series) -> pl.Series:
    """In aligned text, names such as 'Lo 30' lie two or more spaces apart."""
    if not lines.head(_MOST_HEADERS).str.contains(r"\S  +\S").any():
        return lines
    sizes = _n_fields(lines)
    usual = int(np.bincount(sizes).argmax())
    for i in np.flatnonzero(sizes > usual)[:_MOST_HEADERS].tolist():
        names = re.split(r"\s{2,}", lines[i].strip())
        wordy = re.search("[a-df-z]", lines[i].replace("nan", "").replace("NaN", ""))
        if wordy and len(names) > 1 and len(names) in (usual - 1, usual) and '"' not in lines[i]:
            lines = lines.scatter(i, "  ".join(f'"{name}"' for name in names))
    return lines
