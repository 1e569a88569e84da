"""Seeded random panels are read back equal, and seeded random bytes raise nothing but a problem."""

import csv
import io
import json
import random
from datetime import date, timedelta

import numpy as np
import polars as pl
import pytest

from sparse_apca.errors import Error
from sparse_apca.ingest.annotations import read_events, read_groups
from sparse_apca.ingest.panels import read_panel
from tests.sparse_apca.ingest.helpers import gzipped, read, saved, xls, xlsx, zipped
from worker.problems import status_of

NAMES = [
    "NA",
    "BRK B",
    "Nestlé",
    "A, Inc.",
    'The "B"',
    "T",
    "7203",
    "0005.HK",
    "x;y",
    "INF",
    "AAPL",
    "MSFT",
    "GE",
]
LAYOUTS = [
    "wide",
    "long",
    "transposed",
    "fields over tickers",
    "tickers over fields",
    "stacked tables",
    "bare",
]
FORMATS = ["text", "gzip", "zip", "xlsx", "xls", "parquet", "json"]


def random_periods(rng, n):
    """Canonical labels, and the same in one spelling. There is always a day above 12."""
    year = rng.randrange(1950, 2020)
    unit = rng.choice(["day", "month", "quarter", "year"])
    if unit == "day":
        days = [date(year, rng.randint(1, 12), 13)]
        days += [days[0] + timedelta(step) for step in sorted(rng.sample(range(1, 400), n - 1))]
        spelling = rng.choice(["%Y-%m-%d", "%m/%d/%Y", "%d.%m.%Y", "%Y%m%d", "%d-%b-%Y", "%b %d, %Y"])
        return [str(day) for day in days], [day.strftime(spelling) for day in days]
    per_year, canonical, spellings = {
        "month": (12, "{}-{:02}", ["{}{:02}", "{}M{}", "{1}/{0}"]),
        "quarter": (4, "{}-Q{}", ["{} Q{}", "Q{1} {0}"]),
        "year": (1, "{}", []),
    }[unit]
    parts = [(year + t // per_year, t % per_year + 1) for t in range(n)]
    spelling = rng.choice([canonical, *spellings])
    return [canonical.format(*part) for part in parts], [spelling.format(*part) for part in parts]


def random_values(rng, n_periods, n_series):
    generator = np.random.default_rng(rng.getrandbits(32))
    # Workbook writers keep 15 digits.
    values = generator.normal(0, rng.choice([0.01, 1, 5000]), (n_periods, n_series)).round(rng.choice([5, 9]))
    gaps = generator.random(values.shape) < rng.choice([0, 0.3])
    for k in range(max(values.shape)):
        gaps[k % n_periods, k % n_series] = False
    return np.where(gaps, np.nan, values)


def lay_out(rng, layout, labels, names, values):
    rows = np.where(np.isnan(values), None, values).tolist()
    if layout == "bare":
        return rows
    dated = list(zip(labels, rows, strict=True))[:: rng.choice([1, -1])]
    if layout == "long":
        body = [
            [name, label, 7, value] for label, row in dated for name, value in zip(names, row, strict=True)
        ]
        return [["ticker", "date", "volume", "ret"], *body]
    if layout == "transposed":
        body = [[name, "USD", *(row[j] for _, row in dated)] for j, name in enumerate(names)]
        return [["name", "unit", *(label for label, _ in dated)], *body]
    if "fields" in layout:
        header = [["Price", *["Open"] * len(names), *["Close"] * len(names)], ["Ticker", *names, *names]]
        body = [[label, *[7] * len(names), *row] for label, row in dated]
        return header[:: 1 if layout.startswith("fields") else -1] + body
    wide = [[rng.choice(["date", ""]), *names], *([label, *row] for label, row in dated)]
    if layout == "stacked tables":
        return [["Returns"], *wide, [], ["Sizes"], wide[0], *([label, *[7] * len(names)] for label in labels)]
    return wide


def write(rng, form, rows):
    if form == "xlsx":
        return xlsx(data=rows)
    if form == "xls":
        return xls(rows)
    if form == "parquet":
        schema = [name or "__index_level_0__" for name in rows[0]]
        return saved(
            pl.DataFrame(rows[1:], schema=schema, orient="row", infer_schema_length=None).write_parquet
        )
    separator, gap = rng.choice(",;\t|"), rng.choice(["", "NA", "#N/A", "."])
    decimal = "." if separator == "," else rng.choice(".,")
    stream = io.StringIO()
    quoting, ending = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), rng.choice(["\n", "\r\n"])
    csv.writer(stream, delimiter=separator, quoting=quoting, lineterminator=ending).writerows(
        [
            gap if cell is None else cell if isinstance(cell, str) else str(cell).replace(".", decimal)
            for cell in row
        ]
        for row in rows
    )
    data = stream.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))
    return gzipped(data) if form == "gzip" else zipped({"a.csv": data}) if form == "zip" else data


