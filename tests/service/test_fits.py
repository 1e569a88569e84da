"""Panels and fits over HTTP, a real Redis and real workers."""

import csv
import io
from concurrent.futures import ThreadPoolExecutor
from uuid import uuid4

import numpy as np
import pytest

from sparse_apca import core
from tests.calls import SLOW, WAIT, fitted, outcome, post_fit, problem, slow_csv, submit, under_way, upload
from tests.deployment import wait_until
from tests.panels import as_csv, labelled, sample, small_csv


@pytest.fixture
def client(service):
    return service.client


def test_a_panel_is_read_alike_from_bytes_multipart_and_json(client):
    panel = labelled(sample("missing", n_periods=40, n_series=6).values)
    as_json = {"index": panel.index, "series": panel.series}
    as_json["values"] = np.where(np.isnan(panel.values), None, panel.values).tolist()
    for body in {"content": as_csv(panel)}, {"files": {"file": as_csv(panel)}}, {"json": as_json}:
        response = client.post("/v1/panels", **body)
        assert response.status_code == 201
        summary = client.get(response.headers["location"]).json()
        assert summary == response.json()
        assert (summary["n_periods"], summary["n_series"], summary["first"]) == (40, 6, "2020-01-01")
        assert summary["n_missing"] == np.isnan(panel.values).sum()
        assert client.get(response.headers["location"] + "/values").json() == as_json


def test_a_job_gives_what_the_core_gives(client):
    panel = labelled(sample("three-factors").values)
    response = client.post("/v1/fits", json={"panel_id": upload(client, as_csv(panel))["id"]})
    assert response.status_code == 202
    assert response.headers["location"] == f"/v1/fits/{response.json()['id']}"
    job, expected = outcome(client, response.json()["id"]), core.fit(panel.values, series=panel.series)
    assert job["created_at"] <= job["started_at"] <= job["finished_at"]
    assert (job["status"], job["progress"]["fraction"], job["error"]) == ("succeeded", 1, None)
    assert (job["request"]["max_factors"], job["request"]["standardize"]) == (33, False)
    for j, factor in enumerate(job["result"]["factors"]):
        np.testing.assert_allclose(factor["values"], expected.factors[:, j], atol=1e-10)
        np.testing.assert_allclose(factor["loadings"], expected.loadings[:, j], atol=1e-10)
        assert factor["support"] == [panel.index[t] for t in np.flatnonzero(expected.factors[:, j])]
    again = client.post("/v1/fits", json=job["request"], headers=WAIT)
    assert again.status_code == 200
    assert again.json()["result"] == job["result"]


def test_a_slow_job_shows_progress_outlasts_a_wait_and_can_be_canceled(client):
    response = post_fit(client, slow_csv(), {"Prefer": "respond-async, wait=1"}, **SLOW)
    assert (response.status_code, response.headers["preference-applied"]) == (202, "wait=1")
    job_id = response.json()["id"]
    assert under_way(client, job_id)["status"] == "running"
    assert problem(client.get(f"/v1/fits/{job_id}/factors.csv"), 409)["code"] == "no_result"
    with ThreadPoolExecutor() as threads:
        waiting = threads.submit(client.get, f"/v1/fits/{job_id}", headers=WAIT)
        assert client.post(f"/v1/fits/{job_id}/cancel").json()["status"] == "canceled"
        assert waiting.result().json()["status"] == "canceled"


def test_cancel_leaves_a_finished_job_alone(client):
    job = fitted(client)
    assert client.post(f"/v1/fits/{job['id']}/cancel").json() == job


@pytest.mark.parametrize("kind", ["panels", "fits"])
def test_lists_are_paged_newest_first(client, kind):
    made = [upload(client)["id"] if kind == "panels" else submit(client) for _ in range(5)]
    first = client.get(f"/v1/{kind}", params={"limit": 2}).json()
    client.delete(f"/v1/{kind}/{made[3]}")
    second = client.get(f"/v1/{kind}", params={"limit": 3, "cursor": first["next_cursor"]}).json()
    assert [item["id"] for item in first["items"] + second["items"]] == made[::-1]
    assert "result" not in first["items"][0]


def test_deleting_frees_the_store(service, client):
    job = fitted(client)
    for path in f"/v1/fits/{job['id']}", f"/v1/panels/{job['request']['panel_id']}":
        item = path.rpartition("/")[2]
        assert list(service.data_dir.glob(f"store/*/{item}"))
        assert client.delete(path).status_code == 204
        assert "List yours" in problem(client.get(path), 404)["detail"]
        problem(client.delete(path), 404)
        assert not list(service.data_dir.glob(f"store/*/{item}"))


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (b"\n", ["empty"]),
        (small_csv().replace(b"2020-01-03,", b"2020-01-03,x"), ["4", "S000"]),
        (b"date,A,B\n2020-01-01,1,2\n2020-01-02,3,inf\n2020-01-03,1,2\n", ["3", "B"]),
        (b"date,A,B,C,D\n2020-01-01,1,2,3,4\n2020-01-02,3,1,2,1\n", ["3 periods"]),
        (b"date,A\n2020-01-01,1\n2020-01-02,3\n2020-01-03,2\n", ["2 series"]),
    ],
)
def test_a_bad_file_is_refused_before_anything_is_kept(client, data, words):
    before = [
        client.get(f"/v1/{kind}", params={"limit": 1}).json()["items"][:1] for kind in ("panels", "fits")
    ]
    detail = problem(post_fit(client, data), 422)["detail"]
    assert all(word in detail for word in words), detail
    after = [
        client.get(f"/v1/{kind}", params={"limit": 1}).json()["items"][:1] for kind in ("panels", "fits")
    ]
    assert [[item["id"] for item in items] for items in after] == [
        [item["id"] for item in items] for items in before
    ]


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"sparsity": 61}, "at most 60"),
        ({"sparsity": [5, 5], "n_factors": 3}, "lists 2"),
        ({"sparsity": True}, "sparsity: Input should be 'auto'"),
        ({"n_factors": 13}, "at most 12"),
        ({"sparsety": 5}, "Did you mean sparsity?"),
        ({"cv": {"split": 5}}, "cv.split: unknown field. Did you mean splits?"),
        ({"cv": {"grid": {"min": 9, "max": 3}}}, "cv.grid: min (9) is above"),
        ({"winsorize": float("nan")}, "NaN"),
        ({"method": "pca"}, "'refined'"),
        ({"series": ["S0011", "S002"]}, "Did you mean S011?"),
        ({"start": "2031"}, "runs from 2020-01-01"),
        ({"end": "soon"}, "a date such as"),
        ({"transform": "returns"}, "needs positive prices"),
        ({"transform": "fred"}, "row of codes"),
        ({"panel_id": "pnl_0"}, "has both"),
        ({"callback_url": "http://127.0.0.1/"}, "callbacks are off"),
    ],
)
def test_a_bad_request_names_its_field(client, fields, words):
    assert words in problem(post_fit(client, **fields), 422)["detail"]


