"""A real Redis or Valkey for one data directory, on a private socket."""

import fcntl
import os
import signal
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from urllib.parse import quote

from redis import Redis, RedisError

from service.launch.redis_log import LOG_FOLDER
from service.launch.redis_programs import RedisProgram, redis_programs
from sparse_apca.errors import Error, InputError
from worker.lifetime import die_with_parent
from worker.logs import log
from worker.settings import PREFIX

MAX_SOCKET_PATH = 100  # the kernel's limit is 104 to 108 bytes
LOCK_PATIENCE_SECONDS = 2


@dataclass(frozen=True)
class EmbeddedRedis:
    """How to run the Redis of a data directory."""

    directory: Path
    socket: Path
    lock: int
    """A descriptor that the server inherits, so that the directory is locked for as long as it may write."""
    program: RedisProgram | None = None
    """With none, the preferred server of this machine."""

    @property
    def url(self) -> str:
        return f"unix://{quote(str(self.socket))}"

    @property
    def log(self) -> Path:
        return self.directory / "redis.log"

    @property
    def command(self) -> list[str]:
        options = {
            "port": 0,
            "unixsocket": self.socket,
            "unixsocketperm": 700,
            "dir": self.directory,
            "logfile": self.log,
            "loglevel": "warning",
            "save": "",
            "appendonly": "yes",
            "appendfsync": "always",  # a 202 must survive a power cut
        }
        return [
            str((self.program or redis_programs()[0]).path),
            *(part for name, value in options.items() for part in (f"--{name}", str(value))),
        ]

    def with_program(self, named: str | None) -> "EmbeddedRedis":
        """Choose the server that the operator has `named`, or else the first that can open the data.

        Valkey and Redis, and their versions, each write files that others refuse. So a server is tried on the data,
        which it leaves as it is if it cannot read it. The last one needs no trial: it is about to be started.
        """
        *preferred, last = (replace(self, program=program) for program in redis_programs(named))
        for candidate in preferred:
            if not (self.directory / LOG_FOLDER).exists():
                return candidate
            with suppress(InputError), candidate.running():
                return candidate
            log.info("passing over %s: it cannot open the data in %s", candidate.program, self.directory)
        return last

    @contextmanager
    def running(self) -> Iterator[None]:
        """Run it during the block, which starts once the data is loaded. Raises `cannot_start` if that fails."""
        with subprocess.Popen(
            self.command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            pass_fds=[self.lock],
            preexec_fn=partial(die_with_parent, os.getpid()),
        ) as server:
            try:
                while not self._answers():
                    if server.poll() is not None:
                        raise self.failure()
                    time.sleep(0.02)
                yield
            finally:
                server.send_signal(signal.SIGINT)
                with suppress(subprocess.TimeoutExpired):
                    server.wait(10)
                server.kill()

    def last_message(self) -> str:
        """The server's last line, without its advice on a tool that may not be installed."""
        lines = self.log.read_text(errors="replace").splitlines() if self.log.exists() else []
        return lines[-1].partition(" # ")[2].partition(": make a backup")[0].rstrip(". ") if lines else ""

    def failure(self) -> Error:
        """The error for a server that did not start."""
        said = self.last_message()
        return InputError(
            "cannot_start",
            f"Could not start Redis: {self.program} ended with '{said}'. See {self.log}. If another server wrote "
            f"this data, name it in {PREFIX}REDIS_SERVER. Otherwise run: "
            f"sparse-apca check --data-dir {self.directory.parent}",
        )

    def _answers(self) -> bool:
        with suppress(RedisError), Redis.from_url(self.url, socket_timeout=1, retry=None) as redis:
            return not redis.info("persistence")["loading"]
        return False


@contextmanager
def embedded_redis(data_dir: Path) -> Iterator[EmbeddedRedis]:
    """Make and lock `data_dir` for the block, and say how to run its Redis. Nothing is started."""
    with ExitStack() as cleanup:
        try:
            data_dir.mkdir(mode=0o700, parents=True, exist_ok=True)
            (directory := data_dir / "redis").mkdir(mode=0o700, exist_ok=True)
            lock = cleanup.enter_context((data_dir / "lock").open("a")).fileno()
        except OSError as error:
            detail = (
                f"The data directory {data_dir} cannot be used: {error.strerror}. Choose one with --data-dir."
            )
            raise InputError("bad_data_dir", detail) from None
        _acquire(lock, data_dir)
        socket = directory / "socket"
        if len(os.fsencode(socket)) > MAX_SOCKET_PATH:
            socket = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="apca-"))) / "socket"
        redis = EmbeddedRedis(directory, socket, lock)
        with suppress(OSError):  # the service must start on a full disk, so that data can be deleted
            (data_dir / "lock").write_text(redis.url)
        yield redis


def running_redis_url(data_dir: Path) -> str:
    """The address of the Redis of the process that has locked `data_dir`."""
    return (data_dir / "lock").read_text() or f"unix://{quote(str(data_dir / 'redis/socket'))}"


def _acquire(lock: int, data_dir: Path) -> None:
    deadline = time.monotonic() + LOCK_PATIENCE_SECONDS  # a killed service takes a moment to be gone
    while True:
        try:
            return fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            if time.monotonic() > deadline:
                detail = f"The data directory {data_dir} is in use by another sparse-apca. Stop that one, or "
                raise InputError("data_dir_in_use", detail + "choose another with --data-dir.") from None
            time.sleep(0.1)
