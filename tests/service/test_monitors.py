import csv
import gzip
import io
from dataclasses import replace

import numpy as np
import orjson
import pytest

from sparse_apca.monitor.rows import take
from tests.calls import WAIT, problem, upload
from tests.feeds import (
    QUICK,
    all_verdicts,
    appended,
    as_json,
    created,
    expected,
    in_library,
    post_monitor,
    prices,
    rows,
)

pytestmark = pytest.mark.filterwarnings("ignore::sparse_apca.SparseAPCAWarning")
AS_ALICE, AS_BOB = ({"Authorization": f"Bearer {name}-key"} for name in ("alice", "bob"))


@pytest.fixture
def client(service):
    return service.client


def changed(position, factor, column=slice(None)):
    values = prices().values.copy()
    values[position, column] *= factor
    return replace(prices(), values=values)


def test_creation_replays_the_history_as_the_library_does(client):
    groups = {name: f"g{at % 5}" for at, name in enumerate(prices().series)}
    panel = upload(client, rows(0, 300), name="prices")
    n_fits = len(client.get("/v1/fits", params={"limit": 1000}).json()["items"])
    accepted = client.post("/v1/monitors", json={"panel_id": panel["id"], "groups": groups, **QUICK})
    assert accepted.status_code == 202
    client.delete(f"/v1/panels/{panel['id']}")
    monitor = client.get(path := accepted.headers["location"], headers=WAIT).json()

    local = in_library(prices(), groups=groups, **QUICK)
    assert all_verdicts(client, path, limit=70) == as_json(local.verdicts)
    assert all_verdicts(client, path, limit=1, alerts=True) == as_json(local.alerts) != []
    wanted = {
        "status": "ready",
        "name": "prices",
        "groups": groups,
        "n_periods": 300,
        "n_pending": 0,
        "n_alerts": len(local.alerts),
        "latest": as_json(local.verdicts)[-1],
        "backtest": local.backtest.model_dump(),
        "outlook": local.outlook.model_dump(),
        **QUICK,
    }
    assert {name: monitor[name] for name in wanted} == wanted
    assert len(client.get("/v1/fits", params={"limit": 1000}).json()["items"]) == n_fits

    table = list(csv.DictReader(io.StringIO(client.get(f"{path}/periods.csv").text)))
    assert [(row["period"], row["alert"] == "true") for row in table] == [
        (v.period, v.alert) for v in local.verdicts
    ]
    assert "prices-monitor-verdicts.csv" in client.get(f"{path}/periods.csv").headers["content-disposition"]
    assert local.alerts[0].period in client.get(f"{path}/report").text
    assert client.get(f"{path}/periods/{prices().index[150]}").json() == as_json(local.verdicts)[150]
    assert problem(client.get(f"{path}/periods/1999-01-01"), 404)["code"] == "period_not_found"
    assert "Did you mean alerts" in client.get(f"{path}/periods?alert=true").json()["warnings"][0]["message"]


def test_verdicts_are_the_same_however_the_rows_arrive(client):
    path, start, answered = created(client, 30), 30, []
    for size in 65, 1, 10, 50, 1, 1, 1, 1, 1, 130, 9:
        answered += appended(client, path, rows(start, start + size))["items"]
        start += size
    assert answered == expected()[30:]
    assert all_verdicts(client, path) == expected()


def test_a_row_may_come_in_any_form(client):
    path, panel = created(client), prices()

    def record(at):
        values = zip(panel.series, panel.values[at].tolist(), strict=True)
        return {"date": panel.index[at]} | {name: value for name, value in values if not np.isnan(value)}

    long = [f"{panel.index[204]},{name},{value}\n" for name, value in record(204).items() if name != "date"]
    day, *cells = record(205).items()
    forms = [
        {"json": record(200)},
        {"json": [record(201)]},
        {"files": {"file": rows(202)}},
        {"content": gzip.compress(rows(203))},
        {"content": "date,ticker,close\n" + "".join(long)},
        {"json": {"index": [day[1]], "series": [n for n, _ in cells], "values": [[v for _, v in cells]]}},
    ]
    answers = [client.post(f"{path}/periods", **form) for form in forms]  # no refit is due, so none need wait
    assert [(one.status_code, *one.json()["items"]) for one in answers] == [
        (200, one) for one in expected()[200:206]
    ]


def test_a_repeat_is_harmless_and_another_row_is_refused(client):
    path = created(client)
    first, again = (appended(client, path, rows(150, 203)) for _ in range(2))
    assert (first["n_new"], again["n_new"]) == (3, 0)
    assert first["items"] == again["items"] == expected()[150:203]
    refused = client.post(f"{path}/periods", content=rows(201, 206, changed(201, 1.01, 5)))
    assert (problem(refused, 409)["code"], "S005" in refused.text) == ("period_conflict", True)
    assert problem(client.post(f"{path}/periods", content="date,A,B\n2030-01-01,1,2\n"), 422)
    assert all_verdicts(client, path) == expected()[:203]


def test_corrections_give_the_verdicts_of_the_library(client):
    gapped = take(changed(150, 1.09), [at for at in range(200) if at != 120])
    path, local = post_monitor(client, rows(0, 199, gapped)).headers["location"], in_library(gapped, **QUICK)
    assert problem(client.post(f"{path}/periods", content=rows(120)), 409)["code"] == "period_out_of_order"
    for content in rows(200, 230, changed(225, 100)), rows(120), rows(150), rows(224, 240), rows(240, 300):
        assert appended(client, path, content, correct=True)["items"] == as_json(
            local.append(content, correct=True)
        )
        assert all_verdicts(client, path) == as_json(local.verdicts)
        monitor = client.get(path).json()
        assert (monitor["backtest"], monitor["n_alerts"]) == (local.backtest.model_dump(), len(local.alerts))
    assert all_verdicts(client, path) == expected()


