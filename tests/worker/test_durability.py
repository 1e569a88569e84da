"""An accepted job ends in a result or a clear failure, whatever dies."""

import os
import resource
import signal
import sys
import threading
from contextlib import suppress

import psutil
import pytest

from tests.calls import SLOW, fitted, look, outcome, post_fit, problem, slow_csv, submit, under_way, upload
from tests.deployment import COMMAND, Cluster, is_gone, wait_until
from tests.panels import small_csv
from worker import keys

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux ends a process with its parent")


@pytest.fixture(scope="module")
def running():
    with Cluster(lease_seconds=5, max_attempts=3, drain_seconds=10) as cluster:
        cluster.undisturbed = fitted(cluster.client)["result"]
        yield cluster


@pytest.fixture
def cluster(running):
    running.workers = [worker for worker in running.workers if worker.poll() is None]
    if not running.workers:
        running.start_worker()
    running.wait_ready()
    wait_until(lambda: not (running.redis.scard(keys.UNFINISHED) or running.job_processes()))
    return running


def caught_in_the_act(cluster):
    """A job and its frozen process. Its panel is a pipe until then, so the job cannot end too soon."""
    panel_id = upload(cluster.client, name="upload")["id"]  # the name that `submit` gives it
    path = cluster.store / "panels" / panel_id
    kept = path.rename(cluster.directory / "kept")
    os.mkfifo(path)
    # The API reads the panel first, to check the request.
    threading.Thread(target=path.write_bytes, args=[kept.read_bytes()], daemon=True).start()
    job_id = cluster.client.post("/v1/fits", json={"panel_id": panel_id}).json()["id"]

    def once_it_is_read():
        with suppress(OSError):
            return os.open(path, os.O_WRONLY | os.O_NONBLOCK)

    with os.fdopen(wait_until(once_it_is_read), "wb") as pipe:
        (process,) = cluster.job_processes()
        process.suspend()
        pipe.write(kept.read_bytes())
    kept.replace(path)
    return job_id, process


def assert_undisturbed(cluster, job_id, attempts=None):
    job = outcome(cluster.client, job_id)
    assert job["result"] == cluster.undisturbed, job["error"]
    assert attempts in (None, job["attempts"])


def test_the_jobs_process_is_killed(cluster):
    job_id, process = caught_in_the_act(cluster)
    process.kill()
    assert_undisturbed(cluster, job_id, attempts=2)


def test_the_worker_is_killed(cluster):
    job_id, process = caught_in_the_act(cluster)
    cluster.kill(cluster.workers[0])
    wait_until(lambda: is_gone(process))
    wait_until(lambda: cluster.client.get("/readyz").status_code == 503)
    assert problem(cluster.client.get("/readyz"), 503)["code"] == "no_worker"
    cluster.start_worker()
    assert_undisturbed(cluster, job_id, attempts=2)


def test_the_api_is_killed(cluster):
    job_id, process = caught_in_the_act(cluster)
    parsers = cluster.api.children()
    cluster.kill(cluster.api)
    process.resume()
    wait_until(lambda: all(map(is_gone, parsers)))
    cluster.start_api()
    assert_undisturbed(cluster, job_id, attempts=1)


def test_a_parser_is_killed(cluster):
    parser = cluster.api.children()[0]
    parser.kill()
    wait_until(lambda: is_gone(parser))
    assert fitted(cluster.client)["attempts"] == 1


def test_redis_is_killed(cluster):
    job_id, process = caught_in_the_act(cluster)
    waiting = submit(cluster.client)
    cluster.kill(cluster.redis_server)
    process.resume()
    for response in post_fit(cluster.client), cluster.client.get("/v1/fits"), cluster.client.get("/readyz"):
        assert problem(response, 503)["code"] == "redis_unavailable"
    assert cluster.client.get("/healthz").is_success
    cluster.start_redis()
    assert_undisturbed(cluster, job_id)
    assert_undisturbed(cluster, waiting, attempts=1)


def test_everything_is_killed_at_once(cluster):
    job_id, _ = caught_in_the_act(cluster)
    waiting = submit(cluster.client)
    cluster.kill_all()
    cluster.start()
    assert_undisturbed(cluster, job_id, attempts=2)
    assert_undisturbed(cluster, waiting, attempts=1)


def test_a_job_that_keeps_killing_its_process_fails_and_blocks_nobody(cluster):
    job_id = submit(cluster.client, slow_csv(), **SLOW)
    behind = submit(cluster.client)
    for attempt in 1, 2, 3:
        under_way(cluster.client, job_id, attempt)
        cluster.job_processes()[0].kill()
    error = outcome(cluster.client, job_id)["error"]
    assert error["code"] == "worker_died"
    assert "3 times" in error["detail"]
    assert outcome(cluster.client, behind)["status"] == "succeeded"