def random_file(rng, layout, form):
    """A file, and the index, series and values that it holds."""
    names = rng.sample(NAMES, rng.randint(2, 8))
    index, labels = random_periods(rng, rng.randint(3, 20))
    values = random_values(rng, len(index), len(names))
    if form == "json":
        rows = np.where(np.isnan(values), None, values).tolist()
        return json.dumps({"index": labels, "series": names, "values": rows}).encode(), index, names, values
    rows = lay_out(rng, layout, labels, names, values)
    if layout == "bare":
        index, names = [str(t + 1) for t in range(len(index))], [f"series_{j + 1}" for j in range(len(names))]
    elif form != "parquet" and rng.random() < 0.5:
        rows = [["A report"], ["Source", "A vendor"], [], *rows, [], ["Copyright 2021"]]
    return write(rng, form, rows), index, names, values


CASES = [
    (layout, form)
    for layout in LAYOUTS
    for form in FORMATS
    if form not in {"parquet", "json"} or layout in LAYOUTS[: 3 if form == "parquet" else 1]
]


@pytest.mark.parametrize(("layout", "form"), CASES)
def test_a_random_panel_is_read_back_equal(layout, form):
    for seed in range(40 if form == "text" else 4):
        data, index, series, values = random_file(random.Random(f"{layout} {form} {seed}"), layout, form)
        panel = read(data)
        assert (panel.index, panel.series) == (index, series), seed
        np.testing.assert_array_equal(panel.values, values, err_msg=f"seed {seed}")


def spoil(rng, data):
    at = rng.randrange(len(data))
    noise = bytes(rng.choices(b'0123456789,,;\t\n\n".-/ eA#%', k=rng.randint(1, 8)))
    return rng.choice(
        [
            data[:at],
            data[at:],
            data[:at] + rng.randbytes(1) + data[at + 1 :],
            data[:at] + noise + data[at + len(noise) :],
            data[:8] + rng.randbytes(200),
            rng.randbytes(rng.randint(1, 200)),
            noise * 3,
        ]
    )


def is_sound(panel):
    return (
        panel.values.shape == (len(set(panel.index)), len(set(panel.series)))
        and panel.values.flags.c_contiguous
        and panel.values.size > 0
        and not np.isinf(panel.values).any()
    )


@pytest.mark.parametrize(("layout", "form"), CASES)
def test_spoilt_bytes_give_a_sound_panel_or_a_problem(layout, form):
    rng = random.Random(f"{layout} {form}")
    data = random_file(rng, layout, form)[0]
    statuses = set()
    n_files = {"text": 40, "xls": 3}.get(form, 12)
    for spoilt in [data[:3], *(spoil(rng, data) for _ in range(n_files))]:
        for reader in (read_panel, rng.choice([read_groups, read_events])):
            try:
                result = reader(spoilt)
            except Error as problem:
                statuses.add(status_of(problem))
            else:
                assert reader is not read_panel or is_sound(result)
    assert statuses
    assert statuses <= {413, 415, 422}
