"""`sparse-apca serve`: starting, supervising and stopping."""

import re
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import suppress

import psutil
import pytest

from service.launch.redis_log import newest_log
from tests.calls import SLOW, fitted, look, post_fit, slow_csv, submit, under_way
from tests.deployment import COMMAND, Served, environment, free_port, is_gone, wait_until
from tests.panels import small_csv
from tests.shared import ROOT


def refusal(*arguments, **settings):
    command = [COMMAND, "serve", *map(str, arguments)]
    run = subprocess.run(command, env=environment(**settings), capture_output=True, text=True, timeout=90)
    assert (run.returncode, len(run.stderr.splitlines())) == (1, 1), run.stderr
    return run.stderr


def test_a_busy_port(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "already in use" in refusal("--port", taken.getsockname()[1], "--data-dir", tmp_path)


def test_a_data_directory_in_use(service):
    assert "in use by another" in refusal("--port", free_port(), "--data-dir", service.data_dir)


@pytest.mark.parametrize(
    ("settings", "named"),
    [({"max_cells": "many"}, "MAX_CELLS"), ({"callback_hosts": "a.example"}, "CALLBACK_SECRET")],
)
def test_a_wrong_setting(tmp_path, settings, named):
    assert f"SPARSE_APCA_{named}" in refusal("--port", 0, "--data-dir", tmp_path, **settings)


def test_the_printed_curl_line_works(service, tmp_path):
    line = wait_until(lambda: next((line for line in service.log.splitlines() if " curl -F" in line), None))
    run = subprocess.run(line, shell=True, cwd=tmp_path, capture_output=True, text=True, check=True)
    assert '"status":"succeeded"' in run.stdout


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_parts_are_restarted_and_a_stop_leaves_nothing_running_and_loses_nothing(stop):
    with Served(lease_seconds=3, drain_seconds=1) as served:
        wait_until(lambda: "is ready" in served.log)
        done, unfinished = fitted(served.client), submit(served.client, slow_csv(), **SLOW)
        under_way(served.client, unfinished)
        for part in served.process.children():
            part.kill()
        under_way(served.client, unfinished, attempt=2)

        family = served.process.children(recursive=True)
        served.process.send_signal(stop)
        assert served.process.wait(60) == (0 if stop == signal.SIGINT else -stop)
        wait_until(lambda: all(map(is_gone, family)))
        assert "Traceback" not in served.log

        served.start()
        assert look(served.client, done["id"]) == done
        under_way(served.client, unfinished, attempt=3)


def test_retention_deletes_old_fits_and_panels():
    with Served(retention_days=3 / 86_400) as served:
        post_fit(served.client)
        wait_until(lambda: "job succeeded" in served.log)
        wait_until(lambda: not any(path.is_file() for path in (served.data_dir / "store").rglob("*")))
        assert [served.client.get(f"/v1/{kind}").json()["items"] for kind in ("fits", "panels")] == [[], []]


def test_it_mends_redis_log_and_a_sigterm_to_every_process_fails_no_upload():
    served = Served()
    shutil.copytree(ROOT / "tests/released/format-1/data", served.data_dir)
    with newest_log(served.data_dir / "redis").open("ab") as log:
        log.write(bytes(4096))
    with served:
        assert "cut 4096 zero bytes" in served.log
        assert re.search(r"running Valkey \d", served.log)

        head = b"POST /v1/panels HTTP/1.1\r\nHost: localhost\r\nExpect: 100-continue\r\n"
        with (
            socket.create_connection(("127.0.0.1", served.port), 120) as caller,
            caller.makefile("rb") as said,
        ):
            caller.sendall(head + b"Content-Length: %d\r\n\r\n" % len(small_csv()))
            assert said.readline() + said.readline() == b"HTTP/1.1 100 Continue\r\n\r\n"
            for process in served.process, *served.process.children(recursive=True):
                with suppress(psutil.NoSuchProcess):
                    process.terminate()
            wait_until(lambda: "stopping once" in served.log)
            caller.sendall(small_csv())
            assert said.readline() == b"HTTP/1.1 201 Created\r\n"
        assert served.process.wait(60) == 0
        assert "Traceback" not in served.log


STOPPED_WHILE_CHECKING = """
import os, psutil
from service.launch import stack
from sparse_apca.__main__ import main

def is_ready(*_):
    children = psutil.Process().children()
    for process in psutil.Process(), *children:
        process.terminate()
    os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOWAIT)
    return False

stack._is_ready = is_ready
main()
"""


def test_a_sigterm_to_every_process_during_the_start_is_a_clean_stop():
    served = Served()
    served.start = lambda: None
    with served:
        options = "--port", served.port, "--data-dir", served.data_dir
        process = served.spawn(sys.executable, "-c", STOPPED_WHILE_CHECKING, "serve", *options)
        assert process.wait(60) == 0, served.log
        assert "stopping once" in served.log
