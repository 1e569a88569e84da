"""Opens the Redis and the store of a data directory, whether or not `serve` is running on it."""

import shutil
import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from pydantic import SecretStr

from service.launch.embedded_redis import EmbeddedRedis, embedded_redis, running_redis_url
from service.launch.redis_log import LOG_FOLDER, count_trailing_zeros, cut_trailing_zeros, newest_log
from service.launch.stack import store_url_in
from sparse_apca.errors import InputError
from worker.settings import PREFIX, Settings


@contextmanager
def opened_data_dir(data_dir: Path, settings: Settings, repair: bool, force: bool) -> Iterator[Settings]:
    """Settings that lead to the directory's Redis and store. If no Redis runs there, one does during the block.

    `repair` cuts zeros off the end of Redis's log, which loses nothing. With `force` it also cuts the log at damage
    in its middle, and keeps a copy.
    """
    if not any((data_dir / name).is_dir() for name in ("redis", "store")):
        raise InputError("bad_data_dir", f"{data_dir} is not a data directory. Name one with --data-dir.")
    with ExitStack() as cleanup:
        try:
            redis = cleanup.enter_context(embedded_redis(data_dir))
        except InputError as error:
            if error.code != "data_dir_in_use":
                raise
            url = running_redis_url(data_dir)
        else:
            _mend_end(redis, repair)
            _start(redis.with_program(settings.redis_server), cleanup, repair and force)
            url = redis.url
        store_url = store_url_in(data_dir, settings)
        yield settings.model_copy(update={"redis_url": SecretStr(url), "store_url": store_url})


def _mend_end(redis: EmbeddedRedis, repair: bool) -> None:
    if zeros := count_trailing_zeros(redis.directory):
        fault = f"Redis's log ends with {zeros:,} zero bytes, as a power cut leaves it"
        if not repair:
            raise InputError("redis_log_damaged", f"{fault}. Run this with --repair, which cuts them off.")
        cut_trailing_zeros(redis.directory)
        print(f"{fault}. Repaired: cut them off.")


def _start(redis: EmbeddedRedis, cleanup: ExitStack, may_cut: bool) -> None:
    try:
        cleanup.enter_context(redis.running())
        return
    except InputError:
        newest, said = newest_log(redis.directory), redis.last_message()
    if newest is None or newest.name not in said:
        raise InputError(
            "redis_log_damaged",
            f"{redis.program} cannot open {redis.directory}: '{said}'. If another server wrote this data, name it "
            f"in {PREFIX}REDIS_SERVER. Otherwise restore the directory from a backup.",
        )
    if not may_cut:
        raise InputError(
            "redis_log_damaged",
            f"Redis's log {newest} is damaged. Restore a backup; or run this with --repair --force, which keeps a "
            "copy, and drops every change that follows the damage.",
        )
    copy = tempfile.mkdtemp(prefix="damaged-log-", dir=redis.directory)
    shutil.copytree(redis.directory / LOG_FOLDER, copy, dirs_exist_ok=True)
    size = newest.stat().st_size
    # A server is its own repair tool when it is called by that tool's name.
    tool = ["redis-check-aof", "--fix", str(newest)]
    subprocess.run(tool, executable=redis.command[0], input=b"y\n", capture_output=True)
    cleanup.enter_context(redis.running())
    print(
        f"Redis's log was damaged. Repaired: cut {size - newest.stat().st_size:,} bytes. A copy is in {copy}."
    )