def test_other_mistakes_are_problems_too(client):
    assert problem(client.post("/v1/fits", json={"panel_id": "pnl_0"}), 404)["code"] == "panel_not_found"
    assert "multipart" in problem(client.post("/v1/fits", content=small_csv()), 422)["detail"]
    assert "has neither" in problem(client.post("/v1/fits", json={}), 422)["detail"]
    assert "in request" in problem(client.post("/v1/fits", files={"sparsity": "3"}), 422)["detail"]
    assert "fit request" in problem(client.post("/v1/fits?sparsity=3", json={}), 422)["detail"]
    assert "several series" in problem(client.post("/v1/panels", json={"values": [[1], [2]]}), 422)["detail"]
    cut_short = {"content": b"--x\r\n", "headers": {"content-type": "multipart/form-data; boundary=x"}}
    assert problem(client.post("/v1/panels", **cut_short), 400)["code"] == "invalid_multipart"
    assert client.head("/healthz").status_code == 200
    assert problem(client.get("/v2"), 404)["code"] == "not_found"
    assert problem(refused := client.put("/v1/fits"), 405)
    assert refused.headers["allow"] == "GET, POST"


def test_more_factors_than_the_rank_fails_the_job_once(client):
    drawn = sample(n_periods=40, n_series=8)
    job = outcome(client, submit(client, as_csv(labelled(drawn.factors @ drawn.loadings.T)), n_factors=2))
    assert (job["status"], job["attempts"], job["error"]["code"]) == ("failed", 1, "too_many_factors")


def test_one_idempotency_key_gives_one_job(client):
    key = {"Idempotency-Key": uuid4().hex}
    with ThreadPoolExecutor(8) as threads:
        jobs = list(threads.map(lambda _: post_fit(client, headers=key, seed=3).json(), range(8)))
    assert len({(job["id"], job["request"]["panel_id"]) for job in jobs}) == 1
    for other in post_fit(client, headers=key, seed=4), post_fit(client, small_csv(1), key, seed=3):
        assert problem(other, 422)["code"] == "idempotency_key_reused"


def test_tables_hold_the_result_and_no_formula(client):
    groups = {"=1+1": "@home", "S001": "@home"}
    events = [{"period": "2020-01", "category": "+a", "text": "-b"}]
    job = fitted(client, small_csv().replace(b"S000", b"=1+1"), groups=groups, events=events, sparsity=20)
    factor = job["result"]["factors"][0]
    factors, loadings, support = (
        list(csv.DictReader(io.StringIO(client.get(f"/v1/fits/{job['id']}/{name}.csv").text)))
        for name in ("factors", "loadings", "support")
    )
    assert [float(row["factor_1"]) for row in factors] == factor["values"]
    assert [float(row["standard_error_1"]) for row in loadings] == factor["standard_errors"]
    assert (loadings[0]["series"], loadings[0]["group"]) == ("'=1+1", "'@home")
    assert [(row["period"], float(row["stability"])) for row in support] == list(
        zip(factor["support"], factor["stability"], strict=True)
    )
    assert (support[0]["category"], support[0]["text"]) == ("'+a", "'-b")


@pytest.mark.parametrize("method", ["paper", "refined", "lasso", "dense"])
def test_scores_come_from_the_stored_model_even_without_the_panel(client, method):
    data = as_csv(labelled(100 + sample().values.cumsum(0)))
    job = fitted(client, data, method=method, transform="diff", standardize=True, winsorize=9)
    client.delete(f"/v1/panels/{job['request']['panel_id']}")
    scores = client.post(f"/v1/fits/{job['id']}/scores", content=data).json()
    assert scores["factors"][0]["active"] == [None] + [
        value != 0 for value in job["result"]["factors"][0]["values"]
    ]


def test_logs_are_json_and_tie_a_request_to_its_job(service, client):
    response = post_fit(client, headers={"X-Request-ID": "trace-17"})
    assert response.headers["x-request-id"] == "trace-17"
    job_id = outcome(client, response.json()["id"])["id"]

    def messages():
        records = service.log_records()
        return {
            r["message"] for r in records if (r.get("request_id"), r.get("job_id")) == ("trace-17", job_id)
        }

    assert wait_until(lambda: len(messages()) == 3)
    assert messages() == {"job queued", "job running", "job succeeded"}
