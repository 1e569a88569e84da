"""The short answer and the explanation of a period, over HTTP."""

import csv
import io
import json
import shutil
from urllib.parse import quote

from tests.calls import WAIT, fitted, problem
from tests.deployment import Served
from tests.panels import sample
from tests.shared import ROOT


def test_the_short_answer_repeats_the_result_and_outlives_the_panel(service):
    client = service.client
    job = fitted(client, sparsity=6, groups={"S000": "Oil"})
    url, result = f"/v1/fits/{job['id']}", job["result"]
    top = result["shocks"][0]
    assert client.get(f"{url}/periods/{top['period']}").json()["shock"] == top
    assert problem(client.get(f"{url}/periods/1999-01-01"), 404)["code"] == "period_not_found"

    client.delete(f"/v1/panels/{job['request']['panel_id']}")
    (service.data_dir / "store" / "panels" / job["request"]["panel_id"]).unlink()  # as an earlier release did
    assert problem(client.get(f"{url}/periods/{top['period']}"), 410)["code"] == "panel_deleted"
    assert client.get(f"{url}/shocks", params={"limit": 2}).json() == {
        "items": result["shocks"][:2],
        "n_shocks": 6,
        "lone_moves": result["lone_moves"],
        "labels": [result["factors"][0]["label"]],
        "warnings": result["warnings"],
    }
    table = client.get(f"{url}/shocks.csv")
    assert "ungrouped_series" in table.headers["fit-warnings"]
    moves = [float(row["move"]) for row in csv.DictReader(io.StringIO(table.text))]
    assert moves == [shock["move"] for shock in result["shocks"]]


def test_a_label_may_hold_any_character(service):
    awkward = ["a/b", "c/", "/d", "50% up", "e%2Ff", "what?", "#1", "x+y", "週", "g\nh", "i.csv"]
    values = sample(n_periods=30, n_series=6).values.tolist()
    index = awkward + [f"p{i}" for i in range(30 - len(awkward))]
    panel = service.client.post("/v1/panels", json={"values": values, "index": index}).json()
    job = service.client.post("/v1/fits", json={"panel_id": panel["id"]}, headers=WAIT).json()
    for label, row in zip(job["result"]["index"][: len(awkward)], values, strict=False):
        answer = service.client.get(f"/v1/fits/{job['id']}/periods/{quote(label, safe='')}").json()
        assert (answer.get("period"), [series["move"] for series in answer.get("series", ())]) == (label, row)


def test_fits_that_were_stored_without_shocks_get_them_from_their_panels():
    release, served = ROOT / "tests/released/format-1", Served()
    shutil.copytree(release / "data", served.data_dir)
    with served:
        client = served.client
        for job_id in json.loads((release / "promised.json").read_text())["scores"]:
            url = f"/v1/fits/{job_id}"
            job, answer = client.get(url).json(), client.get(f"{url}/shocks").json()
            selected = {period for factor in job["result"]["factors"] for period in factor["support"]}
            assert {shock["period"] for shock in answer["items"]} == selected
            top = answer["items"][0]
            assert top["scope"] == "system"
            assert client.get(f"{url}/periods/{top['period']}").json()["shock"] == top
        client.delete(f"/v1/panels/{job['request']['panel_id']}")
        (served.data_dir / "store" / "panels" / job["request"]["panel_id"]).unlink()
        assert "support.csv" in problem(client.get(f"{url}/shocks.csv"), 410)["detail"]
        assert client.get(f"{url}/support.csv").is_success
        assert client.get(f"{url}/report").is_success
