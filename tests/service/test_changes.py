"""Renaming, deleting and extending what is stored."""

import re
from datetime import date

import pandas as pd
import pytest

import sparse_apca
from service.api.panels.extending import extended
from tests.calls import SLOW, WAIT, fitted, look, problem, slow_csv, submit, upload
from tests.deployment import Cluster
from tests.feeds import all_verdicts, appended, created, prices, rows
from tests.released.test_promises import lost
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


def test_a_monitors_new_settings_hold_for_later_periods_even_in_a_replay(service, client):
    http, labels = service.client, prices().index
    path = created(http, 190, known_periods=[labels[170]])
    before, monitor = all_verdicts(http, path), client.monitor(path.rpartition("/")[2])
    details = monitor.update(refit_every=20, known_periods=[labels[150], date.fromisoformat(labels[195])])
    assert (details.refit_every, details.known_periods) == (20, [labels[150], labels[195]])
    appended(http, path, rows(190, 240))
    after = all_verdicts(http, path)
    assert after[:190] == before
    assert [at for at, one in enumerate(after) if "known_period" in str(one["warnings"])] == [170, 195]
    # S000 starts at 205. Refits at 190, 210 and 230 take it in at the last, and the old one at 220 would have.
    joined = [
        monitor.explain(labels[at]).filter(series="S000")["standardized"].drop_nans().count()
        for at in (229, 230)
    ]
    assert joined == [0, 1]

    first = f"date,S001\n{labels[0]},{{}}\n"
    for value in 50, prices().values[0, 1]:
        appended(http, path, first.format(value), correct=True)
    assert lost(after, monitor.wait() and all_verdicts(http, path)) == []
    monitor.delete()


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


def extend(client, panel, content, **params):
    return client.post(f"/v1/panels/{panel['id']}/periods", content=content, params=params)


def values(client, panel):
    return client.get(f"/v1/panels/{panel['id']}/values").json()


def test_a_panel_with_added_rows_is_the_whole_file(service, client):
    http = service.client
    old = upload(http, rows(0, 200), name="Growing")
    before = values(http, old)
    response = extend(http, old, rows(190, 299))  # ten repeats, and a series that starts late
    assert (response.status_code, response.json()["name"]) == (201, "Growing")
    assert response.headers["location"] == f"/v1/panels/{response.json()['id']}"
    new = client.extend_panel(response.json()["id"], rows(299), name="Grown")
    assert (new.name, new.n_periods, values(http, old)) == ("Grown", 300, before)
    here, there = sparse_apca.fit(rows(0, 300), transform="returns"), client.fit(new, transform="returns")
    assert there.details.factors[0].values == pytest.approx(here.details.factors[0].values)


def test_added_rows_follow_the_panels_dates_and_change_its_past_only_on_purpose(service):
    http = service.client
    old = upload(http, b"date,A,B\n30/01/2024,1,2\n31/01/2024,3,4\n")
    assert values(http, extend(http, old, b"date,b,C\n01/02/2024,5,6\n").json()) == {
        "index": ["2024-01-30", "2024-01-31", "2024-02-01"],
        "series": ["A", "B", "C"],
        "values": [[1, 2, None], [3, 4, None], [None, 5, 6]],
    }
    for row, status, code in [
        (b"date,A,B\n2024-01-31,3,9\n", 409, "period_conflict"),
        (b"date,A,B\n2024-01-29,0,0\n", 409, "period_out_of_order"),
        (b"date,X,Y\n2024-02-01,0,0\n", 422, "too_few_common_series"),
        (b"date,A,B\n2024-02,0,0\n", 422, "invalid_period"),
    ]:
        refusal = problem(extend(http, old, row), status)
        assert refusal["code"] == code
        assert not {"monitor", "verdicts"} & set(re.findall(r"\w+", refusal["detail"]))
    corrected = extend(http, old, b"date,B\n2024-01-29,0\n2024-01-31,9\n", correct=True).json()
    assert values(http, corrected)["values"] == [[None, 0], [1, 2], [3, 9]]


@pytest.mark.parametrize("split", [3, 7])
def test_added_rows_keep_a_change_of_the_clock(split):
    hours = pd.date_range("2024-03-10", periods=10, freq="h", tz="America/New_York") - pd.Timedelta(hours=3)
    frame = pd.DataFrame({"A": range(10), "B": range(10, 20)}, hours, dtype=float)
    whole, first, rest = (
        sparse_apca.read(part.to_csv().encode()) for part in (frame, frame[:split], frame[split:])
    )
    grown = extended(first, rest, correct=False)
    assert (grown.index, grown.utc_offsets) == (whole.index, whole.utc_offsets)
    assert len(grown.utc_offsets) == 2
