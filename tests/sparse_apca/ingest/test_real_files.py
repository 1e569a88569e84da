import csv

import numpy as np
import pytest

from sparse_apca.ingest.annotations import read_events, read_groups
from tests.shared import shared_file
from tests.sparse_apca.ingest.helpers import read


@pytest.mark.parametrize("number", range(14))
def test_a_real_file_reads_as_expected(number):
    expected = list(csv.DictReader(shared_file("data/expected.csv").read_text("utf-8").splitlines()))[number]
    panel = read(shared_file(f"data/files/{expected['file']}").read_bytes())
    assert panel.values.shape == (int(expected["n_periods"]), int(expected["n_series"]))
    assert (panel.index[0], panel.index[-1]) == (expected["first"], expected["last"])
    assert np.isnan(panel.values).sum() == int(expected["n_missing"])
    cell = panel.index.index(expected["period"]), panel.series.index(expected["series"])
    assert panel.values[cell] == float(expected["value"])


def test_the_stock_panel_is_read_exactly_and_without_notes():
    data = shared_file("data/sp500_2004_2016.csv").read_bytes()
    panel = read(data)
    rows = [line.split(",") for line in data.decode().splitlines()[1:]]
    assert panel.index == [row[0] for row in rows]
    assert panel.values.tolist() == [[float(cell) for cell in row[1:]] for row in rows]
    assert panel.notes == []


def test_the_papers_sectors_and_events():
    groups = read_groups(shared_file("paper/sectors.csv").read_bytes())
    events = read_events(shared_file("paper/events.csv").read_bytes())
    assert (groups["APA"], len(set(groups.values()))) == ("Oil", 14)
    assert len(events) == 211
    assert events[1] == {"period": "2007-08-03", "category": "Market sentiment; Credit risk", "text": ""}
