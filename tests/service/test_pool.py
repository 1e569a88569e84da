"""The pool that reads uploads: shares, deaths, the time limit and disconnects."""

import asyncio
import signal

import psutil
import pytest
from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect

from service.api.http.middleware import Caller, current_caller
from service.api.parsers.pool import Pool
from service.api.parsers.process import ParserProcess
from service.api.turns import Turns
from sparse_apca.errors import Error
from tests import pool_tasks
from tests.deployment import is_gone
from worker.settings import Settings


async def settled():
    """Lets every task go as far as it can, with no clock involved."""
    for _ in range(20):
        await asyncio.sleep(0)


def order_served(arrivals, places, is_shared):
    """Who holds a place once all have arrived, and who gets one as the oldest holder leaves, time after time."""

    async def play():
        turns, served, leaving = Turns(places, is_shared), [], []

        async def hold(owner):
            async with turns.place_for(owner):
                served.append(owner)
                leaving.append(asyncio.Event())
                await leaving[-1].wait()

        holders = [asyncio.create_task(hold(owner)) for owner in arrivals]
        await settled()
        at_once = "".join(served)
        for place in range(len(arrivals)):
            leaving[place].set()
            await settled()
        await asyncio.gather(*holders)
        assert turns.free == places
        return at_once, "".join(served[len(at_once) :])

    return asyncio.run(play())


@pytest.mark.parametrize(
    ("arrivals", "places", "is_shared", "expected"),
    [
        ("aaaaa", 4, False, ("aaaa", "a")),
        ("aaaaa", 4, True, ("aa", "aaa")),
        ("aaaabbc", 4, True, ("aabc", "aba")),
        ("aaabbc", 1, True, ("a", "bcaba")),
    ],
)
def test_places_are_shared(arrivals, places, is_shared, expected):
    assert order_served(arrivals, places, is_shared) == expected


def with_pool(play, **settings):
    async def run():
        pool = Pool(Settings(**settings))
        try:
            async with asyncio.timeout(120):
                await play(pool)
        finally:
            pool.close()
            await asyncio.sleep(0)

    asyncio.run(run())


async def started(note):
    while not (note.exists() and note.read_text()):
        await asyncio.sleep(0.02)
    return psutil.Process(int(note.read_text()))


def test_a_dead_parser_fails_only_its_own_task(tmp_path):
    async def play(pool):
        doomed, spared = (asyncio.create_task(pool.run(pool_tasks.hold, tmp_path / name)) for name in "ab")
        (await started(tmp_path / "a")).kill()
        survivor = await started(tmp_path / "b")
        with pytest.raises(Error) as caught:
            await doomed
        assert caught.value.code == "parser_died"
        survivor.send_signal(signal.SIGTERM)
        (tmp_path / "b").unlink()
        assert await spared == survivor.pid

        survivor.kill()  # while idle, which no caller need notice
        with pytest.raises(ZeroDivisionError) as fault:
            await pool.run(pool_tasks.divide, 1, by=0)
        assert "pool_tasks.py" in fault.value.__notes__[0]

    with_pool(play, parsers=2)


def test_a_task_takes_the_first_free_parser_and_an_abandoned_one_wastes_no_start(tmp_path, monkeypatch):
    made = []

    class FrozenAfterTheFirst(ParserProcess):
        def __init__(self, settings):
            super().__init__(settings)
            made.append(psutil.Process(self._process.pid))
            if len(made) > 1:
                made[-1].suspend()

    async def play(pool):
        holding = asyncio.create_task(pool.run(pool_tasks.hold, tmp_path / "a"))
        await started(tmp_path / "a")
        abandoned = asyncio.create_task(pool.run(pool_tasks.divide, 6, by=3))
        await settled()
        abandoned.cancel()
        waiting = asyncio.create_task(pool.run(pool_tasks.divide, 6, by=3))
        await settled()
        (tmp_path / "a").unlink()
        assert (await holding, await waiting) == (made[0].pid, 2)
        assert [is_gone(process) for process in made] == [False, False]

    monkeypatch.setattr("service.api.parsers.pool.ParserProcess", FrozenAfterTheFirst)
    with_pool(play, parsers=3)


def test_a_parser_that_cannot_start_fails_the_task(monkeypatch):
    async def play(pool):
        with pytest.raises(Error, match="died"):
            await pool.run(pool_tasks.divide, 6, by=3)

    monkeypatch.setattr("service.api.parsers.process._START", "raise SystemExit")
    with_pool(play)


def test_the_time_limit_kills_the_parser(tmp_path):
    async def play(pool):
        endless = asyncio.create_task(pool.run(pool_tasks.hold, tmp_path / "a"))
        parser = await started(tmp_path / "a")
        with pytest.raises(Error, match="SPARSE_APCA_MAX_PARSE_SECONDS"):
            await endless
        assert await pool.run(pool_tasks.divide, 6, by=3) == 2
        assert is_gone(parser)

    with_pool(play, parsers=1, max_parse_seconds=4)


def test_a_disconnect_ends_running_and_waiting_tasks(tmp_path):
    async def play(pool):
        gone = asyncio.Event()

        async def receive():
            await gone.wait()
            return {"type": "http.disconnect"}

        async def call(name):
            current_caller.set(Caller("alice", Headers(), receive))
            with pytest.raises(ClientDisconnect):
                await pool.run(pool_tasks.hold, tmp_path / name)

        calls = asyncio.gather(*map(call, "abc"))
        parser = await started(tmp_path / "a")
        gone.set()
        await calls
        assert await pool.run(pool_tasks.divide, 6, by=3) == 2
        assert is_gone(parser)
        assert [path.name for path in tmp_path.iterdir()] == ["a"]

    with_pool(play, parsers=1)
