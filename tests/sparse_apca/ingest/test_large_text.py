"""The splitter for large files gives the grid that the general one gives, or declines."""

import numpy as np
import pytest

from sparse_apca.ingest.formats import large_text, opening
from sparse_apca.ingest.formats.delimited import split_text
from sparse_apca.ingest.in_place import contiguous, large_view
from sparse_apca.ingest.options import DEFAULT_LIMITS, NO_OPTIONS
from sparse_apca.ingest.reading import Reading
from tests.sparse_apca.ingest.helpers import contents, read

ODD_CELLS = ["", "", "NA", "nan", " 1.5", "2.5 ", " ", "+3", "1e999", "-inf", "007", ".5", "5.", "1e", "1_0", "0x1",
             "1.5%", "(2)", "1 2", "Nestlé", '"4.5"', '""', '" a "', "2020-01-13", "1d5", "-", "\xa01"]  # fmt: skip


def table(seed, separator=","):
    random = np.random.default_rng(seed)
    lines = ["A title", "", separator.join(["", *(f'"s{j}"' for j in range(12))])]
    for t in range(60):
        cells = [
            random.choice(ODD_CELLS) if random.random() < 0.1 else str(x) for x in random.normal(size=12)
        ]
        lines += [separator.join([str(20200101 + t), *cells[: 9 if t == 7 else 12]]), *[""] * (t % 17 == 0)]
    return "\n".join(lines) + "\n" * (seed % 3)


def split(function, text):
    return function(text.encode(), Reading(NO_OPTIONS, DEFAULT_LIMITS))


@pytest.mark.parametrize("separator", ",;\t|")
@pytest.mark.parametrize("seed", range(3))
def test_the_grid_is_the_same(seed, separator, monkeypatch):
    monkeypatch.setattr(large_text, "_PIECE", 2000)
    fast, general = (split(one, table(seed, separator)) for one in (large_text.split_large_text, split_text))
    for part in ("numbers", "kinds", "lines", "widths", "separator"):
        np.testing.assert_array_equal(getattr(fast, part), getattr(general, part))
    positions = np.random.default_rng(seed).permutation(general.kinds.size)
    assert fast.written(positions).to_list() == general.written(positions).to_list()


@pytest.mark.parametrize("seed", range(3))
def test_a_windows_file_gives_the_same_grid(seed, monkeypatch):
    monkeypatch.setattr(large_text, "_PIECE", 2000)
    fast = split(large_text.split_large_text, "\ufeff" + table(seed).replace("\n", "\r\n"))
    general, positions = split(split_text, table(seed)), np.arange(fast.kinds.size)
    for part in ("numbers", "kinds", "lines", "widths"):
        np.testing.assert_array_equal(getattr(fast, part), getattr(general, part))
    assert fast.cells.gather(positions).to_list() == general.cells.to_list()


@pytest.mark.parametrize("n_periods", [1100, 1101])
def test_a_large_file_is_ordered_and_loses_its_empty_parts_in_place(n_periods):
    values = np.random.default_rng(0).integers(1, 99, (n_periods, 500)).astype(str)
    values[7], values[:, 3] = "", ""
    days = (np.datetime64("2000-01-01") + np.arange(n_periods).astype("m8[D]")).astype(str)
    lines = [",".join([day, *row]) for day, row in zip(days, values.tolist(), strict=True)]
    panel = read("\r\n".join([",".join(["date", *(f"s{j}" for j in range(500))]), *lines[::-1]]).encode())
    assert panel.index == np.delete(days, 7).tolist()
    np.testing.assert_array_equal(panel.values, np.delete(np.delete(values, 7, 0), 3, 1).astype(float))


@pytest.mark.parametrize("turned", [False, True])
def test_a_large_file_may_write_each_year_once(turned, monkeypatch):
    months = [(year, month) for year in (2019, 2020) for month in ("Jan", "Feb", "Mar", "Apr")]
    labels = [[str(year) * (month == "Jan"), month] for year, month in months]
    rows = [["", "", *"ABCDEFGH"], *([*label, *[f"{t}.5"] * 8] for t, label in enumerate(labels))]
    rows = zip(*rows, strict=True) if turned else ([" ".join(row[:2]), *row[2:]] for row in rows)
    text = "\n".join(map(",".join, rows))
    general = read(text)
    assert general.index[-1] == "2020-04"
    monkeypatch.setattr(opening, "_LARGE", 0)
    monkeypatch.setattr(opening, "split_text", None)
    assert contents(read(text)) == contents(general)


def test_long_lines_of_different_lengths_are_counted_right():
    text = "\n".join(",".join(["0.123456789"] * n) for n in (300, 299, 300, 250))
    assert split(large_text.split_large_text, text).widths.tolist() == [300, 299, 300, 250]


@pytest.mark.parametrize(
    "line", ['1,"2,5"', '1,"a\nb"', "# a comment", "-----", "  ", "1,2\r3", "1," + "9" * 300]
)
def test_unusual_lines_are_left_to_the_general_splitter(line):
    assert split(large_text.split_large_text, table(1) + line) is None


def test_a_large_view_is_made_contiguous_without_a_copy():
    numbers = np.random.default_rng(0).normal(size=(1100, 501))
    expected = numbers[2:, 1:].copy()
    assert large_view(numbers, np.arange(1100)[::-1], np.arange(1, 501)) is None
    values = contiguous(large_view(numbers, np.arange(2, 1100), np.arange(1, 501)))
    assert values.flags.c_contiguous
    assert np.shares_memory(values, numbers)
    np.testing.assert_array_equal(values, expected)
