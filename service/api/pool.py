"""Parsing and rendering run in other processes: they can hold the interpreter for long, or run out of memory."""

import asyncio
import importlib
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from functools import cache
from typing import Any, Concatenate, ParamSpec, TypeVar

from threadpoolctl import threadpool_limits

from sparse_apca.errors import UnavailableError
from worker.backend import Backend
from worker.logs import configure_logging, logging_as
from worker.settings import Settings

P = ParamSpec("P")
T = TypeVar("T")

_settings: Settings


class Pool:
    def __init__(self, settings: Settings):
        self._settings = settings
        self._executor = self._start()

    def _start(self) -> ProcessPoolExecutor:
        context = multiprocessing.get_context("spawn")
        return ProcessPoolExecutor(self._settings.parsers, context, _initialise, (self._settings,))

    async def warm_up(self) -> None:
        await asyncio.wrap_future(self._executor.submit(os.getpid))

    async def run(self, task: Callable[Concatenate[Backend, P], T], *args: P.args, **kwargs: P.kwargs) -> T:
        try:
            future = self._executor.submit(_call, task, args, kwargs)
        except BrokenProcessPool:
            self._executor = self._start()
            future = self._executor.submit(_call, task, args, kwargs)
        try:
            return await asyncio.wrap_future(future)
        except (BrokenProcessPool, MemoryError):
            raise UnavailableError(
                "parser_died",
                "The process that read this request died, most likely for lack of memory. Try again. "
                "If it recurs, send a smaller panel, or give the API more memory.",
                headers={"Retry-After": "2"},
            ) from None

    def close(self) -> None:
        self._executor.shutdown(cancel_futures=True)


def _initialise(settings: Settings) -> None:
    global _settings
    _settings = settings
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    configure_logging(settings.log_level)
    importlib.import_module("service.api.intake")
    threadpool_limits(1)


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


@cache
def _backend() -> Backend:
    return Backend.open(_settings)


def _call(task: Callable[..., T], args: tuple[Any, ...], kwargs: dict[str, Any]) -> T:
    with logging_as(task=task.__name__):
        return task(_backend(), *args, **kwargs)
