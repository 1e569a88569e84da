"""Real deployments for tests and benchmarks: every part is its own process, on loopback."""

import json
import os
import resource
import shutil
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

import httpx
import psutil
import pytest
import redis

from service.launch.redis_programs import redis_programs

COMMAND = str(Path(sys.executable).with_name("sparse-apca"))


@cache
def redis_program():
    return redis_programs()[0].path


def find_program(name):
    """A program from this environment or PATH, or None. `make test-programs` installs most."""
    return shutil.which(name, path=os.pathsep.join([str(Path(COMMAND).parent), *os.get_exec_path()]))


def program(name):
    return find_program(name) or pytest.skip(f"{name} is not installed")


def run(*command, **options):
    """What a command prints. It must succeed."""
    finished = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert finished.returncode == 0, finished.stdout + finished.stderr
    return finished.stdout


def wait_until(condition, seconds=180, what="the condition"):
    """The deadline only keeps a broken run from hanging: it is far above any real wait."""
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(httpx.TransportError, redis.ConnectionError):
            if value := condition():
                return value
        time.sleep(0.05)
    raise TimeoutError(f"{what} did not hold within {seconds} s")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def environment(**settings):
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("SPARSE_APCA_")}
    return inherited | {f"SPARSE_APCA_{name.upper()}": str(value) for name, value in settings.items()}


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


class Deployment:
    def __init__(self, **settings):
        self._scratch = tempfile.TemporaryDirectory(prefix="apca-test-")
        self.directory = Path(self._scratch.name)
        (self.directory / "log").touch()  # a start may fail or skip before any process writes it
        self.settings, self.variables = settings, {}
        self.port = free_port()
        self.url = f"http://127.0.0.1:{self.port}"
        self.client = httpx.Client(base_url=self.url, timeout=150, trust_env=False)
        self._processes = []

    def __enter__(self):
        try:
            self.start()
        except BaseException:
            print(self.log)
            self.__exit__()
            raise
        return self

    def __exit__(self, *_):
        self.kill_all()
        self.client.close()
        self._scratch.cleanup()

    @property
    def log(self):
        return (self.directory / "log").read_text()

    def log_records(self):
        return [json.loads(line) for line in self.log.splitlines() if line.startswith("{")]

    def spawn(self, *command, limits=None):
        """Each process starts in an empty directory of its own. `limits` maps an rlimit to its value."""

        def apply_limits():
            for kind, value in limits.items():
                resource.setrlimit(kind, (value, value))

        with (self.directory / "log").open("a") as log:
            process = psutil.Popen(
                [str(part) for part in command],
                env=environment(**self.settings) | self.variables,
                cwd=tempfile.mkdtemp(dir=self.directory),
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                preexec_fn=apply_limits if limits else None,
            )
        self._processes.append(process)
        return process

    def wait_ready(self):
        wait_until(lambda: self.client.get("/readyz").is_success, what="/readyz")

    def kill(self, process):
        with suppress(psutil.NoSuchProcess):
            process.kill()
        process.wait()

    def kill_all(self):
        family = [*self._processes]
        for process in self._processes:
            with suppress(psutil.NoSuchProcess):
                family += process.children(recursive=True)
        for process in family:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        while self._processes:
            self._processes.pop().wait()


class Served(Deployment):
    """`sparse-apca serve`."""

    def __init__(self, workers=1, command=COMMAND, **settings):
        super().__init__(**settings)
        self.data_dir, self._workers, self._command = self.directory / "data", workers, command

    def start(self):
        options = "--port", self.port, "--data-dir", self.data_dir, "--workers", self._workers
        self.process = self.spawn(self._command, "serve", *options)
        self.wait_ready()


class Cluster(Deployment):
    """Redis, `sparse-apca api` and `sparse-apca worker`, each of which can be killed and started alone."""

    redis_program = None

    def __init__(self, workers=1, **settings):
        super().__init__(**settings)
        self._redis_port, self._n_workers, self.workers = free_port(), workers, []
        self.store = self.directory / "store"
        self.settings = {
            "redis_url": f"redis://127.0.0.1:{self._redis_port}/0",
            "store_url": self.store,
        } | settings
        self.redis = redis.Redis(host="127.0.0.1", port=self._redis_port, retry=None)

    def __exit__(self, *_):
        self.redis.close()
        super().__exit__()

    def start(self):
        self.start_redis()
        self.start_api()
        self.workers = []
        for _ in range(self._n_workers):
            self.start_worker()
        self.wait_for_workers(self._n_workers)

    def start_redis(self, options=("--appendonly", "yes", "--appendfsync", "always")):
        place = "--bind", "127.0.0.1", "--port", self._redis_port, "--dir", self.directory
        self.redis_server = self.spawn(self.redis_program or redis_program(), *place, *options)
        wait_until(self.redis.ping, what="Redis")

    def start_api(self, **options):
        self.api = self.spawn(COMMAND, "api", "--port", self.port, **options)

    def start_worker(self):
        self.workers.append(self.spawn(COMMAND, "worker"))
        return self.workers[-1]

    def metric(self, name):
        lines = self.client.get("/metrics").text.splitlines()
        return next(
            (float(line.split()[-1]) for line in lines if line.startswith(f"sparse_apca_{name} ")), None
        )

    def wait_for_workers(self, count):
        wait_until(lambda: self.metric("workers") == count, what=f"{count} workers")

    def job_processes(self):
        found = []
        for worker in self.workers:
            with suppress(psutil.NoSuchProcess):
                found += [child for child in worker.children() if not is_gone(child)]
        return found
