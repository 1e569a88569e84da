"""What a caller does, in a word each."""

import json
from functools import cache

from tests.deployment import wait_until
from tests.panels import as_csv, labelled, sample, small_csv

WAIT = {"Prefer": "wait=100"}
SLOW = {"n_factors": 2, "cv": {"grid": {"max": 600}, "splits": 500}}
"""On `slow_csv`, a fit that lasts until it is stopped."""


@cache
def slow_csv():
    return as_csv(labelled(sample(n_periods=1200, n_series=60).values))


def upload(client, data=None, **params):
    response = client.post("/v1/panels", content=data or small_csv(), params=params)
    assert response.status_code == 201, response.text
    return response.json()


def post_fit(client, data=None, headers=None, tables=None, **request):
    files = {"file": data or small_csv(), "request": json.dumps(request), **(tables or {})}
    return client.post("/v1/fits", files=files, headers=headers)


def submit(client, data=None, **request):
    response = post_fit(client, data, **request)
    assert response.status_code == 202, response.text
    return response.json()["id"]


def fitted(client, data=None, tables=None, **request):
    job = post_fit(client, data, WAIT, tables, **request).json()
    assert job["status"] == "succeeded", job
    return job


def look(client, job_id):
    return client.get(f"/v1/fits/{job_id}").json()


def outcome(client, job_id):
    def ended():
        job = client.get(f"/v1/fits/{job_id}", headers={"Prefer": "wait=5"}).json()
        return job if job.get("finished_at") else None

    return wait_until(ended, what=f"the end of {job_id}")


def under_way(client, job_id, attempt=1):
    def is_fitting():
        job = look(client, job_id)
        return job.get("attempts") == attempt and job["progress"]["fraction"] > 0 and job

    return wait_until(is_fitting, what=f"attempt {attempt} of {job_id}")


def problem(response, status):
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    body = response.json()
    assert body["status"] == status
    return body
