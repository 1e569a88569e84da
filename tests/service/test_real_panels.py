"""The paper's stock study and other real panels, through the service."""

import pytest

from tests.calls import WAIT, fitted
from tests.panels import STOCKS, paper_event_signs
from tests.shared import shared_file

PAPER_SECTOR_MEANS = {
    "Oil": 0.0125,
    "Finance": 0.0165,
    "Electricity": 0.0062,
    "Technology": 0.0097,
    "Food": 0.0046,
    "Manufacturing": 0.0116,
    "Pharma & Chemicals": 0.0070,
    "Primary manufacturing": 0.0133,
    "Machinery": 0.0109,
    "Health": 0.0061,
    "Transportation": 0.0099,
    "Trade": 0.0084,
    "Services": 0.0111,
    "Mining": 0.0079,
}


def largest_dates(result, count):
    sizes = [abs(value) for value in result["factors"][0]["values"]]
    return [label for _, label in sorted(zip(sizes, result["index"], strict=True), reverse=True)[:count]]


def test_one_call_finds_the_papers_sparsity(service):
    with shared_file(STOCKS).open("rb") as file:
        response = service.client.post("/v1/fits", files={"file": file}, headers=WAIT)
    result = response.json()["result"]
    assert (response.status_code, result["n_factors"], result["warnings"]) == (200, 1, [])
    assert 205 <= result["factors"][0]["sparsity"] <= 225


def test_the_stock_study(service):
    tables = {"groups": shared_file("paper/sectors.csv"), "events": shared_file("paper/events.csv")}
    tables = {name: path.read_bytes() for name, path in tables.items()}
    result = fitted(service.client, shared_file(STOCKS).read_bytes(), tables, sparsity=211)["result"]
    factor, signs = result["factors"][0], paper_event_signs()
    ours = {day: "+" if x > 0 else "-" for day, x in zip(result["index"], factor["values"], strict=True) if x}
    assert len(ours.items() & signs.items()) >= 206
    assert round(factor["dense_variance_share"], 2) == 0.62
    means = {group["name"]: group["mean_loadings"][0] for group in result["groups"]}
    assert means == pytest.approx(PAPER_SECTOR_MEANS, abs=0.0005)
    assert len(result["events"]["frequencies"]) == 9
    assert next(iter(result["events"]["frequencies"])) == "Market sentiment"
    assert set(result["events"]["unexplained"]) == ours.keys() - signs.keys()
    assert factor["stability"][factor["support"].index("2008-10-13")] == 1
    assert min(factor["stability"]) <= 0.5


def test_later_crises_are_flagged_by_a_fit_up_to_2010(service):
    header, *rows = shared_file(STOCKS).read_bytes().splitlines()
    job = fitted(service.client, shared_file(STOCKS).read_bytes(), end="2010")
    later = b"\n".join([header, *(row for row in rows if row >= b"2011")])
    scores = service.client.post(f"/v1/fits/{job['id']}/scores", content=later).json()
    flagged = {
        day for day, active in zip(scores["index"], scores["factors"][0]["active"], strict=True) if active
    }
    assert len(scores["index"]) == 1510
    assert {"2011-08-08", "2015-08-24", "2016-06-24"} <= flagged
    assert len(flagged) < 80


@pytest.mark.parametrize(
    ("name", "transform", "crises"),
    [
        ("hangseng_2000_2015.csv", "none", ["2008-10-30", "2008-10-27"]),
        ("files/fred_md_current.csv", "fred", ["1980-05", "2008-12"]),
        ("files/r_write_zoo_djia_prices.csv", "returns", ["2008-10-13"]),
    ],
)
def test_the_largest_dates_are_known_crises(service, name, transform, crises):
    result = fitted(service.client, shared_file(f"data/{name}").read_bytes(), transform=transform)["result"]
    assert all(any(label.startswith(crisis) for label in largest_dates(result, 3)) for crisis in crises)
