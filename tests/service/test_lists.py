"""Finding one's fits and panels again."""

from datetime import date

import sparse_apca
from tests.calls import SLOW, fitted, post_fit, problem, slow_csv, submit, upload
from tests.feeds import all_verdicts, as_json, created
from tests.panels import small_csv


def listed(client, **params):
    return [job["id"] for job in client.get("/v1/fits", params=params).json()["items"]]


def test_fits_are_filtered_and_paged(service):
    client, panel_id = service.client, upload(service.client)["id"]
    request = {"json": {"panel_id": panel_id, "name": "filtered"}, "headers": {"Prefer": "wait=100"}}
    first, second = (client.post("/v1/fits", **request).json()["id"] for _ in range(2))
    canceled = submit(client, slow_csv(), name="filtered", **SLOW)
    client.post(f"/v1/fits/{canceled}/cancel")
    assert listed(client, name="filtered") == [canceled, second, first]
    assert listed(client, name="filtered", status="canceled") == [canceled]
    assert listed(client, name="filtered", status=["failed", "succeeded"]) == [second, first]
    assert listed(client, name="filter") == listed(client, panel_id=panel_id, status="failed") == []
    cursor = client.get("/v1/fits", params={"panel_id": panel_id, "limit": 1}).json()["next_cursor"]
    last = client.get("/v1/fits", params={"panel_id": panel_id, "limit": 1, "cursor": cursor}).json()
    assert ([job["id"] for job in last["items"]], last["next_cursor"]) == ([first], None)


def test_the_summary_view_leaves_out_the_tables(service):
    fitted(service.client, groups={"S000": "Oil"}, name="viewed")
    full, summary = (
        service.client.get(f"/v1/fits?name=viewed&view={view}").json()["items"][0]["request"]
        for view in ("full", "summary")
    )
    assert full == summary | {"groups": {"S000": "Oil"}, "events": None}
    assert "groups" not in summary


def test_a_list_of_series_cannot_make_a_record_large(service):
    names = ["S003", "S000", "S001", "S002"]
    assert fitted(service.client, series=names * 1000)["request"]["series"] == names
    padded = post_fit(service.client, series=[name.ljust(5000) for name in names])
    assert problem(padded, 422)["code"] == "label_too_long"


def test_panels_are_found_by_name(service):
    first, _, second = (
        upload(service.client, name=name)["id"] for name in ("sought", "sought too", "sought")
    )
    found = service.client.get("/v1/panels?name=sought").json()["items"]
    assert [panel["id"] for panel in found] == [second, first]


def test_a_panel_is_named_after_its_file_unless_it_is_given_a_name(service):
    client, file = service.client, {"file": ("data/é.csv", small_csv())}
    calls = [{}, {"params": {"name": "Mine"}}, {"data": {"name": "Ours"}}]
    assert [client.post("/v1/panels", files=file, **one).json()["name"] for one in calls] == [
        "é.csv",
        "Mine",
        "Ours",
    ]
    assert upload(client)["name"] is None
    job = client.post(
        "/v1/fits", files=file, headers=[("Prefer", "return=minimal"), ("Prefer", "wait=100")]
    ).json()
    assert job["result"]["data_name"] == job["panel_name"] == "é.csv"


def test_a_panel_is_previewed_with_the_transform_that_suits_it(service):
    rows = [f"{year},{year - 1900 + year % 3},{'' if year == 2019 else year}" for year in range(1980, 2020)]
    panel = upload(service.client, "\n".join(["year,A,B", *rows]).encode())
    assert (panel["preview"]["index"][-1], panel["preview"]["values"][-1]) == ("2019", [119, None])
    assert (panel["suggested_transform"], upload(service.client)["suggested_transform"]) == (
        "returns",
        "none",
    )


def test_shocks_are_filtered_by_date(service):
    job = fitted(service.client, sparsity=12)
    url, periods = f"/v1/fits/{job['id']}/shocks", [shock["period"] for shock in job["result"]["shocks"]]
    start, end = sorted(periods)[3], sorted(periods)[8]
    between = [period for period in periods if start <= period <= end]
    with sparse_apca.Client(service.url) as client:
        found = client.shocks(job["id"], 4, start=date.fromisoformat(start), end=end)
        assert [shock.period for shock in found.items] == between[:4]
        assert client.shocks(job["id"], start="2100").items == []
    table = service.client.get(f"{url}.csv", params={"start": start[:7], "end": start[:7]}).text
    assert [line[:10] for line in table.splitlines()[1:]] == [one for one in periods if one[:7] == start[:7]]
    assert problem(service.client.get(f"{url}?start=yesterday"), 422)["code"] == "invalid_window"


def test_verdicts_are_filtered_by_date_and_status(service):
    client, path = service.client, created(service.client)
    every = all_verdicts(client, path)
    start, end = every[90]["period"], every[160]["period"]
    assert all_verdicts(client, path, 7, start=start, end=end) == every[90:161]
    for statuses in ["alert"], ["warm_up", "alert"]:
        wanted = [one for one in every[90:] if one["status"] in statuses]
        assert all_verdicts(client, path, 4, start=start, status=statuses) == wanted != []
    assert (
        all_verdicts(client, path, end="1900")
        == all_verdicts(client, path, alerts=True, status="watch")
        == []
    )
    table = client.get(f"{path}/periods.csv", params={"start": start, "status": "warm_up"}).text
    assert [line[:10] for line in table.splitlines()[1:]] == [one["period"] for one in every[90:100]]
    with sparse_apca.Client(service.url) as remote:
        monitor = remote.monitor(path.rpartition("/")[2])
        assert as_json(monitor.periods(start=start, status="warm_up")) == every[90:100]
        assert len(monitor.periods(end=end)) == 161
        monitor.delete()