def test_a_row_under_a_wrong_date_can_be_taken_back(client):
    path, stray = created(client, 218), b"date,S001,S003,new\n2061-01-03,50,60,70\n"
    appended(client, path, stray)
    assert problem(client.post(f"{path}/periods", content=rows(218)), 409)["code"] == "period_out_of_order"
    assert client.delete(f"{path}/periods/2061-01-03").status_code == 204
    assert problem(client.delete(f"{path}/periods/2061-01-03"), 404)["code"] == "period_not_found"
    assert problem(client.delete(f"{path}/periods/{prices().index[217]}"), 409)["code"] == "period_in_history"
    assert appended(client, path, rows(218, 260))["items"] == expected()[218:260]

    client.delete(f"{path}/periods/{prices().index[230]}")
    assert client.get(path, headers=WAIT).json()["n_series"] == 15
    rest = take(prices(), [at for at in range(260) if at != 230])
    assert all_verdicts(client, path) == as_json(in_library(rest, **QUICK).verdicts)


def test_a_lone_date_is_read_in_the_order_of_the_history(client):
    spelled = replace(prices(), index=["/".join(label.split("-")[::-1]) for label in prices().index])
    path = post_monitor(client, rows(0, 200, spelled)).headers["location"]
    assert spelled.index[200] == "07/10/2020"
    assert appended(client, path, rows(200, panel=spelled))["items"] == expected()[200:201]
    assert problem(client.post(f"{created(client)}/periods", content=rows(200, panel=spelled)), 422)


def test_a_row_with_no_label_is_told_which_to_take(client):
    values = prices().values[:30, 3:6].tolist()
    panel = client.post("/v1/panels", content=orjson.dumps({"values": values})).json()
    path = client.post("/v1/monitors", json={"panel_id": panel["id"]}, headers=WAIT).headers["location"]
    assert (
        "label them from 31"
        in problem(client.post(f"{path}/periods", json={"values": [[1, 2, 3]]}), 409)["detail"]
    )
    assert client.post(f"{path}/periods", json={"values": [[1, 2, 3]], "index": [31]}).json()["n_new"] == 1


def test_a_retry_under_one_key_makes_one_monitor(client):
    key = {"Idempotency-Key": "one monitor"}
    first, again = (post_monitor(client, rows(0, 50), key, name="keyed").json()["id"] for _ in range(2))
    assert [one["id"] for one in client.get("/v1/monitors?name=keyed").json()["items"]] == [first] == [again]
    assert problem(post_monitor(client, rows(0, 51), key), 422)["code"] == "idempotency_key_reused"
    client.delete(f"/v1/monitors/{first}")
    assert post_monitor(client, rows(0, 51), key).status_code == 202


def test_the_list_is_paged_and_filtered(client):
    ids = [created(client, 20, name="paged").rpartition("/")[2] for _ in range(3)]
    first = client.get("/v1/monitors?name=paged&limit=2&view=summary").json()
    rest = client.get("/v1/monitors", params={"name": "paged", "cursor": first["next_cursor"]}).json()
    assert [one["id"] for one in first["items"] + rest["items"]] == ids[::-1]
    assert [warning["code"] for warning in rest["items"][0]["warnings"]] == ["no_backtest"]
    assert client.get("/v1/monitors?name=paged&status=failed").json()["items"] == []


@pytest.mark.parametrize(
    ("call", "status", "code"),
    [
        ({"json": {}}, 422, "invalid_request"),
        ({"json": {"panel_id": "pnl_0"}}, 404, "panel_not_found"),
        ({"json": {"panel_id": "pnl_0", "method": "paper"}}, 422, "invalid_request"),
        ({"json": {"panel_id": "pnl_0", "callback_url": "http://127.0.0.1/"}}, 422, "callbacks_disabled"),
        ({"content": b"date,A,B\n"}, 422, "invalid_request"),
        ({"files": {"file": rows(0)}}, 422, "too_few_periods"),
    ],
    ids=["empty", "no panel", "a fit's field", "callback", "no form", "one row"],
)
def test_a_bad_request_makes_no_monitor(client, call, status, code):
    before = client.get("/v1/monitors?limit=1").json()["next_cursor"]
    assert problem(client.post("/v1/monitors", **call), status)["code"] == code
    assert client.get("/v1/monitors?limit=1").json()["next_cursor"] == before


def test_another_caller_finds_nothing(keyed_service):
    client = keyed_service.client
    path = post_monitor(client, rows(0, 20), AS_ALICE | WAIT).headers["location"]
    parts = "", "/periods", "/periods.csv", f"/periods/{prices().index[0]}", "/report"
    for method, part in [*(("GET", part) for part in parts), ("POST", "/periods"), ("DELETE", "")]:
        call = {"method": method, "url": path + part, "content": rows(20) if method == "POST" else None}
        assert problem(client.request(**call, headers=AS_BOB), 404)["code"] == "monitor_not_found"
        assert client.request(**call).status_code == 401
        assert client.request(**call, headers=AS_ALICE).is_success
    panel = client.post("/v1/panels", content=rows(0, 20), headers=AS_ALICE).json()
    assert problem(client.post("/v1/monitors", json={"panel_id": panel["id"]}, headers=AS_BOB), 404)
    client.delete(f"/v1/panels/{panel['id']}", headers=AS_ALICE)
    assert client.get("/v1/monitors", headers=AS_BOB).json()["items"] == []
