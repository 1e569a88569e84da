"""Small files that are easy to misread, with their right readings in cases/expected.csv."""

import csv
from pathlib import Path

import numpy as np
import pytest

from tests.sparse_apca.ingest.helpers import read

CASES = Path(__file__).parent / "cases"
EXPECTED = list(csv.DictReader((CASES / "expected.csv").read_text().splitlines()))


@pytest.mark.parametrize("expected", EXPECTED, ids=lambda row: row["file"])
def test_a_case_reads_as_expected(expected):
    panel = read((CASES / expected["file"]).read_bytes())
    assert panel.values.shape == (int(expected["n_periods"]), int(expected["n_series"]))
    assert (panel.index[0], panel.index[-1]) == (expected["first"], expected["last"])
    assert np.isnan(panel.values).sum() == int(expected["n_missing"])
    cell = panel.index.index(expected["period"]), panel.series.index(expected["series"])
    assert panel.values[cell] == float(expected["value"])


def test_a_fall_in_a_newest_first_file_is_a_fall():
    panel = read((CASES / "newest_first_labels.csv").read_bytes())
    assert (panel.index[0], panel.index[-1], len(panel.index)) == ("2019-01", "2021-12", 36)
    changes = np.diff(np.log(panel.values), axis=0).mean(axis=1)
    assert panel.index[changes.argmin() + 1] == "2020-03"
    assert changes.min() < -0.15
