import csv
import io
import re
from dataclasses import replace

import pytest

from sparse_apca.analysis import csv_tables
from sparse_apca.analysis.fitting import analyse
from sparse_apca.schema.requests import FitRequest
from tests.panels import labelled, sample

PANEL = labelled(sample(n_periods=30, n_series=6).values)
TABLES = csv_tables.factors_csv, csv_tables.loadings_csv, csv_tables.support_csv, csv_tables.shocks_csv


def result_with(text):
    """The text is in every series, period, group and event."""
    index, series = ([f"{text}{i}" for i in range(count)] for count in PANEL.values.shape)
    events = [{"period": period, "category": text, "text": text} for period in index]
    request = FitRequest(sparsity=3, n_factors=1, groups=dict.fromkeys(series, text), events=events)
    return analyse(replace(PANEL, index=index, series=series), request)[0]


@pytest.mark.parametrize(
    "text", ["=x", "x;=x+2;", "x\t@x", 'x;"=x', "x; +x", "x\n-x", "x,y;=x", "\t=x", "x;＝x"]
)
def test_no_cell_is_a_formula_however_the_table_is_split(text):
    result = result_with(text)
    for table in TABLES:
        for delimiter in ",;\t":
            cells = [
                cell for row in csv.reader(io.StringIO(table(result)), delimiter=delimiter) for cell in row
            ]
            assert [cell for cell in cells if re.match(r'[\s"]*[-=+@＝]x', cell)] == []


def test_harmless_text_is_left_as_it_is():
    text = "a-b; c=d, e@f"
    assert next(csv.DictReader(io.StringIO(csv_tables.loadings_csv(result_with(text)))))["group"] == text


def test_new_columns_follow_the_old_ones():
    result = result_with("x")
    header, first, *_ = csv.reader(io.StringIO(csv_tables.support_csv(result)))
    assert header == ["period", "factor", "value", "stability", "category", "text", "q_value", "label"]
    assert (float(first[6]), first[7]) == (result.factors[0].q_values[0], result.factors[0].label)
