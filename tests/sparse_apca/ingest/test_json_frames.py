"""Data frames as pandas writes them to JSON."""

import json

import pytest

from tests.sparse_apca.ingest.helpers import contents, noted, read, refusal

DAYS = ["1969-12-31", "1970-01-02"]
TICKS = [-86_400_000, 86_400_000]
LATER_DAYS = ["2020-01-13", "2020-01-14"]
LATER_TICKS = [1_578_873_600_000, 1_578_960_000_000]
ROWS = [[1.5, None], [3.5, -4.5]]


def orientations(index):
    records = [{"date": t, "A": a, "B": b} for t, (a, b) in zip(index, ROWS, strict=True)]
    documents = {
        "columns": {name: {row["date"]: row[name] for row in records} for name in "AB"},
        "index": {row["date"]: {name: row[name] for name in "AB"} for row in records},
        "split": {"columns": ["A", "B"], "index": index, "data": ROWS},
        "table": {"schema": {"fields": []}, "data": records},
        "list": {name: [row[name] for row in records] for name in records[0]},
        "columns with row numbers": {
            name: {i: row[name] for i, row in enumerate(records)} for name in records[0]
        },
        "index with row numbers": dict(enumerate(records)),
        "split with fields": {
            "columns": [[field, name] for field in ("Open", "Close") for name in "AB"],
            "index": index,
            "data": [[9, 9, *row] for row in ROWS],
        },
    }
    lines = "".join(json.dumps(row) + "\n" for row in records)
    return {name: json.dumps(document) for name, document in documents.items()} | {"lines": lines}


@pytest.mark.parametrize("orientation", orientations(DAYS))
@pytest.mark.parametrize(("index", "days"), [(DAYS, DAYS), (TICKS, DAYS), (LATER_TICKS, LATER_DAYS)])
def test_every_orientation_gives_the_same_panel(orientation, index, days):
    assert contents(read(orientations(index)[orientation])) == (days, ["A", "B"], ROWS)


@pytest.mark.parametrize(
    "document",
    [
        {"value": [[1, 2], [3, 4]], "index": [1, 2]},
        {"columns": ["A"], "data": [[1, 2]]},
        {"columns": ["A"], "index": [1, 2], "data": [[1]]},
        {"A": [1, 2], "B": [1]},
    ],
)
def test_other_objects_are_held_to_the_form_of_a_panel(document):
    assert refusal(json.dumps(document)).code == "unknown_field"


def test_labels_without_values_are_not_a_frame():
    assert refusal('{"index": [1, 2], "series": ["A", "B"]}').code == "invalid_panel"


ROW = {"A": 1.5, "B": -2}
DAY = "2024-01-02"


@pytest.mark.parametrize(
    "document",
    [
        {"date": DAY, **ROW},
        {**ROW, "Timestamp": f"{DAY}T00:00:00Z"},
        {"index": DAY, **ROW},
        {"date": 20240102, **ROW},
        {"time": 1_704_153_600_000, **ROW},
        {"date": DAY, "A": "1.5", "B": "-2"},
        {"period": DAY, "values": ROW},
        {"date": DAY, "returns": ROW},
        {"period": DAY, "series": ["A", "B"], "values": [1.5, -2]},
        {"index": [DAY], "series": ["A", "B"], "values": [[1.5, -2]]},
        {DAY: ROW},
        [{"date": DAY, **ROW}],
        [{"period": DAY, "values": ROW}],
        {"rows": [{"date": DAY, **ROW}]},
        {"date": DAY, "data": [{"ticker": name, "ret": value} for name, value in ROW.items()]},
    ],
    ids=json.dumps,
)
def test_one_record_is_one_period(document):
    assert contents(read(json.dumps(document))) == ([DAY], ["A", "B"], [[1.5, -2]])


def world_bank(pages=1, indicators=("GDP",)):
    records = [
        {
            "indicator": {"id": "X", "value": indicator},
            "country": {"id": name[:2], "value": name},
            "countryiso3code": "",
            "date": year,
            "value": value,
            "unit": "",
            "obs_status": "",
            "decimal": 1,
        }
        for indicator in indicators
        for name, values in {"Chad": [3.5, 1.5], "Peru": [-4.5, None]}.items()
        for year, value in zip(["2021", "2020"], values, strict=True)
    ]
    return json.dumps([{"page": 1, "pages": pages, "per_page": 50, "total": 4 * pages}, records])


def test_the_world_banks_answer():
    assert contents(read(world_bank())) == (["2020", "2021"], ["Chad", "Peru"], ROWS)
    both = world_bank(indicators=("GDP", "CPI"))
    assert len(read(both).series) == 4
    assert read(both, value="CPI").series == ["Chad", "Peru"]


def test_one_page_of_several_says_so():
    assert noted(read(world_bank(pages=3)), "per_page=12")
