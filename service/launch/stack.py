"""Runs Redis, the API and the workers together, and restarts whichever dies."""

import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import httpx
from redis import Redis, RedisError

from service.launch.embedded_redis import embedded_redis
from service.launch.listening import local_url
from service.launch.redis_log import cut_trailing_zeros
from sparse_apca.errors import InputError
from worker.lifetime import die_with_parent, holding_back
from worker.logs import log
from worker.metrics import live_workers
from worker.settings import PREFIX, Settings

RESTART_PAUSE_SECONDS = 1


@dataclass
class _Child:
    name: str
    command: list[str]
    environment: dict[str, str]
    descriptors: tuple[int, ...] = ()
    stops_last: bool = False
    """systemd sends SIGTERM to every process. One that the others need is deaf to that, and stops on SIGINT."""

    def start(self) -> None:
        self.started_at = time.monotonic()
        with holding_back(*[signal.SIGTERM] * self.stops_last):
            self.process = subprocess.Popen(
                self.command,
                env=self.environment,
                stdin=subprocess.DEVNULL,
                pass_fds=self.descriptors,
                process_group=0,  # Ctrl-C must reach the supervisor alone, which stops them in order
                preexec_fn=partial(die_with_parent, os.getpid()),
            )

    @property
    def is_alive(self) -> bool:
        return hasattr(self, "process") and self.process.poll() is None

    def revive(self) -> None:
        if not self.is_alive and time.monotonic() - self.started_at > RESTART_PAUSE_SECONDS:
            log.warning("%s ended with status %s; restarting it", self.name, self.process.returncode)
            self.start()


def store_url_in(data_dir: Path, settings: Settings) -> str:
    """Where `serve` keeps the store: in `data_dir`, unless `settings` names another place."""
    return settings.store_url if "store_url" in settings.model_fields_set else str(data_dir / "store")


def run_stack(
    settings: Settings, listener: socket.socket, data_dir: Path, n_workers: int, on_ready: Callable[[], None]
) -> None:
    """Run the whole service until a signal stops it. `on_ready` is called once every part has started."""
    signals: list[int] = []
    for stop in signal.SIGINT, signal.SIGTERM, signal.SIGHUP:
        if stop != signal.SIGHUP or signal.getsignal(stop) != signal.SIG_IGN:  # nohup is respected
            signal.signal(stop, lambda number, _: signals.append(number))
    with embedded_redis(data_dir) as locked:
        if zeros := cut_trailing_zeros(locked.directory):
            log.warning("cut %s zero bytes off Redis's log, as a power cut leaves them", zeros)
        redis = locked.with_program(settings.redis_server)
        log.info("running %s", redis.program)
        store_url = store_url_in(data_dir, settings)
        environment = {**os.environ, f"{PREFIX}REDIS_URL": redis.url, f"{PREFIX}STORE_URL": store_url}
        role, port = [sys.executable, "-P", "-m", "sparse_apca"], listener.fileno()
        server = _Child("Redis", redis.command, environment, (redis.lock,), stops_last=True)
        # The supervisor holds the port, so callers wait through a restart of the API and are not refused.
        api = _Child("the API", [*role, "api", "--fd", str(port)], environment, (port,))
        workers = [_Child("a worker", [*role, "worker"], environment) for _ in range(n_workers)]
        children = [server, api, *workers]
        try:
            for child in children:
                child.start()
            while not signals and not _is_ready(redis.url, listener, n_workers):
                dead = [child.name for child in children if not child.is_alive]
                if dead and not signals:  # a stop that was sent to every process may have ended them
                    if dead[0] == server.name:
                        raise redis.failure()
                    raise InputError(
                        "cannot_start", f"Could not start {dead[0]}. The reason is logged above."
                    )
                time.sleep(0.1)
            if not signals:
                on_ready()
            while not signals:
                for child in children:
                    child.revive()
                time.sleep(0.1)
        finally:
            if signals:
                log.info(
                    "stopping once running fits have ended; a second signal stops at once and loses nothing"
                )
            # Workers first, so that waiting clients still get their results. A second signal ends the drain.
            for group in workers, [api], [server]:
                _stop(group, settings.drain_seconds + 5, lambda: len(signals) > 1)


def _is_ready(redis_url: str, listener: socket.socket, n_workers: int) -> bool:
    with suppress(RedisError, httpx.HTTPError), Redis.from_url(redis_url, socket_timeout=1) as redis:
        if live_workers(redis) >= n_workers:
            return httpx.get(f"{local_url(listener)}/healthz", timeout=1, trust_env=False).is_success
    return False


def _stop(children: list[_Child], patience: float, is_hurried: Callable[[], bool]) -> None:
    deadline = time.monotonic() + patience
    alive = [child for child in children if child.is_alive]
    for child in alive:
        child.process.send_signal(signal.SIGINT if child.stops_last else signal.SIGTERM)
    while any(child.is_alive for child in alive) and time.monotonic() < deadline and not is_hurried():
        time.sleep(0.02)
    for child in alive:
        child.process.kill()
        child.process.wait()
