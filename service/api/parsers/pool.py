"""Parsing and rendering run in other processes: they can hold the interpreter for long, or run out of memory."""

import asyncio
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, TypeVar

from starlette.requests import ClientDisconnect

from service.api.http.middleware import current_caller
from service.api.parsers.process import ParserProcess, Task
from service.api.turns import Turns
from sparse_apca.errors import Error, InputError, UnavailableError
from worker.backend import Backend
from worker.logs import log
from worker.settings import PREFIX, Settings

P = ParamSpec("P")
T = TypeVar("T")

QUICK_SECONDS = 1
"""A task this quick is over before another process could have started."""
START_SECONDS = 120


class Pool:
    """Up to `settings.parsers` processes. Each runs one task at a time, so its death fails only that task."""

    def __init__(self, settings: Settings):
        self._settings = settings
        self._turns = Turns(settings.parsers, is_shared=len(settings.api_keys) > 1)
        self._parsers: set[ParserProcess] = set()
        self._starting: set[asyncio.Task[None]] = set()
        # None stands for a process that failed to start.
        self._idle: asyncio.LifoQueue[ParserProcess | None] = asyncio.LifoQueue()
        self._n_waiting = 0
        self._is_closed = False

    async def warm_up(self) -> None:
        """Start one process, and return when it is ready."""
        self._idle.put_nowait(await self._give(None))

    async def run(self, task: Callable[Concatenate[Backend, P], T], *args: P.args, **kwargs: P.kwargs) -> T:
        """What `task(backend, *args, **kwargs)` returns or raises in another process.

        It waits its turn as the work of the request's caller. It is killed at the time limit, or soon after the
        caller disconnects, so a task must leave stored data sound wherever it is cut short.
        """
        caller, has_turn = current_caller.get(), asyncio.Event()

        async def in_turn() -> Any:
            async with self._turns.place_for(caller.owner if caller else ""):
                has_turn.set()
                return await self._perform((task, args, kwargs))

        if caller is None:
            return await in_turn()
        work, gone = asyncio.create_task(in_turn()), asyncio.create_task(caller.until_gone())
        try:
            await asyncio.wait([work, gone], return_when=asyncio.FIRST_COMPLETED)
            if has_turn.is_set() and not work.done():
                await asyncio.wait([work], timeout=QUICK_SECONDS)
            if not work.done():
                raise ClientDisconnect
            return work.result()
        finally:
            work.cancel()
            gone.cancel()

    def close(self) -> None:
        """End every process."""
        self._is_closed = True
        for parser in self._parsers:
            parser.end()
            parser.wait()

    async def _perform(self, task: Task) -> Any:
        parser, limit = await self._give(task), self._settings.max_parse_seconds
        spare = asyncio.get_running_loop().call_later(QUICK_SECONDS, self._start_spare)
        try:
            async with asyncio.timeout(limit):
                value, error = await parser.outcome()
        except BaseException as failure:
            self._discard(parser)
            self._start_spare()
            if isinstance(failure, TimeoutError):
                raise InputError(
                    "parse_time_limit",
                    f"Reading or rendering this took over {limit:g} s ({PREFIX}MAX_PARSE_SECONDS). "
                    "Send a smaller panel, or one in Parquet, or ask the operator for a higher limit.",
                ) from None
            if isinstance(failure, EOFError | OSError):
                raise _parser_died() from None
            raise
        finally:
            spare.cancel()
        self._idle.put_nowait(parser)
        if error:
            raise _parser_died() if isinstance(error, MemoryError) else error
        return value

    async def _give(self, task: Task | None) -> ParserProcess:
        """The process that has taken the task. One that died before it did is passed over."""
        while True:
            if (parser := await self._next_idle()) is None:
                raise _parser_died()
            if await self._has_taken(parser, task):
                return parser

    async def _next_idle(self) -> ParserProcess | None:
        """Whichever is free first. A process that is starting belongs to no request, and outlives a disconnect."""
        if self._is_closed:
            return None
        self._n_waiting += 1
        try:
            if self._is_short:
                self._start(is_spare=False)
            return await self._idle.get()
        finally:
            self._n_waiting -= 1

    @property
    def _is_short(self) -> bool:
        return self._idle.qsize() + len(self._starting) < self._n_waiting

    async def _has_taken(self, parser: ParserProcess, task: Task | None) -> bool:
        try:
            async with asyncio.timeout(START_SECONDS):
                await parser.give(task)
        except BaseException as failure:
            self._discard(parser)
            if not isinstance(failure, EOFError | OSError):
                raise
            return False
        return True

    def _start(self, *, is_spare: bool) -> None:
        async def start() -> None:
            ready = None
            try:
                if not self._is_closed:
                    self._parsers.add(parser := ParserProcess(self._settings))
                    ready = parser if await self._has_taken(parser, None) else None
            except OSError as error:
                log.warning("a parser could not be started: %s", error)
            self._starting.remove(starting)
            if ready:
                self._idle.put_nowait(ready)
            elif self._is_short and is_spare:
                self._start(is_spare=False)
            elif self._is_short:
                self._idle.put_nowait(None)

        self._starting.add(starting := asyncio.create_task(start()))

    def _start_spare(self) -> None:
        """The next request then need not wait for a process to start."""
        if self._idle.empty() and not self._starting and len(self._parsers) < self._settings.parsers:
            self._start(is_spare=True)

    def _discard(self, parser: ParserProcess) -> None:
        self._parsers.remove(parser)
        parser.end()
        asyncio.get_running_loop().run_in_executor(None, parser.wait)


def _parser_died() -> Error:
    return UnavailableError(
        "parser_died",
        "The process that read this request died, most likely for lack of memory. Try again. "
        "If it recurs, send a smaller panel, or give the API more memory.",
        headers={"Retry-After": "2"},
    )
