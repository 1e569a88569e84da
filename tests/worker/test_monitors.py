"""Monitors among failures, races and limits, with every part in a process of its own."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace

import httpx
import numpy as np
import pytest

from service.checking.survey import survey
from sparse_apca.errors import InputError
from sparse_apca.ingest.panels import read_panel
from sparse_apca.monitor.rows import take
from tests.calls import WAIT, problem
from tests.deployment import COMMAND, Cluster, free_port, wait_until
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
from tests.panels import as_csv, labelled
from tests.storms import stormy
from worker import keys
from worker.adoption import adopt
from worker.backend import Backend
from worker.jobs.upkeep import empty_trash
from worker.monitors import files, records
from worker.monitors.appending import append
from worker.settings import Settings

LIMITS = {
    "max_monitors": 3,
    "max_monitor_series": 20,
    "max_monitor_periods": 400,
    "max_monitor_cells": 7000,
    "max_append_periods": 150,
}


@pytest.fixture(scope="module")
def cluster(receiver):
    with Cluster(lease_seconds=3, parsers=2, **LIMITS, **receiver.settings) as running:
        yield running


@pytest.fixture
def client(cluster):
    yield cluster.client
    for monitor in cluster.client.get("/v1/monitors").json()["items"]:
        cluster.client.delete(f"/v1/monitors/{monitor['id']}")


@pytest.fixture
def backend(cluster):
    opened = Backend.open(Settings(redis_url=cluster.settings["redis_url"], store_url=str(cluster.store)))
    yield opened
    opened.redis.close()


@contextmanager
def no_worker(cluster):
    cluster.kill(cluster.workers.pop())
    try:
        yield
    finally:
        cluster.start_worker()


def record(cluster, path):
    return records.find(cluster.redis, path.rpartition("/")[2])


def settled(client, path):
    return wait_until(
        lambda: not client.get(path, headers=WAIT).json()["n_pending"] and all_verdicts(client, path)
    )


def test_rows_wait_for_a_worker_and_outlast_a_crash_of_everything(cluster, client):
    path = created(client, 219)
    with no_worker(cluster):
        answer = client.post(f"{path}/periods", content=rows(219, 222), headers={"Prefer": "wait=0.2"})
        assert answer.status_code == 202
        assert (answer.json()["items"], answer.json()["pending"]) == (
            expected()[219:220],
            prices().index[220:222],
        )
        assert client.get(answer.headers["location"]).status_code == 202
        assert client.post(f"{path}/periods", content=rows(221, 290)).json()["n_new"] == 68
        monitor = client.get(path).json()
        assert (monitor["n_pending"], monitor["progress"]["stage"]) == (70, "queued")
        assert monitor["latest"] == expected()[219]

        building = post_monitor(client, rows(0, 150), None).headers["location"]
        assert client.post(f"{building}/periods", content=rows(150, 300)).status_code == 202
        assert problem(client.get(f"{building}/report"), 409)["code"] == "no_result"
        cluster.kill_all()
        cluster.start_redis()
        cluster.start_api()
    assert (settled(client, path), settled(client, building)) == (expected()[:290], expected())
    assert client.get(answer.headers["location"]).json() == expected()[221]
    assert client.get(building).json()["backtest"]["n_periods"] == 50


def test_concurrent_appends_through_two_apis_lose_and_double_nothing(cluster, client):
    path, port, counted = created(client), free_port(), cluster.metric("monitor_periods_total")
    second = cluster.spawn(COMMAND, "api", "--port", port)

    def feed(url):
        with httpx.Client(base_url=url, timeout=150, trust_env=False) as own:
            wait_until(lambda: own.get("/readyz").is_success)
            answers = [own.post(f"{path}/periods", content=rows(at)) for at in range(200, 240)]
        assert {answer.status_code for answer in answers} <= {200, 202}
        return sum(answer.json()["n_new"] for answer in answers)

    wait_until(lambda: httpx.get(f"http://127.0.0.1:{port}/readyz", trust_env=False).is_success)
    with ThreadPoolExecutor() as threads:
        assert sum(threads.map(feed, 2 * [cluster.url, f"http://127.0.0.1:{port}"])) == 40
    cluster.kill(second)
    assert settled(client, path) == expected()[:240]
    assert cluster.metric("monitor_periods_total") == counted + 40


def test_corrections_that_race_with_each_other_and_with_jobs_all_count(client):
    path = created(client, 160)
    with ThreadPoolExecutor(4) as threads:
        starts = 280, 160, 240, 200, 260, 180, 220
        list(threads.map(lambda at: appended(client, path, rows(at, at + 20), correct=True), starts))
    assert settled(client, path) == expected()


def test_notify_chooses_the_callbacks_and_each_has_a_text(cluster, client, receiver):
    path = created(client, 250, callback_url=receiver.url, name="@all", notify=["alert", "not_judged"])
    values = prices().values.copy()
    values[251, 2:] = np.nan
    for _ in range(2):
        appended(client, path, rows(250, 252, replace(prices(), values=values)))
    wait_until(lambda: cluster.metric("pending_callbacks") == 0)
    texts = {message["type"]: message["text"] for message in receiver.messages}
    assert len(receiver.messages) == 2
    receiver.messages.clear()
    assert texts["monitor.alert"].startswith(f"＠all, {prices().index[250]}: ALERT. ")
    assert texts["monitor.not_judged"].startswith(f"＠all, {prices().index[251]}: Not judged. Only ")


def test_each_appended_alert_is_announced_once_and_no_replayed_one(cluster, client, receiver):
    def announced():
        wait_until(lambda: cluster.metric("pending_callbacks") == 0)
        assert {message["type"] for message in receiver.messages} <= {"monitor.alert"}
        return {message["id"]: message["data"] for message in receiver.messages}

    counted = cluster.metric("monitor_alerts_total")
    path, values = created(client, callback_url=receiver.url, name="prices"), prices().values.copy()
    assert (expected()[150]["alert"], announced()) == (True, {})
    values[250, 3:] = np.nan  # the shock at 250 cannot be judged from so few series
    appended(client, path, rows(200, 251, replace(prices(), values=values)))
    assert prices().index[250] not in [data["period"] for data in announced().values()]

    appended(client, path, rows(250), correct=True)
    appended(client, path, rows(240, 300))
    values[250:], values[291:] = prices().values[250:], 0.8 * prices().values[291:]
    for _ in range(2):
        last = appended(client, path, rows(291, 300, replace(prices(), values=values)), correct=True)["items"]
    own = {"monitor_id": record(cluster, path).id, "name": "prices"}
    by_period = {data["period"]: data for data in announced().values()}
    assert len(by_period) == len(announced()) == cluster.metric("monitor_alerts_total") - counted
    assert by_period[prices().index[250]] == expected()[250] | own | {"corrected": True}
    assert by_period[prices().index[291]] == last[0] | own | {"corrected": True}
    assert min(by_period) >= prices().index[200]

    crash = replace(
        take(prices(), [299]), index=["2021-02-24"], values=np.linspace(0.8, 0.92, 15) * values[299:]
    )
    (verdict,) = appended(client, path, as_csv(crash))["items"]
    assert verdict | own | {"corrected": False} in announced().values()


def test_a_failed_refit_is_told_and_tried_again_by_itself(cluster, client):
    path = created(client, 220)
    (block,) = (cluster.store / files.folder_of(record(cluster, path).id)).glob("rows_*")
    hidden = block.rename(cluster.directory / "hidden")
    answer = client.post(f"{path}/periods", content=rows(220), headers=WAIT)
    assert (answer.status_code, answer.json()["error"]["code"]) == (202, "data_missing")
    assert client.get(path).json()["status"] == "ready"
    hidden.rename(block)
    assert settled(client, path) == expected()[:221]
    assert (client.get(path).json()["error"], cluster.metric("monitors_behind")) == (None, 0)


def test_a_job_whose_record_is_lost_is_replaced(cluster, client, backend):
    path = created(client, 220)
    with no_worker(cluster):
        client.post(f"{path}/periods", content=rows(220))
        job = backend.jobs.lifecycle.record(record(cluster, path).job)
        cluster.redis.delete(keys.job(job.id), keys.UNFINISHED, keys.unfinished_of(job.owner))
    assert settled(client, path) == expected()[:221]


def test_a_monitor_that_cannot_be_built_says_why(cluster, client):
    with no_worker(cluster):
        path = post_monitor(client, rows(0, 200), None).headers["location"]
        (cluster.store / files.origin_key(record(cluster, path).id)).write_bytes(b"damaged")
    monitor = client.get(path, headers=WAIT).json()
    assert (monitor["status"], monitor["error"]["code"]) == ("failed", "data_damaged")
    assert problem(client.post(f"{path}/periods", content=rows(200)), 409)["code"] == "monitor_failed"


def test_a_lost_state_is_made_again_and_a_lost_row_is_a_finding(cluster, client, backend):
    path = created(client)
    (cluster.store / record(cluster, path).state).unlink()  # as when the store was copied after Redis
    assert (client.get(path).json()["latest"], survey(backend).findings) == (expected()[199], [])
    assert appended(client, path, rows(200, 210))["items"] == expected()[200:210]
    assert (all_verdicts(client, path), bool(client.get(path).json()["outlook"])) == (expected()[:210], True)

    lost = cluster.redis.zrange(keys.monitor_blocks(record(cluster, path).id), 0, 0)[0].decode()
    (cluster.store / lost).unlink()
    assert [(finding.subject, finding.repair) for finding in survey(backend).findings] == [(lost, None)]


def test_a_damaged_checkpoint_is_passed_over_and_a_repair_deletes_it(cluster, client, backend):
    path = created(client)
    (cluster.store / (damaged := record(cluster, path).checkpoints[160])).write_bytes(b"damaged")
    (finding,) = survey(backend).findings
    assert (finding.subject, finding.remedy) == (damaged, "delete the file")
    appended(client, path, rows(199, panel=corrected(199)), correct=True)
    assert settled(client, path) == as_json(in_library(corrected(199), **QUICK).verdicts)[:200]
    assert survey(backend).findings == []


def blocks_of(cluster, path):
    listed = cluster.redis.zrange(keys.monitor_blocks(record(cluster, path).id), 0, -1)
    return [cluster.store / key.decode() for key in listed]


@pytest.mark.parametrize("correct", [False, True])
def test_lost_rows_are_mended_by_sending_them_again(cluster, client, backend, correct):
    path = created(client)
    appended(client, path, rows(200, 210))
    appended(client, path, rows(210, 220))
    first, second, _ = blocks_of(cluster, path)
    first.write_bytes(first.read_bytes()[:-20] + bytes(20))
    second.unlink()
    span = f"from {prices().index[0]} to {prices().index[199]}"
    assert span in client.post(f"{path}/periods", content=rows(220), headers=WAIT).json()["error"]["detail"]
    assert span in problem(client.post(f"{path}/periods", content=rows(100, 230)), 410)["detail"]
    revised = rows(0, 230, replace(prices(), values=2 * prices().values))
    assert problem(client.post(f"{path}/periods", content=revised), 409)["code"] == "period_conflict"

    answer = appended(client, path, rows(0, 230), correct=correct)
    assert (answer["items"], "210 of these periods" in answer["notes"][-1]) == (expected()[:230], True)
    assert appended(client, path, rows(0, 300))["items"] == expected()
    assert survey(backend).findings == []


def corrected(at):
    values = prices().values.copy()
    values[at] *= 1.02
    return replace(prices(), values=values)


@pytest.mark.parametrize("at", [299, 280, 279, 170, 30])
def test_a_correction_is_replayed_from_the_last_refit_before_it(cluster, client, at):
    path = created(client, 300)
    earlier = {position: key for position, key in record(cluster, path).checkpoints.items() if position <= at}
    appended(client, path, rows(at, panel=corrected(at)), correct=True)
    fresh = in_library(corrected(at), **QUICK)
    assert settled(client, path) == as_json(fresh.verdicts)
    assert client.get(path).json()["backtest"] == fresh.backtest.model_dump(mode="json")
    checkpoints = record(cluster, path).checkpoints  # a refit that was done again has a new file
    assert (list(checkpoints), earlier.items() <= checkpoints.items()) == ([100, 160, 220, 280], True)


def test_work_that_passes_the_time_limit_keeps_its_progress(cluster, client):
    request, history = QUICK | {"refit_every": 1}, take(prices(), slice(200))
    fresh, n_before = in_library(history, **request), cluster.metric("monitor_job_seconds_count")
    with no_worker(cluster):
        cluster.settings["max_job_seconds"] = 2
        hurried = cluster.start_worker()
        del cluster.settings["max_job_seconds"]
        path = post_monitor(client, as_csv(history), None, **request).headers["location"]
        assert settled(client, path) == as_json(fresh.verdicts)
        cluster.kill(hurried)
        cluster.workers.remove(hurried)
    assert cluster.metric("monitor_job_seconds_count") > n_before + 1
    assert client.get(path).json()["backtest"] == fresh.backtest.model_dump(mode="json")
    assert len(record(cluster, path).checkpoints) < 25


def test_after_a_job_is_cut_off_each_takes_one_step(cluster, client, backend):
    path, lifecycle = created(client, 300), backend.jobs.lifecycle
    n_before = cluster.metric("monitor_job_seconds_count")
    with no_worker(cluster):
        client.post(f"{path}/periods", content=rows(270, panel=corrected(270)), params={"correct": True})
        lifecycle.finish(lifecycle.claim(record(cluster, path).job), InputError("time_limit", "Too long."))
        assert client.get(path).json()["error"] is None
    assert settled(client, path) == as_json(in_library(corrected(270), **QUICK).verdicts)
    assert cluster.metric("monitor_job_seconds_count") == n_before + 3  # to 280, its refit, and to 300


def test_a_live_backup_restores_though_a_correction_came_between_its_copies(cluster, client, backend):
    path = created(client)
    appended(client, path, rows(200, 230))
    monitor_id = record(cluster, path).id
    copy_of_redis = {key: cluster.redis.dump(key) for key in cluster.redis.keys(f"*{monitor_id}")}
    appended(client, path, rows(120, panel=corrected(120)), correct=True)
    empty_trash(backend)
    cluster.redis.delete(*cluster.redis.keys(f"*{monitor_id}"))
    for key, dumped in copy_of_redis.items():
        cluster.redis.restore(key, 0, dumped)
    assert survey(backend).findings == []
    assert appended(client, path, rows(0, 300))["items"] == expected()


def test_an_append_reads_and_writes_no_earlier_rows(cluster, client, backend, monkeypatch):
    monitor, touched = record(cluster, created(client)), []
    for name in "get", "put":
        real = getattr(backend.store, name)
        monkeypatch.setattr(
            backend.store, name, lambda key, *more, real=real: touched.append(key) or real(key, *more)
        )
    append(backend, monitor.owner, monitor.id, read_panel(rows(200)), correct=False)
    assert [key.rpartition("/")[2].partition("_")[0] for key in touched] == ["state", "rows", "state"]


def test_rows_are_found_across_blocks(backend, monkeypatch):
    monkeypatch.setattr(files, "BLOCK_PERIODS", 7)
    with files.Drafts(backend, "mon_blocks") as drafts, backend.redis.pipeline() as transaction:
        files.list_rows(transaction, "mon_blocks", prices().index, drafts.rows(prices(), 0))
        transaction.execute()
        stored = files.StoredRows(backend, "mon_blocks")
        for wanted in range(300), range(7, 14), range(6, 15), range(299, 300):
            assert as_csv(stored.at(wanted)) == rows(wanted.start, wanted.stop)
        some = take(prices(), [6, 7, 150, 299])
        assert as_csv(stored.known([*some.index, "2030-01-01"])) == as_csv(some)
        files.discard(transaction, drafts.keys)
        transaction.delete(*keys.parts_of_monitor("mon_blocks"))
        transaction.execute()


def test_deleting_frees_every_file_and_key(cluster, client):
    path = created(client, 219)
    monitor_id = record(cluster, path).id
    appended(client, path, rows(219, 260))
    with no_worker(cluster):
        assert client.post(f"{path}/periods", content=rows(260, 300)).status_code == 202
        assert client.delete(path).status_code == 204
        assert (cluster.metric("unfinished_jobs"), cluster.metric("monitors")) == (0, 0)
    assert list(cluster.store.rglob(f"*{monitor_id}*")) == cluster.redis.keys(f"*{monitor_id}*") == []
    assert problem(client.get(path), 404)


def test_a_monitor_is_adopted_with_its_key(cluster, client):
    key = {"Idempotency-Key": "adopted"} | WAIT
    path = post_monitor(client, rows(0, 200), key).headers["location"]
    owner = record(cluster, path).owner
    assert adopt(cluster.redis, owner, "heir") == 1
    assert problem(client.get(path), 404)
    assert cluster.redis.keys("apca:monitor-idempotency:*") == [
        keys.monitor_idempotency("heir", "adopted").encode()
    ]
    adopt(cluster.redis, "heir", owner)
    assert post_monitor(client, rows(0, 200), key).headers["location"] == path


def test_each_limit_names_its_setting_and_stores_nothing(client):
    def refusal(response):
        assert problem(response, 422)["code"] == "limit_exceeded"
        return response.json()["detail"].rpartition("SPARSE_APCA_")[2].rstrip(".").lower()

    def simulated(*shape):
        return as_csv(labelled(1 + stormy(*shape)))

    path = created(client, 20)
    assert {
        refusal(post_monitor(client, simulated(30, 21))),
        refusal(post_monitor(client, simulated(401, 10))),
        refusal(post_monitor(client, simulated(380, 20))),
        refusal(client.post(f"{path}/periods", content=rows(20, 171))),
        refusal([post_monitor(client, rows(0, 20)) for _ in range(3)][-1]),
    } == set(LIMITS)
    wider = rows(20, 21, labelled(1 + stormy(21, 21)))
    assert refusal(client.post(f"{path}/periods", content=wider)) == "max_monitor_series"
    assert appended(client, path, rows(0, 170))["n_new"] == 150  # repeats do not count
