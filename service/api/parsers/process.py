"""One process of the pool: the API's handle on it, and the loop that it runs.

They exchange pickles over a socket, each after its length. The process answers a task twice: with an empty
message as it takes the task, and then with the outcome.
"""

import asyncio
import importlib
import os
import pickle
import signal
import socket
import subprocess
import sys
import traceback
from collections.abc import Callable
from functools import cache
from typing import Any

from threadpoolctl import threadpool_limits

from sparse_apca.errors import Error
from worker.backend import Backend
from worker.lifetime import die_with_parent, holding_back
from worker.logs import configure_logging, logging_as
from worker.settings import Settings

Task = tuple[Callable[..., Any], tuple[Any, ...], dict[str, Any]]
"""A function that takes a `Backend` first, and its other arguments."""

_LENGTH_BYTES = 8
_START = f"import sys; sys.path[:] = sys.argv[3:]; import {__name__} as p; p.serve(*map(int, sys.argv[1:3]))"


class ParserProcess:
    """Starts a process with the given `settings`. If that process dies, a call raises EOFError or OSError."""

    def __init__(self, settings: Settings):
        self._socket, theirs = socket.socketpair()
        self._unsent = _framed(settings)
        self._streams: tuple[asyncio.StreamReader, asyncio.StreamWriter] | None = None
        # systemd and Ctrl-C signal every process. The API finishes its requests first, and then ends this one.
        with theirs, holding_back(signal.SIGINT, signal.SIGTERM):
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", _START, str(theirs.fileno()), str(os.getpid()), *sys.path],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
            )

    async def give(self, task: Task | None) -> None:
        """Return once the process has taken `task`. None asks nothing of it, and has no outcome."""
        self._streams = self._streams or await asyncio.open_unix_connection(sock=self._socket, limit=2**20)
        if self._streams[1].is_closing():
            raise EOFError
        self._streams[1].write(self._unsent + _framed(task))
        self._unsent = b""
        await self._next_message()

    async def outcome(self) -> tuple[Any, BaseException | None]:
        """What the task returned, and what it raised."""
        return pickle.loads(await self._next_message())

    def end(self) -> None:
        """Kill the process."""
        self._process.kill()
        if self._streams:
            self._streams[1].transport.abort()
        else:
            self._socket.close()

    def wait(self) -> None:
        """Block until the process has gone, which takes a moment if it holds much memory."""
        self._process.wait()

    async def _next_message(self) -> bytes:
        assert self._streams is not None
        reader = self._streams[0]
        return await reader.readexactly(int.from_bytes(await reader.readexactly(_LENGTH_BYTES)))


def serve(descriptor: int, parent: int) -> None:
    """Run the tasks that arrive on the socket `descriptor`, for as long as the process `parent` lives."""
    die_with_parent(parent)
    with socket.socket(fileno=descriptor) as connection, connection.makefile("rb") as incoming:

        def next_message() -> bytes:
            if length := incoming.read(_LENGTH_BYTES):
                return incoming.read(int.from_bytes(length))
            raise SystemExit

        importlib.import_module("service.api.fits.tasks")
        importlib.import_module("sparse_apca.core.numerics.lazy_scipy").load()
        threadpool_limits(1)
        settings = pickle.loads(next_message())
        configure_logging(settings.log_level)
        backend = cache(lambda: Backend.open(settings))
        while True:
            message = next_message()
            connection.sendall(bytes(_LENGTH_BYTES))
            if message != pickle.dumps(None):
                connection.sendall(_perform(message, backend))


def _perform(message: bytes, backend: Callable[[], Backend]) -> bytes:
    try:
        task, args, kwargs = pickle.loads(message)
        with logging_as(task=task.__name__):
            return _framed((task(backend(), *args, **kwargs), None))
    except BaseException as error:  # a panic in a compiled reader is no Exception
        if isinstance(error, Error | MemoryError):
            return _framed((None, error))
        return _framed((None, _portable(error)))


def _portable(error: BaseException) -> BaseException:
    """The error with its traceback as a note; or, if pickle cannot carry it, a stand-in."""
    trace = "".join(traceback.format_exception(error))
    try:
        copy = pickle.loads(pickle.dumps(error))
    except Exception:
        copy = None
    carried = copy if isinstance(copy, Exception) else RuntimeError(repr(error))
    carried.add_note(trace)
    return carried


def _framed(value: object) -> bytes:
    data = pickle.dumps(value)
    return len(data).to_bytes(_LENGTH_BYTES) + data
