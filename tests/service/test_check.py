"""`sparse-apca check`, on copies of the released data directory and on a running service."""

import os
import shutil
import subprocess

import numpy as np
import pytest
from redis import Redis

from service.checking.data_dir import opened_data_dir
from service.checking.survey import survey
from service.launch.embedded_redis import running_redis_url
from service.launch.redis_log import newest_log
from sparse_apca.errors import Error
from sparse_apca.panel.panel import Panel
from sparse_apca.schema.requests import FitRequest
from tests.calls import fitted
from tests.deployment import COMMAND, Served, environment, wait_until
from tests.shared import ROOT
from worker import keys
from worker.backend import Backend
from worker.settings import Settings
from worker.storage.blobs import put_blob

RELEASED = ROOT / "tests/released/format-1/data"


@pytest.fixture
def data_dir(tmp_path):
    return shutil.copytree(RELEASED, tmp_path / "data")


@pytest.fixture
def backend(data_dir):
    with opened_data_dir(data_dir, Settings(), repair=False, force=False) as settings:
        opened = Backend.open(settings)
        yield opened
        opened.redis.close()


def check(data_dir, *options):
    command = [COMMAND, "check", "--data-dir", data_dir, *options]
    run = subprocess.run(command, env=environment(), capture_output=True, text=True, timeout=120)
    assert "Traceback" not in run.stderr, run.stderr
    return run.returncode, run.stdout + run.stderr


def files(data_dir):
    return {
        str(path.relative_to(data_dir / "store")) for path in data_dir.glob("store/**/*") if path.is_file()
    }


def faults(backend):
    return {finding.subject: finding.fault.split()[0] for finding in survey(backend).findings}


def test_each_kind_of_fault_is_listed_and_then_repaired(data_dir):
    store, before = data_dir / "store", files(data_dir)
    damaged, lost = sorted(key for key in before if key.startswith("results/"))[:2]
    with (store / damaged).open("r+b") as file:
        file.seek(512)
        file.write(bytes(512))
    (store / lost).unlink()
    models = {key.replace("results", "models") for key in (damaged, lost)}
    (store / min(models)).unlink()
    for key in "panels/pnl_stray", "drafts/old/1", "drafts/new/1", "notes/mine":
        (store / key).parent.mkdir(parents=True, exist_ok=True)
        (store / key).write_bytes(b"?")
    os.utime(store / "drafts/old/1", (0, 0))
    spoiled = files(data_dir)

    status, said = check(data_dir)
    assert (status, files(data_dir)) == (1, spoiled)
    for line in f"{damaged}: damaged", f"{lost}: missing", "pnl_stray: no record", "Faults found: 5.":
        assert line in said
    status, said = check(data_dir, "--repair")
    assert (status, "Faults left: 0." in said) == (0, True)
    assert files(data_dir) == (before - {damaged, lost} - models) | {"drafts/new/1", "notes/mine"}


def test_what_is_in_flight_is_no_fault(backend):
    backend.panels.stage(Panel(["1", "2"], ["a", "b"], np.eye(2)))
    (queued,) = backend.redis.smembers(keys.UNFINISHED)
    panel_id = backend.jobs.lifecycle.record(queued.decode()).panel_id
    backend.panels.delete(panel_id)  # the queued job still needs its values
    put_blob(backend.store, f"models/{queued.decode()}", {}, {})  # the result is yet to come
    assert faults(backend) == {}


def test_a_file_that_gets_its_record_after_the_survey_is_kept(backend):
    put_blob(backend.store, "panels/pnl_late", {}, {})
    (finding,) = survey(backend).findings
    backend.redis.hset(keys.panel("pnl_late"), "owner", "open")
    finding.repair()
    assert backend.store.get("panels/pnl_late")


def test_a_redis_that_would_drop_records_is_a_fault(backend):
    backend.redis.config_set("maxmemory", 2**30, "maxmemory-policy", "allkeys-lru")
    assert [one.remedy for one in survey(backend).findings] == ["set maxmemory-policy noeviction"]


def count_keys(data_dir, repair=False, force=False):
    with opened_data_dir(data_dir, Settings(), repair, force) as settings, keys.connect(settings) as redis:
        return len(redis.keys("apca:job:*"))


@pytest.mark.parametrize("half_written", [b"", b"*", b"*1\r\n$5\r\nMULTI\r\n*3\r\n$3\r\nSE"])
def test_zeros_at_the_end_of_the_log_are_cut_off(data_dir, half_written):
    n_jobs = count_keys(data_dir)
    with newest_log(data_dir / "redis").open("ab") as log:
        log.write(half_written + bytes(2**20 + 7))
    with pytest.raises(Error, match="1,048,583 zero bytes"):
        count_keys(data_dir)
    assert count_keys(data_dir, repair=True) == n_jobs > 0


def test_damage_within_the_log_is_cut_only_by_force_and_a_copy_is_kept(data_dir):
    n_jobs, log = count_keys(data_dir), newest_log(data_dir / "redis")
    damaged = log.read_bytes() + bytes(512) + b"*1\r\n$4\r\nPING\r\n"
    log.write_bytes(damaged)
    with pytest.raises(Error, match="--repair --force"):
        count_keys(data_dir, repair=True)
    assert count_keys(data_dir, repair=True, force=True) == n_jobs
    assert [copy.read_bytes() for copy in data_dir.glob(f"redis/damaged-log-*/{log.name}")] == [damaged]


def test_files_that_redis_has_forgotten_are_announced_and_removed_while_it_serves():
    served = Served()
    shutil.copytree(RELEASED / "store", served.data_dir / "store")
    with served:
        wait_until(lambda: "at least 15 files with no record" in served.log)
        status, said = check(served.data_dir, "--repair")
        assert (status, "--repair --force" in said, len(files(served.data_dir))) == (1, True, 15)
        job = fitted(served.client)
        assert check(served.data_dir, "--repair")[0] == 0
        assert len(files(served.data_dir)) == 3
        assert served.client.get(f"/v1/fits/{job['id']}").json() == job

        with Redis.from_url(running_redis_url(served.data_dir)) as redis:
            redis.flushall()
        wait_until(lambda: "at least 3 files with no record" in served.log)


def test_lost_tables_are_found(backend):
    panel = backend.panels.add("open", Panel(["1", "2"], ["a", "b"], np.eye(2)))
    job_id = backend.jobs.accept("open", FitRequest(panel_id=panel.id, groups={"a": "x", "b": "y"}))
    assert faults(backend) == {}
    backend.store.delete(f"tables/{job_id}")
    assert faults(backend) == {f"tables/{job_id}": "missing,"}


def test_a_store_with_none_of_the_files_is_not_repaired_unasked(data_dir):
    for key in files(data_dir):
        (data_dir / "store" / key).unlink()
    n_jobs = count_keys(data_dir)
    assert (check(data_dir, "--repair")[0], count_keys(data_dir)) == (1, n_jobs)
    assert (check(data_dir, "--repair", "--force")[0], count_keys(data_dir)) == (0, n_jobs - 4)
