"""Renaming, deleting and extending what is stored."""

import pytest

import sparse_apca
from tests.calls import SLOW, WAIT, fitted, look, problem, slow_csv, submit, upload
from tests.deployment import Cluster
from tests.feeds import created
from worker import keys
from worker.storage.panels import HELD_BY_RESULTS

pytestmark = pytest.mark.filterwarnings("ignore::sparse_apca.SparseAPCAWarning")


@pytest.fixture
def client(service):
    with sparse_apca.Client(service.url) as client:
        yield client


def test_a_panel_is_renamed(service, client):
    panel_id = upload(service.client, name="misnamed")["id"]
    assert client.update_panel(panel_id, name="renamed").name == "renamed"
    assert service.client.patch(f"/v1/panels/{panel_id}", json={}).json()["name"] == "renamed"
    assert [[one.id for one in client.panels(name=name)] for name in ("misnamed", "renamed")] == [
        [],
        [panel_id],
    ]
    assert client.update_panel(panel_id, name=None).name is None


def test_a_fit_is_renamed_wherever_its_name_shows(service, client):
    job = fitted(service.client, name="Draft")
    url = f"/v1/fits/{job['id']}"
    tag = service.client.get(url).headers["etag"]
    assert client.update_fit(job["id"], name="Final").name == "Final"
    renamed = service.client.get(url, headers={"If-None-Match": tag}).json()
    assert renamed["result"] == job["result"] | {"name": "Final"}
    assert [one.id for one in client.fits(name="Final")] == [job["id"]]
    report = service.client.get(f"{url}/report")
    assert "<title>Final" in report.text
    assert "final" in report.headers["content-disposition"].lower()
    assert (client.job(job["id"], result=False).name, client.job(job["id"], result=False).result) == (
        "Final",
        None,
    )


def test_a_name_given_to_an_unfinished_fit_outlasts_its_end(service, client):
    job_id = submit(service.client, slow_csv(), **SLOW)
    client.update_fit(job_id, name="Under way")
    client.cancel(job_id)
    assert look(service.client, job_id)["request"]["name"] == "Under way"
    assert [one.status for one in client.fits(name="Under way")] == ["canceled"]


def test_a_monitor_is_renamed_and_a_refused_change_changes_nothing(service, client):
    path = created(service.client, 120, name="Before")
    client.monitor("Before").update(name="After", notify=["large"])
    assert client.monitor("After").notify == ["large"]
    for body, code in [
        ({"name": "No", "alert_rate": 0.1}, "invalid_request"),
        ({"name": "x" * 201}, "invalid_request"),
        ({"name": "No", "callback_url": "http://127.0.0.1/"}, "callbacks_disabled"),
        ({"notify": ["loud"]}, "invalid_request"),
        ({"notify": None}, "invalid_request"),
        ([], "invalid_request"),
    ]:
        assert problem(service.client.patch(path, json=body), 422)["code"] == code
    assert problem(service.client.patch(path), 422)
    client.monitor("After").delete()
    assert problem(service.client.patch(path, json={"name": "Gone"}), 404)["code"] == "monitor_not_found"


def test_another_callers_things_cannot_be_changed(keyed_service):
    client, alice, bob = (
        keyed_service.client,
        *({"Authorization": f"Bearer {who}-key"} for who in ("alice", "bob")),
    )
    job = client.post("/v1/fits", files={"file": slow_csv()}, headers=alice).json()
    for path in f"/v1/fits/{job['id']}", f"/v1/panels/{job['request']['panel_id']}":
        problem(client.patch(path, json={"name": "Bob's"}, headers=bob), 404)
        client.delete(path, headers=alice)


def test_fits_lose_nothing_with_their_panel_and_the_last_takes_its_values_along():
    with Cluster() as cluster:
        client = cluster.client
        for is_from_an_earlier_release in False, True:
            panel_id = upload(client)["id"]
            jobs = [
                client.post("/v1/fits", json={"panel_id": panel_id}, headers=WAIT).json() for _ in range(2)
            ]
            if is_from_an_earlier_release:
                cluster.redis.delete(keys.holders(f"panels/{panel_id}"))
                cluster.redis.hdel(keys.panel(panel_id), HELD_BY_RESULTS)
            first, second = (f"/v1/fits/{job['id']}" for job in jobs)
            asked = f"{second}/report", f"{second}/periods/{jobs[1]['result']['index'][3]}"
            before = [client.get(path).text for path in asked]
            client.delete(f"/v1/panels/{panel_id}")
            client.delete(first)
            problem(client.get(f"/v1/panels/{panel_id}"), 404)
            assert [client.get(path).text for path in asked] == before
            client.delete(second)
            assert not (cluster.store / "panels" / panel_id).exists()