@pytest.mark.parametrize("lost", ["rq:queue:*", "rq:job:*", "rq:*"])
def test_rq_loses_a_job(cluster, lost):
    _, process = caught_in_the_act(cluster)
    waiting = submit(cluster.client)
    cluster.redis.delete(*cluster.redis.keys(lost))
    process.resume()
    assert_undisturbed(cluster, waiting, attempts=1)


@pytest.mark.parametrize(("method", "suffix"), [("POST", "/cancel"), ("DELETE", "")])
def test_cancel_and_delete_free_the_cpu(cluster, method, suffix):
    job_id = submit(cluster.client, slow_csv(), **SLOW)
    under_way(cluster.client, job_id)
    (process,) = cluster.job_processes()
    assert cluster.client.request(method, f"/v1/fits/{job_id}{suffix}").is_success
    wait_until(lambda: is_gone(process))
    assert fitted(cluster.client)
    assert look(cluster.client, job_id)["status"] == ("canceled" if suffix else 404)


def test_a_deleted_panel_stays_until_its_fit_is_gone(cluster):
    _, process = caught_in_the_act(cluster)
    waiting = submit(cluster.client)
    panel_id = look(cluster.client, waiting)["request"]["panel_id"]
    assert cluster.client.delete(f"/v1/panels/{panel_id}").status_code == 204
    process.resume()
    assert_undisturbed(cluster, waiting)
    cluster.client.delete(f"/v1/fits/{waiting}")
    wait_until(lambda: not (cluster.store / "panels" / panel_id).exists())


def test_sigterm_lets_the_job_in_hand_finish(cluster):
    job_id, process = caught_in_the_act(cluster)
    cluster.workers[0].terminate()
    process.resume()
    assert cluster.workers[0].wait(60) == 0
    assert_undisturbed(cluster, job_id, attempts=1)


def test_a_job_that_outlasts_the_drain_is_handed_back(cluster):
    job_id, _ = caught_in_the_act(cluster)
    cluster.workers[0].send_signal(signal.SIGTERM)
    assert cluster.workers[0].wait(60) == 0
    assert look(cluster.client, job_id)["status"] == "queued"
    cluster.start_worker()
    assert_undisturbed(cluster, job_id, attempts=2)


def test_a_full_disk_refuses_and_damages_nothing(cluster):
    panel_id = upload(cluster.client, slow_csv())["id"]
    before = {path for path in cluster.store.rglob("*") if path.is_file()}
    writers = [cluster.api, *cluster.api.children(), *cluster.workers]
    for writer in writers:  # a write past this fails as it does on a full disk
        writer.rlimit(psutil.RLIMIT_FSIZE, (1000, resource.RLIM_INFINITY))
    for response in post_fit(cluster.client), post_fit(cluster.client, slow_csv()):
        assert problem(response, 507)["code"] == "storage_full"
    job_id = cluster.client.post("/v1/fits", json={"panel_id": panel_id}).json()["id"]
    assert outcome(cluster.client, job_id)["error"]["code"] == "storage_full"
    for writer in writers:
        writer.rlimit(psutil.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    assert {path for path in cluster.store.rglob("*") if path.is_file()} == before
    assert fitted(cluster.client)


def test_metrics_count_what_happened(cluster):
    names = 'jobs_total{outcome="succeeded"}', "fit_seconds_count", "wait_seconds_count"
    before = [cluster.metric(name) for name in names]
    job_id, process = caught_in_the_act(cluster)
    waiting = submit(cluster.client)
    assert [cluster.metric(name) for name in ("queue_depth", "unfinished_jobs")] == [1, 2]
    process.resume()
    assert [outcome(cluster.client, one)["status"] for one in (job_id, waiting)] == ["succeeded"] * 2
    assert [cluster.metric(name) - 2 for name in names] == before


def test_a_worker_says_that_it_waits_for_redis(cluster):
    cluster.kill(cluster.workers[0])
    cluster.kill(cluster.redis_server)
    cluster.start_worker()
    wait_until(lambda: "waiting for Redis" in cluster.log)
    cluster.start_redis()
    assert fitted(cluster.client)


def test_the_command_line_waits_through_a_restart_of_the_api(cluster, tmp_path):
    (tmp_path / "panel.csv").write_bytes(small_csv())
    ahead, process = caught_in_the_act(cluster)
    command = cluster.spawn(COMMAND, "fit", tmp_path / "panel.csv", "--url", cluster.url)
    (job_id,) = wait_until(lambda: cluster.redis.smembers(keys.UNFINISHED) - {ahead.encode()})

    def is_polling():
        return any(
            r.get("path", "").endswith(job_id.decode()) and r["milliseconds"] > 900
            for r in cluster.log_records()
        )

    wait_until(is_polling)
    cluster.kill(cluster.api)
    process.resume()
    cluster.start_api()
    assert command.wait(90) == 0
