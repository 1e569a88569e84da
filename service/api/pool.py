"""Parsing and rendering run in other processes: they can hold the interpreter for long, or run out of memory."""

import asyncio
from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, TypeVar

from starlette.requests import ClientDisconnect

from service.api.caller import current_caller
from service.api.parser import Parser, Task
from service.api.turns import Turns
from sparse_apca.errors import Error, InputError, UnavailableError
from worker.backend import Backend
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
        self._idle: list[Parser] = []
        self._busy: set[Parser] = set()
        self._is_closed = False

    async def warm_up(self) -> None:
        """Start one process, and return when it is ready."""
        self._put_back(await self._give(None))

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
        parsers, self._idle = [*self._idle, *self._busy], []
        for parser in parsers:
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
        self._put_back(parser)
        if error:
            raise _parser_died() if isinstance(error, MemoryError) else error
        return value

    async def _give(self, task: Task | None) -> Parser:
        """The process that has taken the task. One that died before it did is passed over."""
        while True:
            is_new = not self._idle
            parser = Parser(self._settings) if is_new else self._idle.pop()
            self._busy.add(parser)
            try:
                async with asyncio.timeout(START_SECONDS):
                    await parser.give(task)
                return parser
            except BaseException as failure:
                self._discard(parser)
                if not isinstance(failure, EOFError | OSError):
                    raise
                if is_new or self._is_closed:
                    raise _parser_died() from None

    def _put_back(self, parser: Parser) -> None:
        self._busy.remove(parser)
        self._idle.append(parser)

    def _discard(self, parser: Parser) -> None:
        self._busy.remove(parser)
        parser.end()
        asyncio.get_running_loop().run_in_executor(None, parser.wait)

    def _start_spare(self) -> None:
        """The next request then need not wait for a process to start."""
        if not (self._idle or self._is_closed) and len(self._busy) < self._settings.parsers:
            self._idle.append(Parser(self._settings))


def _parser_died() -> Error:
    return UnavailableError(
        "parser_died",
        "The process that read this request died, most likely for lack of memory. Try again. "
        "If it recurs, send a smaller panel, or give the API more memory.",
        headers={"Retry-After": "2"},
    )
